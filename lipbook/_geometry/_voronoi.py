"""The vertices of a bounded Voronoi diagram, and how their distances depend on the points."""

import numpy as np

from .._basics import Array, Indices
from ._lifting import Lifted
from ._region import Frame, Region


class Vertices:
    """Vertices of the Voronoi diagram of some points, clipped to a domain.

    Attributes
    ----------
    images : ndarray, shape (V, rank + 1)
        The vertices in the coordinates of `Region.sites`.
    distances : ndarray, shape (V,)
        The distance from each vertex to its nearest points.
    sites : ndarray of int, shape (V, d + 1)
        The points whose halfspaces meet at each vertex, followed by -1 for each wall.
    """

    def __init__(
        self, region: Region, lifted: Lifted, sites: Array, x: Array, active: Indices
    ) -> None:
        self._region, self._lifted, self._x, self._active = region, lifted, x, active
        self._count = len(sites)
        self.images = x[:, :-1] @ lifted.frame.factor.T
        self.sites = lifted.sites_of(active)
        self.distances = np.linalg.norm(self.images - sites[self.sites[:, 0]], axis=1)

    def locations(self, rows: Indices | None = None) -> Array:
        """Return the vertices as points of the domain.

        Where the metric has low rank many points share a vertex's image, and finding one takes
        a small least-squares problem for each row.
        """
        x = self._x if rows is None else self._x[rows]
        return self._region.locations(self._lifted.frame, x[:, :-1])

    def cells(self) -> list[Indices]:
        """Return the rows of each point's vertices. A repeated point has none."""
        vertex, column = np.nonzero(self.sites >= 0)
        owner = self.sites[vertex, column]
        ends = np.cumsum(np.bincount(owner, minlength=self._count))
        return np.split(vertex[np.argsort(owner, kind="stable")], ends[:-1])

    def multipliers(self, rows: Indices) -> Array:
        """Return the weights λ, aligned with ``sites[rows]``, that give the derivatives.

        The squared distance at a vertex changes with the image of its j-th point at the rate
        ``2 λ_j (image of the point − image of the vertex)``. They sum to 1, and are 0 at walls.
        """
        active = self._lifted.rows[self._active[rows]]
        system, slopes = active.transpose(0, 2, 1), self._lifted.gradient(self._x[rows])[:, :, None]
        try:
            weights = np.linalg.solve(system, slopes)
        except np.linalg.LinAlgError:
            weights = np.full_like(slopes, np.inf)
        # At a tie the active rows are dependent, and the shortest solution is a fair choice.
        tied = ~(np.abs(weights).max(axis=(1, 2), initial=0) < 1e8)
        if tied.any():
            weights[tied] = np.linalg.pinv(system[tied], rtol=1e-8) @ slopes[tied]
        return -weights[:, :, 0] * active[:, :, -1]


def voronoi(region: Region, points: Array, frame: Frame | None = None) -> Vertices:
    """Return all vertices. This cannot be interrupted, so ask `forecast_vertices` first."""
    sites = region.sites(points)
    lifted = Lifted(frame or region.frame, sites)
    return Vertices(region, lifted, sites, *lifted.vertices())


def sample_vertices(region: Region, points: Array, starts: Array) -> Vertices:
    """Move each start to a vertex where the distance to the points has a local maximum."""
    sites, frame = region.sites(points), region.chart
    lifted = Lifted(frame, sites)
    z = frame.pull_inside(region.domain._chart.to_coordinates(starts))
    return Vertices(region, lifted, sites, *lifted.climb(z))


def forecast_vertices(region: Region, points: Array, limit: float = 5e5) -> float:
    """Estimate how many vertices `voronoi` will find, as infinity if plainly more than `limit`."""
    return Lifted(region.frame, region.sites(points)).forecast(limit)
