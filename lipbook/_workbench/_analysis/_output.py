"""One output: its matrices, their checks, and the reasons to doubt them.

Each is computed when it is first asked for, so a command pays only for what it uses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._basics import Array, Metric, as_metric, held_back, warn
from ..._basics._metric import leading_signs
from ..._emulation import MAX_INPUTS, Emulator, Plan, Unseen, checked_runs, emulated
from ..._estimation import Fit
from ..._estimation._checks import clashing_repeat
from ..._estimation._pairs import allowance
from .._findings import option
from .._runs import Runs
from .._text import counted
from ._fitting import NAMED_ELSEWHERE, HeldOut, Samples, check_gradients, hold_out, least_fit
from ._stored import USEFUL, Stored

_LEAST = (
    "Proven: this is the least matrix that the runs allow. Not proven: that it bounds the "
    "simulation, so its intervals are not guaranteed."
)
_EMULATED = (
    "This is an emulator's judgement: observed on held-out runs, not proven. It cannot know of a "
    "spike or a steep corner that holds no run."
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
        return replace(found, fit=replace(found.fit, epsilon=max(self.epsilon, found.fit.epsilon)))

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
            found.append(
                f"{verdict}: to hold 95% of the held-out runs, each end would have to move out by "
                f"{held['margin_95']:.3g}. {remedy} would help."
            )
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
