"""How often clean tables draw a warning about a row or a column, and how often faults are named."""

import argparse
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.stats import qmc

import lipbook as lb
from lipbook._workbench._analysis import prepare

from ._measure import print_table

# Each is a function of the points z in the cube, a unit direction w and a matrix Q.
FORMULAS: dict[str, Callable[..., np.ndarray]] = {
    "plane": lambda z, w, Q: z @ w,
    "quadratic": lambda z, w, Q: z @ w + np.sum(z @ Q * z, axis=1),
    "wave": lambda z, w, Q: np.sin(2.5 * z @ w) + 0.3 * z @ Q[0],
    "front": lambda z, w, Q: np.tanh(4 * z @ w),
    "hill": lambda z, w, Q: np.exp(-np.sum((z - w / 2) ** 2, axis=1)),
    "skewed": lambda z, w, Q: np.exp(3 * z @ w),
    "powers": lambda z, w, Q: np.prod((1.4 + z) ** (3 * w), axis=1),
    "steep corner": lambda z, w, Q: 1 / (0.1 + (1 + z) @ w**2) ** 2,
    "corner on a slope": lambda z, w, Q: z @ Q[0] + 3 * np.exp(-3 * (1 - z) @ w**2),
}
MODELS = ["borehole", "otl_circuit", "piston", "wing_weight"]
FAULTS = ["sentinel", "one value", "three values", "other units", "gradient"]


def clean_table(seed: int, *, gradients: bool = False) -> tuple[str, pd.DataFrame]:
    """Return the runs of a random smooth function on a random design, rounded as in a file."""
    rng = np.random.default_rng(seed)
    kind, m = [*FORMULAS, "model"][seed % 10], int(rng.integers(2, 9))
    if kind == "model":
        f = getattr(lb.models, rng.choice(MODELS))()
        m = f.domain.dimension
    else:
        w, Q = rng.normal(size=m) * 0.7 ** np.arange(m), rng.normal(size=(m, m)) / m

        def f(z: np.ndarray) -> np.ndarray:
            return FORMULAS[kind](z, w / np.linalg.norm(w), Q)

    n, design = (
        int(rng.choice([8, 12, 20, 30, 50, 80, 150])),
        rng.choice(["random", "Latin", "grid"]),
    )
    if design == "grid" and m <= 4:
        z = lb.Box.cube(m).grid(max(3, round(n ** (1 / m))))
    elif design == "Latin":
        z = 2 * qmc.LatinHypercube(m, seed=seed).random(n) - 1
    else:
        z, design = rng.uniform(-1, 1, (n, m)), "random"
    half = 10 ** rng.uniform(-2, 3, m)
    columns = {f"x{j}": half[j] * (z[:, j] + rng.choice([0, 1, 3])) for j in range(m)}
    if gradients:
        for j, step in enumerate(1e-6 * np.eye(m)):
            columns[f"dy/dx{j}"] = (f(z + step) - f(z - step)) / 2e-6 / half[j]
    table = pd.DataFrame(columns | {"y": f(z)}).map(lambda value: float(f"{value:.6g}"))
    return f"{kind}, {design}, {len(z)} runs of {m} inputs", table


def alarms(table: pd.DataFrame) -> list[str]:
    """Return the warnings of all the checks that come before a fit."""
    with warnings.catch_warnings(record=True, action="always", category=lb.DataWarning) as caught:
        prepare(table, {"smallest": True})
    return [str(warning.message) for warning in caught]


def spoil(table: pd.DataFrame, fault: str, rng: np.random.Generator) -> list[int]:
    """Put a fault into the table, and return its rows."""
    rows = sorted(rng.choice(len(table), 3 if fault == "three values" else 1, replace=False))
    if fault == "sentinel":
        table.loc[rows, "y"] = -999 * np.abs(table.y).max()
    elif fault == "other units":
        table.loc[rows, "x0"] *= 1000
    elif fault == "gradient":
        table.loc[rows, table.columns.str.startswith("dy")] *= 100
    else:
        table.loc[rows, "y"] += rng.choice([-1, 1]) * np.ptp(table.y)
    return rows


def false_alarms(seeds: range) -> Iterator[tuple[int, str, list[str]]]:
    """Yield each clean table that draws a warning. One in four has gradients."""
    for seed in seeds:
        name, table = clean_table(seed, gradients=seed // 10 % 4 == 3)
        if found := alarms(table):
            yield seed, name, found


def named(fault: str, seeds: range) -> list[str]:
    """Count the tables in which exactly the spoilt rows are named, by their runs per input."""
    counts = np.zeros((2, 2), dtype=int)
    for seed in seeds:
        table = clean_table(seed, gradients=fault == "gradient")[1]
        rows = ",".join(map(str, spoil(table, fault, np.random.default_rng(seed))))
        many = len(table) >= 10 * table.columns.str.startswith("x").sum()
        counts[int(many)] += [f"exclude_rows='{rows}'" in " ".join(alarms(table)), 1]
    return [fault, *(f"{hits} of {total}" for hits, total in counts)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tables", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    first = parser.parse_args().first
    false = list(false_alarms(range(first, first + 200)))
    print(f"{len(false)} of 200 clean tables drew a warning.", *false, sep="\n")
    header = ["Fault", "Under 10 runs per input", "10 or more"]
    print_table(header, (named(fault, range(first, first + 50)) for fault in FAULTS))
