"""The largest value of ``min_j (offset_j + ‖L (x − x_j)‖)`` in a domain, or a bracket on it."""

from typing import NamedTuple

import numpy as np

from .._basics import Array, SolverError
from ._branching import Tree
from ._region import Region
from ._search import EXACT, GOAL, Search

# Budgets are counted, never timed, so that an answer does not depend on the machine's load.
# The unit is roughly a microsecond.
_WORK_PER_EFFORT = 1e7
_HARMLESS_VERTICES = 200_000
# Qhull's memory for a vertex grows with the dimension. This keeps it near 1 GB.
_MAX_VERTEX_ENTRIES = 17_000_000
_MAX_ROUNDS = 15
# Past this many vertices branch and bound is usually quicker, unless the dimension is low.
_FEW_VERTICES, _LOW_DIMENSION = 30_000, 3


class Farthest(NamedTuple):
    """A maximum lies between `lower`, the value at the point `witness`, and `upper`."""

    lower: float
    upper: float
    exact: bool
    witness: Array


def farthest(
    region: Region, points: Array, offsets: Array | None = None, effort: float = 1.0
) -> Farthest:
    """Maximize ``min_j offsets[j] + ‖L (x − points[j])‖`` over the region's domain.

    One unit of `effort` is at most about ten seconds. The bracket is valid for any.
    """
    base = 0.0 if offsets is None else float(offsets.min())
    offsets = np.zeros(len(points)) if offsets is None else offsets - base
    search = Search(region, region.sites(points), offsets)
    if region.rank == 1 and not search.sites[:, -1].any():
        _solve_on_line(search)
    elif region.rank > 0:
        _narrow(search, min(effort, 1e9) * _WORK_PER_EFFORT)

    frame, z = search.best
    witness = region.locations(frame, z[None])[0]
    lower = float((region.metric.distances(points, witness[None])[:, 0] + offsets).min())
    upper = max(lower, search.upper + region.neglected)
    # The witness was carried back to the domain, and must still be as far as the search found.
    exact = search.is_within(EXACT) and lower >= search.lower - search.allowance(EXACT)
    return Farthest(base + lower, base + upper, bool(exact), witness)


def _solve_on_line(search: Search) -> None:
    """On a line the envelope is a saw. Sorting finds its teeth in a tenth of a diagram's time."""
    frame = search.region.frame
    stretch = frame.factor[0]
    order = np.argsort(search.sites[:, 0])
    at, offsets = search.sites[order, 0], search.offsets[order]
    # Between two neighbours the envelope is the lesser of rising + w and falling − w.
    rising = np.minimum.accumulate(offsets - at)[:-1]
    falling = np.minimum.accumulate((offsets + at)[::-1])[::-1][1:]
    ends = stretch[0] / frame.walls[:, 0]
    first, last = ends[ends < 0].max(), ends[ends > 0].min()
    peaks = ((falling - rising) / 2).clip(at[:-1], at[1:])
    heights = np.minimum(rising + peaks, falling - peaks)
    inside = (first < peaks) & (peaks < last)
    highest = peaks[inside][np.argsort(heights[inside])[-1:]]
    candidates = np.concatenate([highest, [first, last]])
    search.offer(frame, candidates[:, None] / stretch)
    search.upper = search.lower


def _narrow(search: Search, work: float) -> None:
    """Spend the work on whichever of the two methods is likely to close the bracket.

    Branch and bound is quick when few vertices come near the maximum. Listing them all costs the
    same however many tie, as they do for grids and good designs.
    """
    most = _MAX_VERTEX_ENTRIES / (search.region.frame.dimension + 6)
    is_low = search.region.frame.dimension <= _LOW_DIMENSION
    work = _enumerate(search, work, most if is_low else _FEW_VERTICES)
    if search.is_within(EXACT):
        return
    tree = Tree(search)
    work = 0.85 * work + tree.grow(0.15 * work)
    if not (search.is_within(EXACT) or is_low):
        work = _enumerate(search, work, most)
    if not search.is_within(EXACT):
        tree.grow(work)


def _enumerate(search: Search, work: float, most: float) -> float:
    """List diagrams of at `most` so many vertices while `work` lasts, and return what is left."""
    frame = search.region.frame
    price = 3 + frame.dimension**2 / 6
    if search.offsets.any():
        # The nearer the first level is to the answer, the fewer diagrams it takes.
        spread = np.random.default_rng(0).normal(size=(128, frame.dimension)) * frame.radius
        search.offer(frame, spread[: 1 + 2**22 // len(search.sites)])
    for _ in range(_MAX_ROUNDS):
        lifted, kept = search.lift(frame)
        limit = min(work / price, most)
        # A forecast costs time too, so it is skipped if the worst case will do.
        harmless = lifted.most_vertices() <= max(limit, min(work / price, _HARMLESS_VERTICES))
        if not harmless and lifted.forecast(limit) > limit:
            break
        gap = search.upper - search.lower
        try:
            work -= price * search.enumerate(lifted, kept)
        except SolverError:
            break
        # With equal offsets the diagram does not depend on the level, so one round is all.
        stalled = search.upper - search.lower > 0.99 * gap or not search.offsets.any()
        if search.is_within(GOAL) or stalled:
            break
    return work
