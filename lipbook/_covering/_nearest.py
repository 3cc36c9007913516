"""Nearest points in the linear image of a polytope, for thousands of targets at once."""

import numpy as np

from .._basics import Array
from .._basics._domains import Chart
from .._geometry._interior import Programs

_BLOCK_ENTRIES = 2**17
_MAX_ITERATIONS = 60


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
