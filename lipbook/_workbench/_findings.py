"""What the workbench has to say: one list, which each step adds to, and the caller sorts out.

A step calls `note` or `warn`, and does not know who listens. A public function runs its steps
within `reported`, and only then does a finding become a Python warning.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from .._basics import held_back, warn

# Whether the user typed a command, and so should be told of flags and not of keywords.
TYPED: ContextVar[bool] = ContextVar("typed", default=False)


class Note(str):
    """A finding that says how the table was used. Every other finding is a warning."""


class Cause(str):
    """A warning that names what misleads the fit, so that nothing else need be blamed."""


def note(text: str) -> None:
    warn(Note(text))


def texts(findings: list, kind: type | None = None) -> tuple[str, ...]:
    """Return the findings of one kind, or else all the warnings, each once."""
    chosen = (f for f in findings if (isinstance(f, kind) if kind else not isinstance(f, Note)))
    return tuple(dict.fromkeys(map(str, chosen)))


@contextlib.contextmanager
def reported() -> Iterator[list]:
    """Gather findings. At the end, even after an error, pass on those that are warnings."""
    try:
        with held_back() as findings:
            yield findings
    finally:
        for text in texts(findings):
            warn(text)


def option(keyword: str, value: object = None) -> str:
    """Spell an option as the user would: ``decimal=','``, or ``--decimal ","``."""
    if not TYPED.get():
        return f"{keyword}={'' if value is None else repr(value)}"
    flag = f"--{keyword.replace('_', '-')}"
    if value is None or value is True:
        return flag
    return f'{flag} "{value}"' if isinstance(value, str) else f"{flag} {value}"
