"""Choose the runs that best fill the gaps, with whole numbers and within every constraint."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..._basics import Array, InputError, Seed, as_rng, warn
from ..._design import dispersion, latin_hypercube, minimax_design
from ..._emulation import one_per_cell
from ..._search import propose
from .._findings import note, option
from .._runs import Input, Runs, Space, ranges_of, read_bounds
from .._tables import Selection, read_table, select
from .._text import counted, listing
from ._output import Output
from ._pipeline import stated
from ._relations import hints, note_empty_corner

# Normalized points that are nearer than this are the same run.
SAME = 1e-6
_POOL, _SOLVED, _RIVALS, _MOST_EXCHANGES = 3000, 300, 100, 300


def first_design(n: int, rng: Seed, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a Latin hypercube within a file of bounds, for a study that has no runs yet."""
    table = read_table(options["bounds"], options)
    names, ends = read_bounds(table, [], [])
    ranges = ranges_of(dict.fromkeys(names, True), names, ends, table.source)
    space, generator = stated(Space(Input(*pair) for pair in ranges.items()), options), as_rng(rng)
    z = latin_hypercube(1.0, space.domain(), n, rng=generator, effort=0.01).points
    note(f"There are no runs yet, so these spread evenly over {listing(space.names, 12)}.")
    return space.written(allowed_design(space, np.eye(len(names)), z, z[:0], generator))


def suggest(outputs: Sequence[Output], n: int, rng: Seed, options: Mapping) -> dict[str, Any]:
    """Return runs that add to every one visited: for the best output, or else to fill the gaps."""
    runs, generator = outputs[0].runs, as_rng(rng)
    space = _varied(runs._space, options["vary"])
    tried = space.points(runs._space.columns(runs.x))
    if space.broken(tried[:1])[0, ~space.A.any(axis=1)].any():
        raise space.empty()
    for hint in hints(runs, space):
        warn(hint)
    note_empty_corner(runs)
    if runs._visited:
        tried = np.vstack([tried, space.points(runs._visited)])
        # The same seed would put the inputs that matter little where the failed runs had them.
        generator = np.random.default_rng([int(generator.integers(2**32)), len(tried)])
    # A value that has no logarithm is nearest to the lower bound.
    tried = np.where(space.log & (tried <= 0), space.box.lower, tried)
    existing, domain = space.normalize(tried), space.domain()
    if options["minimize"] or options["maximize"]:
        return space.written(_seeking(runs, space, existing, n, generator, options))
    L, trusted = _metric(outputs, space)
    design = minimax_design(L, domain, n, existing=existing, rng=generator)
    x = allowed_design(space, L, design.points, existing, generator)

    for output in trusted if space.names == runs.inputs else []:
        finished = space.normalize(np.vstack([output.runs.x, x]))
        reach = dispersion(output.metric, finished, domain, effort=0.1).upper
        where, reach = f"{output.runs.output} anywhere in the ranges", reach + output.metric.epsilon
        note(f"By this fit, {where} will then be within {reach:.3g} of its value at some run.")
    for output in trusted:
        note(output.statement)
    return space.written(x)


def _seeking(
    runs: Runs, space: Space, existing: Array, n: int, rng: Any, options: Mapping
) -> Array:
    """Return runs that seek the best output. Among those `existing`, the finished are first."""
    if options["minimize"] and options["maximize"]:
        raise InputError(
            f"Give {option('minimize', True)} or {option('maximize', True)}, not both."
        )
    sign, goal = (1, "least") if options["minimize"] else (-1, "greatest")
    y, (z, avoided) = runs.y, np.split(existing, [len(runs.y)])

    def allow(points: Array) -> Array:
        return space.normalize(_allowed(space, space.denormalize(points), 3))

    eligible = ~space.broken(space.denormalize(z)).any(axis=1)
    found = propose(z, sign * y, avoided, space.domain(), n, rng, allow, eligible, space.whole)
    _check_enough(len(found), n)
    best = np.lexsort((sign * y, ~eligible))[0]
    note(f"These seek the {goal} {runs.output}, so far {y[best]:.6g} in row {runs.rows[best]}.")
    return _allowed(space, space.denormalize(found), n)


