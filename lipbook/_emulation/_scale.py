"""The scale on which the surrogates see the output."""

from typing import NamedTuple

import numpy as np

from .._basics import Array
from ._learning import one_per_cell, quick, spread_over
from ._surrogate import Blend, Surrogate, blended

# An output spans decades if its largest value is so many times its least, and its lowest decile.
_DECADES = np.array([100, 25])
# Of the runs in a cell of this width, only the lowest has a say in the scale.
_CELL = 0.1


class Scale(NamedTuple):
    """Maps the output, or its logarithm, to [-1, 1]. No prediction falls below the `floor`."""

    level: float
    unit: float
    log: bool = False
    floor: float = -np.inf

    @classmethod
    def spanning(cls, y: Array, *, log: bool = False) -> "Scale":
        low, high = np.log([y.min(), y.max()]) if log else (y.min(), y.max())
        return cls(low / 2 + high / 2, high / 2 - low / 2 or 1.0, log)

    @classmethod
    def likeliest(cls, z: Array, y: Array) -> "Scale":
        """Keep an output that spans decades positive, on a log scale if that fits better."""
        plain, order = cls.spanning(y), np.argsort(y)
        if y.min() <= 0 or np.any(np.quantile(y, [0, 0.1]) > y.max() / _DECADES):
            return plain
        # A search crowds its runs around a minimum. Near zero, they would outvote the rest.
        rows = np.sort(order[one_per_cell(z[order], _CELL)])
        rows = rows[spread_over(len(rows), 200)]

        def cost(scale: Scale) -> float:
            # Nor may one value that is zero but for rounding decide.
            v, slopes = scale.inward(y[rows]), scale.slopes(y[rows].clip(1e-6 * y.max()))
            return quick(z[rows], v).cost + (len(v) - 1) * np.log(slopes).mean()

        return min(plain._replace(floor=y.min() / 1000), cls.spanning(y, log=True), key=cost)

    def inward(self, y: Array) -> Array:
        return ((np.log(y) if self.log else y) - self.level) / self.unit

    def outward(self, v: Array) -> Array:
        t = self.level + self.unit * v
        return np.exp(t.clip(-700, 700)) if self.log else np.maximum(t, self.floor)

    def slopes(self, y: Array) -> Array:
        """Return how fast the output changes with its scaled value, where it is `y`."""
        return self.unit * (y if self.log else np.ones_like(y))

    def gradients(self, blend: Blend, z: Array) -> Array:
        """Return a blend's gradients in the output's own units."""
        slopes = blended(blend, Surrogate.gradients, z) * self.unit
        if self.log:
            slopes *= self.outward(blended(blend, Surrogate.values, z))[:, None]
        return slopes
