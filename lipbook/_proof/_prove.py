"""Turn a candidate into a matrix that holds on the whole domain."""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from .._basics import MetricLike, Model, as_metric, as_model, by_name, one_blas_thread, progress
from .._basics._domains import Box, Polytope
from .._basics._errors import InputError, SolverError, warn
from .._basics._validation import Array, as_count, as_scalar
from .._estimation._spectrum import Symmetric, spectrum_of
from ._agreement import Agreement
from ._candidate import find_candidate
from ._formula import Formula
from ._printing import as_text
from ._search import Search

_MAX_INPUTS = 100
_WORK = 5e8
# Until the bound is within a tenth of a gradient seen, the work may run to this many times more.
_PATIENCE = 12
# A proof ends once it is this close to a gradient that it has seen.
_TOLERANCE = 1e-3
_LEAST_LIFT = 1e-8
# A proof is loose if it allows so many times the steepest gradient that it has seen.
_LOOSE = 2
_SECONDS_TO_CHECK = 10


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Proof(Symmetric):
    """A matrix proven for a formula on its whole box. Pass it wherever ``L`` is an argument.

    It takes points of the cube, as the model does. Any outside it draw a `DataWarning`, and so does
    a model with another box.

    Attributes
    ----------
    eigenvalues, eigenvectors : ndarray, shapes (m,) and (m, m)
        Those of ``L``, largest first. The eigenvectors are the candidate's.
    factor : float
        The Frobenius norm of ``L`` over that of the candidate. It is below 1 if the candidate was
        needlessly large, and infinite if it was wrongly zero.
    necessary : float
        The gradient at `steepest` breaks every multiple of ``L`` with a lower factor than this.
        Where `factor` is well above it, more effort may help. Up to 1.12 of it can come from
        raising small eigenvalues; beyond that, the candidate was at fault.
    steepest : ndarray, shape (m,)
        The point of the cube at which the search came nearest to breaking ``L``.
    boxes : int
        The number of boxes examined.
    formula : str
        What the matrix is proven for, as lines of Python in the physical inputs. Print it. If
        their names would not do in Python, they are ``x[0]``, ``x[1]`` and so on.
    checked : int
        The number of points at which the function was seen to agree with that formula.
    box : Box
        The physical ranges. A proof that was stored without these three has ``""``, 0 and None.

    Examples
    --------
    >>> import lipbook as lb
    >>> product = lb.Model(lambda x: x[:, 0] * x[:, 1], lb.Box.cube(2))
    >>> proof = lb.prove(product, 1.0)
    >>> print(f"{proof.necessary:.3f} {proof.factor:.3f}", abs(proof.steepest))
    1.414 1.414 [1. 1.]
    >>> print(proof.formula)
    f = x1 * x2
    """

    factor: float
    necessary: float
    steepest: Array
    boxes: int
    formula: str = ""
    checked: int = 0
    box: Box | None = None

    @property
    def epsilon(self) -> float:
        """Zero: the matrix explains every change in the output."""
        return 0.0

    def _summary(self) -> dict[str, object]:
        names = "eigenvalues", "factor", "necessary", "checked"
        return {name: getattr(self, name) for name in names}

    def _warn_if_outside(self, place: Array | Box | Polytope | Model) -> bool:
        if isinstance(place, Model):
            ours, theirs = self.box or place.box, place.box
            same = sorted(ours.names) == sorted(theirs.names)
            order = [ours.names.index(name) for name in theirs.names] if same else slice(None)
            moved = (ours.lower[order] != theirs.lower) | (ours.upper[order] != theirs.upper)
            if outside := moved.any():
                warn(f"The matrix is proven on {ours}, but the model has {theirs}. Prove it again.")
            return bool(outside)
        if not isinstance(place, np.ndarray):
            place = np.array([place.extent(axis) for axis in np.eye(place.dimension)])
        if outside := np.abs(place).max(initial=0) > 1 + 1e-9:
            warn(
                "The matrix is proven only in the cube [-1, 1], and some points lie outside it, so "
                "the answer is not guaranteed. Map physical points there with proof.box.normalize."
            )
        return bool(outside)


