"""Branch and bound, which finds the farthest vertex without listing the others.

The piece of the domain with the highest bound is cut in two, again and again. Whenever this
stops, that highest bound holds for the whole domain.
"""

import heapq
import itertools

import numpy as np

from .._basics import Array, Indices, progress
from ._relaxation import Relaxation
from ._search import GOAL, Search

_BATCH_ENTRIES = 150_000
_MOST_STORED = 3 * 10**7
_MOST_STARTS = 500
_TURNS_PER_CLIMB = 4


class Tree:
    """The pieces of the domain that may still hold a point above ``search.lower``."""

    def __init__(self, search: Search) -> None:
        self.search, self.relaxation = search, Relaxation(search)
        # An entry holds minus the bound, a tie-breaker, the piece, and the form and place to cut.
        self._heap: list[tuple[float, int, Array, int, float]] = []
        self._order, self._turns = itertools.count(), 0
        self._settled = 0.0

        chart, sites = search.region.chart, len(search.sites)
        size = chart.dimension
        entries = (self.relaxation.count + len(self.relaxation.limits)) * (size + 1)
        self._batch = int(np.clip(_BATCH_ENTRIES / entries, 1, 128))
        self._step_price = 4 + entries * (size + 60) / 1e4
        lookup = sites * (search.region.rank + 10) / 400 if search.index is None else 100
        self._piece_price = 20 + lookup
        self._climb_price = size * (size**2 + 2 * sites + len(chart.walls) + 100) / 100

    def grow(self, work: float) -> float:
        """Narrow the bracket until it closes or the `work` is spent, and return what is left."""
        search = self.search
        if not self._turns:
            count = int(np.clip(0.1 * work / self._climb_price, 2, _MOST_STARTS))
            starts = np.random.default_rng(0).uniform(-1, 1, (count, search.region.chart.dimension))
            work -= self._climb(starts)
            whole = search.region.axes_and_inputs.whole
            work -= self._bound(whole[None], np.array([search.upper / search.size]))
        with progress(round(max(work, 1)), "branch and bound") as bar:
            while work > 0 and self._can_improve():
                spent = self._bound(*self._halves())
                bar.update(round(min(spent, work)))
                work -= spent
        return work

    def _can_improve(self) -> bool:
        if not self._heap or self.search.is_within(GOAL):
            return False
        return len(self._heap) * (self._heap[0][2].size + 40) < _MOST_STORED

    def _halves(self) -> tuple[Array, Array]:
        """Take out the highest pieces, and return their halves with the bounds they inherit."""
        parents = [heapq.heappop(self._heap) for _ in range(min(self._batch, len(self._heap)))]
        halves = np.repeat([parent[2] for parent in parents], 2, axis=0)
        for row, (*_, form, cut) in enumerate(parents):
            halves[2 * row, 1, form] = halves[2 * row + 1, 0, form] = cut
        return halves, np.repeat([-parent[0] for parent in parents], 2)

    def _bound(self, pieces: Array, bounds: Array) -> float:
        """Bound new pieces, keep those that still matter, and return the work this took."""
        search, coordinates = self.search, self.search.region.axes_and_inputs
        # Rounding stalls the last digits, so a long search settles for fewer.
        share = GOAL / 2 * (1 if self._turns < 100 else 100)
        enough = (search.lower + search.allowance(share)) / search.size
        bounds, places, errors, steps = self.relaxation.solve(pieces, bounds, enough)
        work = steps * self._step_price + len(pieces) * self._piece_price + 4000

        z = places @ coordinates.to_chart.T
        values = search.offer(search.region.chart, z)
        # In 40 dimensions, these climbs narrow the bracket three times over.
        if self._turns % _TURNS_PER_CLIMB == 0 and search.index is None:
            work += self._climb(z[np.argsort(-values)[:32]])
        self._turns += 1

        # A cut across an input helps one of many small chords, so it gains less than it seems to.
        errors[:, search.region.rank :] *= 0.3
        forms, cuts = _cuts(pieces, places @ coordinates.forms.T, errors)
        for row in np.flatnonzero(bounds > enough):
            entry = (-bounds[row], next(self._order), pieces[row].copy(), forms[row], cuts[row])
            heapq.heappush(self._heap, entry)
        self._settled = max(self._settled, bounds[bounds <= enough].max(initial=0))
        highest = max(self._settled, -self._heap[0][0] if self._heap else 0)
        search.upper = min(search.upper, float(highest) * search.size)
        return work

    def _climb(self, starts: Array) -> float:
        self.search.climb(starts)
        return len(starts) * self._climb_price + 300 * starts.shape[1]


def _cuts(pieces: Array, along: Array, errors: Array) -> tuple[Indices, Array]:
    """Cut across the form whose chord errs most, near the place where it does."""
    each, forms = np.arange(len(pieces)), errors.argmax(axis=1)
    low, high = pieces[each, :, forms].T
    margin = 0.2 * (high - low)
    return forms, along[each, forms].clip(low + margin, high - margin)
