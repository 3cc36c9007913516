"""Find the table among a file's rows: its header, and what lies above and below it."""

import re
from collections import Counter
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from ..._basics import InputError, warn
from .._findings import note
from .._text import clean_name, counted, row_listing
from ._cells import Cell, as_number, is_missing, is_number, is_word, says_failed, unwrap
from ._limits import check_shape
from ._plain import SPACES, Grid, split_line
from ._table import Table

_UNIT = re.compile(
    r"|[(\[].*[)\]]|[-–%]|.*[/^°²³].*|[kMGcmµun]?(m|s|g|N|Pa|W|J|V|A|Hz|K|Nm|bar|mol|l|L|Ω)\d?"
    r"|(?i:units?|deg|rad|rpm|psi|ft|in|lbf?|h|min|ohm|C|F)"
)
_SUMMARY = re.compile(r"(grand )?total|sum|mean|average|avg|median|std?\.? ?(dev)?|min|max", re.I)


def find_table(grid: Grid, path: Path, decimal: str | None) -> Table:
    """Return the named columns in a file's rows."""
    _restore_labelled_runs(grid, path)
    _unwrap_numbers(grid)
    _drop_preamble(grid, path)
    header = _take_header(grid, path)
    width = _even_rows(grid, header, path)
    _drop_summaries(grid, path)
    if not grid.rows:
        raise InputError(f"{path} has a header but no rows of numbers.")
    header += [""] * (width - len(header))
    labels = [f"{cell:g}" if isinstance(cell, float) else clean_name(cell) for cell in header]
    rows, cells = np.array(list(grid.rows)), np.array(list(grid.rows.values()), dtype=object)
    # Margins, with neither a name nor a value, are no part of the table.
    kept = [j for j in range(width) if labels[j] or (cells[:, j] != "").any()]
    labels, cells = [labels[j] for j in kept], cells[:, kept]
    return Table(str(path), labels, rows, cells, decimal, grid.delimiter)


def _has_digits(cell: Cell) -> bool:
    return not (is_word(cell) or is_missing(cell))


def _restore_labelled_runs(grid: Grid, path: Path) -> None:
    """Tell runs with a label such as #12 from runs that were commented out."""
    if not (grid.rows and grid.comments):
        return
    rows = list(islice(grid.rows.values(), 200))
    data = [row for row in rows if any(map(_has_digits, map(unwrap, row[1:])))]
    width, top, runs = len((data or rows)[-1]), min(grid.rows), {}
    for number, line in grid.comments.items():
        # Above a header there are no runs.
        below = number > top or (data[:1] == rows[:1] and re.match(r"#\w*\d", line))
        if below and len(line) < 100_000:
            cells = split_line(line, grid.delimiter or SPACES)
            if len(cells) == width and any(is_number(unwrap(cell)) for cell in cells[1:]):
                runs[number] = cells
                check_shape(path, len(grid.rows) + len(runs), width)

    def form(label: Cell) -> str:
        return re.sub(r"\d+", "0", str(label))

    forms = {form(row[0]) for row in data}
    labelled = not data or any(is_word(unwrap(row[0])) for row in data[-1:] + data[1:2])
    restored: list[int] = []
    doubtful: list[int] = []
    for number, cells in runs.items():
        label = str(cells[0])[1:]
        if labelled and label[:1].strip() and form(label) not in forms:
            (restored if len(forms) < 2 or "0" in form(label) else doubtful).append(number)
    if restored:
        grid.rows = dict(sorted((grid.rows | {n: runs[n] for n in restored}).items()))
        note(f"Read as runs whose labels begin with #: {row_listing(restored)}.")
    if doubtful:
        remedy = "If they are runs, put their labels in quotation marks."
        warn(f"Skipped as comments in {path}: {row_listing(doubtful)}. {remedy}")
    if skipped := sorted(runs.keys() - {*restored, *doubtful}):
        note(f"Skipped as comments: {row_listing(skipped)}.")


def _unwrap_numbers(grid: Grid) -> None:
    rows = grid.rows.values()
    wrapped = [(row, j) for row in rows for j, cell in enumerate(row) if unwrap(cell) is not cell]
    counts = Counter(j for _, j in wrapped)
    for row, j in wrapped:
        if row[j] != "[1]" or counts[j] > 1:  # Alone in its column, [1] is a unit.
            row[j] = unwrap(row[j])


