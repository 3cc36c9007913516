"""Decide which columns are the inputs, the outputs and the gradients."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._basics import Array, InputError, warn
from .._findings import note, option
from .._tables import Levels, Table, select
from .._text import bare_key, listing, name_key
from ._kinds import REMARK, Kinds

# Words under these names say who or what made a run, and set nothing in it.
_BOOKKEEPING = re.compile(
    r"who|by|user(_?name)?|author|operator|engineer|analyst|host(_?name)?|worker|interface"
    r"|generation_?(method|node|strategy)"
)
# For each output: its derivatives, each with the input that it is surely by, or else None.
Derivatives = dict[int, dict[int, int | None]]

_WORD = r"(?:grad(?:ient)?s?|deriv(?:ative)?s?|sens(?:itivity)?|slope|jac)"
_BEFORE = re.compile(rf"(?:[d∂].*[d∂]|[d∂gfy]|{_WORD})[-_./]?")
_AFTER = re.compile(rf"[-_.]{_WORD}")
_SERIES = re.compile(r"(.*?)[-_.]?(\d+)")
_RUNS_COMPARED, _STEPS_COMPARED = 500, 1000


class Roles(NamedTuple):
    """The positions of the columns in use."""

    inputs: list[int]
    gradients: dict[int, list[int]]  # For each output: none, or one for each input.
    used: list[int]  # All of those.
    levels: dict[int, Levels]  # The inputs that are written as two words.
    categories: list[int]  # Columns of words that are not used, and might matter.


def assign_roles(table: Table, kinds: Kinds, output: Any, inputs: Any, gradients: Any) -> Roles:
    """Resolve the caller's choices, make the rest, and note what was left out."""
    names, unfit, keys = table.names, kinds.unfit, [name_key(name) for name in table.names]
    gradients = None if gradients is True else "" if gradients is False else gradients
    usable, ys = [j for j in range(len(names)) if j not in unfit], select(output, "output", table)
    derivatives = named_derivatives(table, usable)
    if not (table.journal or derivatives or gradients or inputs is not None):
        derivatives = hinted_derivatives(kinds.sound, usable, ys)
        if derivatives and not ys:
            ys = [*derivatives]
            note(f"{names[ys[0]]} is the output, as its derivatives show.")
    slopes = {j for group in derivatives.values() for j in group}
    g = select(gradients, "gradients", table, {*ys, *unfit})

    words = [j for j in unfit if unfit[j] == "text" and not REMARK.fullmatch(keys[j])]
    switches = {j for j in words if j in kinds.levels and not _BOOKKEEPING.fullmatch(keys[j])}
    barred, settings = {*unfit, *table.outputs, *g} - switches, _tuned_settings(table)
    if not ys:
        taken = select(inputs, "inputs", table, barred) or settings
        ys = [y for y in derivatives if g and {*g} <= {*derivatives[y]}][:1]
        ys = ys or [_default_output(table, unfit, {*slopes, *g}, taken, first=bool(settings))]
    x = select(inputs, "inputs", table, {*ys, *barred})
    if inputs is None:
        taken = [*ys, *slopes, *derivatives, *barred]
        x = sorted({*(settings or range(len(names)))}.difference(taken))
    if not x:
        raise InputError(
            f"{table.source} has no column of numbers to use as an input beside the output "
            f"{names[ys[0]]}. Its columns are: {listing(names)}. If the inputs are in another "
            f"file, read that one, and name this one in {option('outputs_from')}."
        )
    # A word has no derivative, so beside gradients it is weighed as a category.
    smooth = x if inputs is not None else [j for j in x if j not in kinds.levels]
    chosen = _gradients(table, smooth, ys, None if gradients is None else g, derivatives)
    x = smooth if any(chosen.values()) else x

    used = [*x, *ys, *(j for group in chosen.values() for j in group)]
    for j in used:
        if used.count(j) > 1:
            raise InputError(f"The column {names[j]} was chosen twice. Give it one role.")
        table.find(names[j])  # Refuses a name that two columns share.
    unused = defaultdict(list)
    for j in sorted({*range(len(names))}.difference(used)):
        unused[unfit.get(j, "derivatives" if j in slopes else "not chosen")].append(names[j])
    for why, group in unused.items():
        note(f"Not used ({why}): {listing(group)}.")
    remedy = f"If it is one, list it in {option('inputs')}."
    for j in {*kinds.doubted}.difference(used) if inputs is None and not settings else ():
        warn(f"{names[j]} counts the rows, so it is no input. {remedy}")
    categories = [j for j in words if j not in used and not names[j].startswith("generation")]
    return Roles(x, chosen, used, {j: kinds.levels[j] for j in x if j in kinds.levels}, categories)


