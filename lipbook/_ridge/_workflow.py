"""From a model to its ridge approximation: estimate, design, run, fit and bound."""

import dataclasses

import numpy as np

from .._basics import Metric, MetricLike, Model, Result, as_metric, as_model, by_name, warn, watched
from .._basics._domains import Box, Domain, as_domain
from .._basics._validation import Array, Seed, as_count, as_rng, as_scalar
from .._design import Design, dispersion, minimax_design
from .._estimation import estimate
from .._uncertainty._bounds import find_contradiction
from ._approximation import RidgeApproximation, as_ridge_dimension, check_norm, ridge_approximation
from ._error_bound import RidgeErrorBound

_MAX_CORNERS = 1024
_MAX_RUNS = 10_000
# The runs on a slice need only be far apart, so a short search for each is enough.
_SLICE_EFFORT = 0.01


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RidgeWorkflow(Result):
    """What `ridge_workflow` found.

    Attributes
    ----------
    fit : Fit
        The Lipschitz matrix behind the ridge. If you passed ``L``, it is that, unless the runs
        contradicted it.
    ridge : RidgeApproximation
        The approximation. The runs are ``ridge.x`` and ``ridge.y``.
    error_bound : RidgeErrorBound
        Its error bound over the model's domain.

    Examples
    --------
    >>> import lipbook as lb
    >>> result = lb.ridge_workflow(lb.models.otl_circuit(), n=4, per_slice=2, rng=0)
    >>> result.fit.rank, result.ridge.x.shape
    (6, (8, 6))
    """

    fit: MetricLike
    ridge: RidgeApproximation
    error_bound: RidgeErrorBound

    def _summary(self) -> dict[str, object]:
        return {**self.ridge._summary(), "error_bound": self.error_bound.total}


@by_name
def ridge_design(
    L: MetricLike,
    domain: Domain,
    n: int = 20,
    *,
    dimension: int = 1,
    per_slice: int = 5,
    effort: float = 1.0,
    rng: Seed = None,
) -> Design:
    """Choose runs for a ridge approximation: spread along the ridge, and then across it.

    A minimax design in the metric ``L U Uᵀ`` picks `n` slices ``Uᵀx = constant``. A ridge is
    constant on each, so a coffeehouse design there, in the whole metric, exposes what it misses.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        A Lipschitz matrix. ``U`` holds its leading right singular vectors.
    domain : Box or Polytope
        Where the runs may lie.
    n : int
        The number of slices.
    dimension : int
        The number of columns of ``U``.
    per_slice : int
        The number of runs on each slice. It is taken as 1 if the ridge neglects nothing, which is
        when `dimension` is at least the rank of `L`, and on a slice that is a single point.
    effort : float
        Passed to `minimax_design` and `dispersion`.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Design
        ``points`` of shape (n * per_slice, m), slice after slice and at most 10,000, and their
        ``dispersion`` in the metric ``L U Uᵀ``.

    Examples
    --------
    >>> import lipbook as lb
    >>> design = lb.ridge_design([[3, 0], [0, 1]], lb.Box.cube(2), 2, per_slice=2, rng=0)
    >>> sorted(design.points.round(6).tolist())
    [[-0.5, -1.0], [-0.5, 1.0], [0.5, -1.0], [0.5, 1.0]]
    >>> round(design.dispersion.upper, 6)
    1.5
    """
    domain = as_domain(domain)
    metric = as_metric(L, domain.dimension).used_at(domain)
    kept = metric.truncated(as_ridge_dimension(dimension, domain.dimension))
    n, per_slice = _as_run_counts(n, per_slice)
    rng = as_rng(rng)

    along = minimax_design(kept, domain, n, effort=effort, rng=rng)
    if per_slice == 1 or kept.rank == metric.rank:
        return along
    U = kept.directions
    parts = (domain.slice(U, point @ U) for point in watched(along.points, "slices"))
    points = np.vstack([_across(metric, part, per_slice) for part in parts])
    return Design(points, dispersion(kept, points, domain, effort=effort))


