"""Judge Sobol' indices from 15m runs against the truth, and count the runs that SALib needs."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

import lipbook as lb

from . import _functions
from ._measure import print_table, verdict
from ._rivals import move_to_the_peers

MODELS = "otl_circuit", "borehole", "piston", "wing_weight", "golinski"
SEEDS, CLOSE = range(10), 0.02
Function = Callable[[np.ndarray], np.ndarray]


def truth(f: Function, m: int) -> np.ndarray:
    found = stats.sobol_indices(
        func=lambda z: f(z.T), n=2**17, dists=[stats.uniform(-1, 2)] * m, rng=0
    )
    return np.array([found.first_order, found.total_order])


def ours(f: Function, m: int, true: np.ndarray, seed: int, noise: float) -> tuple[float, ...]:
    """Return the largest error, the share of the ranges that hold, and their mean width."""
    cube, rng = lb.Box.cube(m), np.random.default_rng(seed)
    y = f(z := cube.sample(15 * m, rng=rng))
    found = lb.emulate(z, y + noise * y.std() * rng.normal(size=len(y)), domain=cube).sobol()
    low, high = np.moveaxis([found.first_order_ranges, found.total_order_ranges], 2, 0)
    # The truth is an estimate too, and can be just under zero.
    held = (low - 1e-5 <= true) & (true <= high + 1e-5)
    return (
        np.abs([found.first_order, found.total_order] - true).max(),
        held.mean(),
        np.mean(high - low),
    )


def runs_of_salib(f: Function, m: int, true: np.ndarray) -> int:
    """Return the fewest runs with which nine seeds in ten have every index close."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": m, "names": lb.Box.cube(m).names, "bounds": [[-1, 1]] * m}

    def error(n: int, seed: int) -> float:
        y = f(sample(problem, n, calc_second_order=False, seed=seed))
        found = analyze(problem, y, calc_second_order=False, num_resamples=2)
        return np.abs([found["S1"], found["ST"]] - true).max()

    n = 16
    while np.mean([error(n, seed) <= CLOSE for seed in SEEDS]) < 0.9:
        n *= 2
    return n * (m + 2)


def models() -> Iterator[list[str]]:
    for name in MODELS:
        model = getattr(lb.models, name)()
        m = model.box.dimension
        true = truth(model, m)
        errors, held, _ = np.transpose([ours(model, m, true, seed, 0) for seed in SEEDS])
        close = f"{errors.max():.3f}, {verdict('0.02', errors.max() <= CLOSE)}"
        holds = f"{held.mean():.0%}, {verdict('90%', held.mean() >= 0.9)}"
        yield [name, str(15 * m), close, holds, str(runs_of_salib(model, m, true))]


def others() -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    families = _functions.families, _functions.second_families, _functions.last_families
    cases = [(f, m) for m in (3, 6) for each in families for f in each(m, rng).values()]
    truths = [truth(f, m) for f, m in cases]
    for noise in 0, 0.1:
        found = [ours(*case, truths[k], k, noise) for k, case in enumerate(cases)]
        errors, held, widths = np.transpose(found)
        close = f"{np.sum(errors <= CLOSE)} of {len(cases)}"
        yield [
            f"{noise:.0%}",
            close,
            f"{errors.max():.3f}",
            f"{held.mean():.1%}",
            f"{held.min():.0%}",
            f"{np.median(widths):.3f}",
        ]


def main() -> None:
    move_to_the_peers("benchmarks.sobol")
    warnings.simplefilter("ignore")
    print_table(["Model", "Runs", "Largest error", "Ranges that hold", "Runs of SALib"], models())
    header = ["Noise, on other functions", "Within 0.02", "Largest error", "Ranges that hold"]
    print_table([*header, "In the worst case", "Median width"], others())


if __name__ == "__main__":
    main()
