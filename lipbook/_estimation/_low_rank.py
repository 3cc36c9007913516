"""Set to zero the eigenvalues that an interior-point method leaves just above it."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from .._basics import Array
from ._gradients import Gradients, triangular_factor
from ._pairs import Pairs
from ._solution import Solution
from ._spectrum import spectrum_of


def with_least_rank(
    solution: Solution, pairs: Pairs, gradients: Gradients, *, diagonal: bool, tolerance: float
) -> Solution:
    """Return the first factor of lower rank that fits every pair within the tolerance, if any."""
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
