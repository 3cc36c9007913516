"""Where the book's pages are, and the parts that a chapter is made of."""

import ast
import itertools
import os
import re
import string
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import nbformat
import yaml
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "_build"
SITE = Path(os.environ.get("LIPBOOK_SITE", BUILD / "html"))
# The command of this environment, whether or not that is activated.
JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]

KINDS = {"hand": "By hand", "computer": "By computer"}
DIFFICULTIES = ("easy", "medium", "hard")

HIDING_TAGS = {"hide-input", "hide-cell", "remove-input", "remove-cell"}

_FENCE = re.compile(r"(?P<fence>`{3,}|:{3,})(?:\{(?P<name>[\w:-]+)\})?[ \t]*(?P<argument>.*)")
_OPTION = re.compile(r":([\w-]+):[ \t]*(.*)")


@dataclass(frozen=True)
class Directive:
    """A fenced MyST directive."""

    name: str
    argument: str
    options: dict[str, str]
    body: str


def numbers() -> dict[Path, str]:
    """Map every page's source, in reading order, to its number, its letter or nothing."""
    contents = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    marks = {"numerical": map(str, itertools.count(1)), "alphaupper": iter(string.ascii_uppercase)}
    found = {ROOT / contents["root"]: ""}
    for part in contents["parts"]:
        for entry in part["chapters"]:
            style = marks[part.get("style", "numerical")]
            found[ROOT / entry["file"]] = next(style) if part.get("numbered") else ""
    return found


def pages() -> list[Path]:
    """Return the source of every page, in reading order."""
    return list(numbers())


def notebooks() -> list[Path]:
    """Return the pages that are notebooks."""
    return [page for page in pages() if page.suffix == ".ipynb"]


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def tags(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", []))


def syntax(cell: NotebookNode) -> list[ast.AST]:
    """Return every node of a code cell's syntax tree."""
    return list(ast.walk(ast.parse(TransformerManager().transform_cell(cell.source))))


def split(text: str) -> Iterator[str | Directive]:
    """Cut Markdown into its outermost directives and the text between them."""
    lines = iter(text.splitlines())
    prose: list[str] = []
    for line in lines:
        opening = _FENCE.fullmatch(line)
        if opening is None:
            prose.append(line)
            continue
        fence, body = opening["fence"], []
        for inner in lines:
            if inner.startswith(fence) and not inner.strip(fence[0] + " "):
                break
            body.append(inner)
        if opening["name"] is None:  # a block of code
            prose += [line, *body, fence]
            continue
        yield "\n".join(prose)
        prose, options = [], {}
        while body and (option := _OPTION.fullmatch(body[0])):
            options[option[1]] = option[2]
            del body[0]
        yield Directive(opening["name"], opening["argument"], options, "\n".join(body).strip("\n"))
    yield "\n".join(prose)


def directives(text: str) -> Iterator[Directive]:
    """Yield every directive in Markdown, nested ones too."""
    for part in split(text):
        if isinstance(part, Directive):
            yield part
            yield from directives(part.body)


def prose(notebook: NotebookNode) -> str:
    """Return all of a notebook's Markdown."""
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def describe_exercise(classes: Iterable[str]) -> str:
    """Turn an exercise's classes into words: ``hand easy`` gives "By hand, easy"."""
    classes = set(classes)
    words = [text for kind, text in KINDS.items() if kind in classes]
    return ", ".join(words + [level for level in DIFFICULTIES if level in classes])


def markdown(page: Path) -> str:
    """Return the Markdown of a page of either kind."""
    return prose(read(page)) if page.suffix == ".ipynb" else page.read_text(encoding="utf-8")
