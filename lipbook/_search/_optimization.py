"""Global optimization. With a matrix, always evaluate where the upper envelope is highest."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics import InputError, Metric, MetricLike, Model, as_metric, as_model, by_name, progress
from .._basics._domains import Domain, as_domain
from .._basics._validation import Array, Seed, as_count, as_rng, as_samples, as_scalar
from .._geometry import Region, farthest
from .._uncertainty._bounds import Contradiction, check_consistent, find_contradiction
from ._learning import Search
from ._optimum import Optimum

_MAX_EVALUATIONS = 20_000
# Choosing the next point needs only a good guess. Proving the gap deserves more work.
_CHOOSING_EFFORT, _PROVING_EFFORT = 0.005, 0.3


@by_name
def maximize(
    L: MetricLike | None,
    model: Model,
    *,
    tolerance: float | None = None,
    max_evaluations: int = 1000,
    domain: Domain | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    rng: Seed = 0,
) -> Optimum:
    """Find the global maximum of a model and, given a matrix, prove how close it is.

    With a matrix, the runs so far confine the model below the upper end of the uncertainty
    interval. Each step evaluates it where that envelope is highest, and the height there bounds the
    maximum. This is the method of Piyavskii and Shubert, in the metric of `L`. The number of
    evaluations depends on the rank of `L`, and not on the number of inputs.

    With ``L=None`` the search learns the function as it goes, and needs far fewer runs: set
    `max_evaluations` to about ``10 m + 20``. It proves nothing, and may miss a narrow peak. It
    bears noise, and keeps away from runs that raise an error or give NaN. After Ctrl-C it returns
    what it has, with a warning.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), float, or None
        A Lipschitz matrix or constant of the model on its cube. A fit's epsilon is honoured.
    model : Model
        The function to maximize.
    tolerance : float
        Stop once the maximum is proven to be within this of the best value. It is in the units
        of the output, and must be above the epsilon of a fit. With no matrix it is best left
        out. If it is given, half the runs go to bringing the judged gap below it.
    max_evaluations : int, optional
        Stop after this many evaluations, 20,000 at most, whatever the gap.
    domain : Box or Polytope, optional
        Search only this part of ``model.domain``.
    x, y : array_like, shapes (M, m) and (M,), optional
        Runs already made, in the model's cube. They do not count as evaluations. With no matrix,
        NaN in `y` marks a failed run.
    rng : int or numpy.random.Generator, optional
        Seeds a search with no matrix.

    Returns
    -------
    Optimum
        The best point ``x``, its ``value``, a ``bound`` on the maximum, the number of
        ``evaluations``, and whether the search ``converged``.

    Raises
    ------
    InputError
        As soon as a new value contradicts `L`. The error's attributes ``x`` and ``y`` hold all
        the runs, so that you can estimate `L` again and resume from them. With no matrix, if the
        first 20 runs all fail. Any error that ends that search has the same two attributes.

    Notes
    -----
    The bound holds if `L` is a Lipschitz matrix of the model. A fit to samples need not
    be one, and the search notices only at the points it evaluates.

    Examples
    --------
    >>> import lipbook as lb
    >>> import numpy as np
    >>> wave = lb.Model(lambda x: np.sin(x.sum(axis=1)), lb.Box.cube(10))
    >>> best = lb.maximize(np.ones((1, 10)), wave, tolerance=0.01)
    >>> best.converged, best.value <= 1 <= best.bound, best.evaluations < 150
    (True, True, True)
    """
    return _optimize(1, L, model, tolerance, max_evaluations, domain, x, y, rng)


@by_name
def minimize(
    L: MetricLike | None,
    model: Model,
    *,
    tolerance: float | None = None,
    max_evaluations: int = 1000,
    domain: Domain | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    rng: Seed = 0,
) -> Optimum:
    """Find the global minimum of a model and, given a matrix, prove how close it is.

    The arguments and errors are those of `maximize`.

    Returns
    -------
    Optimum
        Its ``bound`` is at most the true minimum, if `L` is a Lipschitz matrix of the model. A
        fit to samples need not be one.

    Examples
    --------
    >>> import lipbook as lb
    >>> bowl = lb.Model(lambda x: (x[:, 0] - 0.3) ** 2, lb.Box.cube(1))
    >>> best = lb.minimize(2.6, bowl, tolerance=0.01)
    >>> best.bound <= 0 <= best.value <= 0.01
    True
    >>> best = lb.minimize(None, bowl, max_evaluations=12)
    >>> best.x.round(2), best.proven
    (array([0.3]), False)
    """
    return _optimize(-1, L, model, tolerance, max_evaluations, domain, x, y, rng)


def _optimize(
    sign: int,
    L: MetricLike | None,
    model: Model,
    tolerance: Any,
    max_evaluations: int,
    domain: Domain | None,
    x: ArrayLike | None,
    y: ArrayLike | None,
    rng: Seed,
) -> Optimum:
    """Maximize ``sign * model``."""
    domain = _part_of(as_model(model).domain, domain)
    max_evaluations = as_count(max_evaluations, "max_evaluations", maximum=_MAX_EVALUATIONS)
    if tolerance is not None:
        tolerance = as_scalar(tolerance, "tolerance", positive=True)
    points, values = _earlier(x, y, domain.dimension, may_fail=L is None)
    if L is None:
        search = Search(-sign, model, domain, points, -sign * values, as_rng(rng))
        return search.run(max_evaluations, tolerance)
    if tolerance is None:
        raise InputError("With a matrix, give tolerance: how close to the optimum to prove.")
    metric = as_metric(L, domain.dimension).used_at(model)
    if tolerance <= metric.epsilon:
        raise InputError(
            f"tolerance must be above the fit's epsilon, {metric.epsilon:g}, but is {tolerance:g}: "
            "runs may never rule out a spike of that height between them."
        )
    if len(points):
        check_consistent(metric.used_at(points), points, values)
    given = len(points)
    # Runs outside the domain lower the envelope, but cannot be the answer.
    scores = np.where(domain.contains(points), sign * values, -np.inf)

    ceiling, gaps = _Ceiling(metric, domain), []
    with progress(max_evaluations, "optimize") as bar:
        while True:
            best, spent = scores.max(initial=-np.inf), len(points) - given
            point = ceiling.update(points, sign * values, best + tolerance)
            gaps.append(max(ceiling.height - best, 0.0))
            if gaps[-1] <= tolerance or spent == max_evaluations:
                break
            points = np.vstack([points, point])
            values = np.append(values, model(point[None]))
            scores = np.append(scores, sign * values[-1])
            if found := find_contradiction(metric, points, values, start=len(points) - 1):
                raise _contradicted(found, points, values, spent + 1)
            bar.update()

    winner = scores.argmax()
    return Optimum(
        x=points[winner],
        value=values[winner],
        bound=sign * max(ceiling.height, best),
        gap=gaps[-1],
        converged=bool(gaps[-1] <= tolerance),
        evaluations=spent,
        points=points[given:],
        values=values[given:],
        gaps=np.array(gaps[1:]),
    )


class _Ceiling:
    """The least proven bound on the maximum so far."""

    def __init__(self, metric: Metric, domain: Domain) -> None:
        self.height = np.inf
        self._region = Region(metric, domain)
        self._next_proof = 0.0

    def update(self, points: Array, values: Array, goal: float) -> Array:
        """Lower the height with these runs, and return the point to evaluate next."""
        if len(points) == 0:
            return self._region.domain.center
        epsilon = self._region.metric.epsilon
        peak = farthest(self._region, points, values, _CHOOSING_EFFORT)
        self.height = min(self.height, peak.upper + epsilon)
        # In many dimensions the peak is only bracketed. If the goal lies within the bracket, more
        # work may settle it with no more runs; after a failure, wait until there are more.
        if peak.lower + epsilon <= goal < self.height and len(points) >= self._next_proof:
            self._next_proof = 1.2 * len(points)
            peak = farthest(self._region, points, values, _PROVING_EFFORT)
            self.height = min(self.height, peak.upper + epsilon)
        return peak.witness


def _earlier(x: Any, y: Any, dimension: int, *, may_fail: bool) -> tuple[Array, Array]:
    """Return the runs that were given. If runs `may_fail`, NaN marks one that did."""
    if x is None and y is None:
        return np.empty((0, dimension)), np.empty(0)
    failed = np.array(False)
    if may_fail and y is not None:
        with contextlib.suppress(TypeError, ValueError):  # as_samples will say what is wrong.
            failed = np.isnan(np.asarray(y, dtype=float))
    points, values = as_samples(x, np.where(failed, 0, y) if failed.any() else y, dimension)
    as_count(len(points), "The number of runs in x", maximum=_MAX_EVALUATIONS)
    return points, np.where(failed.ravel(), np.nan, values)


def _part_of(cube: Domain, domain: Domain | None) -> Domain:
    if domain is None:
        return cube
    if as_domain(domain).dimension != cube.dimension:
        raise InputError(f"domain has {domain.dimension} inputs but model has {cube.dimension}.")
    if not all(cube.contains(domain.extreme_point(normal)[None])[0] for normal in cube.A):
        raise InputError(
            "domain must lie within model.domain, the cube [-1, 1]^m. "
            "Convert physical limits with model.box.normalize."
        )
    return domain


def _contradicted(found: Contradiction, points: Array, values: Array, count: int) -> InputError:
    earlier, new = found.rows

    def run(row: int) -> str:
        return f"{values[row]:.6g} at {np.array2string(points[row], precision=4, threshold=10)}"

    error = InputError(
        f"Evaluation {count} contradicts L, so no bound can be proven. The model gave {run(new)} "
        f"and earlier {run(earlier)}: a difference of {found.difference:.6g} where L allows "
        f"{found.allowed:.6g}. Enlarge L, or estimate it again with these runs, which are in "
        "this error's attributes x and y. If the model is noisy, fit with an epsilon."
    )
    vars(error).update(x=points, y=values)
    return error
