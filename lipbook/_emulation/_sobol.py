"""Shares of the variance: Sobol' indices of an emulator, with ranges for those of the function."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._basics import Array, InputError, Result, one_blas_thread, warn
from ._learning import one_per_cell
from ._matrix import share_ranges
from ._surrogate import Blend, Surrogate, blended

# The kernel is evaluated about so many times, for between so many base points.
_WORK, _FEWEST, _MOST = 3e7, 256, 8192
_EFFECT_POINTS, _EFFECT_LEVELS = 128, 15


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SobolIndices(Result):
    """Each input's share of the output's variance, as an emulator judges it. See `Emulator.sobol`.

    Attributes
    ----------
    first_order : ndarray, shape (m,)
        The share that would be gone, on average, if this input were known.
    total_order : ndarray, shape (m,)
        The share that would be left if all the others were known. It includes interactions.
    first_order_ranges, total_order_ranges : ndarray, shape (m, 2)
        The ends of a range for each index of the function. They are judged, not proven.
    variance : float
        That of the output, without its noise.
    main_effects : ndarray, shape (m, 15)
        The mean output with one input held, at the middles of 15 equally likely parts of its range.

    Examples
    --------
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).sample(30, rng=0)
    >>> indices = lb.emulate(x, x[:, 0] + x[:, 0] * x[:, 1], domain=lb.Box.cube(2)).sobol()
    >>> indices.first_order.round(2), indices.total_order.round(2)
    (array([0.75, 0.  ]), array([1.  , 0.25]))
    """

    first_order: Array
    total_order: Array
    first_order_ranges: Array = dataclasses.field(repr=False)
    total_order_ranges: Array = dataclasses.field(repr=False)
    variance: float = dataclasses.field(repr=False)
    main_effects: Array = dataclasses.field(repr=False)


def sobol_indices(emulator: Any, quantiles: Sequence[Callable], seed: int) -> SobolIndices:
    """Estimate the indices for inputs with these quantile functions, into the cube."""
    from scipy import stats

    m, centres = len(quantiles), sum(len(each.centres) for _, each in emulator._blend)
    count = 2 ** int(np.log2(np.clip(_WORK / (m + 2) / centres, _FEWEST, _MOST)))

    def output(levels: Array, blend: Blend = emulator._blend) -> Array:
        z = np.transpose([quantile(q) for quantile, q in zip(quantiles, levels, strict=True)])
        return emulator._output.outward(blended(blend, Surrogate.values, z))

    def estimate(blend: Blend, n: int) -> Array:
        # SciPy's estimator needs two inputs or more, and would square the output's own units.
        options = {"n": n, "dists": [stats.uniform()] * max(m, 2), "rng": seed}
        found = stats.sobol_indices(func=lambda q: output(q[:m], blend) / unit, **options)
        first, total = np.clip([found.first_order[:m], found.total_order[:m]], 0, 1)
        return np.array([np.minimum(first, total), total])

    with one_blas_thread(), np.errstate(invalid="ignore"):
        levels = stats.qmc.Sobol(m, rng=seed).random(count).T
        unit = np.ptp(sample := output(levels)) or 1.0
        spread, indices = unit * np.std(sample / unit), estimate(emulator._blend, count)
        # At the same points, the refits differ by what they learned and not by chance.
        rough, *refits = (estimate(b, count // 32) for b in (emulator._blend, *emulator._refits))
        held = np.tile(levels[:, :_EFFECT_POINTS], _EFFECT_LEVELS)
        steps = np.repeat((np.arange(_EFFECT_LEVELS) + 0.5) / _EFFECT_LEVELS, _EFFECT_POINTS)
        effects = [output(np.where(axis[:, None], steps, held)) for axis in np.eye(m)]
    unchecked = np.hypot(_angle_of_error(emulator, float(spread or unit)), 2 * count**-0.75)
    others = np.clip(indices + np.array(refits) - rough, 0, 1)
    first, total = (share_ranges(indices[k], others[:, k], unchecked) for k in (0, 1))
    # The estimate of a first-order index is as unsure as the total one is large, even near zero.
    first = np.clip(first + np.outer(np.sqrt(indices[1] / count) / 2, [-1, 1]), 0, 1)
    means = np.reshape(effects, (m, _EFFECT_LEVELS, -1)).mean(axis=2)
    return SobolIndices(indices[0], indices[1], first, total, float(spread**2), means)


def _angle_of_error(emulator: Any, spread: float) -> float:
    """Return how far the emulator's error may turn the angle whose squared sine is an index."""
    # Noise is no error, unless it is so large that it may hide a part of the function.
    square = max((emulator.error / spread) ** 2 - min(emulator.noise / spread, 1 / 3) ** 2, 0)
    if rows := list(emulator.suspects):
        # They may be right, and show only the foot of something large.
        misses = (emulator.held_out[rows] - emulator._runs[rows, -1]) / spread
        square += 4 * np.sum(misses**2) / len(emulator.held_out)
    angle = np.arctan(np.sqrt(square))
    # A small error is spread over many terms. A large one may be all in one.
    return float(angle * max(angle, 0.5))


