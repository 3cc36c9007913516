"""From a surrogate's gradients to a matrix for the function, and how far to trust it."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.linalg import orth
from scipy.linalg.lapack import dgejsv
from scipy.special import ndtri, stdtrit

from .._basics import Array, Box, Domain, Indices, Metric, held_back
from .._basics._metric import leading_signs
from .._estimation import Fit, estimate
from .._estimation._adaptive import scatter
from .._estimation._checks import widest_repeat
from .._estimation._pairs import Pairs
from ._scale import Scale
from ._surrogate import Blend, Surrogate, blended

_PROBES, _ROUNDS, _PROBES_PER_ROUND = 400, 6, 150
# An enlargement also adds a little in every direction: so much of the largest eigenvalue.
_EVERYWHERE = 0.05
# Without some margin, a linear function would break its own matrix by rounding.
_MARGIN = 1e-3


@dataclasses.dataclass(frozen=True)
class Judgement:
    """The `least` matrix of a surrogate, and the larger `eigenvalues` that the runs call for.

    All are for the output in some `unit`.
    """

    unit: float
    least: Fit
    eigenvalues: Array
    epsilon: float
    shares: Array
    share_ranges: Array
    angles: Array

    @property
    def enlargement(self) -> float:
        size = np.linalg.norm(self.least.eigenvalues)
        return float(np.linalg.norm(self.eigenvalues) / size) if size else 1.0

    def in_units(self, box: Box) -> Fit:
        """Return the matrix for inputs that fill the box, and for the output itself."""
        factor = (self.least.eigenvectors * self.eigenvalues).T * self.unit / box._half_widths
        values, vectors = np.zeros(box.dimension), np.eye(box.dimension)
        if factor.any():
            # Jacobi's method keeps its digits when the columns differ vastly in size.
            values, _, vectors, work, *_ = dgejsv(factor, joba=0, jobu=3, jobv=0, jobr=0, jobp=0)
            values, vectors = values * work[0] / work[1], vectors * leading_signs(vectors) + 0.0
        gap = self.enlargement**2 * (1 + self.least.gap) - 1
        return Fit(values, vectors, self.unit * self.epsilon, gap, self.least.active)


def judge(
    blend: Blend,
    refits: list[Blend],
    scale: Scale,
    z: Array,
    y: Array,
    gradients: Array | None,
    fold: Indices,
    noise: float,
    guessed: float,
    domain: Domain,
    rng: np.random.Generator,
) -> Judgement:
    """Find the blend's matrix, and enlarge it as the refits' had to be to hold their folds.

    The `noise` is on the surrogates' `scale`. What a plan cannot show is `guessed` to cause an
    error of that size, in the output's units.
    """
    plain = Scale.spanning(y)
    noise, guessed = noise * scale.slopes(y).max() / plain.unit, guessed / plain.unit
    y, fitted = plain.inward(y), plain.inward(scale.outward(blended(blend, Surrogate.values, z)))

    def slopes(at: Array, of: Blend = blend) -> Array:
        return scale.gradients(of, at) / plain.unit

    probes = np.vstack([rng.permutation(z)[:_PROBES], scatter(_PROBES, z.shape[1], rng)])
    measured = z[:0] if gradients is None else gradients / plain.unit
    least, probes = _steepest(slopes, domain.project(probes), measured, domain, rng)
    # At the same points, the refits differ by what they learned and not by the luck of a search.
    others = [
        _fit(slopes(probes, refit), measured[fold[: len(measured)] != k], domain)
        for k, refit in enumerate(refits)
    ]

    # Errors of both signs add up, so epsilon is the range that about n of them fill.
    epsilon = max(2 * noise * float(ndtri(1 - 0.5 / max(len(y), 50))), 3 * guessed)
    epsilon = max(epsilon, (1 + _MARGIN) * float(np.ptp(y[list(widest_repeat(z, y))])))
    # What the surrogate itself does not explain, its matrix need not either.
    allowance = max(epsilon, float(np.ptp(y - fitted)))
    floor = _EVERYWHERE * least.eigenvalues[0]
    needs = [_needed(other, floor, allowance, z, y, fold == k) for k, other in enumerate(others)]
    amount = max(_MARGIN, *needs)
    factor = _enlarged(least, floor, amount)
    multiple = Pairs(z, y, allowance).steepest(factor, floor=1 / (1 + _MARGIN))[0]
    if len(Pairs(z, y, epsilon).broken(multiple * (1 + _MARGIN / 2) * factor)[0]):
        epsilon = allowance * (1 + _MARGIN)

    shares = _shares(factor)
    # No refit differs in what none of them can see.
    unchecked = np.arctan2(guessed, np.linalg.norm(factor))
    other_shares = np.array([_shares(_enlarged(other, floor, amount)) for other in others])
    return Judgement(
        plain.unit,
        least,
        np.linalg.norm(factor, axis=1) * multiple * (1 + _MARGIN),
        epsilon,
        shares,
        share_ranges(shares, other_shares, unchecked),
        _angles(least.eigenvectors, [other.eigenvectors for other in others]),
    )


def admitting(fit: Fit, x: Array, y: Array, rows: Indices) -> Fit:
    """Raise epsilon until the matrix admits these runs as well."""
    metric, excess = Metric(fit._factor), 0.0
    for block in np.array_split(rows, 1 + len(rows) * len(y) // 2**22):
        rises = np.abs(y[block, None] - y)
        excess = (rises - metric.distances(x[block], x)).max(initial=excess)
    return dataclasses.replace(fit, epsilon=max(fit.epsilon, (1 + _MARGIN) * excess))


def _steepest(
    slopes: Callable[[Array], Array],
    points: Array,
    measured: Array,
    domain: Domain,
    rng: np.random.Generator,
) -> tuple[Fit, Array]:
    """Fit a blend's gradients, and look for steeper ones near those that decide the fit."""
    found = slopes(points)
    for _ in range(_ROUNDS):
        deciding = _fit(found, measured, domain).active.gradients
        new = points[np.resize(deciding[deciding < len(points)], _PROBES_PER_ROUND)]
        redrawn = rng.random(new.shape) < max(0.25, 1 / domain.dimension)
        new = domain.project(np.where(redrawn, scatter(len(new), domain.dimension, rng), new))
        points = np.vstack([points, new])
        found = np.vstack([found, slopes(new)])
    return _fit(found, measured, domain), points


