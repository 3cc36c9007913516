"""All that is known of the inputs: a record of each, their constraints, and the map to the cube."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._basics import Array, Box, Domain, InputError, Polytope, part_of_results
from .._findings import option
from .._text import listing, matching, without_unit

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "·": "*", "×": "*"})
# Tables are rounded, so a run may miss a constraint by this share of what the ranges allow.
ROUNDING = 0.01


@part_of_results
class Constraint(NamedTuple):
    """The sum of weight times input is at most `bound`, or `equal` to it, in the file's units."""

    weights: dict[str, float]
    equal: bool
    bound: float

    def total(self, values: Mapping[str, Any]) -> Any:
        """Return the weighted sum of those inputs that have `values`."""
        return sum(weight * values.get(name, 0) for name, weight in self.weights.items())

    def __str__(self) -> str:
        sign = math.copysign(1, next(iter(self.weights.values())))
        text = "".join(
            f" {'+' if sign * w > 0 else '-'} {'' if abs(w) == 1 else f'{abs(w):.10g}*'}{name}"
            for name, w in self.weights.items()
        )
        relation = "=" if self.equal else "<=" if sign > 0 else ">="
        return f"{text[3:]} {relation} {sign * self.bound + 0.0:.10g}"


def parse_constraints(text: str, names: Sequence[str]) -> list[Constraint]:
    """Read a relation between sums, or a chain of them as in ``0 <= a - b <= 1``."""

    def refusal(cause: str) -> InputError:
        return InputError(
            f"Cannot read the constraint {text!r}: {cause}. Write it as in 'a + 2*b <= 1', with "
            f"decimal points, for the inputs {listing(names, 12)}."
        )

    # Names are tried first and longest first, as they may hold spaces, digits and signs.
    spellings = sorted({*names, *map(without_unit, names)}, key=len, reverse=True)
    known = "|".join(re.escape(name.translate(_SIGNS)) for name in spellings if name)
    pattern = rf"(?P<name>{known})(?![\w.])|(?P<number>{_NUMBER})|(?P<relation>[<>=]=?)|\w+|\S"
    sides: list[list[re.Match[str]]] = [[]]
    relations = []
    for token in re.finditer(pattern, text.translate(_SIGNS), re.IGNORECASE):
        if token["relation"]:
            relations.append(token[0])
            sides.append([])
        else:
            sides[-1].append(token)
    sums = [_sum(side, names, refusal) for side in sides]
    if not relations:
        raise refusal("it has none of <=, >= and =")
    found = []
    for left, relation, right in zip(sums, relations, sums[1:], strict=False):
        sign = -1 if relation[0] == ">" else 1
        terms = {key: sign * (left.get(key, 0) - right.get(key, 0)) for key in left | right}
        weights = {name: weight for name, weight in terms.items() if name and weight}
        if not weights or not all(map(math.isfinite, terms.values())):
            raise refusal("a number is too large" if weights else "it limits no input")
        found.append(Constraint(weights, relation[0] == "=", -terms.get("", 0.0)))
    return found


def _sum(tokens: list[re.Match], names: Sequence[str], refusal: Callable) -> dict[str, float]:
    """Return the weight of each name in a sum of products, and its constant under ``""``."""
    total: dict[str, float] = {}
    name, weight, last = "", 1.0, "*"
    for token in tokens:
        word = token[0]
        if token["name"]:
            if name or last == "/":
                raise refusal("it is not linear")
            found = matching(word, [other.translate(_SIGNS) for other in names])
            if len(found) != 1:
                raise refusal(f"{word} could be several inputs")
            name = names[found[0]]
        elif token["number"] and last:
            if last == "/" and not float(word):
                raise refusal("it divides by zero")
            weight = weight / float(word) if last == "/" else weight * float(word)
        elif word in ("+", "-"):
            if not last:
                total[name] = total.get(name, 0) + weight
                name, weight, last = "", 1.0, "*"
            weight *= -1 if word == "-" else 1
            continue
        elif word not in ("*", "/") or last:
            raise refusal(f"{word} is {'no input' if word[0].isalpha() else 'out of place'}")
        last = word if word in ("*", "/") else ""
    if last:
        raise refusal("a term is missing")
    return total | {name: total.get(name, 0) + weight}


