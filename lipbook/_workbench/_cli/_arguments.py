"""The commands and their options."""

import argparse
import contextlib
import math
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from ... import __version__

# Each built-in model, and the name of its output.
EXAMPLES = {
    "borehole": "flow",
    "corrugated_roof": "height",
    "golinski": "volume",
    "otl_circuit": "voltage",
    "partial_trace": "trace",
    "piston": "cycle_time",
    "sine_ridge": "y",
    "wing_weight": "weight",
}
_SWITCH = {"action": "store_const", "const": True}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lipbook: error: {message}\nSee '{self.prog} --help'.\n")


def _number(read: Callable[[str], Any], allowed: Callable[[Any], bool], words: str) -> Callable:
    def convert(text: str) -> Any:
        with contextlib.suppress(ValueError):
            if allowed(value := read(text)):
                return value
        raise argparse.ArgumentTypeError(f"must be {words}, not {text!r}")

    return convert


def _whole(least: int, most: int) -> Callable:
    return _number(int, lambda n: least <= n <= most, f"a whole number from {least} to {most:,}")


def _share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


_FOLDS = _number(int, lambda k: 0 <= k <= 1000 and k != 1, "at least 2 and at most 1,000, or 0")
_EPSILON = _number(float, lambda value: 0 <= value < math.inf, "a number from 0 up, such as 0.05")
_COVERAGE = _number(_share, lambda value: 0 < value < 1, "between 0 and 1, such as 0.95")


def _name(text: str) -> str:
    # Under an ASCII locale, Python hands over the bytes of a UTF-8 argument undecoded.
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _model(text: str) -> str:
    return text.lower().replace("-", "_")


def _adder(group: Any) -> Callable[..., None]:
    """Return a function that adds an option, given as in ``--sheet NAME``, with its help."""

    def add(usage: str, text: str, **more: Any) -> None:
        flag, _, value = usage.partition(" ")
        kind = {"metavar": value, "type": str if value.startswith("FILE") else _name}
        group.add_argument(flag, help=text, **(kind if value else _SWITCH) | more)

    return add


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    add = _adder(parser.add_argument_group("columns"))
    add("--output NAME", "the output, or several (default: the last column)", action="append")
    add("--outputs-from FILE", "a second table, which holds the outputs")
    add("--inputs PATTERN", 'names, wildcards or positions: "x*", "a,b" or 1-3 (default: the rest)')
    add("--gradients PATTERN", "the output's derivatives, one for each input, in the file's units")
    add("--no-gradients", "use values alone", dest="gradients", const="")
    add("--normalized-gradients", "the derivatives are per input normalized to [-1, 1]")
    add("--bounds FILE", "a table of name,lower,upper (default: the observed ranges)")
    add("--epsilon E", "a difference in the output that is noise (default: 0)", type=_EPSILON)
    add = _adder(parser.add_argument_group("inputs (each option may be repeated)"))
    add("--log NAMES", "inputs to put on a logarithmic scale", action="append")
    add("--integer NAMES", "inputs that must be whole numbers", action="append")
    add("--constraint TEXT", 'as in "a + 2*b <= 1" or "a+b+c = 1"', action="append")
    add = _adder(parser.add_argument_group("rows"))
    add("--drop-failed", "leave out runs that failed or are pending")
    add("--ignore-status", "use runs that a column marks as failed")
    add("--exclude-rows ROWS", "leave out rows, as in 12,20-22", action="append")
    add("--where NAME=VALUE", "use only the runs with this value; may be repeated", action="append")
    add = _adder(parser.add_argument_group("reading the file"))
    add("--sheet NAME", "the sheet of a workbook")
    add("--encoding NAME", "the code page, if not UTF-8 or UTF-16, as in cp1251")
    add("--decimal MARK", 'the decimal mark, "." or ","', choices=[".", ","])


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the arguments, or exit with help or an error."""
    parser = _Parser(
        prog="lipbook",
        description="Find which inputs of a simulation matter, where to run it next, and what "
        "its output can be, from a table of runs.",
        epilog="Try: lipbook example piston > runs.csv, then lipbook analyze runs.csv",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"lipbook {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str) -> Callable[..., None]:
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        own = commands.add_parser(name, help=purpose, description=sentence, allow_abbrev=False)
        add = _adder(own)
        if name == "example":
            add("name NAME", ", ".join(EXAMPLES), type=_model, choices=EXAMPLES)
        else:
            runs = "the runs: a text table, workbook, file of arrays or journal"
            add("file FILE", runs, nargs="?" if name == "suggest" else None)
            add("--smallest", "use the least matrix that the runs allow, not the emulated one")
            _add_table_options(own)
        if name in ("example", "suggest"):
            add("--seed S", "for other points (default: 0)", type=_whole(0, 2**32 - 1), default=0)
        if name in ("suggest", "predict"):
            add("--fit FILE.json", "reuse a result of analyze --json, not a new fit")
        return add

    add = command("example", "print runs of a built-in model as CSV")
    add("-n N", "runs (default: 200)", type=_whole(1, 50_000), default=200)
    add("--gradients", "add the derivatives")

    add = command("analyze", "report the important directions and inputs, and check the fit")
    add("--json", "print the result as JSON")
    add("--report FILE.html", "also write a page with plots", type=os.path.expanduser)
    add("--folds K", "refits that check the least matrix; 0 skips them (default: 5)", type=_FOLDS)

    add = command("suggest", "print the next runs as CSV or, with --bounds alone, the first ones")
    add("-n N", "how many runs", type=_whole(1, 2000), required=True)
    add("--minimize", "seek the least output, in place of filling the gaps")
    add("--maximize", "seek the greatest output")
    add("--vary NAMES", "also vary these fixed inputs, which need bounds", action="append")

    add = command("predict", "print intervals for the output at new inputs as CSV")
    add("--at FILE", "a table of the new inputs", required=True)
    add("--at-sheet NAME", "the sheet that holds it")
    add("--coverage P", "likely intervals, as with 0.95 (default: worst cases)", type=_COVERAGE)

    arguments = sys.argv[1:] if argv is None else list(argv)
    return parser.parse_args(arguments or ["--help"])
