"""What a function can be anywhere in a set, and in each slice of a shadow plot."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from .._basics import InputError, Metric, MetricLike, Result, by_name, watched
from .._basics._domains import Domain, as_domain
from .._basics._validation import Array, as_count, as_scalar, as_values
from .._geometry import Region, farthest
from ._bounds import checked_samples

_MAX_SLICES = 10_000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SetBounds(Result):
    """The values that a function can take in a set, as returned by `bounds_over`.

    Attributes
    ----------
    lower, upper : float
        The function stays between them throughout the set.
    inner_lower, inner_upper : float
        The most extreme ends of the pointwise interval that were found. No valid bounds can be
        tighter than these, so they show what more effort could gain.
    exact : bool
        Whether each outer end agrees with its inner end, to about a millionth of the scale of the
        problem: the spread of the values and the size of the set in the metric.
    lower_witness, upper_witness : ndarray, shape (m,)
        The points of the set where the interval reaches `inner_lower` and `inner_upper`.

    Examples
    --------
    >>> import lipbook as lb
    >>> s = lb.bounds_over(2.0, [0.0, 1.0], [0.0, 1.0], lb.Box([0], [1]))
    >>> s
    SetBounds(lower=-0.5, upper=1.5, inner_lower=-0.5, inner_upper=1.5, exact=True)
    >>> s.lower_witness, s.upper_witness
    (array([0.25]), array([0.75]))
    """

    lower: float
    upper: float
    inner_lower: float
    inner_upper: float
    exact: bool
    lower_witness: Array = dataclasses.field(repr=False)
    upper_witness: Array = dataclasses.field(repr=False)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ShadowBounds(Result):
    """Bounds over each slice ``direction @ x = alpha``, as returned by `shadow_bounds`.

    Attributes
    ----------
    direction : ndarray, shape (m,)
    alpha : ndarray, shape (slices,)
        The position of each slice.
    lower, upper, inner_lower, inner_upper : ndarray, shape (slices,)
        As in `SetBounds`, for each slice.
    exact : bool
        Whether every slice is exact.

    Examples
    --------
    >>> import lipbook as lb
    >>> band = lb.shadow_bounds(1.0, [[0, 0]], [0], lb.Box.cube(2), [1, 0], slices=3)
    >>> band.alpha, band.upper.round(3), band.exact
    (array([-1.,  0.,  1.]), array([1.414, 1.   , 1.414]), True)
    """

    direction: Array
    alpha: Array
    lower: Array
    upper: Array
    inner_lower: Array
    inner_upper: Array
    exact: bool


@by_name
def bounds_over(
    L: MetricLike,
    x: ArrayLike,
    y: ArrayLike,
    domain: Domain,
    *,
    epsilon: float | None = None,
    effort: float = 1.0,
) -> SetBounds:
    """Bound a function over a whole set, given its samples and a Lipschitz matrix.

    The ends are the least ``lower`` and the greatest ``upper`` that `bounds` gives in the set.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        A Lipschitz matrix of any rank, or a Lipschitz constant.
    x : array_like, shape (n, m)
        Up to 100,000 points where the function was evaluated. They need not lie in `domain`.
    y : array_like, shape (n,)
        Its values there.
    domain : Box or Polytope
        The set, which may be a slice or a single point.
    epsilon : float, optional
        The allowance for noise, added to both ends. By default it is that of the fit, and zero
        for a matrix or a constant.
    effort : float, optional
        The work allowed for each end, as in `dispersion`: about ten seconds a unit at most.

    Returns
    -------
    SetBounds
        ``lower`` and ``upper`` enclose the true ends even when they are not ``exact``.

    Raises
    ------
    InputError
        If two samples contradict `L`. The message names the worst pair.

    Notes
    -----
    The function lies within the bounds if `L` is a Lipschitz matrix of it, on a set that holds
    both the samples and `domain`. A fit to samples need not be one.

    The upper end is the least t for which the balls of radius ``t − y_j`` about the samples cover
    the set, which a power diagram decides. Where that has too many vertices, branch and bound
    gives the outer ends. The inner ends then come from local searches from many starts, which
    stop where a sequential linear program would: at a local maximum of the interval's end.

    Examples
    --------
    >>> import lipbook as lb
    >>> square = lb.Box.cube(2)
    >>> s = lb.bounds_over([[3, 0], [0, 4]], square.corners(), [1, 1, 1, 1], square)
    >>> round(s.lower, 6), round(s.upper, 6), s.exact
    (-4.0, 6.0, True)
    """
    domain = as_domain(domain)
    effort = as_scalar(effort, "effort", positive=True)
    return _over(*checked_samples(L, x, y, domain, epsilon), domain, effort)


@by_name
def shadow_bounds(
    L: MetricLike,
    x: ArrayLike,
    y: ArrayLike,
    domain: Domain,
    direction: ArrayLike,
    *,
    slices: int | ArrayLike = 100,
    epsilon: float | None = None,
    effort: float = 1.0,
) -> ShadowBounds:
    """Bound a function over slices across one direction: the band of a shadow plot.

    Parameters
    ----------
    L, x, y, domain, epsilon
        As in `bounds_over`.
    direction : array_like, shape (m,) or (m, 1)
        The slices are where ``direction @ x = alpha``. It is used as given, not normalized.
    slices : int or array_like, optional
        The number of slices, evenly spaced from one end of the domain to the other, or a list of
        the values of alpha. At most 10,000.
    effort : float, optional
        The work allowed. Each unit is at most about a third of a second a slice.

    Returns
    -------
    ShadowBounds
        ``alpha``, and the ends of `bounds_over` for each slice.

    Notes
    -----
    The function lies within the bounds if `L` is a Lipschitz matrix of it, which a fit to samples
    need not be. The bounds hold on the slices: a line drawn between two is a guide.

    Examples
    --------
    >>> import lipbook as lb
    >>> square, L = lb.Box.cube(2), [[2, 0], [0, 0.5]]
    >>> band = lb.shadow_bounds(L, [[0, 0]], [1], square, [1, 0], slices=[0, 0.6])
    >>> band.lower.round(6), band.upper.round(6)
    (array([ 0.5, -0.3]), array([1.5, 2.3]))
    """
    domain = as_domain(domain)
    effort = as_scalar(effort, "effort", positive=True)
    direction = as_values(direction, "direction", domain.dimension)
    if not direction.any():
        raise InputError("direction is zero. Pass a direction such as fit.eigenvectors[:, 0].")
    alpha = _positions(slices, *domain.extent(direction))
    metric, x, y = checked_samples(L, x, y, domain, epsilon)
    parts = (domain.slice(direction, position) for position in watched(alpha, "slices"))
    found = [_over(metric, x, y, part, effort / 60) for part in parts]
    ends = [(s.lower, s.upper, s.inner_lower, s.inner_upper) for s in found]
    lower, upper, inner_lower, inner_upper = np.transpose(ends)
    exact = all(s.exact for s in found)
    return ShadowBounds(direction, alpha, lower, upper, inner_lower, inner_upper, exact)


def _positions(slices: int | ArrayLike, first: float, last: float) -> Array:
    if np.ndim(slices) == 0:
        count = as_count(slices, "slices", maximum=_MAX_SLICES)
        return np.linspace(first, last, count) if count > 1 else np.array([(first + last) / 2])
    alpha = as_values(slices, "slices")
    as_count(len(alpha), "The number of slices", maximum=_MAX_SLICES)
    return alpha


def _over(metric: Metric, x: Array, y: Array, domain: Domain, effort: float) -> SetBounds:
    region, epsilon = Region(metric, domain), metric.epsilon
    top, bottom = farthest(region, x, y, effort), farthest(region, x, -y, effort)
    # Where the interval is a single value, rounding can leave its ends crossed.
    inner = sorted([0.0 - bottom.lower - epsilon, top.lower + epsilon])
    return SetBounds(
        lower=min(-bottom.upper - epsilon, inner[0]),
        upper=max(top.upper + epsilon, inner[1]),
        inner_lower=inner[0],
        inner_upper=inner[1],
        exact=top.exact and bottom.exact,
        lower_witness=bottom.witness,
        upper_witness=top.witness,
    )
