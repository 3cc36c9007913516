"""The search with no matrix: run, learn, run again, and at the end judge what may be left."""

import contextlib
import dataclasses

import numpy as np

from .._basics import Domain, InputError, Model, SolverError, as_metric, held_back, warn, watched
from .._basics._validation import Array
from .._design import latin_hypercube
from .._emulation import Scale, emulate, quick, spread_over
from .._estimation._checks import clashing_repeat
from .._geometry import Region, farthest
from ._optimum import Optimum
from ._proposal import propose

# If so many runs fail and none finishes, the fault is not in where they lie.
_PATIENCE = 20


@dataclasses.dataclass
class Search:
    """Minimizes ``sign * model``. The `values` have that sign, and are NaN where a run failed."""

    sign: int
    model: Model
    domain: Domain
    points: Array
    values: Array
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._given = len(self.points)
        self._errors: list[Exception] = []
        # The domain under the matrix that was last judged, for outputs in this unit.
        self._region: Region | None = None
        self._unit = 1.0

    def run(self, budget: int, tolerance: float | None) -> Optimum:
        """Search. Whatever ends it, the runs are in the result or in the error's `x` and `y`."""
        converged = None
        try:
            try:
                converged = self._spend(budget, tolerance)
            except KeyboardInterrupt:
                if not self._has_answer():
                    raise
                warn("The search was interrupted. To resume, add its points and values to x and y.")
            if errors := self._errors:
                failures = f"{len(errors)} of {len(self.points) - self._given} runs failed"
                if not self._has_answer():
                    raise InputError(f"{failures}. The first: {errors[0]!r}") from errors[0]
                warn(f"{failures}, and have the value NaN. The first: {errors[0]!r}")
            return converged or self._result(tolerance)
        except BaseException as error:
            vars(error).update(x=self.points, y=self.sign * self.values)
            raise

    def _spend(self, budget: int, tolerance: float | None) -> Optimum | None:
        """Make the runs. Return the result if it met the tolerance before they were spent."""
        m = self.domain.dimension
        first, next_check = [] if self._given else [self.domain.center], 5.0 * m + 5
        test_of_noise = min(2 * budget // 3, 7 * m + 13)
        if (lacking := 2 * m + 2 - self._given - len(first)) > 0:
            known = np.vstack([self.points, *first])
            design = latin_hypercube(
                1.0, self.domain, lacking, existing=known, rng=self.rng, effort=0.01
            )
            first += list(design.points)
        for spent in watched(range(budget), "optimize"):
            if spent >= _PATIENCE and not self._has_answer():
                break
            if tolerance and len(self.points) >= next_check and self._has_answer():
                next_check = 1.2 * len(self.points)
                if (result := self._result(tolerance)).converged:
                    return result
            self._evaluate(first.pop(0) if first else self._next(spent == test_of_noise))
        return None

    def _evaluate(self, point: Array) -> None:
        try:
            value = self.sign * self.model(point[None])[0]
        except Exception as error:
            value = np.nan
            self._errors.append(error)
        self.points, self.values = np.vstack([self.points, point]), np.append(self.values, value)

    def _finished(self) -> tuple[Array, Array]:
        return self.points[~np.isnan(self.values)], self.values[~np.isnan(self.values)]

    def _has_answer(self) -> bool:
        z = self._finished()[0]
        return bool(len(z) and self.domain.contains(z).any())

    def _next(self, may_repeat: bool) -> Array:
        z, y = self._finished()
        if may_repeat and len(np.unique(z, axis=0)) == len(z) > 2 * z.shape[1] and np.ptp(y):
            # A rough function looks noisy too. Only a repeated run can tell them apart.
            rows = spread_over(len(y), 200)
            if quick(z[rows], Scale.spanning(y).inward(y[rows])).shape.nugget > 1e-6:
                return self.domain.project(z[[y.argmin()]])[0]
        if self._region and len(self.points) % 2:
            # Only Piyavskii's step closes the gap. It takes a failed run for the worst.
            heights = -np.nan_to_num(self.values, nan=y.max()) / self._unit
            return farthest(self._region, self.points, heights, 0.005).witness
        failed = self.points[np.isnan(self.values)]
        found = propose(z, y, failed, self.domain, 1, self.rng) if len(y) else z
        return found[0] if len(found) else self.domain.sample(1, rng=self.rng)[0]

    def _result(self, tolerance: float | None) -> Optimum:
        """Take the best run, and bound the others by an emulated matrix if there can be one."""
        (z, y), given = self._finished(), self._given
        scores, bound = y, -np.inf
        with held_back(), contextlib.suppress(InputError, SolverError):
            unit = np.abs(y).max() or 1.0
            emulator = emulate(z, y / unit, domain=self.domain)
            # With noise, the least value may be luck.
            scores = y if clashing_repeat(z, y / unit, 0.0) is None else emulator(z)
            self._region = Region(as_metric(emulator.fit, z.shape[1]), self.domain)
            self._unit = unit
            bound = -unit * (farthest(self._region, z, -y / unit, 0.1).upper + emulator.fit.epsilon)
        best = np.lexsort((scores, ~self.domain.contains(z)))[0]
        gap = max(y[best] - bound, 0.0)
        return Optimum(
            x=z[best],
            value=self.sign * y[best],
            bound=self.sign * min(bound, y[best]),
            gap=gap,
            converged=bool(tolerance and gap <= tolerance),
            evaluations=len(self.points) - given,
            points=self.points[given:],
            values=self.sign * self.values[given:],
            gaps=np.append(np.full(len(self.points), np.nan), gap)[given + 1 :],
            proven=False,
        )
