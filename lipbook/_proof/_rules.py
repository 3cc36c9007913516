"""What each of NumPy's functions writes on the tape, and the comparisons that write nothing."""

import itertools
import operator
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from .._basics import Array
from ._intervals import exactly
from ._tape import Term

COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
_MOST_BOXES, _MOST_CUTS = 2000, 100


def _log(x: Term) -> Term:
    return x.apply("log")


def _arcsin(x: Term) -> Term:
    return (x * (1 - x**2) ** -0.5).apply("arctan")


# Each of NumPy's functions, in terms of the few that have an interval version.
RULES: dict[str, Callable[..., Term]] = {
    **{
        n: operator.methodcaller("apply", n)
        for n in ("exp", "log", "sin", "cos", "tanh", "arctan", "arcsinh", "erf")
    },
    **dict.fromkeys(["absolute", "fabs"], lambda x: x.apply("absolute")),
    **dict.fromkeys(["maximum", "fmax"], lambda a, b: a.extreme(1, b)),
    **dict.fromkeys(["minimum", "fmin"], lambda a, b: a.extreme(-1, b)),
    **dict.fromkeys(["power", "float_power"], operator.pow),
    **dict.fromkeys(["positive", "conjugate"], lambda x: x),
    **dict.fromkeys(["deg2rad", "radians"], lambda x: x * (np.pi / 180)),
    **dict.fromkeys(["rad2deg", "degrees"], lambda x: x * (180 / np.pi)),
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "reciprocal": lambda x: x**-1,
    "square": lambda x: x**2,
    "sqrt": lambda x: x**0.5,
    "hypot": lambda a, b: (a**2 + b**2) ** 0.5,
    "exp2": lambda x: x.tape.term(2) ** x,
    "expm1": lambda x: x.apply("exp") - 1,
    "log1p": lambda x: _log(1 + x),
    "log2": lambda x: _log(x) / _log(x.tape.term(2)),
    "log10": lambda x: _log(x) / _log(x.tape.term(10)),
    "tan": lambda x: x.apply("sin") / x.apply("cos"),
    "sinh": lambda x: 0.5 * (x.apply("exp") - (-x).apply("exp")),
    "cosh": lambda x: 0.5 * (x.apply("exp") + (-x).apply("exp")),
    "arcsin": _arcsin,
    "arccos": lambda x: 2 * x.tape.term(1).apply("arctan") - _arcsin(x),
    "arccosh": lambda x: _log(x + (x**2 - 1) ** 0.5),
    "arctanh": lambda x: 0.5 * (_log(1 + x) - _log(1 - x)),
    "logaddexp": lambda a, b: b + (a - b).apply("softplus"),
    "expit": lambda x: 0.5 + 0.5 * (0.5 * x).apply("tanh"),
    "erfc": lambda x: 1 - x.apply("erf"),
    "ndtr": lambda x: 0.5 + 0.5 * (x * x.tape.term(2) ** -0.5).apply("erf"),
}


def interpolate(x: Term, knots: Array, heights: Array) -> Term:
    """Return the broken line of ``np.interp``, with a ramp for each change in its slope."""
    points = [(Fraction(a), Fraction(b)) for a, b in zip(knots, heights, strict=True)]
    slopes = [0, *((d - b) / (c - a) for (a, b), (c, d) in itertools.pairwise(points)), 0]
    changes = zip(knots, np.diff(np.array(slopes, dtype=object)), strict=True)
    ramps = ((x - knot).apply("ramp") * change for knot, change in changes)
    return sum(ramps, x.tape.term(heights[0]))


@np.errstate(all="ignore")
def decide(comparison: np.ufunc, sides: list[Term | float], low: Array, high: Array) -> bool | None:
    """Return the answer that a comparison has on the whole box, or None if it may have two."""
    terms = [side for side in sides if isinstance(side, Term)]
    steps = (terms[0].tape.steps[i] for i in terms[0].tape.needed(t.index for t in terms))
    axes = [step.parameter for step in steps if step.operation == "input"] or [0]
    if len(terms) == 2 and terms[0].index == terms[1].index:
        # The test y != y looks for NaN, so y must be known to be a number.
        return bool(comparison(0, 0)) if decide(np.less, [terms[0], np.inf], low, high) else None
    low, high, answers = low[None], high[None], set()
    for axis in itertools.islice(itertools.cycle(axes), _MOST_CUTS):
        a, b = (s.enclose(low, high) if isinstance(s, Term) else exactly(s) for s in sides)
        # The answers at the two extremes agree only if all between do, unless equality is asked.
        one, other = comparison(a.low, b.high), comparison(a.high, b.low)
        settled = (one == other) & np.ones(len(low), dtype=bool)
        if comparison in (np.equal, np.not_equal):
            settled &= (a.high < b.low) | (b.high < a.low) | (a.low == b.high) & (a.high == b.low)
        for side, ends in zip(sides, (a, b), strict=True):
            if isinstance(side, Term):
                settled &= np.isfinite(ends.low) & np.isfinite(ends.high)
        answers.update(np.broadcast_to(one, len(low))[settled].tolist())
        if len(answers) > 1 or np.sum(~settled) > _MOST_BOXES:
            break
        if settled.all():
            return answers.pop()
        low, high = low[~settled], high[~settled]
        cut, middle = np.arange(low.shape[1]) == axis, low / 2 + high / 2
        low, high = np.r_[low, np.where(cut, middle, low)], np.r_[np.where(cut, middle, high), high]
    return None