def _check_enough(found: int, wanted: int) -> None:
    if not found:
        raise InputError(f"Every allowed point has been run. Widen the ranges: {option('bounds')}.")
    if found < wanted:
        warn(f"Only {counted(found, 'allowed point')} could be found that are not yet run.")


def _varied(space: Space, vary: Selection | None) -> Space:
    """Free the held inputs that are to be varied."""
    names = [*space.inputs]
    held = [names[j] for j in select(vary, "vary", names) if names[j] in space.fixed]
    if lacking := [name for name in held if name not in space.unvaried]:
        raise InputError(f"To vary {listing(lacking)}, give its range with {option('bounds')}.")
    return space.changed(held, held=None)


def _metric(outputs: Sequence[Output], space: Space) -> tuple[Array, list[Output]]:
    """Return a matrix for the free inputs of `space`, and the outputs that it follows."""
    names, factors, trusted = outputs[0].runs.inputs, [], []
    for output in outputs:
        # A design for a matrix that the data do not pin down would never explore what it missed.
        if doubt := output.doubt or ("" if output.metric.rank else "There is no change to follow."):
            whom = f" for {output.runs.output}" if len(outputs) > 1 else ""
            warn(f"{doubt} The new runs therefore treat all inputs alike{whom}.")
        else:
            trusted.append(output)
        factors.append(np.eye(len(names)) if doubt else output.metric.factor)
    L = factors[0] if len(outputs) == 1 else np.vstack([f / np.linalg.norm(f) for f in factors])
    axes = dict(zip(space.names, np.eye(len(space.names)), strict=True))
    # An input of which the runs have shown too little, or nothing, may matter as much as any other.
    shown = {*names} - {names[j] for output in outputs for j in output.unseen.inputs}
    open_axes = [np.linalg.norm(L, axis=0).max() * axes[n] for n in axes if n not in shown]
    return np.vstack([L @ [axes[name] for name in names], *open_axes]), trusted


def allowed_design(space: Space, L: Array, design: Array, existing: Array, rng: Seed) -> Array:
    """Return a design in the file's units. If it must be rounded, exchange points to shrink gaps.

    A pool of allowed points supplies the replacements, and shows where the gaps are.
    """
    repeats = np.isfinite(KDTree(existing).query(design, distance_upper_bound=SAME)[0]).any()
    if space.straight.all() and not (space.whole.any() or repeats):
        return space.denormalize(design)
    n, domain = len(design), space.domain()
    inside = domain.sample(_POOL + 2 * n, rng=rng)
    # The farthest points lie on the faces, where a uniform sample has none.
    inside[::3] = domain.project(domain.center + 1.6 * (inside[::3] - domain.center))
    start = _allowed(space, space.denormalize(design), n)
    pool = np.vstack([start, _allowed(space, space.denormalize(inside), _SOLVED + n)])
    z = space.normalize(pool)
    kept = one_per_cell(z, SAME)
    kept = kept[np.isinf(KDTree(existing).query(z[kept], distance_upper_bound=SAME)[0])]
    _check_enough(len(kept), n)
    if len(kept) <= n:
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
    A, b, least = (v[A.any(axis=1)] for v in (A, b, np.where(space.equal, b, -np.inf)))
    obeyed = LinearConstraint(np.c_[A, 0 * A], least, b)
    steps = LinearConstraint(np.block([[eye, -eye], [-eye, -eye]]), ub=np.r_[x / units, -x / units])
    ends = Bounds(np.r_[lower / units, 0 * x], np.r_[upper / units, 0 * x + np.inf])
    cost, whole = np.r_[0 * x, units / rates], np.r_[space.whole, 0 * x]
    found = milp(cost, integrality=whole, bounds=ends, constraints=[obeyed, steps])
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
