"""The fit to values, with or without gradients, by constraint generation.

Of the ``M²/2`` pairs only a few shape the answer. We solve for a working set, scan all the data
for what that answer breaks, add the worst, and repeat.
"""

import numpy as np

from .._basics import Array, Indices, watched
from ._gradients import Gradients, largest
from ._interior_point import Program, solve
from ._pairs import Pairs
from ._solution import Solution

_MAX_ROUNDS = 300
_PER_SAMPLE = 3
_MANY_SAMPLES = 2000
# Constraints this close to breaking come in too: the next answer would break many of them.
_NEAR = 0.9


def program_of(
    pairs: Pairs, chosen: Indices, gradients: Array, *, diagonal: bool
) -> tuple[Program, float]:
    """Return the program of the chosen pairs and gradients, and the slope that is 1 in it."""
    steps = pairs.steps(chosen)
    lengths = np.hypot.reduce(steps, axis=1, initial=0.0)
    slopes = pairs.rises(chosen) / lengths
    norms = np.hypot.reduce(gradients, axis=1, initial=0.0)
    unit = max(slopes.max(initial=0), norms.max(initial=0))
    return Program(steps / lengths[:, None], (slopes / unit) ** 2, gradients / unit, diagonal), unit


def fit_values(
    pairs: Pairs, gradients: Gradients, start: Solution, *, diagonal: bool, goal: float
) -> Solution:
    """Solve to a relative gap of about `goal`. `start` is the fit to the gradients alone."""
    batch = 150 + 2 * gradients.dimension
    factor = start.factor if len(start.factor) else _first_guess(pairs)
    pool = pairs.tightest(factor, each=_PER_SAMPLE, above=_NEAR if len(start.factor) else 0)
    chosen, rows = pool[largest(pairs.ratios(pool, factor), batch)], start.gradients
    if len(chosen) == 0:
        chosen = pairs.broken(start.factor)[0][:batch]
    # While the working set is still wrong, a rough answer shows what it lacks just as well.
    accuracy = remembered_since = 0.1
    dropped = chosen[:0]
    for _ in watched(iter(range(_MAX_ROUNDS)), "fitting values"):
        program, unit = program_of(pairs, chosen, gradients.rows[rows], diagonal=diagonal)
        factor, lower, shares = solve(program, factor / unit, max(accuracy, goal))
        factor = factor * unit * (1 + goal / 4)
        count = len(chosen)
        solution = Solution(factor, lower * unit**2, rows, shares[count:], chosen, shares[:count])

        # A scan of many samples is dear, so using up what the last one found halves the time.
        found = _without(pool, chosen) if len(pairs.y) > _MANY_SAMPLES else pool[:0]
        if (ratios := pairs.ratios(found, factor)).max(initial=0) <= 1:
            pool = pairs.tightest(factor, each=_PER_SAMPLE, above=_NEAR)
            found = _without(pool, chosen)
            ratios = pairs.ratios(found, factor)
        loads = gradients.squared_lengths(np.linalg.inv(factor))
        loads[rows] = 0
        excess = max(ratios.max(initial=1), np.sqrt(loads.max(initial=1))) - 1
        if excess == 0 and accuracy <= goal:
            found = _without(pairs.broken(factor)[0], chosen)
            if len(found) == 0:
                break
            ratios = pairs.ratios(found, factor)
        accuracy = _next_accuracy(accuracy, excess, len(chosen) * gradients.dimension)

        # The slackest pairs leave. One that has had to come back stays, so the rounds cannot
        # cycle. That history is forgotten each time the answer gets ten times more accurate.
        if max(accuracy, 1e-4) < remembered_since / 10:
            dropped, remembered_since = dropped[:0], max(accuracy, 1e-4)
        stay = _among(chosen, dropped)
        room = max(200, int(2.5 * np.sum(shares > shares.mean())))
        stay[largest(pairs.ratios(chosen, factor), room)] = True
        dropped = np.vstack([dropped, chosen[~stay]])
        chosen = np.vstack([chosen[stay], found[largest(ratios, batch, above=_NEAR)]])
        rows = np.concatenate([rows, largest(loads, batch, above=_NEAR)])
    return solution if gradients.count else _most_even(solution, pairs, diagonal, goal)


def _most_even(solution: Solution, pairs: Pairs, diagonal: bool, goal: float) -> Solution:
    """Of several minimizers, prefer the one that the active pairs alone give, if it fits all.

    Otherwise slack pairs that happen to be in the working set would tilt the eigenvectors.
    """
    slack = 1 - pairs.ratios(solution.pairs, solution.factor)
    active = solution.pairs[solution.pair_weights > slack]
    m, squares = pairs.x.shape[1], np.linalg.svdvals(solution.factor) ** 2
    rank = int(np.sum(squares > 1e3 * goal * squares[0]))
    if not 0 < len(active) < (rank if diagonal else rank * (rank + 1) // 2):
        return solution
    program, unit = program_of(pairs, active, np.zeros((0, m)), diagonal=diagonal)
    factor, lower, shares = solve(program, np.eye(m), goal)
    factor = factor * unit * (1 + goal / 4)
    if np.sum(factor**2) > (1 + 4 * goal) * lower * unit**2 or len(pairs.broken(factor)[0]):
        return solution
    return Solution(factor, lower * unit**2, pairs=active, pair_weights=shares)


def _first_guess(pairs: Pairs) -> Array:
    """Return a factor that is long along the slope of a linear fit."""
    slope = pairs.linear_slope()
    size = max(np.linalg.norm(slope), np.ptp(pairs.y) / np.ptp(pairs.x, axis=0).max() / 100)
    return np.vstack([slope, 0.3 * size * np.eye(len(slope))])


def _next_accuracy(accuracy: float, excess: float, size: int) -> float:
    """Solve a little more accurately than the last answer was wrong, and fully near the end."""
    # A full solve that proves premature costs more on a large working set.
    return min(accuracy, 0.2 * excess) if excess > (0.05 if size < 5000 else 1e-3) else 0.0


def _among(candidates: Indices, known: Indices) -> np.ndarray:
    return np.isin(candidates @ [2**31, 1], known @ [2**31, 1])


def _without(candidates: Indices, known: Indices) -> Indices:
    return candidates[~_among(candidates, known)]