def in_slots(chosen: list[int], others: Collection[int]) -> list[int]:
    """Return columns in the file's order, but with the `chosen` ones in theirs among themselves."""
    following = iter(chosen)
    return [next(following) if j in chosen else j for j in sorted({*chosen, *others})]


def _tuned_settings(table: Table) -> list[int]:
    """Return the columns that Optuna or Ray Tune mark as inputs. Their results come first."""
    optuna = any(re.fullmatch(r"value|values_\w+", name) for name in table.names)
    prefix = "params_" if optuna else "config/"
    return [j for j, name in enumerate(table.names) if name.startswith(prefix)]


def _default_output(table: Table, unfit: dict, slopes: set, inputs: list[int], first: bool) -> int:
    """Return the `first` or the last column of numbers. An empty one is an output yet to come."""
    barred = slopes | {j for j, why in unfit.items() if why != "empty"}
    if not (candidates := [j for j in table.outputs or range(len(table.names)) if j not in barred]):
        raise InputError(f"{table.source} has no column of numbers to use as the output.")
    chosen = ([j for j in candidates if j not in inputs] or candidates)[0 if first else -1]
    note(f"{table.names[chosen]} is the output by default; choose with {option('output')}.")
    return chosen


def _gradients(table: Table, x: list, ys: list, given: list | None, named: Derivatives) -> dict:
    """Share out the `given` columns among the outputs, or else take those that are known."""
    if given and len(given) % len(ys):
        raise InputError(f"{option('gradients')} must name as many columns for each output.")
    found: dict[int, list[int]] = {y: [] for y in ys}
    for k, y in enumerate(ys):
        known = {by: j for j, by in named.get(y, {}).items()}
        if given:
            count = len(given) // len(ys)
            found[y] = pair_gradients(table, x, given[k * count : (k + 1) * count])
        elif given is None and known.keys() >= {*x}:
            found[y] = [known[j] for j in x]
        elif given is None and known:
            pattern = re.sub(r"(?<=[/_]d).+$|\d+$", "*", table.names[min(named[y])])
            note(f"For the derivatives of {table.names[y]}, give {option('gradients', pattern)}.")
    return found


def named_derivatives(table: Table, usable: list[int]) -> Derivatives:
    """Find names such as dlift/dspan, dlift_dspan, or dlift01, dlift02 and so on."""
    position = {spell(table.names[j]): j for spell in (bare_key, name_key) for j in usable}
    named: Derivatives = defaultdict(dict)
    numbered: Derivatives = defaultdict(dict)
    for j in (j for j in usable if name_key(table.names[j]).startswith("d")):
        for key in name_key(table.names[j])[1:], bare_key(table.names[j])[1:]:
            for cut in re.finditer("[/_]d", key):
                parts = key[: cut.start()], key[cut.end() :]
                y, x = (position.get(part, position.get(bare_key(part))) for part in parts)
                if y is not None and x is not None:
                    named[y].setdefault(j, x if cut[0] == "/d" else None)
            if (series := _SERIES.fullmatch(key)) and series[1].lstrip("_") in position:
                numbered[position[series[1].lstrip("_")]][j] = None
    # dT1 and dT2 may be differences of temperature: a gradient has one column for each input.
    others = len(usable) - sum(len(group) + 1 for group in numbered.values())
    return {y: group for y, group in numbered.items() if len(group) == others > 1} | named


def hinted_derivatives(table: Table, usable: list[int], outputs: list[int]) -> Derivatives:
    """Find names such as da or grad_a, if the values of some output bear them out."""
    for family in _families(table, usable):
        rest = [j for j in usable if j not in {*family, *family.values()}]
        for y in [y for y in outputs if y in rest] if outputs else rest[:-6:-1]:
            if _confirms(table, family, y):
                return {y: {slope: x for x, slope in family.items()}}
        if len(rest) == 1 and len(family) > 1:
            names = [table.names[j] for j in family.values()]
            remedy = f"If they are, give {option('gradients', ','.join(names))}."
            note(f"The values do not show that {listing(names, 4)} are derivatives. {remedy}")
    return {}


