"""Pictures of an emulator: which inputs matter, and how well it predicts."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from .._basics import names_of
from .._basics._domains._box import as_names
from .._basics._validation import as_values
from .._emulation import Emulator, SobolIndices
from ._axes import axes_or_new, check_type, plain_text

_MOST_INPUTS = 15


def shares(
    emulator: Emulator, *, names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the inputs' shares of the sensitivity with their ranges: the 15 largest, in order.

    Parameters
    ----------
    emulator : Emulator
    names : sequence of str, optional
        The inputs' names, if the emulator got none from a DataFrame or a box.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(3)
    >>> ax = lb.plots.shares(lb.emulate(x, x @ [3, 4]), names=["span", "load"])
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['load', 'span']
    """
    check_type(emulator, "emulator", Emulator, "emulate")
    found = emulator.shares
    labels = as_names(names_of(emulator) if names is None else names, len(found))
    order = np.argsort(-found, kind="stable")[:_MOST_INPUTS]
    reach = np.abs(emulator.share_ranges[order].T - found[order])
    ax = axes_or_new(ax)
    ax.barh(range(len(order)), found[order], xerr=reach, alpha=0.6, capsize=3)
    ax.set_yticks(range(len(order)), [plain_text(labels[j]) for j in order])
    ax.set(xlabel="share of the sensitivity", ylabel="input", ylim=(len(order) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def held_out(
    emulator: Emulator, y: ArrayLike, *, output: str = "output", ax: Axes | None = None
) -> Axes:
    """Plot each run against the prediction that was made without it.

    Parameters
    ----------
    emulator : Emulator
    y : array_like, shape (n,)
        The values that it was given.
    output : str
        Their name.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(3)
    >>> y = x @ [3, 4]
    >>> lb.plots.held_out(lb.emulate(x, y), y, output="sag").get_xlabel()
    'sag, predicted without the run'
    """
    check_type(emulator, "emulator", Emulator, "emulate")
    predicted = emulator.held_out
    y, ax = as_values(y, "y", len(predicted)), axes_or_new(ax)
    ax.axline((y.mean(), y.mean()), slope=1, color="0.6", linewidth=1)
    ax.plot(predicted, y, "o", markersize=3.5)
    name = plain_text(output)
    ax.set(xlabel=f"{name}, predicted without the run", ylabel=f"{name}, as run")
    return ax


def main_effects(
    indices: SobolIndices, *, names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the mean output against each input alone: the eight with the largest total indices.

    Parameters
    ----------
    indices : SobolIndices
    names : sequence of str, optional
        The inputs' names, if the emulator got none from a DataFrame or a box.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).sample(20, rng=0)
    >>> ax = lb.plots.main_effects(lb.emulate(x, x @ [3, 4]).sobol(), names=["span", "load"])
    >>> ax.get_legend_handles_labels()[1]
    ['load', 'span']
    """
    check_type(indices, "indices", SobolIndices, "Emulator.sobol")
    effects, ax = indices.main_effects, axes_or_new(ax)
    labels = as_names(names_of(indices) if names is None else names, len(effects))
    levels = (np.arange(effects.shape[1]) + 0.5) / effects.shape[1]
    for j, marker in zip(np.argsort(-indices.total_order), "osD^v<>x", strict=False):
        ax.plot(levels, effects[j], marker=marker, markersize=3.5, label=plain_text(labels[j]))
    ax.set(xlabel="place in the input's range", ylabel="mean output")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
