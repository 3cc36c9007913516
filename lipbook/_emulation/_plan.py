"""Hold out what a new point would lack.

A held-out run stands in for a new point only if it is as far from the other runs. Among scattered
runs it is. In a plan it shares most of its values with others, and so it is easier to predict.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from .._basics import Array, Domain, Indices
from ._learning import spread_over
from ._unseen import Unseen

_MOST_HELD_OUT = 1000
_PROBES, _MEASURED, _MOST_SHOWN, _MOST_LINKED = 500, 100, 500, 1500
# Runs are close if they lie at under this share of a new point's distance from them.
_CLOSE = 0.7
# In one input, a gap under this is harmless. Evenly spaced, twelve levels leave about as much.
_HARMLESS = 0.04
# A gap this wide lies between levels, however inexactly those were kept.
_WIDE = 0.6
# Without a group, enough runs must be left to learn from.
_LARGEST_GROUP = 0.4


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """How some runs lie in a domain. It takes no account of their outputs.

    `anywhere` are random points. `probes` stand for new points: they are the same, but for the
    runs' own values in discrete inputs. The runs have `tried` some points, and as many more probes
    are what a `scattered` study would have tried. The plan is `regular` if it leaves gaps that are
    wide beside its own steps, and `flatters` if new points fall in those gaps.
    """

    anywhere: Array
    probes: Array
    tried: Array
    scattered: Array
    regular: bool
    flatters: bool
    unseen: Unseen

    @classmethod
    def of(cls, z: Array, domain: Domain, discrete: np.ndarray, *, sloped: bool) -> "Plan":
        rng, tried = np.random.default_rng(0), _representatives(z, sloped)
        anywhere = domain.sample(_PROBES + len(tried), rng=rng)
        allowed = np.where(discrete, rng.choice(z, len(anywhere)), anywhere)
        probes, scattered = np.split(allowed, [_PROBES])
        close = are_close(z, anywhere)
        regular = close and not _only_skewed(z)
        flatters = are_close(z, probes) if discrete.any() else close
        unseen = Unseen()
        if flatters:
            clusters = np.bincount(_linked(np.unique(z, axis=0), probes, 1.0)[1])
            unseen = Unseen.of(tried, scattered, discrete, clusters)
        return cls(anywhere[:_PROBES], probes, tried, scattered, regular, flatters, unseen)


def _only_skewed(z: Array) -> bool:
    """Tell whether the runs may be scattered ones that merely crowd towards one end of a range."""
    points = np.unique(z, axis=0)
    steps = np.diff(np.sort(points, axis=0), axis=0)
    has_levels = steps.max() > _WIDE or not np.median(steps, axis=0).all()
    return not has_levels and not are_close(z, np.random.default_rng(0).permuted(points, axis=0))


def _representatives(z: Array, sloped: bool) -> Array:
    """Return the points that have been tried or, if they are many, a sample with the rarer ones."""
    points = np.unique(z, axis=0)
    if sloped:
        # A gradient shows about as much as a short step in each input.
        steps = 0.2 * np.eye(z.shape[1]) * np.where(points[:, None] > 0, -1, 1)
        points = np.vstack([points, *(points[:, None] + steps)[spread_over(len(points), 100)]])
    shared = np.zeros(len(points))
    for column in points.T:
        _, level, counts = np.unique(column, return_inverse=True, return_counts=True)
        shared += counts[level]
    return points[np.argsort(shared * np.random.default_rng(0).random(len(points)))[:_MOST_SHOWN]]


def are_close(z: Array, probes: Array) -> bool:
    """Tell whether the runs lie nearer to each other than to new points, in one input or in all."""
    points = np.random.default_rng(0).permutation(np.unique(z, axis=0))
    own, new = (_gaps(points, at[:_MEASURED], rank) for at, rank in ((points, 1), (probes, 0)))
    return bool(own[-1] < _CLOSE * new[-1] or np.any(4 * own[:-1] + _HARMLESS < new[:-1]))


def deal(z: Array, probes: Array | None, rng: np.random.Generator) -> Indices:
    """Return the fold of each run, or -1 where there are more runs than need be held out.

    Repeats of a point share a fold, or each would vouch for the other. Given `probes` for the new
    points, so do runs that are closer than those would be.
    """
    points, point_of = np.unique(z, axis=0, return_inverse=True)
    group = np.arange(len(points)) if probes is None else _groups(points, probes)
    count = min(10 if len(z) < 150 else 8 if len(z) <= 500 else 4, group.max() + 1)
    places = rng.permutation(group.max() + 1)[group]
    enough = np.searchsorted(np.cumsum(np.bincount(places)), _MOST_HELD_OUT) + 1
    return np.where(places < max(enough, count), places % count, -1)[point_of.ravel()]


def _groups(points: Array, probes: Array) -> Indices:
    """Give each point the cluster of the nearest that was linked."""
    linked, group = _linked(points, probes, _LARGEST_GROUP)
    blocks = np.array_split(points, 1 + len(points) // 500)
    return np.concatenate([group[np.argmin(sum(_steps(b, linked)), axis=1)] for b in blocks])


def _linked(points: Array, probes: Array, largest: float) -> tuple[Array, Indices]:
    """Link close points into clusters, the closest first, while none passes the `largest` share."""
    points = np.random.default_rng(0).permutation(points)
    linked, reach = points[:_MOST_LINKED], _CLOSE * _gaps(points, probes[:_MEASURED], 0)[-1]
    tree = linkage(squareform(sum(_steps(linked, linked)), checks=False), "single")
    too_large = tree[tree[:, 3] > largest * len(linked), 2].min(initial=np.inf)
    return linked, fcluster(tree, min(reach, too_large - 1e-6), "distance") - 1


def _steps(a: Array, b: Array) -> Iterator[Array]:
    """Yield each input's part of the distances. Under the root, a shared value counts for much."""
    return (np.sqrt(np.abs(u[:, None] - v)) for u, v in zip(a.T, b.T, strict=True))


def _gaps(points: Array, at: Array, rank: int) -> Array:
    """Return the median distance to the nearest point, or the next: in each input, then in all."""
    total, found = np.zeros((len(at), len(points))), []
    for step in _steps(at, points):
        total += step
        found.append(np.partition(step, rank)[:, rank] ** 2)
    return np.median([*found, np.partition(total, rank)[:, rank]], axis=1)