@by_name
def ridge_workflow(
    model: Model,
    dimension: int = 1,
    *,
    L: MetricLike | None = None,
    n: int = 20,
    per_slice: int = 5,
    norm: float = 1,
    effort: float = 1.0,
    rng: Seed = None,
) -> RidgeWorkflow:
    """Reduce a model to a function of a few directions, and bound the error.

    This is the typical workflow of Hokanson and Constantine. Each step can be taken alone::

        fit = lb.estimate(gradients=model.gradient(model.domain.corners()))
        x = lb.ridge_design(fit, model.domain, n, dimension=dimension, per_slice=per_slice).points
        ridge = lb.ridge_approximation(fit, x, model(x), dimension, norm=norm)
        ridge.error_bound(model.domain)

    Parameters
    ----------
    model : Model
        The function. Everything returned is in its normalized inputs.
    dimension : int
        The number of directions to keep.
    L : fit, array_like of shape (k, m), or float, optional
        A Lipschitz matrix to use in place of the first step, such as that of
        `estimate_adaptively`. Without it, the gradient is taken at every corner of the domain
        or, past 10 inputs, at 1,024 random corners.
    n, per_slice : int
        The number of slices, and of runs on each. See `ridge_design`.
    norm : {1, numpy.inf}
        See `ridge_approximation`.
    effort : float
        Passed to `ridge_design` and `RidgeApproximation.error_bound`.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    RidgeWorkflow
        The ``fit``, the ``ridge`` and its ``error_bound``.

    Warns
    -----
    DataWarning
        If the runs contradict the matrix. So that they are not wasted, it is then estimated again
        from them: together with the corner gradients or the rows of `L`, or, for an ε-Lipschitz
        fit, from the runs alone with the same epsilon.

    Notes
    -----
    The error bound holds if the matrix is a Lipschitz matrix of the model. Corner gradients
    ensure that for a quadratic, but not in general. `prove` can.

    Examples
    --------
    >>> import numpy as np
    >>> import lipbook as lb
    >>> model = lb.models.otl_circuit()
    >>> result = lb.ridge_workflow(model, n=10, per_slice=2, rng=0)
    >>> fresh = model.domain.sample(1000, rng=1)
    >>> bool(np.abs(model(fresh) - result.ridge(fresh)).max() < result.error_bound.total)
    True
    """
    # Every option is checked before the first, perhaps expensive, run.
    domain = as_model(model).domain
    dimension = as_ridge_dimension(dimension, domain.dimension)
    n, per_slice = _as_run_counts(n, per_slice)
    check_norm(norm)
    effort = as_scalar(effort, "effort", positive=True)
    rng = as_rng(rng)

    gradients = None
    if L is None:
        gradients = model.gradient(_corners(domain.dimension, rng))
        L = estimate(gradients=gradients)
    metric = as_metric(L, domain.dimension).used_at(model)
    x = ridge_design(
        metric, domain, n, dimension=dimension, per_slice=per_slice, effort=effort, rng=rng
    ).points
    y = model(x)
    if found := find_contradiction(metric, x, y):
        warn(
            f"Runs {found.rows[0]} and {found.rows[1]} differ by {found.difference:.4g} where the "
            f"Lipschitz matrix allows {found.allowed:.4g}, so it was estimated again with the "
            "runs. It may still be too small: pass L=lb.estimate_adaptively(model), or a fit with "
            "an epsilon if the model is noisy."
        )
        if gradients is None and metric.rank and not metric.epsilon:
            gradients = metric.factor
        L = estimate(x, y, gradients=gradients, epsilon=metric.epsilon)
    ridge = ridge_approximation(L, x, y, dimension, norm=norm)
    return RidgeWorkflow(L, ridge, ridge.error_bound(domain, effort=effort))


def _across(metric: Metric, part: Domain, count: int) -> Array:
    """Make a coffeehouse design on a slice, from its edge, where the function strays farthest."""

    def farthest_from(points: Array) -> Array:
        return dispersion(metric, points, part, effort=_SLICE_EFFORT).witness

    if part._chart.dimension == 0:
        return part.center[None]
    runs = farthest_from(part.center[None])[None]
    while len(runs) < count:
        runs = np.vstack([runs, farthest_from(runs)])
    return runs


def _as_run_counts(n: object, per_slice: object) -> tuple[int, int]:
    n, per_slice = as_count(n, "n"), as_count(per_slice, "per_slice")
    as_count(n * per_slice, "The number of runs, n * per_slice,", maximum=_MAX_RUNS)
    return n, per_slice


def _corners(inputs: int, rng: np.random.Generator) -> Array:
    if 2**inputs <= _MAX_CORNERS:
        return Box.cube(inputs).corners()
    return np.unique(rng.choice([-1.0, 1.0], (_MAX_CORNERS, inputs)), axis=0)
