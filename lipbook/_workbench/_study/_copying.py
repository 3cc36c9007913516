"""Copy a function to a new process, with the settings that it would see in this one.

A pickle holds only the name of a module's function. The other process imports the module afresh,
and so would miss a setting such as ``solver.MESH = 100``. We therefore send the module's variables
too, and write what differs into the objects that the import made, since others refer to those.
"""

import contextlib
import inspect
import io
import pickle
import re
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

_INSTALLED = re.compile(r"[/\\](site|dist)-packages[/\\]")
_NOT_THE_USERS = {*sys.stdlib_module_names, "__main__", "__mp_main__", "lipbook"}
_PLAIN = (bool, int, float, str)


class _Parts(NamedTuple):
    """The name of the type, and the variables, of an object that cannot be copied whole."""

    kind: str
    variables: dict[Any, Any]


class _Trial(cloudpickle.Pickler):
    """A pickler that notes the `words` by which what it pickles could reach a module."""

    def __init__(self, words: set[str], careful: bool = True) -> None:
        self.file, self._words, self._careful = io.BytesIO(), words, careful
        super().__init__(self.file)

    def reducer_override(self, thing: Any) -> Any:
        # A copy would clean up what the original still uses, or read a whole file.
        if self._careful and (hasattr(type(thing), "__del__") or isinstance(thing, np.memmap)):
            raise pickle.PicklingError
        if (reduced := super().reducer_override(thing)) is NotImplemented:
            home = thing.__name__ if inspect.ismodule(thing) else getattr(thing, "__module__", "")
            self._words.update(re.findall(r"\w+", str(getattr(thing, "co_names", home))))
        return reduced


def pack(function: Any) -> bytes:
    """Pickle a function with the variables of the modules that it reaches."""
    words: set[str] = set()
    (trial := _Trial(words, careful=False)).dump(function)
    modules = {n: m for n, m in sys.modules.copy().items() if n.split(".")[0] not in _NOT_THE_USERS}
    files = {name: _variables(module).get("__file__") for name, module in modules.items()}
    own = left = {name for name, file in files.items() if file and not _INSTALLED.search(file)}
    holders, options = [], {}
    while name := min((name for name in left if words.issuperset(name.split("."))), default=""):
        left = left - {name}
        for holder in _holders(modules[name], name):
            _Trial(words).dump(holder.__code__ if inspect.isfunction(holder) else None)
            named = {k: v for k, v in vars(holder).items() if not k.startswith("__")}
            if named and _sendable(holder, words, own) is holder:
                holders.append((holder, {k: _sendable(v, words, own) for k, v in named.items()}))
    # An installed package looks after its own objects, but its plain options are the user's.
    for name in (name for name in files.keys() - own if name.split(".")[0] in words):
        named = _variables(modules[name])
        options[name] = {k: v for k, v in named.items() if type(v) in _PLAIN and k[0] != "_"}
    held = [thing for _, thing in trial.memo.copy().values()]
    return cloudpickle.dumps((function, holders, options, own, held, np.geterr()))


def _variables(thing: Any) -> dict[Any, Any]:
    return thing if type(thing) is dict else getattr(thing, "__dict__", {})


def _is_record(thing: Any, own: set[str]) -> bool:
    """Tell a dictionary, or a plain object of the user's, which is no more than its variables."""
    plain = type(thing).__module__ in own and type(thing).__new__ is object.__new__
    return type(thing) is dict or (plain and hasattr(thing, "__dict__"))


def _holders(thing: Any, module: str, depth: int = 2) -> Iterator[Any]:
    """Yield a module, and the classes and functions that it defines."""
    yield thing
    for value in list(vars(thing).values()) if depth else ():
        if (inspect.isclass(value) or inspect.isfunction(value)) and value.__module__ == module:
            yield from _holders(value, module, depth - 1)


def _sendable(thing: Any, words: set[str], own: set[str], depth: int = 3) -> Any:
    """Return an object if it can be copied, or else as much of it as can."""
    with contextlib.suppress(Exception):
        (trial := _Trial(words)).dump(thing)
        pickle.loads(trial.file.getvalue())
        return thing
    parts = _variables(thing).items() if depth and _is_record(thing, own) else ()
    return _Parts(type(thing).__name__, {k: _sendable(v, words, own, depth - 1) for k, v in parts})


class Unpacked(contextlib.ExitStack):
    """Undoes `pack`. At its end the modules get their own values back, to clean up by."""

    def __init__(self, content: bytes) -> None:
        super().__init__()
        self.function, holders, options, self._own, held, errors = pickle.loads(content)
        # What the function itself holds must be the same object in the modules.
        self._merged, self._taken = {id(thing): thing for thing in held}, set[int]()
        np.seterr(**errors)
        holders += [(sys.modules[name], v) for name, v in options.items() if name in sys.modules]
        for holder, variables in holders:
            self._update(holder, variables)

    def _update(self, holder: Any, sent: dict[Any, Any]) -> None:
        fresh = _variables(holder)
        write = partial(type.__setattr__, holder) if inspect.isclass(holder) else fresh.__setitem__
        # Where a handle is yet to be opened here, a flag would say that it had been.
        unopened = any(_kind(fresh.get(k)) != v.kind for k, v in sent.items() if type(v) is _Parts)
        for key, value in sent.items():
            is_flag, old = type(value) is bool or str(key).startswith("_"), fresh.get(key)
            new = old if unopened and is_flag else self._merge(old, value)
            if new is not old or (value is None and key not in fresh):
                write(key, new)
                self.callback(write, key, old)

    def _merge(self, fresh: Any, sent: Any) -> Any:
        """Return the import's own object, brought up to date, or else the one that was sent."""
        if fresh is sent or id(sent) in self._merged:
            return self._merged.get(id(sent), sent)
        if _kind(fresh) != _kind(sent) or id(fresh) in self._taken:
            return fresh if type(sent) is _Parts else sent
        variables = sent.variables if type(sent) is _Parts else _variables(sent)
        alike = _is_record(sent, self._own) and _variables(fresh).keys() <= variables.keys()
        if type(sent) is _Parts or alike:
            self._update(self._keep(fresh, sent), variables)
            return fresh
        if inspect.isfunction(sent) and not sent.__closure__:
            return fresh if fresh.__code__ == sent.__code__ else sent
        with contextlib.suppress(Exception):
            if type(sent) is np.ndarray and fresh.shape == sent.shape:
                np.copyto(fresh, sent, "no")  # It may have views.
                return self._keep(fresh, sent)
            return fresh if cloudpickle.dumps(fresh) == cloudpickle.dumps(sent) else sent
        return sent

    def _keep(self, fresh: Any, sent: Any) -> Any:
        self._merged[id(sent)] = fresh
        self._taken.add(id(fresh))
        return fresh


def _kind(thing: Any) -> str:
    return thing.kind if type(thing) is _Parts else type(thing).__name__
