"""The values nearest to the data that a 1-Lipschitz function can take.

Every function here solves

    minimize ||v - y||   subject to   |v_i - v_j| <= ||z_i - z_j||   for all i, j,

where the rows of ``z`` are the samples in coordinates that make the ridge's metric Euclidean.
This is a linear program with a constraint for every pair, but none of the methods writes it down.

The minimizer is seldom unique. Among the 1-norm's minimizers one is highest at every sample and one
is lowest, and likewise for the infinity-norm. We return the average of the two, which does not
depend on the order of the rows and changes sign with ``y``.
"""

import heapq

import numpy as np
from scipy.spatial.distance import cdist

from .._basics import InputError, SolverError
from .._uncertainty._envelopes import map_blocks

# The time of the matching can grow as the cube of this number.
MAX_CONFLICTING_SAMPLES = 10_000
# Relative to the range of y: a few thousand roundings.
_TOLERANCE = 1e-12
_UNSETTLED = "The 1-norm ridge profile did not settle. Pass norm=np.inf, which needs no iteration."


def nearest_lipschitz_values(z: np.ndarray, y: np.ndarray, norm: float) -> np.ndarray:
    """Solve the problem above for ``z`` (n, r) and ``y`` (n,), in the 1- or infinity-norm."""
    if z.shape[1] == 0:
        z = np.zeros((len(y), 1))
    spread = np.ptp(y)
    if spread == 0:
        return y.copy()
    z, heights = z / spread, (y - y.min()) / spread

    floor = _highest_minorant(z, heights)
    ceiling = -_highest_minorant(z, -heights)
    # A sample that is in conflict with no other keeps its value, and constrains no minimizer.
    conflicting = np.flatnonzero(ceiling - floor > _TOLERANCE)
    values = y.copy()
    if len(conflicting) == 0:
        return values
    z, heights = z[conflicting], heights[conflicting]
    if norm == np.inf:
        fitted = (floor + ceiling)[conflicting] / 2
    elif z.shape[1] == 1:
        fitted = _least_absolute_on_line(z[:, 0], heights)
    else:
        fitted = _least_absolute_by_matching(z, heights)
    values[conflicting] += spread * (fitted - heights)
    return values


