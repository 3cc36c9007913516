"""Designs that make the dispersion as small as they can."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Domain, MetricLike, Seed, by_name
from .._basics._validation import check_choice
from ._classical import MAX_POINTS, coffeehouse, lloyd, maximin
from ._problem import Design, Problem
from ._search import search


@by_name
def minimax_design(
    L: MetricLike,
    domain: Domain,
    n: int,
    *,
    existing: ArrayLike | None = None,
    rng: Seed = None,
    effort: float = 1.0,
    method: Literal["auto", "lloyd"] = "auto",
    start: ArrayLike | None = None,
    record: bool = False,
) -> Design:
    """Place `n` points so that no point of the domain is far from all of them.

    This minimizes the dispersion, ``max_x min_j ‖L (x − x_j)‖``. If `L` is a Lipschitz matrix of
    a function, that is the worst error of predicting the function from its values at the points.
    A fit to samples need not be one.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        The metric, of any rank.
    domain : Box or Polytope
    n : int
        The number of new points, up to 2,000.
    existing : array_like, shape (e, m), optional
        Runs already made. They stay where they are, and may lie outside the domain.
    rng : int or Generator, optional
        A seed repeats the design.
    effort : float, optional
        Scales the patience of the search and the limit on its work, which is counted, not timed.
        The default takes under a second for 20 points with 6 inputs, and a few seconds for 100.
        Ten times as much usually gains less than one percent of dispersion.
    method : {"auto", "lloyd"}, optional
        ``"lloyd"`` runs the three classical stages: `coffeehouse_design`, `maximin_design`, and
        Lloyd's iteration, which moves each point to the circumcentre of its Voronoi cell.
        ``"auto"`` does better: it anneals a random design, or fills the holes among the existing
        runs, and takes Gauss-Newton steps on a rising p-norm of the distances at the Voronoi
        vertices. It starts afresh until that stops helping.
    start : array_like, shape (n, m), optional
        Points of the domain to improve, in place of the random starts or the first two stages.
    record : bool, optional
        Whether to keep in ``history`` the steps that led to the design.

    Returns
    -------
    Design
        The `n` new ``points``, and the ``dispersion`` of these with the existing runs.

    Notes
    -----
    For a metric of rank one the default method is a closed form, and optimal. Otherwise it finds
    a good local minimum. Where the vertices are too many to list it follows the farthest ones
    that local searches find. The reported dispersion is exact or a valid bracket in every case.

    Along directions that `L` ignores, the points are scattered at random.

    Examples
    --------
    Five circles cover the unit square if their radius is at least 0.326.

    >>> import lipbook as lb
    >>> design = lb.minimax_design(1.0, lb.Box([0, 0], [1, 1]), 5, rng=0)
    >>> design.points.shape, round(design.dispersion.upper, 3)
    ((5, 2), 0.326)

    Under a metric of rank one, the points are evenly spaced along its direction.

    >>> design = lb.minimax_design([[1] * 10], lb.Box.cube(10), 4, rng=0)
    >>> design.points.sum(axis=1).round(6).tolist()
    [-7.5, -2.5, 2.5, 7.5]
    """
    check_choice(method, "method", ("auto", "lloyd"))
    problem = Problem(L, domain, n, existing, rng, effort, most=MAX_POINTS, record=record)
    points = None if start is None else problem.as_distinct(problem.as_start(start))
    if problem.rank == 0:
        # Every design is as good as every other.
        points = problem.domain.sample(problem.n, rng=problem.rng) if points is None else points
        problem.note("closed form", points)
    elif method == "lloyd":
        points = maximin(problem, coffeehouse(problem)) if points is None else points
        points = lloyd(problem, points)
    else:
        points = _optimize(problem, points)
    return problem.finish(points)


def _optimize(problem: Problem, start: Array | None) -> Array:
    images = _on_line(problem) if problem.rank == 1 else None
    if images is None:
        path = search(problem, None if start is None else problem.images(start))
    else:
        path = [("closed form", images)]
    for stage, images in path if problem.record else path[-1:]:
        points = problem.place(images)
        problem.note(stage, points)
    return points


def _on_line(problem: Problem) -> Array | None:
    """Return the optimal images for a metric of rank one, under which the domain is an interval.

    Return None if an existing run lies off that interval.
    """
    low, high = problem.extents[:, 0]
    runs = np.sort(problem.images(problem.existing)[:, 0])
    heights = problem.region.sites(problem.existing)[:, -1] / problem.scale
    if np.any((runs < low - 1e-9) | (runs > high + 1e-9) | (heights > 1e-9)):
        return None

    # The runs cut the interval into gaps. A new point covers two radii of its gap, and a run at
    # either end covers one, so each point in turn goes to the gap that needs the largest radius.
    ends = np.concatenate([[low], runs, [high]])
    lengths, gaps = np.diff(ends), np.arange(len(runs) + 1)
    run_on_left = (gaps > 0).astype(int)
    radii_covered = run_on_left + (gaps < len(runs))
    counts = np.zeros(len(gaps), dtype=int)
    for _ in range(problem.n):
        gap = np.argmax(lengths / np.maximum(radii_covered, 1))
        counts[gap] += 1
        radii_covered[gap] += 2

    images = [
        ends[gap] + lengths[gap] / radii_covered[gap] * (run_on_left[gap] + 2 * k + 1)
        for gap in np.flatnonzero(counts)
        for k in range(counts[gap])
    ]
    return np.array(images)[:, None]
