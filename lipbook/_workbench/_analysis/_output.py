"""One output: its matrices, their checks, and the reasons to doubt them.

Each is computed when it is first asked for, so a command pays only for what it uses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orth

from ..._basics import Array, Domain, Indices, Metric, as_metric, part_of_results, watched
from ..._basics._errors import InputError, SolverError, held_back, warn
from ..._basics._metric import leading_signs
from ..._emulation import MAX_INPUTS, Emulator, Plan, SobolIndices, Unseen, checked_runs, emulated
from ..._estimation import Fit, estimate
from ..._estimation._checks import MAX_INPUTS_WITH_VALUES, clashing_repeat, rounded_up
from ..._estimation._pairs import allowance
from ..._uncertainty import bounds
from .._findings import option
from .._runs import Runs, steps
from .._text import counted
from ._stored import USEFUL, Stored

NAMED_ELSEWHERE = "The likely cause is named in another warning."
_LEAST = (
    "Proven: this is the least matrix that the runs allow. Not proven: that it bounds the "
    "simulation, so its intervals are not guaranteed."
)
_EMULATED = (
    "This is an emulator's judgement: observed on held-out runs, not proven. It cannot know of a "
    "spike or a steep corner that holds no run."
)


class Samples(NamedTuple):
    """Runs with their inputs and gradients normalized to the cube."""

    z: Array
    y: Array
    gradients: Array | None
    rows: Indices
    domain: Domain
    diagnosed: bool  # Whether a cause of doubt has been named, so that no other need be guessed.

    @classmethod
    def of(cls, runs: Runs) -> "Samples":
        """Normalize `runs`, and keep to the constraints that they all obey."""
        space = runs._space
        z, domain = space.normalize(runs.x), space.domain(~space.broken(runs.x).any(axis=0))
        gradients = None if runs.gradients is None else runs.gradients * space.rates(runs.x)
        if len(domain.b_eq):
            # Neither rounding nor a derivative may lead out of a flat domain.
            within, center = orth(domain._chart.basis), domain.center
            z = center + (z - center) @ within @ within.T
            gradients = None if gradients is None else gradients @ within @ within.T
        return cls(z, runs.y, gradients, runs.rows, domain, bool(runs._causes))

    def take(self, k: np.ndarray) -> "Samples":
        """Return some of the runs."""
        gradients = None if self.gradients is None else self.gradients[k]
        return self._replace(z=self.z[k], y=self.y[k], gradients=gradients, rows=self.rows[k])

    @property
    def distinct(self) -> int:
        return len(np.unique(self.z, axis=0))


def least_fit(samples: Samples, epsilon: float, structure: Any = "full") -> Fit:
    """Fit the values, and the gradients if there are any. Speak of runs by their rows."""
    if structure == "full" and samples.z.shape[1] > MAX_INPUTS_WITH_VALUES:
        return _fit_many_inputs(samples)
    options = {"gradients": samples.gradients, "epsilon": epsilon, "structure": structure}
    with held_back() as warnings:
        try:
            fit = estimate(samples.z, samples.y, **options)
        except SolverError:
            # A fit with a larger gap still satisfies every run, and serves better than none.
            fit = estimate(samples.z, samples.y, **options, tolerance=0.01)
            warnings.append(None)
        except InputError as error:
            raise InputError(_of_rows(error, samples) if error.rows else str(error)) from None
    if None in warnings:
        warn(f"The fit is proven to be only within {fit.gap:.1e} of the smallest.")
    for warning in warnings:
        # The one warning that names no rows advises to normalize the inputs, as they already are.
        if getattr(warning, "rows", ()) and not samples.diagnosed:
            warn(_of_rows(warning, samples))
    return fit


def _of_rows(found: Any, samples: Samples) -> str:
    """Say what `estimate` found in two rows of its arrays, of their rows in the file."""
    pair = samples.take(np.sort(found.rows))
    noise = option("epsilon", rounded_up(float(np.ptp(pair.y))))
    remedy = f"If the difference is noise, give {noise} or more."
    remedy = NAMED_ELSEWHERE if samples.diagnosed else remedy
    return f"Rows {pair.rows.min()} and {pair.rows.max()} {found._finding}. {remedy}"


def check_size(gradients: Array | None, inputs: int) -> None:
    """Refuse more inputs than the least matrix can have."""
    if gradients is None and inputs > MAX_INPUTS_WITH_VALUES:
        raise InputError(
            f"A fit to values alone is limited to {MAX_INPUTS_WITH_VALUES} inputs, but there are "
            f"{inputs:,}. Choose fewer with {option('inputs')}, or give {option('gradients')}."
        )


def _fit_many_inputs(samples: Samples) -> Fit:
    """Fit the gradients alone, then scale the matrix until it admits the values too."""
    check_size(samples.gradients, samples.z.shape[1])
    fit = estimate(gradients=samples.gradients)
    excess = fit.violation(samples.z, samples.y)
    if excess <= 1 + 1e-12:
        return fit
    if not np.isfinite(excess):
        raise InputError(
            f"With over {MAX_INPUTS_WITH_VALUES} inputs the gradients must span every direction "
            f"in which the values change, and these {len(samples.y):,} do not. Add runs."
        )
    warn(f"The fit to the gradients was scaled by {excess:.3g} to admit the values as well.")
    return estimate(gradients=excess * np.asarray(samples.gradients))


@part_of_results
@dataclass(frozen=True)
class HeldOut:
    """The interval of each run, from a fit and from samples that both exclude it."""

    folds: int
    lower: Array
    upper: Array
    miss: Array
    directions: Array

    def summary(self) -> dict[str, Any]:
        """Return the figures, as a stored result has them."""
        inside = int(np.count_nonzero(self.miss == 0))
        return {
            "folds": self.folds,
            "inside": inside,
            "coverage": inside / len(self.miss),
            "median_width": float(np.median(self.upper - self.lower)),
            # How far both ends of the intervals must move out to hold 95% of the runs.
            "margin_95": float(np.quantile(self.miss, 0.95, method="inverted_cdf")),
            "worst_miss": float(self.miss.max()),
        }


def hold_out(samples: Samples, epsilon: float, folds: int, structure: str) -> HeldOut | None:
    """Refit without each fold in turn. Return None if there are too few points to split."""
    # Repeats of a point share a fold, or each would vouch for the other. Sorting the points
    # also makes the folds independent of the order of the rows.
    points, group = np.unique(samples.z, axis=0, return_inverse=True)
    if folds == 0 or len(points) < 4:
        return None
    folds = min(folds, len(points))
    fold_of = (np.random.default_rng(0).permutation(len(points)) % folds)[group.ravel()]
    lower, upper, directions = np.empty(len(fold_of)), np.empty(len(fold_of)), []
    with held_back():
        for fold in watched(range(folds), "held-out runs"):
            held = fold_of == fold
            seen = samples.take(~held)
            fit = least_fit(seen, epsilon, structure)
            interval = bounds(fit, seen.z, seen.y, samples.z[held])
            lower[held], upper[held] = interval.lower, interval.upper
            directions.append(fit.eigenvectors[:, 0])
    miss = np.maximum(lower - samples.y, samples.y - upper)
    rounding = 1e-9 * np.ptp(samples.y) + 8 * np.finfo(float).eps * np.abs(samples.y).max()
    return HeldOut(folds, lower, upper, np.where(miss > rounding, miss, 0.0), np.array(directions))


def check_gradients(samples: Samples) -> None:
    """Warn if the gradients do not predict the change in value between neighbouring runs."""
    if samples.gradients is None or samples.distinct < 4 or samples.diagnosed:
        return
    predicted, observed = steps(samples.z, samples.y, samples.gradients, 1)
    sizes = np.linalg.norm(predicted), np.linalg.norm(observed)
    advice = (
        "Gradients must be derivatives of this output, in the units of the file's columns. If "
        f"they are per input normalized to [-1, 1], give {option('normalized_gradients', True)}."
    )
    if not all(sizes):
        if any(sizes):
            warn(f"Gradients and values disagree in scale: only one shows a change. {advice}")
        return
    ratio, agreement = sizes[0] / sizes[1], (predicted / sizes[0]) @ (observed / sizes[1])
    # Where the rule follows the values closely, even a factor of two stands out.
    allowed = 1.5 if abs(agreement) > 0.9 else 3.0
    if not 1 / allowed < ratio < allowed:
        warn(
            f"Gradients and values disagree in scale: between neighbouring runs the gradients "
            f"predict {ratio:.3g} times the change that the values show. {advice}"
        )
    elif agreement < 0.7:
        warn(
            f"Gradients and values disagree between neighbouring runs (correlation "
            f"{agreement:.2f}). Check the sign, order and units of the gradient columns; "
            "or the output may turn too quickly for runs this far apart."
        )


@dataclass(eq=False)
class Output:
    """The runs of one output, with the options of `analyze`, or with a `stored` matrix."""

    runs: Runs
    epsilon: float = 0.0
    smallest: bool = False
    folds: int = 0
    stored: Stored | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def samples(self) -> Samples:
        return Samples.of(self.runs)

    @cached_property
    def emulates(self) -> bool:
        """Whether the emulated matrix leads. It needs enough values that change, and no more."""
        if self.stored:
            return self.stored.emulated
        m, y = len(self.runs.inputs), self.runs.y
        enough = m <= MAX_INPUTS and self.samples.distinct >= max(10, m + 3)
        changes = np.ptp(y) > allowance(y, self.epsilon)
        return bool(enough and changes and self.runs.gradients is None and not self.smallest)

    @property
    def leading(self) -> Fit:
        """The matrix that says most about the function."""
        return self.emulator.fit if self.emulates else self.fit

    @property
    def metric(self) -> Metric:
        return as_metric(self.stored.metric if self.stored else self.leading, len(self.runs.inputs))

    @property
    def statement(self) -> str:
        """What is true of the matrix that leads."""
        return _EMULATED if self.emulates else _LEAST

    @cached_property
    def emulator(self) -> Emulator:
        """An emulator in the cube. Its matrix allows at least the noise that the user stated."""
        z, y, gradients, rows, domain, _ = self.samples
        check_gradients(self.samples)
        suspects, rng = np.flatnonzero(np.isin(rows, self.runs._suspects)), np.random.default_rng(0)
        found = emulated(*checked_runs(z, y, gradients), domain, self._discrete, rng, suspects)
        if found._unseen.inputs:
            warn(found._unseen.describe(self.runs.inputs, "suggest"))
        fit = replace(found.fit, epsilon=max(self.epsilon, found.fit.epsilon))
        # The domain lacks the constraints that are curved, or that some run breaks.
        return replace(found, fit=fit, _tied=found._tied or bool(self.runs._constraints))

    @cached_property
    def sobol(self) -> SobolIndices | None:
        """The shares of the variance, if there is an emulator and the inputs are independent."""
        # An emulator that version 0.1 pickled does not know its discrete inputs.
        known = self.emulates and self.emulator._choices is not None
        return self.emulator.sobol() if known and not self.emulator._tied else None

    @cached_property
    def unseen(self) -> Unseen:
        """What the plan of the runs cannot show, if that bears on the matrix that leads."""
        if not (self.stored and self.emulates):
            return self.emulator._unseen if self.emulates else Unseen()
        return Plan.of(self.samples.z, self.samples.domain, self._discrete, sloped=False).unseen

    @property
    def _discrete(self) -> np.ndarray:
        """Which inputs are whole, with every number in their range among the runs."""
        tried, box = np.array([len(np.unique(v)) for v in self.runs.x.T]), self.runs.box
        return self.runs._space.whole & (tried > np.floor(box.upper) - np.ceil(box.lower))

    @cached_property
    def fit(self) -> Fit:
        """The least matrix. Beside an emulator, repeats that differ raise its epsilon."""
        samples, epsilon = self.samples, self.epsilon
        if self.emulates and (clash := clashing_repeat(samples.z, samples.y, epsilon)):
            pair = samples.take(np.array(clash))
            epsilon = float(np.ptp(pair.y))
            remedy = "That is taken for noise, and the least matrix is fitted with it as epsilon."
            warn(
                f"Rows {pair.rows.min()} and {pair.rows.max()} have the same point, but the output "
                f"differs by {epsilon:.3g}. {NAMED_ELSEWHERE if samples.diagnosed else remedy}"
            )
        fit = least_fit(samples, epsilon)
        check_gradients(samples)
        return fit

    @cached_property
    def constant(self) -> float:
        """The least scalar constant."""
        epsilon = self.fit.epsilon
        with held_back():
            return float(least_fit(self.samples, epsilon, "scalar").eigenvalues[0])

    @cached_property
    def held_out(self) -> tuple[HeldOut, ...]:
        """The checks of the least matrix and of the constant, or none."""
        kinds, epsilon = ("full", "scalar"), self.fit.epsilon
        return tuple(filter(None, (hold_out(self.samples, epsilon, self.folds, k) for k in kinds)))

    @property
    def gain(self) -> float | None:
        """How many times narrower the matrix's held-out intervals are than the constant's."""
        widths = [check.summary()["median_width"] for check in self.held_out]
        # A linear output has intervals that are narrow but for rounding.
        return widths[1] / widths[0] if widths and widths[0] > 1e-9 * np.ptp(self.runs.y) else None

    def too_few(self, wanted: int | None = None) -> str:
        """Say so if there are fewer distinct runs than `wanted`, or than could pin the matrix down.

        A value gives one number towards the m(m + 1)/2 entries of the matrix, a gradient m.
        """
        m, sloped = self.samples.domain._chart.dimension, self.runs.gradients is not None
        wanted = wanted or max(10, 2 * m if sloped else m * (m + 1) // 2 + 1)
        if (distinct := self.samples.distinct) >= wanted:
            return ""
        return (
            f"The data are too few to mean much: {counted(distinct, 'distinct run')} for "
            f"{counted(len(self.runs.inputs), 'input')}. With "
            f"{'gradients' if sloped else 'values alone'}, plan on at least {wanted:,}."
        )

    @property
    def doubt(self) -> str:
        """The reason, if there is one, not to follow the matrix that leads."""
        if self.stored and self.stored.doubtful:
            poor = f"The emulator in {self.stored.path} predicted poorly."
            return poor if self.emulates else self.too_few()
        if self.stored or not self.emulates:
            return "" if self.stored else self.too_few()
        if (share := self.emulator._explained(self.runs.y)) >= USEFUL or self.unseen.inputs:
            return ""
        why = self.too_few(10 * len(self.runs.inputs))
        why = why or "The output may be noisy or rough, or an input may be missing."
        return (
            f"The emulator explains only {max(share, 0):.0%} of the variance of held-out runs. "
            f"{NAMED_ELSEWHERE if self.samples.diagnosed else why}"
        )

    @property
    def cautions(self) -> list[str]:
        """Every warning, and every other reason to doubt the analysis."""
        found, turn = [*self.runs._causes, *self.warnings, self.doubt], 0.0
        if self.emulates:
            turn = self.emulator.angles[0]
        elif self.held_out and self.fit.rank:
            cosines = np.abs(self.held_out[0].directions @ self.fit.eigenvectors[:, 0])
            turn = np.degrees(np.arccos(min(cosines.min(), 1.0)))
            # The intervals of a misled fit would point to the wrong remedy.
            found += [] if self.samples.diagnosed else self._of_intervals()
        if turn > 20 and self.leading.rank:
            found.append(f"The first direction is not settled: it may be {turn:.0f} degrees off.")
        return list(filter(None, dict.fromkeys(found)))

    def _of_intervals(self) -> list[str]:
        found, held = [], self.held_out[0].summary()
        if held["coverage"] < 0.95:
            verdict = "The intervals are too narrow"
            if held["coverage"] < 0.7:
                verdict = "The runs are too few for the intervals to mean much"
            remedy = "More runs" if self.runs.gradients is not None else "More runs, or gradients,"
            move = f"each end would have to move out by {held['margin_95']:.3g}"
            found.append(f"{verdict}: to hold 95% of held-out runs, {move}. {remedy} would help.")
        if held["median_width"] >= np.ptp(self.runs.y):
            found.append(
                "The intervals are wider than the range of the output, so they say little. "
                f"The runs are too far apart, or the output is noisy (see {option('epsilon')})."
            )
        return found


def shares(sizes: Array) -> Array:
    """Return each size's part of the sum of squares."""
    squares = (sizes / (sizes.max() or 1.0)) ** 2
    return squares / (squares.sum() or 1.0)


def unit_matrices(outputs: Sequence[Output]) -> Array:
    """Return each output's matrix with a trace of H of 1, so that its units do not count."""
    return np.array([each.leading.L / (np.linalg.norm(each.leading.L) or 1) for each in outputs])


def shared(outputs: Sequence[Output]) -> tuple[Array, Array, Array]:
    """Return the eigenvalues, eigenvectors and inputs' shares for the mean of ``H / tr H``."""
    stacked = np.vstack([*unit_matrices(outputs)]) / len(outputs) ** 0.5
    _, sizes, rows = np.linalg.svd(stacked, full_matrices=False)
    return sizes, rows.T * leading_signs(rows.T) + 0.0, shares(np.linalg.norm(stacked, axis=0))
