"""The book's sources are complete: runs, proofs, captions, exercises, map and bibliography."""

import re

import pytest
from nbformat import v4
from pybtex.database import parse_file

from lipbook.exercises import _checks
from tools import chapters, labels, structure

BOOK = chapters.ROOT / "book"
NOTEBOOKS = chapters.notebooks()
CHAPTERS = [path for path in NOTEBOOKS if chapters.numbers()[path].isdigit()]


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def test_every_page_is_in_the_contents():
    assert {*BOOK.glob("*.ipynb"), *BOOK.glob("*.md")} == set(chapters.pages())


@each(NOTEBOOKS)
def test_notebook_keeps_the_rules(path):
    notebook = chapters.read(path)
    assert [*structure.faults(notebook), *structure.gluing_faults(notebook)] == []


@each(CHAPTERS)
def test_chapter_has_a_summary_notes_and_exercises_of_both_kinds(path):
    notebook = chapters.read(path)
    assert list(structure.closing_faults(notebook)) == []
    exercises = structure.exercises(notebook)
    assert len(exercises) >= 6
    assert set(chapters.KINDS) <= {word for e in exercises for word in e.options["class"].split()}


def test_the_book_has_110_exercises_of_which_half_check_themselves():
    notebooks = [chapters.read(path) for path in CHAPTERS]
    count = sum(len(structure.exercises(notebook)) for notebook in notebooks)
    assert count >= 110
    assert 2 * sum(len(structure.self_checking(notebook)) for notebook in notebooks) >= count


def test_few_assertions_are_in_the_readers_way():
    assert sum(structure.visible_asserts(chapters.read(path)) for path in NOTEBOOKS) <= 40


def test_every_check_has_an_exercise_and_a_test():
    used = set().union(*(structure.checks(chapters.read(path)) for path in NOTEBOOKS))
    assert used == set(_checks())
    tests = (chapters.ROOT / "tests" / "exercises").glob("test_*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in tests)
    assert {name for name in used if f'"{name}"' not in source} == set()


def test_the_map_covers_the_paper():
    theorems = [f"Theorem {n}" for n in ("1.1", "2.1", "2.3", "2.4", "2.5", "3.1", "4.1")]
    others = ["Lemma 2.2", "Corollary 2.6", "Corollary 4.2", "Corollary 4.3"]
    figures = [2.1, 2.2, 3.1, 5.1, 5.2, 6.1, 7.1, 7.2, 7.3, 8.1, 8.2]
    floats = [f"Figure {n}" for n in figures] + [f"Table {n}" for n in (2.1, 7.1, 8.1)]
    text = chapters.markdown(BOOK / "paper-map.md")
    known = labels.in_book()
    for item in theorems + others + floats:
        row = re.search(rf"^\| {item} \|.*?ref}}`([\w-]+)`", text, re.M)
        assert row and row[1] in known, item


def test_the_bibliography_holds_exactly_what_is_cited():
    text = "".join(map(chapters.markdown, chapters.pages()))
    citations = re.findall(r"\{cite[:a-z]*\}`([^`]+)`", text)
    cited = {key.strip() for keys in citations for key in keys.split(",")}
    assert cited == set(parse_file(BOOK / "refs.bib").entries)


@pytest.mark.parametrize(
    ("markdown", "fault"),
    [
        (":::{glue:figure} a\nA caption.\n:::", "no alt text"),
        (":::{glue:figure} a\n:alt: A line.\n:::", "no caption"),
        (":::{prf:lemma}\n:label: a\nAll is well.\n:::", "neither proof nor citation"),
        (":::{exercise}\n:label: a\n:class: hand easy\nAdd.\n:::", "no solution"),
        (":::{exercise}\n:label: a\n:class: hand\nAdd.\n:::", "one difficulty"),
    ],
)
def test_the_rules_notice_a_gap(markdown, fault):
    notebook = v4.new_notebook(cells=[v4.new_markdown_cell(markdown)])
    assert any(fault in found for found in structure.faults(notebook))
