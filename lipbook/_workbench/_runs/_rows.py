"""Decide which rows are used: those that the caller keeps, of the runs that finished."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._basics import Array, InputError, warn
from .._findings import note, option
from .._tables import Table
from .._text import counted, listing, row_listing

Conditions = Mapping[str, object] | str | Sequence[str]
RowNumbers = int | str | Iterable[int]


def excluded_rows(table: Table, choice: Any) -> np.ndarray:
    """Return a mask of the rows named as in ``"12,20-22"`` or ``[12, 20]``, and say so."""
    mask = np.zeros(len(table.rows), dtype=bool)
    several = np.iterable(choice) and not isinstance(choice, str)
    text = ",".join(map(str, choice)) if several else "" if choice is None else str(choice)
    for item in re.sub(r"\s*-\s*", "-", text).replace(",", " ").split():
        if not (ends := re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", item)):
            raise InputError(f"{item!r} is no row number. Write, say, 12,20-22.")
        named = (table.rows >= int(ends[1])) & (table.rows <= int(ends[2] or ends[1]))
        if not named.any():
            raise InputError(
                f"There is no run in row {item} of {table.source} to exclude. "
                f"Its runs are in rows {table.rows.min()} to {table.rows.max()}."
            )
        mask |= named
    if mask.any():
        warn(f"Left out of {table.source} as asked: {row_listing(table.rows[mask])}.")
    return mask


def matching_rows(table: Table, where: Conditions | None) -> tuple[np.ndarray, list[int]]:
    """Return a mask of the rows that meet every condition, and the columns that were tested."""
    if isinstance(where, Mapping):
        pairs = [(str(name), "=", str(value)) for name, value in where.items()]
    else:
        items = where if isinstance(where, list | tuple) else [] if where is None else [where]
        pairs = [str(item).partition("=") for item in items]
    mask, columns = np.ones(len(table.rows), dtype=bool), []
    for name, equals, value in pairs:
        if not equals or (j := table.find(name.strip())) is None:
            raise InputError(
                f"{option('where', name + equals + value)} must be NAME=VALUE, for a column of "
                f"{table.source}: {listing(table.names, 24)}."
            )
        if not (equal := mask & table.holds(j, value)).any():
            raise InputError(
                f"No run of {table.source} has {table.names[j]} = {value}. "
                f"Its values are: {listing(dict.fromkeys(table.cells[mask, j]), 12)}."
            )
        mask = equal
        columns.append(j)
    if pairs:
        stated = " and ".join(f"{name} = {value}" for name, _, value in pairs)
        note(f"Only the {mask.sum():,} of {len(mask):,} runs with {stated} are used.")
    return mask, columns


def finished_rows(
    table: Table, values: dict[int, Array], marks: dict[int, np.ndarray], drop_failed: bool
) -> np.ndarray:
    """Return a mask of the runs that have all their `values` and no mark of failure."""
    gaps = {table.names[j]: np.isnan(column) for j, column in values.items()}
    if empty := [name for name, gap in gaps.items() if gap.all()]:
        raise InputError(f"{table.source} has no values for {listing(empty)}.")
    lacking = [name for name, gap in gaps.items() if gap.any()]
    causes = [f"{listing(lacking, 4)} empty, NaN or infinite"] if lacking else []
    causes += [f"marked in {table.names[j]}" for j, marked in marks.items() if marked.any()]
    failed = np.any([*gaps.values(), *marks.values()], axis=0)
    if failed.any():
        report = (
            f"{counted(int(failed.sum()), 'failed run')} in {table.source} "
            f"({', or '.join(causes)}): {row_listing(table.rows[failed])}."
        )
        remedy = f"Complete them, or leave them out with {option('drop_failed', True)}."
        remedy = "No run is left." if failed.all() else remedy
        if (failed & ~np.any([*gaps.values()], axis=0)).any():
            remedy += f" If the marks mean something else, give {option('ignore_status', True)}."
        if failed.all() or not drop_failed:
            raise InputError(f"{report} {remedy}")
        warn(f"Left out {report}")
    if np.sum(~failed) == 1:
        raise InputError(f"{table.source} has only 1 finished run. At least 2 are needed.")
    return ~failed
