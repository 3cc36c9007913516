"""Linear constraints on named inputs, read from text such as ``a + 2*b <= 1``."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..._basics import InputError, part_of_results
from .._text import listing, matching, without_unit

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "·": "*", "×": "*"})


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
    pattern = (
        rf"(?P<name>{known})(?![\w.])|(?P<number>{_NUMBER})|(?P<relation>[<>=]=?)|[-+*/]|\w+|\S"
    )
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


def _sum(
    tokens: list[re.Match[str]], names: Sequence[str], refusal: Callable[[str], InputError]
) -> dict[str, float]:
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