def _fit(found: Array, measured: Array, domain: Domain) -> Fit:
    # A slope that leads out of a flat domain cannot be known, and does not matter.
    within = orth(domain._chart.basis)
    with held_back():
        return estimate(gradients=np.vstack([found, measured]) @ within @ within.T, tolerance=0.01)


def _enlarged(fit: Fit, floor: float, amount: float) -> Array:
    """Return a factor of H, plus `amount` times ``H + floor² I``."""
    squares = fit.eigenvalues**2
    return (fit.eigenvectors * np.sqrt(squares + amount * (squares + floor**2))).T


def _needed(fit: Fit, floor: float, epsilon: float, z: Array, y: Array, held: np.ndarray) -> float:
    """Return the amount of enlargement that puts the `held` runs inside the others' bounds."""
    worst = 0.0
    for rows in np.array_split(np.flatnonzero(held), 1 + held.sum() * len(y) // 2**22):
        rises = np.maximum(np.abs(y[rows, None] - y[~held]) - epsilon, 0) ** 2
        now, then = (
            Metric(_enlarged(fit, floor, t)).distances(z[rows], z[~held]) ** 2 for t in (0, 1)
        )
        grows = then > now
        worst = ((rises - now)[grows] / (then - now)[grows]).max(initial=worst)
    return worst


def _shares(factor: Array) -> Array:
    squares = np.sum(factor**2, axis=0)
    return squares / (squares.sum() or 1.0)


def share_ranges(shares: Array, others: Array, unchecked: float) -> Array:
    """Work with the angle whose squared sine is the share, so that no range passes 0 or 1."""
    angle, angles = np.arcsin(np.sqrt(shares)), np.arcsin(np.sqrt(others))
    reach = np.hypot(_jackknife(angles - angle), unchecked)
    return np.sin(np.clip([angle - reach, angle + reach], 0, np.pi / 2)).T ** 2


def _angles(vectors: Array, others: list[Array]) -> Array:
    """Return how far, in degrees, the span of the first 1, 2, ... eigenvectors may be off."""
    overlaps = [vectors.T @ other for other in others]
    sines = [[np.linalg.norm(o[:k, k:], 2) for k in range(1, len(o))] for o in overlaps]
    return np.append(np.minimum(_jackknife(np.degrees(np.arcsin(np.minimum(sines, 1)))), 90), 0)


def _jackknife(deviations: Array) -> Array:
    """Return half a 95% range. Refits share most runs, so fresh ones would differ far more."""
    k = len(deviations)
    return stdtrit(k - 1, 0.975) * np.sqrt((k - 1) * np.mean(deviations**2, axis=0))
