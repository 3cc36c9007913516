"""Covers by grids: the paper's count, an actual cover, and the test of which cells matter."""

import math

import numpy as np

from .._basics import Domain, MetricLike, SolverError, as_domain, as_metric, by_name, watched
from .._basics._domains import Chart
from .._basics._validation import Array, Seed, as_count, as_rng, as_scalar
from .._geometry._interior import Programs
from ._image import Image, whole_cells

_MAX_LISTED = 20_000
_BLOCK_ENTRIES = 2**17
_MAX_ITERATIONS = 60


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


def grid_cover(image: Image, epsilon: float) -> tuple[int, Array | None]:
    """Return the size of a cover, and its centres if they are few enough to list.

    The bounding box is cut into cells that each fit in a ball. A centre outside the image moves
    to the nearest point inside, which in a convex set brings it nearer to every other point.
    """
    widths, chart = image.half_widths, image.domain._chart
    counts = _divisions(widths, epsilon)
    total = math.prod(counts)
    if image.dimension == 1 and total <= _MAX_LISTED:
        start, end = image.ends[:, 0]
        return total, start + np.outer((np.arange(total) + 0.5) / total, end - start)
    if total > max(min(_MAX_LISTED, 2e6 / chart.dimension**2), 1):
        return total, None

    centres = np.tile(image.middle, (total, 1))
    index = np.arange(total)
    for axis, count in enumerate(counts):
        index, ticks = np.divmod(index, count)
        centres[:, axis] += widths[axis] * ((2 * ticks + 1) / count - 1)
    radius = float(np.linalg.norm(widths / counts))
    centres = centres[within_reach(image.from_chart, chart, centres, radius)]
    return len(centres), chart.to_points(nearest(image.from_chart, chart, centres)[0])


def _divisions(half_widths: Array, epsilon: float) -> list[int]:
    """Choose few divisions ``n`` of the axes with ``sum((half_widths / n)²) <= epsilon²``."""
    counts = [1] * len(half_widths)
    room = 1.0
    # Thin axes go first, since they leave most of their share of the radius to the others.
    for done, axis in enumerate(np.argsort(half_widths)):
        width = float(half_widths[axis]) / epsilon
        counts[axis] = whole_cells(width / math.sqrt(room / (len(counts) - done)))
        room -= (width / counts[axis]) ** 2
    return counts


def within_reach(P: Array, chart: Chart, targets: Array, radius: float) -> np.ndarray:
    """Tell which targets are within `radius` of ``{P z: z in chart}``. A "no" is proven."""
    # A least-squares guess settles most targets, in a third of the time.
    guesses = chart.pull_inside(targets @ np.linalg.pinv(P).T)
    reached = np.linalg.norm(guesses @ P.T - targets, axis=1) <= radius
    reached[~reached] = nearest(P, chart, targets[~reached], radius)[1] <= radius
    return reached


def nearest(
    P: Array, chart: Chart, targets: Array, radius: float | None = None
) -> tuple[Array, Array]:
    """Minimize ``|P z - target|`` over the chart. Return each ``z`` and a floor on the distance.

    Given a `radius`, work on a target stops once its distance is known to be above or below it.
    """
    _, values, right = np.linalg.svd(P)
    # Along the axes of P, half the squared distance is a sum of parabolas.
    scale, d = values[0], chart.dimension
    P, A, targets = P @ right.T / scale, chart.A @ right.T, targets / scale
    y, floors = np.zeros((len(targets), d)), np.zeros(len(targets))
    for live in np.array_split(np.arange(len(y)), 1 + len(y) * A.size // _BLOCK_ENTRIES):
        shared = (np.sum(P**2, axis=0) / 2, A, chart.b)
        bend, rows, sides = (np.broadcast_to(each, (len(live), *each.shape)) for each in shared)
        programs = Programs(targets[live] @ P, bend, rows, sides, y[live], sides, 0.1 / sides)
        for _ in range(_MAX_ITERATIONS if len(live) else 0):
            programs.step()
            y[live] = programs.x
            distances = np.linalg.norm(programs.x @ P.T - targets[live], axis=1)
            # A polytope lies within (number of walls) Dikin radii of its analytic centre.
            error = 3 * len(A) * np.linalg.norm(programs.ascent() - programs.dual @ A, axis=1)
            least = np.sqrt(np.maximum(distances**2 - 2 * (programs.gap() + error), 0))
            floors[live] = np.maximum(floors[live], scale * least)
            going = programs.gap() > 1e-14
            if radius is not None:
                going &= (floors[live] <= radius) & (scale * distances > radius)
            if not len(live := live[going]):
                break
            programs.keep(going)
    return chart.pull_inside(y @ right), floors
