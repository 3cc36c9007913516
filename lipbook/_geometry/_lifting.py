"""A power diagram as one polytope, a dimension higher.

The power of w with respect to a ball is ``‖w − s‖² − r² = ‖w‖² − (2 s·w − ‖s‖² + r²)``. The
first term is common to all balls and the second is affine, so the ball of least power is the
one with the highest plane. The points on or above every plane form a polytope, and its floor,
seen from above, is the power diagram. With equal radii that is the Voronoi diagram.
"""

import math

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from .._basics import Array, Indices, SolverError
from ._pivoting import climb
from ._region import Frame

# A box alone has 2^d vertices, and each further site multiplies them.
_MAX_DIMENSION = 12
_PILOT_VERTICES = 3_000
_BLOCK = 10_000


class Lifted:
    """The polytope ``rows @ (z, t) <= 1``: a plane for each site, then the walls, then a lid."""

    def __init__(self, frame: Frame, sites: Array, radii: Array | None = None) -> None:
        self.frame, size = frame, frame.dimension
        slopes = 2 * sites @ frame.factor
        heights = (0 if radii is None else radii**2) - np.einsum("ij,ij->i", sites, sites)
        depths = heights.max() - heights
        steepness = np.linalg.norm(slopes, axis=1)
        # t is measured in this unit from one unit above the floor, so that no row is long.
        self.unit = max((steepness - depths).max(), np.sum(frame.factor**2)) or 1.0
        depths += self.unit
        planes = np.column_stack([slopes, np.full(len(sites), -self.unit)]) / depths[:, None]
        lid = max((steepness * frame.radius - depths).max() / self.unit, 0) + 1

        # Of repeated sites only the first gets a plane.
        keys = (planes * np.sin(np.arange(1, size + 2))).sum(axis=1)
        self.owners = np.sort(np.unique(keys, return_index=True)[1])
        count = len(self.owners)
        self.rows = np.zeros((count + len(frame.walls) + 1, size + 1))
        self.rows[:count] = planes[self.owners]
        self.rows[count:-1, :-1] = frame.walls
        self.rows[-1, -1] = 1 / lid

    def sites_of(self, active: Indices) -> Indices:
        """Translate rows into the numbers of their sites, with -1 for a wall."""
        return np.append(self.owners, -1)[np.minimum(active, len(self.owners))]

    def gradient(self, x: Array) -> Array:
        """Return the gradient in ``(z, t)`` of the power, a convex function, in units of t."""
        slope = np.full_like(x, -1.0)
        slope[:, :-1] = x[:, :-1] @ self.frame.factor.T @ self.frame.factor * (2 / self.unit)
        return slope

    def vertices(self) -> tuple[Array, Indices]:
        """Return every vertex ``(z, t)`` of the floor, and its active rows, a site's first."""
        if self.frame.dimension == 0:
            return np.array([[-1.0]]), np.array([[self.rows[:-1, 0].argmin()]])
        hull = _hull(self.rows)
        active = np.sort(hull.simplices, axis=1)
        floor = (active[:, 0] < len(self.owners)) & (active[:, -1] < len(self.rows) - 1)
        planes = hull.equations[floor]
        return planes[:, :-1] / -planes[:, -1:], active[floor].astype(np.intp)

    def climb(self, z: Array) -> tuple[Array, Indices]:
        """Move the points `z` of the frame to vertices where the power has a local maximum."""
        planes = self.rows[: len(self.owners)]
        blocks = np.array_split(z, 1 + len(z) * len(planes) // 2**22)
        floor = [((1 - block @ planes[:, :-1].T) / planes[:, -1]).max(axis=1) for block in blocks]
        starts = np.column_stack([z, np.concatenate(floor)])
        x, active, _ = climb(self.rows, starts, lambda x, _: self.gradient(x))
        return x, np.sort(active, axis=1)

    def misfit(self, x: Array, active: Indices) -> float:
        """Return how far, as a share of their distance from 0, vertices are off their rows."""
        gaps = (np.einsum("ij,ij->i", self.rows[column], x) - 1 for column in active.T)
        return max(float(np.abs(gap).max()) for gap in gaps)

    def refine(self, x: Array, active: Indices) -> Array:
        """Return the vertices moved onto their active rows, which undoes Qhull's shaking."""
        x = x.copy()
        for first in range(0, len(x), _BLOCK):
            block = slice(first, first + _BLOCK)
            rows = self.rows[active[block]]
            columns = rows.transpose(0, 2, 1)
            # Damped least squares, because at a tie the rows are dependent.
            gram = rows @ columns + 1e-14 * np.eye(x.shape[1])
            x[block] += (columns @ np.linalg.solve(gram, 1 - rows @ x[block, :, None]))[:, :, 0]
        return x

    def most_vertices(self) -> float:
        """Return a limit on the number of vertices that holds wherever the sites are."""
        return _upper_bound_theorem(*self.rows.shape)

    def forecast(self, limit: float) -> float:
        """Estimate the number of vertices, or return infinity once it is plainly past `limit`.

        Qhull cannot be interrupted, and the count varies a hundredfold with the shape of the
        metric. So it is measured for a few rows, then twice as many, and extrapolated.
        """
        total, size = self.rows.shape
        if size <= 3:
            return self.most_vertices()
        if size > _MAX_DIMENSION + 1 or 2 ** (size - 1) > limit:
            return math.inf
        rng, count = np.random.default_rng(0), len(self.owners)
        walls = count + rng.permutation(total - count - 1)
        # A box's worth of walls comes first, then the sites, mixed with any further walls.
        rest = rng.permutation(np.concatenate([walls[2 * size - 2 :], np.arange(1, count)]))
        base = np.concatenate([[0, total - 1], walls[: 2 * size - 2]])
        steps = [len(rest)]
        while steps[0] > 2 and (
            len(steps) < 3 or _upper_bound_theorem(len(base) + steps[1], size) > _PILOT_VERTICES
        ):
            steps.insert(0, steps[0] // 2)

        measured, expected = 0, math.inf
        for done, step in enumerate(steps, start=1):
            try:
                found = len(_hull(self.rows[np.concatenate([base, rest[:step]])]).simplices)
            except SolverError:
                return math.inf
            left = len(steps) - done
            if measured and step >= 8:
                growth = max(found / measured, 2.0)
                expected = found * growth**left
                # Growth slows as sites are added, but it stays about linear at least.
                if found * (2**left if left < 3 else 1.5**left) > limit:
                    return math.inf
                if left <= 1 or (left == 2 and expected < limit / 4):
                    break
            elif not left:
                return found
            elif found > limit / 2:
                return math.inf
            measured = found
        return min(expected, self.most_vertices())


def _upper_bound_theorem(rows: int, size: int) -> float:
    """Return McMullen's limit on the vertices of a polytope in `size` dimensions."""
    if size > _MAX_DIMENSION + 1:
        return math.inf
    low, high = size // 2, (size + 1) // 2
    return float(math.comb(rows - high, low) + math.comb(rows - low - 1, high - 1))


def _hull(rows: Array) -> ConvexHull:
    """Return the hull of the rows, whose facets are the vertices of ``rows @ x <= 1``.

    This is what SciPy's HalfspaceIntersection computes, but with arrays in place of lists.
    Option QJ shakes the rows slightly, and more if it must, so that grids and other ties become
    ordinary input. Merging facets instead (Qt) can fail, and takes minutes when thousands of sites
    share a sphere. Q5 skips a pass that only measures the error, as `Lifted.misfit` does.
    """
    try:
        return ConvexHull(rows, qhull_options="QJ1e-13 Q5")
    except QhullError as error:
        reason = str(error).strip().splitlines()[0]
        raise SolverError(f"Qhull could not list the Voronoi vertices: {reason}") from None
