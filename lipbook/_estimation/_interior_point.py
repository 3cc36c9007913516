"""A primal-dual interior-point method for a few hundred pairs and gradients.

It minimizes ``tr H`` subject to ``dᵀH d ≥ b`` for unit directions ``d``, ``gᵀH⁻¹g ≤ 1`` for
gradients ``g``, and ``H ≻ 0``. The optimal ``H`` is often singular. So we never form it: we keep a
factor ``H = R Rᵀ`` and take each step in the coordinates where ``H`` is the identity.
"""

import dataclasses

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dpotrf, dpotrs

from .._basics import Array

_MAX_STEPS = 150


@dataclasses.dataclass
class _Iterate:
    R: Array
    vectors: Array  # Rᵀd for each pair, then R⁻¹g for each gradient
    slacks: Array
    multipliers: Array
    S: Array  # the multiplier of H ≻ 0, in the same coordinates

    def change_coordinates(self, rotation: Array, stretch: Array, pair_count: int) -> None:
        """Replace ``R`` by ``R @ rotation * stretch``."""
        self.R = self.R @ rotation * stretch
        self.S = rotation.T @ self.S @ rotation * np.outer(stretch, stretch)
        self.vectors = self.vectors @ rotation
        self.vectors[:pair_count] *= stretch
        self.vectors[pair_count:] /= stretch

    def complementarity(self) -> float:
        return float(self.slacks @ self.multipliers + self.S.trace())


@dataclasses.dataclass(frozen=True)
class _Step:
    H: Array
    S: Array
    slacks: Array
    multipliers: Array


@dataclasses.dataclass(frozen=True)
class Program:
    """The constraints, scaled so that ``H = I`` meets them: ``b ≤ 1`` and ``‖g‖ ≤ 1``."""

    directions: Array
    demands: Array
    gradients: Array
    diagonal: bool

    def lower_bound(self, pair_multipliers: Array, probes: Array) -> float:
        """Return the trace that no feasible ``H`` can go below, for any multipliers and probes.

        Each pair and each probe ``p`` of a gradient, with ``pᵀH p ≥ (gᵀp)²``, demands something of
        ``H``. The demands sum to at most ``tr(H M)``, and that is at most ``‖M‖ tr H``.
        """
        rows = np.vstack([np.sqrt(pair_multipliers)[:, None] * self.directions, probes])
        M = rows.T @ rows
        norm = M.diagonal().max() if self.diagonal else np.linalg.eigvalsh(M)[-1]
        demanded = pair_multipliers @ self.demands + np.sum(np.sum(probes * self.gradients, 1) ** 2)
        return float(demanded / norm)


def solve(program: Program, guess: Array, goal: float) -> tuple[Array, float, Array]:
    """Return a factor of ``H``, a lower bound on the trace, and each constraint's share of it.

    `guess` is a factor whose shape is thought to be near the answer's.
    """
    pairs = len(program.directions)
    sides = np.concatenate([program.demands, np.ones(len(program.gradients))])
    point = _start(program, sides, guess)

    factor, upper, lower, shares = point.R.T, np.inf, 0.0, point.multipliers * sides
    for _ in range(_MAX_STEPS):
        worst = _worst_load(point.vectors, sides, pairs)
        if (trace := worst * np.sum(point.R**2)) < upper:
            factor, upper = np.sqrt(worst) * point.R.T, trace
        mismatch = point.complementarity() / upper
        if mismatch < max(10 * goal, 1e-6) or lower == 0:
            probes = point.vectors[pairs:] @ np.linalg.inv(point.R)
            probes *= np.sqrt(point.multipliers[pairs:, None])
            if (bound := program.lower_bound(point.multipliers[:pairs], probes)) > lower:
                lower, shares = bound, point.multipliers * sides
        if upper <= lower * (1 + goal) or not mismatch > 1e-4 * goal:
            break
        _advance(point, program, sides, floor=0.1 * goal * upper)
    return factor, lower, shares / shares.sum()


def _worst_load(vectors: Array, sides: Array, pairs: int) -> float:
    """Return the least multiple of ``H`` that meets every constraint."""
    lengths = np.einsum("ij,ij->i", vectors, vectors)
    return max((sides[:pairs] / lengths[:pairs]).max(initial=0), lengths[pairs:].max(initial=0))