@by_name
def prove(model: Model, L: MetricLike | None = None, *, effort: float = 1.0) -> Proof:
    """Prove a Lipschitz matrix of a formula, by enlarging a candidate as little as it can.

    The function is run on symbols, which record its formula. The formula's gradient is enclosed
    over ever smaller boxes, with rounding outwards. A small `effort` costs only tightness. So does
    Ctrl-C, once the formula is checked and has a finite bound: before that, there is no matrix.

    Parameters
    ----------
    model : Model
        Its function may use arithmetic, powers, ``sqrt``, ``hypot``, exponentials, logarithms,
        ``logaddexp``, trigonometric and hyperbolic functions and their inverses, ``abs``,
        ``minimum``, ``maximum``, ``clip``, ``interp``, indexing, stacking, ``sum``, ``prod``,
        ``mean`` and ``@``, from NumPy, ``math`` or Python itself; SciPy's ``expit``, ``erf``,
        ``erfc`` and ``ndtr``; and any comparison that has one answer on the whole box. Its
        `gradient` is not used.
    L : Fit, array_like or float, optional
        The candidate, on the cube. By default it is found by `estimate_adaptively`.
    effort : float, optional
        Scales the limits on the search for a candidate and on the proof, which are counted and not
        timed. At 1 they take some seconds, or up to twelve times as long while the bound is loose
        and still falling. The check of a slow function ends after about ``10 √effort`` seconds.

    Returns
    -------
    Proof
        ``|f(z) − f(z′)| ≤ ‖L (z − z′)‖`` for all points of the cube. ``L`` is a multiple of the
        candidate with its small eigenvalues raised, so it has full rank unless it is zero.

    Raises
    ------
    InputError
        If the function branches on a value, mixes the rows of ``x``, calls compiled code or does
        not treat numbers as it treats symbols; or if one of its operations or their slopes cannot
        be bounded near some point, as ``sqrt`` cannot near 0.
    SolverError
        If the work ends before every box has a finite bound.

    Warns
    -----
    DataWarning
        If the factor is over twice what is `necessary`.

    Notes
    -----
    What is proven is the recorded `formula` in exact real arithmetic, with each constant the double
    that the function supplied. The proof assumes IEEE double precision, and that ``power``,
    ``exp``, ``log``, ``logaddexp``, ``sin``, ``cos``, ``tanh``, ``arctan``, ``arcsinh`` and ``erf``
    err by at most ``2**-42`` of the result, plus ``1e-301``.

    That the function *is* this formula is checked, and not proven. The two must agree, but for
    rounding and ``1e-9`` of the output's range, at about 20,000 points: inside, on faces and at
    corners, in calls of 1 to 8,192 rows. The final matrix is tried on pairs of real values too.

    A debugger does not stop in the function while it is recorded. If it needs them, its module then
    sees stand-ins for ``numpy``, ``scipy``, ``math``, ``max`` and ``min``.

    Examples
    --------
    >>> import lipbook as lb
    >>> proof = lb.prove(lb.models.golinski())
    >>> proof.factor < 1.01
    True
    """
    m = as_count(as_model(model).box.dimension, "The number of inputs", maximum=_MAX_INPUTS)
    effort = as_scalar(effort, "effort", positive=True)
    candidate, budget = None if L is None else as_metric(L, m).factor, _WORK * effort
    # Infinities and NaN are expected: they mark the boxes that are still too wide.
    with np.errstate(all="ignore"), one_blas_thread():
        try:
            formula = Formula(model)
            first = _find_a_finite_bound(formula, _PATIENCE * budget)
            agreement = Agreement(formula.recording, _SECONDS_TO_CHECK * effort**0.5)
            formula.drop_conditions()
        except KeyboardInterrupt as stop:
            stop.add_note("prove was stopped before it had a matrix to return.")
            raise
        if candidate is None:
            candidate, budget = find_candidate(formula, budget)
        values, vectors = spectrum_of(candidate) if len(candidate) else (np.zeros(m), np.eye(m))
        known = as_text(formula.recording.value, model.box.names), agreement.count, model.box
        if formula.is_constant:
            factor = float(not values.any())
            return Proof(np.zeros(m), vectors, factor, factor, np.zeros(m), first.boxes, *known)
        best, boxes = _tighten(formula, values, vectors, first, budget)
        factor, search = best.norm / np.hypot.reduce(values), best.search
        seen = min(search.lower / best.scale, 1)
        necessary, eigenvalues = factor * seen if seen else 0.0, best.scale * best.shape
        proof = Proof(eigenvalues, best.vectors, factor, necessary, search.steepest, boxes, *known)
        with contextlib.suppress(KeyboardInterrupt):
            agreement.test(proof.L, proof.steepest)
    if 0 < seen < 1 / _LOOSE:
        warn(
            f"The matrix is valid, but {1 / seen:.3g} times what any gradient seen calls for. "
            "Raise effort, narrow the box, or write the formula with fewer repeats of each "
            "quantity, as np.logaddexp(0, x) does for log(1 + exp(x))."
        )
    return proof


