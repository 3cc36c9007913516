"""The report's figures, drawn without a display."""

import io
import textwrap
from collections.abc import Callable, Iterator
from functools import partial

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import plots
from ..._basics import ignoring
from ..._emulation import spread_over
from ..._uncertainty import Bounds
from ...plots._axes import plain_text
from .._analysis import Output

_MOST_INTERVALS = 300
Drawing = tuple[Callable[..., object], str]


def pictures(output: Output, section: str) -> Iterator[tuple[bytes, str]]:
    """Yield each figure of a section as a PNG image, with the sentence that explains it."""
    for draw, caption in _drawings(output, section):
        # The reader's own settings could ask for TeX, which would run a column's name as code.
        lacking = "Glyph .* missing|Matplotlib currently does not support"
        with ignoring(lacking), matplotlib.style.context("default"):
            figure = Figure(figsize=(5.4, 3.9), layout="constrained")
            draw(ax=figure.add_subplot())
            figure.savefig(image := io.BytesIO(), dpi=160, metadata={"Software": None})
        yield image.getvalue(), caption


def _short(name: str, width: int) -> str:
    return name if len(name) <= width else f"{name[: width - 9]}…{name[-8:]}"


def _drawings(output: Output, section: str) -> Iterator[Drawing]:
    runs, fit, name = output.runs, output.leading, output.runs.output
    label, names = textwrap.fill(_short(name, 80), 40), [_short(n, 24) for n in runs.inputs]
    if len(set(names)) < len(names):
        names = [f"{j}: {each}" for j, each in enumerate(names, start=1)]

    def eigenvalues(ax: Axes) -> None:
        if output.emulates:
            plots.eigenvalues(fit, ax=ax, label="emulated matrix")
        plots.eigenvalues(output.fit, ax=ax, label="least matrix")
        ax.axhline(output.constant, color="0.3", linestyle="--", label="least scalar constant")
        ax.set_xlabel("direction")
        ax.legend()

    def weights(ax: Axes) -> None:
        plots.weights(fit, names=names, ax=ax).set_ylabel("weight in direction 1")

    def shadow(ax: Axes, count: int = 1) -> None:
        plots.shadow(output.samples.z, runs.y, fit.eigenvectors[:, :count], output=label, ax=ax)
        ax.set(xlabel="direction 1", ylabel="direction 2" if count > 1 else ax.get_ylabel())

    def intervals(ax: Axes) -> None:
        held, k = output.held_out[0], spread_over(len(runs.y), _MOST_INTERVALS)
        lower, upper = held.lower[k], held.upper[k]
        plots.intervals(Bounds(lower, upper, (lower + upper) / 2), runs.y[k], ax=ax)
        ax.set(xlabel="held-out runs, in order of their centres", ylabel=plain_text(label))

    if section == "inputs" and output.emulates:
        shares = partial(plots.shares, output.emulator, names=names)
        yield shares, "Each input's share of the sensitivity, with its range."
    if section == "inputs" and output.sobol:
        effects = partial(plots.main_effects, output.sobol, names=names)
        yield effects, f"Main effects: the mean of {name} with one input held, over all the others."
    if section == "predictions":
        predictions = partial(plots.held_out, output.emulator, runs.y, output=_short(name, 30))
        yield predictions, "Each run against its prediction by an emulator that never saw it."
    if section == "directions":
        yield eigenvalues, "The eigenvalues. Directions far below the first matter little."
        yield weights, "Each normalized input in the first direction. Only relative signs count."
        yield shadow, f"The thinner the band, the better the first direction explains {name}."
        if fit.rank > 1:
            yield partial(shadow, count=2), f"The runs along two directions, shaded by {name}."
    if section == "held-out" and output.held_out:
        yield intervals, f"The least matrix's intervals for up to {_MOST_INTERVALS} held-out runs."
