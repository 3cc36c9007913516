"""Take the matrix, and all that was known of the inputs, from a stored JSON result."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._basics import Box, InputError, Metric, as_metric
from .._runs import Runs, Space, in_slots
from .._tables import Table, read_bytes, select
from .._text import listing, matching, name_key

FORMAT = 2
# An emulator that explains less of the output's variance has found no pattern to follow.
USEFUL = 0.5


class Stored(NamedTuple):
    """What ``suggest`` and ``predict`` need of one output's result."""

    path: str
    record: dict[str, Any]
    space: Space
    metric: Metric
    emulated: bool
    doubtful: bool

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
        now = {n: replace(known[n], held=i.held, levels=i.levels) for n, i in space.inputs.items()}
        return runs._in(Space([now.get(i.name, i) for i in space.records], self.space.constraints))


def read_stored(path: str, table: Table, smallest: bool) -> list[Stored]:
    """Open a result, in UTF-8 or in the UTF-16 that Windows PowerShell redirects to."""
    content = read_bytes(Path(path))
    try:
        record: Any = json.loads(content)
        if (number := record["format"]) in range(1, FORMAT + 1):
            results = record.get("results") or [record]
            return [_stored(path, each, table, smallest) for each in results]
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
    metric = as_metric(chosen["L"], len(space.names), chosen["epsilon"])
    doubtful = chosen["held_out"]["explained"] < USEFUL if emulated else record["too_few_runs"]
    # Older results lack the first key.
    record = {"stated_epsilon": float(record["epsilon"]), "output": str(record["output"])} | record
    return Stored(path, record, space, metric, emulated, doubtful)


def options_for(results: list[Stored], table: Table, sloped: bool) -> dict[str, Any]:
    """Return the options that read a table as it was read then. Gradients count if `sloped`."""
    space = results[0].space
    order = in_slots(select(space.names, "inputs", table), select([*space.inputs], "inputs", table))
    inputs = [table.names[j] for j in order]
    columns = [each.record.get("gradient_columns", {}) for each in results]
    gradients = [each.get(name, "") for each in columns for name in inputs]
    corners = space.columns(np.array([space.box.lower, space.box.upper]))
    ends = {name: np.sort(corners[name]) for name in space.having("copy")} | space.having("bounds")
    lower, upper = np.transpose([*ends.values()])
    return {
        "output": [each.record["output"] for each in results],
        "inputs": inputs,
        "bounds": Box(lower, upper, [*ends]),
        "gradients": gradients if sloped and {*gradients} <= {*table.names} else "",
        "normalized_gradients": results[0].record.get("normalized_gradients"),
    }
