"""The build, on a tiny book with the real settings: its cache, numbers, buttons and PDF."""

import os
import shutil
import subprocess

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat import v4

from tools import chapters, outputs, pdf

CHAPTER = """\
(ch-one)=
# One

See {ref}`ch-one`, {ref}`sec-more`, {ref}`sec-deep`, {ref}`app`, {ref}`sec-app`, {ref}`words`,
{ref}`my words <sec-more>`, {prf:ref}`thm-app`, {eq}`eq-app`, {ref}`ex-app` and {numref}`tab-app`.

:::{margin} The paper
It differs.
:::

(sec-more)=
## ★ More to say

(sec-deep)=
### Deep down

So `a`, $b$, $c$.

There is {slides}`a deck <one>`."""
APPENDIX = """\
(app)=
# Extra

(sec-app)=
## Facts

:::{prf:theorem}
:label: thm-app
All is well.
:::

:::{glue:table} tab-app
It is {glue:text}`answer`.
:::

:::{exercise} Add
:label: ex-app
:class: computer easy
Add them.
:::"""
SOLUTION = """\
:::{solution-start} ex-app
:class: dropdown
:::

The secret is

$$
1 + 1 = 2
$$ (eq-app)

by {prf:ref}`thm-app`.

:::{solution-end}
:::"""


def code(source, *tags):
    return v4.new_code_cell(source, metadata={"tags": list(tags)})


