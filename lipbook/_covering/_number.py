"""The covering number, between a proof that fewer balls fail and a cover that succeeds."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import pdist

from .._basics import Array, Domain, Result, Seed, as_count, as_domain, as_rng, as_scalar, by_name
from .._basics._metric import Metric, MetricLike, as_metric
from .._design import maximin_design, minimax_design
from ._grid import grid_cover
from ._image import Image
from ._lower import outer_points, packing_bound, volume_bound

# A packing beats the volumes, up to sixfold, when the balls are few.
_MAX_PACKING = 2000
_MAX_DESIGNS, _MAX_MAXIMIN = 6, 16


@dataclass(frozen=True, eq=False, repr=False)
class Covering(Result):
    """Bounds on a covering number, as returned by `covering_number`.

    Attributes
    ----------
    lower : int
        No fewer balls cover the domain.
    upper : int
        This many do.
    points : ndarray of shape (upper, m), or None
        The centres of such a cover, all in the domain. None if it is a grid too large to list.

    Examples
    --------
    >>> import lipbook as lb
    >>> cover = lb.covering_number(2.0, lb.Box([0], [1]), 0.5)
    >>> cover, cover.points.ravel()
    (Covering(lower=2, upper=2), array([0.25, 0.75]))
    """

    lower: int
    upper: int
    points: Array | None = field(repr=False)


@by_name
def covering_number(
    L: MetricLike, domain: Domain, epsilon: float, *, max_points: int = 40, rng: Seed = 0
) -> Covering:
    """Bracket the least number of balls of radius `epsilon`, centred in a domain, that cover it.

    This is the number of runs needed, in the worst case, to approximate or to maximize a function
    with Lipschitz matrix `L` to within `epsilon`.

    Both ends are proven. The lower comes from volumes, or from points so far apart that no ball
    holds two. The upper is the size of an actual cover: a grid or, when few balls suffice, a
    minimax design whose dispersion is at most `epsilon`. They agree when `L` has rank one, and
    drift apart as the rank grows.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        A Lipschitz matrix of any rank, or a Lipschitz constant.
    domain : Box or Polytope
        The set to cover, with up to 100 free dimensions.
    epsilon : float
        The radius of the balls, in the units of the output. It is unrelated to a fit's epsilon.
    max_points : int, optional
        The largest design to try, up to 1,000. Designs take a second or so, and give far smaller
        covers than a grid. With 0, none is tried.
    rng : int or numpy.random.Generator, optional
        The source of the searches' starting points. The bracket is valid for any.

    Returns
    -------
    Covering
        ``lower``, ``upper``, and the ``points`` of the cover.

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.covering_number([[0.25, 0], [-0.25, 1]], lb.Box.cube(2), 0.5)
    Covering(lower=3, upper=3)
    """
    domain = as_domain(domain)
    metric = as_metric(L, domain.dimension).used_at(domain)
    epsilon = as_scalar(epsilon, "epsilon", positive=True)
    max_points = as_count(max_points, "max_points", minimum=0, maximum=1000)
    rng = as_rng(rng)

    image = Image(metric, domain, epsilon)
    if image.dimension == 0:
        return Covering(1, 1, domain.center[None])
    upper, points = grid_cover(image, epsilon)
    if image.dimension == 1 or upper == 1:
        return Covering(upper, upper, points)

    outer = outer_points(image, rng)
    lower = volume_bound(image, outer, epsilon)
    if lower < _MAX_PACKING:
        lower = max(lower, packing_bound(outer, epsilon, rng))
    design = _smallest_design(metric, domain, epsilon, lower, min(upper - 1, max_points), rng)
    if design is not None:
        upper, points = len(design), design
    # Among few balls, points that are pushed apart can prove one more than the packing.
    while lower < min(upper, max_points, _MAX_MAXIMIN):
        spread = maximin_design(metric, domain, lower + 1, effort=0.2, rng=rng).points
        if pdist(image.embed(spread)).min() <= 2 * epsilon * (1 + 1e-8):
            break
        lower += 1
    return Covering(lower, upper, points)


def _smallest_design(
    metric: Metric, domain: Domain, epsilon: float, fewest: int, most: int, rng: np.random.Generator
) -> Array | None:
    """Search the sizes from `fewest` to `most` for a design of dispersion at most `epsilon`."""
    best, n, previous = None, fewest, None
    for _ in range(_MAX_DESIGNS):
        if fewest > most:
            break
        design = minimax_design(metric, domain, n, effort=0.6, rng=rng)
        radius = design.dispersion.upper
        if radius <= epsilon:
            best, most = design.points, n - 1
        else:
            fewest = n + 1
        # The size grows like a power of 1 / radius, which the last two designs reveal.
        power = 2.0
        if previous and (shrinkage := math.log(previous[1] / radius)):
            power = float(np.clip(math.log(n / previous[0]) / shrinkage, 1, metric.rank))
        guess = n * (radius / epsilon) ** power
        if guess > 2 * most and best is None:
            break
        previous, n = (n, radius), int(np.clip(math.ceil(guess), fewest, most))
    return best
