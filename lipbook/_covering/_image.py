"""The warped domain ``L·D``, in which the balls of the metric are round."""

import math

import numpy as np
from scipy.linalg import qr

from .._basics import Array, Domain, InputError, Metric, as_count

_MAX_DIMENSION = 100


class Image:
    """The set of ``axes @ (x - domain.center)``, turned to fit a small bounding box.

    Attributes
    ----------
    axes : ndarray, shape (dimension, m)
        They follow the domain's edges, thinnest first.
    ends : ndarray, shape (2, dimension, m)
        Points of the domain with the least and greatest of each coordinate.
    middle, half_widths : ndarray, shape (dimension,)
        The bounding box.
    from_chart : ndarray
        The matrix that maps the domain's chart onto the image.
    """

    def __init__(self, metric: Metric, domain: Domain, epsilon: float) -> None:
        free = domain._chart.dimension
        as_count(free, "The dimension of a domain to cover", minimum=0, maximum=_MAX_DIMENSION)
        mapped = metric.factor @ domain._chart.basis
        values = np.linalg.svdvals(mapped)
        rank = int(np.sum(values > 4 * np.finfo(float).eps * values.max(initial=0)))
        axes = qr(mapped, mode="economic", pivoting=True)[0][:, :rank].T[::-1] @ metric.factor
        points = [domain.extreme_point(direction) for direction in (*-axes, *axes)]
        self.ends = np.reshape(points, (2, *axes.shape))
        low, high = np.sum((self.ends - domain.center) * axes, axis=2)
        sides = (high - low)[high > low]
        log_cells = np.maximum(np.log(sides * math.sqrt(rank) / 2) - math.log(epsilon), 0).sum()
        if log_cells + rank * math.log(2) > math.log(1e300):
            raise InputError(
                f"A grid for epsilon = {epsilon:g} could pass the limit of 1e300 balls. "
                "Use a larger epsilon or fewer inputs."
            )
        self.domain, self.dimension, self.axes = domain, rank, axes
        self.middle, self.half_widths = (low + high) / 2, (high - low) / 2
        self.from_chart = axes @ domain._chart.basis

    def embed(self, x: Array) -> Array:
        return (x - self.domain.center) @ self.axes.T


def whole_cells(ratio: float) -> int:
    """Round up, but not because of rounding: 2.0000000000000004 cells are two."""
    return max(math.ceil(ratio * (1 - 4e-15)), 1)