def _start(program: Program, sides: Array, guess: Array) -> _Iterate:
    """Return a centred iterate, whose ``H`` is ``guessᵀ guess``, rounded out and feasible."""
    pairs, m = program.directions.shape
    H = guess.T @ guess
    H = np.diag(H.diagonal()) if program.diagonal else H
    R = np.linalg.cholesky(H + 0.4 * H.trace() / m * np.eye(m))
    vectors = np.vstack([program.directions @ R, np.linalg.solve(R, program.gradients.T).T])
    grow = 1.1 * np.sqrt(_worst_load(vectors, sides, pairs))
    vectors[:pairs] *= grow
    vectors[pairs:] /= grow
    slacks = np.abs(np.sum(vectors**2, axis=1) - sides)
    centre = np.sum((grow * R) ** 2) / (len(sides) + m)
    return _Iterate(grow * R, vectors, slacks, centre / slacks, centre * np.eye(m))


def step_to_boundary(values: Array, changes: Array) -> float:
    """Return the longest step, up to 1, that keeps positive `values` from turning negative."""
    return 1 / max(1.0, float(-(changes / values).min(initial=0.0)))


def _advance(point: _Iterate, program: Program, sides: Array, floor: float) -> None:
    """Take one predictor-corrector step, aiming at no less complementarity than `floor`."""
    pairs, m = program.directions.shape
    newton = _NewtonSystem(point, program, sides)
    slacks, multipliers, S = point.slacks, point.multipliers, point.S
    values, rotation = np.linalg.eigh(S)
    whiten = rotation / np.sqrt(np.maximum(values, 1e-300))

    def lengths(step: _Step, growth: np.ndarray) -> tuple[float, float]:
        primal = min(step_to_boundary(slacks, step.slacks), step_to_boundary(np.ones(m), growth))
        dual = min(
            step_to_boundary(multipliers, step.multipliers),
            step_to_boundary(np.ones(m), np.linalg.eigvalsh(whiten.T @ step.S @ whiten)),
        )
        return (min(primal, dual),) * 2 if len(program.gradients) else (primal, dual)

    trial = newton.step(np.zeros(len(sides)), np.zeros((m, m)))
    primal, dual = lengths(trial, np.linalg.eigvalsh(trial.H))
    now = point.complementarity()
    then = (slacks + primal * trial.slacks) @ (multipliers + dual * trial.multipliers)
    then += np.sum((np.eye(m) + primal * trial.H) * (S + dual * trial.S))
    share = max(float(then / now) ** 3, 0.1 if len(program.gradients) else 1e-3)
    centre = max(now * share, 0.1 * min(now, newton.infeasibility), floor) / (len(sides) + m)

    cross = primal * dual * trial.H @ trial.S
    products = centre - primal * dual * trial.slacks * trial.multipliers
    matrix_product = centre * np.eye(m) - (cross + cross.T) / 2
    step = newton.step(products, matrix_product)
    growth, rotation = np.linalg.eigh(step.H)
    primal, dual = lengths(step, growth)
    if len(program.gradients):
        # gᵀH⁻¹g is far from linear in H once an eigenvalue more than halves.
        primal = dual = min(primal, step_to_boundary(np.full(m, 0.5), growth))
    reach = 0.9 + 0.08 * min(primal, dual)
    primal, dual = reach * primal, reach * dual
    point.slacks = slacks + primal * step.slacks
    point.multipliers = multipliers + dual * step.multipliers
    point.S = S + dual * step.S
    point.change_coordinates(rotation, np.sqrt(1 + primal * growth), pairs)


