"""The three classical stages of a minimax design.

Coffeehouse and maximin designs move one point at a time to the place farthest from the others.
Lloyd's iteration moves each point to the centre of the smallest ball about its cell.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from .._basics import Array, Domain, MetricLike, Seed, by_name, watched
from ._annealing import Probes
from ._problem import SECOND, Design, Problem

MAX_POINTS = 2000
_SWEEPS = 5
_WORK = 15 * SECOND
_ITERATIONS = 100
_SETTLED = 1e-5
_SPHERE = 1e3


@by_name
def coffeehouse_design(
    L: MetricLike,
    domain: Domain,
    n: int,
    *,
    existing: ArrayLike | None = None,
    rng: Seed = None,
    effort: float = 1.0,
    record: bool = False,
) -> Design:
    """Add `n` points one by one, each as far as it can be from those before it.

    The first is random, unless there are existing runs. Any first few of the points are a
    coffeehouse design too, so this suits runs that may be stopped at any time.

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
    effort : float, optional
        Scales the work allowed, which is counted, not timed.
    record : bool, optional
        Whether to keep every step in ``history``.

    Returns
    -------
    Design

    Notes
    -----
    Each point is the farthest Voronoi vertex, and the dispersion is then at most twice the least
    possible. Where listing the vertices would cost too much, it is the best of some local
    searches, and that factor is not guaranteed. The reported dispersion is valid either way.

    Examples
    --------
    >>> import lipbook as lb
    >>> design = lb.coffeehouse_design(1.0, lb.Box([0], [1]), 3, existing=[0.1])
    >>> design.points.ravel().round(6).tolist()[:2], round(design.dispersion.upper, 6)
    ([1.0, 0.55], 0.225)
    """
    problem = Problem(L, domain, n, existing, rng, effort, most=MAX_POINTS, record=record)
    return problem.finish(coffeehouse(problem))


@by_name
def maximin_design(
    L: MetricLike,
    domain: Domain,
    n: int,
    *,
    existing: ArrayLike | None = None,
    rng: Seed = None,
    effort: float = 1.0,
    start: ArrayLike | None = None,
    record: bool = False,
) -> Design:
    """Push `n` points apart, to raise the least distance between two of them.

    Each point in turn moves to the place farthest from the others, for up to five sweeps. The
    least distance never falls, but need not reach its maximum. Points gather on the boundary, so
    `minimax_design` covers a domain better.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        The metric, of any rank.
    domain : Box or Polytope
    n : int
        The number of new points, up to 2,000.
    existing : array_like, shape (e, m), optional
        Runs already made. They stay where they are, and the new points keep away from them too.
    rng : int or Generator, optional
    effort : float, optional
        Scales the work allowed, which is counted, not timed.
    start : array_like, shape (n, m), optional
        Points of the domain to begin from. The default is a `coffeehouse_design`.
    record : bool, optional
        Whether to keep the steps in ``history``: for this stage, one a sweep.

    Returns
    -------
    Design

    Examples
    --------
    >>> import lipbook as lb
    >>> design = lb.maximin_design(1.0, lb.Box([0], [1]), 3, start=[0.4, 0.5, 0.6])
    >>> sorted(design.points.ravel().round(6).tolist())
    [0.0, 0.5, 1.0]
    """
    problem = Problem(L, domain, n, existing, rng, effort, most=MAX_POINTS, record=record)
    points = coffeehouse(problem) if start is None else problem.as_start(start)
    return problem.finish(maximin(problem, points))


def coffeehouse(problem: Problem) -> Array:
    points = problem.domain.sample(problem.n, rng=problem.rng)
    if problem.rank == 0:
        problem.note("coffeehouse", points)
        return points
    # The diagrams grow as points are added, so on average they cost half as much as the last.
    farthest_from = _finder(problem, problem.n, discount=1 if len(problem.existing) else 0.5)
    for row in watched(range(problem.n), "coffeehouse"):
        if row or len(problem.existing):
            points[row] = farthest_from(points[:row], points[:0])
        problem.note("coffeehouse", points[: row + 1])
    return points


def maximin(problem: Problem, points: Array) -> Array:
    points = points.copy()
    if problem.rank == 0 or problem.n + len(problem.existing) == 1:
        problem.note("maximin", points)
        return points
    farthest_from = _finder(problem, _SWEEPS * problem.n)
    for _ in range(_SWEEPS):
        before = points.copy()
        for row in watched(range(problem.n), "maximin"):
            others = np.delete(points, row, axis=0)
            choices = np.vstack([points[row], farthest_from(others, points[[row]])])
            here, there = _gaps(problem, choices, others)
            if there > here * (1 + 1e-6):
                points[row] = choices[1]
        problem.note("maximin", points)
        if np.array_equal(points, before):
            break
    return points


def _gaps(problem: Problem, places: Array, points: Array) -> Array:
    """Return the distance from each place to the nearest of the points and the existing runs."""
    return problem.metric.distances(places, problem.with_existing(points)).min(axis=1)


def _finder(problem: Problem, calls: int, discount: float = 1.0) -> Callable[[Array, Array], Array]:
    """Return a search for the place farthest from some points, to suit so many `calls`."""
    allowance = _WORK * problem.effort / calls

    def among_vertices(points: Array, hints: Array) -> Array:
        vertices = problem.vertices(points)
        # Of vertices that tie, rounding must not be what chooses.
        tied = np.flatnonzero(vertices.distances >= (1 - 1e-9) * vertices.distances.max())
        heights = problem.vertex_images(vertices)[tied] @ np.cos(np.arange(problem.rank))
        return vertices.locations(tied[[heights.argmax()]])[0]

    if discount * problem.diagram_cost <= max(allowance, problem.search_cost(4)):
        return among_vertices
    count = int(np.clip(64 * allowance / problem.search_cost(64), 4, 64))
    probes = Probes(problem, problem.spacing, 2.0)
    known = probes.points[:0]

    def by_searches(points: Array, hints: Array) -> Array:
        nonlocal known
        places = np.vstack([known, probes.starts(problem.images(points), count, among=300)])
        starts = places[np.argsort(-_gaps(problem, places, points))[:count]]
        # With hundreds of inputs, searches take fifteen times as long as probes and gain nothing.
        if problem.search_cost(4) > 10 * allowance:
            return starts[0]
        # Otherwise they gain about 6% of dispersion.
        holes = problem.holes(points, np.vstack([starts, hints]))
        known = holes.locations(problem.deepest(holes, count + 1))
        return known[-1]

    return by_searches


def lloyd(problem: Problem, points: Array) -> Array:
    """Iterate from `points`. With every vertex listed, the dispersion never rises."""
    allowance = _WORK * problem.effort
    # Where the vertices are too many to list, a sample of them still gains a quarter on maximin.
    exact = problem.diagram_cost <= max(allowance / 20, problem.search_cost(30 * problem.n))
    searches = np.clip(100 * allowance / (5 * problem.search_cost(100)), 4, 30 * problem.n)
    starts = points if exact else problem.probes(margin=1.0)[: int(searches)]
    cost = (problem.diagram_cost if exact else problem.search_cost(len(starts))) + 100 * problem.n
    iterations = int(np.clip(allowance / cost, 3, _ITERATIONS * max(problem.effort, 1)))

    images = problem.images(points)
    for _ in watched(range(iterations), "Lloyd"):
        vertices = problem.vertices(points) if exact else problem.holes(points, starts)
        corners, before = problem.vertex_images(vertices), images.copy()
        for row, cell in enumerate(vertices.cells()[: problem.n]):
            if len(cell):
                images[row] = circumcenter(corners[cell])
        if not exact:
            # Only some corners of each cell are known, so their centre is half trusted.
            images = (images + before) / 2
        points = problem.lift(images)
        if problem.record:
            problem.note("lloyd", problem.place(images))
        if np.abs(images - before).max() * problem.scale <= _SETTLED * vertices.distances.max():
            break
    return problem.place(images)


def circumcenter(corners: Array) -> Array:
    """Return the centre of the smallest ball that holds the rows of `corners`.

    Lay the corners on a large sphere. The smallest cap that holds them is cut off by the plane
    through the point of their hull nearest the sphere's centre, and that point is a problem in
    non-negative least squares. As the sphere grows, the cap becomes the ball.
    """
    offsets = corners - corners.mean(axis=0)
    offsets /= np.abs(offsets).max() or 1.0
    heights = 1 - (offsets**2).sum(axis=1) / (2 * _SPHERE**2)
    system = np.vstack([offsets.T / _SPHERE, heights, np.ones(len(corners))])
    weights = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(corners) + 100)[0]
    return weights @ corners / weights.sum()