def quantile_functions(emulator: Any, distributions: Any, names: Sequence[str]) -> list[Callable]:
    """Return each input's quantile function: from its distribution, or else for a uniform one."""
    if not isinstance(distributions, Mapping):
        listed = [None] * len(names) if distributions is None else distributions
        if not np.iterable(listed) or len(listed := list(listed)) != len(names):
            raise InputError(
                f"distributions must have one for each of the {len(names)} inputs. Sobol' indices "
                "are for independent inputs, so a joint distribution cannot be used."
            )
        distributions = dict(zip(names, listed, strict=True))
    if unknown := [str(key) for key in distributions if key not in names]:
        raise InputError(f"distributions names {unknown[0]}. The inputs are {', '.join(names)}.")

    def of(j: int) -> Callable:
        if (stated := distributions.get(names[j])) is None:
            if (choices := (emulator._choices or {}).get(j)) is None:
                return lambda q: 2 * q - 1
            return lambda q: choices[(q * len(choices)).astype(int)]
        inverse: Any = getattr(stated, "ppf", getattr(stated, "icdf", None))
        tails = np.nan
        with contextlib.suppress(TypeError, ValueError):
            tails = inverse(np.array([1e-4, 0.02, 0.98, 1 - 1e-4]))
        if not np.isfinite(tails).all():
            raise InputError(
                f"The distribution of {names[j]} must be SciPy's, with valid parameters, "
                "as scipy.stats.norm(0, 1) is."
            )
        middle, half = emulator._box.center[j], emulator._box._half_widths[j]
        if not np.all(np.abs(tails - middle) <= np.array([3, 1.1, 1.1, 3]) * half):
            warn(f"The distribution of {names[j]} reaches beyond the runs, where nothing is known.")
        return lambda q: (inverse(q.clip(1e-9, 1 - 1e-9)) - middle) / half

    return [of(j) for j in range(len(names))]


def are_tied(z: Array) -> bool:
    """Tell whether the runs show that some inputs depend on others, by more than chance."""
    # A search crowds its runs together. That is no tie, unless it shows when they count as one.
    return _dependent(z) and _dependent(z[one_per_cell(z, 0.05)])


def _dependent(z: Array) -> bool:
    # Every emulator asks this, so it does without scipy.stats, which is slow to import.
    n, m = (z := z[:, np.ptp(z, axis=0) > 0]).shape
    if m < 2 or n < 4:
        return False
    # A mixture of many inputs shows in no pair of them.
    least = np.linalg.eigvalsh(np.corrcoef(z.T))[0]
    if least < max(0.25 * max(1 - 1.5 * np.sqrt(m / n), 0) ** 2, 1e-6):
        return True
    # One input may rise with another, or with its distance from the middle.
    ranks = np.apply_along_axis(_centred_ranks, 0, z)
    terms = np.c_[ranks, ranks**2 - np.mean(ranks**2, axis=0)]
    terms /= np.linalg.norm(terms, axis=0) + 1e-6
    strengths = np.abs(terms[:, :m].T @ terms * (1 - np.tile(np.eye(m), 2)))
    # The runs of a plan share their values, and are only as many draws as they have values.
    counts = np.array([max(len(np.unique(column)), 3) for column in z.T])
    freedom = np.tile(np.minimum.outer(counts, counts), 2) - 2
    t = -stdtrit(freedom, 1e-4 / m**2)
    return bool(np.any(strengths > np.maximum(t / np.sqrt(freedom + t**2), 0.3)))


def _centred_ranks(values: Array) -> Array:
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts + len(values)) / 2)[place]
