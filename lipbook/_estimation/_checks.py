"""What can be wrong with the data of a fit, beyond their shapes."""

import decimal
from typing import TypeVar

import numpy as np

from .._basics import Array, DataWarning, Indices, InputError, warn
from ._pairs import allowance

Kind = TypeVar("Kind", InputError, DataWarning)

MAX_VALUES = 100_000
MAX_GRADIENTS = 10**8
MAX_INPUTS_WITH_VALUES = 80
MAX_INPUTS = 1000


def check_limit(count: int, limit: int, what: str, remedy: str = "Use a subset.") -> None:
    if count > limit:
        raise InputError(f"A fit is limited to {limit:,} {what}, but there are {count:,}. {remedy}")


def widest_repeat(x: Array, y: Array) -> tuple[int, int]:
    """Return the rows of the least and greatest value at the point where these differ most."""
    order = np.lexsort((y, *x.T))
    starts = np.flatnonzero(np.r_[True, np.any(x[order[1:]] != x[order[:-1]], axis=1)])
    low, high = order[starts], order[np.r_[starts[1:], len(y)] - 1]
    worst = np.argmax(y[high] - y[low])
    return int(low[worst]), int(high[worst])


def clashing_repeat(x: Array, y: Array, epsilon: float) -> tuple[int, int] | None:
    """Return the rows of `widest_repeat`, if their values differ by more than epsilon."""
    low, high = widest_repeat(x, y)
    return (low, high) if y[high] - y[low] > allowance(y, epsilon) else None


def check_repeats(x: Array, y: Array, epsilon: float) -> None:
    if (clash := clashing_repeat(x, y, epsilon)) is not None:
        i, j = sorted(clash)
        detail = f"but the output is {y[i]} and {y[j]} there, which no Lipschitz matrix allows"
        raise _about_pair(InputError, y, i, j, "the same point", detail)


def warn_of_near_repeats(x: Array, y: Array, active: Indices) -> None:
    """Warn if the fit rests on a pair that is a thousand times steeper than the data at large."""
    if len(active) == 0:
        return
    ranges = np.ptp(x, axis=0)
    steps = np.abs(x[active[:, 0]] - x[active[:, 1]])
    apart = (steps[:, ranges > 0] / ranges[ranges > 0]).max(axis=1)
    rises = np.abs(y[active[:, 0]] - y[active[:, 1]])
    steepness = rises / np.ptp(y) / apart
    if steepness[worst := steepness.argmax()] > 1e3:
        i, j = active[worst].tolist()
        detail = f"{steps[worst].max():.2g} apart, but the output differs by {rises[worst]:.3g}"
        detail += ". That pair dominates the fit"
        warn(_about_pair(DataWarning, y, i, j, "almost the same point", detail))


def _about_pair(kind: type[Kind], y: Array, i: int, j: int, what: str, detail: str) -> Kind:
    remedy = f"If the difference is noise, pass epsilon={rounded_up(abs(y[i] - y[j])):g} or more."
    found = kind(f"x has {what} in rows {i} and {j} (counting from 0), {detail}. {remedy}")
    found.rows, found._finding = (i, j), f"have {what}, {detail}"
    return found


def warn_of_scales(sizes: Array, name: str, *, limit: float) -> None:
    """Warn if the sizes of the columns, other than zero, differ by more than `limit` times."""
    small, large = np.where(sizes > 0, sizes, np.inf).argmin(), sizes.argmax()
    if sizes[large] > limit * sizes[small]:
        warn(
            f"The columns of {name} differ wildly in scale: column {large} is "
            f"{sizes[large] / sizes[small]:.0e} times column {small} (counting from 0). The "
            "smallest matrix depends on the units of the inputs. If units are the cause, "
            "normalize with Box.normalize and Box.normalize_gradients."
        )


def rounded_up(value: float) -> float:
    """Return the least number of three digits that is no smaller."""
    # From the text, since the float 0.1 is a little above a tenth, and would become 0.101.
    return float(decimal.Context(prec=3, rounding=decimal.ROUND_CEILING).create_decimal(str(value)))
