"""Judge the search with no matrix beside dlib, BoTorch and egobox, at equal numbers of runs."""

import argparse
import functools
import json
import time
import warnings

import numpy as np

import lipbook as lb

from ._measure import duration, print_table, timed, verdict
from ._rivals import ENVIRONMENT, move_to_the_peers
from ._searchers import PEERS, SETS, Function, botorch_step, problem

SEEDS = range(5)
# Results that differ by less than this are a tie, as COCO's finest target has it.
TIE = 1e-8
# The peers take half an hour, and their versions are pinned.
REMEMBERED = ENVIRONMENT / "searches.json"


def by_peer(name: str, key: tuple, seed: int) -> float:
    found = json.loads(REMEMBERED.read_text()) if REMEMBERED.exists() else {}
    if (entry := f"{name} {key} {seed}") not in found:
        (_, m, f), values = problem(key), []

        def recorded(z: np.ndarray) -> float:
            values.append(f(z))
            return values[-1]

        PEERS[name](recorded, m, 10 * m + 20, seed)
        found[entry] = min(values[: 10 * m + 20])
        REMEMBERED.write_text(json.dumps(found))
    return found[entry]


def in_single_steps(f: Function, m: int, seed: int) -> lb.Optimum:
    model = lb.Model(f, lb.Box.cube(m), vectorized=False)
    return lb.minimize(None, model, max_evaluations=10 * m + 20, rng=seed)


def in_batches(f: Function, m: int, seed: int, first: int, goal: float, most: int) -> float:
    """Return how many runs `suggest` needs in fours to reach a goal, or infinity past `most`."""
    import pandas as pd

    cube = lb.Box.cube(m)
    z = lb.latin_hypercube(1.0, cube, first, rng=seed, effort=0.01).points
    y = [f(point) for point in z]
    while min(y) > goal and len(y) < most:
        table = pd.DataFrame(np.c_[z, y], columns=[*cube.names, "y"])
        # The batch does not depend on the matrix, so ask for the cheapest analysis.
        analysis = lb.analyze(table, inputs=cube.names, bounds=cube, smallest=True, folds=0)
        batch = pd.DataFrame(analysis.suggest(4, minimize=True, rng=seed)).to_numpy()
        z, y = np.vstack([z, batch]), y + [f(point) for point in batch]
    return len(y) if min(y) <= goal else np.inf


def results(keys: list[tuple]) -> None:
    rows, ours, theirs, held = [], [], [], []
    for key in keys:
        name, m, f = problem(key)
        found = [in_single_steps(f, m, seed) for seed in SEEDS]
        ours.append(np.median([each.value for each in found]))
        theirs.append([np.median([by_peer(peer, key, seed) for seed in SEEDS]) for peer in PEERS])
        least = 0 if name.startswith("BBOB") else min(ours[-1], *theirs[-1])
        held += [each.bound <= least + TIE for each in found]
        rows.append([name, str(m), *map("{:.4g}".format, [ours[-1], *theirs[-1]])])
    print_table(["Problem", "Inputs", "lipbook", *PEERS], rows)
    lead = np.array(theirs) - np.array(ours)[:, None]
    as_good, tied, n = np.sum(lead >= -TIE, axis=0), np.sum(np.abs(lead) <= TIE, axis=0), len(keys)
    targets = [verdict("three quarters", as_good[0] >= 0.75 * n)]
    targets += [verdict("over half", count > n / 2) for count in as_good[1:]]
    rows = zip(PEERS, map(f"{{}} of {n}".format, as_good), map(str, tied), targets, strict=True)
    print_table(["Peer", "As good as it", "Of those, ties", "Target"], rows)
    print(f"\nThe judged bound lay below the minimum in {sum(held)} of {len(held)} searches.")


def step_and_ending(f: Function, z: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Return the mean time of eight steps, twice through the turns, and that of the last bound."""
    times = [time.perf_counter()]

    def clocked(point: np.ndarray) -> float:
        times.append(time.perf_counter())
        return f(point)

    model = lb.Model(clocked, lb.Box.cube(z.shape[1]), vectorized=False)
    lb.minimize(None, model, max_evaluations=8, x=z, y=y)
    return np.diff(times).mean(), time.perf_counter() - times[-1]


def steps() -> None:
    rows = []
    for key in (8, 2, 1), (2, 3, 1), (10, 4, 1), (14, 5, 1), (15, 6, 1), (21, 8, 1):
        name, m, f = problem(key)
        model = lb.Model(f, lb.Box.cube(m), vectorized=False)
        found = lb.minimize(None, model, max_evaluations=100)
        ours, ending = step_and_ending(f, found.points, found.values)
        theirs = timed(functools.partial(botorch_step, found.points, found.values))[0]
        times = map(duration, (ours, theirs, ending))
        rows.append([name, str(m), *times, verdict("1", ours <= theirs)])
    header = ["A step at 100 runs", "Inputs", "lipbook", "BoTorch", "Our bound, once"]
    print_table([*header, "Target ratio"], rows)


def batches(keys: list[tuple]) -> None:
    """The goal is the median result of single steps, and each count the median over the seeds."""
    rows, ratios = [], []
    for key in keys:
        name, m, f = problem(key)
        histories = [in_single_steps(f, m, seed).values for seed in SEEDS]
        goal = np.median([values.min() for values in histories]) + TIE
        single = np.median(
            [np.argmax(v <= goal) + 1 if v.min() <= goal else np.inf for v in histories]
        )
        most = 3 * (10 * m + 20)
        fours = np.median([in_batches(f, m, seed, 2 * m + 2, goal, most) for seed in SEEDS])
        ratios.append(fours / single)
        rows.append([name, str(m), f"{single:.0f}", f"{fours:.0f}", f"{ratios[-1]:.2f}"])
    print_table(["Problem", "Inputs", "Runs, singly", "Runs, in fours", "Ratio"], rows)
    median, within = np.median(ratios), np.sum(np.array(ratios) <= 2)
    print(f"\nMedian {median:.2f} ({verdict('2', median <= 2)}); {within} of {len(keys)} within 2.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*SETS, "steps", "batches"])
    part = parser.parse_args().part
    move_to_the_peers("benchmarks.search")
    warnings.simplefilter("ignore")
    if part == "steps":
        steps()
    elif part == "batches":
        batches(SETS["first"])
    else:
        results(SETS[part])


if __name__ == "__main__":
    main()
