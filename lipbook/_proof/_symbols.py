"""Symbols, which stand in for numbers and write down what is done with them.

NumPy indexes, stacks and multiplies arrays of any objects, so only arithmetic is left to us. A
symbol has no value: whatever asks for one is refused, and so no branch can go unrecorded.
"""

import functools
import numbers
from collections import deque
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .._basics import Box, InputError
from ._rules import COMPARISONS, RULES, decide, interpolate
from ._tape import Tape, Term
from ._watching import place

# The slack of the intervals covers the rounding of a sum with so many terms.
MAX_STEPS = 5000
COLLECT = "Collect results with np.stack, or in an array from np.zeros_like(x)."
NO_FORMULA = "Without a formula, use estimate_adaptively or emulate."
_BRANCH = (
    "It may have both answers in the box. If it checks a range, narrow the box. If it joins two "
    "formulas that meet, write np.maximum(a, b), np.minimum(a, b) or np.abs(a) on NumPy arrays, "
    "with numpy imported at the top of the file. A jump has no Lipschitz matrix."
)
_NUMBER = (
    "Leave out float(), np.float64() and single precision, and prefer NumPy's functions to math's. "
    f"{COLLECT} {NO_FORMULA}"
)
_UNKNOWN = f"Write it with the operations that help(lb.prove) lists. {NO_FORMULA}"
_TESTS = {"isfinite": True, "isnan": False, "isinf": False}
_NO_LIMIT = {"maximum": -np.inf, "fmax": -np.inf, "minimum": np.inf, "fmin": np.inf}


class Sheet(Tape):
    """A tape on which the user's function writes. Inputs past the box's are those of other rows."""

    def __init__(self, box: Box, limit: int = MAX_STEPS) -> None:
        super().__init__()
        self.limit, self.ends = limit, (np.tile(box.lower, 2), np.tile(box.upper, 2))
        self.refusal: InputError | None = None
        # Steps that would raise an error where they are undefined, even if nothing uses them.
        self.strict: list[int] = []
        # Arrays of floats that were to take symbols, and what they held.
        self.spoiled: list[tuple[np.ndarray, np.ndarray]] = []

    def read(self, value: Any) -> Term:
        if isinstance(value, Symbol) and value._tape is self:
            return value._term
        if not isinstance(value, numbers.Real | np.bool_) or not np.isfinite(float(value)):
            if self.spoiled and value != value:
                self.refuse("writing into an array of plain numbers", COLLECT)
            self.refuse(f"the constant {value!r}", "Constants must be finite real numbers.")
        return self.term(float(value))

    def refuse(self, what: str, remedy: str) -> NoReturn:
        # Kept, in case the function catches it and carries on another way.
        self.refusal = self.refusal or InputError(f"prove cannot follow {what}{place()}. {remedy}")
        raise self.refusal


def _operate(ufunc: np.ufunc, *operands: Any) -> Any:
    """Apply a NumPy function to single symbols and numbers."""
    name = ufunc.__name__
    tape = next((a._tape for a in operands if isinstance(a, Symbol)), None)
    if tape is None:
        # np.ones_like(x) holds integers here, where it would hold floats.
        return ufunc(*(float(a) if type(a) is int else a for a in operands))
    if name in _TESTS:
        return _operate(np.less, abs(operands[0]), np.inf) == _TESTS[name]
    if name in COMPARISONS:
        sides = [a if _is(a, np.inf, -np.inf) else tape.read(a) for a in operands]
        if (answer := decide(ufunc, sides, *tape.ends)) is None:
            tape.refuse(f"a comparison ({name})", _BRANCH)
        return np.bool_(answer)
    if name == "clip":
        return _operate(np.minimum, _operate(np.maximum, *operands[:2]), operands[2])
    if name in _NO_LIMIT and any(_is(a, _NO_LIMIT[name]) for a in operands):
        return next(a for a in operands if isinstance(a, Symbol))
    if name not in RULES:
        tape.refuse(name, _UNKNOWN)
    return _written(tape, name, RULES[name], *map(tape.read, operands))


def _written(tape: Sheet, name: str, rule: Callable[..., Term], *operands: Any) -> "Symbol":
    if len(tape.steps) > tape.limit:
        tape.refuse(f"more than {MAX_STEPS} operations", "Use emulate for so long a formula.")
    tape.origin = name + place()
    term = rule(*operands)
    if "raise" in np.geterr().values():
        tape.strict.append(term.index)
    return Symbol(tape, term)


def _is(value: Any, *constants: float) -> bool:
    return not isinstance(value, Symbol) and value in constants


