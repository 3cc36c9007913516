"""The number or title that each label has in the book, found without building it."""

import re
from collections import Counter

from tools import chapters

EQUATION = re.compile(r"\$\$(?P<math>.+?)\$\$(?:[ \t]*\((?P<label>[\w-]+)\))?", re.DOTALL)
# Blocks of code are matched too, so that their comments are not taken for headings.
HEADING = re.compile(
    r"^```(?s:.*?)^```|^(?:\((?P<label>[\w-]+)\)=\s*)?(?P<level>#+) (?P<title>.+)$", re.MULTILINE
)


def heading_name(number: str) -> str:
    """Return "Chapter 4" for "4", "Appendix A" for "A" and "Section 4.2" for "4.2"."""
    kind = "Section" if "." in number else "Chapter" if number.isdigit() else "Appendix"
    return f"{kind} {number}"


class HeadingCounter:
    """Numbers a page's title, its sections and its subsections as they are met."""

    def __init__(self, chapter: str) -> None:
        self.chapter = chapter
        self.counts: list[int] = []

    def number(self, heading: re.Match[str]) -> str:
        depth = len(heading["level"] or "") - 1
        if not self.chapter or not 0 <= depth <= 2:
            return ""
        self.counts = [*self.counts, 0, 0][:depth]
        if self.counts:
            self.counts[-1] += 1
        return ".".join([self.chapter, *map(str, self.counts)])


def kind_of(directive: chapters.Directive) -> str:
    """Return "Theorem" for ``prf:theorem``, "Figure" for ``glue:figure``, and so on."""
    return directive.name.split(":")[-1].capitalize()


def label_of(directive: chapters.Directive) -> str | None:
    if directive.name.startswith("glue:"):
        return directive.argument
    return directive.options.get("label")


def on_page(text: str, chapter: str) -> dict[str, str]:
    """Map each label in one page's Markdown to the words that refer to it."""
    names, counter = {}, HeadingCounter(chapter)
    prose = "\n".join(part for part in chapters.split(text) if isinstance(part, str))
    for heading in HEADING.finditer(prose):
        number = counter.number(heading)
        if heading["label"]:
            names[heading["label"]] = heading_name(number) if number else f"“{heading['title']}”"
    labelled = [match["label"] for match in EQUATION.finditer(text) if match["label"]]
    names |= {label: f"({chapter}.{number})" for number, label in enumerate(labelled, start=1)}
    counts: Counter[str] = Counter()
    for directive in chapters.directives(text):
        if directive.name.startswith(("prf:", "glue:", "exercise")):
            kind = kind_of(directive)
            counts[kind] += 1
            if label := label_of(directive):
                names[label] = f"{kind} {chapter}.{counts[kind]}"
    return names


def places() -> dict[str, tuple[str, str]]:
    """Map every label in the book to its page on the site, and to the words that refer to it."""
    return {
        label: (f"{page.stem}.html", words)
        for page, number in chapters.numbers().items()
        for label, words in on_page(chapters.markdown(page), number).items()
    }


def in_book() -> dict[str, str]:
    """Map every label in the book to the words that refer to it."""
    return {label: words for label, (_, words) in places().items()}
