"""What a solver hands back, before it is checked against all the data."""

import dataclasses

import numpy as np

from .._basics import Array, Indices


@dataclasses.dataclass(frozen=True)
class Solution:
    """A nearly feasible ``H = factorᵀ factor``, and a proof of how far its objective can fall.

    ``lower`` bounds the least trace or, for the volume objective, the least ``log det L``. The
    weights are the multipliers of the listed constraints, each as its share of the objective.
    """

    factor: Array
    lower: float
    gradients: Indices = dataclasses.field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    gradient_weights: Array = dataclasses.field(default_factory=lambda: np.zeros(0))
    pairs: Indices = dataclasses.field(default_factory=lambda: np.zeros((0, 2), dtype=np.intp))
    pair_weights: Array = dataclasses.field(default_factory=lambda: np.zeros(0))


def step_to_boundary(values: Array, changes: Array) -> float:
    """Return the longest step, up to 1, that keeps positive `values` from turning negative."""
    return 1 / max(1.0, float(-(changes / values).min(initial=0.0)))
