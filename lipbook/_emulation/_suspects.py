"""Find the runs that the others contradict.

A wrong value bends every fit towards itself, and so hides. We therefore drop more runs than can be
wrong, learn from the rest, and take the dropped runs back one by one until one does harm.
"""

import numpy as np

from .._basics import Array, Indices
from ._learning import RESOLUTION, processes, quick, relearned, spread_over
from ._plan import are_close
from ._process import Process
from ._scale import Scale
from ._surrogate import Surrogate
from ._unseen import Terms

_MOST_RUNS, _MOST_DROPPED = 200, 50
# A suspect misses by so many of its spreads, and by this share of the output's standard deviation.
_SPREADS, _LEAST_MISS = 8, 0.1
# It multiplies the errors at the other runs by so much, or its own is so many times their largest.
_HARM, _ALONE = 2, 5


def find_suspects(z: Array, y: Array) -> Indices:
    """Return the positions of the runs that are out of line. Gross faults go first."""
    gross = sentinels(z, y)
    left = np.delete(np.arange(len(y)), gross)
    return np.union1d(gross, left[contradicted(z[left], y[left])[0]])


def contradicted(z: Array, y: Array) -> tuple[Indices, Array]:
    """Return the runs that the others predict to be far from what they are, and what to be."""
    if len(np.unique(z, axis=0)) < z.shape[1] + 4:
        return np.arange(0), y[:0]
    # A run that is listed twice would vouch for itself.
    runs, run_of = np.unique(np.c_[z, y], axis=0, return_inverse=True)
    scale = Scale.likeliest(runs[:, :-1], runs[:, -1])
    expected = _pursue(runs[:, :-1], scale.inward(runs[:, -1]))[run_of.ravel()]
    if not len(odd := np.flatnonzero(~np.isnan(expected))):
        return odd, y[:0]
    # There may have been more than were dropped.
    expected, rest = scale.outward(expected), np.delete(np.arange(len(y)), odd)
    more, predicted = contradicted(z[rest], y[rest])
    expected[rest[more]] = predicted
    return (odd := np.union1d(odd, rest[more])), expected[odd]


