"""What a solver hands back, and how it becomes a fit: feasible for all data, with its gap proven.

No solver is trusted here. The matrix is scaled until no datum breaks it, and the gap compares
its objective with the solver's dual bound.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from .._basics import Array, Indices, SolverError
from ._fit import ActiveSet, Fit
from ._gradients import Gradients, triangular_factor
from ._pairs import Pairs
from ._spectrum import spectrum_of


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
    pair_loads = pairs.ratios(solution.pairs, multiple * factor) ** 2
    active = _active_set(solution, pair_loads, loads[solution.gradients] / multiple**2)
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


def with_least_rank(
    solution: Solution, pairs: Pairs, gradients: Gradients, *, diagonal: bool, tolerance: float
) -> Solution:
    """Return the first factor of lower rank that fits every pair within the tolerance, if any.

    An interior-point method leaves just above zero the eigenvalues that belong there.
    """
    for factor in _candidates(solution.factor, pairs, gradients, diagonal):
        room = np.sqrt((1 + tolerance / 2) * solution.lower / np.sum(factor**2))
        tight = pairs.ratios(solution.pairs, factor).max(initial=0)
        if max(tight, 1) <= room and len(pairs.broken(room * factor)[0]) == 0:
            return dataclasses.replace(solution, factor=factor)
    return solution


def _candidates(
    factor: Array, pairs: Pairs, gradients: Gradients, diagonal: bool
) -> Iterator[Array]:
    """Yield factors by rising rank. Directions in the span of the gradients always stay."""
    span = gradients.span(diagonal=diagonal)
    if diagonal:
        free = np.eye(gradients.dimension)[:, ~gradients.used]
    else:
        free = np.linalg.qr(span, mode="complete")[0][:, span.shape[1] :]
    if free.shape[1] == 0:
        return

    def within(basis: Array) -> Array:
        block = factor @ basis
        return block[block.any(axis=1)] if diagonal else triangular_factor(block)

    sizes, vectors = spectrum_of(within(free))
    needed = int(np.sum(sizes**2 > 1e-6 * np.sum(factor**2)))
    # A linear function is tight on every pair, so only its exact slope will do.
    if needed == 1 and not (diagonal or span.size) and (slope := pairs.linear_slope()).any():
        yield slope[None]
    for kept in range(needed, len(sizes)):
        basis = np.hstack([span, free @ vectors[:, :kept]])
        yield within(basis) @ basis.T
