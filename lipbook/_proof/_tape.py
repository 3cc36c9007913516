"""A formula as a list of steps, each an operation on earlier ones."""

import operator
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._basics import Array
from ._intervals import FUNCTIONS, Function, Interval, exactly, hull, power

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "multiply": operator.mul,
    "negative": operator.neg,
}


class Step(NamedTuple):
    operation: str
    operands: tuple[int, ...]
    parameter: Any
    # 0 for a constant, 1 for a linear function of the inputs, 2 for anything else.
    degree: int
    # The operation and the line that the user wrote.
    origin: str

    @property
    def function(self) -> Function:
        return power(self.parameter) if self.operation == "power" else FUNCTIONS[self.operation]

    def evaluate(self, operands: list, apply: Callable = lambda x, f: f.value(x)) -> Any:
        """Carry out the operation on numbers or, given another `apply`, on forms or intervals."""
        if self.operation == "extreme":
            (a, b), sign = operands, self.parameter
            if isinstance(a, Interval):
                pick = np.maximum if sign > 0 else np.minimum
                return Interval(pick(a.low, b.low), pick(a.high, b.high))
            ramp = apply(a + -b if sign > 0 else b + -a, FUNCTIONS["ramp"])
            return b + (ramp if sign > 0 else -ramp)
        if self.operation in _ARITHMETIC:
            return _ARITHMETIC[self.operation](*operands)
        return apply(*operands, self.function)


class Tape:
    """The steps in order. One that is asked for twice is recorded once."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.origin = "an input"
        self._known: dict[tuple, int] = {}

    def record(self, operation: str, *operands: "Term", parameter: Any = None) -> "Term":
        key = (operation, tuple(sorted(term.index for term in operands)), parameter)
        if key not in self._known:
            degrees = [term.step.degree for term in operands] or [int(operation == "input")]
            if operation in ("input", "negative", "add"):
                degree = max(degrees)
            else:
                degree = sum(degrees) if operation == "multiply" else 2 * max(degrees)
            self._known[key] = len(self.steps)
            self.steps.append(Step(*key, min(degree, 2), self.origin))
        return Term(self, self._known[key])

    def needed(self, results: Iterable[int]) -> list[int]:
        """Return, in order, the steps that lead to these."""
        found = set(results)
        for index in range(max(found, default=-1), -1, -1):
            if index in found:
                found.update(self.steps[index].operands)
        return sorted(found)

    def walk(
        self, results: list[int], inputs: Callable, constant: Callable, *apply: Callable
    ) -> Iterator[tuple]:
        """Yield the index, result and operands of each step that is needed, in any arithmetic."""
        order = self.needed(results)
        found: dict[int, Any] = {}
        last_use = {i: index for index in order for i in self.steps[index].operands}
        for index in order:
            step = self.steps[index]
            if operands := [found[i] for i in step.operands]:
                found[index] = step.evaluate(operands, *apply)
            else:
                found[index] = (inputs if step.degree else constant)(step.parameter)
            yield index, found[index], operands
            for i in {i for i in step.operands if last_use[i] == index}:
                del found[i]

    def term(self, value: "Term | Fraction | float") -> "Term":
        return value if isinstance(value, Term) else self.record("constant", parameter=value)


class Term:
    """The result of one step. Arithmetic on terms records further steps."""

    def __init__(self, tape: Tape, index: int) -> None:
        self.tape, self.index, self.step = tape, index, tape.steps[index]

    def apply(self, name: str) -> "Term":
        return self.tape.record(name, self)

    def extreme(self, sign: int, other: "Term") -> "Term":
        """Return the maximum, or with sign −1 the minimum."""
        return self.tape.record("extreme", self, other, parameter=sign)

    def enclose(self, low: Array, high: Array) -> Interval:
        """Return a range for each box of physical inputs, by plain intervals."""

        def constant(value: float) -> Interval:
            number = np.float64(value)
            return exactly(number) if float(value) == value else hull(number, number)

        def side(axis: int) -> Interval:
            return Interval(low[:, axis], high[:, axis])

        for _, ends, _ in self.tape.walk([self.index], side, constant, lambda x, f: f.range(x)):
            last = ends
        return last

    def __add__(self, other: "Term | float") -> "Term":
        return self.tape.record("add", self, self.tape.term(other))

    def __mul__(self, other: "Term | Fraction | float") -> "Term":
        other = self.tape.term(other)
        for a, b in (self, other), (other, self):
            if a.step.operation == "constant" and abs(a.step.parameter) == 1:
                return b if a.step.parameter == 1 else -b
        return self**2 if self.index == other.index else self.tape.record("multiply", self, other)

    def __pow__(self, p: "Term | Fraction | float") -> "Term":
        if isinstance(p, Term) and p.step.operation == "constant":
            p = p.step.parameter
        # Past 2^53 a float cannot tell an odd exponent from an even one.
        if isinstance(p, Term) or not -(2**50) < p < 2**50:
            return (self.apply("log") * p).apply("exp")
        if p in (0, 1):
            return self if p else self.tape.term(1)
        return self.tape.record("power", self, parameter=Fraction(p))

    def __neg__(self) -> "Term":
        return self.apply("negative")

    def __sub__(self, other: "Term | float") -> "Term":
        return self + -self.tape.term(other)

    def __rsub__(self, other: float) -> "Term":
        return -self + other

    def __truediv__(self, other: "Term | float") -> "Term":
        return self * self.tape.term(other) ** -1

    __radd__, __rmul__ = __add__, __mul__