def _pursue(z: Array, y: Array) -> Array:
    """Return the prediction for each run that is contradicted, and NaN for the others."""
    (n, m), expected = z.shape, np.full(len(y), np.nan)
    sample = spread_over(n, max(_MOST_RUNS, 4 * m))
    whole = _best(z[sample], y[sample])
    if len(sample) == n and np.abs(whole.left_out()).max() <= _LEAST_MISS * y.std():
        return expected
    planned = are_close(z, np.random.default_rng(0).uniform(z.min(0), z.max(0), (100, m)))
    # In a plan, each dropped run may be the only one to show something.
    count = min(2 + n // (15 if planned else 8), 15, (n - m - 1) // 3)
    core = np.delete(np.arange(len(sample)), _strangest(whole, count))
    kept, scale = sample[core], Scale.spanning(y[sample[core]])
    if not np.ptp(y[kept]):
        return expected
    v, dropped = scale.inward(y), np.delete(np.arange(n), kept)
    process = _best(z[kept], v[kept])

    def error(of: Process) -> float:
        return np.abs(of.left_out()[: len(core)]).mean()

    while len(dropped):
        predicted, surprise = _surprise(process, z[dropped], v[dropped], planned)
        # Take back all that are borne out, or else try the least surprising.
        order = np.argsort(surprise)[-_MOST_DROPPED:]
        back, rest = np.split(order, [np.count_nonzero(surprise[order] <= 1) or 1])
        kept, first = np.append(kept, dropped[back]), order[0]
        trial = relearned(process, z[kept], v[kept])
        if surprise[first] > 1:
            trial = min(trial, _best(z[kept], v[kept]), key=error)
            miss = v[dropped[first]] - predicted[first]
            # A run that only carries the trend further is more likely a steep corner.
            amid = np.mean(miss * (predicted[first] - v) > 0) < 0.9
            alone = amid and abs(miss) > _ALONE * np.abs(process.left_out()).max()
            if alone or error(trial) > _HARM * error(process):
                expected[dropped] = np.where(surprise > 1, scale.outward(predicted), np.nan)
                break
        process, dropped = trial, dropped[rest]
    return expected


def _best(z: Array, y: Array) -> Process:
    """Learn the shape that predicts best. With few runs, a flexible one would do so by chance."""
    if len(y) < 3 * z.shape[1] + 8:
        return quick(z, y, degree=1)
    learned = processes((z, y), RESOLUTION)
    return min(learned, key=lambda process: np.abs(process.left_out()).mean())


def _surprise(process: Process, z: Array, y: Array, planned: bool) -> tuple[Array, Array]:
    """Predict some runs, and measure each miss so that up to 1 is allowed."""
    surrogate, (n, m), size = Surrogate.of(process), process.z.shape, process.y.std()
    predicted, spreads = surrogate.values(z), surrogate.spreads(z)
    if planned:
        # The centre of a factorial may differ from all that its corners suggest.
        spreads = np.sqrt(spreads**2 + size**2 * Terms.typical(process.z).variances(z))
    # The fewer runs there are to spare, the less a spread can be believed.
    allowed = np.maximum(_SPREADS * (1 + (3 * m / (n - m)) ** 2) * spreads, _LEAST_MISS * size)
    return predicted, np.abs(y - predicted) / allowed


def _strangest(process: Process, count: int) -> list[int]:
    """Take out the least expected run, then the least expected of the rest, and so on."""
    P, weights = process.precision(), process.weights
    found: list[int] = []
    for _ in range(count):
        surprise = weights**2 / np.maximum(P.diagonal(), 1e-30)
        surprise[found] = -1
        found.append(k := int(surprise.argmax()))
        pull = P[k] / max(P[k, k], 1e-30)
        P, weights = P - np.outer(pull, P[k]), weights - pull * weights[k]
    return found


def sentinels(z: Array, y: Array) -> Indices:
    """Return runs with an output apart from the rest, unless one input may account for them."""
    odd = apart(y, 30, len(y) // 3, 5)
    for sign in 1, -1:
        values, counts = np.unique(sign * y, return_counts=True)
        # A code for failure is repeated exactly, as no other value is, and none comes near it.
        repeated = len(values) > 10 and counts[0] > 2 * counts[1:].max()
        if repeated and values[1] - values[0] > 2 * (values[6] - values[1]) and not len(odd):
            odd = np.flatnonzero(sign * y == values[0])
    theirs, rest = z[odd], np.delete(z, odd, axis=0)
    beyond = ((theirs > rest.max(axis=0)) | (theirs < rest.min(axis=0))).all(axis=0)
    # One value, in one run or many, is a fault even there, provided that the rest vary that input.
    excuse = beyond & ((len(np.unique(y[odd])) > 1) | (np.ptp(rest, axis=0) == 0))
    return odd[:0] if excuse.any() else odd


def apart(values: Array, factor: float, most: int, levels: int) -> Indices:
    """Return up to `most` values that lie beyond the rest by `factor` times their range.

    The rest must take at least so many `levels`, or their range would say little.
    """
    order = np.argsort(np.abs(values - np.median(values)), kind="stable")
    low, high = np.minimum.accumulate(values[order]), np.maximum.accumulate(values[order])
    jumps = np.flatnonzero(np.diff(high - low) > factor * (high - low)[:-1]) + 1
    for count in jumps[jumps >= len(values) - most]:
        rest, nearest = np.sort(np.abs(values[order[:count]])), values[order[count]]
        if len(np.unique(values[order[:count]])) < levels:
            continue
        # A quantity that spans decades has such gaps by nature, but not in its logarithm.
        one_sign = low[count - 1] * nearest > 0 < low[count - 1] * high[count - 1]
        skew = rest[-1] / np.median(rest) if one_sign else 0
        if skew > 3 and abs(nearest) / rest[-1] < skew**2:
            continue
        return np.sort(order[count:])
    return order[:0]
