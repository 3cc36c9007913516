"""A fit that goes looking for the gradients that break it."""

import numpy as np

from .._basics import Array, Model, Seed, as_count, as_model, as_rng, as_scalar, progress
from .._basics._errors import SolverError, held_back
from ._estimate import estimate
from ._fit import Fit
from ._gradients import Gradients, largest

# So many searches in a row must find nothing before we stop.
_QUIET_ROUNDS = 2
_SAMPLES_PER_START = 20


def estimate_adaptively(
    model: Model,
    *,
    rng: Seed = None,
    tolerance: float = 1e-4,
    starts: int = 64,
    max_rounds: int = 50,
) -> Fit:
    """Fit a Lipschitz matrix, search the domain for gradients that break it, and repeat.

    Random points almost never find the steepest gradients, and the corners miss those on edges
    and faces. Each round climbs ``gᵀH⁺g`` from many starts and adds the summits to the fit.

    Parameters
    ----------
    model : Model
        Its gradient is evaluated some tens of thousands of times, in batches.
    rng : int or numpy.random.Generator, optional
    tolerance : float
        Stop once two searches in a row find no ``gᵀH⁺g`` above ``1 + tolerance``.
    starts : int
        Climbs in each round. The cost is proportional to it.
    max_rounds : int

    Returns
    -------
    Fit
        It satisfies every gradient that the search kept, the summits of all climbs among them.
        The search is local, so this is strong evidence and not a proof that ``L`` holds everywhere.
        The rows in ``fit.active`` refer to the search's own list of gradients.

    Raises
    ------
    SolverError
        If the search still breaks the fit after `max_rounds`.

    Examples
    --------
    >>> import lipbook as lb
    >>> piston = lb.models.piston()
    >>> corners = lb.estimate(gradients=piston.gradient(piston.domain.corners()))
    >>> searched = lb.estimate_adaptively(piston, rng=0)
    >>> print(f"{corners.H.trace():.2f} {searched.H.trace():.2f}")
    1.71 2.33
    """
    model, generator = as_model(model), as_rng(rng)
    tolerance = as_scalar(tolerance, "tolerance", positive=True)
    starts = as_count(starts, "starts", maximum=10_000)
    max_rounds = as_count(max_rounds, "max_rounds", minimum=_QUIET_ROUNDS)

    points = scatter(_SAMPLES_PER_START * starts, model.box.dimension, generator)
    gradients = model.gradient(points)
    fit, quiet = _refit(gradients), 0
    with progress(None, "searching") as bar:
        for _ in range(max_rounds):
            fresh = scatter(_SAMPLES_PER_START * starts, model.box.dimension, generator)
            loads = _loads(fit, model.gradient(fresh))
            # The best samples crowd around one summit, so half the climbs start anywhere.
            best = fresh[largest(loads, (starts + 1) // 2, above=-1)]
            origins = np.vstack([best, fresh[: starts // 2], points[fit.active.gradients]])
            summits = _climb(model, fit, origins)
            found = model.gradient(summits)
            worst = fit.violation(gradients=found) ** 2
            points, gradients = np.vstack([points, summits]), np.vstack([gradients, found])
            fit = _refit(gradients)
            bar.update()
            quiet = quiet + 1 if worst <= 1 + tolerance else 0
            if quiet == _QUIET_ROUNDS:
                return fit
    raise SolverError(
        f"The search had not settled after {max_rounds} rounds: its last gᵀH⁺g was {worst:.6g}. "
        "Raise max_rounds or tolerance. If the model is noisy, fit its values with epsilon."
    )


def _refit(gradients: Array) -> Fit:
    # A model's inputs are normalized already, so unequal columns are no sign of bad units.
    with held_back():
        return estimate(gradients=gradients)


def scatter(n: int, m: int, rng: np.random.Generator) -> Array:
    """Return random points of the cube: inside, on faces and edges, and at corners."""
    points = rng.uniform(-1, 1, (n, m))
    on_face = rng.random(points.shape) < rng.uniform(0, 1.3, (n, 1))
    return np.where(on_face, np.sign(points), points)


def _loads(fit: Fit, gradients: Array) -> Array:
    """Return ``gᵀH⁺g``, made very large rather than infinite outside the range of ``H``."""
    slopes = np.maximum(fit.eigenvalues, 1e-9 * fit.eigenvalues[0] or 1.0)
    return Gradients(gradients).squared_lengths(fit.eigenvectors / slopes)


def _climb(model: Model, fit: Fit, origins: Array) -> Array:
    """Run a compass search from each origin. It needs no second derivatives, and likes faces."""
    points = origins.copy()
    heights = _loads(fit, model.gradient(points))
    steps = np.ones(len(points))
    for _ in range(40):
        # A climb ends when its step is tiny, or too short to lift it to where it would matter.
        live = np.flatnonzero((steps > 1e-3) & ((steps == 1) | (heights * (1 + 2 * steps) > 1)))
        if len(live) == 0:
            break
        before = heights.copy()
        for axis in range(points.shape[1]):
            for sign in (1, -1):
                rows = live[points[live, axis] != sign]
                if len(rows) == 0:
                    continue
                trials = points[rows]
                trials[:, axis] = np.clip(trials[:, axis] + sign * steps[rows], -1, 1)
                reached = _loads(fit, model.gradient(trials))
                better = reached > heights[rows]
                points[rows[better]], heights[rows[better]] = trials[better], reached[better]
        steps[heights <= before * (1 + 1e-9)] /= 3
    return points
