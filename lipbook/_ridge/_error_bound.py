"""How far a function can be from its ridge approximation, anywhere in a domain."""

import dataclasses

import numpy as np
from scipy.spatial.distance import pdist

from .._basics import Array, Box, Domain, Metric, Result
from .._geometry import Region, forecast_vertices, voronoi

_MAX_VERTICES = 2000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RidgeErrorBound(Result):
    """A bound on a ridge's error with its terms apart, from `RidgeApproximation.error_bound`.

    ``float(bound)`` is the total.

    Attributes
    ----------
    total : float
        ``misfit + coverage + truncation + epsilon``.
    misfit : float
        The largest error at the samples. ``norm=np.inf`` makes it least.
    coverage : float
        Twice the samples' dispersion in the metric ``L U Uᵀ``. More samples reduce it.
    truncation : float
        The largest neglected singular value of ``L``, times the diameter of the domain. Only a
        higher ridge dimension reduces it. Where a polytope has too many vertices to compare,
        the diagonal of its bounding box stands in for the diameter.
    epsilon : float
        The allowance for noise of an ε-Lipschitz fit, and otherwise zero.

    Examples
    --------
    >>> import lipbook as lb
    >>> x, y = [[-0.5, 0.0], [0.5, 0.0]], [0.0, 1.0]
    >>> ridge = lb.ridge_approximation([[2, 0], [0, 0.1]], x, y)
    >>> ridge.error_bound(lb.Box.cube(2))
    RidgeErrorBound(total=2.283, misfit=0, coverage=2, truncation=0.2828, epsilon=0)
    """

    total: float
    misfit: float
    coverage: float
    truncation: float
    epsilon: float

    def __float__(self) -> float:
        return self.total


def longest_step(domain: Domain, x: Array) -> float:
    """Bound the distance from a sample to a point of the domain: its diameter, if `x` is inside."""
    axes = np.eye(domain.dimension)
    lower, upper = np.array([domain.extent(axis) for axis in axes]).T
    diameter = float(np.linalg.norm(upper - lower))
    if not isinstance(domain, Box) and diameter > 0:
        # The Voronoi cell of a lone point is the whole domain.
        region, site = Region(Metric(axes), domain), domain.center[None]
        if forecast_vertices(region, site, limit=_MAX_VERTICES) <= _MAX_VERTICES:
            diameter = float(pdist(voronoi(region, site).images).max(initial=0.0))
    outside = x[~domain.contains(x)]
    farthest_corner = np.linalg.norm(np.maximum(outside - lower, upper - outside), axis=1)
    return float(farthest_corner.max(initial=diameter))
