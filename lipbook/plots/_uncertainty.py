"""Pictures of what a function can be: intervals, their widths, and bands on shadow plots."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from .._basics import Array, Domain, InputError, MetricLike, as_domain, as_samples, by_name
from .._basics._validation import as_values
from .._uncertainty import ShadowBounds, _bounds
from ._axes import axes_or_new, check_type, input_labels, plain_text

_LINE_POINTS, _GRID_POINTS = 1001, 151


@by_name
def bounds(
    L: MetricLike,
    x: ArrayLike,
    y: ArrayLike,
    domain: Domain,
    *,
    epsilon: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the uncertainty interval of a function of one input, with its centre and the samples.

    Parameters
    ----------
    L, x, y, epsilon
        As in `lipbook.bounds`.
    domain : Box or Polytope
        The range of the input.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> ax = lb.plots.bounds(2.0, [0.2, 0.7], [0.0, 0.5], lb.Box([0], [1], names=["load"]))
    >>> ax.get_xlabel()
    'load'
    """
    ((first, last),) = _ranges(domain, 1)
    x, y = as_samples(x, y, 1)
    # The band pinches at the samples, which an even grid would step over.
    at = np.union1d(np.linspace(first, last, _LINE_POINTS), x.clip(first, last))
    found = _bounds.bounds(L, x, y, at[:, None], epsilon=epsilon)
    ax = axes_or_new(ax)
    (line,) = ax.plot(at, found.center, "--", linewidth=1, label="central approximation")
    _band(ax, at, found.lower, found.upper, line.get_color(), "uncertainty interval")
    ax.plot(x[:, 0], y, "o", color="black", markersize=4, zorder=3, label="runs")
    ax.set(xlabel=input_labels(domain)[0], ylabel="$f(x)$")
    return ax


@by_name
def gap(
    L: MetricLike,
    x: ArrayLike,
    y: ArrayLike,
    domain: Domain,
    *,
    levels: ArrayLike | None = None,
    colorbar: bool = True,
    epsilon: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot contours of the width of the uncertainty interval, for a function of two inputs.

    Parameters
    ----------
    L, x, y, epsilon
        As in `lipbook.bounds`.
    domain : Box or Polytope
    levels : array_like, optional
        The widths at which to draw contours. Give two plots the same levels to compare them.
    colorbar : bool, optional
        Whether to draw the scale beside the axes.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> square = lb.Box.cube(2)
    >>> ax = lb.plots.gap([[2, 0], [0, 1]], square.corners(), [0, 1, 1, 2], square)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('$x_1$', '$x_2$')
    """
    ranges = _ranges(domain, 2)
    if domain._chart.dimension < 2:
        raise InputError("domain has no area to draw on. For a slice use lb.plots.intervals.")
    x, y = as_samples(x, y, 2)
    across, up = np.meshgrid(*(np.linspace(*ends, _GRID_POINTS) for ends in ranges))
    at = np.column_stack([across.ravel(), up.ravel()])
    found = _bounds.bounds(L, x, y, at, epsilon=epsilon)
    width = np.ma.masked_where(~domain.contains(at), found.upper - found.lower)
    width = width.reshape(across.shape)
    if levels is None:
        heights = np.array(MaxNLocator(12).tick_values(0, width.filled(0).max() or 1))
    else:
        heights = np.unique(as_values(levels, "levels"))
        if len(heights) < 2:
            raise InputError("levels must list at least two different widths.")
    ax = axes_or_new(ax)
    filled = ax.contourf(across, up, width, levels=heights, cmap="Blues")
    ax.contour(across, up, width, levels=heights, colors="0.25", linewidths=0.3)
    ax.plot(*x.T, "o", color="black", markeredgecolor="white", markersize=5)
    if colorbar:
        ax.figure.colorbar(filled, ax=ax, label="width of the interval")
    first, second = input_labels(domain)
    ax.set(xlabel=first, ylabel=second, xlim=ranges[0], ylim=ranges[1])
    return ax


def intervals(found: _bounds.Bounds, y: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot uncertainty intervals in order of their centres, for any number of inputs.

    Parameters
    ----------
    found : Bounds
        The result of `lipbook.bounds`.
    y : array_like, shape (n,), optional
        The true values at the same points. Those outside their intervals are drawn as crosses:
        each shows that ``L`` is too small.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> found = lb.bounds(1.0, [[0, 0]], [0], [[1, 0], [0, 2]])
    >>> ax = lb.plots.intervals(found, [1.5, 1.5])
    >>> ax.get_legend_handles_labels()[1]
    ['interval', 'inside (1)', 'outside (1)']
    """
    check_type(found, "found", _bounds.Bounds, "bounds")
    order = np.argsort(found.center, kind="stable")
    lower, upper, rank = found.lower[order], found.upper[order], np.arange(1, len(order) + 1)
    values = None if y is None else as_values(y, "y", len(order))[order]
    ax = axes_or_new(ax)
    ax.vlines(rank, lower, upper, color="0.65", label="interval")
    if values is not None:
        rounding = 1e-9 * np.ptp(values) + 1e-14 * np.abs(values)
        outside = (values < lower - rounding) | (values > upper + rounding)
        for rows, marker, name in ((~outside, ".", "inside"), (outside, "x", "outside")):
            ax.plot(rank[rows], values[rows], marker, label=f"{name} ({rows.sum()})")
        ax.legend()
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="points, in order of the interval's centre", ylabel="$f(x)$")
    return ax


def shadow_bounds(band: ShadowBounds, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the band that holds every point of a shadow plot.

    Draw the samples on the same axes with `lipbook.plots.shadow`. Where the band is not exact,
    dotted lines show its inner ends: the exact ends lie between those and the edge.

    Parameters
    ----------
    band : ShadowBounds
        The result of `lipbook.shadow_bounds`.
    label : str, optional
        A legend entry.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> x, y, u = [[0, 0], [0.5, 0.5]], [0, 1], [1, 0]
    >>> band = lb.shadow_bounds([[2, 0], [0, 0.5]], x, y, lb.Box.cube(2), u, slices=9)
    >>> ax = lb.plots.shadow(x, y, u, ax=lb.plots.shadow_bounds(band))
    >>> ax.get_ylabel()
    '$f(x)$'
    """
    check_type(band, "band", ShadowBounds, "shadow_bounds")
    ax, order = axes_or_new(ax), np.argsort(band.alpha)
    alpha, name = band.alpha[order], None if label is None else plain_text(label)
    _band(ax, alpha, band.lower[order], band.upper[order], "C0", name)
    if not band.exact:
        for inner in (band.inner_lower, band.inner_upper):
            ax.plot(alpha, inner[order], ":", color="C0", linewidth=1)
    if label is not None:
        ax.legend()
    ax.set(xlabel=r"$u^\top x$", ylabel="$f(x)$")
    return ax


def _band(
    ax: Axes, at: Array, lower: Array, upper: Array, color: ColorType, label: str | None
) -> None:
    ax.fill_between(at, lower, upper, color=color, alpha=0.2, linewidth=0, label=label)
    for edge in (lower, upper):
        ax.plot(at, edge, color=color, linewidth=0.8, marker="_" if len(at) == 1 else None)


def _ranges(domain: Domain, inputs: int) -> list[tuple[float, float]]:
    if as_domain(domain).dimension != inputs:
        raise InputError(
            f"This plot is for a domain with {inputs} input{'s' * (inputs > 1)}, but this one has "
            f"{domain.dimension}. Use lb.plots.intervals or lb.plots.shadow_bounds."
        )
    return [domain.extent(axis) for axis in np.eye(inputs)]