class _NewtonSystem:
    """The optimality conditions, linearized at an iterate, which it turns to suit itself.

    With ``a`` the constraint vectors, ``λ`` their multipliers and ``W = Σ λ a aᵀ`` over the
    gradients alone, the conditions are ``RᵀR = Σ λ a aᵀ + S``, ``λ · slack = μ`` and ``H S = μ I``.
    Once ``S + 2W`` is diagonal, a change in ``H`` acts on them entry by entry.
    """

    def __init__(self, point: _Iterate, program: Program, sides: Array) -> None:
        pairs, m = program.directions.shape
        mask = np.eye(m) if program.diagonal else np.ones((m, m))

        def moment(first: int) -> Array:
            vectors = point.vectors[first:]
            return mask * ((vectors.T * point.multipliers[first:]) @ vectors)

        curvatures, rotation = np.linalg.eigh(point.S + 2 * moment(pairs))
        curvatures = np.maximum(curvatures, 1e-16 * curvatures[-1])
        point.change_coordinates(rotation, np.ones(m), pairs)

        self._point = point
        self._dual_residual = moment(0) - point.R.T @ point.R
        true_slacks = np.einsum("ij,ij->i", point.vectors, point.vectors) - sides
        true_slacks[pairs:] *= -1
        self._primal_residual = true_slacks - point.slacks
        self.infeasibility = float(point.multipliers @ np.abs(self._primal_residual))

        # The unknowns are the entries of the upper triangle, scaled so that the damping is I.
        self._i, self._j = i, j = np.nonzero(np.triu(mask))
        self._copies = np.where(i == j, 1.0, 2.0)
        self._scale = np.sqrt(2 / (self._copies * (curvatures[i] + curvatures[j])))
        self._row_scale = np.sqrt(point.multipliers / point.slacks)
        rows = point.vectors * np.sqrt(self._row_scale)[:, None]
        B = rows[:, i]
        B *= rows[:, j]
        B *= self._copies * self._scale
        self._system = _DampedLeastSquares(B)

    def step(self, products: Array, matrix_product: Array) -> _Step:
        """Return the step that aims at ``λ · slack = products`` and ``H S = matrix_product``."""
        point, i, j = self._point, self._i, self._j
        wanted = products / point.multipliers - point.slacks
        u, residual = self._system.solve(
            (self._dual_residual + matrix_product)[i, j] * self._copies * self._scale,
            self._row_scale * (wanted - self._primal_residual),
        )
        H = np.zeros_like(point.S)
        H[i, j] = H[j, i] = u * self._scale
        mixed = H @ point.S
        S = matrix_product - point.S - (mixed + mixed.T) / 2
        return _Step(H, S, wanted - residual / self._row_scale, residual * self._row_scale)


class _DampedLeastSquares:
    """Minimizes ``‖u − prior‖² + ‖B u − target‖²``, for one ``B`` and several right-hand sides.

    Near the optimum ``B`` is huge, and has dependent rows when more constraints are tight than
    need be. Cholesky's method is up to five times as fast as QR, but breaks down on grids.
    """

    def __init__(self, B: Array) -> None:
        self._B = B
        self._wide = B.shape[0] < B.shape[1]
        gram = B @ B.T if self._wide else B.T @ B
        diagonal = gram.diagonal() + 1
        gram.flat[:: len(gram) + 1] = diagonal
        self._cholesky, failed = dpotrf(gram.T, overwrite_a=True)
        # A pivot far below its diagonal entry is what cancellation left of it.
        self._qr: tuple[Array, Array] | None = None
        if failed or np.min(self._cholesky.diagonal() ** 2 / diagonal) < 1e-10:
            stacked = np.vstack([B.T, np.eye(len(B))] if self._wide else [B, np.eye(B.shape[1])])
            self._qr = scipy.linalg.qr(stacked, mode="economic", check_finite=False)

    def solve(self, prior: Array, target: Array) -> tuple[Array, Array]:
        """Return ``u`` and the residual ``target − B u``."""
        B = self._B
        u, residual = np.zeros_like(prior), np.zeros_like(target)
        # The second pass is iterative refinement of u − Bᵀr = prior, B u + r = target.
        for _ in range(2):
            du, dr = self._solve_once(prior - u + residual @ B, target - residual - B @ u)
            u, residual = u + du, residual + dr
        return u, residual

    def _solve_once(self, prior: Array, target: Array) -> tuple[Array, Array]:
        B = self._B
        if self._qr is None:
            if self._wide:
                residual = dpotrs(self._cholesky, target - B @ prior)[0]
                return prior + residual @ B, residual
            u = dpotrs(self._cholesky, prior + target @ B)[0]
            return u, target - B @ u
        Q, R = self._qr
        if self._wide:
            inner = scipy.linalg.solve_triangular(R, target, trans="T") - prior @ Q[: len(prior)]
            return prior + Q[: len(prior)] @ inner, Q[len(prior) :] @ inner
        inner = np.concatenate([target, prior]) @ Q
        return Q[len(target) :] @ inner, target - Q[: len(target)] @ inner
