"""The simplex method, on many starts at once.

It serves for linear programs, and for local maxima of a convex function: such a function
rises along the whole of any edge on which it starts to rise.
"""

from collections.abc import Callable

import numpy as np

from .._basics import Array, Indices

_FREE = -1
_BLOCK_ENTRIES = 2**19


def climb(
    rows: Array,
    starts: Array,
    gradient: Callable[[Array, Indices], Array],
    active: Indices | None = None,
) -> tuple[Array, Indices, Array]:
    """Move each start uphill to a vertex of ``rows @ x <= 1`` from which no edge rises.

    ``gradient(x, which)`` gives the gradients at `x`, the current places of ``starts[which]``.
    Starts that are vertices may bring their `active` rows, which saves up to 80% of the time.
    Returns the vertices, their active rows, and the multipliers that express the gradient in those.
    """
    count, size = starts.shape
    x, multipliers = starts.copy(), np.zeros((count, size))
    active = np.full((count, size), _FREE) if active is None else active.copy()

    def pivot(which: Indices) -> None:
        # Edge i leaves active row i at unit rate and keeps the others. A start in the interior is
        # held by its coordinates instead, which may move either way and are released first.
        edges = _edges(rows, active, which)
        # The limit only ends a cycle among degenerate vertices. Any place reached is feasible.
        for remaining in range(10 * size + 50, -1, -1):
            slope = gradient(x[which], which)
            multipliers[which] = weights = (edges @ slope[:, :, None])[:, :, 0]
            lengths = np.sqrt(np.einsum("bij,bij->bi", edges, edges))
            steepness = np.linalg.norm(slope, axis=1, keepdims=True) + 1e-300
            rise = -weights / (lengths * steepness)
            rise = np.where(active[which] == _FREE, 2 + np.abs(rise), rise)
            moving = rise.max(axis=1) > 1e-13
            if not (remaining and moving.any()):
                return
            if not moving.all():
                which, edges, rise, weights, lengths = (
                    array[moving] for array in (which, edges, rise, weights, lengths)
                )
            each, leaving = np.arange(len(which)), rise.argmax(axis=1)
            edge = edges[each, leaving]
            sign = np.where(weights[each, leaving] < 0, -1.0, 1.0)
            direction = edge * (sign / lengths[each, leaving])[:, None]

            rates = direction @ rows.T
            slack = np.maximum(1 - x[which] @ rows.T, 0)
            # The small addition settles ties in favour of the row met most squarely.
            entering = (rates / (slack + 1e-13)).argmax(axis=1)
            rate = rates[each, entering]
            x[which] += direction * (slack[each, entering] / rate)[:, None]
            active[which, leaving] = entering

            overlaps = (edges @ rows[entering][:, :, None])[:, :, 0]
            edge /= overlaps[each, leaving, None]
            edges -= overlaps[:, :, None] * edge[:, None, :]
            edges[each, leaving] = edge

    block = max(1, _BLOCK_ENTRIES // (size * size + len(rows)))
    for first in range(0, count, block):
        pivot(np.arange(first, min(first + block, count)))
    return x, active, multipliers


def _edges(rows: Array, active: Indices, which: Indices) -> Array:
    if (active[which] != _FREE).all():
        try:
            return np.asarray(np.linalg.inv(rows[active[which]].transpose(0, 2, 1)), float)
        except np.linalg.LinAlgError:
            pass
    active[which] = _FREE
    return np.tile(np.eye(rows.shape[1]), (len(which), 1, 1))


def support(
    walls: Array,
    radius: float,
    directions: Array,
    starts: tuple[Array, Indices] | None = None,
) -> tuple[Array, Array, Indices]:
    """Maximize each of ``directions @ z`` over ``walls @ z <= 1``, where ``‖z‖ <= radius``.

    Returns upper bounds on the maxima, the maximizers and their active rows. The bounds come
    from the multipliers, so they hold even if a climb stopped short.
    """
    z, active = starts or (np.zeros_like(directions), None)
    z, active, multipliers = climb(walls, z, lambda _, which: directions[which], active)
    multipliers = np.maximum(multipliers, 0)
    unexplained = directions.copy()
    for wall, weight in zip(active.T, multipliers.T, strict=True):
        unexplained -= weight[:, None] * walls[wall]
    return multipliers.sum(axis=1) + radius * np.linalg.norm(unexplained, axis=1), z, active
