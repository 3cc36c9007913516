"""Give an interval for each output at new points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._basics import Array, InputError, held_back, warn
from ..._uncertainty import bounds
from .._findings import note, option
from .._runs import ROUNDING, Runs, locate
from .._tables import Table
from .._text import listing
from ._output import Output


def predict(outputs: Sequence[Output], at: Array, coverage: float | None) -> dict[str, Any]:
    """Return the points with the ends and the centre of each output's interval."""
    space = outputs[0].runs._space
    shown, z = space.inputs.keys() - space.fixed, space.normalize(at)
    columns = {name: column for name, column in space.written(at).items() if name in shown}
    for output in outputs:
        name, several = output.runs.output, len(outputs) > 1
        if coverage is None:
            if doubt := output.doubt:
                warn(f"{name}: {doubt}" if several else doubt)
            interval = bounds(output.metric, output.samples.z, output.runs.y, z)
            likely = f"{option('coverage', 0.95)} gives likely ones"
            note(f"{output.statement} These are worst cases; {likely}.")
        else:
            emulator = output.emulator
            with held_back():  # Points outside were named as they were read, by their rows.
                interval = emulator.bounds(z, coverage)
            spread = "evenly over the ranges" if emulator._doubt else "as these are"
            share = f"{100 * coverage:g}% of new runs should fall inside, if spread {spread}"
            note(f"Observed on held-out runs, not proven: {share}. The center is the prediction.")
        ends = [f"{name}_{end}" if several else end for end in ("lower", "center", "upper")]
        while columns.keys() & ends:
            ends = [f"{name}_{end}" for end in ends]
        columns |= zip(ends, (interval.lower, interval.center, interval.upper), strict=True)
    return columns


def points_in(table: Table, runs: Runs) -> Array:
    """Return the points to predict at, with a warning for those the runs say little about."""
    space = runs._space
    places, given = _read_columns(table, runs)
    at = space.points(given)
    expected, seen = space.columns(at), space.columns(runs.x)
    # Each is something that holds in every run, and the points at which it does not.
    unknown = {}
    for each in (each for each in space.records if each.name in places):
        name = each.name
        if each.label:
            unknown[f"{name} is {each.held}"] = ~table.holds(places[name], str(each.held))
        elif each.held is not None:
            unknown[f"{name} is {each.held:g}"] = ~np.isclose(given[name], each.held, 1e-9, 0)
        elif each.copy:
            allowed = ROUNDING * np.ptp(seen[name])
            unknown[str(each.copy)] = np.abs(given[name] - expected[name]) > allowed
    in_runs = space.broken(runs.x).mean(axis=0)
    for c, share, broken in zip(space.constraints, in_runs, space.broken(at).T, strict=True):
        if c.equal and not share:
            unknown[str(c)] = broken
        elif broken.any():
            warn(f"{c} does not hold in {table.place(broken)}, where the fit may be untested.")
    for fact, moved in unknown.items():
        if moved.any():
            raise InputError(
                f"{fact} in every run, so nothing is known of a change in that, but it differs "
                f"in {table.place(moved)}."
            )
    if (negative := (at[:, space.log] <= 0).any(axis=1)).any():
        raise InputError(f"A logarithmic input is not positive in {table.place(negative)}.")
    if (split := (at[:, space.whole] % 1).any(axis=1)).any():
        warn(f"An input that must be a whole number is not in {table.place(split)}.")
    if (outside := (np.abs(space.normalize(at)) > 1 + 1e-4).any(axis=1)).any():
        warn(f"Outside the inputs' ranges, where the fit is untested: {table.place(outside)}.")
    return at


def _read_columns(table: Table, runs: Runs) -> tuple[dict[str, int], dict[str, Array]]:
    """Find each input's column, by its name or else in order, and read it."""
    inputs, every = runs._space.inputs, [each.name for each in runs._records]
    fitting = [[*names] for names in (runs.inputs, inputs) if len(names) == len(table.names)]
    if not (table.has_header or fitting or {*table.names} >= {*runs.inputs}):
        raise InputError(
            f"{table.source} has no header and {len(table.names)} columns, but there are "
            f"{len(inputs)} inputs: {listing(inputs)}."
        )
    listed = fitting[0] if fitting and not table.has_header else table.names
    places = locate(every, listed, table.source, optional={*every} - {*runs.inputs})
    read = {name: j for name, j in places.items() if name in inputs}
    levels = {j: pair for name, j in read.items() if (pair := inputs[name].levels)}
    given = dict(zip(read, table.numbers([*read.values()], levels).T, strict=True))
    for name, column in given.items():
        if (gaps := np.isnan(column)).any():
            wanted = " or ".join(inputs[name].levels or ["a finite number"])
            raise InputError(f"{name} must be {wanted}, but is not in {table.place(gaps)}.")
    return places, given
