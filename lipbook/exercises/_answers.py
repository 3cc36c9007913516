"""Reading a student's answer, and saying what is wrong with it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lipbook import estimate

from .._basics import Array


class WrongAnswer(AssertionError):
    """An answer lacks a property that the exercise asks for. The message is a hint.

    Examples
    --------
    >>> from lipbook.exercises import WrongAnswer
    >>> print(WrongAnswer("The matrix is valid, but a smaller one exists."))
    The matrix is valid, but a smaller one exists.
    """

    def _render_traceback_(self) -> list[str]:
        # Jupyter then shows the hint alone, and not the source of the check.
        return [f"Not yet. {self}"]


def require(condition: object, hint: str) -> None:
    """Reject the answer with a hint unless the condition holds everywhere."""
    if not np.all(np.asarray(condition)):
        raise WrongAnswer(hint)


def as_array(answer: Any, shape: tuple[int | None, ...], what: str = "The answer") -> Array:
    """Return a finite array of this shape, in which None stands for any length but zero."""
    sizes = ", ".join("n" if size is None else str(size) for size in shape)
    wanted = f"an array of shape ({sizes}{',' * (len(shape) == 1)})" if shape else "one number"
    try:
        if answer is None or np.iscomplexobj(answer):
            raise TypeError
        array = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        raise WrongAnswer(
            f"{what} should be {wanted}, but this {type(answer).__name__} is not made of reals."
        ) from None
    if not shape and array.size == 1:
        array = array.reshape(())
    require(
        array.ndim == len(shape)
        and array.size > 0
        and all(size in (None, actual) for size, actual in zip(shape, array.shape, strict=True)),
        f"{what} should be {wanted}, but has shape {array.shape}.",
    )
    require(np.isfinite(array), f"{what} contains NaN or infinity.")
    return array


def as_number(answer: Any, what: str = "The answer") -> float:
    """Return a finite number."""
    return float(as_array(answer, (), what))


def as_function(answer: Any) -> Callable[..., Any]:
    """Return a function."""
    require(callable(answer), "The answer should be a function: pass its name, without calling it.")
    return answer


def require_smallest(answer: object, gradients: Array) -> None:
    """Accept any ``L`` that holds the gradients and has their least trace, to 1%."""
    L = as_array(getattr(answer, "L", answer), (None, gradients.shape[1]), "The matrix")
    H, least = L.T @ L, estimate(gradients=gradients).H
    require(
        not np.allclose(H, least @ least, atol=0.01 * np.abs(least @ least).max()),
        "That is H. The exercise asks for L, its square root.",
    )
    room = np.linalg.eigvalsh(1.01 * H - gradients[:, :, None] * gradients[:, None, :])
    require(
        room >= -1e-6 * least.trace(),
        "A gradient at a corner lies outside your ellipsoid. Did you use every corner?",
    )
    require(
        H.trace() <= 1.01 * least.trace(),
        f"The matrix is valid, but its trace is {H.trace() / least.trace():.3g} times the least. "
        "Are the gradients with respect to inputs in [-1, 1], and is the structure full?",
    )
