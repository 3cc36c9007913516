"""Check the rows and columns of a table, and name each cause of a doubtful fit with its remedy."""

from dataclasses import replace

import numpy as np

from ..._basics import Box, InputError, SolverError, held_back, one_blas_thread, warn
from ..._estimation._checks import rounded_up
from .._findings import Cause, option
from .._runs import Runs
from .._text import listing, range_ends, row_listing
from ._culprits import Culprit, close_pair, find_culprits
from ._fitting import Samples
from ._output import Output, shares
from ._relations import likely_outputs, spanning_decades


def diagnosed(output: Output, *, guessed: bool) -> Runs:
    """Warn of each cause, and return the runs with their suspects. `guessed`: of the inputs."""
    runs = viewed = output.runs
    if decades := spanning_decades(runs):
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
    ends = np.where(
        observed & (np.ptp(x, axis=0) > 0), [x.min(axis=0), x.max(axis=0)], [box.lower, box.upper]
    )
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
