"""What the inputs' own values say: that some follow from others, or call for an option."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ..._basics import Array, warn
from ..._emulation import quick, spread_over
from .._findings import Cause, note, option
from .._runs import ROUNDING, Constraint, Runs, Space
from .._text import listing, row_listing

_MOST_INPUTS = 100


def with_relations(tables: list[Runs]) -> list[Runs]:
    """Find linear relations that the runs obey. Set copies aside, and keep to the others."""
    runs = max(tables, key=lambda each: len(each.y))
    space = stated = runs._space
    planes = (stated.A * runs.box._half_widths)[stated.equal]
    named = {name for fact in ("log", "whole", "levels") for name in stated.having(fact)}
    named |= {name for c in stated.constraints for name in c.weights}
    sloped = any(each.gradients is not None for each in tables)
    for relation in _linear_relations(runs):
        alone = Space(stated.records, [relation])
        normal, off = alone.A[0] * runs.box._half_widths, alone.broken(runs.x, 3 * ROUNDING)[:, 0]
        beyond = normal - normal @ np.linalg.pinv(planes) @ planes
        if np.linalg.norm(beyond) < 0.02 * np.linalg.norm(normal):
            continue
        *others, last = relation.weights
        but = f" but {row_listing(runs.rows[off])}" if off.any() else ""
        if len(others) == 1 and not (last in named or but or sloped):
            space = space.changed([last], copy=relation)
            note(f"Not used (a copy, as {relation}): {last}.")
            effect = f"Their effects cannot be told apart, so {others[0]} stands for both."
        else:
            space = Space(space.records, [*space.constraints, relation])
            effect = (
                "Only changes that keep to this can be judged, so a share is that of an input as "
                f"the others make up for it. State it with {option('constraint', str(relation))}."
            )
        warn(
            f"The inputs depend on each other: {relation} in every run{but}. {effect} New runs "
            f"keep the relation. If {last} is an output, add it to {option('output')} or leave it "
            f"out of {option('inputs')}."
        )
    return tables if space is stated else [each._in(space) for each in tables]


def _linear_relations(runs: Runs) -> Iterator[Constraint]:
    """Express each input, where that is nearly exact, by the free ones before it."""
    x = np.unique(runs.x, axis=0)
    x = x[spread_over(len(x), 2000)]
    # One wild row must not make all the others look exact.
    sizes = np.array([np.median(np.abs(v - np.median(v))) for v in map(np.unique, x.T)])
    steps, free = np.array([_last_digit(column) for column in x.T]), [0]
    for j in range(1, x.shape[1] if x.shape[1] <= _MOST_INPUTS else 0):
        if len(x) < len(free) + 5 or not sizes[: j + 1].all():
            break
        # It holds roughly in all the runs, or else to the last digit in all but the worst eighth.
        rows, slack = np.arange(len(x)), ROUNDING
        for _ in range(4):
            u = (x - x[rows].mean(axis=0)) / sizes
            weights = np.linalg.lstsq(u[rows][:, free], u[rows, j])[0]
            misses = np.abs(u[:, j] - u[:, free] @ weights)
            rounding = steps[j] / sizes[j] + np.abs(weights) @ (steps / sizes)[free]
            floor = max(slack * (1 + np.abs(weights).sum()), 1e-4)
            allowed = (1 - (len(free) + 1) / len(rows)) * min(max(rounding, floor), 0.1)
            varied = slack or len(np.unique(x[rows, j])) >= len(free) + 5
            if varied and misses[rows].max() <= allowed:
                if terms := [k for k, w in zip(free, weights, strict=True) if abs(w) > allowed / 2]:
                    yield _tidied(x[rows][:, [*terms, j]], [runs.inputs[k] for k in (*terms, j)])
                break
            rows, slack = np.argsort(misses)[: len(x) - len(x) // 8], 0
        else:
            free.append(j)


def _last_digit(column: Array) -> float:
    """Return the step to which a column was rounded, in decimals or in significant digits."""
    sample = column[spread_over(len(column), 50)]
    mantissas = [np.format_float_scientific(v, 11, trim="-").split("e") for v in sample if v]
    digits = max((len(text.partition(".")[2]) for text, _ in mantissas), default=0)
    return 10.0 ** (max((int(power) for _, power in mantissas), default=0) - digits)


def _tidied(x: Array, names: list[str]) -> Constraint:
    """Fit the last column by the others, with the fewest digits that do about as well."""
    centred = x - x.mean(axis=0)
    sizes = np.abs(centred).max(axis=0)
    exact = np.r_[-np.linalg.lstsq((centred / sizes)[:, :-1], centred[:, -1])[0] / sizes[:-1], 1]
    allowed = 2 * np.abs(centred @ exact).max() + 1e-12 * np.abs(x).max(axis=0) @ np.abs(exact)
    for digits, unit in itertools.product(range(1, 16), (1, exact[0])):
        weights = np.array([float(f"{w / unit:.{digits}g}") for w in exact])
        sums = x @ weights
        for bound in 0.0, *(float(f"{sums.mean():.{k}g}") for k in range(1, digits + 4)):
            if np.abs(sums - bound).max() * abs(unit) <= allowed:
                return Constraint(dict(zip(names, weights.tolist(), strict=True)), True, bound)
    return Constraint(dict(zip(names, weights.tolist(), strict=True)), True, float(sums.mean()))


def likely_outputs(runs: Runs, z: Array) -> None:
    """Name the inputs that the others predict, or that are numbered along with the output."""
    tied = {[*c.weights][-1] for c in runs._constraints if c.equal}
    related = {name for c in runs._constraints if c.equal for name in c.weights}
    stem = re.compile(re.sub(r"\d+$", r"\\d+", re.escape(runs.output)))
    found = [name for name in runs.inputs if stem.fullmatch(name)]
    found = found if len(found) <= len(runs.inputs) / 2 else []
    z, names, reason = np.unique(z, axis=0), [*runs._space.inputs], "is numbered like the output"
    z = z[spread_over(len(z), 300)]
    # Outputs stand together, so of columns that predict each other the nearest is the likeliest.
    place = len(names) if runs._output_place is None else runs._output_place
    order = [name for name in runs.inputs if name not in {*tied, *found}]
    order.sort(key=lambda name: abs(names.index(name) + 0.5 - place))
    while 1 < len(order) <= min(_MOST_INPUTS, len(z) - 8):
        columns = z[:, [runs.inputs.index(name) for name in order]]
        left = np.array([_unexplained(columns, j) for j in range(len(order))])
        left[[name in related for name in order]] = 1
        # The second bound is what chance alone would seldom reach.
        limit = min(0.2, 1e-6 ** (2 / (len(z) - len(order))), 3 * left.min() + 0.01)
        if left.min() > limit:
            break
        found.append(order.pop(int(np.argmax(left <= limit))))
        reason = "can be predicted from the other inputs"
    if found := sorted(found, key=names.index):
        rest = [name for name in names if name not in found]
        cause = (
            f"{'Each of ' if found[1:] else ''}{listing(found)} {reason}, so it is likely an "
            f"output, and as an input it takes their share. Analyze it too with "
            f"{option('output', ','.join([*found, runs.output]))}, or leave it out with "
            f"{option('inputs', None if rest[12:] else ','.join(rest))}."
        )
        warn(Cause(cause))


def _unexplained(z: Array, j: int) -> float:
    """Return the share of a column's variance that the others miss, with each run held out."""
    n, target, others = len(z), z[:, j], np.delete(z, j, axis=1)
    if len(np.unique(target)) < max(8, n / 2):
        return 1.0  # The levels of a planned design often follow from each other.
    # Ranks, so that a few wild rows neither make a pattern nor hide one.
    ranks = np.transpose([2 * np.searchsorted(np.sort(v), v) / n - 1 for v in z.T])
    shares = [1.0]
    for t, u in (target, others), (ranks[:, j], np.delete(ranks, j, axis=1)):
        size = min(t.var(), np.median(np.abs(t - np.median(t))) ** 2 * 4)
        for basis in np.c_[np.ones(n), u], np.c_[np.ones(n), u, u**2]:
            if basis.shape[1] <= n - 6 and size:
                Q = np.linalg.qr(basis)[0]
                errors = (t - Q @ (Q.T @ t)) / np.maximum(1 - np.sum(Q**2, axis=1), 1e-9)
                shares.append(np.mean(errors**2) / size)
    if j == 0 and n >= 5 * z.shape[1] and min(shares) > 0.02:
        few = spread_over(n, 100)
        errors = quick(others[few], target[few], degree=1).left_out()
        shares.append(2 * np.mean(errors**2) / target.var())
    return float(min(shares))


