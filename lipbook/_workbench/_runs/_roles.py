"""Decide which columns are the inputs, the outputs and the gradients."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

from ..._basics import InputError, warn
from .._findings import note, option
from .._tables import Levels, Table, select
from .._text import listing, name_key
from ._derivatives import Derivatives, hinted_derivatives, named_derivatives, pair_gradients
from ._kinds import REMARK, Kinds

# Words under these names say who or what made a run, and set nothing in it.
_BOOKKEEPING = re.compile(
    r"who|by|user(_?name)?|author|operator|engineer|analyst|host(_?name)?|worker|interface"
    r"|generation_?(method|node|strategy)"
)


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
        ys = [_default_output(table, unfit, derivatives, taken, g, first=bool(settings))]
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
    for name in [
        names[j] for j in kinds.doubted if inputs is None and not settings and j not in used
    ]:
        warn(
            f"{name} counts the rows, so it is no input. If it is one, list it in {option('inputs')}."
        )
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


def _default_output(
    table: Table,
    unfit: dict[int, str],
    derivatives: Derivatives,
    inputs: list[int],
    gradients: list[int],
    first: bool,
) -> int:
    for y, group in derivatives.items():
        if gradients and set(gradients) <= set(group):
            return y
    slopes = {j for group in derivatives.values() for j in group} | set(gradients)
    candidates = [
        j
        for j, name in enumerate(table.names)
        if j not in slopes
        and (j in table.outputs or not table.outputs)
        and (j not in unfit or (unfit[j] == "empty" and not REMARK.fullmatch(name_key(name))))
    ]
    if not candidates:
        raise InputError(f"{table.source} has no column of numbers to use as the output.")
    chosen = ([j for j in candidates if j not in inputs] or candidates)[0 if first else -1]
    note(f"{table.names[chosen]} is the output by default; choose with {option('output')}.")
    return chosen


def _gradients(
    table: Table, x: list[int], ys: list[int], given: list[int] | None, derivatives: Derivatives
) -> dict[int, list[int]]:
    """Share out the `given` columns among the outputs, or else take those that are known."""
    if given and len(given) % len(ys):
        raise InputError(f"{option('gradients')} must name as many columns for each output.")
    found: dict[int, list[int]] = {y: [] for y in ys}
    for k, y in enumerate(ys):
        known = {by: j for j, by in derivatives.get(y, {}).items()}
        if given:
            count = len(given) // len(ys)
            found[y] = pair_gradients(table, x, given[k * count : (k + 1) * count])
        elif given is None and known.keys() >= {*x}:
            found[y] = [known[j] for j in x]
        elif given is None and known:
            pattern = re.sub(r"(?<=[/_]d).+$|\d+$", "*", table.names[min(derivatives[y])])
            note(
                f"To use the derivatives of {table.names[y]}, give {option('gradients', pattern)}."
            )
    return found
