"""Read numbers as spreadsheets, Fortran and people write them, and refuse to guess."""

import contextlib
import math
import re
import sys
import unicodedata
from collections.abc import Callable

import numpy as np

from ..._basics import Array, InputError, warn
from .._findings import option
from ._status import says_failed

Cell = str | float
# Says where a cell stands, given its row and its column in an array.
Place = Callable[[int, int], str]
# Stands for a workbook's formula that was saved without its result.
UNSAVED = "#UNSAVED!"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d+)?|[{decimal}]\d+"
        + (r"|\d+\." if decimal == "." else "")
        + r")(?:e[+-]?\d+)?",
        re.ASCII,
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
}
# Fortran writes 1.0D-3, and drops the letter from an exponent of three digits: 1.0-100.
_FORTRAN = re.compile(r"(?<=[\d.])[dq](?=[+-]?\d+$)|(?<=\d)(?=[+-][1-3]\d\d$)")
# Stars are a Fortran overflow, and 1.#QNAN and -nan(ind) come from Windows programs.
_MISSING = re.compile(
    r"|[+-]?(nan(\(\w*\))?|inf(inity)?|∞|1[.,]#\w+)|n/?a|null|none|fail(ed)?|error|[-—?.]+|\*+"
    r"|#[a-z/0]+[!?]?|#+|err:\d+",
    re.IGNORECASE,
)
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
        text = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c
            for c in text
        )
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
            problem = (
                f"is not a number. Correct it, or leave the column out with {option('inputs')}"
            )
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
