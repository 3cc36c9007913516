"""Cut a domain into cells that are small in the metric, and whose moments are known exactly."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from .._basics import Array, Box, Domain, InputError, Metric
from .._basics._domains import Chart
from .._basics._domains._chart import run_qhull

_MAX_ENTRIES = 2**23
# The most corners, by dimension, of a polytope that Qhull cuts into simplices within seconds.
_MAX_CORNERS = {2: 100_000, 3: 20_000, 4: 5000, 5: 1500, 6: 600, 7: 300}


class Cells(NamedTuple):
    """Cells of a domain, described through their images ``L (x - center)``."""

    shares: Array  # (K,) fractions of the volume
    centroids: Array  # (K, r)
    variances: Array  # (K,) mean squared distance from the centroid


def partition(metric: Metric, domain: Domain, count: int) -> tuple[Cells, float]:
    """Return about `count` cells, and the volume of the domain."""
    chart = domain._chart
    image = metric.factor @ chart.basis
    if chart.dimension == 0:
        return _whole(metric.rank), domain.volume
    if isinstance(domain, Box):
        with np.errstate(over="ignore"):
            volume = domain.volume
        return _box_cells(image, min(count, _MAX_ENTRIES // (metric.rank + 1))), volume

    simplices = _triangulate(chart)
    volumes = np.abs(np.linalg.det(simplices[:, 1:] - simplices[:, :1]))
    volume = float(chart.stretch * volumes.sum() / math.factorial(chart.dimension))
    # Bisection needs no more coordinates than the polytope has, however many the inputs.
    axes, image = np.linalg.qr(image)
    solid = volumes > 0
    count = min(count, _MAX_ENTRIES // max((chart.dimension + 1) ** 2, metric.rank))
    cells = _simplex_cells(simplices[solid] @ image.T, volumes[solid] / volumes.sum(), count)
    return cells._replace(centroids=cells.centroids @ axes.T), volume


def _whole(rank: int) -> Cells:
    return Cells(np.ones(1), np.zeros((1, rank)), np.zeros(1))


def _box_cells(image: Array, count: int) -> Cells:
    """Try finer and finer widths, until the limit on the count makes the cells no smaller."""
    lengths = np.linalg.norm(image, axis=0)
    edges = image.T[np.argsort(-lengths)[: np.count_nonzero(lengths)]]
    if len(edges) == 0:
        return _whole(len(image))
    width = 1.9 * lengths.max()
    best, _ = _sweep(edges, width, count)
    while True:
        width *= 0.75
        cells, limited = _sweep(edges, width, count)
        if cells.shares @ cells.variances < best.shares @ best.variances:
            best = cells
        if limited:
            return best


def _sweep(edges: Array, width: float, count: int) -> tuple[Cells, bool]:
    """Cut along one input at a time, merging the pieces whose images nearly coincide.

    A merged cell may be scattered all over the box, which is no matter: only its moments are
    used. So the number of cells depends on the rank of the metric, not on the number of inputs.
    """
    cells, limited = _whole(edges.shape[1]), False
    for index, edge in enumerate(edges):
        wanted = math.ceil(2 * np.linalg.norm(edge) / width)
        pieces = min(wanted, count // len(cells.shares))
        limited |= pieces < wanted
        middles = (2 * np.arange(pieces) + 1) / pieces - 1
        cells = Cells(
            np.repeat(cells.shares / pieces, pieces),
            (cells.centroids[:, None] + np.outer(middles, edge)).reshape(-1, len(edge)),
            np.repeat(cells.variances + edge @ edge / (3 * pieces**2), pieces),
        )
        if pieces > 1 and 0 < index < len(edges) - 1:
            cells = _merge(cells, width)
    return cells, limited


def _merge(cells: Cells, width: float) -> Cells:
    """Unite the cells whose centroids share a cube of a grid."""
    # One number stands for each cube. Two cubes that shared it would cost accuracy, not rigour.
    mixing = np.sin(np.arange(1, cells.centroids.shape[1] + 1))
    keys = (np.floor(cells.centroids / width) * mixing).sum(axis=1)
    _, group = np.unique(keys, return_inverse=True)

    def total(values: Array) -> Array:
        return np.asarray(np.bincount(group, values), dtype=float)

    shares = total(cells.shares)
    weights = cells.shares / shares[group]
    centroids = np.column_stack([total(weights * row) for row in cells.centroids.T])
    between = np.sum((cells.centroids - centroids[group]) ** 2, axis=1)
    return Cells(shares, centroids, total(weights * (cells.variances + between)))


def _triangulate(chart: Chart) -> Array:
    """Return simplices ``(K, d + 1, d)``: the cones from the chart's origin to its boundary."""
    d, walls = chart.dimension, len(chart.b)
    if d == 1:
        return chart.corners()[None]
    too_large = InputError(
        f"This polytope, with {d} free dimensions and {walls:,} inequalities, is past the limit "
        f"for integration. The most corners in each dimension are {_MAX_CORNERS}. "
        "A Box has no such limit."
    )
    # The binomial is McMullen's bound, within a factor of two, on the number of corners.
    if d not in _MAX_CORNERS or math.comb(walls - (d + 1) // 2, d // 2) > 10**7:
        raise too_large
    if len(corners := chart.corners()) > _MAX_CORNERS[d]:
        raise too_large
    # Joggling gives simplices that never overlap. Qhull's option Qt does not promise it.
    facets = corners[run_qhull(ConvexHull, corners, joggle=True).simplices]
    return np.concatenate([np.zeros((len(facets), 1, d)), facets], axis=1)


def _simplex_cells(simplices: Array, shares: Array, count: int) -> Cells:
    """Halve the simplices that add most to the error, across their longest edges."""
    corners = simplices.shape[1]
    first, second = np.triu_indices(corners, 1)
    while True:
        centroids = simplices.mean(axis=1)
        spokes = simplices - centroids[:, None]
        variances = np.einsum("kij,kij->k", spokes, spokes) / (corners * (corners + 1))
        room = min(count - len(shares), (len(shares) + 1) // 2)
        if room <= 0 or not variances.any():
            return Cells(shares, centroids, variances)

        chosen = np.argpartition(-shares * np.sqrt(variances), room - 1)[:room]
        gram = spokes[chosen] @ spokes[chosen].mT
        squares = gram[:, first, first] + gram[:, second, second] - 2 * gram[:, first, second]
        longest = squares.argmax(axis=1)
        i, j = first[longest], second[longest]
        middles = (simplices[chosen, i] + simplices[chosen, j]) / 2
        halves = simplices[chosen]
        halves[np.arange(room), i] = simplices[chosen, j] = middles
        shares[chosen] /= 2
        simplices = np.concatenate([simplices, halves])
        shares = np.concatenate([shares, shares[chosen]])
