"""Give a learned shape all the data: more runs than it learned from, and their gradients."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from .._basics import Array, Indices
from ._process import Process
from ._shape import JITTER, bend
from ._surrogate import Surrogate

_MOST_EXACT = 1200
_MOST_CENTRES, _FEWEST_CENTRES, _MOST_DERIVATIVES = 800, 400, 6000
_BLOCK_ROWS = 500
_REWEIGHINGS = 5


def condition(
    process: Process, z: Array, y: Array, gradients: Array | None, rng: np.random.Generator
) -> Surrogate:
    """Put a kernel at each run or, if the data are too many, fit fewer to them by least squares."""
    shape, (n, m) = process.shape, z.shape
    if gradients is None and n <= _MOST_EXACT:
        if n == len(process.y):
            return Surrogate.of(process)
        # The spread comes from the first few centres, so those must not lie to one side.
        rows = np.random.default_rng(0).permutation(n)
        return Surrogate.of(Process(shape, z[rows], y[rows]))

    order = rng.permutation(n)
    count = min(np.clip(2 * n, _FEWEST_CENTRES, _MOST_CENTRES), n * (m + 1))
    centres = z[np.resize(order, count)]
    centres[n:] += rng.normal(0, 0.5 / m**0.5, centres[n:].shape)
    factor, v = shape.cholesky(centres, 10 * JITTER * shape.variance), shape.embed(centres)
    t, t_slopes = bend(y, shape.parameters.output_bend)

    def value_rows(rows: Indices) -> tuple[Array, Array]:
        wanted = t[rows] - shape.powers(z[rows]) @ process.trend
        return shape.kernel(shape.embed(z[rows]), v)[0], wanted

    def gradient_rows(rows: Indices, measured: Array) -> tuple[Array, Array]:
        u = shape.embed(z[rows])
        rates = (u @ shape.matrix.T)[:, :, None] - shape.matrix @ v.T
        rates *= 2 * shape.kernel(u, v)[1][:, None]
        rates *= bend(z[rows], shape.parameters.bends)[1][:, :, None]
        wanted = measured * t_slopes[rows, None] - shape.trend_gradients(z[rows], process.trend)
        return rates.reshape(-1, len(v)), wanted.ravel()

    groups = [_Rows(factor, map(value_rows, np.array_split(order, 1 + n // _BLOCK_ROWS)))]
    if gradients is not None:
        rows = order[: _MOST_DERIVATIVES // m]
        blocks = np.array_split(rows, 1 + len(rows) * m // _BLOCK_ROWS)
        groups.append(_Rows(factor, (gradient_rows(block, gradients[block]) for block in blocks)))
    solution, nugget = _regress(groups, shape.nugget, process.variance)
    weights = solve_triangular(factor, solution, lower=True, trans="T")
    # What fewer kernels cannot follow is no noise. But the process cannot tell where it learned
    # from steps, which share the noise of their run.
    nugget = nugget if len(process.y) > n else shape.nugget
    noise = shape.noise(y, nugget, process.variance)
    return Surrogate(shape, centres, weights, process.trend, process.variance, noise)


class _Rows:
    """The Gram matrix of some rows and their targets, in coordinates where the prior is white."""

    def __init__(self, factor: Array, blocks: Iterable[tuple[Array, Array]]) -> None:
        self.gram, self.count = np.zeros((len(factor) + 1,) * 2), 0
        for rows, targets in blocks:
            white = solve_triangular(factor, rows.T, lower=True, check_finite=False)
            white = np.vstack([white, targets])
            self.gram += white @ white.T
            self.count += len(targets)


def _regress(groups: list[_Rows], nugget: float, variance: float) -> tuple[Array, float]:
    """Solve a ridge regression that weighs each group of rows by how well it can be fitted.

    So gradients that disagree with the values lose their say. Also returns the values' nugget.
    """
    grams, counts = np.array([g.gram for g in groups]), np.array([g.count for g in groups])
    squares, identity = grams[:, :-1, :-1], np.eye(grams.shape[1] - 1)
    rounding = 1e-14 * np.trace(squares, axis1=1, axis2=2) + 1e-30
    nuggets = np.append(nugget, 1e-3 * grams[1:, -1, -1] / counts[1:] / variance)
    for _ in range(_REWEIGHINGS):
        nuggets = np.maximum(nuggets, rounding)
        total = np.tensordot(1 / nuggets, grams, 1)
        inverse = cho_solve(cho_factor(total[:-1, :-1] + identity), np.c_[identity, total[:-1, -1]])
        both = np.append(inverse[:, -1], -1)
        # MacKay's rule: the squared residuals, over the degrees of freedom left to them.
        freedom = counts - np.einsum("gij,ij->g", squares, inverse[:, :-1]) / nuggets
        nuggets = np.maximum(grams @ both @ both, 0) / variance / np.maximum(freedom, 0.5)
    return both[:-1], float(nuggets[0])
