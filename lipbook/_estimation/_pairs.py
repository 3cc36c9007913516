"""The constraints ``|yᵢ − yⱼ| − ε ≤ ‖L (xᵢ − xⱼ)‖``, scanned without ever being stored."""

from collections.abc import Iterator

import numpy as np

from .._basics import Array, Indices

_BLOCK_ENTRIES = 2**15


def allowance(y: Array, epsilon: float) -> float:
    """Return the change in `y` that needs no explaining: `epsilon`, and the rounding of `y`."""
    if len(y) == 0:
        return epsilon
    return float(epsilon + np.finfo(float).eps * (2 * np.abs(y).max() + 16 * np.ptp(y)))


class Pairs:
    """All pairs of samples. A pair is a row ``(i, j)`` of sample numbers with ``y[i] < y[j]``."""

    def __init__(self, x: Array, y: Array, epsilon: float) -> None:
        self.x, self.y, self.epsilon = x, y, epsilon
        self.allowance = allowance(y, epsilon)
        self._order = np.argsort(y, kind="stable")

    def rises(self, pairs: Indices) -> Array:
        """Return the change in the output that ``L`` must explain."""
        return self.y[pairs[:, 1]] - self.y[pairs[:, 0]] - self.allowance

    def steps(self, pairs: Indices) -> Array:
        return self.x[pairs[:, 1]] - self.x[pairs[:, 0]]

    def linear_slope(self) -> Array:
        """Return the gradient of the least-squares plane through the samples."""
        return np.linalg.lstsq(self.x - self.x.mean(axis=0), self.y - self.y.mean())[0]

    def ratios(self, pairs: Indices, factor: Array) -> Array:
        """Return rise over distance, which is above 1 for a pair that breaks `factor`."""
        steps, rises = self.steps(pairs), self.rises(pairs)
        # Repeated points were checked on entry, and no matrix could change their distance.
        binding = (rises > 0) & steps.any(axis=1)
        ratios = np.zeros(len(pairs))
        with np.errstate(divide="ignore", over="ignore"):
            images = (steps[binding] / rises[binding, None]) @ factor.T
            ratios[binding] = 1 / np.linalg.norm(images, axis=1)
        return ratios

    def broken(self, factor: Array) -> tuple[Indices, Array]:
        """Return, with their ratios, one broken pair for each sample that is the lower of any.

        What the screen cannot clear beyond its own rounding is measured again from differences.
        """
        found = [np.zeros((0, 2), dtype=np.intp)]
        for room, rows, columns in self._screen(factor):
            worst = room.argmin(axis=1)
            suspects = np.flatnonzero(room[np.arange(len(rows)), worst] < 1)
            pairs = np.column_stack([rows[suspects], columns[worst[suspects]]])
            ratios = self.ratios(pairs, factor)
            for k in np.flatnonzero(ratios <= 1):
                partners = columns[room[suspects[k]] < 1]
                others = np.column_stack([np.full(len(partners), pairs[k, 0]), partners])
                exact = self.ratios(others, factor)
                pairs[k], ratios[k] = others[exact.argmax()], exact.max()
            found.append(pairs[ratios > 1])
        pairs = np.vstack(found)
        return pairs, self.ratios(pairs, factor)

    def tightest(self, factor: Array, *, each: int, above: float) -> Indices:
        """Return for each sample its `each` pairs of highest ratio, of those past `above`."""
        most = above**-2 if above else np.inf
        found = [np.zeros((0, 2), dtype=np.intp)]
        for room, rows, columns in self._screen(factor):
            for _ in range(each):
                worst = room.argmin(axis=1)
                tight = np.flatnonzero(room[np.arange(len(rows)), worst] < most)
                if len(tight) == 0:
                    break
                found.append(np.column_stack([rows[tight], columns[worst[tight]]]))
                room[tight, worst[tight]] = np.inf
                if 2 * len(tight) < len(rows):
                    room, rows = room[tight], rows[tight]
        return np.vstack(found)

    def _screen(self, factor: Array) -> Iterator[tuple[Array, Indices, Indices]]:
        """Yield blocks of squared distance over squared rise, with their samples ``i`` and ``j``.

        Distances come from one matrix product, as ``‖zᵢ‖² + ‖zⱼ‖² − 2 zᵢᵀzⱼ``. They are lowered by
        as much as rounding could have raised them, so that no broken pair can hide.
        """
        order = self._order
        spread = float(np.ptp(self.y)) if len(order) else 0.0
        if spread <= self.allowance:
            return
        # A power of two scales without rounding.
        unit = 2.0 ** np.frexp(spread)[1]
        centred, y = self.x[order] - self.x.mean(axis=0), self.y[order] / unit
        z, ones = centred @ (factor.T / unit), np.ones(len(y))
        sizes = np.sum((np.abs(centred) @ np.abs(factor.T / unit)) ** 2, axis=1)
        squares = np.sum(z**2, axis=1) - 4 * (centred.shape[1] + 4) * np.finfo(float).eps * sizes
        left, right = np.column_stack([-2 * z, squares, ones]), np.vstack([z.T, ones, squares])
        # Sample i has something to explain only towards those from first[i] on.
        level = np.nextafter(y + self.allowance / unit, -np.inf)
        first = np.searchsorted(y, level, side="right")
        start = 0
        while start < len(y) and (low := first[start]) < len(y):
            rows = slice(start, start + np.clip(_BLOCK_ENTRIES // (len(y) - low), 8, 128))
            rises = y[low:] - level[rows, None]
            edge = np.s_[:, : first[rows][-1] - low]
            free = rises[edge] <= 0
            room = left[rows] @ right[:, low:]
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                room /= np.square(rises, out=rises)
            room[edge][free] = np.inf
            yield room, order[rows], order[low:]
            start = rows.stop

    def steepest(self, factor: Array, *, floor: float = 0.0) -> tuple[float, Indices]:
        """Return the least multiple of `factor`, from `floor` up, that no pair breaks.

        The second result holds the pair that sets it, or no row if `floor` was enough.
        """
        multiple, setter = floor, np.zeros((0, 2), dtype=np.intp)
        margin = 1e-14
        while np.isfinite(multiple):
            pairs, ratios = self.broken(multiple * (1 + margin) * factor)
            if len(pairs) == 0:
                break
            ratios = self.ratios(pairs, factor)
            if ratios.max() <= multiple * (1 + margin):
                # Rounding alone broke the pair. A margin that keeps growing must end the loop.
                multiple, margin = multiple * (1 + margin), 4 * margin
            multiple, setter = max(multiple, float(ratios.max())), pairs[[ratios.argmax()]]
        return multiple, setter
