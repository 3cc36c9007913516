"""Choose the runs that best fill the gaps between those already made."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..._basics import Array, InputError, Seed, warn
from ..._basics._validation import as_rng
from ..._design import dispersion, latin_hypercube, minimax_design
from .._findings import note, option
from .._runs import Input, Space
from .._runs._bounds import ranges_of, read_bounds
from .._tables import Selection, read_table, select
from .._text import listing
from ._output import Output
from ._pipeline import stated
from ._relations import hints
from ._rounding import SAME, allowed_design


def first_design(n: int, rng: Seed, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a Latin hypercube within a file of bounds, for a study that has no runs yet."""
    table = read_table(*map(options.__getitem__, ("bounds", "sheet", "encoding", "decimal")))
    names, ends = read_bounds(table, [], [])
    ranges = ranges_of(dict.fromkeys(names, True), names, ends, table.source)
    space, generator = stated(Space(Input(*pair) for pair in ranges.items()), options), as_rng(rng)
    z = latin_hypercube(1.0, space.domain(), n, rng=generator, effort=0.01).points
    note(f"There are no runs yet, so these spread evenly over {listing(space.names, 12)}.")
    return space.written(_allowed(space, np.eye(len(names)), z, z[:0], generator))


def suggest(outputs: Sequence[Output], n: int, vary: Selection | None, rng: Seed) -> dict[str, Any]:
    """Return a minimax design for all the outputs at once, which adds to every run visited."""
    runs, generator = outputs[0].runs, as_rng(rng)
    space = _varied(runs._space, vary)
    tried = space.points(runs._space.columns(runs.x))
    if space.broken(tried[:1])[0, ~space.A.any(axis=1)].any():
        raise space.empty()
    for hint in hints(runs, space):
        warn(hint)
    L, trusted = _metric(outputs, space)
    if runs._visited:
        tried = np.vstack([tried, space.points(runs._visited)])
        # The same seed would put the inputs that matter little where the failed runs had them.
        generator = np.random.default_rng([int(generator.integers(2**32)), len(tried)])
    existing, domain = space.normalize(tried[(tried > 0)[:, space.log].all(axis=1)]), space.domain()
    design = minimax_design(L, domain, n, existing=existing, rng=generator)
    x = _allowed(space, L, design.points, existing, generator)

    for output in trusted if space.names == runs.inputs else []:
        finished = space.normalize(np.vstack([output.runs.x, x]))
        reach = (
            dispersion(output.metric, finished, domain, effort=0.1).upper + output.metric.epsilon
        )
        where = f"{output.runs.output} anywhere in the ranges"
        note(f"By this fit, {where} will then be within {reach:.3g} of its value at some run.")
    for output in trusted:
        note(output.statement)
    return space.written(x)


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


def _allowed(space: Space, L: Array, z: Array, existing: Array, rng: np.random.Generator) -> Array:
    """Return a design in the file's units, with any point that is not allowed replaced."""
    repeats = np.isfinite(KDTree(existing).query(z, distance_upper_bound=SAME)[0]).any()
    if space.whole.any() or not space.straight.all() or repeats:
        return allowed_design(space, L, z, existing, rng)
    return space.denormalize(z)