def _drop_preamble(grid: Grid, path: Path) -> None:
    """Leave out a table of settings, with one row, that stands above the table of runs."""
    rows = list(islice(grid.rows.items(), 20))
    numeric = [all(is_number(cell) for cell in row if cell != "") for _, row in rows]
    if True in numeric and 0 < (k := numeric.index(True)) < len(rows) - 3:
        titles, (start, names) = rows[k - 1][1], rows[k + 1]
        words = all(is_word(cell) and not says_failed(cell) for cell in names)
        if words and len(set(names) - set(titles)) == len(names) == len(rows[k + 2][1]) > 1:
            warn(f"{path} has a second header in row {start}. The rows above it are left out.")
            grid.rows = {n: row for n, row in grid.rows.items() if n >= start}


def _take_header(grid: Grid, path: Path) -> list[Cell]:
    """Remove the rows above the data from `grid`, and return the names among them, if any."""
    sample = dict(islice(grid.rows.items(), 200))
    counts = Counter(j for row in sample.values() for j, c in enumerate(row) if _has_digits(c))
    if not counts:
        if not (sample or grid.comments):
            raise InputError(f"{path} is empty.")
        aside = " Lines that begin with # are comments." if grid.comments else ""
        raise InputError(f"{path} has no rows of numbers.{aside}")
    most = max(counts.values())
    numeric = [j for j, count in counts.items() if count >= most / 2]

    def part(row: list[Cell]) -> list[Cell]:
        return [row[j] if j < len(row) else "" for j in numeric]

    def is_data(row: list[Cell]) -> bool:
        return sum(map(_has_digits, part(row))) > len(numeric) / 2

    def is_heading(row: list[Cell]) -> bool:
        words = sum(map(is_word, part(row)))
        return words >= len(numeric) / 2 and words > sum(map(_has_digits, part(row)))

    first = next((n for n, row in sample.items() if is_data(row)), min(sample))
    above = {n: row for n, row in sample.items() if n < first}
    width = len(sample[first])
    # Rows between the last heading and the first full row are runs, perhaps failed ones.
    headings = [n for n, row in above.items() if is_heading(row) and _fills(row, width)]
    if grid.delimiter == SPACES:
        # Fewer words than columns are a title, unless the first column is R's row numbers.
        headings = [n for n in headings if len(above[n]) >= width - (sample[first][0] == "1")]
    if headings:
        start = headings[-1] + 1
        chosen = max(headings[-3:], key=lambda n: (_name_score(part(above[n])), n))
        header = above[chosen]
        # Below it may be units, or more names, which leave the corner above an index empty too.
        units = start in above and all(_UNIT.fullmatch(str(cell)) for cell in above[start])
        blank = [n for n, row in sample.items() if n >= chosen and row[0] == ""]
        if units or (blank == [chosen, start] and len(sample) > len(above) + 2):
            start += 1
    elif _is_default_header(sample, first):
        chosen, start, header = first, first + 1, sample[first]
    else:
        start = min(n for n, row in sample.items() if n >= first or not _is_title(row, width))
        chosen, header = _comment_header(grid, start, width)
        for n, row in above.items():
            if n >= start and not header and len(row) == width and any(map(is_word, part(row))):
                # Names that begin with digits, or a first run with a slip in it.
                raise InputError(
                    f"Cannot tell whether row {n} of {path} is a header or a run. "
                    "Begin each name with a letter, or correct its numbers."
                )
    if skipped := [n for n in sample if n < start and n != chosen]:
        names = f"The names come from row {chosen}. " if header else ""
        note(f"{names}Skipped above the data: {row_listing(skipped)}.")
    # Files that were joined end to end repeat their header.
    grid.rows = {n: row for n, row in grid.rows.items() if n >= start and row != header}
    return _join_units(header) if grid.delimiter == SPACES else header


def _fills(row: list[Cell], width: int) -> bool:
    """Tell a header from a title, which has one cell however wide the table is."""
    return sum(cell != "" for cell in row) > 1 or width == 1 or (width == 2 and row[0] == "")


def _is_title(row: list[Cell], width: int) -> bool:
    filled = [cell for cell in row if cell != ""]
    return is_word(filled[0]) and len(filled) != width


def _name_score(cells: list[Cell]) -> tuple[bool, int]:
    """Rank a row as names: above units, and above group names, which repeat or leave gaps."""
    units = all(_UNIT.fullmatch(str(cell)) for cell in cells)
    return not units, len({cell for cell in cells if cell != ""})


