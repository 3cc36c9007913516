"""`estimate`: check the data, choose a solver, and certify its answer."""

import contextlib
import dataclasses
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._basics import InputError, SolverError, by_name, one_blas_thread
from .._basics._validation import Array, as_points, as_samples, as_scalar, check_choice
from . import _checks
from ._fit import ActiveSet, Fit
from ._gradients import Gradients
from ._pairs import Pairs
from ._solution import Solution, certify, with_least_rank
from ._working_set import fit_values
from ._worst_measure import fit_gradients

# Up to this many inputs, the solvers' matrices are too small to gain from threads.
_SMALL = 100


@by_name
def estimate(
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    *,
    gradients: ArrayLike | None = None,
    epsilon: float = 0.0,
    structure: Literal["full", "diagonal", "scalar"] = "full",
    objective: Literal["trace", "volume"] = "trace",
    method: Literal["auto", "reference"] = "auto",
    tolerance: float = 1e-6,
) -> Fit:
    """Find the smallest Lipschitz matrix that agrees with values, gradients or both.

    With ``H = LᵀL``, it minimizes the objective subject to ``|yᵢ − yⱼ| ≤ ‖L (xᵢ − xⱼ)‖ + epsilon``
    for every pair of samples and ``g gᵀ ⪯ H`` for every gradient.

    Parameters
    ----------
    x : array_like, shape (n, m), optional
        Points, in comparable units: the answer depends on them. See `Box.normalize`.
    y : array_like, shape (n,), optional
        The value at each point.
    gradients : array_like, shape (k, m), optional
        Gradients in the units of `x`, taken anywhere.
    epsilon : float
        The change in the output that ``L`` need not explain, such as noise. Values only.
    structure : {"full", "diagonal", "scalar"}
        Any matrix, a slope for each input, or the Lipschitz constant times the identity.
    objective : {"trace", "volume"}
        Minimize ``tr H``, or ``det L`` on the span of the gradients. Volume takes gradients only.
    method : {"auto", "reference"}
        The fast solvers, or the whole program in CVXPY with Clarabel, for small problems.
    tolerance : float
        The largest `Fit.gap` to accept, from 1e-10 to 0.1.

    Returns
    -------
    Fit
        It satisfies all the data to rounding. From gradients its rank is that of their span.
        From values, an eigenvalue is zero if the data can do without it within `tolerance`.

    Raises
    ------
    InputError
        For unusable data, such as one point with two values, or data past the limits: 100,000
        values, 10⁸ gradients, 1,000 inputs, and 80 inputs for a full matrix from values.
    SolverError
        If the gap cannot be brought within `tolerance`.

    Warns
    -----
    DataWarning
        If the columns differ wildly in scale, or two nearly equal points dominate the fit.

    Notes
    -----
    The function may be steeper where there are no data, so a fit can be too small in one direction
    and too large in another. From values alone it often is: use `emulate` to learn about the
    function. There the minimizer need not be unique either.
    The chapter "Computing the matrix" has the methods.

    Examples
    --------
    >>> import lipbook as lb
    >>> model = lb.models.otl_circuit()
    >>> fit = lb.estimate(gradients=model.gradient(model.domain.corners()))
    >>> fit.eigenvalues.round(2)
    array([4.05, 1.73, 1.46, 0.76, 0.33, 0.01])

    From values, here with noise of up to 0.5 allowed for:

    >>> lb.estimate([0, 1, 2], [0, 3, 4], epsilon=0.5).L.round(6)
    array([[2.5]])
    """
    check_choice(structure, "structure", ("full", "diagonal", "scalar"))
    check_choice(objective, "objective", ("trace", "volume"))
    check_choice(method, "method", ("auto", "reference"))
    epsilon, tolerance = as_scalar(epsilon, "epsilon"), as_scalar(tolerance, "tolerance")
    if not 1e-10 <= tolerance <= 0.1:
        raise InputError(f"tolerance must be from 1e-10 to 0.1, but is {tolerance:g}.")
    if gradients is not None and epsilon > 0:
        raise InputError(
            "gradients do not constrain an ε-Lipschitz matrix, since noise of any size can have "
            "any slope. Pass x and y alone with epsilon, or leave epsilon at 0."
        )
    if objective == "volume" and y is not None:
        raise InputError(
            "objective='volume' takes gradients only: some matrix of rank one, and so of volume "
            "zero, fits almost any values. Leave out y, or use objective='trace'."
        )
    points, values, slopes = _data(x, y, gradients, full=structure == "full")
    if len(values):
        _checks.check_repeats(points, values, epsilon)

    pairs, rows = Pairs(points, values, epsilon), Gradients(slopes)
    if len(points):
        _checks.warn_of_scales(np.ptp(points, axis=0), "x", limit=1e3)
    else:
        _checks.warn_of_scales(np.abs(rows.root).max(axis=0, initial=0), "gradients", limit=1e6)
    try:
        with one_blas_thread(rows.dimension <= _SMALL):
            fit = _solve(pairs, rows, structure, objective == "volume", method, tolerance)
    except np.linalg.LinAlgError as error:
        raise SolverError(f"The fit broke down ({error}). Normalize the inputs.") from error
    _checks.warn_of_near_repeats(points, values, fit.active.pairs)
    return fit


