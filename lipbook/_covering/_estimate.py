"""Count the balls of a regular grid that meet the warped domain."""

import math

import numpy as np

from .._basics import Domain, MetricLike, SolverError, as_domain, as_metric, by_name, watched
from .._basics._validation import Array, Seed, as_count, as_rng, as_scalar
from ._image import Image, whole_cells
from ._nearest import within_reach


@by_name
def covering_estimate(
    L: MetricLike, domain: Domain, epsilon: float, *, samples: int | None = None, rng: Seed = None
) -> float:
    """Estimate a covering number by counting balls on a grid.

    Balls of radius `epsilon` on a grid of spacing ``2 * epsilon / sqrt(r)`` cover all of an
    ``r``-dimensional space. This counts those that meet the warped domain ``L·D``, where ``r`` is
    its dimension and the grid is centred on its bounding box. Large grids are sampled, so the
    result is an estimate. It shows how the covering number grows; for bounds on the number
    itself, use `covering_number`.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        A Lipschitz matrix of any rank, or a Lipschitz constant.
    domain : Box or Polytope
        The set to cover, with up to 100 free dimensions.
    epsilon : float
        The radius of the balls, in the units of the output. It is unrelated to a fit's epsilon.
    samples : int, optional
        Grids of up to this many nodes are counted exactly, and larger ones are sampled. The
        default is 10,000 for up to 14 inputs, and falls to 1,000 beyond.
    rng : int or numpy.random.Generator, optional
        The source of the samples.

    Returns
    -------
    float
        The count, or an unbiased estimate of it. With the default `samples`, expect an error of a
        few per cent at rank 10, and of a factor of two at rank 50.

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.covering_estimate(1.0, lb.Box.cube(2), 0.1)
    225.0
    >>> lb.covering_estimate([[1, 0, 0, 0]], lb.Box.cube(4), 0.1)
    10.0
    """
    domain = as_domain(domain)
    metric = as_metric(L, domain.dimension).used_at(domain)
    epsilon = as_scalar(epsilon, "epsilon", positive=True)
    if samples is None:
        samples = int(np.clip(2e6 / max(domain._chart.dimension, 1) ** 2, 1000, 10_000))
    samples = as_count(samples, "samples", maximum=200_000)
    rng = as_rng(rng)

    # Along its edges, a warped box has the same thickness over every point of each shadow. So
    # all the sampled nodes have as many descendants, which keeps the variance low.
    image = Image(metric, domain, epsilon)
    if image.dimension == 0:
        return 1.0
    spacing = 2 * epsilon / math.sqrt(image.dimension)
    counts = [whole_cells(2 * width / spacing) for width in image.half_widths]
    if image.dimension == 1:
        return float(counts[0])

    # The domain can fill a tiny share of its bounding box, which plain sampling would miss. So
    # nodes grow by one coordinate at a time, and those that already miss the domain's shadow
    # on the coordinates so far are dropped. Each survivor stands for `weight` nodes.
    nodes, weight = np.zeros((1, 0)), 1.0
    for known, count in enumerate(watched(counts, "covering"), start=1):
        nodes, share = _extend(nodes, count, spacing, samples, rng)
        weight /= share
        targets = nodes + image.middle[:known]
        nodes = nodes[within_reach(image.from_chart[:known], domain._chart, targets, epsilon)]
        if len(nodes) == 0:
            raise SolverError("No sampled ball meets the domain. Raise samples.")
    return weight * len(nodes)


def _extend(
    nodes: Array, count: int, spacing: float, samples: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """Append a coordinate with `count` values. Return the new nodes, and the share kept."""
    total = len(nodes) * count
    if total <= samples:
        parents, ticks = np.divmod(np.arange(total), count)
    else:
        parents = rng.permutation(len(nodes))[np.arange(samples) % len(nodes)]
        ticks = np.floor(rng.random(samples) * float(count))
    column = (ticks - (count - 1) / 2) * spacing
    return np.column_stack([nodes[parents], column]), len(parents) / total
