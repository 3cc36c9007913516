"""Local optimization of a design, through the derivatives of its Voronoi vertices.

The dispersion is the largest distance at a vertex, and has a kink wherever two of them tie. The
p-norm of those distances is smoother, and tends to the dispersion as p grows. Lloyd's iteration
moves the points with the vertices held still. These steps foresee how the vertices will follow.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from .._basics import Array, Indices
from .._geometry import Vertices
from ._annealing import Probes
from ._problem import Problem


def refine(
    problem: Problem, images: Array, power: float, last_power: float, steps: int
) -> Iterator[tuple[Array, float]]:
    """Yield the images and their dispersion, at the start and after each step that helps.

    The `power` doubles whenever it has little left to give, until it passes `last_power`. The
    fewer the `steps`, the more counts as little.
    """
    vertices = problem.vertices(problem.lift(images))
    yield images, vertices.distances.max()
    damping = power / 20
    for _ in range(steps):
        model = Model(problem, images, vertices, power, np.arange(len(vertices.distances)))
        step, promised = model.step(damping)
        # The model holds only while the weights of the vertices change by a modest factor.
        while promised * power > 1.5:
            damping *= max(promised * power, 2)
            step, promised = model.step(damping)
        trial = problem.vertices(problem.lift(images + step))
        gain = log_norm(vertices.distances, power) - log_norm(trial.distances, power)
        if gain > 0:
            images, vertices = images + step, trial
            yield images, vertices.distances.max()
        damping *= 0.4 if gain > 0.7 * promised else 1.3 if gain > 0 else 4
        if promised * power < 4 / steps:
            power, damping = 2 * power, damping * (4 if promised * power > 0.02 else 1)
            if power > last_power:
                return


def chase_holes(
    problem: Problem, images: Array, probes: Probes, steps: int, width: int, power: float
) -> Iterator[Array]:
    """Yield the images after each step on the deepest vertices that `width` local searches find.

    Half the searches follow the holes of the last step, and the rest look for new ones. Two such
    samples cannot tell whether a step helped, so every step is taken and they shrink instead.
    """
    known = probes.points[:0]
    for now in np.geomspace(power, 5 * power, steps):
        starts = np.vstack([known, probes.starts(images, width // 4, among=2 * width)])
        holes = problem.holes(problem.lift(images), starts)
        rows = problem.deepest(holes, width // 2)
        known = holes.locations(rows)
        images = images + Model(problem, images, holes, now, rows).step(damping=now**2 / 120)[0]
        yield images


def log_norm(distances: Array, power: float) -> float:
    """Return the logarithm of the p-norm, without overflow."""
    largest = distances.max()
    return float(np.log(largest) + np.log(np.sum((distances / largest) ** power)) / power)


class Model:
    """The Gauss-Newton model of `log_norm`, as a function of the images."""

    def __init__(
        self, problem: Problem, images: Array, vertices: Vertices, power: float, rows: Indices
    ) -> None:
        largest = vertices.distances[rows].max()
        weights = (vertices.distances[rows] / largest) ** power
        matters = weights > 0.05 * weights.mean()
        rows, weights = rows[matters], weights[matters] / weights[matters].sum()
        slopes = _log_derivatives(problem, images, vertices, rows)
        self._shape, self._power = images.shape, power
        self._unit = (problem.scale / largest) ** 2 / len(images)
        self._gradient = weights @ slopes
        self._scaled = (slopes * np.sqrt(weights)[:, None]).tocsr()
        self._transposed = self._scaled.T

    def step(self, damping: float) -> tuple[Array, float]:
        """Return the damped step, and roughly the fall that the model promises for it."""
        gradient, size = self._gradient, len(self._gradient)
        ridge = max(damping, 1e-6) * self._unit

        def times(v: Array) -> Array:
            # The Hessian is p times the weighted covariance of the vertices' gradients.
            spread = self._transposed @ (self._scaled @ v) - gradient * (gradient @ v)
            return self._power * spread + ridge * v

        operator = LinearOperator((size, size), times, dtype=float)
        step = cg(operator, -gradient, rtol=1e-2, maxiter=100)[0]
        return step.reshape(self._shape), float(-gradient @ step / 2)


def _log_derivatives(
    problem: Problem, images: Array, vertices: Vertices, rows: Indices
) -> sparse.csr_array:
    """Return the derivatives of the vertices' log-distances, one vertex a row."""
    n, rank = images.shape
    sites = vertices.sites[rows]
    # Walls have the number -1, and the existing runs, which cannot move, come after the n points.
    vertex, slot = np.nonzero((sites >= 0) & (sites < n))
    point = sites[vertex, slot]
    squares = (vertices.distances[rows] / problem.scale) ** 2
    shares = vertices.multipliers(rows)[vertex, slot] / squares[vertex]
    entries = shares[:, None] * (images[point] - problem.vertex_images(vertices)[rows[vertex]])
    columns = point[:, None] * rank + np.arange(rank)
    where = (np.repeat(vertex, rank), columns.ravel())
    return sparse.csr_array((entries.ravel(), where), shape=(len(rows), n * rank))
