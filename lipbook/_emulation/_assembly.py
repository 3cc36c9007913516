"""From checked runs to an emulator, step by step."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Box, Domain, Indices, Polytope, one_blas_thread
from .._estimation._checks import clashing_repeat
from . import _matrix
from ._blending import blends, can_spare, learn_by_folds
from ._doubt import Doubt
from ._emulator import Emulator
from ._plan import Plan, deal
from ._scale import Scale
from ._sobol import are_tied
from ._surrogate import Surrogate, blended, heaviest
from ._suspects import find_suspects

FEWEST_RUNS = 4


def emulated(
    x: Array,
    y: Array,
    gradients: Array | None,
    domain: Domain | None,
    discrete: np.ndarray,
    rng: np.random.Generator,
    suspects: Indices | None = None,
) -> Emulator:
    """Emulate checked data, without a warning. The `suspects` are sought unless they are given."""
    box, region = _normalized(domain, x)
    z = box.normalize(x)
    if np.ptp(y / 2) <= 4 * np.spacing(np.abs(y).max()):
        y = np.full(len(y), y.min() / 2 + y.max() / 2)
    # Sorted, the runs give the same answer in whatever order they came.
    order = np.lexsort((y, *z.T))
    with one_blas_thread():
        if suspects is None:
            suspects = np.sort(order[find_suspects(z[order], y[order])])
        if len(np.unique(np.delete(z, suspects, axis=0), axis=0)) < FEWEST_RUNS:
            suspects = suspects[:0]
        sound = order[~np.isin(order, suspects)]
        slopes = None if gradients is None else box.normalize_gradients(gradients)[sound]
        emulator = _from_sound_runs(z[sound], y[sound], slopes, box, region, discrete, rng)

    def in_place(values: np.ndarray, for_suspects: ArrayLike) -> np.ndarray:
        found = np.empty(len(y), values.dtype)
        found[sound], found[suspects] = values, for_suspects
        return found

    expected = emulator._output.outward(blended(emulator._blend, Surrogate.values, z[suspects]))
    listed = discrete | (np.ptp(z, axis=0) == 0)
    slanted = (np.count_nonzero(np.vstack([region.A, region.A_eq]), axis=1) > 1).any()
    return dataclasses.replace(
        emulator,
        fit=_matrix.admitting(emulator.fit, x, y, suspects),
        held_out=in_place(emulator.held_out, expected),
        suspects=tuple(suspects.tolist()),
        _folds=in_place(emulator._folds, -1),
        _spreads=in_place(emulator._spreads, 1),
        _scores=in_place(emulator._scores, np.nan),
        _runs=np.c_[z, y] if len(suspects) else None,
        _choices={j: np.unique(z[:, j]) for j in np.flatnonzero(listed).tolist()},
        _tied=bool(slanted or are_tied(z[sound])),
    )


def _from_sound_runs(
    z: Array,
    y: Array,
    gradients: Array | None,
    box: Box,
    region: Domain,
    discrete: np.ndarray,
    rng: np.random.Generator,
) -> Emulator:
    scale = Scale.likeliest(z, y)
    v, slopes = scale.inward(y), None if gradients is None else gradients / scale.slopes(y)[:, None]
    plan = Plan.of(z, region, discrete, sloped=slopes is not None)
    fold = deal(z, plan.probes if plan.flatters else None, rng)
    # No new point lies between the values of a discrete input, but the matrix has slopes there.
    learned = learn_by_folds(z, v, slopes, fold, rng, planned=plan.regular)
    between = plan.anywhere if plan.regular and slopes is None else None
    *others, blend = blends(learned, z, v, fold, between, rng)

    refits, held = [blend] * len(others) if can_spare(fold) else others, fold >= 0
    predicted, spreads = np.full(len(v), np.nan), np.ones(len(v))
    for k, refit in enumerate(refits):
        predicted[fold == k] = blended(refit, Surrogate.values, z[fold == k])
        scorer = learned[k][0] if plan.flatters else heaviest(refit)
        spreads[fold == k] = scorer.spreads(z[fold == k])
    errors, held_out = predicted - v, scale.outward(predicted)
    error, doubt = _rms((held_out - y)[held]), None
    # Without its whole group, a run's error can dwarf any noise.
    usual = np.quantile(np.abs(errors[held]), 0.25) if plan.flatters else _rms(errors[held])
    noise = _evident(heaviest(blend).noise, usual, z, v)
    if plan.flatters and np.ptp(y):
        doubt = Doubt.of(learned[-1][0], (*refits, blend), plan, errors[held], spreads[held])
        expected = scale.outward(blended(blend, Surrogate.values, plan.probes))
        error = _rms(doubt.spreads(plan.probes) * scale.slopes(expected))
    guessed = error if plan.unseen.inputs else 0.0
    matrix = _matrix.judge(blend, others, scale, z, y, gradients, fold, noise, guessed, region, rng)
    return Emulator(
        fit=matrix.in_units(box),
        noise=noise * _rms(scale.slopes(y)),
        error=error,
        held_out=held_out,
        enlargement=matrix.enlargement,
        shares=matrix.shares,
        share_ranges=matrix.share_ranges,
        directions=matrix.least.eigenvectors,
        angles=matrix.angles,
        _box=box,
        _seen=np.array([z.min(axis=0), z.max(axis=0)]),
        _level=scale.level,
        _scale=scale.unit,
        _blend=blend,
        _refits=tuple(refits),
        _folds=fold,
        _spreads=spreads,
        _scores=np.abs(errors) / spreads,
        _log=scale.log,
        _floor=scale.floor,
        _doubt=doubt,
        _unseen=plan.unseen,
    )


def _rms(values: Array) -> float:
    return float(np.hypot.reduce(np.abs(values)) / np.sqrt(len(values)))


def _evident(noise: float, error: float, z: Array, y: Array) -> float:
    """Believe in noise if repeats differ, or if it explains a fair part of the held-out error."""
    repeats_differ = clashing_repeat(z, y, 0.0) is not None
    return noise if repeats_differ or noise > max(0.3 * error, 1e-6) else 0.0


def _normalized(domain: Domain | None, x: Array) -> tuple[Box, Domain]:
    """Return the box that maps to the cube, and the domain within that cube."""
    m = x.shape[1]
    if domain is None:
        low, high = x.min(axis=0), x.max(axis=0)
    elif isinstance(domain, Box):
        return domain, Box.cube(m)
    else:
        low, high = np.transpose([domain.extent(axis) for axis in np.eye(m)])
    middle, half = low / 2 + high / 2, high / 2 - low / 2
    fixed = half <= 8 * np.spacing(np.abs(middle))
    half = np.where(fixed, np.where(middle == 0, 1, np.abs(middle)), half)
    box = Box(np.where(fixed, middle - half, low), np.where(fixed, middle + half, high))
    if domain is not None:
        A, b, A_eq, b_eq = domain.A, domain.b, domain.A_eq, domain.b_eq
        return box, Polytope(A * half, b - A @ middle, A_eq * half, b_eq - A_eq @ middle)
    cube = Box.cube(m)
    return box, cube.slice(np.eye(m)[:, fixed], np.zeros(fixed.sum())) if fixed.any() else cube
