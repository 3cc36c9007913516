"""Copy a function to a new process, with the settings that it would see in this one.

A pickle holds only the name of a module's function. The other process imports the module afresh,
and so would miss a setting such as ``solver.MESH = 100``. We send the variables too.
"""

import contextlib
import inspect
import io
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import cloudpickle

_INSTALLED = re.compile(r"[/\\](site|dist)-packages[/\\]")
_NOT_THE_USERS = {*sys.stdlib_module_names, "__main__", "__mp_main__", "lipbook"}


class _Tracer(cloudpickle.Pickler):
    """A pickler that notes the words by which what it pickles could reach a module."""

    def __init__(self, file: io.BytesIO, words: set[str]) -> None:
        super().__init__(file)
        self._words = words

    def reducer_override(self, thing: Any) -> Any:
        reduced = super().reducer_override(thing)
        if inspect.iscode(thing):
            self._words.update(".".join(thing.co_names).split("."))
        elif inspect.ismodule(thing):
            self._words.update(thing.__name__.split("."))
        elif reduced is NotImplemented:
            self._words.update(str(getattr(thing, "__module__", "")).split("."))
        return reduced


def pack(function: Callable[..., Any]) -> bytes:
    """Pickle a function with the variables of the modules that it reaches."""
    words: set[str] = set()
    (tracer := _Tracer(io.BytesIO(), words)).dump(function)
    spaces = {
        name: vars(module)
        for name, module in sys.modules.copy().items()
        if inspect.ismodule(module) and name.split(".")[0] not in _NOT_THE_USERS
    }
    files = {name: space["__file__"] for name, space in spaces.items() if space.get("__file__")}
    installed = {name for name, file in files.items() if _INSTALLED.search(file)}
    left, variables, held = files.keys() - installed, [], tracer.memo.copy()
    while reached := sorted(name for name in left if words.issuperset(name.split("."))):
        left.remove(reached[0])
        for holder, name, value in _variables(sys.modules[reached[0]]):
            with contextlib.suppress(Exception):  # A lock, say, stays as the import makes it.
                code = value.__code__ if inspect.isfunction(value) else None
                _Tracer(file := io.BytesIO(), words).dump((holder, value, code))
                pickle.loads(file.getvalue())
                variables.append((holder, name, value, id(value) in held))
    # An installed package looks after its own objects, but its plain options are the user's.
    options = [
        (module, name, value)
        for module in installed
        for name, value in (spaces[module] if module.split(".")[0] in words else {}).items()
        if type(value) in (bool, int, float, str) and not name.startswith("_")
    ]
    # In one pickle, two names of one object remain that.
    return cloudpickle.dumps((function, variables, options))


def _variables(module: ModuleType) -> Iterator[tuple[Any, str, Any]]:
    """Yield the holder, name and value of each variable in a module, its classes and defaults."""
    classes = [c for c in vars(module).values() if inspect.isclass(c)]
    for holder in module, *(c for c in classes if c.__module__ == module.__name__):
        named = {name: value for name, value in vars(holder).items() if not name.startswith("__")}
        for name, value in named.items():
            yield holder, name, value
            if inspect.isfunction(value) and value.__module__ == module.__name__:
                yield value, "__defaults__", value.__defaults__
                yield value, "__kwdefaults__", value.__kwdefaults__


def unpack(content: bytes) -> Callable[..., Any]:
    """Undo `pack`, in the new process."""
    function, variables, options = pickle.loads(content)
    for module, name, value in options:
        if module in sys.modules:
            vars(sys.modules[module])[name] = value
    for holder, name, value, held_by_function in variables:
        with contextlib.suppress(Exception):  # The import may not have made it.
            value = value if held_by_function else _updated(getattr(holder, name), value)
        with contextlib.suppress(AttributeError, TypeError):  # An Enum takes no new values.
            setattr(holder, name, value)
    return function


def _updated(fresh: Any, sent: Any) -> Any:
    """Keep what the import got right, since other objects may refer to it."""
    if type(fresh) is type(sent) is tuple:
        return tuple(_updated(*pair) for pair in zip(fresh, sent, strict=True))
    return fresh if cloudpickle.dumps(fresh) == cloudpickle.dumps(sent) else sent
