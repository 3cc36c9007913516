"""A first guess at a formula's matrix, within a limit on the work. Any guess will do."""

import numpy as np

from .._basics import Array, Box, Model, SolverError
from .._basics._metric import orthogonal_rows
from .._estimation import estimate_adaptively
from .._estimation._adaptive import scatter
from ._formula import Formula

_SAMPLES, _REWEIGHINGS = 1000, 60


def find_candidate(formula: Formula, budget: float) -> tuple[Array, float]:
    """Search the formula's own gradients. Also return the budget, which Ctrl-C sets to nothing."""
    m, work = formula.m, 0.0
    if formula.is_constant:
        return np.zeros((0, m)), budget
    found = [np.nan_to_num(formula.gradient(scatter(_SAMPLES, m, np.random.default_rng(0))))]

    def gradient(z: Array) -> Array:
        nonlocal work
        # A large batch begins a round of the search, and a round ends in a fit.
        work += (len(z) + 200) * formula.length + 1000 * m**4 * (len(z) > _SAMPLES)
        if work > budget:
            raise SolverError("The search has had its share of the effort.")
        found.append(np.nan_to_num(formula.gradient(z)))
        return found[-1]

    try:
        return estimate_adaptively(Model(np.sum, Box.cube(m), gradient), rng=0)._factor, budget
    except SolverError:
        return _rough_fit(np.vstack(found)), budget
    except KeyboardInterrupt:
        return _rough_fit(found[0]), 0


def _rough_fit(gradients: Array) -> Array:
    """Take for H the root of a weighted outer product, with ever more weight where H is too low."""
    if not (size := np.abs(gradients).max()):
        return gradients[:0]
    G, weights = gradients / size, np.ones(len(gradients))
    for _ in range(_REWEIGHINGS):
        squares, vectors = np.linalg.eigh(G.T * (weights / weights.sum()) @ G)
        roots = np.sqrt(np.maximum(squares, 1e-16 * squares[-1]))
        loads = (G @ vectors) ** 2 @ (1 / roots)
        weights *= loads / loads.max()
    return orthogonal_rows(size * (vectors * np.sqrt(roots * loads.max())).T)
