"""Checks for the book's computer exercises.

The check named ``"design.three_balls"`` is the function ``check_three_balls`` in ``_design.py``.
"""

import contextlib
import difflib
import importlib
import io
import pkgutil
from collections.abc import Callable
from typing import Any

from .._basics import InputError
from ._answers import WrongAnswer

__all__ = ["WrongAnswer", "check"]


def check(name: str, answer: object, *, graded: bool = False) -> None:
    """Test an answer to an exercise by its mathematical properties.

    Any answer with the properties that the exercise asks for passes, not only the book's.

    Parameters
    ----------
    name : str
        The check's name, ``"chapter.exercise"``, as the exercise gives it.
    answer : object
        What the exercise asks for. ``...`` stands for an answer not yet written.
    graded : bool, optional
        For an autograder: an answer not yet written is wrong, and warnings and progress bars are
        not shown, because nbgrader gives no marks to a cell that writes to ``stderr``.

    Raises
    ------
    WrongAnswer
        With a hint, if the answer lacks one of the properties.
    InputError
        If no check has this name.

    Examples
    --------
    >>> from lipbook.exercises import check
    >>> check("no_chapter.no_exercise", 1.0)
    Traceback (most recent call last):
    lipbook...InputError: no exercise is named 'no_chapter.no_exercise'...
    """
    checks = _checks()
    if not isinstance(name, str) or name not in checks:
        nearest = difflib.get_close_matches(str(name), checks, n=1)
        remedy = f"did you mean {nearest[0]!r}?" if nearest else "copy the name from the exercise"
        raise InputError(f"no exercise is named {name!r}: {remedy}")
    if _is_blank(answer):
        if graded:
            raise WrongAnswer("Replace ... with your answer.")
        print("No answer yet: replace ... with yours.")
        return
    with contextlib.redirect_stderr(io.StringIO()) if graded else contextlib.nullcontext():
        remark = checks[name](answer)
    print(f"Correct. {remark}" if remark else "Correct.")


def _is_blank(answer: object) -> bool:
    if isinstance(answer, dict):
        answer = list(answer.values())
    if isinstance(answer, tuple | list):
        return any(part is ... for part in answer)
    return answer is ...


def _checks() -> dict[str, Callable[[Any], str | None]]:
    found = {}
    for info in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{info.name}")
        for attribute, function in vars(module).items():
            if attribute.startswith("check_") and function.__module__ == module.__name__:
                found[f"{info.name[1:]}.{attribute.removeprefix('check_')}"] = function
    return found
