"""The fit to gradients, through its dual: the gradient outer product under the worst weights.

For weights ``w ≥ 0`` let ``C = Σ wₖ gₖ gₖᵀ``. The matrix of least trace is ``H = C^½``, and that of
least volume is ``H = C``, for the weights at which every load ``gₖᵀH⁻¹gₖ`` is at most 1, and is 1
wherever ``wₖ > 0``. Few weights are positive, so Newton's method runs on a small working set.
"""

import dataclasses

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from .._basics import Array, watched
from ._gradients import Gradients, largest
from ._interior_point import step_to_boundary
from ._solution import Solution

_MAX_ROUNDS = 500
_MAX_NEWTON_STEPS = 100
# Smaller eigenvalues of H are raised to this share of the largest: rounding would decide them.
_FLOOR = 1e-16


@dataclasses.dataclass(frozen=True)
class Dual:
    """The map from weights to ``H``, for one objective and structure."""

    volume: bool
    diagonal: bool

    def matrix(self, rows: Array, weights: Array) -> tuple[Array, Array]:
        """Return the eigenvalues and eigenvectors of ``H``."""
        n, r = rows.shape
        if self.diagonal:
            roots, vectors = np.sqrt(weights @ rows**2), np.eye(r)
        else:
            # Forming C would lose half the digits of its small eigenvalues.
            _, roots, right = np.linalg.svd(np.sqrt(weights)[:, None] * rows, full_matrices=n < r)
            roots, vectors = np.concatenate([roots, np.zeros(r - len(roots))]), right.T
        values = roots**2 if self.volume else roots
        return np.maximum(values, _FLOOR * values.max()), vectors

    def sensitivity(self, whitened: Array, values: Array) -> Array:
        """Return ``−∂loadₖ/∂wₗ``, from the gradients in coordinates where ``H = I``."""
        if self.diagonal:
            squares = whitened**2
            return (squares if self.volume else squares / (2 * values)) @ squares.T
        if self.volume:
            return (whitened @ whitened.T) ** 2
        # It is Σᵢⱼ aₖᵢ aₖⱼ aₗᵢ aₗⱼ / (hᵢ + hⱼ), and the Cauchy matrix in it has low numerical rank.
        roots = np.sqrt(values)
        strengths, modes = np.linalg.eigh(np.outer(roots, roots) / np.add.outer(values, values))
        kept = strengths > 1e-7
        total = np.zeros((len(whitened), len(whitened)))
        for mode in (modes[:, kept] * np.sqrt(strengths[kept])).T / roots:
            term = (whitened * mode) @ whitened.T
            term *= term
            total += term
        return total

    def lower_bound(self, rows: Array, weights: Array, stretch: Array) -> float:
        """Return the bound that any weights prove, for the gradients ``rows @ stretch``."""
        scaled = np.sqrt(weights / weights.sum())[:, None] * rows
        roots = np.linalg.norm(scaled, axis=0) if self.diagonal else np.linalg.svdvals(scaled)
        if not self.volume:
            return float((stretch[0, 0] * roots.sum()) ** 2)
        rank = rows.shape[1]
        if len(roots) < rank or not roots.all():
            return -np.inf
        return float(np.log(np.sqrt(rank) * roots).sum() + np.linalg.slogdet(stretch)[1])


