"""A search for a good arrangement: which points lie in which rows, layers and corners.

Random probes of the domain pull on their nearest points, and distant probes pull hardest. This
is stochastic descent on the mean of a high power of the distance. The noise of small batches
shakes the points out of poor arrangements, and dies away as the steps shrink.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._basics import Array, Indices
from ._problem import Problem

# Beyond this many points, in few dimensions, a tree beats a table: twentyfold for 100,000 runs.
_TREE_POINTS, _TREE_RANK = 300, 6
_BLOCK_ENTRIES = 2**20


class Probes:
    """Points of the domain, their images, and their squared distances from the existing runs."""

    def __init__(self, problem: Problem, *margins: float) -> None:
        self._problem, self.covered = problem, np.zeros(0)
        self.points, self.images = problem.existing[:0], np.zeros((0, problem.rank))
        for margin in margins:
            self.add(problem.probes(margin))

    def add(self, points: Array) -> None:
        problem, covered = self._problem, np.full(len(points), np.inf)
        if len(problem.existing):
            sites = problem.region.sites
            runs, here = sites(problem.existing) / problem.scale, sites(points) / problem.scale
            covered = ((here - runs[nearest(here, runs)]) ** 2).sum(axis=1)
        self.points = np.vstack([self.points, points])
        self.covered = np.append(self.covered, covered)
        self.images = np.vstack([self.images, problem.images(points)])

    def starts(self, images: Array, count: int, among: int) -> Array:
        """Return the `count` deepest `among` so many random probes, and `count` more of those."""
        offered = self._problem.rng.choice(len(self.points), min(among, len(self.points)), False)
        deepest = offered[np.argsort(-self.squares(images, offered))[:count]]
        return self.points[np.append(deepest, offered[:count])]

    def squares(self, images: Array, rows: Indices | slice = slice(None)) -> Array:
        """Return the squared distances of probes from the nearest image or existing run."""
        places, covered = self.images[rows], self.covered[rows]
        if len(images) == 0:
            return covered.copy()
        return np.minimum(((places - images[nearest(places, images)]) ** 2).sum(axis=1), covered)


def nearest(places: Array, points: Array) -> Indices:
    """Return the row of the point nearest to each place."""
    if len(points) > _TREE_POINTS and points.shape[1] <= _TREE_RANK:
        return KDTree(points).query(places)[1]
    halves, block = (points**2).sum(axis=1) / 2, max(1, _BLOCK_ENTRIES // len(points))
    found = np.empty(len(places), dtype=np.intp)
    for first in range(0, len(places), block):
        closeness = places[first : first + block] @ points.T
        closeness -= halves
        found[first : first + block] = closeness.argmax(axis=1)
    return found


def fill_holes(holes: Probes, n: int, rng: np.random.Generator) -> Array:
    """Put each point in turn in the deepest hole that the others leave, leaning towards more."""
    kept = np.argsort(-holes.covered)[:4000]
    places, power = holes.images[kept], rng.uniform(3, 12)
    chosen, table = np.empty((n, places.shape[1])), np.full((n + 1, len(places)), np.inf)
    for _ in range(3):
        earlier, later = holes.covered[kept], np.minimum.accumulate(table[::-1])[::-1]
        for row in range(n):
            squares = np.minimum(earlier, later[row + 1])
            deep = np.argsort(-squares)[:150]
            leans = rng.uniform(0, 0.6, (len(deep), 1))
            offers = (1 - leans) * places[deep[0]] + leans * places[deep]
            left = np.minimum(cdist(offers, places[deep], "sqeuclidean"), squares[deep])
            chosen[row] = offers[((left / (squares.max() or 1)) ** power).sum(axis=1).argmin()]
            table[row] = ((places - chosen[row]) ** 2).sum(axis=1)
            earlier = np.minimum(earlier, table[row])
    return chosen


def anneal(
    images: Array, probes: Probes, rng: np.random.Generator, steps: int, batch: int, power: float
) -> Iterator[Array]:
    """Yield the images after each step, in which `batch` probes pull."""
    n, rank = images.shape
    for share in np.linspace(0.8, 0.02, steps):
        rows = rng.integers(len(probes.images), size=batch)
        places = probes.images.take(rows, axis=0)
        owners = nearest(places, images)
        pulls = places - images.take(owners, axis=0)
        squares = np.einsum("ij,ij->i", pulls, pulls)
        # A probe that is nearer to an existing run does not pull.
        squares *= squares < probes.covered[rows]
        if squares.any():
            weights = (squares / squares.max()) ** (power / 2 - 1)
            totals = np.bincount(owners, weights, n)
            slots = (owners[:, None] * rank + np.arange(rank)).ravel()
            forces = np.bincount(slots, (weights[:, None] * pulls).ravel(), n * rank)
            # The addition keeps a point whose probes are all close from chasing them.
            inertia = totals + 0.3 * totals.sum() / n
            images = images + share * forces.reshape(n, rank) / inertia[:, None]
        yield images


def probe_pull_cost(n: int, rank: int) -> float:
    """The work for one probe in one step of `anneal`."""
    tree = n > _TREE_POINTS and rank <= _TREE_RANK
    return 0.05 + rank / 60 + (rank / 3 if tree else n * (1 + rank / 20) / 700)
