"""Two proofs that few balls cannot cover a set: too much volume, or points too far apart."""

import itertools
import math

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from .._basics import Array, Box
from ._image import Image, whole_cells

_MAX_DETERMINANTS = 5000
_MAX_HULL_DIMENSION = 6
_CLOUD_SIZE = 4000


def outer_points(image: Image, rng: np.random.Generator) -> Array:
    """Return points of the image that are extreme in many directions."""
    # A box has a closed form, and a polytope needs a linear program for each.
    count = 1000 if isinstance(image.domain, Box) else 64
    directions = rng.normal(size=(count, image.dimension))
    directions[::2] /= image.half_widths + 1e-6 * image.half_widths.max()
    points = [image.domain.extreme_point(direction) for direction in directions @ image.axes]
    return image.embed(np.unique(np.vstack([*image.ends, points]), axis=0))


def volume_bound(image: Image, outer: Array, epsilon: float) -> int:
    """Compare the volume of the image with that of a ball, in each number of leading axes.

    The shadows of a cover cover the shadow, so each comparison is a bound. The best one leaves
    out the directions in which the image is thinner than a ball.
    """
    left, values, right = np.linalg.svd(image.from_chart, full_matrices=False)
    best = 0.0
    for k in range(1, np.count_nonzero(values > 1e-10 * values[0]) + 1):
        # Along each axis the shadow is a set of modest size, stretched by a singular value.
        log_ball = k / 2 * math.log(math.pi) - math.lgamma(k / 2 + 1)
        if isinstance(image.domain, Box):
            log_shadow = _log_cube_shadow(right[:k])
        else:
            # The chart of a polytope contains the unit ball. A hull proves two to four times more.
            log_shadow = max(log_ball, _log_hull(outer @ left[:, :k] / values[:k]))
        best = max(best, log_shadow + np.log(values[:k] / epsilon).sum() - log_ball)
    return whole_cells(math.exp(best - 1e-5))  # small singular values carry rounding


def _log_cube_shadow(rows: Array) -> float:
    """Bound from below the log volume of ``rows @ [-1, 1]^m``, for orthonormal rows.

    The volume is ``2^k`` times the sum of the sizes of the ``k × k`` minors. Their squares add
    up to one (Cauchy and Binet), so the sum is at least one. Listing them can double the bound.
    """
    k, m = rows.shape
    if math.comb(m, k) > _MAX_DETERMINANTS or math.comb(m, k) * k**2 > 10**6:
        return k * math.log(2)
    subsets = np.array(list(itertools.combinations(range(m), k)))
    return k * math.log(2) + math.log(np.abs(np.linalg.det(rows.T[subsets])).sum())


def _log_hull(points: Array) -> float:
    if points.shape[1] == 1:
        return math.log(np.ptp(points))
    if points.shape[1] > _MAX_HULL_DIMENSION:
        return -math.inf
    try:
        return math.log(ConvexHull(points, qhull_options="QJ").volume)
    except QhullError:  # too few points to span the space, so they prove nothing
        return -math.inf


def packing_bound(outer: Array, epsilon: float, rng: np.random.Generator) -> int:
    """Count points that are pairwise more than ``2 epsilon`` apart: no ball holds two."""
    mixed = outer[rng.integers(len(outer), size=(_CLOUD_SIZE, 3))]
    weights = rng.dirichlet(np.full(3, 0.5), _CLOUD_SIZE)
    cloud = np.vstack([outer, np.einsum("ij,ijk->ik", weights, mixed)])

    def sweep(order: Array) -> int:
        remaining, count = cloud[np.argsort(order)], 0
        while len(remaining):
            distances = np.linalg.norm(remaining - remaining[0], axis=1)
            remaining = remaining[distances > 2 * epsilon * (1 + 1e-8)]  # beyond rounding
            count += 1
        return count

    outside_in = -np.linalg.norm(cloud, axis=1)
    return max(sweep(outside_in), sweep(cloud @ cloud[outside_in.argmin()]))
