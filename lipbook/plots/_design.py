"""A design with two inputs: its balls, its Voronoi cells and its worst point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from numpy.typing import ArrayLike

from .._basics import Array, Domain, InputError, as_count, as_domain, as_points, as_scalar, by_name
from .._basics._metric import MetricLike, as_metric
from .._design import Design, dispersion
from .._geometry import Region, voronoi
from ._axes import axes_or_new, input_labels

_MAX_POINTS = 10_000


@by_name
def design(
    L: MetricLike,
    points: Design | ArrayLike,
    domain: Domain,
    *,
    existing: ArrayLike | None = None,
    radius: float | None = None,
    balls: bool = True,
    cells: bool = True,
    worst: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a design with two inputs, and how it covers the domain in the metric of `L`.

    Parameters
    ----------
    L : fit, array_like of shape (k, 2), or float
        The metric. Its balls are ellipses, or strips if it has rank one.
    points : Design or array_like of shape (n, 2)
        Drawn as dots. There may be up to 10,000, with the existing runs.
    domain : Box or Polytope
    existing : array_like, shape (e, 2), optional
        Runs already made, drawn as open squares. They have balls and cells too.
    radius : float, optional
        That of the balls. The default is the dispersion, at which they just cover the domain.
    balls, cells, worst : bool, optional
        Whether to draw the balls, the Voronoi cells, and a star at a farthest point.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> L, square = [[1, 0], [-1, 4]], lb.Box.cube(2)
    >>> ax = lb.plots.design(L, lb.coffeehouse_design(L, square, 6, rng=0), square)
    >>> ax.get_legend_handles_labels()[1]
    ['design', 'worst point']
    """
    domain = as_domain(domain)
    if domain.dimension != 2:
        raise InputError(
            f"A design can be drawn for 2 inputs, but the domain has {domain.dimension}. "
            "Use plots.shadow to see points along one or two directions."
        )
    metric = as_metric(L, 2).used_at(domain)
    new = as_points(points.points if isinstance(points, Design) else points, "points", 2)
    old = as_points([] if existing is None else existing, "existing", 2, allow_empty=True)
    runs = np.vstack([new, old])
    as_count(len(runs), "The number of points to draw", maximum=_MAX_POINTS)
    found = dispersion(metric, runs, domain)
    radius = found.upper if radius is None else as_scalar(radius, "radius")

    region = Region(metric, domain)
    (outline,) = _cells(region, domain.center[None])
    shown = np.vstack([outline, runs])
    low, high = shown.min(axis=0), shown.max(axis=0)
    widths = np.where(high > low, high - low, (high - low).max() or 1.0)

    ax = axes_or_new(ax)
    if balls:
        ball = _ball(metric.factor, radius, widths)
        face, edge = to_rgba("C0", 0.12), to_rgba("C0", 0.6)
        shapes = list(runs[:, None] + ball)
        ax.add_collection(PolyCollection(shapes, fc=face, ec=edge, lw=0.7, label="_balls"))
    if cells:
        shapes = _cells(region, runs)
        ax.add_collection(PolyCollection(shapes, fc="none", ec="0.3", lw=0.7, label="_cells"))
    ax.fill(*outline.T, facecolor="none", edgecolor="black", linewidth=1.3)
    if len(old):
        ax.plot(*old.T, "s", color="black", markerfacecolor="white", markersize=5, label="existing")
    ax.plot(*new.T, "o", color="black", markersize=4, label="design")
    if worst:
        ax.plot(*found.witness, "*", color="C1", mec="black", mew=0.6, ms=13, label="worst point")

    limits = np.column_stack([low - 0.12 * widths, high + 0.12 * widths])
    labels = input_labels(domain)
    ax.set(xlim=limits[0], ylim=limits[1], xlabel=labels[0], ylabel=labels[1])
    if widths.max() <= 4 * widths.min():
        ax.set_aspect("equal")
    ax.grid(False)
    return ax


def _ball(factor: Array, radius: float, widths: Array) -> Array:
    """Return the outline of a ball, cut short where it would reach far beyond the picture."""
    _, values, directions = np.linalg.svd(np.vstack([factor * widths, np.zeros((2, 2))]))
    semiaxes = radius / np.maximum(values, radius / 1000 or 1.0)
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * semiaxes @ directions * widths


def _cells(region: Region, points: Array) -> list[Array]:
    """Return the corners, in order, of the part of the domain nearest to each point, if any is."""
    found = voronoi(region, points, region.chart)
    corners, chart = found.locations(), region.domain._chart
    z = chart.to_coordinates(corners) @ np.eye(chart.dimension, 2)
    cells = [(rows, z[rows] - z[rows].mean(axis=0)) for rows in found.cells() if len(rows)]
    return [corners[rows[np.argsort(np.arctan2(*spokes.T))]] for rows, spokes in cells]
