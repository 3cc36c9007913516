"""Enclose an integral between those of the lower and the upper envelope."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Domain, InputError, MetricLike, Result, as_count, as_domain, by_name
from ._bounds import checked_samples
from ._cells import partition
from ._envelopes import Cones, map_blocks

_MAX_CELLS = 10**6


@dataclass(frozen=True, eq=False, repr=False)
class Integral(Result):
    """An integral and how far it can be from the truth, as returned by `integrate`.

    Attributes
    ----------
    value : float
        The estimate of the integral.
    error_bound : float
        The true integral is within this of `value`.
    volume : float
        The volume of the domain. Divide both by it for the mean of the function.

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.integrate(1.0, [[0.0]], [3.0], lb.Box.cube(1))
    Integral(value=6, error_bound=1, volume=2)
    """

    value: float
    error_bound: float
    volume: float


@by_name
def integrate(
    L: MetricLike, x: ArrayLike, y: ArrayLike, domain: Domain, *, cells: int = 100_000
) -> Integral:
    """Integrate a function from its samples, with a bound on the error.

    The true integral lies between the integrals of the two ends of the uncertainty interval.
    Those have no closed form, so the lower is bounded from below and the upper from above, cell
    by cell. The result is the middle and the half-width of that range: the error of the
    quadrature is inside `error_bound`, however few the cells. As they multiply, `value` tends to
    the integral of the central approximation.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        A Lipschitz matrix or constant. The epsilon of a fit is honoured.
    x : array_like, shape (M, m)
        Up to 100,000 points where the function was evaluated. They may lie outside the domain.
    y : array_like, shape (M,)
        Its values there.
    domain : Box or Polytope
        Where to integrate: a box of any dimension, or a polytope of up to 7 free dimensions.
        A slice is measured within its own plane.
    cells : int, optional
        About how many cells to use, up to a million. More give a tighter bound and take longer.

    Returns
    -------
    Integral
        ``value``, ``error_bound`` and the ``volume`` of the domain.

    Raises
    ------
    InputError
        If two samples contradict `L`, or a polytope has too many corners to cut into simplices.

    Notes
    -----
    The bound holds, to rounding, if `L` is a Lipschitz matrix of the function. A fit to samples
    need not be one.

    Examples
    --------
    >>> import lipbook as lb
    >>> import numpy as np
    >>> square = lb.Box([0, 0], [1, 1])
    >>> x = square.grid(9)
    >>> result = lb.integrate([[1, 2]], x, np.sin(x @ [1, 2]), square)
    >>> round(result.value, 2), round(result.error_bound, 2)
    (0.8, 0.02)
    """
    domain = as_domain(domain)
    cells = as_count(cells, "cells", maximum=_MAX_CELLS)
    metric, x, y = checked_samples(L, x, y, domain, epsilon=None)
    parts, volume = partition(metric, domain, cells)
    if not 0 < volume < np.inf:
        raise InputError(
            "The volume of the domain is outside the range of floating point. "
            "Rescale the inputs, for instance to lb.Box.cube(m)."
        )

    # By Jensen's inequality the mean distance from a cell to a sample is at most the root mean
    # square, sqrt(|centroid - sample|² + variance): a distance with one more coordinate.
    sites = metric.embed(x - domain.center)
    level = y.mean()
    cones = Cones(np.column_stack([sites, np.zeros(len(x))]), y - level)
    lifted = np.column_stack([parts.centroids, np.sqrt(parts.variances)])

    def means(block: slice) -> tuple[float, float]:
        below, above, _ = cones.envelopes(lifted[block])
        return float(parts.shares[block] @ below), float(parts.shares[block] @ above)

    lower, upper = np.sum(map_blocks(means, len(lifted), len(x)), axis=0)
    value = level + (lower + upper) / 2
    error = max((upper - lower) / 2 + metric.epsilon, 0.0)
    return Integral(volume * value, volume * error, volume)
