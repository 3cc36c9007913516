"""Branch and bound for the largest ``‖W ∇f‖`` on the cube."""

import numpy as np

from .._basics import Array
from ._formula import Formula

# Down to this radius, the centres of halved boxes are exact, so the halves cover the whole.
_SMALLEST = 2.0**-42
_MAX_NUMBERS = 4_000_000


class Search:
    """Boxes that cover the cube. Between any two calls of `refine`, `upper` is a proven bound.

    `lower` is the largest value seen, at the point `steepest`.
    """

    def __init__(self, formula: Formula, W: Array) -> None:
        m = formula.m
        self._formula, self._W = formula, W
        # The numbers that one box takes, over all steps.
        self._cost = formula.length * (m * (m + 9) // 2 + 20)
        self._batch = int(np.clip(4 * _MAX_NUMBERS // self._cost, 1, 1024))
        # A centre often lies on a kink, where the computed gradient may belong to neither side.
        self._nudge = 1e-10 * np.sqrt(np.arange(m) + np.pi)
        self.lower, self.steepest, self.boxes, self.work = 0.0, np.zeros(m), 0, 0
        # The largest bound among the boxes that were set aside.
        self._settled = 0.0
        self._open = self._examine(np.zeros((1, m)), np.ones((1, m)))
        self.upper = float(self._open[0][0])

    def _examine(self, centers: Array, radii: Array) -> list[np.ndarray]:
        bounds, axes, corners = self._formula.bound(self._W, centers, radii)
        points = np.vstack([centers, corners]) * (1 - 2 * self._nudge) + self._nudge
        seen = np.linalg.norm(self._formula.gradient(points) @ self._W.T, axis=1)
        seen[~np.isfinite(seen)] = 0
        if seen.max() > self.lower:
            self.lower, self.steepest = float(seen.max()), points[seen.argmax()]
        self.boxes += len(centers)
        # A pass over the formula has a price, however few boxes it takes.
        self.work += self._cost * len(centers) + 8000 * self._formula.length
        return [bounds, axes, centers, radii]

    def worst_box(self) -> tuple[Array, Array]:
        """Return the centre and radii of the smallest open box with the largest bound."""
        bounds, _, centers, radii = self._open
        worst = np.lexsort([radii.min(axis=1), -bounds])[0]
        return centers[worst], radii[worst]

    def refine(self, tolerance: float) -> int:
        """Halve the worst boxes that are `tolerance` above `lower`. Return the number of halves."""
        bounds, axes, centers, radii = self._open
        widths = radii[np.arange(len(axes)), axes]
        unbounded = np.isinf(bounds)
        if np.any(unbounded & (widths <= _SMALLEST)):
            return 0
        wanted = unbounded | (bounds > max(self.lower * (1 + tolerance), self._settled))
        rows = np.flatnonzero(wanted & (widths > _SMALLEST))
        if len(rows) == 0:
            return 0
        # Of unbounded boxes the narrowest go first, so that a pole is soon cornered.
        urgency = np.where(unbounded, 1e200 / widths, bounds)[rows]
        room = _MAX_NUMBERS // (2 * self._formula.m)
        ranks = np.minimum([self._batch, room], len(rows))
        order = rows[np.argpartition(-urgency, ranks - 1)]
        chosen, waiting = order[: ranks[0]], order[ranks[0] : ranks[1]]
        self._settled = max(self._settled, np.delete(bounds, order[: ranks[1]]).max(initial=0))

        shift = radii[chosen] * np.eye(self._formula.m)[axes[chosen]] / 2
        halves = self._examine(
            np.vstack([centers[chosen] - shift, centers[chosen] + shift]),
            np.tile(radii[chosen] - shift, (2, 1)),
        )
        halves[0] = np.minimum(halves[0], np.tile(bounds[chosen], 2))
        self._open = [
            np.concatenate([a[waiting], b]) for a, b in zip(self._open, halves, strict=True)
        ]
        self.work += centers.size
        self.upper = float(max(self._settled, self._open[0].max()))
        return 2 * len(chosen)
