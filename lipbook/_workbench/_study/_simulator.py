"""One run of the user's function, as a worker makes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._basics import Array, Model
from .._journal import Columns
from .._text import defuse

Point = tuple[float, ...]
# The gradient and the outputs of a run, or the reason it failed. Either crosses between
# processes safely, which an arbitrary exception does not.
Outcome = tuple[float, ...] | str
Simulate = Callable[[Point], Outcome]

DIED = "its process died"
_LONGEST_MESSAGE = 500


@dataclass(frozen=True)
class Simulator:
    """The user's function, with its answers checked and its failures caught."""

    function: Callable[..., Any]
    columns: Columns

    def __call__(self, point: Point) -> Outcome:
        try:
            return tuple(self._evaluate(np.array(point)).tolist())
        except (Exception, SystemExit) as error:  # Wrapped scripts often fail by sys.exit.
            return failure(error)

    def _evaluate(self, x: Array) -> Array:
        outputs = len(self.columns.outputs)
        if isinstance(self.function, Model):
            value = _numbers(self.function(x[None]), 1, "output")
            if not self.columns.gradients:
                return value
            box = self.function.box
            gradient = self.function.gradient(x[None]) / ((box.upper - box.lower) / 2)
        elif self.columns.gradients:
            answer = self.function(x)
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise ValueError("with gradients=True, the function returns (value, gradient)")
            value, gradient = answer
        else:
            return _numbers(self.function(x), outputs, "output")
        return np.append(_numbers(gradient, len(x), "gradient"), _numbers(value, 1, "output"))


def failure(error: BaseException) -> str:
    """Describe an exception in one short line of printable text."""
    text = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    printable = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_MESSAGE])
    return defuse(" ".join(printable.split()))


def _numbers(answer: Any, size: int, what: str) -> Array:
    if answer is None or np.iscomplexobj(answer):
        raise ValueError(f"the {what} is {answer}")
    numbers = np.asarray(answer, dtype=float).ravel()
    if len(numbers) != size:
        raise ValueError(f"the {what} has {len(numbers)} numbers, not {size}")
    if not np.isfinite(numbers).all():
        raise ValueError(f"the {what} is not finite")
    return numbers
