"""A table: named columns of cells, and the ways to choose among them and read them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from ..._basics import Array, Indices, InputError
from .._findings import option
from .._journal import Columns
from .._text import bare_key, from_cell, listing, matching, name_key, row_listing
from ._cells import TRUTH, as_number, parse_numbers

Selection = str | Sequence[str]
# The words for 0 and for 1.
Levels = tuple[str, str]


@dataclass
class Table:
    """An array of `cells`, whose `rows` have numbers in the file. A label may be empty."""

    source: str
    labels: list[str]
    rows: Indices
    cells: np.ndarray
    decimal: str | None = None
    delimiter: str | None = None
    outputs: Sequence[int] = ()  # Columns that are known to be no inputs.
    journal: Columns | None = None

    def __post_init__(self) -> None:
        self.names = [label or f"column{j + 1}" for j, label in enumerate(self.labels)]
        self.has_header = any(self.labels)

    def take(self, mask: np.ndarray) -> "Table":
        """Return some of the rows."""
        return self if mask.all() else replace(self, rows=self.rows[mask], cells=self.cells[mask])

    def place(self, mask: np.ndarray | np.bool) -> str:
        """Say where some rows are."""
        return f"{row_listing(self.rows[mask])} of {self.source}"

    def find(self, name: str) -> int | None:
        """Return the position of the column with this name, if there is one."""
        found = matching(name, self.names)
        if len(found) > 1:
            raise InputError(
                f"Columns {listing([j + 1 for j in found])} of {self.source} all answer to "
                f"the name {name!r}. Give each a name of its own."
            )
        return found[0] if found else None

    def words(self, j: int) -> np.ndarray:
        """Return a column with each word in one spelling."""
        key = {cell: name_key(from_cell(str(cell))) for cell in set(self.cells[:, j])}
        return np.array([key[cell] for cell in self.cells[:, j]], dtype=object)

    def holds(self, j: int, value: str) -> np.ndarray:
        """Return a mask of the cells in a column that hold a number, or a word as best spelt."""
        if (number := as_number(value.strip())) is not None:
            return np.array([as_number(cell) == number for cell in self.cells[:, j]])
        exact = self.cells[:, j] == value.strip()
        return exact if exact.any() else self.words(j) == name_key(from_cell(value))

    def numbers(self, columns: Sequence[int], levels: Mapping[int, Levels] = {}) -> Array:
        """Return columns as floats, with NaN for what is missing. Two `levels` are 0 and 1."""
        plain = [j for j in columns if j not in levels]

        def place(i: int, k: int) -> str:
            return f"{self.source}, row {self.rows[i]}, column {self.names[plain[k]]}"

        values = parse_numbers(self.cells[:, plain], place, self.decimal, self.delimiter == ";")
        found = dict(zip(plain, values.T, strict=True))
        for j in levels.keys() & columns:
            code = {"0": 0, "0.0": 0, "1": 1, "1.0": 1}
            code |= TRUTH if all(name_key(level) in TRUTH for level in levels[j]) else {}
            code |= {name_key(level): k for k, level in enumerate(levels[j])}
            found[j] = np.array([code.get(word, np.nan) for word in self.words(j)], dtype=float)
        return np.column_stack([found[j] for j in columns])


def select(
    choice: Selection | None, keyword: str, among: Table | list[str], barred: Collection[int] = ()
) -> list[int]:
    """Resolve names and wildcards, with commas between them, among columns or among inputs.

    A column may also be given by its position. A wildcard passes over the `barred` ones.
    """
    names, chosen = among.names if isinstance(among, Table) else among, []
    for text in map(str, [choice] if np.isscalar(choice) else [] if choice is None else choice):
        items = [text] if matching(text, names) else re.split(r",(?![^(\[]*[)\]])", text)
        for item in filter(None, map(str.strip, items)):
            found, where = matching(item, names), "none of the inputs"
            if isinstance(among, Table):
                where = f"no column of {among.source}. Its columns are"
                span = re.fullmatch(r"(\d{1,5})(?: *[-:] *(\d{1,5}))?", item)
                if among.find(item) is None and span:
                    first, last = int(span[1]), int(span[2] or span[1])
                    found = list(range(first - 1, last)) if first and last <= len(names) else []
            found = found or [j for j, n in enumerate(names) if j not in barred and _fits(n, item)]
            if not found:
                raise InputError(f"{option(keyword, item)} matches {where}: {listing(names, 24)}.")
            chosen += found
    return list(dict.fromkeys(chosen))


def _fits(name: str, wildcard: str) -> bool:
    return any(fnmatchcase(key, name_key(wildcard)) for key in (name_key(name), bare_key(name)))
