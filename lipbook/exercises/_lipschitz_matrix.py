"""Checks for the chapter "The Lipschitz matrix"."""

import numpy as np

from lipbook import Box, models

from ._answers import as_array, as_number, require


def check_symmetric(answer: object) -> None:
    given = np.array([[1.0, 2.0, 0.0], [0.0, 1.0, -1.0]])
    H = given.T @ given
    L = as_array(answer, (3, 3))
    require(np.allclose(L, L.T, atol=1e-6), "The matrix is not symmetric.")
    require(not np.allclose(L, H, atol=1e-3), "This is H. You need its square root.")
    require(
        np.allclose(L.T @ L, H, atol=1e-3),
        "The distances differ. The square of your matrix must be LᵀL: try the SVD of L.",
    )
    require(np.linalg.eigvalsh(L) >= -1e-3, "The distances agree, but an eigenvalue is negative.")


def check_pair(answer: object) -> str:
    points = as_array(answer, (2, 2))
    require(np.abs(points) <= 1, "Both points must lie in the square.")
    s, t = np.array([[0.8, 0.6], [-0.6, 0.8]]) @ points.T
    distance = np.hypot(3 * np.ptp(s), 0.2 * np.ptp(t))
    require(distance > 1e-12, "The points must be far enough apart to tell from rounding.")
    ratio = np.ptp(np.sin(3 * s) + np.sin(4 * t) / 20) / distance
    require(
        ratio >= 1.4,
        f"The ratio is only {ratio:.2f}. Start where the gradient g is farthest outside the "
        "ellipse, and take a short step along H⁻¹g, not along g.",
    )
    return f"The ratio is {ratio:.2f}."


def check_waves(answer: object) -> None:
    L = as_array(getattr(answer, "L", answer), (None, 3))
    H = L.T @ L
    slopes = np.array([4.0, 2.0, 1.0])
    # The gradients fill a box, so its corners decide. One per cent allows for a sampled fit.
    for g in Box.cube(3).corners() * slopes:
        require(
            np.linalg.eigvalsh(1.01 * H - np.outer(g, g)) >= -1e-9,
            f"The gradient {g} lies outside your ellipsoid. All three slopes can peak at once.",
        )
    require(
        np.trace(H) <= 1.01 * slopes.sum() ** 2,
        f"The matrix is valid, but tr H = {np.trace(H):.4g} can be smaller. "
        "Did you pass H in place of L, or scale all the directions alike?",
    )


def check_borehole(answer: object) -> None:
    direction = as_array(answer, (8,))
    require(direction.any(), "The direction must not be zero.")
    direction /= np.abs(direction).max()
    model = models.borehole()
    gradients = model.gradient(model.domain.sample(500, rng=0))
    # Some inputs are weak, so compare each slope with the terms that must cancel in it.
    remainder = np.abs(gradients @ direction).max() / (np.abs(gradients) @ np.abs(direction)).max()
    require(
        remainder <= 1e-4,
        "The flow still changes in this direction. Eigenvectors are columns, and you want the "
        "one whose eigenvalue is zero, not merely small.",
    )


def check_plane(answer: object) -> None:
    by_constant, by_matrix = as_array(answer, (2,))
    require(abs(by_constant - 25) < 1e-2, "By the constant, it is ‖∇f‖ times the step's length.")
    require(abs(by_matrix) < 1e-2, "By the matrix, it is |∇fᵀv|. How much does f change over v?")


def _require_least(answer: object, gradients: list[list[int]], least: float, hint: str) -> None:
    H = as_array(getattr(answer, "H", answer), (2, 2))
    require(np.allclose(H, H.T, atol=1e-6), "The matrix is not symmetric.")
    for g in gradients:
        require(
            np.linalg.eigvalsh(1.001 * H - np.outer(g, g)) >= 0,
            f"The gradient {g} lies outside your ellipse. Give H, and not L.",
        )
    require(np.trace(H) <= 1.001 * least, f"The matrix is valid, but not the smallest. {hint}")


def check_ranking(answer: object) -> None:
    _require_least(answer, [[1, 2], [1, -2], [3, 0]], 13.5, "An entry may fall when another rises.")


def check_units(answer: object) -> None:
    _require_least(answer, [[9, 1], [9, -1]], 100, "Start again from the slopes in the new units.")


def check_factor(answer: object) -> None:
    factor = as_number(answer)
    require(abs(factor - 4.5) > 0.05, "That is the factor for H. What is it for L?")
    require(abs(factor - 3 / np.sqrt(2)) < 0.01, "The circle has radius √2. How far must it reach?")


def check_disagree(answer: object) -> None:
    lowest, highest = as_array(answer, (2,))
    require(abs(lowest - 1) < 0.01, "The matrix prefers x₂ once its steepest slope is the larger.")
    require(abs(highest - np.sqrt(2)) < 0.01, "The MeGO compares the means of the squared slopes.")
