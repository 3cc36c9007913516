"""The shadow of a polytope on up to three orthonormal directions.

A metric of low rank sees only this shadow, however many inputs there are. That of a box is a
zonotope. The hull of a few extreme points is grown by pushing each of its facets outwards,
until none moves (the convex hull method of Lassez and Lassez).
"""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from .._basics import Array, Indices
from ._pivoting import support

# A shadow whose corners, times the number of inputs, pass this is given up. It admits a box of
# 110 inputs at rank 3, and a polytope of 60.
_MAX_ENTRIES = 1_400_000
_POLYTOPE_SHARE = 0.3
_FLAT = 1e-11


def project(directions: Array, walls: Array | None, radius: float) -> tuple[Array, Array] | None:
    """Project ``walls @ z <= 1``, or the cube if `walls` is None, onto the rows of `directions`.

    Returns the walls of the shadow and a point above each of its corners, or None if it has too
    many. Each wall is placed by an upper bound, so the walls never cut into the true shadow.
    """
    rank, inputs = directions.shape
    most = _MAX_ENTRIES * (1 if walls is None else _POLYTOPE_SHARE) / inputs

    def push(normals: Array, starts: tuple[Array, Indices] | None) -> tuple[Array, Array, Indices]:
        pulled = normals @ directions
        if walls is not None:
            return support(walls, radius, pulled, starts)
        corners = np.where(pulled < 0, -1.0, 1.0)
        return np.abs(pulled).sum(axis=1), corners, np.zeros((len(normals), 0), dtype=np.intp)

    normals = np.vstack([np.eye(rank), -np.eye(rank)])
    heights, points, active = push(normals, None)
    if rank == 1:
        return normals / heights[:, None], points
    # The unit ball is inside, and its points keep the first hull from being flat.
    inside = 0.5 * normals
    settled: dict[bytes, float] = {}
    for _ in range(100):
        try:
            hull = ConvexHull(np.vstack([points @ directions.T, inside]))
        except QhullError:
            return None
        # Qhull cuts a facet into triangles, which share its equation.
        planes, first = np.unique(hull.equations, axis=0, return_index=True)
        normals, keys = planes[:, :-1], [plane.round(13).tobytes() for plane in planes]
        fresh = np.array([key not in settled for key in keys])
        heights = np.array([settled.get(key, 0.0) for key in keys])
        near = np.minimum(hull.simplices[first[fresh]].min(axis=1), len(points) - 1)
        heights[fresh], found, holds = push(normals[fresh], (points[near], active[near]))
        gains = np.sum(found @ directions.T * normals[fresh], axis=1) + planes[fresh, -1]
        moved = gains > _FLAT
        if not moved.any():
            return normals / heights[:, None], points
        settled.update((keys[row], heights[row]) for row in np.flatnonzero(fresh)[~moved])
        found, holds = found[moved], holds[moved]
        new = np.unique((found @ directions.T).round(12), axis=0, return_index=True)[1]
        points, active = np.vstack([points, found[new]]), np.vstack([active, holds[new]])
        if len(points) > most:
            return None
    return None
