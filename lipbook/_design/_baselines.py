"""Designs that ignore the metric, to measure the others against."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Box, Domain, Indices, MetricLike, Seed, by_name
from ._problem import Design, Problem

_MAX_POINTS = 100_000
_SWEEPS, _CANDIDATES = 4, 400


@by_name
def random_design(
    L: MetricLike,
    domain: Domain,
    n: int,
    *,
    existing: ArrayLike | None = None,
    rng: Seed = None,
    effort: float = 1.0,
) -> Design:
    """Draw `n` independent points from the domain, and measure their dispersion.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        The metric of the dispersion. It has no effect on the points.
    domain : Box or Polytope
    n : int
        The number of new points, up to 100,000.
    existing : array_like, shape (e, m), optional
        Runs already made, which count towards the dispersion.
    rng : int or Generator, optional
    effort : float, optional
        The work allowed for `dispersion`.

    Returns
    -------
    Design

    Examples
    --------
    >>> import lipbook as lb
    >>> design = lb.random_design(1.0, lb.Box.cube(2), 4, rng=0)
    >>> design.points.shape, round(design.dispersion.upper, 2)
    ((4, 2), 1.33)
    """
    problem = Problem(L, domain, n, existing, rng, effort, most=_MAX_POINTS)
    return problem.finish(problem.domain.sample(problem.n, rng=problem.rng))


@by_name
def latin_hypercube(
    L: MetricLike,
    domain: Domain,
    n: int,
    *,
    existing: ArrayLike | None = None,
    rng: Seed = None,
    effort: float = 1.0,
) -> Design:
    """Draw `n` points that spread evenly along each input, and measure their dispersion.

    Each input's range is cut into `n` strata, and each stratum gets one point. In a box this is
    `scipy.stats.qmc.LatinHypercube`. Other domains may have no such design: there the strata
    hold equal shares of the volume, and random points are exchanged until few share a stratum.

    Parameters
    ----------
    L : fit, array_like of shape (k, m), or float
        The metric of the dispersion. It has no effect on the points.
    domain : Box or Polytope
    n : int
        The number of new points, up to 100,000.
    existing : array_like, shape (e, m), optional
        Runs already made. There are then ``n + e`` strata, and the new points go in empty ones.
    rng : int or Generator, optional
    effort : float, optional
        The work allowed for `dispersion`.

    Returns
    -------
    Design

    Examples
    --------
    >>> import lipbook as lb
    >>> design = lb.latin_hypercube(1.0, lb.Box([0, 0], [4, 4]), 4, rng=0)
    >>> [sorted(column) for column in design.points.astype(int).T.tolist()]
    [[0, 1, 2, 3], [0, 1, 2, 3]]
    """
    problem = Problem(L, domain, n, existing, rng, effort, most=_MAX_POINTS)
    if isinstance(problem.domain, Box):
        return problem.finish(_fill_box(problem, problem.domain))
    return problem.finish(_fill_polytope(problem))


def _fill_box(problem: Problem, box: Box) -> Array:
    from scipy.stats import qmc

    n, total = problem.n, problem.n + len(problem.existing)
    strata, within = np.divmod(n * qmc.LatinHypercube(box.dimension, rng=problem.rng).random(n), 1)
    taken = np.floor(total * (problem.existing - box.lower) / (box.upper - box.lower))
    taken[problem.existing == box.upper] = total - 1
    for axis in range(box.dimension):
        empty = np.setdiff1d(np.arange(total), taken[:, axis])
        chosen = np.sort(problem.rng.choice(empty, n, replace=False))
        strata[:, axis] = chosen[np.minimum(strata[:, axis].astype(int), n - 1)]
    return box.lower + (strata + within) / total * (box.upper - box.lower)


def _fill_polytope(problem: Problem) -> Array:
    n, total, rng = problem.n, problem.n + len(problem.existing), problem.rng
    sample = problem.domain.sample(2 * n + 2000, rng=rng)
    edges = np.quantile(sample, np.arange(1, total) / total, axis=0)

    def strata_of(points: Array) -> Indices:
        """Number the strata of all inputs in one sequence."""
        columns = map(np.searchsorted, edges.T, points.T)
        return np.column_stack(list(columns)) + total * np.arange(points.shape[1])

    strata, chosen = strata_of(sample), np.arange(n)
    free = np.arange(len(sample)) >= n
    occupied = strata_of(problem.with_existing(sample[chosen])).ravel()
    crowding = np.bincount(occupied, minlength=total * sample.shape[1])
    for row in np.tile(np.arange(n), _SWEEPS):
        crowding[strata[chosen[row]]] -= 1
        free[chosen[row]] = True
        offers = np.append(chosen[row], rng.integers(len(sample), size=_CANDIDATES))
        offers = offers[free[offers]]
        chosen[row] = offers[crowding[strata[offers]].sum(axis=1).argmin()]
        crowding[strata[chosen[row]]] += 1
        free[chosen[row]] = False
    return sample[chosen]
