"""Checks for "Variance, and the best run"."""

import numpy as np

from lipbook import Box, models

from ._answers import as_array, as_function, as_number, require


def check_first_order(answer: object) -> None:
    points, redrawn = np.split(Box.cube(3).sample(400_000, rng=0), 2)
    found = as_function(answer)(lambda x: 1 + x[:, 0] * (1 + x[:, 1]), points, redrawn)
    found = as_array(found, (3,), "The indices")
    hint = f"1 + x₁ + x₁x₂ gives {found.round(2)}, not 3/4, 0 and 0. Which input do you keep?"
    require(np.abs(found - [0.75, 0, 0]) < 0.02, hint)


def check_drilled(answer: object) -> None:
    found, borehole = as_array(answer, (8,), "The indices"), models.borehole()
    z = borehole.domain.sample(100_000, rng=0)
    z[:, 0] = np.random.default_rng(1).normal(0, 0.04, len(z))
    flow, moved = borehole(z), (np.where(axis, z[::-1], z) for axis in np.eye(8))
    true = [np.mean((flow - borehole(each)) ** 2) / (2 * flow.var()) for each in moved]
    require(np.abs(found - true) < 0.015, "Is the standard deviation of rw in normalized units?")


def check_improvement(answer: object) -> None:
    draws = 1.5 + 2 * np.random.default_rng(0).normal(size=10**6)
    for least in 0.0, 2.5:
        found = as_number(as_function(answer)(1.5, 2.0, least))
        true = np.mean((least - draws).clip(0))
        hint = f"Random draws gain {true:.2f}, not {found:.2f}. A gain is a fall below the least."
        require(abs(found - true) < 0.01, hint)
