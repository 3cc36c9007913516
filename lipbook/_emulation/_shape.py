"""How alike a surrogate takes the outputs at two points to be.

Inputs and output lie in [-1, 1]. Each input is bent towards a logarithmic scale, the result is
turned and stretched, and a kernel is applied to the squared distance there.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky
from scipy.spatial.distance import cdist

from .._basics import Array, part_of_results

# This bend makes a logarithm of a quantity that spans a factor of 39.
_MOST_BEND = 0.95
# With less on its diagonal, rounding can leave a kernel matrix indefinite.
JITTER = 1e-11


@part_of_results
class Parameters(NamedTuple):
    """What is learned, in groups. The first four groups are logarithms."""

    rough: Array  # the weight of the kernel's rough part
    short: Array  # how much faster that part varies
    nugget: Array  # the variance of the noise, over that of the function
    stretches: Array
    output_bend: Array
    bends: Array
    tilts: Array  # of the leading axes towards the others, in a table (others, leading)

    def flat(self) -> Array:
        return np.concatenate([np.ravel(group) for group in self])

    def moved(self, step: Array) -> "Parameters":
        parts = np.split(step, np.cumsum([group.size for group in self])[:-1])
        return Parameters(*(g + part.reshape(g.shape) for g, part in zip(self, parts, strict=True)))


@part_of_results
@dataclasses.dataclass(frozen=True, eq=False)
class Shape:
    """A kernel in coordinates of its own: Matérn's of order 5/2, or else a `smooth` one.

    It describes what is left after a trend: a polynomial of some `degree` in each input. The
    values are taken to have noise of at least about the `resolution`.
    """

    smooth: bool
    axes: Array
    parameters: Parameters
    degree: int = 0
    resolution: float = 0.0

    @property
    def matrix(self) -> Array:
        """Maps bent inputs, as rows, to the coordinates in which the kernel is round."""
        axes, tilts = self.axes.copy(), self.parameters.tilts
        leading = tilts.shape[1]
        axes[:, :leading] += axes[:, leading:] @ tilts
        return axes * np.exp(self.parameters.stretches)

    @property
    def variance(self) -> float:
        """The kernel's value at distance 0."""
        return 1 + self.smooth * float(np.exp(self.parameters.rough))

    @property
    def nugget(self) -> float:
        return float(np.exp(self.parameters.nugget)) + JITTER * self.variance

    def powers(self, z: Array) -> Array:
        """Return the terms of the trend: 1, then each input, then each square."""
        return np.hstack([np.ones((len(z), 1)), *(z ** (k + 1) for k in range(self.degree))])

    def trend_gradients(self, z: Array, trend: Array) -> Array:
        rows = trend[1:].reshape(self.degree, z.shape[1])
        return sum(((k + 1) * z**k * row for k, row in enumerate(rows)), np.zeros_like(z))

    def embed(self, z: Array) -> Array:
        return bend(z, self.parameters.bends)[0] @ self.matrix

    def noise(self, y: Array, nugget: float, variance: float) -> float:
        """Return the standard deviation of the noise among the values `y`, before bending."""
        # Jitter and resolution are no noise, and neither is what cannot be told from them.
        least = max(10 * JITTER * self.variance, 100 * self.resolution**2 / variance)
        variance *= nugget if nugget > least else 0
        return float(np.sqrt(variance * np.mean(bend(y, self.parameters.output_bend)[1] ** -2)))

    def cholesky(self, z: Array, nugget: float) -> Array:
        u = self.embed(z)
        return cholesky(self.kernel(u, u)[0] + nugget * np.eye(len(u)), lower=True)

    def kernel(self, u: Array, v: Array) -> tuple[Array, ...]:
        """Return the kernel between embedded points, and its derivative in the squared distance.

        For a smooth kernel, its derivatives in `rough` and `short` follow.
        """
        squares = cdist(u, v, "sqeuclidean")
        if not self.smooth:
            r = np.sqrt(5 * squares)
            decay = np.exp(-r)
            slope = decay * (1 + r)
            return slope + 5 / 3 * squares * decay, -5 / 6 * slope
        # The inverse multiquadric suits analytic functions, and Matérn's 3/2 takes up any kinks.
        inverse = 1 / (1 + squares)
        analytic = np.sqrt(inverse)
        short = np.exp(self.parameters.short)
        r = np.sqrt(short * squares)
        decay = np.exp(self.parameters.rough - r)
        rough, slope = decay * (1 + r), -short / 2 * decay
        return analytic + rough, slope - analytic * inverse / 2, rough, slope * squares


def _strength(parameter: Array) -> Array:
    # A bend of exactly 0 would divide by zero.
    return np.where(np.abs(parameter) < 1e-6, 1e-6, _MOST_BEND * np.tanh(parameter))


def bend(z: Array, parameter: Array) -> tuple[Array, Array]:
    """Return ``log(1 + a z) / a``, continued straight beyond [-1, 1], and its slope."""
    a, inside = _strength(parameter), z.clip(-1, 1)
    slope = 1 / (1 + a * inside)
    return np.log1p(a * inside) / a + slope * (z - inside), slope


def bend_rates(z: Array, parameter: Array) -> tuple[Array, Array]:
    """Return the derivatives of `bend`, and of the logarithm of its slope, in the parameter."""
    a, (value, slope) = _strength(parameter), bend(z, parameter)
    rate = _MOST_BEND - a**2 / _MOST_BEND
    return rate * (z * slope - value) / a, -rate * z * slope


def unbend(t: Array, parameter: Array) -> tuple[Array, Array]:
    """Invert `bend`, with the slope. Far beyond the runs it grows linearly, not exponentially."""
    a = _strength(parameter)
    tame = np.minimum(a * t, 2.0)
    slope = np.exp(tame)
    return (np.expm1(tame) + slope * (a * t - tame)) / a, slope
