"""The public interface is a promise, and the layers are a rule. Both are checked here.

After adding a name or an option, record it: ``python tests/test_interface.py``. A recorded line
may gain optional arguments, but must never lose anything.
"""

import ast
import dataclasses
import importlib
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import lipbook

RECORD = Path(__file__).with_name("interface.txt")
PACKAGE = Path(lipbook.__file__).parent
SUBMODULES = ["exercises", "models", "notebook", "plots", "sklearn"]
# A module may import from its own line and from the lines above it.
LAYERS = [
    "_basics",
    "models _geometry _pickles",
    "_estimation",
    "_design",
    "_covering _uncertainty",
    "_ridge _emulation _proof",
    "_search",
    "plots notebook sklearn",
    "_workbench",
    "__init__ __main__ exercises",
]
WORKBENCH = [
    "_text _findings",
    "_journal",
    "_study",
    "_tables",
    "_runs",
    "_analysis",
    "_report",
    "_analyze",
    "_cli",
    "__init__",
]


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def describe(name, thing):
    if inspect.isfunction(thing):
        yield name + signature(thing)
    elif inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("lipbook")]
        members = {key: value for base in reversed(ours) for key, value in vars(base).items()}
        # Results are returned, not constructed, so their constructors are no promise.
        result = dataclasses.is_dataclass(thing)
        yield name + (signature(thing) if "__init__" in members and not result else "")
        annotated = {key for base in ours for key in inspect.get_annotations(base)}
        for key in sorted({*members, *annotated}):
            if key == "__call__" or not (key.startswith("_") or key.endswith("_request")):
                method = inspect.isroutine(getattr(thing, key, None))
                method &= callable(getattr(thing, key, None))
                yield f"{name}.{key}" + (signature(getattr(thing, key)) if method else "")


def public_modules():
    return [lipbook, *(importlib.import_module(f"lipbook.{name}") for name in SUBMODULES)]


def interface():
    return [
        line
        for module in public_modules()
        for name in module.__all__
        for line in describe(f"{module.__name__}.{name}", getattr(module, name))
    ]


def test_the_interface_is_as_recorded():
    assert interface() == RECORD.read_text(encoding="utf-8").splitlines()


def test_no_module_or_definition_is_public_by_accident():
    found = [info.name for info in pkgutil.walk_packages(lipbook.__path__, "lipbook.")]
    assert [name[8:] for name in found if "._" not in name] == SUBMODULES
    for module in public_modules():
        defined = {
            name
            for name, thing in vars(module).items()
            if not name.startswith("_") and getattr(thing, "__module__", "") == module.__name__
        }
        assert defined <= set(module.__all__)


def imports(path):
    """Yield what a file imports from lipbook, each as its path of names."""
    package = ["lipbook", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            targets = [
                [*base, *filter(None, (node.module or "").split(".")), a.name] for a in node.names
            ]
        elif isinstance(node, ast.Import):
            targets = [[*alias.name.split("."), "__init__"] for alias in node.names]
        else:
            continue
        yield from (t for t in targets if t[0] == "lipbook" and t[1] != "__version__")


@pytest.mark.parametrize(
    ("folder", "layers"), [(PACKAGE, LAYERS), (PACKAGE / "_workbench", WORKBENCH)]
)
def test_imports_run_down_the_layers(folder, layers):
    layer = {topic: number for number, line in enumerate(layers) for topic in line.split()}
    prefix = list(folder.relative_to(PACKAGE.parent).parts)
    upward = [
        (str(path.relative_to(PACKAGE)), target)
        for path in folder.rglob("*.py")
        for target in imports(path)
        if target[: len(prefix)] == prefix
        and layer.get(target[len(prefix)], layer["__init__"])
        > layer[path.relative_to(folder).parts[0].removesuffix(".py")]
    ]
    assert upward == []


def test_only_the_front_door_imports_the_workbench():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if any(target[1] == "_workbench" for target in imports(path))
    }
    assert users == {"_workbench", "__init__.py", "__main__.py"}


def test_the_source_of_every_class_can_be_shown():
    for name in lipbook.__all__:
        if inspect.isclass(thing := getattr(lipbook, name)):
            assert f"class {name}" in inspect.getsource(thing)


def test_importing_loads_no_heavy_package():
    code = "import sys, lipbook; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"cvxpy", "matplotlib", "pandas", "scipy.stats", "sklearn", "tqdm"}


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = lipbook.no_such_name


if __name__ == "__main__":
    RECORD.write_text("\n".join(interface()) + "\n", encoding="utf-8")
