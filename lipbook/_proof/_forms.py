"""Taylor models: a quantity over a box, as a quadratic in the box's coordinates, with an error.

Intervals forget that ``x`` and ``1 − x`` move together, and so overestimate in proportion to the
box's width. A polynomial remembers, and its error shrinks with the cube of the width.
"""

import functools

import numpy as np

from .._basics import Array, Indices
from ._intervals import SLACK, TINY, Function, Interval, exactly

_KNOTS = np.linspace(0, 1, 9)[:, None]


@functools.cache
def _pairs(m: int) -> tuple[Indices, Indices, Array]:
    """Return the ``i`` and ``j`` of each quadratic term, and the share of it that each axis has."""
    i, j = np.hstack([np.diag_indices(m), np.triu_indices(m, 1)])
    return i, j, (np.eye(m)[:, i] + np.eye(m)[:, j]) / 2


class Form:
    """A quantity at the points ``t`` of ``[-1, 1]^m``. The last axis of arrays runs over boxes.

    `terms` holds the coefficients of ``1``, the ``tᵢ``, the ``2 tᵢ² − 1`` and the ``tᵢ tⱼ``, all of
    which stay in ``[-1, 1]``. The quantity differs from that polynomial by at most the sum of
    `errors`, which has a row for each axis, to say which width is to blame. It lies in `known`.
    """

    def __init__(
        self, terms: Array, errors: Array, known: Interval, rounded: Array | float
    ) -> None:
        """`rounded` bounds the numbers that went into this form, and so their rounding."""
        m = len(errors)
        self.terms, self.errors = terms, errors + (SLACK * rounded + TINY) / m
        self.center, self.slopes = terms[0], terms[1 : m + 1]
        sizes = np.abs(terms)
        # By axis: how far the quantity can be from its linear part, and from its center.
        self.bend = self.errors + _pairs(m)[2] @ sizes[m + 1 :]
        self.spread = self.bend + sizes[1 : m + 1]
        self.radius = self.spread.sum(axis=0)
        self.size, self.known = sizes[0] + self.radius, known

    @classmethod
    def linear(cls, center: Array, slopes: Array, known: Interval, rounded: float) -> "Form":
        m, n = slopes.shape
        terms = np.vstack([center, slopes, np.zeros((m * (m + 1) // 2, n))])
        return cls(terms, np.zeros((m, n)), known, rounded)

    def range(self) -> Interval:
        a = np.abs(self.slopes)
        b = self.terms[len(a) + 1 : 2 * len(a) + 1]
        rest = self.radius - (a + np.abs(b)).sum(axis=0) + SLACK * self.size
        # a t + b (2 t² − 1) is at most a + b at an end, and a / 2 − b at a summit inside.
        down, up = (np.maximum(a + c, a / 2 - c).sum(axis=0) + rest for c in (-b, b))
        return Interval(
            np.fmax(self.known.low, self.center - down),
            np.fmin(self.known.high, self.center + up),
        )

    def __neg__(self) -> "Form":
        return Form(-self.terms, self.errors, -self.known, 0.0)

    def __add__(self, other: "Form") -> "Form":
        known, rounded = self.known + other.known, self.size + other.size
        return Form(self.terms + other.terms, self.errors + other.errors, known, rounded)

    def __mul__(self, other: "Form") -> "Form":
        known, rounded = self.known * other.known, self.size * other.size
        for x, c in (self, other), (other, self):
            if c.terms.shape[1] == 1 and not c.terms[1:].any():  # A constant needs less work.
                errors = np.abs(c.center) * x.errors + x.size * c.errors
                return Form(c.center * x.terms, errors, known, rounded)
        return Form(*self._product(other), known, rounded)

    def _product(self, other: "Form") -> tuple[Array, Array]:
        a, b, m = self.slopes, other.slopes, len(self.slopes)
        i, j = (index[m:] for index in _pairs(m)[:2])
        terms, squares = self.center * other.terms + other.center * self.terms, a * b / 2
        terms[0] = self.center * other.center + squares.sum(axis=0)
        terms[m + 1 : 2 * m + 1] += squares
        terms[2 * m + 1 :] += a[i] * b[j] + a[j] * b[i]
        # All that the deviations' product has beyond that of their linear parts joins the error.
        beyond = _shared(self.bend, other.spread) + _shared(np.abs(a), other.bend)
        carried = np.abs(self.center) * other.errors + np.abs(other.center) * self.errors
        return terms, carried + beyond

    def apply(self, function: Function) -> "Form":
        """Replace the function by a parabola, or by a constant where that errs much less."""
        x = self.range()
        y, width = function.range(x), x.high - x.low
        knots = np.minimum(x.low + _KNOTS * width, x.high)
        knots[-1] = x.high
        f, d, gap = function.value(knots), knots - self.center, np.diff(knots, axis=0).max(axis=0)
        # Any parabola k d + q d² would be valid. This one is close.
        q = (f[0] - f[2] - f[6] + f[8]) / (0.375 * width**2)
        k = (f[7] - f[1]) / (0.75 * width) - q * (d[1] + d[7])
        misses = f - (k + q * d) * d
        # Between knots a and b, any g leaves its chord by −g″(ξ) (x − a) (b − x) / 2, for some ξ.
        sag = (function.curvature(x, y) + exactly(-2 * q)) * Interval(0.0, gap) * exactly(gap / 8)
        remainder = Interval(misses.min(axis=0), misses.max(axis=0)) + -sag
        offset, error = remainder.middle_and_radius()

        level, height = y.middle_and_radius()
        carried = np.abs(k) * self.errors + 2 * np.abs(q) * self.radius * self.bend
        useful = error + carried.sum(axis=0) < 2 * height  # False for NaN.
        constant = [0 * level, 0 * level, level, height]
        k, q, offset, error = np.where(useful, [k, q, offset, error], constant)
        deviation = Form(np.vstack([0 * k, self.terms[1:]]), self.errors, x, 0.0)
        line = Form(np.vstack([k, q * self.terms[1:]]), np.abs(q) * self.errors, x, 0.0)
        terms, errors = deviation._product(line)
        terms[0] += offset
        reach = np.abs(d).max(axis=0) + self.radius
        rounded = 2 * ((np.abs(k) + np.abs(q) * reach) * reach + np.abs(offset) + error)
        return Form(terms, errors + self.spread / self.radius * error, y, rounded)


def _shared(a: Array, b: Array) -> Array:
    """Return the product of two sums over the axes, shared out among the axes."""
    return (a * b.sum(axis=0) + b * a.sum(axis=0)) / 2
