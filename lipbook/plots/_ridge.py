"""Pictures of ridge approximations, their error bounds, and fits over a range of epsilon."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._basics import Array, Domain, InputError, as_domain, by_name
from .._basics._validation import as_values
from .._estimation._epsilon_path import EpsilonPath
from .._ridge import RidgeApproximation, RidgeErrorBound
from ._axes import axes_or_new, check_type, plain_text

_TERM_HATCHES = {"misfit": "", "coverage": "///", "truncation": "...", "epsilon": "xxx"}


@by_name
def ridge_profile(
    ridge: RidgeApproximation, domain: Domain | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a ridge and its samples against the reduced coordinates ``Uᵀx``.

    A ridge of dimension 1 is a curve inside the band of `RidgeApproximation.bounds`, which is an
    estimate and not a guarantee. A ridge of dimension 2 is drawn by its contours.

    Parameters
    ----------
    ridge : RidgeApproximation
        Of dimension 1 or 2.
    domain : Box or Polytope, optional
        Sets the range drawn. By default it is that of the samples.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(5)
    >>> ridge = lb.ridge_approximation([[3, 0], [0, 0.3]], x, x[:, 0] ** 2 + 0.1 * x[:, 1])
    >>> lb.plots.ridge_profile(ridge).get_ylabel()
    'output'
    """
    check_type(ridge, "ridge", RidgeApproximation, "ridge_approximation")
    if ridge.U.shape[1] > 2:
        raise InputError(
            f"ridge has dimension {ridge.U.shape[1]}, and only 1 or 2 can be drawn. "
            "Plot ridge(x) against y instead."
        )
    reduced = ridge.x @ ridge.U
    if domain is None:
        ranges = np.column_stack([reduced.min(axis=0), reduced.max(axis=0)])
    else:
        ranges = np.array([as_domain(domain).extent(u) for u in ridge.U.T])
    ranges[ranges[:, 0] == ranges[:, 1]] += [-1, 1]
    ax = axes_or_new(ax)
    draw = _draw_curve if len(ranges) == 1 else _draw_contours
    draw(ax, ridge, reduced, ranges)
    return ax


def _draw_curve(ax: Axes, ridge: RidgeApproximation, reduced: Array, ranges: Array) -> None:
    # The band pinches at the samples, so they join the grid unless there are too many to see.
    t = np.union1d(np.linspace(ranges[0, 0], ranges[0, 1], 600), reduced[:2000, 0])
    band = ridge.bounds(t[:, None] @ ridge.U.T)
    ax.fill_between(t, band.lower, band.upper, color="C0", alpha=0.25, lw=0, label="estimated band")
    ax.plot(t, band.center, color="C1", label="ridge")
    ax.plot(reduced[:, 0], ridge.y, ".", color="k", markersize=3, label="runs")
    ax.set(xlabel=r"$u^\top x$", ylabel="output")


def _draw_contours(ax: Axes, ridge: RidgeApproximation, reduced: Array, ranges: Array) -> None:
    grid = np.stack(np.meshgrid(*(np.linspace(low, high, 120) for low, high in ranges)), axis=-1)
    heights = ridge(grid.reshape(-1, 2) @ ridge.U.T).reshape(grid.shape[:2])
    filled = ax.contourf(grid[..., 0], grid[..., 1], heights, levels=12)
    ax.plot(*reduced.T, "o", color="w", markeredgecolor="k", markersize=4, label="runs")
    ax.figure.colorbar(filled, ax=ax, label="output")
    ax.set(xlabel=r"$u_1^\top x$", ylabel=r"$u_2^\top x$")


