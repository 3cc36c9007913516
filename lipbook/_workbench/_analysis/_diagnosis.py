"""Find the few runs that decide a fit, and name each cause of a doubtful fit with its remedy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._basics import Box, InputError, SolverError, held_back, one_blas_thread, warn
from ..._basics._validation import Array, Indices
from ..._emulation import MAX_INPUTS, spread_over
from ..._emulation._suspects import apart, contradicted, sentinels
from ..._estimation._checks import rounded_up
from ..._estimation._pairs import Pairs
from .._findings import Cause, option
from .._runs import Runs
from .._text import listing, range_ends, row_listing
from ._output import Output, Samples, shares
from ._relations import likely_outputs, spanning_decades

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
    misses = (rises - np.sum(g * steps, axis=2) for g in (gradients[tested, None], gradients[near]))
    own, theirs = (np.median(np.abs(each), axis=1) for each in misses)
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


def diagnosed(output: Output, *, guessed: bool) -> Runs:
    """Warn of each cause, and return the runs with their suspects. `guessed`: of the inputs."""
    runs = viewed = output.runs
    if decades := list(spanning_decades(runs)):
        # The scale would otherwise be blamed on some row.
        viewed = runs._in(runs._space.changed(decades, log=True))
        remedy = option("log", ",".join(viewed._space.having("log")))
        crowd = "so on a plain scale most runs crowd at one end"
        warn(Cause(f"The values of {listing(decades)} span decades, {crowd}. Give {remedy}."))
    samples, sound = Samples.of(viewed), np.ones(len(runs.y), dtype=bool)
    with one_blas_thread():
        x = np.where(viewed._space.log, samples.z, runs.x)
        culprits = find_culprits(samples, x, output.epsilon)
        for culprit in culprits:
            sound[culprit.runs] = False
        samples, rest = Samples.of(_part(viewed, sound)), _part(runs, sound)
        if guessed and runs.gradients is None:
            likely_outputs(runs, samples.z)
    if rows := runs.rows[~sound].tolist():
        verb, them = ("decides", "it") if len(rows) == 1 else ("decide", "them")
        cause = (
            f"{row_listing(rows).capitalize()} {verb} the fit of {runs.output}: "
            f"{'; '.join(_fault(runs, culprit, rest) for culprit in culprits)}."
            f"{_ranking(f'Without {them}', output, rest, output.epsilon)} "
            f"If that is a fault, give {option('exclude_rows', ','.join(map(str, rows)))}."
        )
        warn(Cause(cause))
    if not runs._causes and (pair := close_pair(samples, output.epsilon)):
        (first, second), noise = rest.rows[pair[0]], rounded_up(pair[1])
        cause = (
            f"Rows {first} and {second} decide the least matrix of {runs.output}: they are almost "
            f"the same point, but differ by {np.ptp(rest.y[pair[0]]):.3g}. If that is noise, give "
            f"{option('epsilon', noise)} or more."
        )
        warn(Cause(cause + _ranking("With that", output, replace(rest, gradients=None), noise)))
    suspects = tuple(int(k) for c in culprits if c.what != "gradient" for k in runs.rows[c.runs])
    return runs if suspects == runs._suspects else replace(runs, _suspects=suspects)


def _part(runs: Runs, kept: np.ndarray) -> Runs:
    """Return some of the runs as if they were the whole table, whose ranges they would set."""
    x, box = runs.x[kept], runs.box
    observed = (box.lower == runs.x.min(axis=0)) & (box.upper == runs.x.max(axis=0))
    observed &= np.ptp(x, axis=0) > 0
    ends = np.where(observed, [x.min(axis=0), x.max(axis=0)], [box.lower, box.upper])
    gradients = None if runs.gradients is None else runs.gradients[kept]
    part = replace(runs, x=x, y=runs.y[kept], gradients=gradients, rows=runs.rows[kept])
    return replace(part, box=Box(ends[0], ends[1], box.names))


def _fault(runs: Runs, culprit: Culprit, rest: Runs) -> str:
    alone = len(culprit.runs) + len(rest.y) == len(runs.y)
    place = "" if alone else f"in {row_listing(runs.rows[culprit.runs])}, "
    if culprit.what == "gradient":
        return f"{place}the gradient is far steeper than the neighbouring runs bear out"
    name, values, others = runs.output, runs.y, rest.y
    if isinstance(j := culprit.what, int):
        name, values, others = runs.inputs[j], runs.x[:, j], rest.x[:, j]
    usual = "lie between {} and {}".format(*range_ends(others.min(), others.max()))
    shown = [f"{value:.6g}" for value in values[culprit.runs]]
    if culprit.expected is not None:
        usual = f"predict {listing([f'{value:.6g}' for value in culprit.expected], 6)}"
    return f"{place}{name} is {listing(shown, 6)}, where the other runs {usual}"


def _ranking(condition: str, output: Output, runs: Runs, epsilon: float) -> str:
    """Say which inputs would lead in other runs, by the same method as leads the analysis."""
    smallest = not output.emulates if output.stored else output.smallest
    try:
        with held_back():
            parts = shares(np.linalg.norm(Output(runs, epsilon, smallest).leading.L, axis=0))
    except (InputError, SolverError):
        return ""  # The fit to all the runs meets the same obstacle, and reports it.
    if not parts.any():
        return f" {condition}, no input matters."
    largest = [f"{runs.inputs[j]} {parts[j]:.0%}" for j in np.argsort(-parts)[:5]]
    return f" {condition}, the shares are {', '.join(largest)}."