def _families(table: Table, usable: list[int]) -> list[dict[int, int]]:
    """Return groups of columns that are named alike after others, as {input: derivative}."""
    position = {bare_key(table.names[j]): j for j in usable}
    families: dict[object, dict[int, int]] = defaultdict(dict)
    series: dict[str, list[int]] = defaultdict(list)
    for key, j in position.items():
        for cut in range(1, min(len(key), 60)):
            head, tail = key[:cut], key[cut:]
            if tail in position and _BEFORE.fullmatch(head):
                families[head, ""][position[tail]] = j
            if head in position and _AFTER.fullmatch(tail):
                families["", tail][position[head]] = j
        if numbered := _SERIES.fullmatch(key):
            series[numbered[1]].append(j)
    for stem, group in series.items():
        if re.fullmatch(rf"g|d.?|{_WORD}", stem):
            others = [j for j in usable if j not in group]
            families[stem] = dict(zip(others, group, strict=False))
    return sorted(families.values(), key=len, reverse=True)[:8]


def _confirms(table: Table, family: dict[int, int], output: int) -> bool:
    try:
        head = table.take(np.arange(len(table.rows)) < _RUNS_COMPARED)
        values = head.numbers([*family, *family.values(), output])
    except InputError:
        return False
    x, slopes, y = np.hsplit(values[~np.isnan(values).any(axis=1)], [len(family), -1])
    if len(np.unique(x, axis=0)) < 6:
        return False
    # The slopes may be per normalized input, and an input that spans decades per its logarithm.
    logs = np.log(x, out=x.copy(), where=(x.max(axis=0) >= 100 * x.min(axis=0)) & (x > 0).all(0))
    half, of_logs = (np.where(np.ptp(v, axis=0) > 0, np.ptp(v, axis=0) / 2, 1) for v in (x, logs))
    readings = (x / half, slopes * half), (x / half, slopes), (logs / of_logs, slopes)
    return min(miss(z, y[:, 0], gradients) for z, gradients in readings) < 0.25


def steps(z: Array, y: Array, gradients: Array, neighbours: int) -> tuple[Array, Array]:
    """Return the changes between neighbouring runs: as the gradients predict them, and as seen."""
    z, first = np.unique(z, axis=0, return_index=True)
    y, gradients = y[first], gradients[first]
    start = np.arange(0, len(z), 1 + len(z) // _STEPS_COMPARED)
    end = KDTree(z).query(z[start], k=min(neighbours + 1, len(z)))[1][:, 1:].T
    # The trapezoid rule, which is exact for a quadratic.
    predicted = np.sum((gradients[start] + gradients[end]) * (z[end] - z[start]), axis=2) / 2
    return predicted.ravel(), (y[end] - y[start]).ravel()


def miss(z: Array, y: Array, gradients: Array) -> float:
    """Return the relative error of the `steps`, in medians so that a bad run does not decide."""
    predicted, observed = steps(z, y, gradients, 2)
    size = float(np.median(np.abs(observed)))
    return float(np.median(np.abs(observed - predicted))) / size if size else np.inf


def pair_gradients(table: Table, inputs: list[int], gradients: list[int]) -> list[int]:
    """Order the gradient columns as the inputs: by name, else by number, else as they stand."""
    if len(gradients) != len(inputs):
        raise InputError(
            f"Each input needs one gradient column, but the inputs are "
            f"{listing([table.names[j] for j in inputs], 4)} and the gradients are "
            f"{listing([table.names[j] for j in gradients], 4)}. "
            f"Check {option('inputs')} and {option('gradients')}."
        )
    for spell in str, bare_key, _ending_number:
        keys = {spell(table.names[j]): j for j in inputs}
        paired = {}
        for g in gradients:
            endings = [key for key in keys if key and spell(table.names[g]).endswith(key)]
            if endings:
                paired[keys[max(endings, key=len)]] = g
        if len(paired) == len(inputs):
            return [paired[j] for j in inputs]
    note("Gradient columns are paired with the inputs in the order given.")
    return gradients


def _ending_number(name: str) -> str:
    series = _SERIES.fullmatch(bare_key(name))
    return f"#{int(series[2])}" if series else ""