@dataclasses.dataclass
class _Attempt:
    """A search with ``W = diag(shape)⁻¹ vectorsᵀ``, and the matrix that it has proven so far."""

    shape: Array
    vectors: Array
    search: Search

    @property
    def scale(self) -> float:
        """The bound, with room for vectors not quite orthogonal and for forming ``L`` and ``H``."""
        m, eps = len(self.shape), np.finfo(float).eps
        skew = np.linalg.norm(self.vectors.T @ self.vectors - np.eye(m)) + m * (m + 4) * eps
        condition = np.linalg.norm(self.shape / self.shape.min())
        return self.search.upper * (1 + 8 * skew * condition + (m + 4) * eps * condition**2)

    @property
    def norm(self) -> float:
        return self.scale * np.hypot.reduce(self.shape)


def _tighten(
    formula: Formula, values: Array, vectors: Array, first: Search, budget: float
) -> tuple[_Attempt, int]:
    """Prove one shape after another. Return the smallest matrix, and the boxes examined in all."""
    best = attempt = _Attempt(np.ones(formula.m), np.eye(formula.m), first)
    work, boxes, limit, earlier = first.work, first.boxes, first.work + budget, np.inf
    with contextlib.suppress(KeyboardInterrupt), progress(100, "proving") as bar:
        for stage, (shape, tolerance) in enumerate(_shapes(values)):
            search = Search(formula, (vectors / shape).T)
            attempt, boxes = _Attempt(shape, vectors, search), boxes + 1
            while work + search.work < limit and (halves := search.refine(tolerance)):
                boxes += halves
                bar.update(min(int(100 * (work + search.work) / limit), 100) - bar.n)
                patient = stage == 0 and limit < _PATIENCE * budget
                if work + search.work >= limit and patient and search.upper <= 0.98 * earlier:
                    limit, earlier = work + search.work + budget, search.upper
            # Of two that are as small, the later is nearer to the candidate's shape.
            if attempt.norm <= best.norm * (1 + _TOLERANCE):
                best = attempt
            if (work := work + search.work) >= first.work + budget:
                break
    return (attempt if attempt.norm < best.norm else best), boxes


def _shapes(values: Array) -> Iterator[tuple[Array, float]]:
    """Yield eigenvalues ever nearer in proportion to the candidate's, and a tolerance for each.

    An enclosure of ``∇f`` errs in all directions, and dividing by a small eigenvalue magnifies
    that. Adding `lift` times the mean eigenvalue to ``H`` prevents it, and adds only that share to
    the trace.
    """
    values = values / values[0] if values.any() else np.ones(len(values))
    mean, lift = np.mean(values**2), 0.25
    while True:
        yield np.sqrt(values**2 + lift * mean), max(0.4 * lift, _TOLERANCE)
        nearly_there = 0.4 * lift <= _TOLERANCE
        if lift == _LEAST_LIFT or (nearly_there and lift * mean < 0.01 * values[-1] ** 2):
            return
        lift = max(lift / (500 if nearly_there else 6), _LEAST_LIFT)


def _find_a_finite_bound(formula: Formula, budget: float) -> Search:
    search = Search(formula, np.eye(formula.m))
    while np.isinf(search.upper):
        if search.work >= budget:
            raise SolverError(
                f"No finite bound was found in {search.boxes} boxes: {_trouble(formula, search)}. "
                "Raise effort, or narrow the box."
            )
        if not search.refine(np.inf):
            raise InputError(
                f"Nothing can be proven: {_trouble(formula, search)}. The formula has a pole or an "
                "unbounded slope there, is undefined, or overflows. Narrow the box or rewrite it."
            )
    return search


def _trouble(formula: Formula, search: Search) -> str:
    center, radii = search.worst_box()
    point = zip(formula.box.names, formula.box.denormalize(center.round(9)), strict=True)
    near = ", ".join(f"{name} = {value:.4g}" for name, value in point)
    return f"{formula.culprit(center, radii)} has no finite bound near {near}"