def ridge_error_terms(
    bounds: RidgeErrorBound | Sequence[RidgeErrorBound],
    *,
    labels: Sequence[object] | None = None,
    errors: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw error bounds as stacked bars, with one layer for each term.

    Parameters
    ----------
    bounds : RidgeErrorBound or sequence of them
        One bar for each.
    labels : sequence, optional
        What to write under each bar. By default 1, 2, and so on.
    errors : array_like, optional
        The largest error observed for each ridge, marked on its bar.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(5)
    >>> y = x[:, 0] + 0.1 * x[:, 1]
    >>> ridges = [lb.ridge_approximation([[2, 0], [0, 0.2]], x, y, n) for n in (1, 2)]
    >>> ax = lb.plots.ridge_error_terms([r.error_bound(lb.Box.cube(2)) for r in ridges])
    >>> ax.get_legend_handles_labels()[1]
    ['misfit', 'coverage', 'truncation']
    """
    bounds = list(bounds) if isinstance(bounds, Iterable) else [bounds]
    for bound in bounds:
        check_type(bound, "Each of bounds", RidgeErrorBound, "ridge_approximation(...).error_bound")
    if not bounds:
        raise InputError("bounds is empty. Pass at least one error bound.")
    positions = np.arange(1, len(bounds) + 1)
    names = [plain_text(label) for label in (positions if labels is None else labels)]
    if len(names) != len(bounds):
        raise InputError(f"labels must have {len(bounds)} entries, but has {len(names)}.")
    observed = None if errors is None else as_values(errors, "errors", len(bounds))

    ax = axes_or_new(ax)
    bottom = np.zeros(len(bounds))
    for index, (term, hatch) in enumerate(_TERM_HATCHES.items()):
        heights = np.array([getattr(bound, term) for bound in bounds])
        if term != "epsilon" or heights.any():
            face = to_rgba(f"C{index}", 0.45)
            ax.bar(positions, heights, 0.65, bottom, fc=face, ec="0.3", hatch=hatch, label=term)
        bottom += heights
    if observed is not None:
        ax.plot(positions, observed, "D", color="k", mec="w", ms=8, label="largest error seen")
    ax.set_xticks(positions, names)
    ax.set(xlabel="ridge", ylabel="error", ylim=(0, 1.05 * bottom.max() or 1))
    ax.legend()
    return ax


def epsilon_rank(path: EpsilonPath, *, ax: Axes | None = None) -> Axes:
    """Draw the numerical rank of the ε-Lipschitz matrix against epsilon.

    Parameters
    ----------
    path : EpsilonPath
        From `epsilon_path`, which states the rule for the rank.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(4)
    >>> lb.plots.epsilon_rank(lb.epsilon_path(x, x[:, 0] + x[:, 1] ** 2)).get_ylabel()
    'numerical rank'
    """
    check_type(path, "path", EpsilonPath, "epsilon_path")
    ax = axes_or_new(ax)
    order = np.argsort(path.epsilons)
    ax.plot(path.epsilons[order], path.ranks[order], "o-", drawstyle="steps-mid", markersize=3)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel=r"$\varepsilon$", ylabel="numerical rank", ylim=(-0.3, path.ranks.max() + 0.5))
    return ax


def epsilon_eigenvalues(path: EpsilonPath, *, ax: Axes | None = None) -> Axes:
    """Draw the Frobenius norm and the eigenvalues of the ε-Lipschitz matrix against epsilon.

    Parameters
    ----------
    path : EpsilonPath
        From `epsilon_path`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(4)
    >>> ax = lb.plots.epsilon_eigenvalues(lb.epsilon_path(x, x[:, 0] + x[:, 1] ** 2))
    >>> ax.get_legend_handles_labels()[1]
    ['Frobenius norm', 'eigenvalues']
    """
    check_type(path, "path", EpsilonPath, "epsilon_path")
    ax = axes_or_new(ax)
    order = np.argsort(path.epsilons)
    epsilons = path.epsilons[order]
    ax.plot(epsilons, path.norms[order], "o-", color="C0", markersize=3, label="Frobenius norm")
    lines = ax.plot(epsilons, path.eigenvalues[order], "--", color="C1", linewidth=1)
    lines[0].set_label("eigenvalues")
    ax.set(xlabel=r"$\varepsilon$", ylabel=r"size of $L_\varepsilon$")
    ax.legend()
    return ax
