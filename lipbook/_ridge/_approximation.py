"""The ridge function nearest to some samples, among those a Lipschitz matrix allows."""

import dataclasses
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from .._basics import Domain, InputError, Metric, MetricLike, Result, as_domain, as_metric, by_name
from .._basics._metric import leading_signs
from .._basics._validation import Array, as_count, as_points, as_samples, is_one_point
from .._design import dispersion
from .._uncertainty._bounds import Bounds, check_consistent, envelopes
from ._error_bound import RidgeErrorBound, longest_step
from ._profile import nearest_lipschitz_values

# Comparing all pairs of this many samples takes about a minute.
_MAX_SAMPLES = 100_000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RidgeApproximation(Result):
    """A function of ``Uᵀx`` alone, as returned by `ridge_approximation`.

    Call it on points ``(n, m)`` to get predictions ``(n,)``. One flat point gives one float.
    Its profile, as a function of reduced coordinates ``t``, is ``ridge(t @ ridge.U.T)``.

    Attributes
    ----------
    U : ndarray, shape (m, dimension)
        Orthonormal columns that span the active subspace.
    x, y : ndarray, shapes (M, m) and (M,)
        The samples.
    values : ndarray, shape (M,)
        The ridge's own values at `x`.
    misfit : float
        The largest of ``|y - values|``, whichever norm was minimized.
    epsilon : float
        The epsilon of the fit that was passed as ``L``, and zero for a matrix.

    Examples
    --------
    >>> import lipbook as lb
    >>> x, y = [[0, -1], [0, 1], [1, 0]], [-0.1, 0.1, 1.5]
    >>> ridge = lb.ridge_approximation([[2, 0], [0, 0.1]], x, y)
    >>> ridge
    RidgeApproximation(dimension=1, inputs=2, samples=3, misfit=0.1, epsilon=0)
    >>> ridge([[0.5, 0.0], [0.5, 0.7]]).round(6)
    array([0.75, 0.75])
    """

    U: Array
    x: Array
    y: Array
    values: Array
    misfit: float
    epsilon: float
    _metric: Metric

    @by_name
    def __call__(self, at: ArrayLike) -> Any:
        """Return the values ``(k,)`` at the points ``(k, m)``, or a number at one point."""
        center = self.bounds(at).center
        return float(center[0]) if is_one_point(at, len(self.U)) else center

    @by_name
    def bounds(self, at: ArrayLike) -> Bounds:
        """Return the ridge at points ``(n, m)``, with an interval around it.

        The interval is that of the fitted values in the ridge's own metric, widened at each end
        by ``misfit + epsilon``. It holds every sample.

        It is an **estimate**, because the misfit is measured at the samples only and the function
        may stray farther in the neglected directions. For a guarantee use `error_bound`, or
        `lipbook.bounds` with the whole matrix. If the ridge's dimension is at least the rank of
        ``L`` nothing is neglected, and the interval holds whenever ``L`` is a Lipschitz matrix of
        the function.

        Examples
        --------
        >>> import lipbook as lb
        >>> x, y = [[0, -1], [0, 1], [1, 0]], [-0.1, 0.1, 1.5]
        >>> b = lb.ridge_approximation([[2, 0], [0, 0.1]], x, y).bounds([[0.5, 0.0]])
        >>> b.lower.round(6), b.upper.round(6)
        (array([0.4]), array([1.1]))
        """
        at = as_points(at, "at", len(self.U), allow_empty=True)
        metric = self._metric.used_at(at)
        lower, upper = envelopes(metric.truncated(self.U.shape[1]), self.x, self.values, at)
        center = (lower + upper) / 2
        # Rounding must not push out the sample that sets the misfit, which lies on the edge.
        rounding = 1e-10 * np.ptp(self.y) + 4 * np.spacing(np.abs(self.y).max())
        margin = self.misfit + self.epsilon + rounding
        half_width = np.maximum(upper - lower, 0) / 2 + margin
        return Bounds(center - half_width, center + half_width, center)

    @by_name
    def error_bound(self, domain: Domain, *, effort: float = 1.0) -> RidgeErrorBound:
        """Bound the ridge's error everywhere in `domain`.

        The bound holds if ``L`` is a Lipschitz matrix of the function, on a set that holds the
        domain and the samples. A fit to samples need not be one.

        Parameters
        ----------
        domain : Box or Polytope
            Where the ridge will be used. Samples may lie outside it.
        effort : float
            Passed to `dispersion`. Where that is a bracket, its upper end is used.

        Returns
        -------
        RidgeErrorBound
            The ``total``, and its terms apart.

        Raises
        ------
        InputError
            If two samples contradict ``L``, which shows that the bound's premise is false.

        Examples
        --------
        >>> import lipbook as lb
        >>> x, y = [[0, -1], [0, 1], [1, 0]], [-0.1, 0.1, 1.5]
        >>> ridge = lb.ridge_approximation([[2, 0], [0, 0.1]], x, y)
        >>> round(ridge.error_bound(lb.Box([0, -1], [1, 1])).total, 3)
        2.324
        """
        metric = self._metric.used_at(as_domain(domain))
        if domain.dimension != metric.dimension:
            raise InputError(
                f"domain has {domain.dimension} inputs but the ridge has {metric.dimension}."
            )
        check_consistent(metric, self.x, self.y)
        kept = metric.truncated(self.U.shape[1])
        coverage = 2 * dispersion(kept, self.x, domain, effort=effort).upper
        truncation = 0.0
        if kept.rank < metric.rank:
            truncation = float(metric.singular_values[kept.rank]) * longest_step(domain, self.x)
        total = self.misfit + coverage + truncation + metric.epsilon
        return RidgeErrorBound(total, self.misfit, coverage, truncation, metric.epsilon)

    def _summary(self) -> dict[str, object]:
        return {
            "dimension": self.U.shape[1],
            "inputs": self.U.shape[0],
            "samples": len(self.y),
            "misfit": self.misfit,
            "epsilon": self.epsilon,
        }


