"""A metric and a domain, in coordinates where distance is Euclidean and the domain is round."""

import dataclasses
import functools

import numpy as np
from scipy.optimize import nnls

from .._basics import Array, Box, Domain, InputError, Metric
from .._basics._metric import leading_signs
from ._pivoting import support
from ._projection import project

_MAX_BOX, _MAX_POLYTOPE = 500, 100
_PROJECTED_RANK = 3
# Projecting a polytope takes linear programs, which repay up to thirtyfold past this dimension.
_CHEAP_DIMENSION = 6


@dataclasses.dataclass(frozen=True, eq=False)
class Frame:
    """The polytope ``walls @ z <= 1``, in which z is ``‖factor @ z − site‖`` from a site.

    It lies within `radius` of ``z = 0``. If it is a projection of the domain, `corners` are its
    vertices, and `preimages` are points of the domain's chart that project onto them.
    """

    walls: Array
    factor: Array
    radius: float
    corners: Array | None = None
    preimages: Array | None = None

    @property
    def dimension(self) -> int:
        return self.walls.shape[1]

    def pull_inside(self, z: Array) -> Array:
        """Move the rows of `z` that lie outside straight towards 0, onto the boundary."""
        return z / (z @ self.walls.T).max(axis=1, initial=1.0)[:, None]

    def to_chart(self, z: Array) -> Array:
        """Return points of the domain's chart that have these coordinates in the frame."""
        if self.corners is None or self.preimages is None:
            return z
        # Write each point as a convex combination of corners, and combine their preimages alike.
        system = np.vstack([self.corners.T, np.ones(len(self.corners))])
        found = np.empty((len(z), self.preimages.shape[1]))
        for row, point in enumerate(z):
            weights = nnls(system, np.append(point, 1), maxiter=100 * len(self.corners))[0]
            found[row] = weights @ self.preimages / weights.sum()
        return found


class Region:
    """What every computation with one metric on one domain shares.

    A point x becomes a *site* with ``rank + 1`` coordinates, where `rank` is that of the metric
    within the domain. The last is its height above the domain, which matters on a slice.

    Attributes
    ----------
    chart : Frame
        The domain in its own round coordinates.
    frame : Frame
        The smallest description at hand: the chart, or its projection if the rank is low.
    values, basis : ndarray
        The singular values of the metric in the chart, and all its singular vectors as rows.
    neglected : float
        The most that directions too short to tell from rounding can add to a distance.
    """

    def __init__(self, metric: Metric, domain: Domain) -> None:
        self.metric, self.domain = metric, domain
        chart = domain._chart
        self._is_box = isinstance(domain, Box)
        if chart.dimension > (_MAX_BOX if self._is_box else _MAX_POLYTOPE):
            raise InputError(
                f"The domain has {chart.dimension} dimensions, but searching one is limited to "
                f"{_MAX_BOX} for a box and {_MAX_POLYTOPE} for a polytope or a slice. "
                "Hold the least important inputs fixed."
            )
        walls = chart.A / chart.b[:, None]
        # A polytope with k walls lies within about k Dikin radii of its analytic centre.
        radius = float(np.sqrt(chart.dimension) if self._is_box else 2.2 * len(walls))

        left, values, right = np.linalg.svd(metric.factor @ chart.basis)
        rounding = 1e-14 * np.linalg.norm(np.abs(metric.factor) @ np.abs(chart.basis))
        self.rank = int(np.sum(values > rounding))
        self.neglected = radius * float(values[self.rank :].max(initial=0))
        signs = leading_signs(left[:, : self.rank]) if self.rank else np.ones(0)
        right[: self.rank] *= signs[:, None]
        self._axes, self._directions = left[:, : self.rank] * signs, right[: self.rank]
        self.values, self.basis = values[: self.rank], right
        self._stretch = np.vstack([np.diag(values[: self.rank]), np.zeros(self.rank)])
        self.chart = Frame(walls, self._stretch @ self._directions, radius)

    @functools.cached_property
    def frame(self) -> Frame:
        chart = self.chart
        if self.rank == 0:
            centre = np.zeros((1, chart.dimension))
            return Frame(np.zeros((0, 0)), self._stretch, 0, np.zeros((1, 0)), centre)
        cheap = not self._is_box and chart.dimension <= _CHEAP_DIMENSION and self.rank > 1
        if cheap or self.rank > _PROJECTED_RANK or self.rank == chart.dimension:
            return chart
        shadow = project(self._directions, None if self._is_box else chart.walls, chart.radius)
        if shadow is None:
            return chart
        walls, preimages = shadow
        return Frame(walls, self._stretch, chart.radius, preimages @ self._directions.T, preimages)

    def sites(self, points: Array) -> Array:
        """Return the ``(n, rank + 1)`` sites of points, which need not lie in the domain."""
        images = self.metric.embed(points - self.domain._chart.origin)
        within = images @ self._axes
        sites = np.zeros((len(points), self.rank + 1))
        sites[:, :-1] = within
        if self.rank < self.metric.rank:
            sites[:, -1] = np.linalg.norm(images - within @ self._axes.T, axis=1)
        return sites

    def locations(self, frame: Frame, z: Array) -> Array:
        """Return points of the domain with the coordinates `z` in `frame`."""
        points = self.domain._chart.to_points(self.chart.pull_inside(frame.to_chart(z)))
        return self.domain._project(points) if self._is_box else points

    @functools.cached_property
    def axes_and_inputs(self) -> "AxesAndInputs":
        """The coordinates in which branch and bound cuts the domain."""
        return AxesAndInputs(self)

    def ranges(self, directions: Array) -> Array:
        """Return two rows that bound ``directions @ z`` over the chart, from below and above."""
        both = np.vstack([-directions, directions])
        if self._is_box:
            reach = np.abs(both).sum(axis=1)
        else:
            reach = support(self.chart.walls, self.chart.radius, both)[0]
        return reach.reshape(2, -1) * [[-1], [1]]


class AxesAndInputs:
    """Coordinates y along the metric's axes, with ``‖y‖`` the length of the scaled inputs.

    ``forms @ y`` lists the axes of nonzero length and then the inputs. The two rows of `whole`
    hold their ranges over the domain, and those of `box` the ranges of y. `walls` are the domain's
    other limits, `factor` acts as in `Frame`, and ``to_chart @ y`` is the point in the chart.
    """

    def __init__(self, region: Region) -> None:
        basis, walls = region.domain._chart.basis, region.chart.walls
        basis = basis[basis.any(axis=1)]
        inputs = basis / np.linalg.norm(basis, axis=1, keepdims=True)
        ranges = region.ranges(inputs)
        halves = (ranges[1] - ranges[0]) / 2
        orthonormal, stretch = np.linalg.qr(inputs / halves[:, None])
        shrink = np.linalg.inv(stretch)
        factor = region.chart.factor @ shrink
        turn = np.linalg.svd(factor)[2].T
        self.factor, self.to_chart = factor @ turn, shrink @ turn
        self.box = region.ranges(turn.T @ stretch)
        self.forms = np.vstack([np.eye(region.rank, len(turn)), orthonormal @ turn])
        self.whole = np.hstack([self.box[:, : region.rank], ranges / halves])
        # A wall that only limits one input says nothing that the input's range does not.
        slanted = np.abs(walls @ inputs.T).max(axis=1) < (1 - 1e-14) * np.linalg.norm(walls, axis=1)
        self.walls = walls[slanted] @ shrink @ turn
