"""Compare the recorded formula, and then the proven matrix, with the function's real values."""

import time

import numpy as np

from .._basics import Array, InputError, SolverError
from .._estimation._adaptive import scatter
from ._tracing import Recording

# The rows in a call, and the calls. A random point misses a thousandth of the box 999 times in
# 1,000, and all 16,000 that are among these do so once in nine million.
_BATCHES = (1, 256), (2, 256), (3, 256), (8, 256), (64, 64), (1024, 4), (8192, 1)
_ON_FACES = 0.2
# The share of the output's range by which the function may differ from the formula.
_TOLERANCE = 1e-9


class Agreement:
    """The function has been seen to follow its formula at `count` points.

    A slow function gets fewer, as many as `seconds` allow.
    """

    def __init__(self, recording: Recording, seconds: float) -> None:
        self._recording, m = recording, recording.model.box.dimension
        points: list[Array] = []
        rng, values, end, pace = np.random.default_rng(0), [], time.monotonic() + seconds, 0.0
        for rows, calls in _BATCHES:
            # One call cannot be cut short, so its length is foreseen from the last.
            stop = (time.monotonic() + end) / 2
            for call in range(calls):
                began = time.monotonic()
                if points and began + pace * rows > (stop if call else end):
                    break
                faces = rng.random((rows, 1)) < _ON_FACES
                z = np.where(faces, scatter(rows, m, rng), rng.uniform(-1, 1, (rows, m)))
                points.append(z)
                # Only a vectorized function can tell how many rows there are.
                watched = call == 0 and (rows == 1 or recording.model._vectorized)
                values.append(recording.values(z) if watched else recording.model(z))
                pace = (time.monotonic() - began) / rows
        self._z, y = np.vstack(points), np.concatenate(values)
        self.count, self._allowed = len(y), _TOLERANCE * np.ptp(y)
        self._compare(self._z, y)

    def _compare(self, z: Array, y: Array) -> Array:
        """Refuse values that are not the formula's. Return how far rounding may have moved each."""
        box = self._recording.model.box
        x = box.denormalize(z)
        ends = self._recording.value.enclose(x, x)
        low, high = (np.broadcast_to(end, len(y)) for end in (ends.low, ends.high))
        if (misses := np.fmax(np.fmax(low - y, y - high), 0)).max() > self._allowed:
            k = misses.argmax()
            at = ", ".join(f"{name} = {v:.6g}" for name, v in zip(box.names, x[k], strict=True))
            raise InputError(
                f"The function's values differ from those of the formula that prove recorded: at "
                f"{at} it gives {y[k]:.12g}, not {low[k] / 2 + high[k] / 2:.12g}. Each row's value "
                "must depend on that row alone, and be computed by NumPy in double precision."
            )
        return high - low + self._allowed

    def test(self, L: Array, steepest: Array) -> None:
        """Try a matrix on pairs of values, near and far, and around its `steepest` point."""
        rng, count = np.random.default_rng(1), 1 + self.count // 50
        first = np.where(np.arange(count)[:, None] % 2, self._z[-count:], steepest)
        # Every direction is as likely in the metric, so the flat ones are tried too.
        steps = rng.normal(size=first.shape) @ np.linalg.pinv(L / np.abs(L).max())
        steps /= np.abs(steps).max(axis=1, keepdims=True)
        steps *= 10 ** rng.uniform(-5, 0, (count, 1))
        z = np.vstack([first, np.clip(first + steps, -1, 1)])
        y = self._recording.model(z)
        rounding = self._compare(z, y).reshape(2, count).sum(axis=0)
        # The physical points were rounded as well.
        box = self._recording.model.box
        shift = 4 * np.spacing(np.maximum(-box.lower, box.upper)) / box._half_widths
        rounding += np.sum(np.abs(L) @ shift)
        limits = np.hypot.reduce((z[count:] - first) @ L, axis=1, initial=0)
        if np.any(np.abs(y[count:] - y[:count]) > limits + rounding):
            raise SolverError(
                "Two of the function's values break the matrix that was proven for its formula. "
                "That is a fault in lipbook, so please report it."
            )
