"""What a function can be between its samples: the uncertainty interval and its midpoint."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from .._basics import Domain, InputError, Metric, MetricLike, Result, as_metric, by_name
from .._basics._validation import Array, as_count, as_points, as_samples
from ._envelopes import Cones, map_blocks

_MAX_DISTANCES = 10**12
_MAX_SAMPLES = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class Bounds(Result):
    """The uncertainty interval at each of ``n`` points, as returned by `bounds`.

    Attributes
    ----------
    lower, upper : ndarray, shape (n,)
        The ends of the intervals.
    center : ndarray, shape (n,)
        Their midpoints: the central approximation, the prediction whose worst error is least.

    Examples
    --------
    >>> import lipbook as lb
    >>> b = lb.bounds(2.0, [[0.0]], [1.0], [[0.5], [1.0]])
    >>> b.upper - b.lower
    array([2., 4.])
    """

    lower: Array
    upper: Array
    center: Array


@by_name
def bounds(
    L: MetricLike, x: ArrayLike, y: ArrayLike, at: ArrayLike, *, epsilon: float | None = None
) -> Bounds:
    """Bound a function at new points, given its samples and a Lipschitz matrix.

    The interval at a point ``a`` runs from ``max_j y_j - |L (a - x_j)| - epsilon`` to
    ``min_j y_j + |L (a - x_j)| + epsilon``.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        A Lipschitz matrix of any rank, or a Lipschitz constant.
    x : array_like, shape (M, m)
        The points where the function was evaluated.
    y : array_like, shape (M,)
        Its values there.
    at : array_like, shape (n, m)
        The points at which to bound it.
    epsilon : float, optional
        The allowance for noise in an ε-Lipschitz function. By default it is that of the fit,
        and zero for a matrix or a constant.

    Returns
    -------
    Bounds
        ``lower``, ``upper`` and ``center``, each of shape (n,). With no epsilon, all three are
        exactly ``y[j]`` at ``x[j]``.

    Raises
    ------
    InputError
        If two samples contradict `L`. The message names the worst pair.

    Notes
    -----
    The intervals contain the function if `L` is a Lipschitz matrix of it. A fit to samples
    need not be one, so check intervals from a fit against fresh runs.

    The work, proportional to ``M (n + M)`` and limited to 1e12 distances, is spread over the
    processor's cores. Memory is proportional to ``M + n``.

    Examples
    --------
    >>> import lipbook as lb
    >>> b = lb.bounds([[2.0, 0.0]], [[0, 0], [1, 0]], [0.0, 1.0], [[0.5, 7.0], [1, 0]])
    >>> b.lower, b.center, b.upper
    (array([0., 1.]), array([0.5, 1. ]), array([1., 1.]))
    """
    x, y = as_samples(x, y)
    at = as_points(at, "at", x.shape[1], allow_empty=True)
    metric = as_metric(L, x.shape[1], epsilon).used_at(x, at)
    epsilon = metric.epsilon
    if len(x) * (len(at) + len(x)) > _MAX_DISTANCES:
        raise InputError(
            f"Bounds from {len(x):,} samples at {len(at):,} points take more than the limit of "
            f"{_MAX_DISTANCES:.0e} distances. Pass fewer rows in x or in at."
        )
    check_consistent(metric, x, y)

    lower, upper = envelopes(metric, x, y, at, pin=epsilon == 0)
    if epsilon:
        # A sample of an active pair is an end of its own interval, so round outwards.
        margin = epsilon + 1e-12 * np.ptp(y) + 4 * np.spacing(np.abs(y).max())
        lower -= margin
        upper += margin
    center = (lower + upper) / 2
    # Where an interval is a single point, rounding can leave its ends crossed.
    return Bounds(np.minimum(lower, center), np.maximum(upper, center), center)


def envelopes(
    metric: Metric, x: Array, y: Array, at: Array, *, pin: bool = False
) -> tuple[Array, Array]:
    """Return ``max_j y_j - d_j`` and ``min_j y_j + d_j``, with no checks and no epsilon.

    With `pin`, which is for data that agree with the metric, both are ``y[j]`` at ``x[j]`` to
    the last bit.
    """
    origin, level = x.mean(axis=0), y.mean()
    size = float(np.linalg.norm(np.abs(metric.factor) @ np.ptp(x, axis=0)))
    cones = Cones(metric.embed(x - origin), y - level, rounding=1e-12 * size)
    keys = _row_keys(x)
    order = np.argsort(keys)
    keys = keys[order]
    lower, upper = np.empty(len(at)), np.empty(len(at))

    def fill(block: slice) -> None:
        below, above, near = cones.envelopes(metric.embed(at[block] - origin))
        lower[block], upper[block] = below + level, above + level
        if pin and len(near):
            rows = near + block.start
            wanted = _row_keys(at[rows])
            found = np.searchsorted(keys, wanted).clip(max=len(x) - 1)
            sampled = keys[found] == wanted
            lower[rows[sampled]] = upper[rows[sampled]] = y[order[found[sampled]]]

    map_blocks(fill, len(at), len(x))
    return lower, upper


def _row_keys(points: Array) -> np.ndarray:
    """View each row as one item that can be sorted and compared. Adding 0 turns -0 into 0."""
    return np.ascontiguousarray(points + 0.0).view(f"V{8 * points.shape[1]}").ravel()


@dataclass(frozen=True)
class Contradiction:
    """Two samples whose values differ by more than a Lipschitz matrix allows."""

    rows: tuple[int, int]
    difference: float
    allowed: float


def find_contradiction(metric: Metric, x: Array, y: Array, start: int = 0) -> Contradiction | None:
    """Return the pair that breaks the Lipschitz inequality most, if any does beyond rounding.

    Pairs among the first `start` rows are taken as checked.
    """
    epsilon = metric.epsilon
    sites = metric.embed(x - x.mean(axis=0))

    def worst_in(block: slice) -> tuple[float, int, int]:
        first, last = start + block.start, start + block.stop
        excess = np.abs(y[first:last, None] - y[:last])
        excess -= cdist(sites[first:last], sites[:last])
        row, column = divmod(int(excess.argmax()), excess.shape[1])
        return float(excess[row, column]), first + row, column

    excess, i, j = max(map_blocks(worst_in, len(x) - start, len(x)))
    # Data far from the origin carry the rounding of their size, not just that of their range.
    size = np.abs(y).max() + np.linalg.norm(np.abs(metric.factor) @ np.abs(x).max(axis=0))
    if excess <= epsilon + 1e-9 * np.ptp(y) + 8 * np.finfo(float).eps * size:
        return None
    difference = float(abs(y[i] - y[j]))
    return Contradiction((min(i, j), max(i, j)), difference, difference - excess + epsilon)


def check_consistent(metric: Metric, x: Array, y: Array) -> None:
    """Raise an `InputError` that names the worst pair, if the samples contradict the metric."""
    if found := find_contradiction(metric, x, y):
        excess = found.difference - found.allowed
        raise InputError(
            f"The data contradict L: at rows {found.rows[0]} and {found.rows[1]} of x, the worst "
            f"pair, y differs by {found.difference:.6g} but L allows {found.allowed:.6g}. Estimate "
            f"L again with these samples included or, if the values are noisy, with an epsilon "
            f"above {metric.epsilon + excess:.6g}."
        )


def checked_samples(
    L: MetricLike, x: ArrayLike, y: ArrayLike, domain: Domain, epsilon: float | None
) -> tuple[Metric, Array, Array]:
    """Return the metric and the samples for a question about a whole domain, if they agree."""
    x, y = as_samples(x, y, domain.dimension)
    as_count(len(x), "The number of samples", maximum=_MAX_SAMPLES)
    metric = as_metric(L, domain.dimension, epsilon).used_at(x, domain)
    check_consistent(metric, x, y)
    return metric, x, y
