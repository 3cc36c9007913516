"""Check the rows and columns of a table, and name each cause of a doubtful fit with its remedy."""

import dataclasses
import warnings

import numpy as np

from ..._basics._domains import Box
from ..._basics._errors import DataWarning, InputError, SolverError, warn
from ..._basics._threads import one_blas_thread
from ..._estimation._checks import rounded_up
from .._tables import Runs
from .._text import listing, range_ends, row_listing
from ._culprits import Culprit, close_pair, find_culprits
from ._emulated import can_emulate, emulate_samples, unseen_in, unseen_warning
from ._fitting import Samples, epsilon_for_repeats, fit_samples
from ._relations import corner_hint, likely_outputs, spanning_decades, unvaried_hints, whole_hint
from ._space import Space


def diagnose(runs: Runs, epsilon: float, *, smallest: bool, guessed: bool = True) -> Runs:
    """Warn of each cause, and record it in the runs. `guessed`: nobody chose the inputs."""
    causes, viewed = [], runs
    if decades := spanning_decades(runs):
        causes.append(
            f"The values of {listing(decades)} span decades, so on a plain scale most runs crowd "
            f"at one end. Give log={','.join([*runs._log, *decades])!r}."
        )
        # The scale would otherwise be blamed on some row.
        viewed = dataclasses.replace(runs, _log=(*runs._log, *decades))
    samples = Samples.of(viewed)
    with one_blas_thread():
        culprits = find_culprits(samples, np.where(Space(viewed).log, samples.z, runs.x), epsilon)
        sound = np.ones(len(runs.y), dtype=bool)
        for culprit in culprits:
            sound[culprit.runs] = False
        rest = _part(viewed, sound)
        samples = Samples.of(rest)
        if guessed and runs.gradients is None:
            causes.append(likely_outputs(runs, samples.z))
    if culprits:
        rows = runs.rows[~sound].tolist()
        one = len(rows) == 1
        condition = "Without it" if one else "Without them"
        without = _ranking(condition, _part(runs, sound), epsilon, smallest)
        causes.append(
            f"{row_listing(rows).capitalize()} decide{'s' * one} the fit of {runs.output}: "
            f"{'; '.join(_fault(runs, culprit, rest) for culprit in culprits)}. "
            f"{without}"
            f"If that is a fault, give exclude_rows={','.join(map(str, rows))!r}."
        )
    if not runs._categories and (pair := close_pair(samples, epsilon)):
        (first, second), noise = rest.rows[pair[0]], rounded_up(pair[1])
        allowing = dataclasses.replace(rest, gradients=None, _log=runs._log)
        causes.append(
            f"Rows {first} and {second} decide the least matrix of {runs.output}: they are almost "
            f"the same point, but differ by {np.ptp(rest.y[pair[0]]):.3g}. If that is noise, give "
            f"epsilon={noise} or more. {_ranking('With that', allowing, float(noise), smallest)}"
        )
    causes = [cause.strip() for cause in causes if cause]
    for cause in causes:
        warn(cause)
    if not smallest and can_emulate(samples) and (unseen := unseen_in(Samples.of(runs))).inputs:
        warn(unseen_warning(unseen, runs.inputs))
    hints = [*whole_hint(runs), *([] if causes else corner_hint(runs)), *unvaried_hints(runs)]
    if not (causes or hints):
        return runs
    suspects = tuple(int(k) for c in culprits if c.what != "gradient" for k in runs.rows[c.runs])
    notes = (*runs.notes, *hints)
    return dataclasses.replace(runs, notes=notes, _causes=tuple(causes), _suspects=suspects)


def _part(runs: Runs, kept: np.ndarray) -> Runs:
    """Return some of the runs as if they were the whole table, whose ranges they would set."""
    x, box = runs.x[kept], runs.box
    observed = (box.lower == runs.x.min(axis=0)) & (box.upper == runs.x.max(axis=0))
    ends = np.where(
        observed & (np.ptp(x, axis=0) > 0), [x.min(axis=0), x.max(axis=0)], [box.lower, box.upper]
    )
    return dataclasses.replace(
        runs,
        x=x,
        y=runs.y[kept],
        gradients=None if runs.gradients is None else runs.gradients[kept],
        rows=runs.rows[kept],
        box=Box(ends[0], ends[1], box.names),
    )


def _fault(runs: Runs, culprit: Culprit, rest: Runs) -> str:
    rows = row_listing(list(runs.rows[culprit.runs]))
    place = f"in {rows}, " * (len(culprit.runs) + len(rest.y) < len(runs.y))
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


def _ranking(condition: str, runs: Runs, epsilon: float, smallest: bool) -> str:
    """Say which inputs would lead, by the same method as leads the analysis."""
    samples = Samples.of(runs)
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            if not smallest and can_emulate(samples):
                fit = emulate_samples(samples, epsilon).fit
            else:
                fit = fit_samples(samples, epsilon_for_repeats(samples, epsilon), quiet=True)
    except (InputError, SolverError):
        return ""  # The fit to all the runs meets the same obstacle, and reports it.
    squares = np.sum(fit.L**2, axis=0)
    if not squares.any():
        return f"{condition}, no input matters. "
    shares = [f"{runs.inputs[j]} {squares[j] / squares.sum():.0%}" for j in np.argsort(-squares)]
    return f"{condition}, the shares are {', '.join(shares[:5])}. "
