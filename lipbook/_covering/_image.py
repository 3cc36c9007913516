"""The warped domain ``L·D``, in which the balls of the metric are round."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from .._basics import Array, Domain, InputError, Metric, as_count

_MAX_DIMENSION = 100


@dataclass(frozen=True)
class Image:
    """The set of ``axes @ (x - domain.center)``, turned to fit a small bounding box."""

    domain: Domain
    axes: Array  # (k, m)
    ends: Array  # (2, k, m): points of the domain with the least and greatest of each coordinate
    middle: Array  # (k,), and the next: the bounding box
    half_widths: Array
    from_chart: Array  # the matrix that maps the domain's chart onto the image

    @property
    def dimension(self) -> int:
        return len(self.axes)

    def embed(self, x: Array) -> Array:
        return (x - self.domain.center) @ self.axes.T


def image_of(metric: Metric, domain: Domain, epsilon: float) -> Image:
    """Return the image in a frame that follows the domain's edges, thinnest axis first."""
    free = domain._chart.dimension
    as_count(free, "The dimension of a domain to cover", minimum=0, maximum=_MAX_DIMENSION)
    mapped = metric.factor @ domain._chart.basis
    values = np.linalg.svdvals(mapped)
    rank = np.count_nonzero(values > 4 * np.finfo(float).eps * values.max(initial=0))
    axes = qr(mapped, mode="economic", pivoting=True)[0][:, :rank].T[::-1] @ metric.factor
    points = [domain.extreme_point(direction) for direction in (*-axes, *axes)]
    ends = np.reshape(points, (2, *axes.shape))
    low, high = np.sum((ends - domain.center) * axes, axis=2)
    sides = (high - low)[high > low]
    log_cells = np.maximum(np.log(sides * math.sqrt(rank) / 2) - math.log(epsilon), 0).sum()
    if log_cells + rank * math.log(2) > math.log(1e300):
        raise InputError(
            f"A grid for epsilon = {epsilon:g} could pass the limit of 1e300 balls. "
            "Use a larger epsilon or fewer inputs."
        )
    return Image(domain, axes, ends, (low + high) / 2, (high - low) / 2, axes @ domain._chart.basis)


def whole_cells(ratio: float) -> int:
    """Round up, but not because of rounding: 2.0000000000000004 cells are two."""
    return max(math.ceil(ratio * (1 - 4e-15)), 1)
