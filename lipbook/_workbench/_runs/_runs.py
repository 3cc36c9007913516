"""Read a table as runs of a simulation: one `Runs` for each output."""

import contextlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._basics import Array, Box, Indices, InputError, Result, warn
from .._findings import Cause, Note, note, option, reported, texts
from .._tables import Selection, Source, Table, is_number, open_table
from .._text import counted, from_cell, listing, row_listing
from ._bounds import compare_with_bounds, find_bounds
from ._kinds import classify, describe_levels, weigh_category
from ._roles import Roles, assign_roles, in_slots
from ._space import Constraint, Input, Space, ranges

Conditions = Mapping[str, object] | str | Sequence[str]
RowNumbers = int | str | Iterable[int]


@dataclass(frozen=True, eq=False, repr=False)
class Runs(Result):
    """The runs in a table, in the file's own units. `read_runs` makes one.

    Attributes
    ----------
    x : ndarray, shape (n, m)
        The inputs that vary.
    y : ndarray, shape (n,)
        The output.
    gradients : ndarray of shape (n, m), or None
        The derivatives of the output with respect to the inputs.
    inputs : tuple of str
        The names of the columns of `x`.
    output : str
        The name of the output.
    box : Box
        The bounds that were given, or else the observed ranges. ``box.normalize(x)`` and
        ``box.normalize_gradients(gradients)`` are what `estimate` should receive.
    rows : ndarray of int, shape (n,)
        Where each run stands in the file, counted from 1 as an editor does. For a DataFrame,
        its index if that holds distinct whole numbers, or else the position counted from 0.
    fixed : dict
        The name and value of each input that was set aside because it never changes.
    notes : tuple of str
        Sentences that say how the columns were used.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lipbook as lb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     _ = path.write_text("span,lift\\n8,1.5\\n10,2.5\\n12,3.0\\n")
    ...     runs = lb.read_runs(path)
    >>> runs.box
    Box(span: 8 to 12)
    >>> lb.estimate(runs.box.normalize(runs.x), runs.y).eigenvalues.round(3)
    array([1.])
    """

    x: Array
    y: Array
    gradients: Array | None
    inputs: tuple[str, ...]
    output: str
    box: Box = field(repr=False)
    rows: Indices = field(repr=False)
    fixed: dict[str, float]
    notes: tuple[str, ...] = field(repr=False)
    _records: tuple[Input, ...]
    _constraints: tuple[Constraint, ...] = ()
    # Each input's column in the failed, pending and excluded runs.
    _visited: dict[str, Array] | None = None
    _output_place: int | None = None  # How many inputs stand before the output.
    _gradient_columns: dict[str, str] | None = None  # By the input's name.
    _normalized: bool = False  # Whether the file had the gradients per normalized input.
    _causes: tuple[str, ...] = ()
    _suspects: tuple[int, ...] = ()  # The rows whose values or inputs are out of line.

    @property
    def _space(self) -> Space:
        ends = ranges(self.box)
        records = (replace(i, bounds=ends.get(i.name, i.bounds)) for i in self._records)
        return Space(records, self._constraints)

    def _in(self, space: Space) -> "Runs":
        """Return the same runs, with more known of their inputs."""
        x = space.points(self._space.columns(self.x))
        runs = replace(self, x=x, inputs=space.names, box=space.box, fixed=space.fixed)
        return replace(runs, _records=space.records, _constraints=space.constraints)

    def _noting(self, findings: list) -> "Runs":
        """Return the runs with the notes and the causes among some findings."""
        notes = tuple(dict.fromkeys(self.notes + texts(findings, Note)))
        causes = tuple(dict.fromkeys(self._causes + texts(findings, Cause)))
        same = (notes, causes) == (self.notes, self._causes)
        return self if same else replace(self, notes=notes, _causes=causes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_records" in state else _with_records(state))


def _with_records(old: dict[str, Any]) -> dict[str, Any]:
    """Convert runs that version 0.1 pickled, with a field for each fact about the inputs."""
    unvaried, levels, copies = (dict(old.pop(k, ())) for k in ("_unvaried", "_levels", "_copies"))
    ends, fixed = ranges(old["box"]) | unvaried, old["fixed"]
    log, whole = old.pop("_log", ()), old.pop("_integer", ())
    records = [
        Input(n, ends.get(n), fixed.get(n), levels.get(n), n in log, n in whole, copies.get(n))
        for n in old.pop("_all_inputs")
    ]
    for place, name, value in reversed(old.pop("_where", ())):
        records.insert(place, Input(name, held=value, label=True))
    if old.get("_visited") is not None:
        columns = [*old["_visited"].T, *old.pop("_visited_fixed").T]
        old["_visited"] = dict(zip([*old["inputs"], *fixed], columns, strict=True))
    causes = [f"{name} is no input, but moves the output." for name in old.pop("_categories", ())]
    return old | {"_records": tuple(records), "_causes": (*causes, *old.get("_causes", ()))}


def read_runs(
    path: Source,
    *,
    output: str | None = None,
    inputs: Selection | None = None,
    gradients: Selection | bool | None = None,
    bounds: Box | str | os.PathLike[str] | None = None,
    drop_failed: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    outputs_from: Source | None = None,
    where: Conditions | None = None,
    exclude_rows: RowNumbers | None = None,
    ignore_status: bool = False,
    normalized_gradients: bool = False,
) -> Runs:
    """Read runs from a text table, a workbook, a file of arrays, a journal or a DataFrame.

    The separator, decimal mark, encoding and header are found from the file. Where it could be
    read in two ways, an `InputError` names the cell and the option that settles it. A file may
    have up to 100 MB and five million cells.

    Parameters
    ----------
    path : str, path or DataFrame
        The table, with one run in each row. A level of a DataFrame's index that has a name counts
        as a column, before the others.
    output : str, optional
        The output's name, in any letter case, or its position counted from 1. The default is
        the last column of numbers that is not a derivative.
    inputs : str or sequence of str, optional
        Names, positions or wildcards, such as ``"x*"``, ``"span,chord"``, ``"1-3"`` or a list.
        The default is every other column of numbers, except counters, seeds and derivatives,
        and every column of two words, which are read as 0 and 1.
    gradients : str or sequence of str, optional
        One column for each input, in the file's units, chosen as `inputs` are. Columns named
        ``d<output>/d<input>`` are found without it, and so are names like ``d<input>`` if
        the values bear them out. Pass ``False`` or ``""`` to use none.
    bounds : Box, str or path, optional
        The range of each input: a box, or a table with the columns ``name,lower,upper``.
        The default is the bounds in a journal, or else the observed ranges.
    drop_failed : bool
        Leave out, with a warning, the runs that have an empty, NaN or infinite cell, or a
        mark such as ``FAIL`` or ``RUNNING``. Otherwise they are an error that lists their rows.
    sheet : str, optional
        The sheet to read, if a workbook has tables on several.
    encoding : str, optional
        The code page of a text file that is neither UTF-8 nor UTF-16, such as ``"cp1251"``.
    decimal : {".", ","}, optional
        The decimal mark, if no cell shows it.
    outputs_from : str, path or DataFrame, optional
        A second table that holds the outputs. Its rows are matched by the columns that both
        tables have, or else in order.
    where : dict, str or sequence of str, optional
        Use only the runs with these values, as in ``{"metal": "brass"}`` or ``"metal=brass"``.
    exclude_rows : sequence of int, or str, optional
        Leave out these rows, with a warning. They are numbered as in `Runs.rows`.
    ignore_status : bool
        Use runs that a column marks as failed, if they have all their values.
    normalized_gradients : bool
        The gradients in the table are per input normalized to [-1, 1] by the bounds.

    Returns
    -------
    Runs

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lipbook as lb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     _ = path.write_text("Run;Span;Chord;Lift\\n1;8;1,2;1,5D+3\\n2;10;0,9;2,5D+3\\n")
    ...     runs = lb.read_runs(path, output="lift")
    >>> runs.inputs, runs.y
    (('Span', 'Chord'), array([1500., 2500.]))
    >>> runs.notes[0]
    'Not used (row counter): Run.'
    """
    options = dict(locals())
    with reported() as findings:
        runs, *others = read_outputs(open_table(path, options), options)
    if others or isinstance(output, list | tuple):
        raise InputError("read_runs takes one output. For several, pass the table to analyze.")
    return runs._noting(findings)


def read_outputs(table: Table, options: Mapping[str, Any]) -> list[Runs]:
    """Return the runs of each output, over the same inputs. The options are `read_runs`'s."""
    wanted, tested = matching_rows(table, options.get("where"))
    kept = wanted & ~excluded_rows(table, options.get("exclude_rows"))
    if not kept.any():
        raise InputError(f"No run of {table.source} is left.")
    unheeded = range(len(table.names)) if options.get("ignore_status") else tested
    kinds = classify(table, kept, unheeded)
    roles = assign_roles(table, kinds, *map(options.get, ("output", "inputs", "gradients")))

    chosen, names = table.take(kept), [table.names[j] for j in roles.inputs]
    values = dict(zip(roles.used, chosen.numbers(roles.used, roles.levels).T, strict=True))
    marks = {j: marked[kept] for j, marked in kinds.marks.items() if j not in values}
    finished = {}
    for output, gradients in roles.gradients.items():
        needed = {j: values[j] for j in (*roles.inputs, output, *gradients)}
        finished[output] = finished_rows(chosen, needed, marks, bool(options.get("drop_failed")))

    # A run may have failed for one output only, and still counts for the ranges of all.
    x, some = np.transpose([values[j] for j in roles.inputs]), np.any([*finished.values()], axis=0)
    held = [j for j in tested if j in values or kinds.unfit.get(j) != "status"]
    space = _space(chosen.take(some), x[some], roles, held, options)
    excluded = x[:0]
    with contextlib.suppress(InputError):  # They may have been excluded for a slip.
        excluded = table.take(wanted & ~kept).numbers(roles.inputs, roles.levels)
    free = np.isin(names, space.names)

    def runs_of(output: int, good: np.ndarray) -> Runs:
        visited = np.vstack([x[~good], excluded])
        visited = visited[~np.isnan(visited[:, free]).any(axis=1)]
        visited = np.where(np.isnan(visited), x[good][0], visited)
        columns = dict(zip(names, roles.gradients[output], strict=False))
        with reported() as findings:
            slopes = _gradients(table, columns, values, space, options)
            for j in roles.categories:
                weigh_category(chosen.take(good), j, x[good][:, free], values[output][good], output)
        return Runs(
            x=x[good][:, free],
            y=values[output][good],
            gradients=None if slopes is None else slopes[good],
            inputs=space.names,
            output=table.names[output],
            box=space.box,
            rows=chosen.rows[good],
            fixed=space.fixed,
            notes=(),
            _records=space.records,
            _visited=dict(zip(names, visited.T, strict=True)) if len(visited) else None,
            _output_place=sum(j < output for j in roles.inputs),
            _gradient_columns={name: table.names[j] for name, j in columns.items()},
            _normalized=bool(options.get("normalized_gradients")),
        )._noting(findings)

    return [runs_of(*pair) for pair in finished.items()]


def _space(table: Table, x: Array, roles: Roles, tested: list[int], options: Mapping) -> Space:
    """Make a record of each input, and of each other column that was `tested` to pick the runs."""
    names, low, high = [table.names[j] for j in roles.inputs], x.min(axis=0), x.max(axis=0)
    # A constant that a formula computes can differ in its last digit.
    varies = high > low + 4 * np.finfo(float).eps * np.abs(x).max(axis=0)
    if not varies.any():
        raise InputError(f"No input varies in {table.source}: {listing(names)}.")
    # Two levels run from 0 to 1, and need no row among the bounds.
    numeric = {names[k]: varies[k] for k, j in enumerate(roles.inputs) if j not in roles.levels}
    bounds, records, fixed = find_bounds(table, names, numeric, options), {}, []
    for k, (j, name) in enumerate(zip(roles.inputs, names, strict=True)):
        ends, levels = bounds.get(name), roles.levels.get(j)
        if varies[k]:
            records[j] = Input(name, ends or (float(low[k]), float(high[k])), None, levels)
            if levels:
                describe_levels(table, name, x[:, k], levels)
        else:
            records[j] = Input(name, None if j in tested else ends, float(x[0, k]), levels)
            fixed += [] if j in tested else [f"{name} = {x[0, k]:g}"]
    if fixed:
        warn(f"Set aside as fixed, the same in every run: {listing(fixed)}.")
    for j in (labels := {*tested}.difference(roles.used)):
        cell = table.cells[0, j]
        value = float(table.numbers([j])[0, 0]) if is_number(cell) else from_cell(str(cell))
        records[j] = Input(table.names[j], held=value, label=True)
    space = Space(records[j] for j in in_slots(roles.inputs, labels))
    compare_with_bounds(table, space.box, x[:, varies])
    return space


def _gradients(table: Table, columns: dict, values: dict, space: Space, options: Mapping) -> Any:
    """Return the derivatives by the free inputs, in the file's units."""
    normalized = options.get("normalized_gradients")
    if not columns:
        if normalized and options.get("gradients") not in ("", False):
            raise InputError(
                f"{option('normalized_gradients', True)} was given, but no gradients were found "
                f"in {table.source}. Name their columns with {option('gradients')}."
            )
        return None
    pairs = [f"{table.names[columns[name]]} for {name}" for name in space.names]
    units = "per normalized input" if normalized else "in the file's units"
    note(f"Gradients, {units}: {listing(pairs, 4)}.")
    slopes = space.points({name: values[j] for name, j in columns.items()})
    return slopes / space.box._half_widths if normalized else slopes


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


def finished_rows(table: Table, values: dict, marks: dict, drop_failed: bool) -> np.ndarray:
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