def _highest_minorant(z: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return ``min_j y_j + ||z_i - z_j||``: the highest 1-Lipschitz values not above ``y``."""
    if z.shape[1] > 1:
        return _lowest_cone(z, y, z)[0]
    order = np.argsort(z[:, 0])
    t, values = z[order, 0], y[order].tolist()
    gaps = np.diff(t).tolist()
    for k, gap in enumerate(gaps):
        values[k + 1] = min(values[k + 1], values[k] + gap)
    for k in reversed(range(len(gaps))):
        values[k] = min(values[k], values[k + 1] + gaps[k])
    return np.array(values)[np.argsort(order)]


def _lowest_cone(z: np.ndarray, y: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ``min_j y_j + ||a - z_j||`` for each row ``a`` of `at`, and the ``j`` attaining it."""

    def lowest_in(rows: slice) -> np.ndarray:
        # Distances come from differences, not a matrix product: the tolerance needs every digit.
        cones = cdist(at[rows], z)
        cones += y
        return cones.argmin(axis=1)

    j = np.concatenate(map_blocks(lowest_in, len(at), len(z)))
    return y[j] + np.linalg.norm(at - z[j], axis=1), j


def _least_absolute_on_line(t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Minimize the 1-norm by dynamic programming, since on a line only neighbours constrain.

    The least cost of the first k samples, as a function of the k-th value, is convex and piecewise
    linear. Two heaps hold its kinks to the left and to the right of its flat bottom. Crossing a gap
    moves the heaps apart by that gap, and a new sample adds two kinks at its own value.
    """
    order = np.argsort(t)
    # The values span 1, so a longer gap constrains nothing, and would only cost digits.
    gaps = np.minimum(np.diff(t[order]), 1.0)
    travelled = np.concatenate([[0.0], np.cumsum(gaps)])
    left: list[float] = []  # negated, because heapq keeps the least on top
    right: list[float] = []
    lowest, highest = [], []
    for value, shift in zip(y[order].tolist(), travelled.tolist(), strict=True):
        kink = -heapq.heappushpop(left, -(value + shift)) - shift
        heapq.heappush(right, kink - shift)
        kink = heapq.heappushpop(right, value - shift) + shift
        heapq.heappush(left, -(kink + shift))
        lowest.append(-left[0] - shift)
        highest.append(right[0] + shift)
    # Walking back, each value moves from its flat bottom just far enough to reach its neighbour.
    for k, gap in reversed(list(enumerate(gaps.tolist()))):
        for values in (lowest, highest):
            values[k] = min(max(values[k], values[k + 1] - gap), values[k + 1] + gap)
    return np.mean([lowest, highest], axis=0)[np.argsort(order)]


def _least_absolute_by_matching(z: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Minimize the 1-norm through the dual program, which is a matching.

    A pair with ``y_i - y_j > ||z_i - z_j||`` forces a misfit of at least the difference on its two
    ends. The least total misfit is the heaviest sum of such differences over disjoint pairs, and
    the constraints of those pairs are the only ones the dual needs.
    """
    if len(y) > MAX_CONFLICTING_SAMPLES:
        raise InputError(
            f"{len(y):,} samples conflict with the ridge's metric, and the limit for norm=1 in two "
            f"or more dimensions is {MAX_CONFLICTING_SAMPLES:,}. Pass norm=np.inf or fewer samples."
        )
    high, low = _heaviest_matching(z, y)
    return (_highest_minimizer(z, y, high, low) - _highest_minimizer(z, -y, low, high)) / 2


def _heaviest_matching(z: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs ``(high, low)`` with the least sum of ``||z_i - z_j|| - y_i + y_j``.

    This is the Hungarian method. SciPy's needs the whole table of costs, and here each row is
    computed when it is needed. Each sample in turn takes a partner, which may send the partner's
    owner to another, and so on. Dijkstra's search finds the cheapest such chain.
    """
    n = len(y)
    # The dual variables: ||z_i - z_j|| >= tops[i] - bottoms[j] for each i that has had its turn.
    tops, bottoms, owners = y.copy(), y.copy(), np.full(n, -1)
    for start in np.argsort(-y):
        costs, open_bottoms = np.full(n, np.inf), bottoms.copy()
        highs, reached = [start], [0.0]
        lows: list[int] = []
        alone = (np.inf, 0)  # the cheapest chain that ends by leaving its last sample unmatched
        while True:
            i, step = highs[-1], len(lows)
            alone = min(alone, (reached[-1] + y[i] - tops[i], step))
            row = cdist(z[i : i + 1], z)[0]
            row += open_bottoms
            row += reached[-1] - tops[i]
            j = int(np.minimum(costs, row, out=costs).argmin())
            total = min(costs[j], alone[0])
            if alone[0] == total or owners[j] < 0:
                break
            highs.append(owners[j])
            lows.append(j)
            reached.append(total)
            costs[j] = open_bottoms[j] = np.inf

        # Walk back along the chain, and hand each partner to the sample that reached it.
        places, offers = z[highs], np.array(reached) - tops[highs]
        lows.append(j)
        step = len(highs)
        if alone[0] == total and (step := alone[1]):
            owners[lows[step - 1]] = -1
        while step:
            j = lows[step - 1]
            step = (offers[:step] + cdist(z[j : j + 1], places[:step])[0]).argmin()
            owners[j] = highs[step]
        gains = total - np.array(reached)
        tops[highs] += gains
        bottoms[lows[:-1]] += gains[1:]
    low = np.flatnonzero(owners >= 0)
    return owners[low], low


def _highest_minimizer(
    z: np.ndarray, y: np.ndarray, high: np.ndarray, low: np.ndarray
) -> np.ndarray:
    """Recover values from the matched pairs ``(high, low)`` by complementary slackness.

    In a minimizer each matched pair is as steep as allowed, and only its low end may rise above its
    datum. Every rule has the form ``v[head] <= v[tail] + length``. Start too high, enforce a short
    list of rules, add each sample's most broken rule to the list, and repeat until none is broken.
    """
    tails, heads, lengths = high, low, -np.linalg.norm(z[high] - z[low], axis=1)
    values = y.copy()
    values[np.setdiff1d(low, high)] = y.max()
    for _ in range(len(y) + 1):
        values = _lower_until_satisfied(values, tails, heads, lengths)
        allowed, culprits = _lowest_cone(z, values, z)
        broken = np.flatnonzero(allowed < values - 2 * _TOLERANCE)
        if len(broken) == 0:
            return allowed
        tails, heads = np.append(tails, culprits[broken]), np.append(heads, broken)
        lengths = np.append(lengths, np.linalg.norm(z[broken] - z[culprits[broken]], axis=1))
    raise SolverError(_UNSETTLED)


def _lower_until_satisfied(
    values: np.ndarray, tails: np.ndarray, heads: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """Return the highest values below these that obey the rules, as Bellman and Ford would."""
    values = values.copy()
    for _ in range(len(values) + 1):
        allowed = values[tails] + lengths
        broken = allowed < values[heads] - _TOLERANCE
        if not broken.any():
            return values
        np.minimum.at(values, heads[broken], allowed[broken])
    raise SolverError(_UNSETTLED)
