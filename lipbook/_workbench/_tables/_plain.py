"""Turn a text file into rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from ..._basics import InputError, warn
from .._findings import option
from ._cells import Cell, is_number, unwrap
from ._limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit, check_shape

SPACES = " "

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)}
# A spreadsheet's error value, such as #N/A, is data.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|```)")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_PERCENT_LINES = re.compile(r"\s*(?:(?:%[^\n]*\n\s*){2,}|% [^\n,;\t]*\n)")
_VARIABLES = re.compile(r'(?im)^[ \t]*VARIABLES *= *("[^\n]*(?:\n[ \t,]*"[^\n]*)*|[a-z][^\n]*)')
_RECORD = re.compile(r"^[ \t]*(?:ZONE\b|[a-z][\w ]*=)[^\n]*", re.I | re.M)
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.M)
_ROWS_SNIFFED = 200


@dataclass
class Grid:
    """The rows that hold anything, by their number in the file, counted from 1."""

    rows: dict[int, list[Cell]]
    delimiter: str | None = None
    comments: dict[int, str] = field(default_factory=dict)


def split_line(line: str, delimiter: str) -> list[Cell]:
    """Split one line into cells."""
    return [cell.strip() for cell in next(_reader([line], delimiter), [])]


def _decode(content: bytes, path: Path, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if marked is None and encoding is None:
        # Digits in UTF-16 have a zero in every other byte.
        start = content[:400]
        for name, zeros in ("utf-16-le", start[1::2]), ("utf-16-be", start[::2]):
            if zeros.count(0) > len(zeros) / 2:
                encoding = name
    encoding = marked or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is an unknown encoding. Try cp1252 or shift_jis.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{path} is not {encoding} text throughout ({error}).") from None
        # Only the bytes that are not UTF-8 change, since two programs may have written the file.
        text = content.decode(errors="surrogateescape").translate(_WESTERN)
        if "\0" not in text:
            warn(
                f"{path} is not UTF-8, and was read in the Western Windows code page. If its "
                f"names look wrong, give its code page, such as {option('encoding', 'cp1251')}."
            )
    if "\0" in text:
        raise InputError(f"{path} holds binary data, and is no table of a kind that lipbook reads.")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "").removesuffix("\x1a"))


def _without_heading(text: str, path: Path) -> str:
    """Return the text with COMSOL's or Tecplot's heading turned into comments and a header."""
    # One line alone may be a header, such as "% carbon,strength".
    if heading := _PERCENT_LINES.match(text[:100_000]):
        return re.sub(r"(?m)^[ \t]*%", "#", heading[0]) + text[heading.end() :]
    if variables := _VARIABLES.search(text[:100_000]):
        above, below = text[: variables.start()], text[variables.end() :]
        rest = _RECORD.sub("", below)
        if re.match(r"(?:\s*\n|#[^\n]*\n)*+\s*[-+.\d]", rest):
            if re.search(r"= *(?:FE)?BLOCK|(?:\bF|ZONETYPE) *= *FE", below, re.IGNORECASE):
                raise InputError(
                    f"{path} is a Tecplot file of blocks or elements. "
                    "Export an ordered zone in POINT format."
                )
            names = re.findall(r'"[^"\n]*"|[^\s,"]+', variables[1])
            header = " ".join(names) + "\n" * variables[0].count("\n")
            return "\n" * above.count("\n") + header + rest.replace(",", " ")
    return text


def _unquoted(text: str) -> str:
    """Undo the work of a spreadsheet that took each line for one cell, and saved it so."""
    lines = text.strip().split("\n", _ROWS_SNIFFED)[:_ROWS_SNIFFED]
    if (first := _QUOTED_LINE.match(lines[0])) is None:
        return text
    # A lone column of numbers with decimal commas is quoted rightly.
    every = all(map(_QUOTED_LINE.match, lines)) and not is_number(lines[-1][1:-1])
    if every or re.search(r'[,;\t]""\w', first[1]):
        return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
    return text


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _lines(text: str, comments: dict[int, str]) -> Iterator[str]:
    """Yield each line, with a blank in place of a comment so that the count stays right."""
    for number, match in enumerate(_LINE.finditer(text), start=1):
        line = match[0]
        if len(line) > 100 * MAX_COLUMNS:
            raise csv.Error(f"row {number} is over {100 * MAX_COLUMNS:,} characters long")
        if _COMMENT.match(line):
            comments[number] = line.strip()
            line = "\n"
        yield line


def _find_delimiter(text: str, commas_split: bool) -> str:
    """Choose the delimiter that leaves the most digits in cells that are numbers."""
    filled = (line for line in _lines(text, {}) if line.strip())
    sample = list(islice(filled, _ROWS_SNIFFED))
    del sample[max(5, 200_000 // max(map(len, sample), default=1)) :]
    digits = dict.fromkeys(["\t", ";", ",", "|", SPACES], 0.0)
    if not commas_split:
        del digits[","]
    for delimiter in digits:
        for line in sample:
            try:
                cells = split_line(line, delimiter)
            except csv.Error:  # A wide table is one enormous cell under the wrong delimiter.
                continue
            if len(cells) > 1 or delimiter == SPACES:
                numbers = "".join(str(cell) for cell in map(unwrap, cells) if is_number(cell))
                digits[delimiter] += sum(map(str.isdigit, numbers))
    # Spaces also free the digits inside labels, so tabs and semicolons have a head start.
    digits["\t"] *= 1.5
    digits[";"] *= 1.5
    if not any(digits.values()):
        return next((mark for mark in digits if any(mark in line for line in sample)), ",")
    return max(digits, key=digits.__getitem__)


def read_text(content: bytes, path: Path, encoding: str | None, commas_split: bool) -> Grid:
    """Split a text file into cells."""
    text = _decode(content, path, encoding)
    check_limit(path, text.count("\n"), MAX_ROWS, "rows")
    text = _unquoted(_without_heading(text, path))
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    grid, cell_count, number = Grid({}), 0, 1
    try:
        delimiter = declared[1] if declared else _find_delimiter(text, commas_split)
        grid.delimiter = delimiter
        if delimiter != SPACES:
            check_limit(path, text.count(delimiter), MAX_CELLS, "cells")
        reader = _reader(_lines(text, grid.comments), delimiter)
        for record in reader:
            cell_count += len(record)
            check_limit(path, cell_count, MAX_CELLS, "cells")
            if reader.line_num > number and _swallows_rows(record, delimiter):
                raise csv.Error(f"a quotation mark in row {number} is not closed")
            cells = [cell.strip() for cell in record]
            if any(cells):
                grid.rows[number] = cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Cannot split {path} into cells from row {number}: {error}.") from None
    check_shape(path, len(grid.rows), max(map(len, grid.rows.values()), default=0))
    return grid


def _swallows_rows(record: list[str], delimiter: str) -> bool:
    """Tell a stray quotation mark, which takes in whole rows, from a cell of several lines."""
    least = max(len(record) - 1, 1)
    return any(re.search(r"\n.*\d", cell) and cell.count(delimiter) >= least for cell in record)
