"""Turn a solver's answer into a fit: feasible for all the data, with its gap proven.

No solver is trusted here. The matrix is scaled until no datum breaks it, and the gap compares
its objective with the solver's dual bound.
"""

import numpy as np

from .._basics import Array, SolverError
from ._fit import ActiveSet, Fit
from ._gradients import Gradients
from ._pairs import Pairs
from ._solution import Solution
from ._spectrum import spectrum_of


def certify(
    solution: Solution, pairs: Pairs, gradients: Gradients, *, volume: bool, tolerance: float
) -> Fit:
    """Return the fit, or raise `SolverError` if its gap is above `tolerance`."""
    values, vectors = spectrum_of(solution.factor)
    rank = len(solution.factor)
    # Rounding in the eigenvectors must not pass for a gradient along a very flat one.
    values[:rank] = np.maximum(values[:rank], 1e-15 * values[0])
    loads = gradients.squared_lengths(vectors[:, :rank] / values[:rank])
    factor = (vectors * values).T[:rank]
    multiple = pairs.steepest(factor, floor=np.sqrt(loads.max()) if len(loads) else 1.0)[0]
    values = multiple * values

    if volume:
        gap = np.expm1(np.log(values[:rank]).sum() - solution.lower)
    else:
        gap = np.sum(values**2) / solution.lower - 1
    if not gap <= tolerance:
        remedy = "Normalize the inputs"
        if volume and (spread := values[0] / values[rank - 1]) > 1e7:
            remedy = (
                f"Its eigenvalues span a factor of {spread:.0e}, so rounding blurs their product. "
                "Use objective='trace'"
            )
        raise SolverError(
            f"The fit could be proven only to within {gap:.1e} of the smallest, not "
            f"{tolerance:.1e}. {remedy}, or pass a larger tolerance."
        )
    active = _active_set(
        solution,
        pairs.ratios(solution.pairs, multiple * factor) ** 2,
        loads[solution.gradients] / multiple**2,
    )
    return Fit(values, vectors, pairs.epsilon, max(float(gap), 0.0), active)


def _active_set(solution: Solution, pair_loads: Array, gradient_loads: Array) -> ActiveSet:
    """At the optimum each constraint has no slack or no weight: see which is the smaller."""
    pair_weights = np.where(solution.pair_weights > 1 - pair_loads, solution.pair_weights, 0)
    weights = np.where(solution.gradient_weights > 1 - gradient_loads, solution.gradient_weights, 0)
    total = pair_weights.sum() + weights.sum()
    ends = np.sort(solution.pairs, axis=1)
    pairs = np.lexsort(ends.T[::-1])
    pairs = pairs[pair_weights[pairs] > 0]
    rows = np.argsort(solution.gradients)
    rows = rows[weights[rows] > 0]
    return ActiveSet(
        ends[pairs], solution.gradients[rows], pair_weights[pairs] / total, weights[rows] / total
    )
