"""Checks for "Parameter reduction"."""

import numpy as np
from scipy.spatial.distance import pdist

from lipbook import Box, ridge_approximation

from ._answers import as_array, as_number, require

_POSITIONS = np.array([0.0, 0.1, 0.2, 0.5, 0.6, 0.9, 1.0])
_OUTPUTS = np.array([0.0, 0.5, 0.1, 2.4, 0.9, 1.2, 1.9])
_SLOPE = 2.0


def _least_residual(answer: object, norm: float, hint: str) -> float:
    """Return the answer's residual if it is the least. If not, the `hint` has a place for it."""
    values = as_array(answer, _OUTPUTS.shape, "The values")
    require(
        pdist(values[:, None]) <= _SLOPE * pdist(_POSITIONS[:, None]) + 1e-6,
        "Some pair of your values is too steep. The slope is limited both upwards and downwards.",
    )
    best = ridge_approximation(_SLOPE, _POSITIONS, _OUTPUTS, norm=norm).values
    yours, least = (float(np.linalg.norm(v - _OUTPUTS, norm)) for v in (values, best))
    require(yours <= least + 1e-5, hint.format(yours))
    return yours


def check_least_misfit(answer: object) -> str:
    hint = "Your misfit is {:.3f}, and less is possible. Share each conflict between its ends."
    return f"The misfit is {_least_residual(answer, np.inf, hint):.3f}."


def check_least_total(answer: object) -> str:
    hint = "Your residuals sum to {:.3f}, and less is possible. Give each run its own slack."
    return f"The residuals sum to {_least_residual(answer, 1, hint):.3f}."


def check_escape(answer: object) -> str:
    point = as_array(answer, (3,), "The point")
    cube = Box.cube(3)
    require(cube.contains(point), "The point must lie in the cube.")
    runs = cube.grid(3)
    outputs = runs[:, 0] + 0.1 * np.sin(np.pi * runs[:, 1:]).sum(axis=1)
    band = ridge_approximation(np.diag([1.3, 0.75, 0.75]), runs, outputs).bounds(point)
    value = point[0] + 0.1 * np.sin(np.pi * point[1:]).sum()
    excess = max(value - band.upper[0], band.lower[0] - value)
    require(
        excess >= 0.19,
        f"There the function is {max(excess, 0):.3f} outside the band. Look where the band is "
        "narrowest, and at what the grid of runs never sees.",
    )
    return f"The function is {excess:.3f} outside the band."


def check_three_runs(answer: object) -> None:
    total, largest = as_array(answer, (2, 3))
    require(np.abs(np.diff([total, largest])) <= 1 + 1e-6, "Neighbours may differ by at most 1.")
    outputs = np.array([0, 3, 0])
    require(
        np.abs(total - outputs).sum() <= 2 + 1e-6,
        "The first vector's residuals can sum to less. Moving one run can settle two conflicts.",
    )
    require(
        np.abs(largest - outputs) <= 1 + 1e-6,
        "The second vector's misfit can be less. Share each conflict between its ends.",
    )


def check_bands(answer: object) -> None:
    estimate, guarantee = as_array(answer, (2, 2))
    require(
        np.allclose(estimate, [-0.1, 1.1]),
        "For the estimate, take the tighter cone on each side, and widen both ends by the misfit.",
    )
    require(
        np.allclose(guarantee, [-0.7, 1.7]),
        "The guarantee widens each end of the estimate by σ₂ times the whole diameter.",
    )


def check_blind(answer: object) -> None:
    omega = as_number(answer)
    require(0.5 < omega < 6, "The least positive frequency that works lies between 0.5 and 6.")
    require(
        abs(np.sin(omega) - omega * np.cos(omega)) < 0.05,
        "The fitted slope is not zero there. It is the mean of x sin(ωx) that must vanish, not "
        "the mean slope.",
    )
