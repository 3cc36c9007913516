"""Tell what each column holds: numbers, words, a status, or a count of the runs."""

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..._basics import Array, warn
from .._findings import Cause, note, option
from .._tables import Levels, Table, is_number
from .._tables._cells import TRUTH, UNSAVED, as_number, failure_marks, is_missing, is_quantity
from .._text import from_cell, listing, name_key, row_listing

_COUNTER = re.compile(
    r"%?(run|case|sample|row|trial|job|sim(ulation)?|exp(eriment)?|eval(uation)?|design|test|point)"
    r"[-_.]?(id|no\.?|nr\.?|num(ber)?|index|#)?|index|idx|unnamed:\d+|#|(std|run)order"
)
# These may as well be an inner diameter or nitric oxide, so their values must count too.
_PERHAPS_COUNTER = re.compile(r"id|no\.?|nr\.?|number|iter(ation)?|.+_id")
# An optimizer's round may hold several runs.
_ROUND = re.compile(r"iter(ation)?|gen(eration)?")
_SEED = re.compile(
    r"(?!n_|num_)(.+[-_./]|random|rand|rng)?seed([-_.]?(id|no|value))?|random_?state|replicate|repetition"
)
REMARK = re.compile(r"status|notes?|comments?|remarks?|date|timestamp")
_DATE_OR_TIME = re.compile(r"\d+[-/.:]\d+")
_MOST_LEVELS = 20


class Kinds(NamedTuple):
    """What the columns hold, by their positions."""

    unfit: dict[int, str]  # Those that are not used unless asked for, each with the reason.
    doubted: list[int]  # The counters among them that may be inputs after all.
    marks: dict[int, np.ndarray]  # The runs that a status column marks as failed.
    levels: dict[int, Levels]  # The two words of those that hold no other in the sound runs.
    sound: Table  # The runs that are kept and not marked.


def classify(table: Table, kept: np.ndarray, unheeded: Collection[int]) -> Kinds:
    """Look once at each column. Some statuses may be `unheeded`."""
    found, marks, keys = {}, {}, [name_key(name) for name in table.names]
    # These are the names of Minitab and Design-Expert. Alone, blocks may well be an input.
    plan = ["centerpt", "pttype", *(["block", "blocks"] if {"std", "stdorder"} & {*keys} else [])]
    for j, key in enumerate(keys):
        if (failed := failure_marks(table.names[j], table.cells[:, j])) is not None:
            found[j], marks[j] = "status", failed
        elif key in plan:
            found[j] = "part of the plan"
        else:
            found[j] = _kind(key, table.cells[:, j], table.has_header and not table.labels[j])
    # Many columns that count from 1 to n are a Latin hypercube, and the last may be the output.
    numeric = [j for j, kind in found.items() if kind in ("number", "order")]
    orders = [j for j in numeric[:-1] if found[j] == "order"]
    doubted = orders if 2 * len(orders) < len(numeric) else []
    unfit = {j: found[j] for j in found if j not in numeric} | dict.fromkeys(doubted, "row counter")

    plain = keys[0] == "id" or _COUNTER.fullmatch(keys[0]) or not table.labels[0]
    doubted = sorted({0, *doubted}) if found[0] == "row counter" and not plain else doubted

    marks = {j: failed for j, failed in marks.items() if j not in unheeded}
    sound = whole = table.take(~np.any([~kept, *marks.values()], axis=0))
    if table.journal:
        return Kinds({}, [], marks, {}, sound)
    words = [j for j, kind in unfit.items() if kind in ("text", "status")]
    if words and numeric:  # A run that broke off lacks its words too.
        whole = sound.take(np.array([not is_missing(c) for c in sound.cells[:, numeric[-1]]], bool))
    pairs = {j: _find_levels(whole.cells[:, j]) for j in words}
    levels = {j: (pair[0], pair[1]) for j, pair in pairs.items() if len(pair) == 2 and all(pair)}
    return Kinds(unfit, doubted, marks, levels, sound)


def _kind(key: str, column: np.ndarray, unnamed: bool) -> str:
    if UNSAVED in column and not REMARK.fullmatch(key):
        return "number"  # Reading it will name the cause.
    if all(map(is_missing, column)) and not REMARK.fullmatch(key):
        return "empty"
    if REMARK.fullmatch(key) or _is_text(column.tolist()):
        return "text"
    values = []
    for value in (value for value in map(as_number, column) if value is not None):
        if value % 1:
            return "number"
        values.append(value)
    if _SEED.fullmatch(key):
        return "random seed"
    if not values or min(values) < 0:
        return "number"
    distinct = len(set(values)) == len(values)
    rounds = _ROUND.fullmatch(key) and values[0] <= 1 and set(np.diff(values)) == {0, 1}
    named = _COUNTER.fullmatch(key) or (distinct and (unnamed or _PERHAPS_COUNTER.fullmatch(key)))
    if named or rounds:
        return "row counter"
    counts = distinct and min(values) <= 1 and max(values) - min(values) == len(values) - 1
    return "order" if counts and len(values) >= 4 else "number"


