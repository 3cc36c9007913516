"""Checks for "The ridge error bound"."""

import numpy as np
from scipy.spatial.distance import pdist

from lipbook import Box, dispersion

from ._answers import as_array, as_function, as_number, require

_SQUARE = Box.cube(2)


def check_budget(answer: object) -> None:
    runs = as_number(answer)
    require(runs >= 24, "Too few. The bound has twice the dispersion, as one term of three.")
    require(runs == 24, "Fewer will do. Put the runs at the centres of equal pieces.")


def check_three_terms(answer: object) -> None:
    misfit, coverage, truncation = as_array(answer, (3,))
    require(abs(misfit - 0.2) < 0.005, "The misfit is the largest error at a run.")
    require(
        abs(coverage - 3) < 0.005,
        "The second is twice the dispersion, in the metric of LP. Try the ends of the shadow too.",
    )
    require(abs(truncation - np.sqrt(2)) < 0.005, "The diameter of a square is its diagonal.")


def check_directions(answer: object) -> None:
    kept = as_number(answer)
    require(kept >= 4, "Too few. Multiply the first neglected value by the cube's diameter.")
    require(kept == 4, "Fewer will do. It is the first neglected value that counts.")


def check_best_plane(answer: object) -> str:
    matrix = np.array([[2.0, 3.0, 0.0], [0.0, 1.0, 2.0], [0.0, 0.0, 0.5]])
    U = as_array(answer, (3, 2), "U")
    require(np.allclose(U.T @ U, np.eye(2), atol=1e-6), "The columns of U must be orthonormal.")
    neglected = np.linalg.norm(matrix - matrix @ U @ U.T, 2)
    require(
        neglected <= 1.001 * np.linalg.svd(matrix, compute_uv=False)[-1],
        f"Your plane neglects {neglected:.3f}, and another neglects less. The matrix is not "
        "symmetric: which singular vectors live in the space of inputs?",
    )
    return f"The neglected part has norm {neglected:.3f}."


def check_fewest_runs(answer: object) -> None:
    points = as_array(answer, (None, 2), "The design")
    require(
        _SQUARE.contains(points), "Every run must lie in the square. Its corners reach farthest."
    )
    along = np.sqrt(9.6) * np.array([[0.8, 0.6]])
    coverage = 2 * dispersion(along, points, _SQUARE).upper
    require(
        coverage <= 0.5 + 1e-9,
        f"The dispersion term is {coverage:.3f}. It is twice the dispersion, and the square's "
        "shadow on the leading direction is longer than its side.",
    )
    fewest = int(np.ceil(np.abs(along).sum() / 0.25))
    require(len(points) <= fewest, f"That is enough, but {len(points)} runs are more than needed.")


def check_adversary(answer: object) -> str:
    function = as_function(answer)
    matrix, runs = np.diag([2.0, 0.5]), np.array([[-0.5, 0.0], [0.5, 0.0]])
    points = np.vstack([runs, _SQUARE.grid(21)])
    values = as_array(function(points), (len(points),), f"Its result for {len(points)} points")
    require(np.abs(values[:2]) <= 1e-9, "The function must be zero at both runs.")
    require(
        pdist(values[:, None]) <= pdist(points @ matrix.T) + 1e-9,
        "The function changes faster than the matrix allows. Measure distance in its metric.",
    )
    reached = np.abs(values).max()
    require(
        reached >= 0.999 * dispersion(matrix, runs, _SQUARE).lower,
        f"Your function reaches {reached:.3f}, and one can go farther. Use both directions.",
    )
    return f"It is {reached:.3f} away from the ridge."
