"""An upper bound on the envelope over one piece of the domain.

Every squared distance is ``Σ σ_i² y_i²`` plus an affine function, in coordinates y along the
metric's axes. Only that common sum makes the problem hard, and on ``low <= v <= high`` a square
lies below its chord: ``v² <= (low + high) v − low high``. Chords can be taken along the axes,
or along the inputs c, which are scaled so that ``Σ c_l² = Σ y_i²``. For any threshold τ,

    Σ σ_i² y_i² = Σ (σ_i² − τ)₊ y_i² + τ Σ c_l² − Σ (τ − σ_i²)₊ y_i².

With chords in the first two sums this is concave, and what remains is a quadratic program. The
axes serve the few long directions, and the inputs serve the many short ones, whose farthest
points are corners.
"""

import numpy as np

from .._basics import Array, Indices
from ._interior import Programs, solve_each
from ._search import Search

# Leaving out sites can only raise the envelope, so each piece looks at its nearest few.
_MOST_SITES = 100
_MOST_STEPS = 30
_THINNEST = 1e-5


class Relaxation:
    """Bounds over pieces ``low <= forms @ y <= high``, in units of ``search.size``."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.rank, self.dimension = search.region.rank, search.region.chart.dimension
        coordinates = search.region.axes_and_inputs
        self.forms, self.box = coordinates.forms, coordinates.box
        self.factor = coordinates.factor / search.size
        self.squares = np.sum(self.factor**2, axis=0)
        self.sites, self.offsets = search.sites / search.size, search.offsets / search.size
        # Walls very close together are moved apart, or the Newton systems would be singular.
        nearness = np.linalg.norm(coordinates.walls, axis=1, keepdims=True)
        self.walls = coordinates.walls / np.maximum(nearness * _THINNEST, 1)
        self.limits = np.vstack([-self.forms, self.forms, self.walls])
        self.count = min(len(self.sites), _MOST_SITES)

    def solve(self, pieces: Array, bounds: Array, enough: float) -> tuple[Array, Array, Array, int]:
        """Improve the `bounds` of `pieces`, shape ``(n, 2, forms)``, down to `enough` at most.

        Also returns where each bound is attained, what each form's chord adds to it there, and
        the number of Newton steps taken.
        """
        low, high = pieces[:, 0], pieces[:, 1]
        chords, bend = self._weights(((high - low) / 2) ** 2)
        gain = (chords * (low + high)) @ self.forms
        constant = -np.sum(chords * low * high, axis=1)
        places = self._middles(low, high)
        near = self.search.nearest(places @ self.factor.T * self.search.size, self.count)
        offsets = self.offsets[near]
        powers = np.maximum(bounds[:, None] - offsets, 0) ** 2
        programs = self._programs(pieces, places, near, powers, gain, bend)

        bounds, live, steps = bounds.copy(), np.arange(len(pieces)), 0
        for _ in range(_MOST_STEPS):
            try:
                programs.step()
            except np.linalg.LinAlgError:
                break
            steps += len(live)
            places[live] = programs.x[:, :-1]
            dual = programs.dual / programs.dual[:, : self.count].sum(axis=1, keepdims=True)
            weights = dual[:, : self.count]
            mean_square = self._dual_value(programs, dual) + constant[live]
            mean_square += np.sum(weights * powers[live], axis=1)
            bounds[live] = _level(bounds[live], weights, offsets[live], mean_square)
            # A piece that will be split anyway needs only a rough bound.
            going = programs.gap() > np.maximum(0.05 * (bounds[live] - enough) * enough, 1e-13)
            going &= bounds[live] > enough
            # Multipliers that grow without end are the mark of a piece with no interior.
            going &= programs.dual.max(axis=1) < 1e30
            if not going.all():
                live = live[going]
                if not len(live):
                    break
                programs.keep(going)
        along = places @ self.forms.T
        return bounds, places, chords * (high - along) * (along - low), steps

    def _weights(self, errors: Array) -> tuple[Array, Array]:
        """Choose τ so that the chords' worst `errors` add up to least, and return the weights."""
        of_axes, of_inputs = errors[:, : self.rank], errors[:, self.rank :]
        dearer = np.cumsum(of_axes, axis=1) > of_inputs.sum(axis=1, keepdims=True)
        threshold = (dearer * self.squares[: self.rank]).max(axis=1, keepdims=True)
        chords = np.tile(threshold, len(self.forms))
        chords[:, : self.rank] = np.maximum(self.squares[: self.rank] - threshold, 0)
        return chords, np.maximum(threshold - self.squares, 0)

    def _middles(self, low: Array, high: Array) -> Array:
        """Return the points that fit the middles of the ranges best, and keep away from walls."""
        # They choose the sites: unweighted, a borehole design takes four times as long to measure.
        weights = 1 / ((high - low) ** 2 + 1e-10)
        matrix = (self.forms.T * weights[:, None, :]) @ self.forms + self.walls.T @ self.walls / 16
        return solve_each(matrix, (weights * (low + high) / 2) @ self.forms)

    def _programs(
        self, pieces: Array, places: Array, near: Indices, powers: Array, gain: Array, bend: Array
    ) -> Programs:
        count, sites = self.count, self.sites[near]
        rows = np.zeros((len(pieces), count + len(self.limits), self.dimension + 1))
        rows[:, :count, :-1], rows[:, :count, -1] = 2 * sites @ self.factor, -1
        rows[:, count:, :-1] = self.limits
        sides, room = np.ones(rows.shape[:2]), np.ones(rows.shape[:2])
        sides[:, :count] = np.sum(sites**2, axis=2) - powers
        ranges = slice(count, count + 2 * len(self.forms))
        sides[:, ranges] = np.hstack([-pieces[:, 0], pieces[:, 1]])
        room[:, ranges] = np.tile(pieces[:, 1] - pieces[:, 0], 2) / 4 + 1e-12
        room[:, ranges.stop :] = 0.25

        slack = sides - (rows[:, :, :-1] @ places[:, :, None])[:, :, 0]
        # Start above every plane, by about as much as the highest one varies.
        highest = rows[np.arange(len(rows)), slack[:, :count].argmin(axis=1)]
        room[:, :count] = np.linalg.norm(highest, axis=1, keepdims=True)
        t = room[:, :1] - slack[:, :count].min(axis=1, keepdims=True)
        slack[:, :count] += t
        slack = np.maximum(slack, room)
        dual = 1 / slack
        dual /= dual[:, :count].sum(axis=1, keepdims=True)
        # The last unknown is t, which costs 1 and does not bend.
        gain, bend = np.hstack([gain, -np.ones_like(t)]), np.hstack([bend, np.zeros_like(t)])
        return Programs(gain, bend, rows, sides, np.hstack([places, t]), slack, dual)

    def _dual_value(self, programs: Programs, dual: Array) -> Array:
        """Maximize the Lagrangian, a sum of parabolas, over a box that holds the domain."""
        slope = (programs.gain - (dual[:, None, :] @ programs.rows)[:, 0])[:, :-1]
        bend = programs.bend[:, :-1]
        y = (slope / (2 * bend + 1e-200)).clip(*self.box)
        terms = np.hstack([dual * programs.sides, slope * y - bend * y**2])
        return terms.sum(axis=1) + 1e-13 * np.abs(terms).sum(axis=1)


def _level(bounds: Array, weights: Array, offsets: Array, mean_square: Array) -> Array:
    """Lower the `bounds` on the envelope, given a bound on a weighted mean of squared distances.

    Where the envelope is t, site j is at least ``t − offset_j`` away, so the mean of the squares
    of those is at most `mean_square`. That mean is convex in t: Newton's steps never overshoot.
    """
    for _ in range(3):
        radii = np.maximum(bounds[:, None] - offsets, 0)
        excess = np.sum(weights * radii**2, axis=1) - mean_square
        step = np.fmax(excess, 0) / (2 * np.sum(weights * radii, axis=1) + 1e-100)
        bounds = np.maximum(bounds - step, 0)
    return bounds
