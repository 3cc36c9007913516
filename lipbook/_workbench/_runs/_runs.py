"""The runs of one output."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..._basics import Array, Box, Indices, Result
from .._findings import Cause, Note, texts
from ._space import Constraint, Input, Space, ranges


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
        return Space(self._records, self._constraints).within(self.box)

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
