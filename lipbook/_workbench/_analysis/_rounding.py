"""Turn a continuous design into one of whole numbers that obeys every constraint."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..._basics import Array, InputError, warn
from .._findings import option
from .._runs import Space
from .._text import counted

# Normalized points that are nearer than this are the same run.
SAME = 1e-6
_POOL, _SOLVED, _RIVALS, _MOST_EXCHANGES = 3000, 300, 100, 300


def allowed_design(
    space: Space, L: Array, design: Array, existing: Array, rng: np.random.Generator
) -> Array:
    """Round a design, then exchange its points for others while the largest gaps shrink.

    A pool of allowed points supplies the replacements, and shows where the gaps are.
    """
    n, domain = len(design), space.domain()
    inside = domain.sample(_POOL + 2 * n, rng=rng)
    # The farthest points lie on the faces, where a uniform sample has none.
    inside[::3] = domain.project(domain.center + 1.6 * (inside[::3] - domain.center))
    start = _allowed(space, space.denormalize(design), n)
    pool = np.vstack([start, _allowed(space, space.denormalize(inside), _SOLVED + n)])
    z = space.normalize(pool)
    kept = np.sort(np.unique((z / SAME).round(), axis=0, return_index=True)[1])
    kept = kept[np.isinf(KDTree(existing).query(z[kept], distance_upper_bound=SAME)[0])]
    if not len(kept):
        raise InputError(f"Every allowed point has been run. Widen the ranges: {option('bounds')}.")
    if len(kept) <= n:
        if len(kept) < n:
            warn(f"Only {counted(len(kept), 'allowed point')} could be found that are not yet run.")
        return pool[kept]
    # A little of every direction breaks the ties that a matrix of low rank leaves.
    embedding = np.vstack([L / np.linalg.norm(L), 0.01 * np.eye(L.shape[1])]).T
    u = z[kept] @ embedding
    gaps = KDTree(existing @ embedding).query(u)[0].clip(max=1e3)
    return pool[kept[_exchanged(u, gaps, list(range(np.sum(kept < len(start)))), n)]]


def _allowed(space: Space, x: Array, most: int) -> Array:
    """Round the points. Move up to `most` that then break a constraint, and drop the rest."""
    lower = np.where(space.whole, np.ceil(space.box.lower), space.box.lower)
    upper = np.where(space.whole, np.floor(space.box.upper), space.box.upper)
    if (lower > upper).any():
        raise space.empty()
    rounded = np.where(space.whole, x.round() + 0.0, x).clip(lower, upper)
    broken = np.flatnonzero(space.broken(rounded, 1e-9).any(axis=1))
    for k in broken[:most]:
        rounded[k] = _nearest(space, x[k], lower, upper)
    return np.delete(rounded, broken[most:], axis=0)


def _nearest(space: Space, x: Array, lower: Array, upper: Array) -> Array:
    """Return the allowed point that is nearest in the sum of normalized steps."""
    # The unknowns are the inputs, in units that suit the solver, and then the steps.
    rates, eye = space.rates(x), np.eye(len(x))
    units = np.where(space.whole, 1.0, rates)
    sizes = np.abs(space.A * units).max(axis=1) + np.finfo(float).tiny
    A, b = space.A * units / sizes[:, None], space.b / sizes
    moving = A.any(axis=1)
    found = milp(
        np.r_[0 * x, units / rates],
        integrality=np.r_[space.whole, 0 * x],
        bounds=Bounds(np.r_[lower / units, 0 * x], np.r_[upper / units, 0 * x + np.inf]),
        constraints=[
            LinearConstraint(
                np.c_[A, 0 * A][moving], np.where(space.equal, b, -np.inf)[moving], b[moving]
            ),
            LinearConstraint(
                np.block([[eye, -eye], [-eye, -eye]]), ub=np.r_[x / units, -x / units]
            ),
        ],
    )
    if found.x is None:
        raise space.empty()
    point = found.x[: len(x)] * units
    return np.where(space.whole, point.round() + 0.0, point).clip(lower, upper)


def _exchanged(u: Array, gaps: Array, chosen: list[int], n: int) -> list[int]:
    """Choose `n` of the points `u`, which lie at `gaps` from the existing runs."""
    left = np.minimum(gaps, KDTree(u[chosen]).query(u)[0]) if chosen else gaps
    while len(chosen) < n:
        chosen.append(int(left.argmax()))
        left = np.minimum(left, np.linalg.norm(u - u[chosen[-1]], axis=1))
    if n > _MOST_EXCHANGES:
        return chosen
    distances, settled = cdist(u[chosen], u), 0
    for step in range(_MOST_EXCHANGES):
        k = step % n
        distances[k] = gaps
        left = distances.min(axis=0)
        near = np.argsort(cdist(u[[chosen[k], left.argmax()]], u))[:, :_RIVALS]
        rivals = np.r_[chosen[k], np.setdiff1d(near, chosen)]
        reach = cdist(u[rivals], u)
        # A high power follows the largest gap, and still credits progress on the next ones.
        best = int(np.sum((np.minimum(reach, left) / left.max()) ** 32, axis=1).argmin())
        chosen[k], distances[k] = int(rivals[best]), reach[best]
        if (settled := 0 if best else settled + 1) >= n:
            break
    return chosen
