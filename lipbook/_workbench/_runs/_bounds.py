"""Find the range of each input: in a box, in a file of bounds, or in a journal."""

from collections.abc import Mapping

import numpy as np

from ..._basics import Array, Box, InputError, warn
from .._findings import note, reported
from .._tables import Table, is_number, is_word, read_table
from .._text import clean_name, listing, matching, row_listing

Ranges = dict[str, tuple[float, float]]

_LOWER = ("lower", "min", "minimum", "low", "lb", "lo", "lower bound", "lower_bound")
_UPPER = ("upper", "max", "maximum", "high", "ub", "hi", "upper bound", "upper_bound")


def find_bounds(table: Table, names: list[str], varies: dict, options: Mapping) -> Ranges:
    """Return the stated ends of the inputs that are numbers. One that `varies` must have some."""
    bounds, journal = options.get("bounds"), table.journal
    needed, listed = [name for name in varies if varies[name]], [*varies]
    recorded = [*map(clean_name, journal.inputs)] if journal and journal.lower else []
    if isinstance(bounds, Box):
        ends, source = np.c_[bounds.lower, bounds.upper], "the box"
        unnamed = bounds.names == Box.cube(len(ends)).names and {*names} != {*bounds.names}
        fitting = [each for each in (names, listed) if unnamed and len(each) == len(ends)]
        listed = fitting[0] if fitting else [*bounds.names]
    elif bounds is not None and needed:
        with reported():
            file = read_table(bounds, {**options, "sheet": None})
        (listed, ends), source = read_bounds(file, listed, needed), file.source
    elif journal and recorded and {*needed} <= {*recorded}:
        listed, ends, source = recorded, np.c_[journal.lower, journal.upper], "the journal"
    else:
        note("Inputs are normalized to [-1, 1] by their observed ranges.")
        return {}
    note(f"Inputs are normalized to [-1, 1] by the bounds in {source}.")
    return ranges_of(varies, listed, ends, source)


def ranges_of(varies: dict, listed: list[str], ends: Array, source: str) -> Ranges:
    """Pick each input's row of `ends`. One that never `varies` may lack it, or have no width."""
    found = {}
    for name, j in locate([*varies], listed, source, {n for n in varies if not varies[n]}).items():
        if ends[j, 0] < ends[j, 1]:
            found[name] = tuple(ends[j].tolist())
        elif varies[name]:
            raise InputError(
                f"In {source}, {name} runs from {ends[j, 0]:g} to {ends[j, 1]:g}. "
                "Each input needs a lower bound below its upper bound."
            )
    return found


def read_bounds(table: Table, names: list[str], needed: list[str]) -> tuple[list[str], Array]:
    """Return the inputs in a file of bounds, and a row of two ends for each.

    If it names none, they are `names`. With those `needed`, it is easier to tell rows from columns.
    """
    columns = range(len(table.names))
    numeric = [j for j in columns if any(map(is_number, table.cells[:, j]))]
    labels = [j for j in columns if j not in numeric and any(map(is_word, table.cells[:, j]))]
    titled = [j for end in (_LOWER, _UPPER) for j in numeric if matching(table.names[j], end)]
    pair, first = titled if len(titled) == 2 else numeric, str(table.cells[0, 0])
    across = all(matching(name, table.names) for name in needed)
    if not needed:
        across = not titled and (not labels or bool(matching(first, _LOWER + _UPPER)))
    if across and len(table.rows) == 2 and table.has_header:
        ends = table.numbers(numeric)[:: -1 if matching(first, _UPPER) else 1]
        return [table.names[j] for j in numeric], ends.T
    if labels and len(pair) == 2:
        return [clean_name(str(cell)) for cell in table.cells[:, labels[0]]], table.numbers(pair)
    if pair and not labels and (len(titled) == 2 or not table.has_header):
        # With no names, the shape must tell rows from columns.
        values = table.numbers(pair)
        layouts = [values] if len(titled) == 2 else [values, values.T]
        if len(fitting := [ends for ends in layouts if ends.shape == (len(names), 2)]) == 1:
            return names, fitting[0]
    raise InputError(
        f"Cannot match the bounds in {table.source} to the inputs {listing(names) or 'by name'}. "
        "Write the header name,lower,upper and one row for each input."
    )


def locate(wanted: list[str], listed: list[str], source: str, optional: set) -> dict[str, int]:
    """Return the place of each `wanted` name among those `listed`."""
    # With inputs T and t, a lone column t must not stand for both.
    exact = {listed.index(name) for name in wanted if name in listed}
    found = {n: [j for j in matching(n, listed) if n in listed or j not in exact] for n in wanted}
    if missing := [name for name in wanted if not found[name] and name not in optional]:
        raise InputError(f"{source} lacks {listing(missing)}. It has {listing(listed)}.")
    if repeated := [name for name in wanted if len(found[name]) > 1 and name not in optional]:
        raise InputError(f"{source} lists {listing(repeated)} more than once.")
    return {name: places[0] for name, places in found.items() if len(places) == 1}


def compare_with_bounds(table: Table, box: Box, x: Array) -> None:
    """Warn of runs and bounds that seem to be in different units."""
    # Runs on a face of the box may have been rounded past it when they were written.
    outside, names = np.abs(box.normalize(x)) > 1 + 1e-4, np.array(box.names)
    if outside.any():
        warn(
            f"Some runs lie outside the bounds of {listing(names[outside.any(axis=0)])}: "
            f"{row_listing(table.rows[outside.any(axis=1)])}. Are both in the same units?"
        )
    if narrow := listing(names[np.ptp(x, axis=0) < 0.002 * (box.upper - box.lower)]):
        warn(f"The runs span under 0.2% of the bounds of {narrow}. Are both in the same units?")
