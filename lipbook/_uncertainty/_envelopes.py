"""The lower and upper envelopes of cones around samples, at many points at once.

Everything here is Euclidean: the caller has already multiplied by the Lipschitz matrix.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from .._basics import Array, Indices, one_blas_thread

T = TypeVar("T")

# Distances held at a time by one thread: few enough to stay in the processor's cache.
_BLOCK_SIZE = 2**17
# Below this many distances, starting threads costs more than it saves.
_PARALLEL_SIZE = 2**23
# |a|² - 2 a·b + |b|² cancels when a is near b. Squared distances below this fraction of |b|²
# are computed again from differences, which keeps every error under about 1e-12 |b|.
_CANCELLATION = 1e-6


def map_blocks(work: Callable[[slice], T], rows: int, columns: int) -> Sequence[T]:
    """Apply `work` to blocks of rows of a `rows` by `columns` table, on all cores if it is big."""
    step = max(_BLOCK_SIZE // columns, 16)
    blocks = [slice(start, start + step) for start in range(0, rows, step)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, 8)
    if threads == 1 or rows * columns < _PARALLEL_SIZE:
        return [work(block) for block in blocks]
    # NumPy releases the interpreter's lock, so threads suffice. BLAS must not add its own.
    with one_blas_thread():
        pool = ThreadPoolExecutor(threads)
        try:
            runs = [blocks[start : start + 16] for start in range(0, len(blocks), 16)]
            done = pool.map(lambda run: [work(block) for block in run], runs)
            return [result for results in done for result in results]
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C takes effect at once


class Cones:
    """The cones ``heights[j] ± |z - sites[j]|``, for sites of shape (M, r) near the origin.

    A point within `rounding` of a site always counts as close to it.
    """

    def __init__(self, sites: Array, heights: Array, rounding: float = 0.0) -> None:
        self.sites = sites
        self.heights = heights[:, None]
        squares = np.einsum("ij,ij->i", sites, sites)
        self._lifted = np.column_stack([-2 * sites, squares, np.ones(len(sites))])
        self._near = _CANCELLATION * squares.max() + rounding**2

    def envelopes(self, points: Array) -> tuple[Array, Array, Indices]:
        """Return both envelopes at a block of points (n, r), and the rows close to a site."""
        # One matrix product gives all the squared distances. Sites run down the rows, because
        # NumPy takes a minimum across long rows much faster than along short ones.
        lifted = np.ones((points.shape[1] + 2, len(points)))
        lifted[:-2] = points.T
        lifted[-1] = np.einsum("ij,ij->j", lifted[:-2], lifted[:-2])
        table = self._lifted @ lifted

        near = np.flatnonzero(table.min(axis=0) <= self._near)
        if len(near):
            table[:, near] = cdist(self.sites, points[near], "sqeuclidean")
        np.sqrt(table, out=table)

        with np.errstate():  # restores the buffer size on leaving
            # NumPy would copy each height across a buffer first, which doubles the cost.
            np.setbufsize(256)
            table += self.heights
            upper = table.min(axis=0)
            table -= 2 * self.heights
        return -table.min(axis=0), upper, near
