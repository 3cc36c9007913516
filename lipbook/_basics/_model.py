"""A function of physical inputs, seen from the cube ``[-1, 1]^m``."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._domains import Box
from ._errors import InputError
from ._names import by_name
from ._validation import Array, as_points, as_values, is_one_point

# Balances the truncation error of a second-order difference against rounding.
_STEP = float(np.finfo(float).eps ** (1 / 3))


class Model:
    """A function on a box, evaluated at normalized points.

    The smallest Lipschitz matrix depends on the units of the inputs. A model removes them: it is
    called with points ``z`` of the cube ``[-1, 1]^m``, and passes physical points on.

    Parameters
    ----------
    function : callable
        Maps physical points ``(n, m)`` to values ``(n,)``.
    box : Box
        The physical range of each input.
    gradient : callable, optional
        Maps physical points ``(n, m)`` to gradients ``(n, m)`` in physical units. Without it, a
        gradient takes two or three evaluations for each input, all inside the box.
    vectorized : bool
        If False, `function` and `gradient` take one point ``(m,)`` at a time.

    Attributes
    ----------
    box : Box
        The physical ranges.
    domain : Box
        The cube, with the same input names.

    Examples
    --------
    >>> import lipbook as lb
    >>> area = lb.Model(lambda x: x[:, 0] * x[:, 1], lb.Box([0, 0], [2, 10]))
    >>> area([[0, 0], [1, 1]])
    array([ 5., 20.])
    >>> area.gradient([0, 0]).round(6)
    array([5., 5.])
    """

    box: Box
    domain: Box

    def __init__(
        self,
        function: Callable[[Array], Any],
        box: Box,
        gradient: Callable[[Array], Any] | None = None,
        *,
        vectorized: bool = True,
    ) -> None:
        if not callable(function):
            raise InputError(f"function must be callable, but is {type(function).__name__}.")
        if gradient is not None and not callable(gradient):
            raise InputError(f"gradient must be callable, but is {type(gradient).__name__}.")
        if not isinstance(box, Box):
            raise InputError(f"box must be a lipbook.Box, but is {type(box).__name__}.")
        self._function, self._gradient, self._vectorized = function, gradient, vectorized
        self.box = box
        self.domain = Box(-1, np.ones(box.dimension), box._names)

    @property
    def _names(self) -> tuple[str, ...] | None:
        return self.box._names

    @by_name
    def __call__(self, z: ArrayLike) -> Any:
        """Return the values ``(n,)`` at points ``(n, m)`` of the cube, or one float at one."""
        values = self._values(as_points(z, "z", self.box.dimension))
        return float(values[0]) if is_one_point(z, self.box.dimension) else values

    @by_name
    def gradient(self, z: ArrayLike) -> Array:
        """Return the gradients with respect to ``z``: ``(n, m)``, or ``(m,)`` at one point."""
        points = as_points(z, "z", self.box.dimension)
        if self._gradient is None:
            gradients = self._finite_differences(points)
        else:
            result = self._apply(self._gradient, points)
            physical = as_points(result, "The gradient's result", self.box.dimension)
            if len(physical) != len(points):
                raise InputError(
                    f"gradient returned {len(physical)} rows for {len(points)} points. "
                    "If it takes one point at a time, pass vectorized=False."
                )
            gradients = self.box.normalize_gradients(physical)
        return gradients[0] if is_one_point(z, self.box.dimension) else gradients

    def _apply(self, function: Callable[[Array], Any], points: Array) -> Any:
        physical = self.box.denormalize(points)
        return function(physical) if self._vectorized else [function(row) for row in physical]

    def _values(self, points: Array) -> Array:
        values = as_values(self._apply(self._function, points), "The function's result")
        if len(values) != len(points):
            raise InputError(
                f"function returned {len(values)} values for {len(points)} points. "
                "If it takes one point at a time, pass vectorized=False."
            )
        return values.copy()

    def _finite_differences(self, points: Array) -> Array:
        """Take central differences, and one-sided ones of the same order next to a face."""
        near_face = np.abs(points) > 1 - _STEP
        here = np.zeros(len(points))
        if (needed := near_face.any(axis=1)).any():
            here[needed] = self._values(points[needed])
        gradients = np.empty_like(points)
        for axis, one_sided in enumerate(near_face.T):
            step = np.where(points[:, axis] > 0, -_STEP, _STEP)
            first, second = points.copy(), points.copy()
            first[:, axis] += step
            second[:, axis] += np.where(one_sided, 2, -1) * step
            a, b = self._values(first), self._values(second)
            rises = np.where(one_sided, 4 * (a - here) - (b - here), a - b)
            gradients[:, axis] = rises / (2 * step)
        return gradients

    def __repr__(self) -> str:
        name = getattr(self._function, "__name__", type(self._function).__name__)
        return f"Model({name.lstrip('_')}, inputs: {', '.join(self.box.names)})"


def as_model(model: object) -> Model:
    """Return `model`, having checked that it is one."""
    if not isinstance(model, Model):
        raise InputError(
            f"model must be a lipbook.Model, not {type(model).__name__}. "
            "Wrap a function as lb.Model(function, box)."
        )
    return model