@part_of_results
@dataclass(frozen=True)
class Input:
    """One column. It is *free* unless it is `held` at one value or is a `copy` of another.

    A held one may lack `bounds`. Two words, the `levels`, stand for 0 and 1. A `label` only picks
    the runs to use, and is written beside new ones.
    """

    name: str
    bounds: tuple[float, float] | None = None
    held: Any = None
    levels: tuple[str, str] | None = None
    log: bool = False
    whole: bool = False
    copy: Constraint | None = None
    label: bool = False


def ranges(box: Box) -> dict[str, Any]:
    """Return the two ends of each range, by name."""
    return dict(zip(box.names, map(tuple, np.c_[box.lower, box.upper].tolist()), strict=True))


class Space:
    """Some inputs, in the file's order, with their constraints. A point lists the free ones."""

    def __init__(self, records: Iterable[Input], constraints: Iterable[Constraint] = ()) -> None:
        self.records, self.constraints = tuple(records), tuple(constraints)
        self.inputs = {each.name: each for each in self.records if not each.label}
        self.fixed = {name: i.held for name, i in self.inputs.items() if i.held is not None}
        free = [i for i in self.inputs.values() if i.held is None and not i.copy]
        self.names = tuple(each.name for each in free)
        self.log = np.array([each.log for each in free])
        self.whole = np.array([each.whole or bool(each.levels) for each in free])
        lower, upper = ends = np.array([each.bounds for each in free]).T
        self.box, self._scaled = Box(lower, upper, self.names), Box(*self._logs(ends))

        rows = [[c.weights.get(name, 0.0) for name in self.names] for c in self.constraints]
        self.A = np.reshape(rows, (len(rows), len(free)))
        self.b = np.array([c.bound - c.total(self.fixed) for c in self.constraints])
        self.equal = np.array([c.equal for c in self.constraints], dtype=bool)
        # A constraint on a logarithmic input is curved in the cube.
        self.straight = ~self.A[:, self.log].any(axis=1)

    def having(self, fact: str) -> dict[str, Any]:
        """Return a field of the records by name, where it is set."""
        return {name: getattr(i, fact) for name, i in self.inputs.items() if getattr(i, fact)}

    @property
    def unvaried(self) -> dict[str, tuple[float, float]]:
        """The bounds of the inputs that have some, but are held."""
        return {name: ends for name, ends in self.having("bounds").items() if name in self.fixed}

    def changed(self, names: Collection[str], **facts: Any) -> "Space":
        records = (replace(i, **facts) if i.name in names else i for i in self.records)
        return Space(records, self.constraints)

    def _logs(self, x: Array) -> Array:
        if names := [self.names[j] for j in np.flatnonzero(self.log & (x <= 0).any(axis=0))]:
            raise InputError(
                f"A logarithmic input must be positive, in its values and its bounds, but "
                f"{listing(names)} is not. Leave it out of {option('log')}, or those rows."
            )
        return np.log(x, out=np.array(x, dtype=float), where=self.log)

    def normalize(self, x: Array) -> Array:
        return self._scaled.normalize(self._logs(x))

    def denormalize(self, z: Array) -> Array:
        x = self._scaled.denormalize(z)
        return np.exp(x, out=x, where=self.log).clip(self.box.lower, self.box.upper)

    def rates(self, x: Array) -> Array:
        """Return how fast each input changes with its normalized value, at the points `x`."""
        return self._scaled._half_widths * np.where(self.log, x, 1.0)

    def broken(self, x: Array, tolerance: float = ROUNDING) -> np.ndarray:
        """Tell which constraints, in columns, each point breaks."""
        excess = x @ self.A.T - self.b
        allowed = tolerance * np.abs(self.A) @ self.box._half_widths + 1e-13 * np.abs(self.b)
        return np.where(self.equal, np.abs(excess), excess) > allowed

    def domain(self, chosen: np.ndarray | np.bool | bool = True) -> Domain:
        """Return the part of the cube that the `chosen` straight constraints allow."""
        cube, used = Box.cube(self.box.dimension), self.straight & self.A.any(axis=1) & chosen
        if not used.any():
            return cube
        A, b = self.A * self.box._half_widths, self.b - self.A @ self.box.center
        below, on = used & ~self.equal, used & self.equal
        try:
            return Polytope(np.vstack([cube.A, A[below]]), np.r_[cube.b, b[below]], A[on], b[on])
        except InputError:
            raise self.empty() from None

    def empty(self) -> InputError:
        """Return the error for inputs that cannot be all that is asked of them."""
        demands = [*map(str, self.constraints), *(f"a whole {n}" for n in self.having("whole"))]
        return InputError(
            f"No point within the ranges has {' and '.join(demands)}. "
            f"Check {option('constraint')}, or widen the ranges with {option('bounds')}."
        )

    def points(self, columns: Mapping[str, Array]) -> Array:
        return np.column_stack([columns[name] for name in self.names])

    def columns(self, x: Array) -> dict[str, Any]:
        """Return every column for some points, with all that follows from them."""
        columns: dict[str, Any] = {each.name: np.full(len(x), each.held) for each in self.records}
        columns |= zip(self.names, x.T, strict=True)
        for name, relation in self.having("copy").items():
            others = relation.total(columns | {name: 0})
            columns[name] = (relation.bound - others) / relation.weights[name]
        return columns

    def written(self, x: Array) -> dict[str, Any]:
        """Return the `columns` as a table has them, with its whole numbers and its words."""
        columns = self.columns(x)
        for name in self.having("whole"):
            if not np.any(columns[name] % 1) and np.abs(columns[name]).max() < 2**53:
                columns[name] = columns[name].astype(np.int64)
        for name, words in self.having("levels").items():
            columns[name] = np.array(words)[columns[name].astype(int)]
        return columns

    def to_json(self) -> dict[str, Any]:
        """Return the keys of a stored result that speak of the inputs, and its format."""
        # What a reader of format 1 would get wrong.
        settings = {
            "log": list(self.having("log")),
            "integer": list(self.having("whole")),
            "constraints": [c._asdict() for c in self.constraints],
            "copies": {name: c._asdict() for name, c in self.having("copy").items()},
            "levels": self.having("levels"),
        }
        record = {"format": 1, "inputs": self.names, "fixed": self.fixed}
        record |= {"lower": self.box.lower, "upper": self.box.upper}
        record |= {"format": 2, **settings} if any(settings.values()) else {}
        return record | ({"unvaried": self.unvaried} if self.unvaried else {})

    @staticmethod
    def from_json(record: Mapping[str, Any], spell: Callable[[str], str] = str) -> "Space":
        """Undo `to_json`, but for the order of the inputs that are not free."""
        ends = ranges(Box(record["lower"], record["upper"], record["inputs"]))
        ends |= record.get("unvaried", {})
        fixed, copies, levels = record["fixed"], record.get("copies", {}), record.get("levels", {})
        spelt = {name: spell(name) for name in (*record["inputs"], *fixed, *copies)}

        def constraint(entry: Any) -> Constraint:
            weights = {spelt[name]: float(weight) for name, weight in entry["weights"].items()}
            return Constraint(weights, bool(entry["equal"]), float(entry["bound"]))

        def restored(name: str) -> Input:
            log, whole = (name in record.get(key, ()) for key in ("log", "integer"))
            each = Input(spelt[name], ends.get(name), fixed.get(name), levels.get(name), log, whole)
            return replace(each, copy=constraint(copies[name])) if name in copies else each

        return Space(map(restored, spelt), map(constraint, record.get("constraints", ())))