def _newton(dual: Dual, rows: Array, weights: Array, goal: float) -> Array:
    """Improve the weights until no load of these rows is more than `goal` above their mean."""
    n = len(rows)
    slacks = np.ones(n)
    best, best_excess = weights, np.inf
    for step in range(_MAX_NEWTON_STEPS):
        values, vectors = dual.matrix(rows, weights)
        whitened = rows @ (vectors / np.sqrt(values))
        loads = np.einsum("ij,ij->i", whitened, whitened)
        excess = loads.max() * weights.sum() / (weights @ loads) - 1
        if excess < best_excess:
            best, best_excess = weights, excess
        if excess <= goal:
            break
        if step == 0:
            # Start near the central path, where a large weight has a small slack.
            small = 0.3 * weights.mean()
            slacks = np.maximum(1 - loads, 0) + min(excess, 1) * small / np.maximum(weights, small)
        system = dual.sensitivity(whitened, values)
        system.flat[:: n + 1] = system.diagonal() * (1 + 1e-13) + slacks / weights
        cholesky, failed = dpotrf(system, overwrite_a=True)
        if failed:
            break

        # Mehrotra's rule: the further a step straight at the optimum gets, the less we centre.
        change = dpotrs(cholesky, loads - 1)[0]
        slack_change = -slacks * (1 + change / weights)
        length = min(step_to_boundary(weights, change), step_to_boundary(slacks, slack_change))
        now = weights @ slacks
        then = (weights + length * change) @ (slacks + length * slack_change)
        # Aiming far below the error that the loads still have would pin weights at zero early.
        centre = max(now * (then / now) ** 3, 0.01 * weights @ np.abs(1 - loads - slacks)) / n
        target = centre - length * change * slack_change

        change = dpotrs(cholesky, loads - 1 + target / weights)[0]
        slack_change = (target - slacks * change) / weights - slacks
        reach = 1 - min(0.1, max(excess, 1e-3))
        weights = weights + step_to_boundary(reach * weights, change) * change
        slacks = slacks + step_to_boundary(reach * slacks, slack_change) * slack_change
    return best


def fit_gradients(gradients: Gradients, *, diagonal: bool, volume: bool, goal: float) -> Solution:
    """Solve to a relative gap of about `goal`, in the span of the gradients."""
    dual = Dual(volume, diagonal)
    basis = gradients.span(diagonal=diagonal)
    rank = basis.shape[1]
    shrink, stretch = working_coordinates(gradients, basis, diagonal=diagonal, volume=volume)
    to_working = basis @ shrink
    goal = max(goal / rank if volume else goal, 1e-14)
    batch = 2 * rank + 20

    def loads_under(rows: Array, weights: Array) -> tuple[Array, Array, Array]:
        values, vectors = dual.matrix(rows, weights)
        return values, vectors, gradients.squared_lengths(to_working @ vectors / np.sqrt(values))

    # Equal weights on all the gradients tell which ones to try first.
    loads = loads_under(gradients.root @ to_working, np.ones(len(gradients.root)))[2]
    working = largest(loads, batch)
    weights = np.full(len(working), (rank if volume else 1) / len(working))
    dropped = np.zeros(gradients.count, dtype=bool)
    accuracy = 1e-2
    for rounds_left in watched(reversed(range(_MAX_ROUNDS)), "fitting gradients"):
        rows = gradients.rows[working] @ to_working
        weights = _newton(dual, rows, weights, max(accuracy, goal))
        values, vectors, loads = loads_under(rows, weights)
        inside = loads[working]
        loads[working] = 0
        new = largest(loads, batch, above=inside.max() * (1 + goal))
        if (len(new) == 0 and accuracy <= goal) or not rounds_left:
            break
        accuracy = min(1e-2, 0.03 * (loads.max() / inside.max() - 1)) if len(new) else goal
        # Each gradient is dropped at most once, so the rounds cannot cycle.
        kept = (inside > 0.9 * inside.max()) | dropped[working]
        dropped[working[~kept]] = True
        working = np.concatenate([working[kept], new])
        nudge = (0.1 if len(new) else 0.01) * weights[kept].mean()
        weights = np.concatenate([weights[kept], np.zeros(len(new))]) + nudge

    factor = (vectors * np.sqrt(values * max(inside.max(), loads.max()))).T @ stretch @ basis.T
    lower = dual.lower_bound(rows, weights, stretch)
    return Solution(factor, lower, working, weights / weights.sum())


def working_coordinates(
    gradients: Gradients, basis: Array, *, diagonal: bool, volume: bool
) -> tuple[Array, Array]:
    """Return a change of coordinates that makes gradients of size about 1, and its inverse.

    The trace allows a common scale only. The volume allows any linear map, so we whiten.
    """
    identity = np.eye(basis.shape[1])
    if not volume:
        length = gradients.longest()[1]
        return identity / length, identity * length
    root = gradients.root @ basis / np.sqrt(gradients.count)
    sizes = np.abs(root).max(axis=0)
    if diagonal:
        return identity / sizes, identity * sizes
    return np.linalg.inv(root / sizes) / sizes[:, None], root
