"""`analyze`: from a table to a report, in one call."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, InputError, Result, Seed, as_count, as_points, as_scalar, names_of
from .._emulation import Emulator
from .._estimation import Fit
from ._analysis import HeldOut, Output, points_in, predict, prepare, shared, suggest
from ._analysis._relations import hints, note_empty_corner
from ._findings import note, reported, texts
from ._report import as_fragment, as_html, as_json, as_text
from ._runs import Runs, read_runs
from ._tables import Selection, Source, read_table
from ._text import clean_name, matching

Points: TypeAlias = Source | Mapping[str, Any] | ArrayLike


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """What `analyze` found. A notebook shows it as the report, and ``print`` as text.

    Its matrices and its emulator take normalized inputs, which `normalize` gives. With several
    outputs, `runs`, `fit` and `emulator` are those of the first, and `outputs` has them all.

    Attributes
    ----------
    runs : Runs
        The table as it was read.
    fit : Fit
        The least matrix that the runs allow. That it is the least is proven.
    emulator : Emulator or None
        The judgement about the function, observed on held-out runs. There is none with gradients,
        with a constant output, or with under 10 distinct runs or under 3 more than the inputs.
    warnings : tuple of str
        What was found amiss in reading and fitting.

    Examples
    --------
    >>> import pandas as pd
    >>> import lipbook as lb
    >>> table = pd.DataFrame(lb.Box.cube(2).grid(4), columns=["span", "load"])
    >>> analysis = lb.analyze(table.eval("sag = 3 * span + 4 * load"))
    >>> {name: round(share, 2) for name, share in analysis.shares.items()}
    {'load': 0.64, 'span': 0.36}
    >>> analysis.predict({"span": [1.0], "load": [1.0]})["center"].round(2)
    array([7.])
    """

    runs: Runs
    fit: Fit
    emulator: Emulator | None
    warnings: tuple[str, ...]
    # The rest of what an `Output` computed. These are pickled, so their names must last.
    _constant: float
    _held_out: HeldOut | None
    _scalar_held_out: HeldOut | None
    _epsilon: float | None = None
    _source: str = ""
    _others: tuple["Analysis", ...] = ()
    _spelling: dict[str, str | None] | None = None  # The encoding and the decimal mark.

    @property
    def _outputs(self) -> list[Output]:
        epsilon = self.fit.epsilon if self._epsilon is None else self._epsilon
        output = Output(self.runs, epsilon, warnings=self.warnings)
        output.fit, output.constant, output.emulates = self.fit, self._constant, bool(self.emulator)
        output.held_out = tuple(filter(None, (self._held_out, self._scalar_held_out)))
        if self.emulator:
            output.emulator = self.emulator
        return [output, *(other._outputs[0] for other in self._others)]

    @property
    def outputs(self) -> dict[str, "Analysis"]:
        """The analysis of each output alone, by its name."""
        first = replace(self, _others=()) if self._others else self
        return {each.runs.output: each for each in (first, *self._others)}

    @property
    def shares(self) -> dict[str, float]:
        """Each input's share of the sensitivity, largest first, averaged over the outputs.

        They are the emulator's, if there is one.
        """
        pairs = zip(self.runs.inputs, shared(self._outputs)[2].tolist(), strict=True)
        return dict(sorted(pairs, key=lambda pair: -pair[1]))

    @property
    def directions(self) -> Array:
        """The directions that the outputs share, in columns, the most important first."""
        return shared(self._outputs)[1]

    def normalize(self, at: Points) -> Array:
        """Map points, given as for `predict`, to the normalized inputs of the matrices."""
        return self.runs._space.normalize(self._points(at))

    def suggest(
        self,
        n: int,
        *,
        vary: Selection | None = None,
        rng: Seed = 0,
        minimize: bool = False,
        maximize: bool = False,
    ) -> dict[str, Any]:
        """Return the next `n` runs in the table's units, as ``lipbook suggest`` prints them.

        The result maps each input's name to its column, ready for ``pandas.DataFrame``. `vary`
        names fixed inputs, with bounds, that the new runs should explore too. They fill the gaps
        between the runs, or with `minimize` or `maximize` seek the best value of the first output.
        """
        options = {"vary": vary, "minimize": minimize, "maximize": maximize}
        with reported():
            return suggest(self._outputs, as_count(n, "n"), rng, options)

    def predict(self, at: Points, coverage: float | None = None) -> dict[str, Any]:
        """Return columns by name, as ``lipbook predict`` prints them: the inputs, then intervals.

        `at` is a file, a DataFrame, a Series, a dict of columns or an array, in the table's units.
        A file is read with the table's `encoding` and `decimal`. The intervals are worst cases, or
        with a `coverage` such as 0.95 the likely ones of an emulator, made now if there is none.
        """
        with reported():
            return predict(self._outputs, self._points(at), coverage)

    def _points(self, at: Any) -> Array:
        import pandas as pd

        names = self.runs.inputs
        if isinstance(at, pd.Series) and any(matching(n, names_of(at) or ()) for n in names):
            at = at.to_dict()
        if isinstance(at, Mapping):
            try:
                columns = np.broadcast_arrays(*map(np.atleast_1d, at.values()))
                at = pd.DataFrame(dict(zip(at, columns, strict=True)))
            except ValueError:
                problem = "Each entry of at must be one value, or a column of the same length."
                raise InputError(problem) from None
        elif not isinstance(at, str | os.PathLike | pd.DataFrame):
            at = pd.DataFrame(as_points(at, "at", len(names)), columns=names)
        with reported():
            return points_in(read_table(at, self._spelling or {}), self.runs)

    def to_html(self) -> str:
        """Return the report as a page that needs no other file."""
        return as_html(self._outputs, self._source)

    def to_json(self) -> str:
        """Return the result as ``lipbook analyze --json`` prints it."""
        return as_json(self._outputs)

    def __str__(self) -> str:
        return as_text(self._outputs)

    def _repr_html_(self) -> str:
        return as_fragment(self._outputs, self._source)

    def _summary(self) -> dict[str, object]:
        output = ", ".join(self.outputs)
        return {"output": output, "inputs": self.runs.inputs, "runs": len(self.runs.y)}


def analyze(
    table: Source | Runs,
    *,
    output: Selection | None = None,
    log: Selection | None = None,
    integer: Selection | None = None,
    constraint: Selection | None = None,
    epsilon: float = 0.0,
    folds: int = 5,
    smallest: bool = False,
    **options: Any,
) -> Analysis:
    """Tell from a table of runs which inputs and directions matter, and how far to trust that.

    This is the command ``lipbook analyze``. From values alone it ranks the inputs by `emulate`,
    and shows the least matrix as what the data prove. With gradients it uses the least matrix.

    Parameters
    ----------
    table : str, path, DataFrame or Runs
        One run in each row. By default the output is the last column.
    output : str or sequence of str, optional
        One output, or several.
    log, integer : str or sequence of str, optional
        The inputs, by name or wildcard, that are on a logarithmic scale, and that are whole.
    constraint : str or sequence of str, optional
        Linear limits on inputs, in the table's units: ``"a + 2*b <= 1"`` or ``"a + b + c = 1"``.
    epsilon : float
        A difference in the output that counts as noise. Gradients are then not used.
    folds : int
        The refits that check the least matrix: at least 2, or 0 to skip them.
    smallest : bool
        Use the least matrix alone, and make no emulator.
    **options
        Those of `read_runs`, such as ``inputs`` and ``bounds``.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import pandas as pd
    >>> import lipbook as lb
    >>> model = lb.models.otl_circuit()
    >>> z = model.domain.sample(60, rng=0)
    >>> table = pd.DataFrame(model.box.denormalize(z), columns=model.box.names)
    >>> analysis = lb.analyze(table.assign(voltage=model(z)))
    >>> list(analysis.shares)[:2]
    ['Rb1', 'Rb2']
    """
    epsilon, folds = as_scalar(epsilon, "epsilon"), as_count(folds, "folds", minimum=0)
    if folds == 1:
        raise InputError("folds must be at least 2, or 0 to skip the check.")
    inspect.signature(read_runs).bind(table, **options)  # Refuses an unknown option.
    options |= {} if output is None else {"output": output}
    if options and isinstance(table, Runs):
        raise InputError(f"The runs are read already, so pass {', '.join(options)} to read_runs.")
    options |= {"log": log, "integer": integer, "constraint": constraint}
    options |= {"epsilon": epsilon, "folds": folds, "smallest": smallest}
    source = clean_name(os.path.basename(table)) if isinstance(table, str | os.PathLike) else ""
    spelling = {key: options.get(key) for key in ("encoding", "decimal")}
    with reported():
        found = [_measured(each) for each in prepare(table, options)]
    first, *others = (replace(each, _source=source, _spelling=spelling) for each in found)
    return replace(first, _others=tuple(others))


def _measured(output: Output) -> Analysis:
    """Compute all that a report needs."""
    with reported() as findings:
        fit, emulator = output.fit, output.emulator if output.emulates else None
        for hint in hints(output.runs, output.runs._space):
            note(hint)
        note_empty_corner(output.runs)
    runs, warnings = output.runs._noting(findings), texts([*output.warnings, *findings])
    full, scalar = output.held_out or (None, None)
    return Analysis(runs, fit, emulator, warnings, output.constant, full, scalar, output.epsilon)