def _is_text(cells: list) -> bool:
    # One number is enough to keep a column, so that a slip in it is an error and not a loss.
    if any(map(is_number, cells)):
        return False
    filled = [cell for cell in cells[:200] if not is_missing(cell)]
    # 2D and 3D look like quantities, but are levels.
    half = len(filled) / 2
    return sum(map(is_quantity, filled)) <= half or len(set(filled)) == 2 < half


def _find_levels(cells: np.ndarray) -> list[str]:
    """Return the few words that a column repeats, false before true or else alphabetically."""
    distinct = list(dict.fromkeys(cells))
    numbers = (is_number(cell) or _DATE_OR_TIME.match(str(cell)) for cell in distinct)
    if len(distinct) > 3 * _MOST_LEVELS or any(numbers):
        return []
    spelling = {name_key(word): word for word in map(from_cell, map(str, reversed(distinct)))}
    if not 2 <= len(spelling) <= min(_MOST_LEVELS, len(cells) / 2):
        return []
    return [spelling[key] for key in sorted(spelling, key=lambda key: (TRUTH.get(key, 0), key))]


def describe_levels(table: Table, name: str, values: Array, levels: Levels) -> None:
    """Say how two levels are coded, and doubt one that is as rare as a failure."""
    note(f"{name} is an input with two levels: 0 is {levels[0]}, 1 is {levels[1]}.")
    rare = int(values.mean() < 0.5)
    if (values == rare).mean() <= 0.1:
        warn(
            f"{name} is {levels[rare]} only in {row_listing(table.rows[values == rare])}. It is "
            "taken for an input. If it marks runs that went wrong, give "
            f"{option('where', f'{name}={levels[1 - rare]}')}."
        )


def weigh_category(table: Table, j: int, x: Array, y: Array, output: int) -> None:
    """Report how far a column of words that is no input shifts the output."""
    if not (levels := _find_levels(table.cells[:, j])):
        return
    member = table.words(j)[:, None] == np.array([name_key(level) for level in levels])
    shifts, chance = _shifts(member[:5000], x[:5000], y[:5000])
    name, common = table.names[j], Counter(filter(None, table.cells[:, j])).most_common(1)[0][0]
    what = f"{name} has {len(levels)} levels ({listing([v or 'blank' for v in levels], 6)})"
    remedy = f"Analyze one level at a time, as with {option('where', f'{name}={common}')}."
    if chance >= 0.01:
        note(f"{what}, and the runs show no clear effect of it. {remedy}")
    else:
        sizes = f"by about {np.ptp(shifts):.3g}, of a range of {np.ptp(y):.3g}"
        effect = f"it moves {table.names[output]} {sizes}. The fit will blame that on the inputs"
        warn(Cause(f"{what} and is no input, but {effect}. {remedy}"))


def _shifts(member: np.ndarray, x: Array, y: Array) -> tuple[Array, float]:
    """Fit an offset for each level beside a trend. Return them, and an F-test's p-value."""
    z, y = (x - x.mean(axis=0)) / (np.ptp(x, axis=0) + np.finfo(float).tiny), y - y.mean()
    (n, m), k = z.shape, member.shape[1]
    # The richest trend that leaves half of the runs to judge by.
    terms = [z] if m + k < n - 1 else []
    if 2 * m + k <= n / 2:
        terms.append(z**2)
    if m <= 20 and m * (m + 3) / 2 + k <= n / 2:
        terms += [z[:, j, None] * z[:, :j] for j in range(m)]
    fits = []
    for offsets in np.ones((n, 1)), member:
        basis = np.column_stack([offsets, *terms])
        weights, _, rank, _ = np.linalg.lstsq(basis, y)
        fits.append((np.sum((y - basis @ weights) ** 2), rank))
    (before, used), (after, rank) = fits
    if rank == used or rank >= n or before - after <= 1e-6 * (y @ y):
        return weights[:k], 1.0
    ratio = (before - after) / (rank - used) * (n - rank) / max(after, 1e-12 * before)
    return weights[:k], float(fdtrc(rank - used, n - rank, ratio))
