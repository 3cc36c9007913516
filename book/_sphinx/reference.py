"""The API reference, listed from each module's ``__all__`` so that no name is forgotten."""

import importlib
import inspect
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


def public_names(module_name: str, topics: str = "") -> list[str]:
    """Return a module's public functions and classes, or those of some subpackages and names."""
    module = importlib.import_module(module_name)
    found = {name: getattr(module, name) for name in module.__all__}
    names = [name for name, value in found.items() if callable(value)]
    if topics:
        parts = [
            [topic] if topic in found else dir(importlib.import_module(f"{module_name}.{topic}"))
            for topic in topics.split()
        ]
        names = [name for part in parts for name in names if name in part]
    # Functions come first: most classes only hold their results.
    return sorted(names, key=lambda name: inspect.isclass(found[name]))


class Public(SphinxDirective):
    """A summary table of public names, followed by their docstrings."""

    required_arguments = 1
    option_spec: ClassVar = {"from": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        module = importlib.import_module(self.arguments[0])
        names = public_names(module.__name__, self.options.get("from", ""))
        if not names:
            raise self.error(f"no public names in {module.__name__} {self.options}")
        lines = [f".. currentmodule:: {module.__name__}", ""]
        lines += [".. autosummary::", "   :nosignatures:", "", *(f"   {name}" for name in names)]
        for name in names:
            value = getattr(module, name)
            if not inspect.isclass(value):
                lines += ["", f".. autofunction:: {name}"]
            elif issubclass(value, BaseException):
                lines += ["", f".. autoexception:: {name}"]
            else:
                lines += ["", f".. autoclass:: {name}"]
                if members := ", ".join(sorted(_members(value))):
                    lines += [f"   :members: {members}"]
        parsed = nodes.Element()
        self.state.nested_parse(StringList(lines, source=module.__name__), 0, parsed)
        return parsed.children


def _members(cls: type) -> set[str]:
    """List the documented methods and properties that lipbook itself defines for a class."""
    return {
        name
        for base in cls.__mro__
        if base.__module__.startswith("lipbook")
        for name, member in vars(base).items()
        if (name == "__call__" or not name.startswith("_"))
        and hasattr(member, "__get__")
        and not (name.startswith("set_") and name.endswith("_request"))  # scikit-learn's
        and inspect.getdoc(getattr(cls, name))
    }


def keep_colons(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list) -> None:
    """Give a property an empty type, or Napoleon takes all before its first colon for one."""
    if what in ("property", "attribute") and lines:
        lines[0] = f": {lines[0]}"


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.add_directive("public", Public)
