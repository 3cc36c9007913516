"""The two errors and the one warning that lipbook raises."""

import contextlib
import inspect
import threading
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

_HELD: ContextVar[list | None] = ContextVar("held", default=None)
_FILTERS = threading.RLock()


class _AboutRows:
    """Carries the rows at fault, and what they show, for a caller that numbers them otherwise."""

    rows: tuple[int, ...] = ()
    _finding = ""


class InputError(_AboutRows, ValueError):
    """An argument cannot be used. The message names it, the rows at fault and the remedy.

    Where two runs clash, the attribute ``rows`` holds their numbers.

    Examples
    --------
    >>> import lipbook as lb
    >>> try:
    ...     lb.Box([0, 5], [1, 2])
    ... except lb.InputError as error:
    ...     print(error)
    lower must be below upper, but input x2 has lower 5 and upper 2. Swap the bounds.
    """


class SolverError(RuntimeError):
    """A computation could not reach an answer that it can vouch for.

    Examples
    --------
    >>> import lipbook as lb
    >>> try:
    ...     fit = lb.estimate(gradients=[[3.0, 4.0]])
    ... except lb.SolverError:
    ...     fit = lb.estimate(gradients=[[3.0, 4.0]], method="reference")
    >>> fit.rank
    1
    """


class DataWarning(_AboutRows, UserWarning):
    """The answer is valid, but something in the data makes it less useful than it could be.

    Examples
    --------
    >>> import warnings
    >>> import lipbook as lb
    >>> with warnings.catch_warnings(action="ignore", category=lb.DataWarning):
    ...     fit = lb.estimate([0.0, 1e-12, 1.0], [0.0, 1.0, 2.0])
    >>> print(f"{fit.eigenvalues[0]:.0e}")
    1e+12
    """


def warn(message: str | DataWarning) -> None:
    """Issue a `DataWarning` that points at the caller's line, however deep in lipbook we are."""
    if (held := _HELD.get()) is not None:
        held.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("lipbook.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)


@contextlib.contextmanager
def held_back() -> Iterator[list]:
    """Put what this thread would `warn` of in a list instead.

    `warnings.catch_warnings` would change the filters of every thread.
    """
    held: list = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


@contextlib.contextmanager
def ignoring(message: str = "", module: str = "") -> Iterator[None]:
    """Silence one warning of another library. Threads take turns, or the filter would stay."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, module=module)
        yield
