"""Learn the surrogates again without each fold, and weigh them by how they predict it."""

import numpy as np
from scipy.optimize import nnls

from .._basics import Array, Indices, watched
from ._learning import RESOLUTION, candidates
from ._surrogate import Blend, Surrogate

_RESAMPLES = 30
# A departure that no held-out run has checked counts as so many times an error of its size.
_UNCHECKED = 1.5
# Held-out errors speak for errors so many times as large, up to this share of the output's spread.
_MOST_GROWTH, _MOST_ERROR = 10, 0.1


def can_spare(fold: Indices) -> bool:
    """Tell whether the final blend can do without the held-out runs, to be tested on them."""
    return bool(np.mean(fold < 0) > 0.5)


def learn_by_folds(
    z: Array,
    y: Array,
    gradients: Array | None,
    fold: Indices,
    rng: np.random.Generator,
    *,
    planned: bool,
) -> list[list[Surrogate]]:
    """Return surrogates learned afresh without each fold, and last those from all the runs."""
    # A run that is listed twice would pass for proof that there is no noise.
    new = np.unique(np.c_[z, y], axis=0, return_index=True)[1]
    found = []
    for k in watched(range(fold.max() + 2), "emulating"):
        seen = new[fold[new] < 0 if can_spare(fold) else fold[new] != k]
        slopes = None if gradients is None else gradients[seen]
        found.append(candidates(z[seen], y[seen], slopes, rng, planned=planned))
    return found


def blends(
    learned: list[list[Surrogate]],
    z: Array,
    y: Array,
    fold: Indices,
    probes: Array | None,
    rng: np.random.Generator,
) -> list[Blend]:
    """Blend each list of surrogates. With `probes`, keep near the plain process where in doubt."""
    errors = [
        np.transpose([s.values(z[fold == k]) - y[fold == k] for s in surrogates])
        for k, surrogates in enumerate(learned)
    ]
    departures = np.zeros((0, len(learned[0])))
    if probes is not None:
        held = np.hstack([each[0].spreads(z[fold == k]) for k, each in enumerate(learned)])
        # Bring the errors to the size that they would have at new points.
        growth = np.sqrt(np.mean(learned[-1][0].spreads(probes) ** 2) / np.mean(held**2))
        room = _MOST_ERROR * y.std() / (np.sqrt(np.mean(np.vstack(errors)[:, 0] ** 2)) or 1)
        errors = [min(growth, np.clip(room, 1, _MOST_GROWTH)) * each for each in errors]
        departures = _unchecked(learned[-1], probes, np.vstack(errors))
    found = []
    for k, surrogates in enumerate(learned):
        # A fold's own errors have no say in the weights that predict it.
        weights = _weights(np.vstack(errors[:k] + errors[k + 1 :]), departures, rng)
        found.append(tuple((w, s) for w, s in zip(weights, surrogates, strict=True) if w))
    return found


def _unchecked(surrogates: list[Surrogate], probes: Array, errors: Array) -> Array:
    """Return how each surrogate departs from the first at new points, more than at held-out runs.

    Many shapes pass through every point of a lattice, and differ only between them.
    """
    values = np.transpose([s.values(probes) for s in surrogates])
    new, held = values - values[:, :1], errors - errors[:, :1]
    checked = 2 * np.mean(held**2, axis=0) / (np.mean(new**2, axis=0) + 1e-30)
    # The last is the plane. If that predicts every held-out run, nothing simpler can.
    checked[-1] += np.abs(errors[:, -1]).max() < RESOLUTION
    # A triangular factor gives every mix the same norm, in fewer rows.
    return np.linalg.qr(new * np.sqrt((1 - checked).clip(0) / len(new))).R


def _weights(errors: Array, departures: Array, rng: np.random.Generator) -> Array:
    """Return the mix of columns with the least error, averaged over resamples of the rows."""
    rows = np.vstack([errors, _UNCHECKED * np.sqrt(len(errors)) * departures])
    rows = rows / (np.linalg.norm(rows, axis=0).min() + 1e-12)
    target, total = np.eye(1, len(rows) + 1)[0], np.zeros(rows.shape[1])
    for _ in range(_RESAMPLES):
        counts = np.r_[rng.exponential(size=len(errors)), np.ones(len(departures))]
        resampled = np.vstack([np.ones(len(total)), rows * np.sqrt(counts[:, None])])
        weights = nnls(resampled, target, maxiter=1000)[0]
        total += weights / weights.sum()
    total[total < 0.02 * _RESAMPLES] = 0
    return total / total.sum()
