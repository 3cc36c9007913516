"""What each command does."""

import sys
from typing import Any

import numpy as np

from ... import models
from ..._basics import InputError
from .. import _analysis, _analyze
from .._analysis._relations import note_empty_corner
from .._findings import Note, note, option, reported, texts
from .._tables import read_table
from .._text import counted, listing
from ._arguments import EXAMPLES
from ._console import destination, protect, say, write_csv

Options = dict[str, Any]
_OF_THE_BOUNDS = {"command", "n", "seed", "bounds", "sheet", "encoding", "decimal"}
_SETTINGS = {"log", "integer", "constraint"}


def example(options: Options) -> None:
    """Print random runs of a built-in model, in its physical units."""
    model, output = getattr(models, options["name"])(), EXAMPLES[options["name"]]
    box, z = model.box, model.domain.sample(options["n"], rng=options["seed"])
    names, columns = list(box.names), [box.denormalize(z)]
    if options["gradients"]:
        names += [f"d{output}/d{name}" for name in box.names]
        columns.append(model.gradient(z) * 2 / (box.upper - box.lower))
    write_csv(dict(zip([*names, output], np.column_stack([*columns, model(z)]).T, strict=True)))


def analyze(options: Options) -> None:
    """Print what the runs say, and write the report."""
    protect(options)
    file, as_json, page = map(options.pop, ("file", "json", "report"))
    given = {key: value for key, value in options.items() if value is not None and key != "command"}
    with reported() as findings:
        analysis = _analyze.analyze(file, **given)
        if page:
            page.write_text(analysis.to_html(), encoding="utf-8", errors="replace")
            say(f"Wrote {page}.")
        # The text has every warning, and one screen need not show them twice.
        if not as_json and destination(sys.stdout) == (destination(sys.stderr) or False):
            findings.clear()
    print(analysis.to_json() if as_json else analysis)


def suggest(options: Options) -> None:
    """Print the runs that best fill the gaps between those already made, or a first design."""
    protect(options)
    n, seed = options["n"], options["seed"]
    with reported() as findings:
        if options["file"] is not None:
            outputs = _prepared(options)
            note_empty_corner(outputs[0].runs)
            columns = _analysis.suggest(outputs, n, options["vary"], seed)
        elif options["bounds"] is None:
            raise InputError("Give a FILE of runs, or --bounds for a first design.")
        else:
            _refuse(
                options,
                options.keys() - _OF_THE_BOUNDS - _SETTINGS,
                "With no runs, there is no use for",
            )
            columns = _analysis.first_design(n, seed, options)
    _print(columns, findings, options)


def predict(options: Options) -> None:
    """Print the interval of the output, and its centre, at each new point."""
    protect(options)
    with reported():
        table = read_table(*(options[key] for key in ("at", "at_sheet", "encoding", "decimal")))
    with reported() as findings:
        outputs = _prepared(options)
        at = _analysis.points_in(table, outputs[0].runs)
        columns = _analysis.predict(outputs, at, options["coverage"])
    _print(columns, findings, options)


def _refuse(options: Options, keys: set[str], reason: str) -> None:
    if given := [option(key) for key in sorted(keys) if options[key] is not None]:
        raise InputError(f"{reason} {listing(given)}. Leave one or the other out.")


def _prepared(options: Options) -> list[_analysis.Output]:
    if options["fit"] is not None:
        settled = {"output", "inputs", "gradients", "bounds", "epsilon", *_SETTINGS}
        _refuse(options, settled, "--fit already settles")
    outputs = _analysis.prepare(options["file"], options)
    for runs in (each.runs for each in outputs):
        inputs = listing(runs.inputs, 12)
        for text in (
            f"{counted(len(runs.y), 'run')}. Output: {runs.output}. Inputs: {inputs}.",
            *runs.notes,
        ):
            note(text)
    return outputs


def _print(columns: dict[str, Any], findings: list, options: Options) -> None:
    for text in texts(findings, Note):
        say(text)
    write_csv(columns, options["decimal"])