def _is_default_header(sample: dict[int, list[Cell]], first: int) -> bool:
    """Recognize the 0, 1, 2, ... that pandas writes above columns of fractions."""
    row = [as_number(cell) for cell in sample[first] if cell != ""]
    below = [as_number(cell) for n, cells in sample.items() if n > first for cell in cells]
    fractions = sum(value is not None and value % 1 != 0 for value in below)
    bare = all(isinstance(cell, float) or cell.isdigit() for cell in sample[first] if cell != "")
    return bare and len(row) > 2 and row == list(range(len(row))) and fractions > len(below) / 2


def _comment_header(grid: Grid, start: int, width: int) -> tuple[int, list[Cell]]:
    """Return the last comment above the data that has a name for each column."""
    delimiter = grid.delimiter or SPACES
    found: list[tuple[int, list[Cell]]] = []
    for number in [n for n in grid.comments if n < start][-20:]:
        text = grid.comments[number].lstrip("#").lstrip(" ")[:100_000]
        spaced = _join_units(split_line(text, SPACES))
        # Names of several words stand apart by wider gaps, or end in their units.
        aligned: list[Cell] = [*re.split(r"\s{2,}|\t|(?<=[)\]]) (?![(\[@])", text)]
        for names in split_line(text, delimiter), split_line(text, ","), spaced, aligned:
            if len(names) == width and sum(map(is_word, names)) >= width / 2:
                found.append((number, names))
                break
    return max(found, key=lambda pair: (_name_score(pair[1]), pair[0]), default=(0, []))


def _join_units(words: list[Cell]) -> list[Cell]:
    """Keep ``length (m)`` together where spaces separate the columns."""
    names: list[Cell] = []
    for word in words:
        if names and str(word).startswith(("(", "[")):
            names[-1] = f"{names[-1]} {word}"
        else:
            names.append(word)
    return names


def _even_rows(grid: Grid, header: list[Cell], path: Path) -> int:
    """Give every row the table's width, where that cannot shift a value to another column."""
    lengths = Counter(map(len, grid.rows.values()))
    usual = max(lengths, key=lambda length: (lengths[length], length), default=len(header))
    if header and grid.delimiter in (SPACES, "\t") and set(lengths) == {len(header) + 1}:
        labels = [row[0] for row in grid.rows.values()]
        if labels == [str(k + 1) for k in range(len(labels))]:
            header.insert(0, "")  # R writes no name above its row numbers.
    width = len(header) or usual
    spaced = grid.delimiter == SPACES
    if spaced and max(lengths, default=width) < width:
        raise InputError(
            f"The header of {path} has {width} words, but its rows have {usual} cells. "
            "Put quotation marks around names that contain spaces."
        )
    last = [row[width - 1] for row in islice(grid.rows.values(), 200) if len(row) >= width]
    ends_in_numbers = sum(map(_has_digits, last)) > len(last) / 2
    for number, row in grid.rows.items():
        # A stray comma may push a number no farther than an empty column of remarks.
        pushed = len(row) > max(width, usual) and not ends_in_numbers and is_number(row[width - 1])
        if pushed or any(cell != "" for cell in row[width:]):
            advice = "Look for a stray separator or space"
            if grid.delimiter == ",":
                advice = "A decimal comma or a thousands comma must be inside quotation marks"
            raise InputError(
                f"Row {number} of {path} has {counted(len(row), 'cell')}, but the table has "
                f"{counted(width, 'column')}. {advice}."
            )
        if len(row) < width and (spaced or (ends_in_numbers and len(row) < usual)):
            row.clear()  # Nothing shows which value is missing, so the run has failed.
        row[width:] = [""] * (width - len(row))
    return width


def _drop_summaries(grid: Grid, path: Path) -> None:
    """Leave out totals and averages below the runs."""
    labels = {n: next((c for c in row if c != ""), "") for n, row in grid.rows.items()}
    counts = Counter(labels.values())

    def is_summary(n: int) -> bool:
        # A label that repeats, as max may, names a kind of run.
        return counts[labels[n]] == 1 and bool(_SUMMARY.fullmatch(str(labels[n]).rstrip(":")))

    summaries = list(takewhile(is_summary, reversed(grid.rows)))
    # In a table of bounds, rows called min and max are all there is.
    if 0 < len(summaries) < len(grid.rows) - 1:
        warn(f"Left out of {path} as a summary, not a run: {row_listing(summaries[::-1])}.")
        for number in summaries:
            del grid.rows[number]