def _data(
    x: ArrayLike | None, y: ArrayLike | None, gradients: ArrayLike | None, *, full: bool
) -> tuple[Array, Array, Array]:
    """Return points, values and gradients, with no rows for those not given."""
    if y is None and gradients is None:
        raise InputError("There are no data to fit. Pass x and y, or gradients, or both.")
    if y is None:
        slopes = as_points(gradients, "gradients")
        points, values = np.zeros((0, slopes.shape[1])), np.zeros(0)
        if x is not None and (shape := as_points(x, "x").shape) != slopes.shape:
            raise InputError(f"x has shape {shape} but gradients has shape {slopes.shape}.")
    else:
        points, values = as_samples(x, y)
        m = points.shape[1]
        slopes = np.zeros((0, m)) if gradients is None else as_points(gradients, "gradients", m)
        if full:
            remedy = "Use gradients alone, or structure='diagonal'."
            _checks.check_limit(m, _checks.MAX_INPUTS_WITH_VALUES, "inputs with values", remedy)
    _checks.check_limit(len(values), _checks.MAX_VALUES, "values")
    _checks.check_limit(len(slopes), _checks.MAX_GRADIENTS, "gradients")
    _checks.check_limit(slopes.shape[1], _checks.MAX_INPUTS, "inputs", "Are the points in rows?")
    return points, values, slopes


def _solve(
    pairs: Pairs, gradients: Gradients, structure: str, volume: bool, method: str, tolerance: float
) -> Fit:
    m = gradients.dimension
    nothing = Solution(np.zeros((0, m)), 0.0)
    if not gradients.used.any() and len(pairs.broken(nothing.factor)[0]) == 0:
        empty = ActiveSet(nothing.pairs, nothing.gradients, np.zeros(0), np.zeros(0))
        return Fit(np.zeros(m), np.eye(m), pairs.epsilon, 0.0, empty)
    if structure == "scalar" or m == 1:
        return certify(_scalar(pairs, gradients), pairs, gradients, volume=False, tolerance=1e-10)

    diagonal, goal = structure == "diagonal", tolerance / 1000
    if method == "reference":
        from ._reference import fit_reference

        solution = fit_reference(pairs, gradients, diagonal=diagonal, volume=volume)
    else:
        solution = nothing
        if gradients.used.any():
            solution = fit_gradients(gradients, diagonal=diagonal, volume=volume, goal=goal)
        if len(pairs.broken(solution.factor * (1 + goal))[0]):
            solution = fit_values(pairs, gradients, solution, diagonal=diagonal, goal=goal)
    if len(solution.pairs):
        lean = with_least_rank(solution, pairs, gradients, diagonal=diagonal, tolerance=tolerance)
        # Next to a null space, rounding can spoil a fit that the full rank still allows.
        with contextlib.suppress(SolverError):
            return certify(lean, pairs, gradients, volume=volume, tolerance=tolerance)
    return certify(solution, pairs, gradients, volume=volume, tolerance=tolerance)


def _scalar(pairs: Pairs, gradients: Gradients) -> Solution:
    """The Lipschitz constant needs no solver: it is the steepest slope in the data."""
    identity = np.eye(gradients.dimension)
    row, length = gradients.longest()
    constant, pair = pairs.steepest(identity, floor=length)
    solution = Solution(constant * identity, len(identity) * constant**2)
    if len(pair):
        return dataclasses.replace(solution, pairs=pair, pair_weights=np.ones(1))
    return dataclasses.replace(solution, gradients=np.array([row]), gradient_weights=np.ones(1))
