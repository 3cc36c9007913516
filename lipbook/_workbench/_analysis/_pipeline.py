"""The one way from a table to its outputs, for Python and for every command."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ..._basics import InputError, warn
from ..._uncertainty._bounds import find_contradiction
from .._findings import note, option, reported, texts
from .._runs import Runs, Space, miss, parse_constraints, read_outputs
from .._tables import Source, open_table, select
from .._text import listing, row_listing
from ._diagnosis import diagnosed
from ._output import Output, check_size
from ._relations import with_relations
from ._stored import Stored, options_for, read_stored


def prepare(source: Source | Runs, options: Mapping[str, Any]) -> list[Output]:
    """Read the runs of each output, and name what would mislead a fit."""
    epsilon, smallest = options.get("epsilon") or 0.0, bool(options.get("smallest"))
    if epsilon and options.get("gradients"):
        raise InputError(
            f"{option('epsilon')} and {option('gradients')} cannot be combined: gradients say "
            "nothing of a fit that allows noise. Leave one out."
        )
    results: list[Stored] = []
    with reported() as common:
        if isinstance(source, Runs):
            tables = [replace(source, gradients=None) if epsilon else source]
        else:
            table, chosen = open_table(source, options), {"gradients": ""} if epsilon else {}
            if options.get("fit"):
                results = read_stored(options["fit"], table, smallest)
                chosen = options_for(results, table, sloped=bool(options.get("coverage")))
            tables = read_outputs(table, {**options, **chosen})
        if results:
            tables = [results[0].adopted(runs, table.source) for runs in tables]
        else:
            tables = with_relations([_with_settings(runs, options) for runs in tables])
    if "folds" in options:  # The least matrix will be needed, so do not keep the user waiting.
        check_size(tables[0].gradients, len(tables[0].inputs))

    outputs = []
    for runs, stored in zip_longest(tables, results):
        epsilon = stored.record["stated_epsilon"] if stored else epsilon
        output = Output(runs._noting(common), epsilon, smallest, options.get("folds", 0), stored)
        with reported() as own:
            output.runs = _with_scaled_gradients(output.runs)
            runs = diagnosed(output, guessed=not (options.get("inputs") or stored))
        outputs.append(replace(output, runs=runs._noting(own), warnings=texts(common + own)))
        if stored:
            _check_stored(outputs[-1], stored, table.source)
    return outputs


def stated(space: Space, options: Mapping[str, Any]) -> Space:
    """Add to the records what the user states of the inputs."""
    names, constraint = list(space.inputs), options.get("constraint") or []
    for keyword, fact, words in ("log", "log", "Logarithmic"), ("integer", "whole", "Whole"):
        if chosen := [names[j] for j in sorted(select(options.get(keyword), keyword, names))]:
            note(f"{words} inputs: {listing(chosen)}.")
            space = space.changed(chosen, **{fact: True})
    for text in [constraint] if isinstance(constraint, str) else constraint:
        for each in parse_constraints(str(text), names):
            note(f"Constraint: {each}.")
            space = Space(space.records, [*space.constraints, each])
    space.domain()  # Refuses constraints that leave no point.
    return space


def _with_settings(runs: Runs, options: Mapping[str, Any]) -> Runs:
    """Record what the user states, and warn of runs that say otherwise."""
    if not any(map(options.get, ("log", "integer", "constraint"))):
        return runs
    # Runs that were analyzed before keep nothing of the settings of that time.
    space = Space(runs._space.changed(runs._space.inputs, log=False, whole=False).records)
    space = stated(space, options)
    for each, broken in zip(space.constraints, space.broken(runs.x).T, strict=True):
        if broken.any():
            warn(f"{each} does not hold in {row_listing(runs.rows[broken])}, used all the same.")
    for name, column, whole in zip(runs.inputs, runs.x.T, space.whole, strict=True):
        if whole and (split := np.abs(column - column.round()) > 1e-6).any():
            warn(f"{name} is no whole number in {row_listing(runs.rows[split])}.")
    return runs._in(space)


def _with_scaled_gradients(runs: Runs) -> Runs:
    """A logarithmic input can be normalized in two ways. Let the values tell which was meant."""
    if runs.gradients is None or not runs._normalized or not (space := runs._space).log.any():
        return runs
    z, rates = space.normalize(runs.x), space.rates(runs.x)
    per_logarithm = runs.gradients * runs.box._half_widths / rates
    readings = {"logarithm": per_logarithm, "value": runs.gradients}
    best = min(readings, key=lambda name: miss(z, runs.y, readings[name] * rates))
    note(f"The values show that a logarithmic input's gradient is per normalized {best}.")
    return replace(runs, gradients=readings[best])


def _check_stored(output: Output, stored: Stored, source: str) -> None:
    runs = output.runs
    if found := find_contradiction(stored.metric, output.samples.z, runs.y):
        first, second = runs.rows[list(found.rows)]
        raise InputError(
            f"Rows {first} and {second} of {source} differ by {found.difference:.6g}, but "
            f"{stored.path} allows only {found.allowed:.6g}. Analyze the runs again."
        )
    if output.unseen.inputs:
        warn(output.unseen.describe(runs.inputs, "suggest"))
