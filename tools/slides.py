"""Build the decks of slides/ with reveal.js, into the folder `slides` of the built site.

This is also the decks' Sphinx extension. They take figures, theorems and algorithms from the site
by their labels, so a slide cannot drift from the book, and no chapter is run again.
"""

import copy
import functools
import sys
from urllib.parse import urljoin

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.cmd.build import build_main
from sphinx.util.docutils import SphinxDirective, SphinxRole

from tools import chapters, labels
from tools.chapters import SITE

SOURCES = chapters.ROOT / "slides"
# A box with fewer characters than this has room for larger type.
_SHORT = 480


places = functools.cache(labels.places)


@functools.cache
def _parsed(page: str) -> BeautifulSoup:
    return BeautifulSoup((SITE / "book" / page).read_text(encoding="utf-8"), "html.parser")


def excerpt(label: str) -> Tag:
    """Return a copy of what has this label, fit to stand on a slide."""
    page = places()[label][0]
    found = copy.copy(_parsed(page).find(id=f"equation-{label}") or _parsed(page).find(id=label))
    for extra in found.select(".headerlink, .moving"):
        extra.decompose()
    for inner in found.select("section"):  # reveal.js would count it as a slide
        inner.name = "div"
    for link in found.select("a[href]"):
        link["href"] = urljoin(f"/book/{page}", link["href"]).replace("/", "../", 1)
    if len(found.text) < _SHORT:
        found["class"] = [*found["class"], "short"]
    # A caption goes to the speaker's notes. Its number leads to the book, where a figure may move.
    for caption in found.select("figcaption, caption"):
        notes = f'<aside class="notes">{caption.select_one(".caption-text")}</aside>'
        caption.clear()
        caption.append(BeautifulSoup(_link(label) + notes, "html.parser"))
    return found


def _link(label: str) -> str:
    page, words = places()[label]
    anchor = f"equation-{label}" if words.startswith("(") else label
    return f'<a href="../book/{page}#{anchor}">{words}</a>'


class Excerpt(SphinxDirective):
    """A figure, table, equation, theorem, algorithm or example of the book."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        if (label := self.arguments[0]) not in places():
            raise self.error(f"the book has no label {label!r}")
        return [nodes.raw("", str(excerpt(label)), format="html")]


class Reference(SphinxRole):
    """A link such as "Exercise 3.1"."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        if self.text not in places():
            problem = f"the book has no label {self.text!r}"
            return [], [self.inliner.reporter.error(problem, line=self.lineno)]
        return [nodes.raw("", _link(self.text), format="html")], []


def setup(app: Sphinx) -> None:
    app.add_directive("book", Excerpt)
    app.add_role("book", Reference())


def main() -> int:
    if not (SITE / "book").is_dir():
        sys.exit(
            f"The slides take their figures from the site, and {SITE} has none: build it first."
        )
    fresh = ["--fresh-env", "--doctree-dir", str(chapters.BUILD / ".slides")]
    strict = ["--quiet", "--fail-on-warning", "--keep-going"]
    folders = [str(SOURCES), str(SITE / "slides")]
    if not (status := build_main(["--builder", "revealjs", *fresh, *strict, *folders])):
        print("The slides are in", SITE / "slides" / "index.html")
    return status


if __name__ == "__main__":
    sys.exit(main())
