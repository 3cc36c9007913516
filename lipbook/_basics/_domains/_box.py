"""The most common domain: a range for each input."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._names import by_name, in_order, names_of
from .._validation import Array, as_count, as_points, as_values, check_size
from ._chart import Chart
from ._polytope import Domain, read_only_copy

_MAX_INPUTS = 2000


class Box(Domain):
    """The points with ``lower <= x <= upper``.

    Parameters
    ----------
    lower, upper : array_like, shape (m,)
        The ends of each input's range. One of them may be a single number.
    names : sequence of str, optional
        A name for each input. The default is ``x1``, ``x2``, and so on.

    Examples
    --------
    >>> import lipbook as lb
    >>> box = lb.Box([0, 10], [2, 30], names=["length", "load"])
    >>> box.normalize([[0, 10], [1.5, 20]])
    array([[-1. , -1. ],
           [ 0.5,  0. ]])
    >>> box.corners().shape, box.grid(5).shape
    ((4, 2), (25, 2))
    """

    lower: Array
    upper: Array
    names: tuple[str, ...]
    _unnamed = False

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, names: Sequence[str] | None = None
    ) -> None:
        low, high = as_values(lower, "lower"), as_values(upper, "upper")
        if np.ndim(lower) == 0 or np.ndim(upper) == 0:
            low, high = np.broadcast_arrays(low, high)
        if len(low) != len(high):
            raise InputError(f"lower has {len(low)} entries but upper has {len(high)}.")
        m = as_count(len(low), "The number of inputs", maximum=_MAX_INPUTS)
        self.names, self._unnamed = as_names(names, m), names is None
        if order := self._names or names_of(lower):
            ends = zip((lower, upper), (low, high), strict=True)
            low, high = (as_values(in_order(v, order), "") if names_of(v) else a for v, a in ends)
        for name, start, end in zip(self.names, low, high, strict=True):
            if start >= end:
                remedy = "Swap the bounds." if start > end else "Leave a fixed input out."
                raise InputError(
                    f"lower must be below upper, but input {name} has lower {start:g} "
                    f"and upper {end:g}. {remedy}"
                )
        self.lower, self.upper = read_only_copy(low), read_only_copy(high)
        self._middle, self._half_widths = low / 2 + high / 2, high / 2 - low / 2
        self.A = read_only_copy(np.vstack([np.eye(m), -np.eye(m)]))
        self.b = read_only_copy(np.concatenate([high, -low]))
        self.A_eq, self.b_eq = np.zeros((0, m)), np.zeros(0)
        self._chart = Chart(self._middle, np.diag(self._half_widths), self.A, np.ones(2 * m))

    @property
    def _names(self) -> tuple[str, ...] | None:
        """The names to match frames by. The default ones say nothing of a frame's x1 and x2."""
        return None if self._unnamed else self.names

    @classmethod
    def cube(cls, m: int) -> "Box":
        """Return the cube ``[-1, 1]^m``."""
        ones = np.ones(as_count(m, "m", maximum=_MAX_INPUTS))
        return cls(-ones, ones)

    @functools.cached_property
    def volume(self) -> float:
        """The product of the ranges."""
        return float(np.prod(self.upper - self.lower))

    def corners(self) -> Array:
        """Return all ``2**m`` corners, for up to 22 inputs."""
        m = self.dimension
        check_size(2**m, m, f"The 2^{m} corners of a box with {m} inputs")
        return self.grid(2)

    def grid(self, n: int) -> Array:
        """Return the ``n**m`` points of an even grid, the last input changing fastest.

        The grid includes the faces of the box. With ``n = 1`` it is the centre.
        """
        n, m = as_count(n, "n"), self.dimension
        check_size(n**m, m, f"A grid of {n}^{m} points")
        if n == 1:
            return self.center[None]
        ticks = np.linspace(self.lower, self.upper, n).T
        return np.stack(np.meshgrid(*ticks, indexing="ij", copy=False), axis=-1).reshape(-1, m)

    @by_name
    def normalize(self, x: ArrayLike) -> Array:
        """Map points of the box to the cube ``[-1, 1]^m``, keeping the shape of `x`."""
        points = as_points(x, "x", self.dimension, allow_empty=True)
        return (2 * (points - self.lower) / (self.upper - self.lower) - 1).reshape(np.shape(x))

    @by_name
    def denormalize(self, z: ArrayLike) -> Array:
        """Map points of the cube back to the box, keeping the shape of `z`."""
        points = as_points(z, "z", self.dimension, allow_empty=True)
        # Measured from the nearer face, so that rounding never leaves the box.
        from_lower = self.lower + (points + 1) * self._half_widths
        from_upper = self.upper + (points - 1) * self._half_widths
        return np.where(points < 0, from_lower, from_upper).reshape(np.shape(z))

    @by_name
    def normalize_gradients(self, g: ArrayLike) -> Array:
        """Turn gradients in the box's units into gradients with respect to the cube."""
        return (as_points(g, "g", self.dimension) * self._half_widths).reshape(np.shape(g))

    def _inside(self, points: Array) -> np.ndarray:
        within = (points >= self.lower - self._rounding) & (points <= self.upper + self._rounding)
        return np.all(within, axis=1)

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        return rng.uniform(self.lower, self.upper, (n, self.dimension))

    def _extreme_point(self, direction: Array) -> Array:
        return np.select([direction > 0, direction < 0], [self.upper, self.lower], self._middle)

    def _project(self, points: Array) -> Array:
        return np.clip(points, self.lower, self.upper)

    def __repr__(self) -> str:
        ranges = [
            f"{name}: {low:g} to {high:g}"
            for name, low, high in zip(self.names, self.lower, self.upper, strict=True)
        ]
        more = [f"and {len(ranges) - 10} more"] if len(ranges) > 10 else []
        return f"Box({', '.join(ranges[:10] + more)})"


def as_names(names: Sequence[str] | None, m: int) -> tuple[str, ...]:
    """Return `m` distinct names for the inputs."""
    if names is None:
        return tuple(f"x{i + 1}" for i in range(m))
    listed = (names,) if isinstance(names, str) else tuple(str(name) for name in names)
    if len(listed) != m:
        raise InputError(f"names must have {m} entries, one for each input, but has {len(listed)}.")
    if len(set(listed)) < m:
        twice = next(name for name in listed if listed.count(name) > 1)
        raise InputError(f"names has {twice!r} more than once. Give each input its own name.")
    return listed