def spanning_decades(runs: Runs) -> Iterator[str]:
    """Yield the inputs whose values are spread evenly in their logarithm, over two decades."""
    for j in np.flatnonzero(~runs._space.log & (runs.box.lower > 0)):
        if (values := np.unique(runs.x[:, j]))[0] > 0 and values[-1] >= 100 * values[0]:
            even, scales = np.linspace(0, 1, len(values)), (values, np.log(values))
            plain, logs = (np.abs((v - v[0]) / np.ptp(v) - even).mean() for v in scales)
            if plain > 0.12 + logs and logs < 0.17:
                yield runs.inputs[j]


def hints(runs: Runs, space: Space) -> Iterator[str]:
    """Name the options that the runs call for, but that the `space` of new runs lacks."""
    if whole := [runs.inputs[j] for j in np.flatnonzero(~(runs.x % 1).any(0) & ~runs._space.whole)]:
        remedy = option("integer", ",".join(whole))
        yield f"The runs have whole numbers in {listing(whole)}. To keep to such, give {remedy}."
    for name in space.unvaried:
        remedy = f"To explore it, suggest runs with {option('vary', name)}."
        yield f"{name} has bounds but was never varied, so nothing is known of its effect. {remedy}"


def note_empty_corner(runs: Runs) -> None:
    """Name a corner of the ranges that is too empty for chance, if nothing else explains it."""
    x = np.unique(runs.x, axis=0)
    x, m = x[spread_over(len(x), 1000)], x.shape[1]
    if runs._constraints or runs._causes or runs._space.log.any() or not 2 <= m <= 20:
        return
    z = runs.box.normalize(x)
    pairs = itertools.product(itertools.combinations(np.eye(m), 2), (1, -1))
    normals = np.array([np.ones(m), *(a + sign * b for (a, b), sign in pairs)])
    normals = np.vstack([normals, -normals])
    # Shuffling each column by itself shows how many runs the corner would hold.
    shuffled = np.random.default_rng(0).permuted(np.tile(z, (2 + 4000 // len(z), 1)), axis=0)
    expected = len(z) * np.mean(shuffled @ normals.T > (z @ normals.T).max(axis=0) + 1e-9, axis=0)
    if expected.max() < 3 + np.log(len(normals)):
        return
    weights = normals[expected.argmax()] / runs.box._half_widths
    weights /= np.abs(weights[weights != 0]).min()
    rough, fine = (np.array([float(f"{w:.{digits}g}") for w in weights]) for digits in (1, 2))
    weights = rough if np.allclose(rough, weights, rtol=0.1) else fine
    terms = {name: w for name, w in zip(runs.inputs, weights.tolist(), strict=True) if w}
    limit = Constraint(terms, False, float(f"{(runs.x @ weights).max():.4g}"))
    remedy = f"If it is out of bounds, state the limit, as in {option('constraint', str(limit))}."
    note(f"The runs leave a corner of the ranges empty. {remedy}")
