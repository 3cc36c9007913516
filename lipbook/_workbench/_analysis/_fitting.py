"""Fit the least matrix to runs in the cube, and test it against runs it has not seen."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orth

from ..._basics import Array, Domain, Indices, InputError, SolverError, held_back, progress, warn
from ..._basics._results import part_of_results
from ..._estimation import Fit, estimate
from ..._estimation._checks import MAX_INPUTS_WITH_VALUES, rounded_up
from ..._uncertainty import bounds
from .._findings import option
from .._runs import Runs, steps

NAMED_ELSEWHERE = "The likely cause is named in another warning."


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
    with progress(folds, "held-out runs") as bar, held_back():
        for fold in range(folds):
            held = fold_of == fold
            seen = samples.take(~held)
            fit = least_fit(seen, epsilon, structure)
            interval = bounds(fit, seen.z, seen.y, samples.z[held])
            lower[held], upper[held] = interval.lower, interval.upper
            directions.append(fit.eigenvectors[:, 0])
            bar.update()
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
