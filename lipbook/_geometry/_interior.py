"""Many small convex quadratic programs at once, by a primal-dual interior-point method.

Branch and bound and grid covers solve tens of thousands of these. A solver called on each would
spend its time in Python, and none needs to be solved to the end: any multipliers give a bound.
"""

import dataclasses

import numpy as np

from .._basics import Array

_TO_BOUNDARY = 0.99


@dataclasses.dataclass
class Programs:
    """For each of a batch, maximize ``gain·x − Σ bend_i x_i²`` over ``x``.

    The constraints are ``rows @ x <= sides``. `slack` and `dual` stay positive, and the rest of
    the optimality conditions are approached together, so `x` need not start feasible.
    """

    gain: Array
    bend: Array
    rows: Array
    sides: Array
    x: Array
    slack: Array
    dual: Array

    def keep(self, mask: np.ndarray) -> None:
        """Drop the programs that need no more work."""
        for field in dataclasses.fields(self):
            setattr(self, field.name, getattr(self, field.name)[mask])

    def gap(self) -> Array:
        return np.einsum("bk,bk->b", self.slack, self.dual)

    def ascent(self) -> Array:
        return self.gain - 2 * self.bend * self.x

    def step(self) -> None:
        """Take one of Mehrotra's predictor-corrector steps."""
        rows, slack, dual = self.rows, self.slack, self.dual
        columns, size = rows.transpose(0, 2, 1), self.x.shape[1]
        excess = _times(rows, self.x) + slack - self.sides
        stiffness = dual / slack
        matrix = columns @ (rows * stiffness[:, :, None])
        diagonal = matrix.reshape(len(matrix), -1)[:, :: size + 1]
        diagonal += 2 * self.bend
        diagonal *= 1 + 1e-14

        def newton(target: Array) -> tuple[Array, Array, Array, Array]:
            """Aim at ``slack * dual = target``, and say how far the step can go."""
            pull = target / slack + stiffness * excess
            dx = solve_each(matrix, self.ascent() - _times(columns, pull))
            d_slack = -excess - _times(rows, dx)
            d_dual = target / slack - dual - stiffness * d_slack
            shrink = -np.minimum(d_slack / slack, d_dual / dual).min(axis=1, keepdims=True)
            return dx, d_slack, d_dual, _TO_BOUNDARY / np.maximum(shrink, _TO_BOUNDARY)

        _, d_slack, d_dual, length = newton(np.zeros_like(slack))
        centre = (1 - length) ** 2 * self.gap()[:, None] / slack.shape[1]
        dx, d_slack, d_dual, length = newton(centre - length * d_slack * d_dual)
        self.x = self.x + length * dx
        self.slack, self.dual = slack + length * d_slack, dual + length * d_dual


def solve_each(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0], float)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[:, :, None])[:, :, 0]
