"""Checks for "Computing the matrix"."""

import numpy as np

from lipbook import Box, estimate, models

from ._answers import as_array, require, require_smallest


def check_two_runs(answer: object) -> None:
    H, step = as_array(answer, (2, 2), "H"), np.array([1, 2])
    require(
        np.isclose(step @ H @ step, 100, rtol=1e-3),
        "The constraint should be tight: dᵀHd = Δ². Give H, not L.",
    )
    require(
        np.allclose(H, 4 * np.outer(step, step), atol=0.02),
        "The pair is met, but the least positive semidefinite H spends nothing across the step.",
    )


def check_perpendicular(answer: object) -> None:
    weights = as_array(answer, (2,), "The weights")
    require(
        [*(weights >= 0), abs(weights.sum() - 1) < 1e-3], "Weights are positive and sum to one."
    )
    bound = (np.sqrt(weights / weights.sum()) @ [3, 4]) ** 2
    require(bound > 24.999, f"These weights prove only {bound:.2f}. Make both loads equal to 1.")


def check_one_round(answer: object) -> None:
    lower, upper, weight = as_array(answer, (3,))
    require(abs(lower - 24.5) < 0.01, "The lower bound is the square of the trace of √C.")
    require(abs(upper - 28) < 0.01, "The upper bound is the lower one times the largest load.")
    require(abs(weight - 3 / 7) < 0.005, "Multiply the old weight by the load of (3, 0).")


def check_rates(answer: object) -> None:
    corner, edge, inside = as_array(answer, (3,))
    require(abs(corner - 1 / 3) < 0.005, "At a corner, the points within e fill a volume of e³.")
    require(abs(inside - 2 / 3) < 0.005, "At a smooth peak, a distance h costs only h².")
    require(abs(edge - 2 / 5) < 0.005, "On an edge, multiply the region's three widths together.")


def check_quadratic(answer: object) -> None:
    x1, x2, x3 = Box.cube(3).corners().T
    require_smallest(answer, np.column_stack([2 * x1 + x2, x1 + 3 - x3, -x2]))


def check_opponent(answer: object) -> str:
    weights = as_array(answer, (128,), "The weights")
    require(weights >= 0, "No weight may be negative.")
    require(abs(weights.sum() - 1) < 1e-6, "The weights must sum to one.")
    require(
        np.count_nonzero(weights) <= 10,
        "More than ten weights are in use. Only active gradients need any: drop the smallest.",
    )
    piston = models.piston()
    gradients = piston.gradient(piston.domain.corners())
    bound = np.linalg.svdvals(np.sqrt(weights)[:, None] * gradients).sum() ** 2
    require(
        bound >= 1.71,
        f"These weights prove only {bound:.3f}. The longest gradients are not enough: move weight "
        "to those with the highest load.",
    )
    return "No Lipschitz matrix of the piston has tr H below 1.71."


def check_break_the_fit(answer: object) -> None:
    point = as_array(answer, (8,), "The point")
    borehole = models.borehole()
    require(borehole.domain.contains(point), "Give a point of the cube, in normalized units.")
    fit = estimate(gradients=borehole.gradient(borehole.domain.corners()))
    factor = fit.violation(gradients=borehole.gradient(point))
    require(
        factor > 1.1,
        f"The factor there is only {factor:.2f}. The corners are all in the fit, and the inside "
        "of the cube is gentle: try the edges that leave the active corners.",
    )
