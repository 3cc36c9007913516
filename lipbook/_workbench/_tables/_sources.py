"""Read a file of any kind, a DataFrame, or two of them side by side, as a table."""

import contextlib
import importlib
import io
import os
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from ..._basics import InputError, warn
from .._findings import Note, note, option, reported, texts
from .._journal import decode, has_signature
from .._text import clean_name, counted, listing
from ._arrays import read_frame
from ._cells import as_number, is_number, to_cell, unwrap
from ._layout import find_table
from ._limits import MAX_BYTES, check_shape, check_unpacked, opening, read_bytes
from ._plain import read_text
from ._table import Table
from ._workbooks import read_workbook

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = Union[str, os.PathLike[str], "pd.DataFrame"]

_COMPRESSED = {b"\x1f\x8b\x08": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ": "lzma"}


def open_table(path: Source, options: Mapping[str, Any]) -> Table:
    """Read the table of runs, by the options of `read_runs`."""
    table = read_table(path, options)
    if (second := options.get("outputs_from")) is not None:
        table = _with_outputs(table, second, options)
    if not table.has_header:
        note(f"There is no header, so the columns are called {listing(table.names, 4)}.")
    return table


def read_table(path: Source, options: Mapping[str, Any], commas_split: bool = True) -> Table:
    """Read a table. A file's content tells its kind, whatever its name says."""
    sheet, encoding, decimal = map(options.get, ("sheet", "encoding", "decimal"))
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal={decimal!r} is not a decimal mark. It must be '.' or ','.")
    if not isinstance(path, str | os.PathLike):
        if sheet is not None:
            raise InputError(f"sheet={sheet!r} was given, but a DataFrame has no sheets.")
        return _frame_table(path, "the DataFrame", decimal)
    content, members = _unpacked(path := Path(path))
    if has_signature(content[:64]):
        return _journal_table(content, path)
    frame = read_frame(content, members, path)
    if frame is None and (members or content.startswith(b"\xd0\xcf\x11\xe0")):
        return find_table(read_workbook(content, members, path, sheet), path, decimal)
    if sheet is not None:
        raise InputError(f"{option('sheet', sheet)} was given, but {path} is not a workbook.")
    if frame is not None:
        return _frame_table(frame, str(path), decimal, np.arange(len(frame)) + 1)
    return find_table(read_text(content, path, encoding, commas_split), path, decimal)


def _unpacked(path: Path) -> tuple[bytes, list[str]]:
    """Return the content of a file, decompressed, and the names in it if it is a zip file."""
    content, members = read_bytes(path), []
    with opening(path, "a workbook or archive"):
        if module := next((name for k, name in _COMPRESSED.items() if content.startswith(k)), ""):
            content = importlib.import_module(module).open(io.BytesIO(content)).read(MAX_BYTES + 1)
            check_unpacked(path, len(content))
        if content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            # Past the declared size, zipfile yields nothing.
            check_unpacked(path, sum(member.file_size for member in archive.infolist()))
            members = archive.namelist()
    if members and not any(name.endswith((".xml", ".npy")) for name in members):
        raise InputError(f"{path} is a zip archive of {listing(members, 4)}. Unpack it first.")
    return content, members


def _frame_table(frame: Any, source: str, decimal: str | None, rows: Any = None) -> Table:
    """Take a frame's names as they are. A level of its index that has a name is a column too."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a file's path or a DataFrame, not a {type(frame).__name__}.")
    check_shape(source, *frame.shape)
    if frame.empty:
        raise InputError(f"There are no runs in {source}.")
    if rows is None and frame.index.dtype.kind in "iu" and frame.index.is_unique:
        rows = frame.index.to_numpy(np.intp)
    elif rows is None:
        rows = np.arange(len(frame))
        note("Rows are counted from 0.")
    levels = [k for k, name in enumerate(frame.index.names) if name not in {None, *frame.columns}]
    if list(frame.columns) == list(range(frame.shape[1])):
        frame = frame.set_axis([""] * frame.shape[1], axis=1)
    labels, columns = [], []
    for name, column in frame.reset_index(levels, allow_duplicates=True).items():
        parts = name if isinstance(name, tuple) else [name]
        labels.append(clean_name("_".join(filter(None, map(str, parts)))))
        if column.dtype.kind in "fiu":
            columns.append(column.to_numpy(float, na_value=np.nan).astype(object))
        else:
            filled = column.astype(object).where(column.notna(), "")
            columns.append(np.array([unwrap(to_cell(value)) for value in filled], dtype=object))
    return Table(source, labels, rows, np.column_stack(columns), decimal)


def _journal_table(content: bytes, path: Path) -> Table:
    check_shape(path, content.count(b","), 1)
    journal = decode(content, str(path))
    if journal.torn:
        warn(f"The last line of {path} was only half written, and is left out.")
    if not journal.lines:
        raise InputError(f"The journal {path} holds no runs yet.")
    names, columns = [*map(clean_name, journal.columns.names)], journal.columns
    table = Table(str(path), names, np.array(journal.lines), journal.table.astype(object))
    return replace(table, outputs=range(len(columns.inputs), len(names)), journal=columns)


def _with_outputs(table: Table, path: Source, options: Mapping[str, Any]) -> Table:
    """Add the columns of a second table: matched by a column that both have, or row by row."""
    # Only the first file can show that a lone column of 1,5 and 2,5 is not two columns.
    sample = table.cells[:200].ravel()
    commas = table.decimal == "," or any("," in str(c) and is_number(c) for c in sample)
    with reported() as findings:
        other = read_table(path, {**options, "sheet": None}, commas_split=not commas)
    if len(other.rows) != len(table.rows):
        raise InputError(
            f"{table.source} has {counted(len(table.rows), 'run')}, but {other.source} has "
            f"{len(other.rows):,}. Each run needs a row in both: write NaN for one that failed."
        )
    shared = [label for label in other.labels if label in table.names]
    order: Any = slice(None)
    ours, theirs = (_row_keys(side, shared) for side in (table, other))
    # Two frames may share only their row numbers, perhaps in different orders.
    if ours != theirs and set(ours) == set(theirs) and len(set(theirs)) == len(theirs):
        order = list(map({key: k for k, key in enumerate(theirs)}.get, ours))
    elif ours != theirs and shared:
        raise InputError(
            f"{table.source} and {other.source} both have {listing(shared)}, but with "
            "other values. Rename it in one of them, if their rows match as they stand."
        )
    added = [k for k, label in enumerate(other.labels) if label not in shared]
    if not added:
        raise InputError(f"{other.source} has no column that {table.source} lacks.")
    # Two programs may have written the files, each with its own decimal mark.
    numeric = [k for k in added if any(map(is_number, other.cells[:, k]))]
    with contextlib.suppress(ValueError):  # A slip is named later, if its cell is used.
        other.cells[:, numeric] = other.numbers(numeric)
    labels = [*table.labels, *(other.labels[k] for k in added)]
    check_shape(table.source, len(table.rows), len(labels))
    cells = np.hstack([table.cells, other.cells[order][:, added]])
    outputs = range(len(table.labels), len(labels))
    table = replace(table, labels=labels, cells=cells, outputs=outputs, journal=None)
    how = f"by {listing(shared)}" if shared else "row by row"
    note(f"From {other.source}, matched {how}: {listing(table.names[j] for j in outputs)}.")
    for text in texts(findings, Note):
        note(f"In {other.source}: {text}")
    return table


def _row_keys(table: Table, names: list[str]) -> list[Any]:
    cells = table.cells[:, [table.names.index(name) for name in names]]
    keys = [tuple(as_number(c) if is_number(c) else str(c) for c in row) for row in cells]
    return keys if names else table.rows.tolist()