def _interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    knots, heights = np.asarray(xp, float), np.asarray(fp, float)

    def one(a: Any) -> Any:
        if not isinstance(a, Symbol):
            return np.interp(a, knots, heights, left, right, period)
        jumps = period or (left not in (None, heights[0]) and a < knots[0])
        jumps = jumps or (right not in (None, heights[-1]) and a > knots[-1])
        if jumps or np.any(np.diff(knots) <= 0) or not np.isfinite([knots, heights]).all():
            a._tape.refuse("interp", "Give finite, rising knots, and no left, right or period.")
        return _written(a._tape, "interp", interpolate, a._term, knots, heights)

    return np.frompyfunc(one, 1, 1)(np.asarray(x, object))


def _ufunc(_: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """Apply a NumPy function to arrays of them."""
    (out,) = options.pop("out", [None])
    if np.dtype(options.pop("dtype", None)) not in (float, object):
        raise TypeError(f"{ufunc.__name__} is followed only in double precision")
    if options.pop("where", True) is not True or method == "at":
        raise TypeError(f"{ufunc.__name__} is applied to only some entries")
    each = ufunc
    if ufunc.signature is None:
        operate = functools.partial(_operate, ufunc)
        each = np.frompyfunc(operate, ufunc.nin, 1, identity=ufunc.identity)
    result = wrap(getattr(each, method)(*(np.asarray(a, object) for a in inputs), **options))
    if ufunc is np.hypot and method == "reduce":
        result = abs(result)  # A lone object is handed back untouched.
    if ufunc.__name__ in {*COMPARISONS, *_TESTS}:
        result = np.asarray(result, bool)[()]
    if out is None:
        return result
    symbol = next((a for a in np.ravel(result) if isinstance(a, Symbol)), None)
    if out.dtype != float or symbol is None:
        out[...] = result
        return out
    # In `total += x`, an array of floats cannot hold symbols, but the name can take a new array.
    # The old one must not be read again, and the tracing watches for that.
    symbol._tape.spoiled.append((out, out.copy()))
    out[...] = np.nan
    return wrap(np.broadcast_to(np.asarray(result, object), out.shape).copy())


def holds_symbols(value: Any, depth: int = 5) -> bool:
    """Tell whether a value is a symbol, or an array or container with one inside."""
    if isinstance(value, np.ndarray):
        value = list(np.asarray(value).flat) if value.dtype == object else ()
    elif isinstance(value, dict):
        value = list(value.values())
    # A container may hold itself, so the search must end somewhere.
    inside = value if depth and isinstance(value, list | tuple | deque) else ()
    return isinstance(value, Symbol) or any(holds_symbols(item, depth - 1) for item in inside)


def wrap(value: Any) -> Any:
    is_objects = isinstance(value, np.ndarray) and value.dtype == object
    return value.view(Symbols) if is_objects else value


class Symbols(np.ndarray):
    """An array of symbols. A plain one would find a maximum by comparing them."""

    __array_ufunc__ = _ufunc  # type: ignore[assignment]

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.interp:
            return wrap(_interp(*args, **options))
        return wrap(super().__array_function__(function, types, args, options))

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:  # type: ignore[override]
        return super().astype(object if np.dtype(dtype) == float else dtype, *args, **options)


class Symbol:
    """What the user's function gets in place of one number."""

    __array_ufunc__ = _ufunc
    # So isinstance and np.isscalar send a symbol the way that a number goes.
    __class__ = np.float64  # type: ignore[assignment]

    def __init__(self, tape: Sheet, term: Term) -> None:
        self._tape, self._term = tape, term

    def __repr__(self, *_: Any) -> str:
        return "<symbol>"

    def item(self) -> "Symbol":
        return self

    __format__, sum, mean, squeeze = __repr__, item, item, item

    def __bool__(self) -> bool:
        return bool(_operate(np.not_equal, self, 0))

    def __float__(self, *_: Any) -> Any:
        self._tape.refuse("a conversion to a plain number", _NUMBER)

    __int__ = __complex__ = __round__ = __hash__ = __float__


def _method(ufunc: np.ufunc, order: int = 1) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        several = any(isinstance(a, np.ndarray | list | tuple) for a in operands)
        return (ufunc if several else functools.partial(_operate, ufunc))(*operands[::order])

    return method


# Python looks for operators under these names. On a plain array of objects, np.sqrt(x) looks for
# the method sqrt.
for _name, _function in {
    **dict(add=np.add, sub=np.subtract, mul=np.multiply, truediv=np.divide, pow=np.power),
    **dict(mod=np.remainder, floordiv=np.floor_divide, neg=np.negative, pos=np.positive),
    **dict(abs=np.absolute, lt=np.less, le=np.less_equal, gt=np.greater, ge=np.greater_equal),
    **dict(eq=np.equal, ne=np.not_equal),
}.items():
    setattr(Symbol, f"__{_name}__", _method(_function))
    setattr(Symbol, f"__r{_name}__", _method(_function, -1))
for _name in RULES.keys() & dir(np):
    setattr(Symbol, _name, _method(getattr(np, _name)))
