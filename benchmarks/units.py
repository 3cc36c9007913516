"""Sort 100,000 units by a limit, with a proven matrix and with an adaptive Gaussian process."""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

import lipbook as lb

from ._measure import print_table

UNITS, BATCHES = 100_000, 10


def opening_pressure(x: np.ndarray) -> np.ndarray:
    rate, compression, seat, clearance, offset, bow = x.T
    friction = 1500 * np.maximum(offset + bow - clearance, 0)
    return 10 * (rate * compression + friction) / (np.pi * seat**2 / 4)


def by_matrix(L: np.ndarray, units: np.ndarray, y: np.ndarray, limit: float) -> tuple[int, int]:
    """Return the runs made, and the units sorted wrongly. Only the runs' values are looked at."""
    lower, upper = np.full(len(units), -np.inf), np.full(len(units), np.inf)
    runs, z = 0, units @ L.T
    while len(unsettled := np.flatnonzero((lower <= limit) & (upper > limit))):
        j = unsettled[np.argmax((upper - lower)[unsettled])]
        distances, runs = np.linalg.norm(z[unsettled] - z[j], axis=1), runs + 1
        lower[unsettled] = np.maximum(lower[unsettled], y[j] - distances)
        upper[unsettled] = np.minimum(upper[unsettled], y[j] + distances)
    return runs, int(np.sum((lower > limit) != (y > limit)))


def by_process(units: np.ndarray, y: np.ndarray, limit: float, start: int) -> tuple[int, int]:
    """The same for AK-MCS: run the ten most doubtful units, until all are two spreads clear."""
    run = np.arange(start)
    kernel = ConstantKernel() * Matern(np.ones(units.shape[1]), nu=2.5)
    while True:
        process = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
        kernel = process.fit(units[run], y[run]).kernel_
        blocks = np.array_split(units, 50)
        mean, spread = np.hstack([process.predict(block, return_std=True) for block in blocks])
        margins = np.abs(mean - limit) / np.maximum(spread, 1e-12)
        margins[run], mean[run] = np.inf, y[run]
        if margins.min() >= 2:
            return len(run), int(np.sum((mean > limit) != (y > limit)))
        run = np.append(run, np.argsort(margins)[:10])


def rows() -> Iterator[list[str]]:
    box = lb.Box([19, 9.7, 9.9, 0.04, 0, 0], [21, 10.3, 10.1, 0.1, 0.03, 0.022])
    problems = {
        "OTL circuit": (lb.models.otl_circuit(), 8.75),
        "valve": (lb.Model(opening_pressure, box), 27.8),
    }
    for name, (model, limit) in problems.items():
        L, found = lb.prove(model, effort=0.15).L, []
        for seed in range(BATCHES):
            y = model(units := model.domain.sample(UNITS, rng=seed))
            ours = by_matrix(L, units, y, limit)
            found.append([ours, *(by_process(units, y, limit, start) for start in (60, ours[0]))])
        methods = "proven matrix", "process, from 60 runs", "process, from the matrix's number"
        for method, (runs, wrong) in zip(methods, np.moveaxis(found, 0, 2), strict=True):
            counts = f"{runs.min():,} to {runs.max():,}", f"{np.sum(wrong == 0)} of {BATCHES}"
            yield [name, method, *counts, f"{np.median(wrong):g}", str(wrong.max())]


def main() -> None:
    warnings.simplefilter("ignore")
    header = ["Model", "Method", "Runs", "Batches with no mistake", "Mistakes, median", "most"]
    print_table(header, rows())


if __name__ == "__main__":
    main()
