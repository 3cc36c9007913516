"""One request for a design: its checked arguments, the geometry that methods share, its result."""

import dataclasses
import functools

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Indices, InputError, Result, Seed, as_count, as_points, as_scalar
from .._basics._domains import Box, Domain, Polytope, as_domain
from .._basics._domains._projection import shortest_step
from .._basics._metric import MetricLike, as_metric
from .._basics._validation import as_rng, check_size, name_rows
from .._geometry import Region, Vertices, farthest, forecast_vertices, sample_vertices, voronoi
from ._dispersion import Dispersion

# All budgets count work, so that a seed repeats a design whatever the machine's load. The unit
# is about a microsecond on one core.
SECOND = 1e6
_MAX_EFFORT = 1000
_MAX_EXISTING = 100_000
_MAX_VERTICES = 300_000
# Directions shorter than this share of the longest have no say in where the points go.
_FAINT = 1e-6


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """Points at which to evaluate a function, and how well they cover the domain.

    Attributes
    ----------
    points : ndarray, shape (n, m)
        The new points. They lie in the domain.
    dispersion : Dispersion
        That of the new points together with any existing ones: exact, or a valid bracket.
    history : tuple of (str, ndarray)
        With ``record=True``, the name of the stage and the new points after each step, ending
        with `points`. Otherwise it is empty.

    Examples
    --------
    >>> import lipbook as lb
    >>> design = lb.minimax_design(1.0, lb.Box([0], [1]), 2)
    >>> design
    Design(points=<array (2, 1)>, dispersion=0.25)
    >>> design.points.round(6).tolist(), design.dispersion.exact
    ([[0.25], [0.75]], True)
    """

    points: Array
    dispersion: Dispersion
    history: tuple[tuple[str, Array], ...] = ()

    def _summary(self) -> dict[str, object]:
        found = self.dispersion
        if found.exact:
            return {"points": self.points, "dispersion": found.upper}
        return {"points": self.points, "at_least": found.lower, "at_most": found.upper}