@by_name
def ridge_approximation(
    L: MetricLike, x: ArrayLike, y: ArrayLike, dimension: int = 1, *, norm: float = 1
) -> RidgeApproximation:
    """Approximate a function by one that varies only along the leading directions of `L`.

    With those directions as the columns of ``U``, this finds the values nearest to `y` that have
    ``L U Uᵀ`` as a Lipschitz matrix, and joins them by the central approximation.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        A Lipschitz matrix of any rank. ``U`` holds its leading right singular vectors, which for
        a fit are its eigenvectors. A fit's epsilon widens the ridge's intervals and error bound.
    x : array_like, shape (M, m)
        The points where the function was evaluated. They may repeat.
    y : array_like, shape (M,)
        Its values there. They need not agree with `L`.
    dimension : int
        The number of directions to keep, from 1 to ``m``. The ridge is constant along any that
        lie beyond the rank of `L`.
    norm : {1, numpy.inf}
        The norm of the residuals to minimize. The 1-norm follows the bulk of the data and resists
        outliers. The infinity-norm gives the least ``misfit``, and so the least error bound.

    Returns
    -------
    RidgeApproximation
        Callable, with ``U``, ``misfit``, ``bounds`` and ``error_bound``.

    See Also
    --------
    ridge_design : Where to take the samples.
    ridge_workflow : From a model to its ridge in one call.

    Notes
    -----
    Both norms are minimized exactly. Where several sets of values tie, the result is midway
    between the highest and the lowest, so the order of the rows does not matter.

    The limit is 100,000 samples. The time is proportional to ``M log M`` in one dimension and to
    ``M²`` in more, and the memory to ``M``. With ``norm=1`` in two or more dimensions, at most
    10,000 samples may conflict with ``L U Uᵀ``. The time can then grow as the cube of their number,
    from seconds for 2,000 to many minutes at the limit.

    Examples
    --------
    >>> import numpy as np
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(5)
    >>> y = np.sin(x[:, 0]) + 0.1 * x[:, 1]
    >>> ridge = lb.ridge_approximation(np.diag([1.5, 0.2]), x, y, norm=np.inf)
    >>> ridge.U.ravel(), round(ridge.misfit, 6)
    (array([1., 0.]), 0.1)
    >>> round(ridge([0.5, 0.9]), 3)
    0.479
    """
    x, y = as_samples(x, y)
    as_count(len(y), "The number of samples", maximum=_MAX_SAMPLES)
    metric = as_metric(L, x.shape[1]).used_at(x)
    dimension = as_ridge_dimension(dimension, x.shape[1])
    check_norm(norm)
    reduced = metric.truncated(dimension).embed(x - x.mean(axis=0))
    values = nearest_lipschitz_values(reduced, y, norm)
    return RidgeApproximation(
        U=leading_directions(metric, dimension),
        x=x.copy(),
        y=y.copy(),
        values=values,
        misfit=float(np.abs(y - values).max()),
        epsilon=metric.epsilon,
        _metric=metric,
    )


def as_ridge_dimension(dimension: object, inputs: int) -> int:
    """Return a number of directions that `inputs` inputs can supply."""
    return as_count(dimension, f"dimension, for {inputs} inputs,", maximum=inputs)


def check_norm(norm: object) -> None:
    """Refuse any norm but 1 and infinity."""
    if not isinstance(norm, numbers.Real) or norm not in (1, np.inf):
        raise InputError(f"norm must be 1 or np.inf, not {norm!r}.")


def leading_directions(metric: Metric, dimension: int) -> Array:
    """Return ``U``, completed from the null space of the metric if its rank is too low."""
    U = metric.directions[:, :dimension]
    if dimension <= metric.rank:
        return U
    idle = null_space(U.T) if metric.rank else np.eye(metric.dimension)
    return np.hstack([U, idle * leading_signs(idle)])[:, :dimension] + 0.0
