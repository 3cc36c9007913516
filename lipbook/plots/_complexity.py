"""Pictures of what accuracy costs: covering numbers, optimization and integration."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from .._basics import Domain, InputError, MetricLike, as_domain, as_metric, by_name
from .._basics._validation import Array, as_samples, as_values
from .._search import Optimum
from .._uncertainty import integrate
from .._uncertainty._bounds import check_consistent
from ._axes import axes_or_new, check_type, plain_text

_STYLES = [("-", "o"), ("--", "s"), (":", "^"), ("-.", "D")]


def covering(
    epsilons: ArrayLike, counts: ArrayLike, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot covering numbers against a shrinking radius, on logarithmic axes.

    Parameters
    ----------
    epsilons, counts : array_like, shape (n,)
        Radii, and for each a number of balls from `covering_estimate` or `covering_number`.
    label : str, optional
        A name for the legend. Call again with the same `ax` to compare metrics.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> radii = [0.4, 0.2, 0.1]
    >>> counts = [lb.covering_estimate(1.0, lb.Box.cube(2), radius) for radius in radii]
    >>> lb.plots.covering(radii, counts).get_ylabel()
    'number of balls'
    """
    radii, numbers = _as_curve(epsilons, counts)
    ax = axes_or_new(ax)
    _add_curve(ax, radii, numbers, label, markersize=3)
    ax.set(yscale="log", ylabel="number of balls")
    return _finish_radius_axis(ax)


def covering_rate(epsilons: ArrayLike, counts: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Plot the exponent ``p`` with which covering numbers grow locally like ``epsilon ** -p``.

    Dots are the slopes between neighbouring radii, and the line is their running median over
    seven. The exponent acts as the dimension of the problem at that accuracy.

    Parameters
    ----------
    epsilons, counts : array_like, shape (n,)
        As in `covering`, with at least two radii.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> ax = lb.plots.covering_rate([1, 0.1, 0.01], [1, 100, 10_000])
    >>> ax.lines[0].get_ydata().round(6)
    array([2., 2.])
    """
    radii, numbers = _as_curve(epsilons, counts)
    if len(radii) < 2 or not np.diff(radii).all():
        raise InputError("epsilons must hold at least two radii, all different, to give a rate.")
    rates = -np.diff(np.log(numbers)) / np.diff(np.log(radii))
    between = np.sqrt(radii[1:] * radii[:-1])
    ax = axes_or_new(ax)
    (dots,) = ax.plot(between, rates, "o", fillstyle="none", markersize=3.5)
    ax.plot(between, median_filter(rates, 7, mode="nearest"), color=dots.get_color())
    ax.set_ylabel("growth exponent")
    ax.grid(axis="y", alpha=0.3)
    return _finish_radius_axis(ax)


def optimization_gap(result: Optimum, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the proven gap of `maximize` or `minimize` after each evaluation.

    Parameters
    ----------
    result : Optimum
    label : str, optional
        A name for the legend. Call again with the same `ax` to compare searches.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> hill = lb.Model(lambda x: -x[:, 0] ** 2, lb.Box.cube(1))
    >>> lb.plots.optimization_gap(lb.maximize(2.0, hill, tolerance=0.01)).get_ylabel()
    'proven gap'
    """
    check_type(result, "result", Optimum, "maximize or minimize")
    gaps, ax = result.gaps, axes_or_new(ax)
    _add_curve(ax, np.arange(1, len(gaps) + 1), gaps, label, markevery=slice(-1, None))
    ax.set(xlabel="evaluations", ylabel="proven gap" if result.proven else "judged gap")
    ax.set(yscale="log" if gaps.any() else "linear")
    return ax


@by_name
def optimization_runs(L: MetricLike, result: Optimum, *, ax: Axes | None = None) -> Axes:
    """Show where a search evaluated the model, along the two leading directions of `L`.

    Both axes are scaled by `L`, so that distances on the page are those of the metric. If `L` has
    rank one, the vertical axis is the output. A star marks the best run.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        The Lipschitz matrix of the search.
    result : Optimum
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> hill = lb.Model(lambda x: -x[:, 0] ** 2, lb.Box.cube(1))
    >>> lb.plots.optimization_runs(2.0, lb.maximize(2.0, hill, tolerance=0.01)).get_ylabel()
    'output'
    """
    check_type(result, "result", Optimum, "maximize or minimize")
    metric = as_metric(L, len(result.x))
    if metric.rank == 0:
        raise InputError("L is zero, so it has no direction to plot along.")
    images = metric.embed(np.vstack([result.points, result.x]))
    heights = images[:, 1] if metric.rank > 1 else np.append(result.values, result.value)
    ax = axes_or_new(ax)
    ax.plot(images[:-1, 0], heights[:-1], "o", markersize=3, label="runs")
    ax.plot(images[-1, 0], heights[-1], "*", markersize=13, markeredgecolor="black", label="best")
    ax.set(xlabel=r"$\sigma_1 u_1^\top x$", ylabel="output")
    if metric.rank > 1:
        ax.set(ylabel=r"$\sigma_2 u_2^\top x$", aspect="equal")
    return ax


@by_name
def integral(
    L: MetricLike, x: ArrayLike, y: ArrayLike, domain: Domain, *, ax: Axes | None = None
) -> Axes:
    """Plot the result of `integrate`, with its error bound, as the samples arrive in order.

    Parameters
    ----------
    L, x, y, domain
        As in `integrate`.
    ax : Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.plots.integral(1.0, [0, -0.6, 0.6], [0, 0.2, 0.2], lb.Box.cube(1)).get_xlabel()
    'runs'
    """
    x, y = as_samples(x, y, as_domain(domain).dimension)
    metric = as_metric(L, domain.dimension).used_at(x, domain)
    check_consistent(metric, x, y)
    counts = np.unique(np.geomspace(1, len(x), 10).round().astype(int))
    results = [integrate(metric, x[:n], y[:n], domain) for n in counts]
    values, errors = np.array([(result.value, result.error_bound) for result in results]).T
    ax = axes_or_new(ax)
    ax.errorbar(counts, values, errors, fmt="o", capsize=3, label="value and error bound")
    ax.set(xscale="log", xlabel="runs", ylabel="integral")
    return ax


def _as_curve(epsilons: ArrayLike, counts: ArrayLike) -> tuple[Array, Array]:
    radii = as_values(epsilons, "epsilons")
    numbers = as_values(counts, "counts", len(radii))
    if min(radii.min(), numbers.min()) <= 0:
        raise InputError("epsilons and counts must be above 0, to go on logarithmic axes.")
    order = np.argsort(-radii)
    return radii[order], numbers[order]


def _add_curve(ax: Axes, x: ArrayLike, y: ArrayLike, label: str | None, **style: Any) -> None:
    """Give each curve its own dashes and marker, so that they differ in grey too."""
    line, marker = _STYLES[len(ax.lines) % len(_STYLES)]
    ax.plot(x, y, linestyle=line, marker=marker, label=label and plain_text(label), **style)
    if label is not None:
        ax.legend()


def _finish_radius_axis(ax: Axes) -> Axes:
    ax.set(xscale="log", xlabel=r"radius $\varepsilon$")
    ax.xaxis.set_inverted(True)
    return ax
