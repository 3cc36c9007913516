"""What each command does. Results go to standard output, and all else to standard error."""

import contextvars
import io
import os
import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import models
from ..._basics import DataWarning, InputError, SolverError
from .. import _analysis, _analyze
from .._findings import TYPED, Note, note, option, reported, texts
from .._tables import read_table
from .._text import as_cell, clean_name, counted, defuse, listing
from ._arguments import EXAMPLES, parse

Options = dict[str, Any]
_SETTINGS = {"bounds", "log", "integer", "constraint"}
_FOR_A_FIRST_DESIGN = {"command", "n", "seed", "sheet", "encoding", "decimal", *_SETTINGS}
_FOR_A_FIRST_DESIGN |= {"minimize", "maximize"}  # Either begins in the same way.


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in sys.stdout, sys.stderr:
        # Windows would otherwise write redirected output in a code page that lacks some names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options, context = vars(parse(argv)), contextvars.copy_context()
    context.run(TYPED.set, True)
    try:
        protect(options)
        with warnings.catch_warnings(action="always", category=DataWarning):
            warnings.showwarning = lambda message, *_, **__: say(f"lipbook: warning: {message}")
            context.run(globals()[options["command"]], options)
            sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        say("lipbook: error: interrupted")
        return 130
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python's last flush must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, SolverError, OSError) as error:
        problem = str(error)
    except MemoryError:
        problem = "Out of memory. Use fewer runs or fewer columns."
    except Exception as error:
        if os.environ.get("LIPBOOK_DEBUG"):
            raise
        problem = f"Unexpected {type(error).__name__}: {error} (a fault in lipbook; "
        problem += "set LIPBOOK_DEBUG=1 for the details to report)."
    say(f"lipbook: error: {problem}")
    return 1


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
    file, as_json, page = map(options.pop, ("file", "json", "report"))
    given = {key: value for key, value in options.items() if value is not None and key != "command"}
    with reported() as findings:
        analysis = _analyze.analyze(file, **given)
        if page:
            Path(page).write_text(analysis.to_html(), encoding="utf-8", errors="replace")
            say(f"Wrote {page}.")
        # The text has every warning, and one screen need not show them twice.
        if not as_json and destination(sys.stdout) == (destination(sys.stderr) or False):
            findings.clear()
    print(analysis.to_json() if as_json else analysis)


def suggest(options: Options) -> None:
    """Print the runs that best fill the gaps between those already made, or a first design."""
    n, seed = options["n"], options["seed"]
    with reported() as findings:
        if options["file"] is not None:
            columns = _analysis.suggest(_prepared(options), n, seed, options)
        elif options["bounds"] is None:
            raise InputError("Give a FILE of runs, or --bounds for a first design.")
        else:
            _refuse(options, options.keys() - _FOR_A_FIRST_DESIGN, "With no runs, nothing needs")
            columns = _analysis.first_design(n, seed, options)
    _print(columns, findings, options)


def predict(options: Options) -> None:
    """Print the interval of the output, and its centre, at each new point."""
    with reported():
        table = read_table(options["at"], options | {"sheet": options["at_sheet"]})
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
        reason = "--fit already settles"
        _refuse(options, {"output", "inputs", "gradients", "epsilon", *_SETTINGS}, reason)
    outputs = _analysis.prepare(options["file"], options)
    for runs in (each.runs for each in outputs):
        count, inputs = counted(len(runs.y), "run"), listing(runs.inputs, 12)
        for text in f"{count}. Output: {runs.output}. Inputs: {inputs}.", *runs.notes:
            note(text)
    return outputs


def _print(columns: dict[str, Any], findings: list, options: Options) -> None:
    for text in texts(findings, Note):
        say(text)
    write_csv(columns, options["decimal"])


def say(message: str) -> None:
    """Print one line that is no part of the result."""
    print(clean_name(message), file=sys.stderr)


def destination(stream: Any) -> tuple[int, int] | None:
    """Return what identifies the file, the terminal or the pipe behind a stream or a path."""
    try:
        status = os.stat(stream if isinstance(stream, Path) else stream.fileno())
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def write_csv(columns: Mapping[str, Any], decimal: str | None = None) -> None:
    """Print a table in full precision; with semicolons if the decimal mark is a comma."""

    def cell(value: str | float) -> str:
        if not isinstance(value, str):
            return repr(value).replace(".", decimal or ".")
        # Quotes also keep a word that begins with # from reading as a comment.
        return quoted(as_cell(value)) if re.search(r'[,;#"\r\n]', value) else as_cell(value)

    def quoted(text: str) -> str:
        return '"' + defuse(text, "," if decimal == "," else ";").replace('"', '""') + '"'

    delimiter = ";" if decimal == "," else ","
    awkward = any(re.search(r'[,;#"]', name) for name in columns)
    print(delimiter.join(quoted(as_cell(name)) if awkward else as_cell(name) for name in columns))
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        print(delimiter.join(map(cell, row)))


def protect(options: Mapping[str, Any]) -> None:
    """Refuse, before any work, to write over or append to a file that the command reads."""
    page = None if options.get("report") is None else Path(options["report"])
    targets = {destination(sys.stdout), page and destination(page)}
    for path in filter(None, map(options.get, ("file", "bounds", "outputs_from", "fit", "at"))):
        if (file := Path(os.path.expanduser(path))).is_file() and destination(file) in targets:
            raise InputError(f"{path} is an input file. Write the result to another file.")
    if page and (page.suffix.lower() not in (".html", ".htm") or page.is_dir()):
        raise InputError(f"The report must be a file ending in .html, not {page}.")
    if page and not page.parent.is_dir():
        raise InputError(f"Cannot write the report: there is no folder {page.parent}.")
