"""How far a domain reaches from the nearest of some points."""

import dataclasses

from numpy.typing import ArrayLike

from .._basics import Array, MetricLike, Result, as_count, as_metric, as_points, as_scalar, by_name
from .._basics._domains import Domain, as_domain
from .._geometry import Region, farthest

MAX_POINTS = 1_000_000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Dispersion(Result):
    """The dispersion of a set of points, as returned by `dispersion`.

    Attributes
    ----------
    lower, upper : float
        The dispersion lies between them.
    exact : bool
        Whether they agree to six digits (or to 1e-8 of the size of the domain). They then
        usually agree to nine.
    witness : ndarray, shape (m,)
        A point of the domain whose distance from the nearest point is `lower`.

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.dispersion(1.0, [[0.0], [0.25]], lb.Box([0], [1]))
    Dispersion(lower=0.75, upper=0.75, exact=True, witness=[1])
    """

    lower: float
    upper: float
    exact: bool
    witness: Array


@by_name
def dispersion(
    L: MetricLike, points: ArrayLike, domain: Domain, *, effort: float = 1.0
) -> Dispersion:
    """Find the greatest distance ``‖L (x − x_j)‖`` from a point of a domain to its nearest ``x_j``.

    This is the least radius at which balls about the points cover the domain. If `L` is a
    Lipschitz matrix of a function, it is also the worst error of predicting that function from
    its values at the points.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        The metric, of any rank. The epsilon of a fit is no part of a distance, and is not added.
    points : array_like, shape (n, m)
        Up to a million points. They may repeat, and may lie outside the domain.
    domain : Box or Polytope
    effort : float, optional
        The work allowed. Each unit is at most about ten seconds, and more gives a narrower
        bracket. Work is counted, not timed, so a call always gives the same answer.

    Returns
    -------
    Dispersion
        ``lower <= dispersion <= upper``, whether that is ``exact``, and the ``witness``.

    Notes
    -----
    The farthest point is a vertex of the Voronoi diagram, clipped to the domain. It is found by
    listing the vertices if they are forecast to be few enough, and otherwise by branch and bound.
    By default the answer is exact for 100 points in up to 8 inputs, for a metric of rank 3 or less
    in up to 50, and often well beyond. When the work runs out, the bracket reached so far is
    returned. Memory stays below about 1.5 GB at any effort. A box may have up to 500 inputs, and
    a polytope up to 100 dimensions.

    Examples
    --------
    >>> import lipbook as lb
    >>> square = lb.Box.cube(2)
    >>> d = lb.dispersion([[3, 0], [0, 4]], square.corners(), square)
    >>> round(d.upper, 6), d.exact, abs(d.witness).round(6)
    (5.0, True, array([0., 0.]))
    """
    domain = as_domain(domain)
    points = as_points(points, "points", domain.dimension)
    as_count(len(points), "The number of points", maximum=MAX_POINTS)
    region = Region(as_metric(L, domain.dimension).used_at(points, domain), domain)
    return Dispersion(*farthest(region, points, effort=as_scalar(effort, "effort", positive=True)))
