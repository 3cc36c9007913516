"""Pictures of a fit: its eigenvalues, the inputs in an eigenvector, and shadows of the data."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._basics import InputError, MetricLike, as_count, as_metric, as_points, as_samples, by_name
from .._basics._domains._box import as_names
from .._basics._validation import as_array
from .._estimation import OuterProduct
from .._estimation._spectrum import Spectrum, spectrum_of
from ._axes import axes_or_new, plain_text

_MARKERS = "os^Dv"


def _spectrum(L: MetricLike | OuterProduct) -> Spectrum:
    """Return the slopes and their directions, whatever form ``L`` has."""
    if isinstance(L, OuterProduct):
        return Spectrum(np.sqrt(L.eigenvalues), L.eigenvectors)
    if isinstance(L, Spectrum):
        return L
    shape = as_array(L, "L").shape  # type: ignore[arg-type]
    return Spectrum(*spectrum_of(as_metric(L, shape[-1] if shape else 1).factor))


def eigenvalues(
    L: MetricLike | OuterProduct, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the eigenvalues of ``L`` on a logarithmic scale. A large drop marks an active subspace.

    Parameters
    ----------
    L : Fit, array_like or OuterProduct
        Of a matrix, its singular values are drawn. Of an outer product, the square roots of its
        eigenvalues, which are slopes too. A zero is marked "0" on the lower edge.
    label : str, optional
        A legend entry, for several calls on the same axes.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> ax = lb.plots.eigenvalues(lb.estimate(gradients=[[2, 0], [0, 1]]))
    >>> ax.lines[0].get_ydata().round(6)
    array([2., 1.])
    """
    spectrum, ax = _spectrum(L), axes_or_new(ax)
    numbers, rank = np.arange(1, len(spectrum.eigenvalues) + 1), spectrum.rank
    marker = _MARKERS[len(ax.lines) % len(_MARKERS)]
    (line,) = ax.plot(numbers[:rank], spectrum.eigenvalues[:rank], marker=marker)
    for number in numbers[rank :: 1 + len(numbers) // 25]:
        edge = ax.get_xaxis_transform()
        ax.text(number, 0.02, "0", transform=edge, ha="center", color=line.get_color())
    if rank:
        ax.set_yscale("log")
    ax.set(xlim=(0.5, len(numbers) + 0.5), xlabel="index", ylabel="eigenvalue of $L$")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if label is not None:
        line.set_label(plain_text(label))
        ax.legend()
    return ax


def weights(
    L: MetricLike | OuterProduct,
    index: int = 0,
    *,
    names: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the weight of each input in one eigenvector of ``L``.

    Parameters
    ----------
    L : Fit, array_like or OuterProduct
    index : int
        Which eigenvector, counting from 0 for the most important.
    names : sequence of str, optional
        The inputs' names, such as ``model.box.names``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> ax = lb.plots.weights(lb.estimate(gradients=[3, 4]), names=["length", "load"])
    >>> [round(float(bar.get_height()), 6) for bar in ax.patches]
    [0.6, 0.8]
    """
    vectors = _spectrum(L).eigenvectors
    m = len(vectors)
    index = as_count(index, "index", minimum=0, maximum=m - 1)
    labels = [plain_text(name) for name in as_names(names, m)]
    ax = axes_or_new(ax)
    ax.bar(range(m), vectors[:, index])
    ax.axhline(0, color="0.4", linewidth=0.8)
    shown = range(0, m, 1 + m // 31)
    crowded = len(shown) * max(map(len, labels)) > 36
    ax.set_xticks(shown, [labels[i] for i in shown], rotation=90 if crowded else 0)
    ax.set(ylim=(-1.05, 1.05), xlabel="input", ylabel=f"weight in $u_{{{index + 1}}}$")
    return ax


@by_name
def shadow(
    x: ArrayLike, y: ArrayLike, U: ArrayLike, *, output: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the values against one or two linear combinations of the inputs.

    If the points fall close to a curve, or their colours vary smoothly, the function is nearly a
    ridge function of those combinations.

    Parameters
    ----------
    x : array_like, shape (n, m)
    y : array_like, shape (n,)
    U : array_like, shape (m,), (m, 1) or (m, 2)
        The directions, such as ``fit.subspace(1)``.
    output : str, optional
        The output's name.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> model = lb.models.otl_circuit()
    >>> x = model.domain.sample(100, rng=0)
    >>> fit = lb.estimate(gradients=model.gradient(x))
    >>> lb.plots.shadow(x, model(x), fit.subspace(1), output="voltage").get_ylabel()
    'voltage'
    """
    points, values = as_samples(x, y)
    directions = as_points(as_array(U, "U").T, "U (transposed)", points.shape[1])
    if len(directions) > 2:
        raise InputError(f"U must have one or two columns to be drawn, but has {len(directions)}.")
    first, *second = directions @ points.T
    name = "$f(x)$" if output is None else plain_text(output)
    ax = axes_or_new(ax)
    size = float(np.clip(3000 / len(points), 4, 22))
    if second:
        dots = ax.scatter(first, second[0], s=size, c=values, cmap="viridis")
        ax.figure.colorbar(dots, ax=ax, label=name)
    else:
        ax.scatter(first, values, s=size)
    ax.set(xlabel=r"$u_1^\top x$", ylabel=r"$u_2^\top x$" if second else name)
    return ax
