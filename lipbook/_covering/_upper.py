"""Covers by the cells of a grid."""

import math

import numpy as np

from .._basics import Array
from ._image import Image, whole_cells
from ._nearest import nearest, within_reach

_MAX_LISTED = 20_000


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
