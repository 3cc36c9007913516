"""Find the few runs that decide a fit and that the other runs do not bear out."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._basics import Array, Indices
from ..._emulation._emulate import MAX_INPUTS
from ..._emulation._learning import spread_over
from ..._emulation._suspects import apart, contradicted, sentinels
from ..._estimation._pairs import Pairs
from ._fitting import Samples

_NEIGHBOURS = 7


class Culprit(NamedTuple):
    """Runs whose value, gradient or input (by its position) is out of line."""

    runs: Indices
    what: str | int
    expected: Array | None = None


def find_culprits(samples: Samples, x: Array, epsilon: float) -> list[Culprit]:
    """Look for the gross faults first, as each would hide the finer ones."""
    found, left = [], np.arange(len(x))

    def blame(runs: Indices, what: str | int, expected: Array | None = None) -> Indices:
        if len(runs):
            found.append(Culprit(left[runs], what, expected))
        return np.delete(left, runs)

    for j in range(x.shape[1]):
        left = blame(_odd_inputs(x[left, j]), j)
    left = blame(sentinels(samples.z[left], samples.y[left]), "value")
    if samples.gradients is not None:
        left = blame(_odd_gradients(_rescaled(samples.take(left))), "gradient")
    if x.shape[1] <= MAX_INPUTS:
        rest = _rescaled(samples.take(left))
        odd, expected = contradicted(rest.z, rest.y)
        beyond = np.abs(rest.y[odd] - expected) > epsilon
        blame(odd[beyond], "value", expected[beyond])
    return found


def _rescaled(samples: Samples) -> Samples:
    """Let the runs fill the cube again, once those that stretched it are gone."""
    half = np.where(np.ptp(samples.z, axis=0) > 0, np.ptp(samples.z, axis=0) / 2, 1)
    gradients = None if samples.gradients is None else samples.gradients * half
    return samples._replace(z=(samples.z - samples.z.min(axis=0)) / half - 1, gradients=gradients)


def _odd_inputs(column: Array) -> Indices:
    """Return runs with an input far from the rest, unless that is a level of a planned design."""
    counts, most, levels = np.unique(column, return_counts=True)[1], len(column) // 5, 5
    if len(counts) <= len(column) / 2:
        most, levels = min(most, int(np.median(counts)) - 1), 2
    if len(odd := apart(column, 2.5, most, levels)) or column.min() <= 0:
        return odd
    # A value in too large a unit lands near zero, which the rest keep clear of.
    odd = apart(np.log(column), 1.5, most, levels)
    rest = np.delete(column, odd)
    clear = rest.min() > max(100 * column[odd].max(initial=0), 3 * np.ptp(rest) / len(rest))
    return odd if clear else odd[:0]


def _odd_gradients(samples: Samples) -> Indices:
    """Return runs whose gradient misses the steps to their neighbours, as no other does."""
    z, y, gradients = samples.z, samples.y, samples.gradients
    if gradients is None or len(y) < 6:
        return np.arange(0)
    sizes = np.linalg.norm(gradients, axis=1)
    # Only a steep gradient can decide a fit, so a large table needs no more than those.
    tested = np.union1d(np.argsort(-sizes)[:100], spread_over(len(y), 400))
    near = KDTree(z).query(z[tested], k=min(_NEIGHBOURS + 1, len(y)))[1][:, 1:]
    steps, rises = z[near] - z[tested, None], y[near] - y[tested, None]
    own, theirs = (
        np.median(np.abs(rises - np.sum(g * steps, axis=2)), axis=1)
        for g in (gradients[tested, None], gradients[near])
    )
    # Curvature misleads both ends of a step alike, and so does a wrong value.
    odd = own > 8 * np.maximum(theirs, np.quantile(own, 0.7)) + 1e-6 * np.ptp(y)
    usual = np.delete(gradients, tested[odd], axis=0)
    reach = np.linalg.norm(usual, axis=1).max()
    beyond = np.maximum(np.abs(gradients[tested]) - np.abs(usual).max(axis=0), 0)
    return tested[odd & (np.linalg.norm(beyond, axis=1) > 0.5 * reach)]


def close_pair(samples: Samples, epsilon: float) -> tuple[Indices, float] | None:
    """Return two close runs whose small difference sets the slope, and an epsilon for all such."""
    z, first = np.unique(samples.z, axis=0, return_index=True)
    (n, m), y = z.shape, samples.y[first]
    if n < 6:
        return None
    # Beyond this radius a search for neighbours would be slow, and of no use.
    radius = 0.2 * n ** (-1 / m)
    gaps, near = (part[:, 1] for part in KDTree(z).query(z, k=2, distance_upper_bound=radius))
    close = np.flatnonzero(near < n)
    rises = np.abs(y[close] - y[near[close]])
    small = (rises > epsilon) & (rises < 0.2 * np.ptp(y))
    if not small.any():
        return None
    close, rises = close[small], rises[small]
    slopes, usual = (rises - epsilon) / gaps[close], Pairs(z, y, rises.max()).steepest(np.eye(m))[0]
    if samples.gradients is not None:
        usual = max(usual, np.linalg.norm(samples.gradients, axis=1).max())
    if slopes.max() < 3 * usual:
        return None
    worst = close[slopes.argmax()]
    return np.sort(first[[worst, near[worst]]]), float(rises[slopes > usual].max())
