"""The minimax design for a metric of rank one, under which the domain is an interval."""

import numpy as np

from .._basics import Array
from ._problem import Problem


def on_line(problem: Problem) -> Array | None:
    """Return the optimal images, or None if an existing run lies off the interval."""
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
