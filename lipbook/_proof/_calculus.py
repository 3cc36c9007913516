"""Differentiate a formula, in a form that encloses well.

Each repeat of a quantity widens an enclosure. So products are kept as powers of their factors,
which lets ``x³ / x`` become ``x²``, and a derivative ``a b + a c`` is written ``a (b + c)``. The
result equals the original wherever that and its slopes are finite.
"""

import math
from fractions import Fraction

import numpy as np

from .._basics import Box
from ._tape import Tape, Term

# The exponent of each step in a product.
Powers = dict[int, Fraction]


def _times(a: Powers, b: Powers, exponent: Fraction | int = 1) -> Powers:
    merged = a | {i: a.get(i, 0) + exponent * p for i, p in b.items()}
    return {i: p for i, p in merged.items() if p}


class _Products:
    """Takes the products on a tape apart, and puts them together again."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.positive: set[int] = set()
        self._powers: list[Powers] = []

    def split(self, term: Term) -> Powers:
        while (index := len(self._powers)) <= term.index:
            step, powers = self.tape.steps[index], {index: Fraction(1)}
            parts = [self._powers[i] for i in step.operands]
            if step.operation == "multiply":
                powers = _times(*parts)  # type: ignore[arg-type]
            elif step.operation == "negative":
                powers = _times(parts[0], {self.tape.term(-1).index: Fraction(1)})
            elif step.operation == "power":
                # (a b)^p is a^p b^p for whole p only, and a large p could make those overflow.
                whole = step.parameter in range(-4, 5)
                base = parts[0] if whole else {step.operands[0]: Fraction(1)}
                powers = _times({}, base, step.parameter)
            elif step.operation == "constant" and step.parameter == 1:
                powers = {}
            self._powers.append(powers)
        return self._powers[term.index]

    def join(self, powers: Powers) -> Term:
        order = sorted(powers, key=lambda i: (self.tape.steps[i].degree, i))
        return math.prod((Term(self.tape, i) ** powers[i] for i in order), start=self.tape.term(1))

    def multiply_out(self, powers: Powers) -> Term:
        """Join, by adding the logarithms of positive factors: a sum of forms loses nothing."""
        logs = [i for i in sorted(powers) if i in self.positive]
        if len(logs) < 3:
            return self.join(powers)
        first, *others = (Term(self.tape, i).apply("log") * powers[i] for i in logs)
        rest = {i: p for i, p in powers.items() if i not in logs}
        return self.join(rest) * sum(others, first).apply("exp")

    def add(self, a: Powers, b: Powers) -> Powers:
        common = {i: min(p, b[i], key=abs) for i, p in a.items() if p * b.get(i, 0) > 0}
        rest = self.multiply_out(_times(a, common, -1)) + self.multiply_out(_times(b, common, -1))
        return _times(common, self.split(rest))


def _positive(value: Term, box: Box) -> set[int]:
    """Return steps that are positive at the centre of the box, and are known never to be 0."""
    steps, never_zero = value.tape.steps, set()
    walk = value.tape.walk([value.index], box.center.__getitem__, np.float64)
    at_center = {index: number for index, number, _ in walk}
    for index in at_center:
        step = steps[index]
        if step.operation == "input" and box.lower[step.parameter] > 0:
            never_zero.add(index)
        elif step.degree and step.operation == "power" and step.parameter < 1:
            never_zero.add(step.operands[0])
    return {i for i in never_zero if at_center[i] > 0}


def differentiate(value: Term, box: Box) -> dict[int, Term]:
    """Return the derivative of `value` with respect to each last step that is still linear."""
    tape, products = value.tape, _Products(value.tape)
    tidy: dict[int, Term] = {}
    for index in tape.needed([value.index]):
        step = tape.steps[index]
        tape.origin = step.origin
        operands = [tidy[i] for i in step.operands]
        if step.operation == "extreme":
            # As a ramp, it is tightest where b is a constant.
            b, a = sorted(operands, key=lambda term: term.step.degree)
            term = b + step.parameter * (step.parameter * (a - b)).apply("ramp")
        else:
            term = tape.record(step.operation, *operands, parameter=step.parameter)
        tidy[index] = products.join(products.split(term))
    products.positive = _positive(tidy[value.index], box)

    # The chain rule, from the last step backwards.
    derivatives: dict[int, Powers] = {tidy[value.index].index: {}}
    for index in reversed(tape.needed(derivatives)):
        step = tape.steps[index]
        if step.degree < 2:
            continue
        tape.origin = f"the slope of {step.origin}"
        outer, operands = derivatives.pop(index), [Term(tape, i) for i in step.operands]
        rules = {"add": [1, 1], "negative": [-1], "multiply": operands[::-1]}
        inner = rules.get(step.operation) or [
            step.function.derivative(operands[0], Term(tape, index))
        ]
        for i, factor in zip(step.operands, inner, strict=True):  # type: ignore[call-overload]
            if tape.steps[i].degree:
                path = _times(outer, products.split(tape.term(factor)))
                derivatives[i] = products.add(derivatives[i], path) if i in derivatives else path
    return {i: products.multiply_out(p) for i, p in derivatives.items() if tape.steps[i].degree}


def conditions(value: Term) -> list[int]:
    """Return the steps that must be finite for the formula to be defined and have a slope."""
    tape, found = value.tape, [value.index]
    for step in [tape.steps[i] for i in tape.needed(found)]:
        if step.operation == "power" and 0 < step.parameter < 1:
            tape.origin = f"the slope of {step.origin}"
            found.append((Term(tape, step.operands[0]) ** (step.parameter - 1)).index)
    return found
