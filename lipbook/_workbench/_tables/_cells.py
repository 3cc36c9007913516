"""What a cell means: a number, as spreadsheets, Fortran and people write one, or a failure."""

import contextlib
import math
import re
import sys
import unicodedata
from collections.abc import Callable

import numpy as np

from ..._basics import Array, InputError, warn
from .._findings import option

Cell = str | float
# Says where a cell stands, given its row and its column in an array.
Place = Callable[[int, int], str]
# Stands for a workbook's formula that was saved without its result.
UNSAVED = "#UNSAVED!"

_FINISHED = re.compile(
    r"ok(ay)?|success(ful(ly)?)?|succeeded|completed?|finished|done|converged|pass(ed)?|solved"
    r"|terminated|valid|optimal|no errors?"
)
_FAILED = re.compile(
    r"((run|job|sim\w*|solver?|node|mesh\w*) )?(fail(ed|ure)?|crashed|diverged|aborted"
    r"|abandoned|errored|cancell?ed|killed|pruned)"
    r"|(not?|non|un|did not|didn t|failed to) ?(converge\w*|finish\w*|complete\w*|success\w*)"
    r"|timed out|out of memory|incomplete|not ok|nok"
)
# These could as well be load cases or states of a machine, so their company must speak too.
_PERHAPS_FAILED = re.compile(
    r"(fail|error|crash|diverge|time ?out|abort)\w*|running|pending|waiting|queued|scheduled"
    r"|submitted|staged|candidate|paused|(early )?stopped|stale|invalid|interrupted|max iter\w*"
    r"|not (run|started|solved)|in progress"
)
_SUSPECT = re.compile(
    rf"(?!(no|not|never) fail)({_FAILED.pattern}|{_PERHAPS_FAILED.pattern}|\w+ fail\w*)\b"
)
_GOOD_NAME = re.compile(
    r"converge(d|nce)|success(ful)?|succeeded|ok|valid|finished|completed?|solved|done"
)
_BAD_NAME = re.compile(r"fail(ed|ure)?|error(ed)?|crash(ed)?|diverged|aborted|timed out|invalid")
_NAME_FILLER = re.compile(r"\b(is|has|was|did|flag|run|job|case|trial|sim\w*|solver?|solution)\b")
_EXIT_CODE = re.compile(r"(exit|return|error) ?code|exit status")
TRUTH = {"true": True, "yes": True, "y": True, "t": True, "on": True}
TRUTH |= {"false": False, "no": False, "n": False, "f": False, "off": False}


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    bare = r"|\d+\." if decimal == "." else ""
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d+)?|[{decimal}]\d+{bare}"
    return re.compile(rf"[+-]?(?:{digits})(?:e[+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
# Fortran writes 1.0D-3, and drops the letter from an exponent of three digits: 1.0-100.
_FORTRAN = re.compile(r"(?<=[\d.])[dq](?=[+-]?\d+$)|(?<=\d)(?=[+-][1-3]\d\d$)")
# Stars are a Fortran overflow, and 1.#QNAN and -nan(ind) come from Windows programs.
_MISSING = re.compile(
    r"|[+-]?(nan(\(\w*\))?|inf(inity)?|∞|1[.,]#\w+)|n/?a|null|none|fail(ed)?|error|[-—?.]+|\*+"
    r"|#[a-z/0]+[!?]?|#+|err:\d+",
    re.IGNORECASE,
)
_FOLDED = re.compile(r"[\s！-～]")
_STARTS_AS_NUMBER = re.compile(r"[(<>~≈$€£ ]*[+\-−–]?[.,]?\d")
_QUANTITY = re.compile(r"[(<>~≈$€£ ]*[+\-−–]?[.,]?\d[\d.,]*(e[+-]?\d+)?[^\d]*(\^-?\d|[23])?", re.I)

# What Python prints for one number in a list, array or tensor. A bare (5) may mean minus five.
_WRAPPED = re.compile(
    r"(?:(?:\w+\.)*(?:tensor|array|float\d*|int\d*|decimal)\(|[\[{]|\((?=[^,]*,\)))[\[(' ]*"
    r"([+-]?(?:[\d.]+(?:,\d+)?(?:e[+-]?\d+)?|nan|inf))[\]})' ]*(?:, *[a-z_]+=.*|,)?[\]})]",
    re.IGNORECASE,
)


def unwrap(cell: Cell) -> Cell:
    """Turn ``[0.6]`` or ``tensor(0.6)`` into ``0.6``, and leave other cells alone."""
    if isinstance(cell, str) and cell.endswith((")", "]", "}")) and len(cell) < 200:
        return found[1] if (found := _WRAPPED.fullmatch(cell)) else cell
    return cell


def to_cell(value: object) -> Cell:
    """Keep a true number a float, out of reach of any decimal mark, and make the rest text."""
    if getattr(value, "shape", None) in ((), (1,), (1, 1)):
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    # A compressed file can repeat one long text in every cell.
    return sys.intern(str(value)[:1000].strip())


def _tidy(text: str) -> str:
    if not text.isascii():
        # Only wide digits and special spaces are folded: 10² is not 102.
        text = _FOLDED.sub(lambda c: unicodedata.normalize("NFKC", c[0]), text)
        text = text.replace("−", "-").replace("–", "-")
    text = text.lower()
    return _FORTRAN.sub("e", text) if "." in text or "," in text or "d" in text else text


def _read(text: str, decimal: str) -> float | None:
    return float(text.translate(_PLAIN[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty, or holds what a failed run leaves."""
    return not math.isfinite(cell) if isinstance(cell, float) else bool(_MISSING.fullmatch(cell))


def as_number(cell: Cell) -> float | None:
    """Read one cell with whichever decimal mark fits. Good for telling kinds, not for data."""
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    text = _tidy(cell)
    value = _read(text, ".")
    return _read(text, ",") if value is None else value


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return as_number(cell) is not None


def is_word(cell: Cell) -> bool:
    """Tell whether a cell could be a name: neither missing, nor begun as a number is."""
    return isinstance(cell, str) and not (is_missing(cell) or _STARTS_AS_NUMBER.match(cell))


def is_quantity(cell: Cell) -> bool:
    """Tell whether a cell was meant as a number, like ``3 kg`` but not a date or a label."""
    return is_number(cell) or (isinstance(cell, str) and bool(_QUANTITY.fullmatch(cell)))


def parse_numbers(cells: np.ndarray, place: Place, decimal: str | None, doubt: bool) -> Array:
    """Convert cells to floats, with NaN for missing ones and one decimal mark throughout.

    `doubt` says that the file comes from a place where ``1.234`` may mean 1234.
    """
    values = np.empty(cells.shape)
    # Columns that Python's float reads, as nearly all are, skip the slow path.
    plain = np.zeros(cells.shape[1], dtype=bool)
    for j, column in enumerate(cells.T):
        if not any("_" in cell for cell in column if isinstance(cell, str)):
            with contextlib.suppress(ValueError):
                values[:, j], plain[j] = column.astype(float), True
    if decimal == "," or doubt or not plain.all():
        mark = decimal or _find_decimal(cells, place, doubt)
        for j in np.flatnonzero(~plain | (mark == ",")).tolist():
            values[:, j] = _parse_column(cells, j, place, mark, inferred=decimal is None)
    values[~np.isfinite(values)] = np.nan
    return values


def _find_decimal(cells: np.ndarray, place: Place, doubt_points: bool) -> str:
    """Take the mark from the first cell that has only one reading."""
    doubt = None
    for (j, i), cell in np.ndenumerate(cells.T):
        if isinstance(cell, str) and ("," in cell or "." in cell):
            text = _tidy(cell)
            marks = [mark for mark in ".," if _NUMBER[mark].fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
            if marks and doubt is None and ("," in text or doubt_points):
                doubt = f"{place(i, j)}: {cell[:40]!r}"
    if doubt:
        raise InputError(
            f"{doubt} could hold a decimal mark or a thousands separator. "
            f"Give the decimal mark: {option('decimal', '.')} or {option('decimal', ',')}."
        )
    return "."


def _parse_column(cells: np.ndarray, j: int, place: Place, mark: str, inferred: bool) -> Array:
    other = "," if mark == "." else "."
    values, doubt, proven = np.empty(len(cells)), None, False
    for i, cell in enumerate(cells[:, j]):
        if cell == UNSAVED:
            raise InputError(
                f"{place(i, j)} has a formula with no saved result. "
                "Open the workbook in a spreadsheet program and save it again."
            )
        text = _tidy(cell) if isinstance(cell, str) else ""
        value = _read(text, mark) if isinstance(cell, str) else cell
        if value is None and not (is_missing(cell) or says_failed(cell)):
            problem = f"is not a number. Correct it, or omit the column with {option('inputs')}"
            if is_number(cell):
                problem = f"does not use this table's decimal mark, {mark!r}. Use one throughout"
            raise InputError(f"{place(i, j)}: {cell[:40]!r} {problem}.")
        if value is not None and inferred and other in text:
            if _NUMBER[other].fullmatch(text):
                doubt = doubt or f"{place(i, j)}: {cell[:40]!r} was read as {value:g}"
            else:
                proven = True
        values[i] = math.nan if value is None else value
    if doubt and not proven:
        warn(f"{doubt}, because the table's decimal mark is {mark!r} elsewhere.")
    return values


def _words(text: object) -> str:
    """Turn ``TrialState.EARLY_STOPPED`` into ``early stopped``."""
    bare = re.sub(r"^\w+\.(?=[A-Z_]+$)", "", str(text)[:200])
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()))


def says_failed(cell: object) -> bool:
    """Tell whether a cell that should hold a number says that the run did not finish."""
    return bool(_FAILED.fullmatch(_words(cell)) or _PERHAPS_FAILED.fullmatch(_words(cell)))


def failure_marks(name: str, cells: np.ndarray) -> np.ndarray | None:
    """Return which runs a column marks as failed or pending, or None if it is no such column."""
    if len(start := set(cells[:200])) > 100 and any(map(is_number, start)):
        return None
    numbers = {c: as_number(c) for c in set(cells) if not is_missing(c) or says_failed(c)}
    words = {cell: _words(cell) for cell, number in numbers.items() if number is None}
    failed = _by_flag(_words(name), numbers, words)
    if failed is None and (len(words) == len(numbers) or "status" in _words(name)):
        failed = _by_words(_words(name), words)
    return None if failed is None else np.array([cell in failed for cell in cells])


def _by_flag(name: str, numbers: dict, words: dict[object, str]) -> set[object] | None:
    """True and False say nothing by themselves: only the name tells converged from cooled."""
    if _EXIT_CODE.fullmatch(name) and not words:
        return {cell for cell, number in numbers.items() if number != 0}
    name = " ".join(_NAME_FILLER.sub("", name).split())
    negated, name = name.startswith("not "), name.removeprefix("not ")
    good = bool(_GOOD_NAME.fullmatch(name.rpartition(" ")[2]))
    truths = {c: TRUTH.get(words[c]) if c in words else n for c, n in numbers.items()}
    if (good or _BAD_NAME.fullmatch(name)) and truths and set(truths.values()) <= {0, 1}:
        failed = {cell for cell, truth in truths.items() if truth == (good == negated)}
        # Ray Tune leaves done=False on trials that ended well.
        return set() if name == "done" and len(failed) == len(truths) else failed
    return None


def _by_words(name: str, words: dict[object, str]) -> set[object] | None:
    finished = {cell for cell, text in words.items() if _FINISHED.fullmatch(text)}
    failed = {cell for cell, text in words.items() if _FAILED.fullmatch(text)}
    if re.fullmatch(r"notes?|comments?|remarks?", name):
        return failed or None  # Free text counts only where it says nothing else.
    suspect = {cell for cell, text in words.items() if _SUSPECT.match(text)} - finished
    titled = _NAME_FILLER.sub("", name).strip() == "status"
    if titled or failed or (finished and finished | suspect == set(words)):
        failed |= suspect
    elif finished:
        failed = {cell for cell in suspect if re.search("fail|error|conver|diverg", words[cell])}
    elif name == "state":
        failed = {cell for cell, text in words.items() if text in ("error", "timeout")}
    return failed if failed or (finished and finished == set(words)) else None
