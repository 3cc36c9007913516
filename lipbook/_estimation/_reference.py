"""The paper's semidefinite program, handed whole to CVXPY and Clarabel.

It is slow, and short enough to check by eye. The fast solvers are tested against it.
"""

import cvxpy as cp
import numpy as np
import scipy.sparse

from .._basics import Array, InputError, SolverError, ignoring
from ._gradients import Gradients
from ._interior_point import Program
from ._pairs import Pairs
from ._solution import Solution
from ._working_set import program_of
from ._worst_measure import Dual, working_coordinates

# Clarabel's memory grows with m² for each pair and m⁴ for each gradient.
_MAX_ENTRIES = 2 * 10**7


def least_trace(program: Program) -> tuple[Array, Array, Array]:
    """Return ``H``, the multipliers of the pairs, and the matrix multiplier of each gradient."""
    d, m = program.directions, program.directions.shape[1]
    H = cp.diag(cp.Variable(m)) if program.diagonal else cp.Variable((m, m), symmetric=True)
    outer_products = np.einsum("ki,kj->kij", d, d).reshape(len(d), m * m)
    from_values = [outer_products @ cp.vec(H, order="C") >= program.demands] if len(d) else []
    from_gradients = [H >> np.outer(g, g) for g in program.gradients]
    _run(cp.Problem(cp.Minimize(cp.trace(H)), [H >> 0, *from_values, *from_gradients]))
    return (
        scipy.sparse.coo_array(H.value).toarray(),
        np.maximum(from_values[0].dual_value, 0) if from_values else np.zeros(0),
        np.reshape([constraint.dual_value for constraint in from_gradients], (-1, m, m)),
    )


def least_volume(gradients: Array, *, diagonal: bool) -> tuple[Array, Array]:
    """Return ``H⁻¹``, in which the problem is convex, and the multiplier of each gradient."""
    m = gradients.shape[1]
    inverse = cp.Variable((m, m), PSD=True)
    inside = cp.sum(cp.multiply(gradients @ inverse, gradients), axis=1) <= 1
    structure = [cp.upper_tri(inverse) == 0] if diagonal and m > 1 else []
    _run(cp.Problem(cp.Maximize(cp.log_det(inverse)), [inside, *structure]))
    return np.asarray(inverse.value), np.maximum(inside.dual_value, 0)


def _run(problem: cp.Problem) -> None:
    # An answer that Clarabel calls inaccurate may still pass our own proof of the gap.
    with ignoring("Solution may be inaccurate"):
        for tolerance in (1e-11, 1e-8):
            options = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], tolerance)
            try:
                problem.solve(cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND, **options)
            except cp.SolverError:
                continue
            if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return
    raise SolverError(f"Clarabel found no answer (status {problem.status}). Use method='auto'.")


def fit_reference(pairs: Pairs, gradients: Gradients, *, diagonal: bool, volume: bool) -> Solution:
    """Solve with Clarabel, and turn its multipliers into a bound that does not rest on it."""
    m = gradients.dimension
    if (len(pairs.y) * m) ** 2 + (gradients.count + 1) * m**4 / 4 > _MAX_ENTRIES:
        raise InputError(
            f"{len(pairs.y):,} values and {gradients.count:,} gradients of {m} inputs are too "
            "many for method='reference'. Use method='auto', which solves the same program."
        )
    every = np.argwhere(pairs.y[None, :] - pairs.y[:, None] > pairs.allowance)
    every = every[pairs.steps(every).any(axis=1)]
    basis = np.eye(m) if len(every) else gradients.span(diagonal=diagonal)
    numbers = np.arange(gradients.count)

    if volume:
        shrink, stretch = working_coordinates(gradients, basis, diagonal=diagonal, volume=True)
        rows = gradients.rows @ basis @ shrink
        inverse, weights = least_volume(rows, diagonal=diagonal)
        values, vectors = np.linalg.eigh(np.diag(inverse.diagonal()) if diagonal else inverse)
        factor = (vectors / np.sqrt(values)).T @ stretch @ basis.T
        lower = Dual(volume=True, diagonal=diagonal).lower_bound(rows, weights, stretch)
        return Solution(factor, lower, numbers, weights / weights.sum())

    whole, unit = program_of(pairs, every, gradients.rows, diagonal=diagonal)
    program = Program(whole.directions @ basis, whole.demands, whole.gradients @ basis, diagonal)
    H, multipliers, matrices = least_trace(program)
    # The best probe of rank one that lies below a matrix multiplier Λ is Λg / √(gᵀΛg).
    images = np.einsum("kij,kj->ki", matrices, program.gradients)
    weights = np.maximum(np.sum(images * program.gradients, axis=1), 0)
    probes = images / np.sqrt(np.where(weights > 0, weights, np.inf))[:, None]
    lower = program.lower_bound(multipliers, probes) * unit**2
    shares = multipliers * program.demands
    total = shares.sum() + weights.sum()
    factor = unit * _feasible_factor(H, program) @ basis.T
    return Solution(factor, lower, numbers, weights / total, every, shares / total)


def _feasible_factor(H: Array, program: Program) -> Array:
    """Factor ``H + δI``, where ``δ`` covers the little by which Clarabel misses a constraint."""
    d, g = program.directions, program.gradients
    values, vectors = np.linalg.eigh(H)
    shortfall = max(
        -values[0],
        np.max(program.demands - np.sum(d @ H * d, axis=1), initial=0),
        np.linalg.eigvalsh(g[:, :, None] * g[:, None, :] - H).max(initial=0),
    )
    return (vectors * np.sqrt(values + shortfall + 1e-14)).T
