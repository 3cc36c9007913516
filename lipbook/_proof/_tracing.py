"""Run a function on symbols, and refuse it if it may do something else with numbers.

There are three ways to fool a symbol, and each has its rule. A function may catch the error that
one raises, or ask for its type: so it must run no instruction on numbers that it did not run on
symbols. It may store one in an array of floats: so that array must not be read again. And it may
look at the other rows: so a row must get the same formula in company.
"""

import collections
import contextlib
import threading
import traceback
from types import FrameType
from typing import Any

import numpy as np

from .._basics import Array, InputError, Model
from ._spellings import StandIn, respell
from ._symbols import COLLECT, MAX_STEPS, NO_FORMULA, Sheet, Symbol, holds_symbols, wrap
from ._tape import Term
from ._watching import Paths, line_of, names_by_offset, place, reachable, watch

# Two threads would each put back the other's stand-ins.
_ONE_AT_A_TIME = threading.RLock()


class Recording:
    """A model's `value`, as the last of the steps that lead to it from physical inputs."""

    def __init__(self, model: Model) -> None:
        self.model = model
        try:
            self._record(respelling=False)
        except InputError:
            self._record(respelling=True)

    def _record(self, *, respelling: bool) -> None:
        sheet, self._respelling = Sheet(self.model.box), respelling
        self._paths: Paths = {}
        # The modules that were handed symbols. What others do, such as printing, is their affair.
        self._homes: set[int] = set()
        self.value, self.strict = self._run(sheet, 1), sheet.strict
        if self._run(sheet, 1).index != self.value.index:
            raise InputError(
                "The function did different things in two calls, so it has no one formula. "
                "Draw any random numbers outside it."
            )
        self._in_company(4)

    def values(self, z: Array) -> Array:
        """Return the function's values, once it has been seen to keep to the recorded path."""
        for again in False, True:
            paths: Paths = {}
            y = watch(lambda: self.model(z), paths, lambda f: id(f.f_globals) in self._homes)
            new = {code: seen - self._paths.get(code, set()) for code, seen in paths.items()}
            if (code := next(filter(new.get, new), None)) is None:
                break
            if again:
                line = next(line for _, end, line in code.co_lines() if min(new[code]) < end)
                raise InputError(
                    f"prove cannot follow the function{line_of(code, line or 0)}: numbers get "
                    "there, and symbols do not. Remove the try, or the test of a type, that parts "
                    "them."
                )
            # So many rows may have a path of their own.
            self._in_company(len(z))
        return y

    def _in_company(self, rows: int) -> None:
        if self.model._vectorized:
            value = self._run(Sheet(self.model.box, 4 * MAX_STEPS), rows)
            if _ingredients(value) != _ingredients(self.value):
                raise InputError(
                    "The function's formula changes with the other rows of x, or with their "
                    "number. Each row's value must depend on that row alone."
                )

    def _run(self, sheet: Sheet, rows: int) -> Term:
        """Record the value at one point, which is the second row if there are several."""
        model, m, own = self.model, self.model.box.dimension, min(rows - 1, 1)
        symbols = [Symbol(sheet, sheet.record("input", parameter=i)) for i in range(2 * m)]
        x = wrap(np.array([symbols[:m] if k == own else symbols[m:] for k in range(rows)], object))
        state, failure = _State(model._function, self._respelling), None

        def enter(frame: FrameType) -> bool:
            home = id(frame.f_globals)
            if at_home := home in self._homes or holds_symbols(list(frame.f_locals.values())):
                self._homes.add(home)
                state.keep(frame)
            return at_home

        def step(frame: FrameType) -> None:
            names = names_by_offset(frame.f_code).get(frame.f_lasti, ()) if sheet.spoiled else ()
            arrays = (a for a in reachable(frame, names) if isinstance(a, np.ndarray))
            if any(np.shares_memory(a, old) for a in arrays for old, _ in sheet.spoiled):
                sheet.refuse("writing into an array of plain numbers that is read again", COLLECT)

        with _ONE_AT_A_TIME:
            try:
                call = lambda: model._function(x if model._vectorized else x[0])  # noqa: E731
                values = np.array(watch(call, self._paths, enter, step), dtype=object).ravel()
            except Exception as error:
                failure = error
            finally:
                state.restore()
                for array, contents in reversed(sheet.spoiled):
                    array[...] = contents
        if sheet.refusal:
            raise sheet.refusal from None
        if failure or len(values) != rows:
            # A function that fails on numbers too says so here.
            model(model.domain.sample(3, rng=0))
            frames = list(traceback.walk_tb(failure.__traceback__ if failure else None))[::-1]
            reason = str(failure or "it does not return one value for each point").rstrip(".")
            raise InputError(
                f"prove cannot follow the function{place(frames)}: {reason}. Write that step with "
                "the operations that help(lb.prove) lists, and a fixed linear system as a product "
                f"with its inverse. {NO_FORMULA}"
            ) from failure
        value = sheet.read(values[own])
        sheet.spoiled.clear()
        return value


def _ingredients(value: Term) -> collections.Counter:
    """Count the steps of each kind. Their order is left out, since NumPy may reorder a sum."""
    steps = (value.tape.steps[i] for i in value.tape.needed([value.index]))
    return collections.Counter((step.operation, step.parameter) for step in steps)


class _State:
    """Copies of what a function can reach and change. Its modules get stand-ins if `respelling`.

    Restoring them leaves no symbol and no stand-in in the user's objects and modules.
    """

    def __init__(self, function: Any, respelling: bool) -> None:
        self._respelling = respelling
        self._kept: dict[int, tuple[Any, Any]] = {}
        self._cells = []
        for cell in getattr(function, "__closure__", None) or ():
            with contextlib.suppress(ValueError):  # The cell may be empty.
                self._cells.append((cell, cell.cell_contents))

    def keep(self, frame: FrameType) -> None:
        code, is_new = frame.f_code, id(frame.f_globals) not in self._kept
        names = {*code.co_names, *code.co_varnames, *code.co_cellvars, *code.co_freevars}
        for value in frame.f_globals, *reachable(frame, names):
            if isinstance(value, dict | list | collections.deque) and id(value) not in self._kept:
                self._kept[id(value)] = value, value.copy()
        if is_new and self._respelling:
            respell(frame.f_globals)

    def restore(self) -> None:
        for now, before in sorted(self._kept.values(), key=lambda pair: isinstance(pair[0], dict)):
            if isinstance(now, dict):
                _restore(now, before)
            elif holds_symbols(now):
                now.clear()
                now.extend(before)
        for cell, before in self._cells:
            if holds_symbols(cell.cell_contents):
                cell.cell_contents = before


def _restore(now: dict, before: dict) -> None:
    for name, value in list(now.items()):
        if isinstance(value, StandIn) and name not in ("max", "min"):
            now[name] = value._original
        elif value is not before.get(name) and (isinstance(value, StandIn) or holds_symbols(value)):
            now[name] = before.get(name)
            if name not in before:
                del now[name]
