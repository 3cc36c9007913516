"""Take the matrix, and all that was known of the inputs, from a stored JSON result."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._basics import Box, InputError, Metric, as_metric
from .._runs import Runs, Space
from .._runs._roles import in_slots
from .._tables import Table, select
from .._tables._limits import read_bytes
from .._text import listing, matching, name_key

FORMAT = 2
# An emulator that explains less of the output's variance has found no pattern to follow.
USEFUL = 0.5


class Stored(NamedTuple):
    """What ``suggest`` and ``predict`` need of one output's result."""

    path: str
    output: str
    space: Space
    metric: Metric
    emulated: bool
    doubtful: bool
    epsilon: float  # As the user stated it.
    gradients: dict[str, str]
    normalized: bool

    def adopted(self, runs: Runs, source: str) -> Runs:
        """Return runs that were read by `options_for`, with the stored facts of their inputs."""
        space, known = runs._space, self.space.inputs
        if {*runs.inputs} != known.keys() - self.space.fixed:
            raise InputError(
                f"{self.path} is a fit to {listing(self.space.names)}, but the inputs that vary in "
                f"{source} are {listing(runs.inputs)}. Leave out --fit."
            )
        for name, own in space.having("levels").items():
            if [*map(name_key, own)] != [*map(name_key, words := known[name].levels or own)]:
                raise InputError(
                    f"{name} is {' or '.join(words)} in {self.path}, but {' or '.join(own)} in "
                    f"{source}. Leave out --fit."
                )
        records = (
            each if each.label else replace(known[each.name], held=each.held, levels=each.levels)
            for each in space.records
        )
        return runs._in(Space(records, self.space.constraints))


def read_stored(path: str, table: Table, smallest: bool) -> list[Stored]:
    """Open a result, in UTF-8 or in the UTF-16 that Windows PowerShell redirects to."""
    content = read_bytes(Path(path))
    try:
        record: Any = json.loads(content)
        if (number := record["format"]) in range(1, FORMAT + 1):
            return [
                _stored(path, each, table, smallest) for each in record.get("results") or [record]
            ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is not a result of lipbook analyze --json: {cause}.") from None
    raise InputError(
        f"{path} has format {number!r}, and this release reads formats up to {FORMAT}. "
        "Upgrade lipbook."
    )


def _stored(path: str, record: Any, table: Table, smallest: bool) -> Stored:
    def spell(name: str) -> str:  # The table may spell a name otherwise than it did.
        return next((table.names[j] for j in matching(name, table.names)), name)

    space, emulated = Space.from_json(record, spell), not smallest and bool(record.get("emulated"))
    chosen = record["emulated"] if emulated else record
    return Stored(
        path,
        str(record["output"]),
        space,
        as_metric(chosen["L"], len(space.names), chosen["epsilon"]),
        emulated,
        chosen["held_out"]["explained"] < USEFUL if emulated else record["too_few_runs"],
        float(record.get("stated_epsilon", record["epsilon"])),
        {spell(name): column for name, column in record.get("gradient_columns", {}).items()},
        bool(record.get("normalized_gradients")),
    )


def options_for(results: list[Stored], table: Table, sloped: bool) -> dict[str, Any]:
    """Return the options that read a table as it was read then. Gradients count if `sloped`."""
    space = results[0].space
    order = in_slots(select(space.names, "inputs", table), select([*space.inputs], "inputs", table))
    inputs = [table.names[j] for j in order]
    gradients = [each.gradients.get(name, "") for each in results for name in inputs]
    corners = space.columns(np.array([space.box.lower, space.box.upper]))
    ends = {name: np.sort(corners[name]) for name in space.having("copy")} | space.having("bounds")
    lower, upper = np.transpose([*ends.values()])
    return {
        "output": [each.output for each in results],
        "inputs": inputs,
        "bounds": Box(lower, upper, [*ends]),
        "gradients": gradients if sloped and {*gradients} <= {*table.names} else "",
        "normalized_gradients": results[0].normalized,
    }
