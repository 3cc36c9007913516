"""The book holds together: its map, its course, its length and its tables of inputs."""

import re

import matplotlib.pyplot as plt
import pytest

import lipbook as lb
from tools import chapters, labels, reading_map

BOOK = chapters.ROOT / "book"
NUMBERS = {page.stem: number for page, number in chapters.numbers().items()}


def test_the_map_has_every_chapter_and_the_stored_picture_is_current():
    assert {name for name, number in NUMBERS.items() if number.isdigit()} <= {*reading_map.CHAPTERS}
    figure = reading_map.draw()
    lines = [line for text in figure.axes[0].texts for line in text.get_text().splitlines()]
    plt.close(figure)
    assert re.findall(r"<!-- (.*) -->", reading_map.PICTURE.read_text(encoding="utf-8")) == lines


def test_the_course_reads_each_chapter_after_those_that_it_needs():
    plan = (
        chapters.markdown(BOOK / "instructors.md")
        .partition("## Seven weeks")[2]
        .partition("\n## ")[0]
    )
    names = labels.in_book()
    order = [names[label].split()[1] for label in re.findall(r"`(ch-[\w-]+)`", plan)]
    for name, (*_, needs) in reading_map.CHAPTERS.items():
        assert all(order.index(NUMBERS[need]) < order.index(NUMBERS[name]) for need in needs)


def test_the_prose_stays_under_73000_words():
    assert sum(len(chapters.markdown(page).split()) for page in chapters.notebooks()) < 73_000


@pytest.mark.parametrize("name", ["otl_circuit", "golinski", "piston", "borehole", "wing_weight"])
def test_a_table_of_inputs_has_the_names_and_ranges_of_its_model(name):
    box = getattr(lb.models, name)().box
    text = chapters.markdown(BOOK / "models.md").partition(f"`{name}()`")[2]
    text = chapters.markdown(BOOK / "start.ipynb") if name == "otl_circuit" else text
    rows = re.findall(r"\| `(\w+)` \|.*\| (\S+) to (\S+) \|", text.replace("−", "-"))
    found = [(name, *(float(end.replace(",", "")) for end in ends)) for name, *ends in rows]
    assert found[: box.dimension] == list(zip(box.names, box.lower, box.upper, strict=True))
