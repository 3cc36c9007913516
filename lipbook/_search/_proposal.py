"""Choose the runs that are likeliest to lower the output, from surrogates of the runs so far.

Steps take turns. One looks over the whole domain for the greatest expected improvement, and one
goes to the minimum of that surrogate. After each, a step goes to the minimum of a surrogate that
sees only the runs nearest the best, and so resolves finer detail as the runs gather. Once that
minimum stops moving, Piyavskii's step looks for another valley.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist
from scipy.special import ndtr

from .._basics import Array, Domain, one_blas_thread
from .._emulation import Scale, Surrogate, processes, spread_over
from .._estimation._checks import clashing_repeat

# Whether a step is local; whether it goes for the surrogate's minimum; and how near the local
# minimum must be to the best run for Piyavskii's step to take its place.
_TURNS = (False, False, 0.03), (True, True, 1e-5), (False, True, 0), (True, True, 1e-5)
_MOST_RUNS, _CANDIDATES, _MOST_CONES = 120, 600, 2000
# A point is new if it is this far from every run, in the half-widths of the view.
_NEW = 1e-4


class _View:
    """A surrogate of some runs in a box of their own, which maps to the cube."""

    def __init__(self, z: Array, y: Array, centre: Array, *, local: bool) -> None:
        half = np.ptp(z, axis=0) / 2 if local else np.ones(len(centre))
        self.middle = z.min(axis=0) + half if local else 0 * centre
        self.centre, self.half = centre, np.maximum(half, 1e-3 * half.max())
        # A local step stays within reach of its runs.
        self.ends = np.clip(centre + np.outer([-1, 1], self.half if local else 2 * half), -1, 1)
        u, v = self._inward(z), Scale.spanning(y).inward(y)
        better = np.argsort(y)[: len(y) // 2]
        shapes = processes((u, v), resolution=0)[:-1]
        process = min(shapes, key=lambda each: np.abs(each.left_out()[better]).mean())
        self._surrogate = Surrogate.of(process)
        self._least = self._surrogate.values(u).min()

    def _inward(self, z: Array) -> Array:
        return (z - self.middle) / self.half

    def values(self, z: Array) -> Array:
        return self._surrogate.values(self._inward(z))

    def improvements(self, z: Array) -> Array:
        """Return how far below the best run the output is expected to fall."""
        spreads = self._surrogate.spreads(self._inward(z))
        t = (self._least - self.values(z)) / spreads
        return spreads * (t * ndtr(t) + np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi))

    def descended(self, start: Array, domain: Domain) -> Array:
        """Return a local minimum of the surrogate."""

        def value_and_slope(u: Array) -> tuple[float, Array]:
            return self._surrogate.values(u[None])[0], self._surrogate.gradients(u[None])[0]

        rows = (domain.A, -np.inf, domain.b), (domain.A_eq, domain.b_eq, domain.b_eq)
        inside = [
            LinearConstraint(A * self.half, least - A @ self.middle, most - A @ self.middle)
            for A, least, most in rows
            if len(A)
        ]
        options = {"bounds": Bounds(*self._inward(self.ends)), "constraints": inside, "tol": 1e-12}
        found = minimize(value_and_slope, self._inward(start), jac=True, method="SLSQP", **options)
        return self.middle + self.half * np.nan_to_num(found.x)


def propose(
    z: Array,
    y: Array,
    avoided: Array,
    domain: Domain,
    count: int,
    rng: np.random.Generator,
    allow: Callable[[Array], Array] = np.asarray,
    eligible: ArrayLike = True,
    whole: ArrayLike = False,
) -> Array:
    """Return up to `count` points of a domain in the cube. They keep away from the `avoided` ones.

    The last three arguments are for limits that the domain cannot express. `allow` moves or drops
    points to meet them, the `eligible` runs meet them, and some inputs may be `whole`.
    """
    (n, m), y = z.shape, y / 1024  # So that the largest float, as a penalty, cannot overflow.
    noisy = clashing_repeat(z, y, 0.0) is not None
    centre = domain.project(z[np.lexsort((y, ~(domain.contains(z) & eligible)))[:1]])[0]
    by_distance = np.argsort(np.linalg.norm(z - centre, axis=1))

    @functools.cache
    def view(local: bool) -> _View | None:
        rows = by_distance[: 8 * m + 4]
        rows = rows if local else np.union1d(rows, spread_over(n, _MOST_RUNS))
        if len(np.unique(z[rows], axis=0)) < m + 2 or not np.ptp(y[rows]):
            return None
        # A logarithm keeps a few huge values from deciding the shape.
        excess = y[rows] - y[rows].min()
        usual = float(np.quantile(excess, 0.3) or excess.max())
        tamed = np.log1p(excess.clip(max=1e100 * usual) / usual)
        return _View(z[rows], excess if local or noisy else tamed, centre, local=local)

    def new(points: Array, half: Array) -> Array:
        # Rounding puts a point that the solver left beside a face on it.
        points = allow(domain.project(points).round(13))
        run, chosen = (KDTree(each).query(points)[0] for each in (z, taken))
        # Halfway to a failed run, a point is as likely to fail as not. On a lattice no run can
        # be much nearer than a failed neighbour, so a whole step counts for more.
        stretch = np.where(whole, 4, 1)
        failed = KDTree(avoided * stretch).query(points * stretch)[0]
        return points[(_NEW * half.max() < run) & (run < np.minimum(chosen, failed / 2))]

    taken, start = z[:0], n + len(avoided)
    # The greedy steps of a batch go first, or an earlier point would crowd them out.
    turns = sorted((_TURNS[(start + k) % len(_TURNS)] for k in range(count)), reverse=True)
    with one_blas_thread():
        nearby = None if noisy else view(True)
        stride = np.linalg.norm(nearby.descended(centre, domain) - centre) if nearby else np.inf
        for local, greedy, settled in turns:
            # With noise, close runs would show nothing else.
            tries = [(local and not noisy, greedy), (False, False)] if stride >= settled else []
            found = (_best(view(local), greedy, new, domain, rng) for local, greedy in tries)
            if (point := next((each for each in found if len(each)), None)) is None:
                points = domain.sample(_MOST_CONES, rng=rng)
                points = clear if len(clear := new(points, np.ones(m))) else allow(points)
                point = _under_the_cones(points, z, y, np.r_[avoided, taken])
            taken = np.vstack([taken, point])
    return taken


def _best(
    view: _View | None, greedy: bool, new: Callable, domain: Domain, rng: np.random.Generator
) -> Array:
    """Return the point that a view suggests, if it has one that is `new`, as a row."""
    if view is None:
        return np.zeros(0)
    # Candidates lie all over the view, and at every scale around the best run.
    sizes, (low, high) = view.half * 10 ** rng.uniform(-2.5, 0, (_CANDIDATES, 1)), view.ends
    near = (view.centre + sizes * rng.normal(size=sizes.shape)).clip(low, high)
    points = new(np.vstack([near, rng.uniform(low, high, sizes.shape)]), view.half)
    if greedy and len(points):
        starts = view.centre, points[view.values(points).argmin()]
        minima = np.array([view.descended(start, domain) for start in starts])
        if len(lowest := new(minima[[view.values(minima).argmin()]], view.half)):
            return lowest
    for size in (0.3, 0.1, 0.03) if len(points) else ():
        leaders = points[np.argsort(-view.improvements(points))[:5]]
        moved = np.repeat(leaders, 40, axis=0)
        moved = (moved + size * view.half * rng.normal(size=moved.shape)).clip(low, high)
        points = np.vstack([leaders, new(moved, view.half)])
    return points[np.argsort(-view.improvements(points))[:1]]


def _under_the_cones(points: Array, z: Array, y: Array, taken: Array) -> Array:
    """Return as a row the new point where the steepest slope yet seen allows the least value."""
    points = points[KDTree(np.vstack([z, taken])).query(points)[0] > _NEW]
    rows = spread_over(len(y), _MOST_CONES)
    z, y = z[rows], Scale.spanning(y).inward(y[rows])
    steps = pdist(z)
    slope = np.max(pdist(y[:, None])[steps > 0] / steps[steps > 0], initial=0) or 1.0
    floors = np.append(y, np.full(len(taken), y.max())) - slope * cdist(points, np.r_[z, taken])
    return points[np.argsort(floors.max(axis=1))[:1]]