class Problem:
    """A metric, a domain, the runs already made, and the number of points to add.

    The optimizers move *images*: points in coordinates where the metric is Euclidean and the
    domain has about unit size. Images may leave the domain, since `place` brings them back
    without moving them away from any point of it.
    """

    def __init__(
        self,
        L: MetricLike,
        domain: Domain,
        n: int,
        existing: ArrayLike | None,
        rng: Seed,
        effort: float,
        *,
        most: int,
        record: bool = False,
    ) -> None:
        self.domain = as_domain(domain)
        m = self.domain.dimension
        self.n = as_count(n, "n", maximum=most)
        check_size(self.n, m, f"A design of {self.n:,} points")
        existing = [] if existing is None else existing
        self.existing = as_points(existing, "existing", m, allow_empty=True)
        self.metric = as_metric(L, m).used_at(self.domain, self.existing)
        as_count(
            len(self.existing), "The number of existing runs", minimum=0, maximum=_MAX_EXISTING
        )
        self.effort = as_scalar(effort, "effort", positive=True)
        if self.effort > _MAX_EFFORT:
            raise InputError(f"effort must be at most {_MAX_EFFORT}, but is {self.effort:g}.")
        self.rng = as_rng(rng)
        self.record = bool(record)
        self._history: list[tuple[str, Array]] = []

        self.region, self._chart = Region(self.metric, self.domain), self.domain._chart
        values, self._directions = self.region.values, self.region.basis
        self.rank = int(np.sum(values > _FAINT * values.max(initial=0)))
        self.scale = float(values[0]) if self.rank else 1.0
        self._stretch = values[: self.rank] / self.scale

    def as_start(self, start: ArrayLike) -> Array:
        """Check a design that the caller wants improved."""
        points = as_points(start, "start", self.domain.dimension)
        if len(points) != self.n:
            raise InputError(f"start must have n = {self.n} rows, but has {len(points)}.")
        outside = np.flatnonzero(~self.domain.contains(points))
        if len(outside):
            raise InputError(
                f"start lies outside the domain in {name_rows(outside)} (counting from 0). "
                "Pass domain.project(start)."
            )
        return points.copy()

    def as_distinct(self, points: Array) -> Array:
        """Move apart the points that the metric cannot tell apart: only one would get a cell."""
        if self.rank == 0:
            return points
        gaps = self.metric.distances(points, points)
        repeats = np.tril(gaps <= 1e-9 * self.scale, k=-1).any(axis=1, keepdims=True)
        others = self.domain.sample(self.n, rng=self.rng)
        return points + 1e-3 * repeats * (others - points)

    def images(self, points: Array) -> Array:
        return self.region.sites(points)[:, : self.rank] / self.scale

    def vertex_images(self, vertices: Vertices) -> Array:
        return vertices.images[:, : self.rank] / self.scale

    @functools.cached_property
    def extents(self) -> Array:
        """The least and greatest value of each coordinate of the images, as two rows."""
        extents = [self._round_domain.extent(u) for u in self._directions[: self.rank]]
        return np.array(extents).T * self._stretch

    def lift(self, images: Array) -> Array:
        """Return points with these images, which need not lie in the domain."""
        return self._chart.to_points(images / self._stretch @ self._directions[: self.rank])

    def place(self, images: Array) -> Array:
        """Return the points of the domain whose images are nearest to these.

        Along directions that the metric ignores they are scattered at random. That costs
        nothing, and lets the runs reveal a direction that the metric has missed.
        """
        chart, rank = self._chart, self.rank
        # In coordinates stretched by these weights, both wishes are one Euclidean projection.
        weights = np.append(self._stretch, np.full(chart.dimension - rank, _FAINT))
        targets = self._scatter @ self._directions.T * weights
        targets[:, :rank] = images
        normals = chart.A @ self._directions.T / weights
        lengths = np.linalg.norm(normals, axis=1)
        normals /= lengths[:, None]
        for target in targets:
            excess = normals @ target - chart.b / lengths
            if excess.max() > 0:
                target += shortest_step(normals, excess)
        return chart.to_points(chart.pull_inside(targets / weights @ self._directions))

    @functools.cached_property
    def _scatter(self) -> Array:
        return self._round_domain.sample(self.n, rng=self.rng)

    @functools.cached_property
    def _round_domain(self) -> Domain:
        """The domain in the coordinates of its chart."""
        if isinstance(self.domain, Box):
            return Box.cube(self._chart.dimension)
        return Polytope(self._chart.A, self._chart.b)

    @property
    def spacing(self) -> float:
        """A unit for margins: the layer to favour at the boundary thins as points multiply."""
        return (self.n + len(self.existing)) ** -0.5

    def probes(self, margin: float) -> Array:
        """Return random points of the domain, with more on its boundary the larger `margin` is.

        The worst point of a design is nearly always on the boundary, where uniform samples
        never fall. So samples are pushed outwards, and then projected back.
        """
        affordable = min(SECOND / 2 * self.effort / self._probe_cost(), 4e6 / self.domain.dimension)
        count = int(max(min(5000 + 200 * self.n, affordable), 3 * self.n + 100))
        z = self._round_domain.sample(count, rng=self.rng)
        pushed = z * (1 + margin)
        # With many inputs, samples also crowd about the middle of each important direction.
        # Tilting them outwards lowers the dispersion by 3% to 10% there.
        leading = self._directions[: self.rank]
        spread = (z @ leading.T).std(axis=0) * self._stretch
        shortfall = (self.extents[1] - self.extents[0]) / (6 * spread)
        tilts = self.rng.uniform(-1, 1, (count, self.rank)) * np.maximum(shortfall - 1, 0)
        pushed += 5 * z.std() * (tilts * self._stretch) @ leading
        return self._chart.to_points(self._round_domain.project(pushed))

    def _probe_cost(self) -> float:
        """The work of making one probe."""
        walls, size = self._chart.A.shape
        is_box = isinstance(self.domain, Box)
        drawing = size / 10 if is_box else 30 + walls * size * (1 + size / 100) / 5
        return drawing + len(self.existing) * (1 + self.rank / 20) / 700

    def with_existing(self, points: Array) -> Array:
        """Put the existing runs after `points`, whose row numbers therefore still hold."""
        return np.vstack([points, self.existing])

    def vertices(self, points: Array) -> Vertices:
        """Return all Voronoi vertices of these points and the existing runs."""
        return voronoi(self.region, self.with_existing(points))

    def holes(self, points: Array, starts: Array) -> Vertices:
        """Return the Voronoi vertices that local searches reach from `starts`."""
        return sample_vertices(self.region, self.with_existing(points), starts)

    def deepest(self, holes: Vertices, count: int) -> Indices:
        """Return the rows of up to `count` different holes, with the deepest last."""
        return np.unique(np.round(holes.distances / self.scale, 9), return_index=True)[1][-count:]

    @functools.cached_property
    def diagram_cost(self) -> float:
        """The work of one call to `vertices`, or infinity if it is out of reach."""
        typical = self.with_existing(self.domain.sample(self.n, rng=0))
        count = forecast_vertices(self.region, typical, _MAX_VERTICES)
        if count > _MAX_VERTICES:
            return np.inf
        return 500 + len(typical) + count * (2 + self.region.frame.dimension**2 / 10)

    def search_cost(self, starts: int) -> float:
        """The work of one call to `holes`."""
        walls, size = self._chart.A.shape
        rows = walls + self.n + len(self.existing)
        return rows + (3 * size + 3) * (60 + starts * (rows + size * size / 2) / 120)

    def note(self, stage: str, points: Array) -> None:
        """Add a step to the history, if one was asked for."""
        if self.record:
            self._history.append((stage, self._tidy(points)))

    def finish(self, points: Array) -> Design:
        """Measure a design and return it."""
        points = self._tidy(points)
        found = farthest(self.region, self.with_existing(points), effort=self.effort)
        return Design(points, Dispersion(*found), tuple(self._history))

    def _tidy(self, points: Array) -> Array:
        """Return a read-only copy, without the rounding that could step over a box's bounds."""
        points = self.domain.project(points) if isinstance(self.domain, Box) else points.copy()
        points.flags.writeable = False
        return points
