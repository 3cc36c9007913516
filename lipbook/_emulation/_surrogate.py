"""A sum of kernels that stands in for the function, and weighted blends of several."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from .._basics import Array, part_of_results
from ._process import Process
from ._shape import Shape, bend, unbend

_MOST_FOR_SPREAD = 500
_BLOCK_ENTRIES = 2**17


@part_of_results
@dataclasses.dataclass(frozen=True, eq=False)
class Surrogate:
    """The function whose bent value is its `trend` plus ``Σ weights[j] kernel(z, centres[j])``.

    `variance` scales the kernel, and `noise` is a standard deviation in the output's own scale.
    """

    shape: Shape
    centres: Array
    weights: Array
    trend: Array
    variance: float
    noise: float

    @classmethod
    def of(cls, process: Process) -> "Surrogate":
        """The exact posterior mean of a process."""
        shape, variance = process.shape, process.variance
        noise = shape.noise(process.y, shape.nugget, variance)
        return cls(shape, process.z, process.weights, process.trend, variance, noise)

    def _blocks(self, z: Array, centres: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        v = self.shape.embed(centres)
        for block in np.array_split(z, 1 + len(z) * len(v) // _BLOCK_ENTRIES):
            u = self.shape.embed(block)
            K, slopes = self.shape.kernel(u, v)[:2]
            yield block, u, K, slopes

    def _unbent(self, z: Array, K: Array) -> tuple[Array, Array]:
        t = self.shape.powers(z) @ self.trend + K @ self.weights
        return unbend(t, self.shape.parameters.output_bend)

    def values(self, z: Array) -> Array:
        blocks = self._blocks(z, self.centres)
        return np.concatenate([self._unbent(block, K)[0] for block, _, K, _ in blocks])

    def gradients(self, z: Array) -> Array:
        shape, found = self.shape, []
        moments = self.weights[:, None] * shape.embed(self.centres)
        for block, u, K, slopes in self._blocks(z, self.centres):
            in_u = 2 * (u * (slopes @ self.weights)[:, None] - slopes @ moments)
            in_z = in_u @ shape.matrix.T * bend(block, shape.parameters.bends)[1]
            in_z += shape.trend_gradients(block, self.trend)
            found.append(in_z * self._unbent(block, K)[1][:, None])
        return np.vstack(found)

    def spreads(self, z: Array) -> Array:
        """Return the standard deviation that the process predicts. Calibration sets its scale."""
        shape, centres = self.shape, self.centres[:_MOST_FOR_SPREAD]
        factor, found = shape.cholesky(centres, shape.nugget), []
        for _, _, K, _ in self._blocks(z, centres):
            explained = solve_triangular(factor, K.T, lower=True, check_finite=False)
            found.append(np.maximum(shape.variance - np.sum(explained**2, axis=0), 0))
        slopes = bend(self.values(z), shape.parameters.output_bend)[1]
        return np.sqrt(self.variance * (np.concatenate(found) + shape.nugget)) / slopes


Blend: TypeAlias = tuple[tuple[float, Surrogate], ...]


def blended(blend: Blend, method: Callable[[Surrogate, Array], Array], z: Array) -> Array:
    """Return the weighted mean of what a method of `Surrogate` gives at `z`."""
    return np.sum([weight * method(surrogate, z) for weight, surrogate in blend], axis=0)


def heaviest(blend: Blend) -> Surrogate:
    return max(blend, key=lambda part: part[0])[1]


def values_and_spreads(blend: Blend, z: Array) -> tuple[Array, Array]:
    """Return a blend's predictions, and the spreads by which their errors are scored."""
    return blended(blend, Surrogate.values, z), heaviest(blend).spreads(z)