class Book:
    """A chapter, an appendix and a glossary. Each notebook logs its runs."""

    def __init__(self, root):
        self.root = root
        settings = yaml.safe_load((chapters.ROOT / "_config.yml").read_text(encoding="utf-8"))
        settings["sphinx"]["local_extensions"] = {"book._sphinx": str(chapters.ROOT)}
        settings["bibtex_bibfiles"] = [str(chapters.ROOT / "book" / "refs.bib")]
        contents = yaml.safe_load((chapters.ROOT / "_toc.yml").read_text(encoding="utf-8"))
        del contents["parts"][1:-2]  # keep the first part, the appendices and the reference
        for part, name in zip(contents["parts"], ["one", "extra", "words"], strict=True):
            part["chapters"] = [{"file": f"book/{name}"}]
        self.write("_config.yml", yaml.safe_dump(settings))
        self.write("_toc.yml", yaml.safe_dump(contents))
        self.write("book/index.md", "# Tiny")
        self.write("book/words.md", "(words)=\n# Some words")
        self.write("lipbook/part/table.csv", "1")
        self.write("requirements.txt", "numpy==1")
        self.notebook("one", CHAPTER)
        self.notebook(
            "extra",
            code("from lipbook.notebook import *\nglue('answer', 42)", "remove-cell"),
            code("glue_table('tab-app', ['n'], [[1]])", "hide-input"),
            APPENDIX,
            code("from lipbook.exercises import check\ncheck('start.beam', ...)", "starter"),
            SOLUTION,
        )

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text, encoding="utf-8")

    def notebook(self, name, *cells):
        cells = [v4.new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        cells.append(code(f"print('{name}', file=open('../runs', 'a'), flush=True)", "remove-cell"))
        notebook = v4.new_notebook(cells=cells, metadata={"kernelspec": outputs.KERNEL})
        self.write(f"book/{name}.ipynb", nbformat.writes(notebook))

    def build(self, *options, address="", fails_with=None):
        """Build as `make book` does, and return the notebooks that were run."""
        self.write("runs", "")
        command = [*chapters.JUPYTER_BOOK, "build", ".", "-W", "--keep-going", *options]
        variables = os.environ | {"LIPBOOK_REPOSITORY": address}
        done = subprocess.run(command, cwd=self.root, env=variables, capture_output=True, text=True)
        assert (done.returncode != 0) == bool(fails_with), done.stdout + done.stderr
        assert (fails_with or "") in done.stdout + done.stderr
        return sorted((self.root / "runs").read_text().split())

    def page(self, name):
        text = (self.root / "_build/html/book" / f"{name}.html").read_text(encoding="utf-8")
        return BeautifulSoup(text, "html.parser")

    def links(self):
        found = self.page("one").select_one("article p").select("a")
        return [(link.text, link.get("title")) for link in found]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    book = Book(tmp_path_factory.mktemp("tiny"))
    assert book.build() == ["extra", "one"]
    shutil.copytree(book.root, book.root.with_name("saved"))
    return book


@pytest.fixture
def book(built):
    """The tiny book as its first build left it."""
    shutil.rmtree(built.root)
    shutil.copytree(built.root.with_name("saved"), built.root)
    return built


def test_references_give_numbers_and_appendices_have_letters(book):
    assert book.links() == [
        ("Chapter 1", "One"),
        ("Section 1.1", "★ More to say"),
        ("Section 1.1.1", "Deep down"),
        ("Appendix A", "Extra"),
        ("Section A.1", "Facts"),
        ("Some words", None),
        ("my words", None),
        ("Theorem A.1", None),
        ("(A.1)", None),
        ("Exercise A.1", None),
        ("Table A.1", None),
    ]


def test_hidden_cells_are_out_of_sight_and_still_glue(book):
    article = book.page("extra").select_one("article")
    assert "It is 42." in article.text and "glue(" not in article.text
    assert "glue_table" in article.select_one("details:not([open])").text


def test_a_formula_keeps_the_mark_that_follows_it(book):
    sentence = book.page("one").select_one("#deep-down p")
    assert sentence.text == r"So a, \(b \), \(c \)."
    assert [formula.text[-1] for formula in sentence.select(".math")] == [",", "."]


def test_an_exercise_folds_its_starter_and_asks_for_no_answer(book):
    starter = book.page("extra").select_one(".tag_starter")
    assert "start.beam" in starter.select_one("details:not([open])").text
    assert "No answer yet" not in starter.text


def test_a_change_of_prose_runs_nothing_and_renumbers_other_pages(book):
    before = book.links()
    book.write("book/words.md", "(words)=\n# Other words")
    book.write("lipbook/__pycache__/part.pyc", "")
    book.notebook("one", CHAPTER.replace("(sec-more)=", "## First\n\n(sec-more)="))
    assert book.build() == []
    before[1:3] = ("Section 1.2", "★ More to say"), ("Section 1.2.1", "Deep down")
    before[5] = "Other words", None
    assert book.links() == before


def test_a_change_of_code_runs_that_chapter_alone(book):
    book.notebook("one", CHAPTER, code("print(111 * 111)"))
    assert book.build() == ["one"]
    assert "12321" in book.page("one").text


@pytest.mark.parametrize("name", ["lipbook/part/table.csv", "requirements.txt"])
def test_a_change_of_the_library_or_the_pins_runs_everything(book, name):
    book.write(name, "2")
    assert book.build() == ["extra", "one"]


def test_a_cell_that_raises_fails_every_build(book):
    # Stored outputs that look complete must not stop the cell from being run.
    cell = v4.new_code_cell("1 / 0", execution_count=1, outputs=[v4.new_output("stream", text="1")])
    book.notebook("one", CHAPTER, cell)
    for _ in range(2):
        book.build(fails_with="ZeroDivisionError")


def test_a_warning_fails_every_build_until_it_is_mended(book):
    book.write("book/words.md", "(words)=\n# Some words\n\n{nonsense}`role`")
    for _ in range(2):
        book.build(fails_with="nonsense")


def test_a_reference_breaks_on_a_page_that_did_not_change(book):
    book.write("book/words.md", "# Some words")
    book.build(fails_with="undefined label: 'words'")


def test_buttons_come_and_go_with_the_address(book):
    def buttons(name):
        return {a["href"] for a in book.page(name).select("a[href*=colab], a[href*=binder]")}

    assert book.build(address="https://github.com/owner/name") == []
    assert buttons("one") == {
        "https://colab.research.google.com/github/owner/name/blob/notebooks/book/one.ipynb",
        "https://mybinder.org/v2/gh/owner/name/notebooks?urlpath=lab/tree/book/one.ipynb",
    }
    assert buttons("words") == set()
    book.build()
    assert buttons("one") == set() and "github" not in str(book.page("one"))


def test_in_print_solutions_go_to_the_back(book):
    assert book.build("--builder", "latex") == []
    text = (book.root / "_build/latex/lipbook.tex").read_text(encoding="utf-8")
    order = [
        "part{The idea}",
        "Section 1.1",
        "appendices",
        "Add them",
        "Solutions to",
        "secret",
        "chapter{Some",
    ]
    assert sorted(order, key=text.index) == order
    assert "There is a deck." in text and "slides/" not in text
    assert "No answer yet" not in text and r"glue\PYGZus{}table" not in text
    if not pdf.missing_parts():
        pdf.typeset(book.root / "_build/latex")
        log = (book.root / "_build/latex/lipbook.log").read_text(errors="replace")
        assert "Missing character" not in log and "undefined on" not in log
        numbers = (book.root / "_build/latex/lipbook.aux").read_text(errors="replace")
        assert "tab-app}{{A.1}" in numbers and "eq-app}{{A.1}" in numbers
