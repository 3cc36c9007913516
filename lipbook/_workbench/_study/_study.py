"""The public face of a study: which runs a design still needs, and what they gave."""

import itertools
import math
import os
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._basics import InputError, Model, Result, names_of, progress, warn
from ..._basics._names import in_order
from ..._basics._validation import Array, as_points, as_scalar, name_rows
from .._journal import Columns, Record, open_journal
from ._execution import Execution, as_executor
from ._simulator import Outcome, Point, Simulate, Simulator, TimeLimited
from ._watch import Board


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult(Result):
    """The runs of a design, one row for each of its points, in its order.

    Attributes
    ----------
    x : ndarray, shape (n, m)
        The design.
    y : ndarray, shape (n,) or (n, k)
        The output, or the `k` outputs if a list of them was named. NaN where a run failed.
    gradients : ndarray, shape (n, m), or None
        Gradients with respect to `x`, if the study records them.
    failed : ndarray of bool, shape (n,)
        Which runs failed.
    errors : dict
        Why each failed run failed, by its row.
    evaluations : int
        How many runs this call made. The rest came from the journal.

    Examples
    --------
    >>> import math, tempfile, warnings
    >>> import lipbook as lb
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
    ...     study = lb.Study(lambda x: math.exp(x[0]), f"{folder}/runs.csv")
    ...     result = study.run([[0.0], [1000.0]])
    >>> result.y[~result.failed]
    array([1.])
    >>> result.errors
    {1: 'OverflowError: math range error'}
    """

    x: Array
    y: Array
    gradients: Array | None
    failed: NDArray[np.bool_]
    errors: dict[int, str]
    evaluations: int


