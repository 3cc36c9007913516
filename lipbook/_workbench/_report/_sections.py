"""Put an analysis into plain words and tables, once, for both the terminal and the page."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._basics import Array
from .._analysis import Output, shared, shares, unit_matrices
from .._text import counted, listing, range_ends, row_listing

COVERAGE = 0.95
MANUAL = 'The manual explains every figure: see "The command line" in the lipbook book.'
# The directions, or inputs, that count as important make up this share of the trace.
_MOST = 0.9
_DIRECTIONS_SHOWN = 6
Column = tuple[str, Sequence[str]]


class Section(NamedTuple):
    """Paragraphs, then a table whose first row is its header. `key` ties figures to it."""

    key: str
    title: str
    paragraphs: list[str]
    table: Sequence[Sequence[str]] = ()


def sections(outputs: Sequence[Output]) -> list[tuple[Output | None, Section]]:
    """Return each section with the output that it is about. What outputs share comes first."""
    found: list[tuple[Output | None, Section]] = []
    if several := len(outputs) > 1:
        found += [(None, section) for section in _shared(outputs)]
    for output in outputs:
        # What holds for an earlier output too has been said.
        said = {text for _, section in found for text in section.paragraphs}
        ranked = [_inputs, *([_predictions] if output.emulates else []), _directions, _least]
        for part in _summary, *(ranked if output.leading.rank else []), _columns:
            section = part(output)
            title = f"{output.runs.output}: {section.title}" if several else section.title
            new = [text for text in section.paragraphs if text not in said]
            found.append((output, section._replace(title=title, paragraphs=new)))
    return found


def _leading(sizes: Array) -> tuple[np.ndarray, str]:
    """Return the positions of the fewest sizes that make up most of the whole, and their share."""
    order = np.argsort(-sizes, kind="stable")
    total = np.cumsum(shares(sizes)[order])
    count = min(int(np.searchsorted(total, _MOST)) + 1, len(sizes))
    return order[:count], _percent(total[count - 1])


def _percent(fraction: float) -> str:
    # Only everything is 100%.
    return "over 99%" if 0.995 <= fraction < 1 - 1e-12 else f"{fraction:.0%}"


def _size(length: float, output: Output) -> str:
    part = 100 * length / np.ptp(output.runs.y)
    return f"{length:.3g} ({part:.0f}% of the output's range)" if part >= 1 else f"{length:.3g}"


def _table(columns: Sequence[Column], order: Sequence[int]) -> list[list[str]]:
    return [[title for title, _ in columns], *([cells[j] for _, cells in columns] for j in order)]


def _cells(values: np.ndarray, form: str) -> list[str]:
    return [format(value, form) for value in values]


def _by_share(parts: Array) -> list[int]:
    return np.argsort(-parts.round(9), kind="stable").tolist()


def _summary(output: Output) -> Section:
    runs, fit, cautions = output.runs, output.leading, output.cautions
    if fit.rank == 0:
        change = "changes by no more than epsilon" if np.ptp(runs.y) else "is constant"
        answer = f"{runs.output} {change} in these runs, so no input matters: L = 0."
        return Section("summary", "Summary", [answer, *cautions])
    directions, share = _leading(fit.eigenvalues)
    inputs, input_share = _leading(np.linalg.norm(fit.L, axis=0))
    names = ", ".join(runs.inputs[j] for j in inputs[:6])
    names += f" and {len(inputs) - 6} more" if len(inputs) > 6 else ""
    answer = (
        f"{input_share.capitalize()} of the sensitivity of {runs.output} comes from {names}, and "
        f"{share} lies in {counted(len(directions), 'direction')} out of {len(runs.inputs)}."
    )
    step = "use predict for the output at new inputs, or suggest for more runs"
    if runs._causes:
        step = "settle the first caution below, which may change this answer"
    elif output.doubt or output.unseen.inputs:
        step = "make the runs that suggest gives, before you rely on this answer"
    return Section("summary", "Summary", [answer, f"Next: {step}.", *cautions, output.statement])


def _inputs(output: Output) -> Section:
    runs, slopes = output.runs, np.linalg.norm(output.leading.L, axis=0)
    changes, box = 2 * np.where(slopes > 1e-10 * slopes.max(), slopes, 0.0), runs.box
    widths, log = box.upper - box.lower, runs._space.log
    widths[log] = np.log10(box.upper[log] / box.lower[log])
    lows, highs = zip(*map(range_ends, box.lower, box.upper), strict=True)
    columns: list[Column] = [("input", runs.inputs), ("from", lows), ("to", highs)]
    columns.append(("share", _cells(parts := shares(changes), ".1%")))
    if output.emulates:
        columns.append(("range", [f"{a:.1%} to {b:.1%}" for a, b in output.emulator.share_ranges]))
    if indices := output.sobol:
        columns.append(("variance", _cells(indices.first_order, ".1%")))
        columns.append(("in all", _cells(indices.total_order, ".1%")))
    columns.append(("largest change", _cells(changes, ".3g")))
    columns.append(("steepest slope", _cells(changes / widths, ".3g")))
    text = "The share is of the worst case, and the largest change is a ceiling."
    if indices:
        reach = np.ptp([indices.first_order_ranges, indices.total_order_ranges], axis=2).max() / 2
        text += " The shares of the variance are Sobol' indices, alone and in all with the"
        text += f" interactions, for uniform inputs. They may be off by {max(reach, 0.001):.1%}."
    elif output.emulates and output.emulator._tied:
        text += " There are no shares of the variance, as the inputs do not vary freely."
    text += " A logarithmic input's slope is per factor of ten." if log.any() else ""
    return Section("inputs", "Important inputs", [text], _table(columns, _by_share(parts)))


def _predictions(output: Output) -> Section:
    emulator, runs = output.emulator, output.runs
    count, share = int(np.sum(emulator._folds >= 0)), np.clip(emulator._explained(runs.y), 0, 0.999)
    where = "at random points, judging by the plan" if emulator._doubt else "on held-out runs"
    error, part = _size(emulator.error, output), f"{_percent(share)} of the variance"
    lines = [f"The emulator explains {part} {where}. Its root mean square error is {error}."]
    if not emulator._doubt and (likely := emulator._checked(COVERAGE)):
        held, width = _percent(likely[0] / count), _size(likely[1], output)
        lines.append(f"Its {COVERAGE:.0%} intervals held {held}, with a median width of {width}.")
    if noise := emulator.noise:
        lines.append(f"Noise, or unresolved detail, has a standard deviation of {noise:.3g}.")
    if emulator.suspects:
        rows = row_listing(runs.rows[list(emulator.suspects)])
        lines.append(f"This and the shares ignore {rows}. Epsilon and the intervals do not.")
    return Section("predictions", "Held-out predictions", lines)


def _directions(output: Output) -> Section:
    fit = output.leading
    columns = [("direction", _cells(np.arange(fit.rank) + 1, "d"))]
    columns.append(("eigenvalue", _cells(fit.eigenvalues, ".3g")))
    columns.append(("share", _cells(shares(fit.eigenvalues), ".1%")))
    if output.emulates:
        columns.append(("angle", _cells(output.emulator.angles, ".0f")))
    columns.append(_weights(fit.eigenvectors, output.runs.inputs))
    shown = range(min(fit.rank, _DIRECTIONS_SHOWN))
    return Section("directions", "Important directions", [], _table(columns, shown))


def _weights(directions: Array, names: Sequence[str]) -> tuple[str, list[str]]:
    cells = []
    for weights in directions.T[:_DIRECTIONS_SHOWN]:
        order = np.argsort(-np.abs(weights).round(6), kind="stable")
        large = [j for j in order if abs(weights[j]) >= 0.05] or [order[0]]
        terms = "  ".join(f"{weights[j]:+.2f} {names[j]}" for j in large[:4])
        cells.append(f"{terms}  ..." if large[4:] else terms)
    return "largest weights", cells


def _least(output: Output) -> Section:
    fit, name = output.fit, output.runs.output
    least = np.linalg.norm(fit.L) / (1 + fit.gap) ** 0.5
    # A matrix may be the smaller for a larger epsilon, so each size comes with its own.
    text = (
        f"With epsilon = {fit.epsilon:.3g}, every Lipschitz matrix of {name} has a size (its "
        f"Frobenius norm) of at least {least:.3g}, and every scalar constant is at least "
        f"{output.constant:.3g}. The least matrix has rank {fit.rank}."
    )
    if output.emulates:
        size, epsilon = np.linalg.norm(output.leading.L), output.leading.epsilon
        text += f" The emulated one has size {size:.3g}, with epsilon = {epsilon:.3g}."
    elif output.gain:
        text += f" The constant's intervals are {output.gain:.3g} times as wide."
    table = [["on held-out runs", "inside", "coverage", "worst miss", "median width"]]
    for label, check in zip(("least matrix", "scalar constant"), output.held_out, strict=False):
        held = check.summary()
        row = [label, f"{held['inside']:,} of {len(check.miss):,}", _percent(held["coverage"])]
        table.append([*row, f"{held['worst_miss']:.3g}", _size(held["median_width"], output)])
    return Section("held-out", "What the data prove", [text], table if output.held_out else ())


def _columns(output: Output) -> Section:
    runs, (low, high) = output.runs, range_ends(output.runs.y.min(), output.runs.y.max())
    lines = [f"Output: {runs.output}, from {low} to {high} in {counted(len(runs.y), 'run')}."]
    lines += [f"Inputs: {listing(runs.inputs, 12)}.", *runs.notes]
    return Section("columns", "Columns used", lines)


def _shared(outputs: Sequence[Output]) -> list[Section]:
    """Return the sections on what several outputs have in common."""
    (sizes, vectors, together), names = shared(outputs), outputs[0].runs.inputs
    titles, (directions, share) = [each.runs.output for each in outputs], _leading(sizes)

    def columns(parts: Array, axes: Array) -> list[Column]:
        every = [parts, *np.sum((unit_matrices(outputs) @ axes) ** 2, axis=1)]
        return [(title, _cells(v, ".1%")) for title, v in zip(["all", *titles], every, strict=True)]

    text = (
        f"{share.capitalize()} of the sensitivity of {listing(titles)} lies in "
        f"{counted(len(directions), 'direction')} out of {len(sizes)}. Each output counts alike."
    )
    lines = [text if sizes.any() else "No output changes in these runs."]
    lines += dict.fromkeys(cause for each in outputs for cause in each.runs._causes)
    numbers = "direction", _cells(np.arange(len(sizes)) + 1, "d")
    shown = int(np.sum(sizes[:_DIRECTIONS_SHOWN] > 1e-6))
    along = [numbers, *columns(shares(sizes), vectors), _weights(vectors, names)]
    inputs = _table([("input", names), *columns(together, np.eye(len(names)))], _by_share(together))
    first = Section("shared", "Shared directions", lines, _table(along, range(shown)))
    return [first, Section("shared-inputs", "Inputs of all outputs", [], inputs)]
