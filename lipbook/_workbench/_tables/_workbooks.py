"""Read .xlsx, .xls and .ods workbooks a row at a time.

A few far-flung cells span a range of billions, so no reader here may lay a sheet out whole.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice, repeat
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..._basics import InputError, ignoring, warn
from .._findings import note, option
from .._text import listing, matching, row_listing
from ._cells import UNSAVED, is_number, to_cell
from ._limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit, check_shape, opening
from ._plain import Grid

# Each sheet's name and its rows, in which None is an empty cell.
Sheets = Iterator[tuple[str, Iterable[list[Any]]]]

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)


def read_workbook(content: bytes, members: list[str], path: Path, sheet: str | None) -> Grid:
    """Return the sheet that was asked for, or the one with a table. `members` lists a zip file."""
    kind, reader = (".xlsx", _xlsx) if members else (".xls", _xls)
    if "content.xml" in members:
        kind, reader = ".ods", _ods
    hint = "" if members else " (remove any password)"
    names, grids, room = [], {}, 4 * MAX_CELLS
    # The reader warns of styles and extensions that have no bearing on the values.
    with opening(path, f"an {kind} workbook{hint}"), ignoring(module="openpyxl"):
        for name, rows in reader(content, path):
            names.append(name)
            if sheet is None or matching(str(sheet), [name]):
                grids[name], room = _collect(rows, path, room)
    if not grids:
        raise InputError(f"{path} has no sheet {sheet!r}. It has {listing(names)}.")
    tables = [name for name, grid in grids.items() if _holds_table(grid)]
    if sheet is not None:
        tables = [names[matching(str(sheet), names)[0]]]
    if len(tables) > 1:
        raise InputError(
            f"{path} has tables on the sheets {listing(tables)}. "
            f"Choose one, as in {option('sheet', tables[0])}."
        )
    grid = grids[name := max(tables or grids, key=lambda name: len(grids[name].rows))]
    note(f"The table is on the sheet {name}.")
    if unsaved := [n for n, row in grid.rows.items() if set(row) <= {"", UNSAVED}]:
        warn(f"Left out of {path}, as formulas with no saved results: {row_listing(unsaved)}.")
    width = max(map(len, grid.rows.values()), default=0)
    for number in unsaved:
        del grid.rows[number]
    for row in grid.rows.values():
        row += [""] * (width - len(row))
    return grid


def _collect(rows: Iterable[list[Any]], path: Path, room: int) -> tuple[Grid, int]:
    """Keep the rows that hold anything. `room` bounds the work on all sheets, empty cells too."""
    grid, width = Grid({}), 0
    for number, row in enumerate(rows, start=1):
        room -= len(row) + 1
        check_limit(path, number, MAX_ROWS, "rows")
        if room < 0:
            check_shape(path, MAX_CELLS - room, 1)
        cells = ["" if value is None else to_cell(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            grid.rows[number], width = cells, max(width, len(cells))
            check_shape(path, number, width)
    return grid, room


def _holds_table(grid: Grid) -> bool:
    rows = islice(grid.rows.values(), 200)
    return sum(sum(c == UNSAVED or is_number(c) for c in row if c != "") >= 2 for row in rows) >= 2


def _xlsx(content: bytes, path: Path) -> Sheets:
    import openpyxl

    def sheets(results: bool) -> list[Any]:
        book = openpyxl.load_workbook(
            io.BytesIO(content), True, data_only=results, keep_links=False
        )
        for page in book.worksheets:
            page.reset_dimensions()  # The declared ones may be false, or count formats.
        return book.worksheets

    def rows(page: Any, source: Any) -> Iterator[list[Any]]:
        formulas = repeat(()) if source is None else source.values
        for cells, written in zip(page.rows, formulas, strict=False):
            row = [cell.value for cell in cells]
            for j, formula in enumerate(written):
                # A formula whose saved result is the empty text has the type "str".
                if formula is not None and row[j] is None and cells[j].data_type == "n":
                    row[j] = UNSAVED
            yield row

    # Seeing the formulas takes a second pass, so look first for one with no value after it.
    bare = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)(?!\s*<(?:\w+:)?v>[^<])")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        doubt = any(bare.search(archive.read(n)) for n in archive.namelist() if "sheet" in n)
    for page, source in zip(sheets(True), sheets(False) if doubt else repeat(None), strict=False):
        yield page.title, rows(page, source)


def _xls(content: bytes, path: Path) -> Sheets:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    )
    for name in book.sheet_names():
        yield name, ([*map(value, row)] for row in book.sheet_by_name(name).get_rows())
        book.unload_sheet(name)


def _ods(content: bytes, path: Path) -> Sheets:
    def rows() -> Iterator[list[Any]]:
        blank = 0  # Empty rows are counted, and yielded only if a value follows them.
        for event, element in events:
            if event == "end" and element.tag == f"{_TABLE}table":
                return
            if event == "end" and element.tag == f"{_TABLE}table-row":
                count = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if row := _ods_row(element, path):
                    yield from repeat([], blank)
                    yield from repeat(row, count)
                blank = 0 if row else blank + count
                element.clear()

    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        for event, element in events:
            if event == "start" and element.tag == f"{_TABLE}table":
                yield element.get(f"{_TABLE}name", ""), rows()
            elif event == "end":
                element.clear()


def _ods_row(element: ElementTree.Element, path: Path) -> list[Any]:
    row: list[Any] = []
    end = 0
    for cell in element:
        start, end = end, end + max(1, int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        kind, lines = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
        value: Any = "\n".join("".join(line.itertext()) for line in lines)
        if kind in ("float", "percentage", "currency") and not value.startswith(("#", "Err:")):
            value = float(cell.get(f"{_OFFICE}value", "nan"))
        elif kind == "boolean":
            value = cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
        elif kind in ("date", "time"):
            value = cell.get(f"{_OFFICE}{kind}-value", value)
        elif kind is None and not lines and cell.get(f"{_TABLE}formula"):
            value = UNSAVED
        if value != "":
            check_limit(path, end, MAX_COLUMNS, "columns")
            row += [None] * (start - len(row)) + [value] * (end - start)
    return row