class Study:
    """Evaluate a slow function over designs, and keep every run in a journal.

    Each run is on the disk as soon as it finishes. If the study is killed, even in the middle of
    a write, run the same design again: only the missing runs are made. A run that raises an
    exception or returns NaN is recorded as failed, and the rest go on. `read_runs` and the command
    line open the journal, even while the study is running. A file ``JOURNAL.lock`` keeps other
    studies out meanwhile, and no worker writes to the journal.

    Parameters
    ----------
    function : callable or Model
        Takes one point, shape (m,), and returns its output. A `Model` is run at points of its
        cube, and the journal keeps its bounds and records the runs in its physical units.
    journal : path
        The CSV file to create or to continue. Any other file is refused and left alone. Begin a
        new journal when the function changes, since a study cannot tell that it has.
    inputs : sequence of str, optional
        Names of the inputs. The default is the model's names, or ``x1``, ``x2`` and so on.
    outputs : str or sequence of str, default "y"
        Name of the output, or names of the several numbers that the function returns.
    gradients : bool, default False
        Record the gradient of a single output. A plain function then returns
        ``(value, gradient)``.

    Notes
    -----
    A journal is UTF-8 text, and every later release will read this layout, format 1::

        # lipbook journal format=1 inputs=2 gradients=2 outputs=1
        # lower 0.0 10.0
        # upper 1.0 20.0
        run,width,load,dy/dwidth,dy/dload,y,status
        2,0.25,12.0,12.0,0.25,3.0,ok
        1,0.5,15.0,,,,failed: RuntimeError: no convergence

    The first line counts the columns of each kind. Only a model has the two lines of bounds.
    Runs follow one to a line in the order they finished, with all the digits of each number. A
    later line replaces an earlier one with the same run number. A last line that was cut short
    is ignored, and removed when the study resumes. A name that a spreadsheet would take for a
    formula is written after an apostrophe, as is such a part of a name or of a message after a
    semicolon.

    Examples
    --------
    >>> import tempfile
    >>> import lipbook as lb
    >>> folder = tempfile.TemporaryDirectory()
    >>> model = lb.models.piston()
    >>> design = model.domain.sample(30, rng=0)
    >>> study = lb.Study(model, f"{folder.name}/piston.csv", outputs="cycle time")
    >>> study.run(design[:20]).evaluations
    20
    >>> result = study.run(design)
    >>> result.evaluations, result.y.shape
    (10, (30,))
    >>> lb.read_runs(study.journal).output
    'cycle time'
    >>> folder.cleanup()
    """

    def __init__(
        self,
        function: Callable[..., Any],
        journal: str | os.PathLike[str],
        *,
        inputs: Sequence[str] | None = None,
        outputs: str | Sequence[str] = "y",
        gradients: bool = False,
    ) -> None:
        if not callable(function):
            raise InputError(f"function must be callable, not {type(function).__name__}.")
        if not isinstance(journal, str | os.PathLike):
            raise InputError(f"journal must be a file's path, not {type(journal).__name__}.")
        self._function = function
        # Absolute, because simulators often change the working directory.
        self._journal = Path(journal).expanduser().absolute()
        self._inputs = None if inputs is None else _as_names(inputs, "inputs")
        self._outputs = _as_names(outputs, "outputs")
        self._single_output = isinstance(outputs, str)
        self._gradients = gradients
        if len(self._outputs) > 1 and (gradients or isinstance(function, Model)):
            raise InputError(
                f"outputs names {len(self._outputs)} columns, but a Model, or a study with "
                "gradients=True, has one output."
            )

    @property
    def journal(self) -> Path:
        """The path of the journal."""
        return self._journal

    def __repr__(self) -> str:
        return f"Study(journal={str(self._journal)!r})"

    def run(
        self,
        design: ArrayLike | Any,
        *,
        executor: Any = None,
        retry_failed: bool = False,
        timeout: float | None = None,
    ) -> StudyResult:
        """Make the runs of a design that the journal lacks, and return all its runs.

        Parameters
        ----------
        design : array_like, shape (n, m), or Design
            The points. They are matched to the journal digit for digit, in any order, so seed
            or save a random design. A point that is listed twice is run twice.
        executor : optional
            By default the runs are made one by one in this process. Pass any
            `concurrent.futures` executor or a Dask client to make them there; it is left open.
            Or pass a function that makes an executor, such as the class ``ProcessPoolExecutor``:
            then a run that crashes its whole process is recorded as failed too, as it is on Dask.
            The runs that a crash cut short are made again, each alone.
        retry_failed : bool, default False
            Make the runs that the journal records as failed once more.
        timeout : float, optional
            The seconds that one run may take. A run that takes longer is killed, with the programs
            it started, and recorded as failed. Each run then gets a new Python process, which adds
            about a second that is not counted.

        Returns
        -------
        StudyResult
            With a `DataWarning` if any run of the design has failed.

        Raises
        ------
        InputError
            If the journal belongs to another study, is damaged, or is in use by another study.
        SolverError
            If the executor fails. The finished runs are safe in the journal.
        OSError
            If the disk is full. The journal stays whole, and the message lists any unsaved run.

        Notes
        -----
        Ctrl-C stops a run in this process at once. An executor begins no more runs, and those it
        has begun are recorded as they finish. A run that fails after Ctrl-C is not recorded, so it
        is made again. A second Ctrl-C abandons the runs: it kills their programs, and the workers
        of a pool that the study made. A study in another thread goes on if the main one does.

        If this process is killed, the same ones are killed, and any worker of your own process pool
        that is making a run. No other process is ever signalled. A run's programs are known only
        if it has a process to itself, in a process pool or by `timeout`. Others are left to finish.

        With `timeout`, a run gets a copy of the function and of the variables in your modules that
        it reaches, as they are at this call. Of an installed package it gets the public numbers,
        flags and strings. A handle (a file, a lock, an object with ``__del__``) and what lies in
        compiled code are as a new import makes them. So are the flags and private names beside a
        handle that the import leaves unopened. No run sees what an earlier one changed.
        """
        model = self._function if isinstance(self._function, Model) else None
        x = self._as_design(getattr(design, "points", design), model)
        executor, board = as_executor(executor), Board()
        columns = self._columns(x.shape[1], model)
        simulate: Simulate = Simulator(self._function, columns)
        if timeout is not None:
            simulate = TimeLimited(simulate, as_scalar(timeout, "timeout", positive=True), board)
        recorded = [tuple(row) for row in (model.box.denormalize(x) if model else x).tolist()]

        with open_journal(self._journal, columns) as writer:
            numbers = _run_numbers(recorded, writer.records)
            made = {n for n, run in writer.records.items() if not (retry_failed and run.error)}
            missing = {k: tuple(x[k].tolist()) for k, n in enumerate(numbers) if n not in made}
            blank = (math.nan,) * (len(columns.gradients) + len(columns.outputs))
            with progress(len(missing), "runs") as bar:

                def report(row: int, outcome: Outcome) -> None:
                    values, error = (blank, outcome) if isinstance(outcome, str) else (outcome, "")
                    writer.append(Record(numbers[row], recorded[row], values, error))
                    bar.update(1)

                Execution(simulate, missing, board, report).finish(executor)
            records = [writer.records[number] for number in numbers]
        return self._result(x, records, len(missing))

    def _as_design(self, points: Any, model: Model | None) -> Array:
        width = model.box.dimension if model else self._inputs and len(self._inputs)
        points = in_order(points, names_of(model) or self._inputs)
        x = as_points(points, "design", dimension=width or None)
        if model and not (inside := model.domain.contains(x)).all():
            raise InputError(
                f"design leaves the model's cube [-1, 1] in {name_rows(np.flatnonzero(~inside))}. "
                "If it is in physical units, pass model.box.normalize(design)."
            )
        return x

    def _columns(self, width: int, model: Model | None) -> Columns:
        known = self._inputs or (model.box.names if model else None)
        inputs = tuple(known or (f"x{i + 1}" for i in range(width)))
        if len(inputs) != width:
            raise InputError(f"inputs has {len(inputs)} names, but the model has {width} inputs.")
        gradients = [f"d{self._outputs[0]}/d{name}" for name in inputs] if self._gradients else []
        bounds = map(tuple, np.array([model.box.lower, model.box.upper]).tolist()) if model else ()
        columns = Columns(inputs, tuple(gradients), self._outputs, *bounds)
        _as_names(columns.names, "the inputs and outputs together")
        return columns

    def _result(self, x: Array, records: list[Record], evaluations: int) -> StudyResult:
        values = np.array([record.values for record in records])
        gradients, y = np.hsplit(values, [-len(self._outputs)])
        if self._gradients and isinstance(self._function, Model):
            gradients = self._function.box._half_widths * gradients
        errors = {row: record.error for row, record in enumerate(records) if record.error}
        if errors:
            warn(
                f"{len(errors)} of {len(x)} runs failed ({name_rows(list(errors))}), the first "
                f"with: {next(iter(errors.values()))}. Their outputs are NaN. "
                "Pass retry_failed=True to make them again."
            )
        failed, y = np.isnan(y[:, 0]), y[:, 0] if self._single_output else y
        slopes = gradients if self._gradients else None
        return StudyResult(x, y, slopes, failed, errors, evaluations)


def _run_numbers(points: list[Point], records: dict[int, Record]) -> list[int]:
    """Pair each point with its own run in the journal, or else with the least unused number."""
    made: defaultdict[Point, deque[int]] = defaultdict(deque)
    # Of several runs at one point, those that succeeded are used first.
    for record in sorted(records.values(), key=lambda record: (bool(record.error), record.number)):
        made[record.point].append(record.number)
    unused = (number for number in itertools.count(1) if number not in records)
    return [made[point].popleft() if made.get(point) else next(unused) for point in points]


def _as_names(names: Any, argument: str) -> tuple[str, ...]:
    listed = tuple(names) if np.iterable(names) and not isinstance(names, str) else (names,)
    if not listed or not all(isinstance(n, str) and n.strip() and n.isprintable() for n in listed):
        raise InputError(f"Name {argument} with one line of text each, not {names!r}.")
    if repeated := sorted({name for name in listed if listed.count(name) > 1}):
        raise InputError(f"Among {argument}, {repeated[0]!r} appears twice. Rename one of them.")
    return listed
