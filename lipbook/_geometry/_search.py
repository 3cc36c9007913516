"""A bracket on ``max_x min_j (offset_j + distance to site j)``, and the steps that narrow it."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._basics import Array, Indices
from ._lifting import Lifted
from ._region import Frame, Region

# Work stops when the ends agree to the first share, and they count as exact within the second.
GOAL, EXACT = 1e-9, 1e-6
_POLISHED = 6


class Search:
    """The best point found so far, whose value is `lower`, and the least `upper` bound proved.

    The offsets are at least 0, and the least is 0. The function maximized is the *envelope*.
    """

    def __init__(self, region: Region, sites: Array, offsets: Array) -> None:
        self.region, self.sites, self.offsets = region, sites, offsets
        # With 20,000 sites in five dimensions, a tree turns a bracket of ±9% into an exact answer.
        indexed = len(sites) > 5000 and 0 < region.rank <= 6 and not offsets.any()
        self.index = KDTree(sites, balanced_tree=False) if indexed else None
        chart = region.chart
        self.size = float(np.linalg.norm(chart.factor))
        self.lower, self.best = -np.inf, (chart, np.zeros(chart.dimension))
        self.offer(chart, np.zeros((1, chart.dimension)))
        self.upper = self.lower + self.size * chart.radius

    def is_within(self, share: float) -> bool:
        """Tell whether the ends agree to this share of their size."""
        return self.upper <= self.lower + self.allowance(share)

    def allowance(self, share: float) -> float:
        # Rounding is relative to the size of the domain, however small the value.
        return share * (self.lower + 1e-2 * self.size)

    def envelope(self, images: Array) -> Array:
        if self.index is not None:
            return self.index.query(images)[0]
        blocks = np.array_split(images, 1 + len(images) * len(self.sites) // 2**20)
        return np.concatenate([(cdist(b, self.sites) + self.offsets).min(axis=1) for b in blocks])

    def nearest(self, images: Array, count: int) -> Indices:
        """Return the `count` sites whose cones are lowest over each of the images."""
        if count == len(self.sites):
            return np.tile(np.arange(count), (len(images), 1))
        if self.index is not None:
            return self.index.query(images, count)[1]
        near = np.empty((len(images), count), dtype=np.intp)
        for row, image in enumerate(images):
            cones = cdist(image[None], self.sites)[0] + self.offsets
            near[row] = np.argpartition(cones, count)[:count]
        return near

    def offer(self, frame: Frame, z: Array) -> Array:
        """Return the envelope at the points `z`, and keep the best if it is a record."""
        z = frame.pull_inside(z)
        values = self.envelope(z @ frame.factor.T)
        if values.max() > self.lower:
            self.lower, self.best = float(values.max()), (frame, z[values.argmax()])
        return values

    def lift(self, frame: Frame) -> tuple[Lifted, Indices]:
        """Return the power diagram of the balls in which a site's cone is below `lower`.

        They cover the domain exactly when `lower` is the maximum. A ball that misses the
        domain's affine hull is left out, and the second array lists the sites kept.
        """
        radii = self.lower - self.offsets
        spare = radii - self.sites[:, -1]
        kept = np.flatnonzero(spare >= min(0, spare.max()))
        return Lifted(frame, self.sites[kept], radii[kept]), kept

    def climb(self, z: Array) -> None:
        """Raise `lower` by local searches from points of the chart."""
        chart = self.region.chart
        for _ in range(3 if self.offsets.any() else 1):
            lifted, kept = self.lift(chart)
            x, active = lifted.climb(chart.pull_inside(z))
            values = self.offer(chart, x[:, :-1])
            best = np.argsort(-values)
            self._polish(lifted, kept, x[best[:_POLISHED]], active[best[:_POLISHED]])
            z = x[best[: 1 + len(best) // 4], :-1]

    def enumerate(self, lifted: Lifted, kept: Indices) -> int:
        """Narrow both ends with all vertices of a diagram from `lift`, and return their number."""
        x, active = lifted.vertices()
        self._narrow(lifted, kept, x, active)
        if not (self.is_within(EXACT / 10) or self.offsets.any()):
            # Only Qhull's shaking can keep these ends apart, as it does for a 150 × 150 grid.
            self._narrow(lifted, kept, lifted.refine(x, active), active)
        return len(x)

    def _narrow(self, lifted: Lifted, kept: Indices, x: Array, active: Indices) -> None:
        """Bound the envelope by the cells of a diagram, and try its best vertices.

        The cells divide the domain among the sites. In its cell a site's cone is convex and at
        least the envelope, so the highest cone over a vertex is an upper bound. That holds for
        any division, which is why errors in Qhull's planes can loosen it but not break it.
        """
        frame = lifted.frame
        images = x[:, :-1] @ frame.factor.T
        highest, lowest = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        for column in active.T:
            at = np.flatnonzero(column < len(lifted.owners))
            site = kept[lifted.owners[column[at]]]
            cone = self.offsets[site] + np.linalg.norm(images[at] - self.sites[site], axis=1)
            highest[at], lowest[at] = np.maximum(highest[at], cone), np.minimum(lowest[at], cone)
        # The walls were shaken too, and may have cut a sliver off the domain.
        sliver = 4 * lifted.misfit(x, active) * np.linalg.norm(images, axis=1).max()
        self.upper = min(self.upper, float(highest.max() + sliver))

        best = np.union1d(_largest(lowest, _POLISHED), _largest(highest, _POLISHED))
        self.offer(frame, x[best, :-1])
        if not self.is_within(1e-14):
            self._polish(lifted, kept, x[best], active[best])

    def _polish(self, lifted: Lifted, kept: Indices, x: Array, active: Indices) -> None:
        """Level the cones at vertices by Newton's method, which saves up to half the time."""
        frame, owner = lifted.frame, lifted.sites_of(active)
        is_site = (owner >= 0)[:, :, None]
        sites, offsets = self.sites[kept[owner]], self.offsets[kept[owner], None]
        walls, z = lifted.rows[active], x[:, :-1]
        for _ in range(4 if self.offsets.any() else 1):
            apart = (z @ frame.factor.T)[:, None] - sites
            distances = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-300
            # The unknowns are the step in z and the common level, in units of the domain's size.
            cones = np.full_like(walls, -1.0)
            cones[:, :, :-1] = apart / distances @ frame.factor / self.size
            excess = (offsets + distances - self.lower) / self.size
            residual = np.where(is_site, excess, walls[:, :, :-1] @ z[:, :, None] - 1)
            system = np.where(is_site, cones, walls) + 1e-15 * np.eye(walls.shape[1])
            try:
                step = np.linalg.solve(system, residual)[:, :-1, 0]
            except np.linalg.LinAlgError:
                return
            z = z - np.nan_to_num(step).clip(-frame.radius, frame.radius)
            self.offer(frame, z)


def _largest(values: Array, count: int) -> Indices:
    return np.argpartition(-values, min(count, len(values) - 1))[:count]
