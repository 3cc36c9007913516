"""Lloyd's iteration: move each point to the centre of the smallest ball about its cell."""

import numpy as np
from scipy.optimize import nnls

from .._basics import Array, watched
from ._problem import SECOND, Problem

_ITERATIONS = 100
_WORK = 15 * SECOND
_SETTLED = 1e-5
_SPHERE = 1e3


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
