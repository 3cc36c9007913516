"""The default search for a minimax design, and when it stops.

Each start chooses an arrangement, and takes Gauss-Newton steps on it. Starts go on until they
stop beating the best, or the work runs out. Only the winner is polished.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from .._basics import Array, watched
from ._annealing import Probes, anneal, fill_holes, probe_pull_cost
from ._newton import chase_holes, refine
from ._problem import SECOND, Problem

# The name of the stage and the images, for each step on the way to a design.
Path: TypeAlias = list[tuple[str, Array]]

# The search ends when so many starts in a row, times the effort, each gain less than this share.
_PATIENCE, _GAIN = 12, 1e-3
_ANNEALING_STEPS, _ANNEALING_FRAMES = 300, 10
# A start ends at this power, in about this many steps. Its rank among the starts is then clear.
_RANKING_POWER, _STEPS = 200, 10

# No one setting finds the best arrangement for every domain, so the starts take turns.
# The lengths of the two lists have no common factor, so every pairing comes up.
_MARGINS = (4.0, 2.0, 1.0)
_POWERS_AND_BATCHES = ((14, 30), (20, 30), (14, 30), (10, 12))


def search(problem: Problem, start: Array | None) -> Path:
    """Return the steps to a design of low dispersion, from the images `start` if given."""
    descent = _Descent(problem)
    if start is None:
        paths, count = _starts(problem, descent), descent.affordable_starts()
    else:
        # Annealing carries a poor start a long way, but can shake a good one out of its valley.
        probes = Probes(problem, 2 * problem.spacing)
        paths, count = iter([[("start", start)], _annealed(problem, probes, 14, 30, start)]), 2

    least, best, idle = np.inf, [], 0
    for _, path in zip(watched(range(count), "minimax"), paths, strict=False):
        radius, path = descent.improve(path)
        idle = 0 if radius < least * (1 - _GAIN) else idle + 1
        # A mirror image of the best design so far must not win by rounding.
        if radius < least * (1 - 1e-6):
            least, best = radius, path
        if idle >= _PATIENCE * problem.effort:
            break
    return descent.polish(best)


def _starts(problem: Problem, descent: "_Descent") -> Iterator[Path]:
    clouds = itertools.cycle(Probes(problem, margin * problem.spacing) for margin in _MARGINS)
    # Many runs leave a few deep holes, and annealing cannot carry a point from one to another.
    # Filling them directly lowers the dispersion by up to a tenth.
    fills = min(len(problem.existing) // problem.n, 8)
    if fills:
        descent.deepest_hole(np.zeros((0, problem.rank)), breadth=8)
        # A filled hole leaves smaller ones about it, which the starts should know of too.
        descent.deepest_hole(fill_holes(descent.holes, problem.n, problem.rng))
    for power, batch in itertools.cycle(_POWERS_AND_BATCHES):
        for _ in range(fills):
            images = fill_holes(descent.holes, problem.n, problem.rng)
            yield [("start", images)]
            if descent.exact:  # Otherwise the steps themselves have found more holes.
                descent.deepest_hole(images)
        yield _annealed(problem, next(clouds), power, batch)


def _annealed(
    problem: Problem, probes: Probes, power: float, batch_per_point: int, start: Array | None = None
) -> Path:
    n, steps = problem.n, _ANNEALING_STEPS
    affordable = 5 * SECOND * problem.effort / (steps * probe_pull_cost(n, problem.rank))
    batch = int(np.clip(affordable, n, batch_per_point * n))
    images = problem.rng.choice(probes.images, n, replace=False) if start is None else start
    moves = list(anneal(images, probes, problem.rng, steps, batch, power))
    frames = moves[:: -steps // _ANNEALING_FRAMES][::-1]
    return [("start", images)] + [("annealing", frame) for frame in frames]


class _Descent:
    """Takes steps on whole Voronoi diagrams where they are cheap, else on their deepest holes."""

    def __init__(self, problem: Problem) -> None:
        self.problem, n, runs = problem, problem.n, len(problem.existing)
        self.work = min(0.5 + n / 110 + runs / 130, 4) * SECOND * problem.effort
        self.holes, self.width, self.new_share = Probes(problem), 8 * n + 60, n / (n + runs)
        chase_cost = 2.5 * problem.search_cost(self.width)
        # Steps on diagrams end about 1% lower, but among many runs cost twenty times as much.
        worth = (0.5 + 4 * self.new_share) * max(problem.effort, 1)
        self.exact = problem.diagram_cost <= worth * chase_cost
        self.step_cost = problem.diagram_cost if self.exact else chase_cost
        self.steps = int(min(3 * self.work / self.step_cost, 2 * _STEPS))

    @functools.cached_property
    def probes(self) -> Probes:
        return Probes(self.problem, 4 * self.problem.spacing, 1.5, 6.0)

    def affordable_starts(self) -> int:
        n, runs = self.problem.n, len(self.problem.existing)
        cost = _ANNEALING_STEPS * (70 + 30 * n * probe_pull_cost(n, self.problem.rank))
        cost += _STEPS * self.step_cost * (1 if self.exact else 2)
        # One point alone has a convex problem.
        return 1 if n + runs == 1 else max(math.ceil(self.work / cost), 2 if runs >= n else 1)

    def improve(self, path: Path) -> tuple[float, Path]:
        """Extend a start far enough to rank it, and return its dispersion too."""
        if self.exact:
            return self._refined(path, 25, _RANKING_POWER, max(self.steps, 4))
        return self._chased(path, self.steps, self.width, 40)

    def polish(self, path: Path) -> Path:
        problem = self.problem
        diagrams = int(min(0.25 * self.work / problem.diagram_cost, 100))
        if self.exact or diagrams >= _STEPS:
            return self._refined(path, 2 * _RANKING_POWER, 1e5, max(diagrams, self.steps // 3))[1]
        # Share the work between the number of steps and the number of searches in each.
        searches = 1000 * self.work * (0.2 + 2 * self.new_share) / problem.search_cost(1000)
        width = int(np.clip(3 * np.sqrt(searches), self.width, 20_000))
        return self._chased(path, int(min(searches / width, 1000)), width, 60)[1]

    def _refined(self, path: Path, power: float, last: float, most: int) -> tuple[float, Path]:
        steps, radii = zip(*refine(self.problem, path[-1][1], power, last, most), strict=True)
        # A hole that no new point can reach fixes the dispersion, but later steps fill others.
        best = np.flatnonzero(np.array(radii) <= min(radii) * (1 + 1e-9))[-1]
        return radii[best], path + [("newton", images) for images in steps[1 : best + 1]]

    def _chased(self, path: Path, steps: int, width: int, power: float) -> tuple[float, Path]:
        before = self.deepest_hole(path[-1][1])
        if steps < 3:  # The first steps are too bold to end on.
            return before, path
        chase = chase_holes(self.problem, path[-1][1], self.probes, steps, width, power)
        chased = path + [("newton", images) for images in chase]
        # Those steps were taken on trust, so check that they helped.
        after = self.deepest_hole(chased[-1][1])
        return (after, chased) if after <= before * (1 + 1e-9) else (before, path)

    def deepest_hole(self, images: Array, breadth: int = 2) -> float:
        """Search for the holes that the images leave, and keep them as probes for later starts."""
        problem, affordable = self.problem, self.work / self.problem.search_cost(self.width) / 40
        count = breadth * max(int(self.width * min(affordable, 1)), 25)
        known = self.holes.points[np.argsort(-self.holes.squares(images))[:count]]
        starts = np.vstack([known, self.probes.starts(images, count, len(self.probes.points))])
        holes = problem.holes(problem.lift(images), starts)
        self.holes.add(holes.locations(problem.deepest(holes, count)))
        return holes.distances.max()
