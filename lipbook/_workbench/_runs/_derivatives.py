"""Find the columns that are derivatives: by their names, and by whether the values agree."""

import re
from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from ..._basics import Array, InputError
from .._findings import note, option
from .._tables import Table
from .._text import bare_key, listing, name_key

# For each output: its derivatives, each with the input that it is surely by, or else None.
Derivatives = dict[int, dict[int, int | None]]

_WORD = r"(?:grad(?:ient)?s?|deriv(?:ative)?s?|sens(?:itivity)?|slope|jac)"
_BEFORE = re.compile(rf"(?:[d∂].*[d∂]|[d∂gfy]|{_WORD})[-_./]?")
_AFTER = re.compile(rf"[-_.]{_WORD}")
_SERIES = re.compile(r"(.*?)[-_.]?(\d+)")
_RUNS_COMPARED, _STEPS_COMPARED = 500, 1000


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
            note(
                f"The values do not show that {listing(names, 4)} are derivatives. "
                f"If they are, give {option('gradients', ','.join(names))}."
            )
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
    half = np.where(np.ptp(x, axis=0) > 0, np.ptp(x, axis=0) / 2, 1)
    # The slopes may be per normalized input.
    return min(miss(x / half, y[:, 0], slopes * unit) for unit in (1, half)) < 0.25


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
