"""An exercise as it is read: marked with its kind and difficulty, and with no place to answer."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx_exercise.nodes import exercise_enumerable_node

from tools.chapters import describe_exercise

FOLD = """<details class="admonition hide above-input"><summary>
<p class="collapsed admonition-title">Show how the notebook starts this exercise</p>
<p class="expanded admonition-title">Hide the code</p></summary>"""


def mark_exercises(app: Sphinx, doctree: nodes.document) -> None:
    for exercise in doctree.findall(exercise_enumerable_node):
        mark = nodes.emphasis(text=describe_exercise(exercise["classes"]))
        exercise.children[-1].insert(0, nodes.paragraph("", "", mark, classes=["exercise-mark"]))


def quiet_starters(app: Sphinx, doctree: nodes.document) -> None:
    """Drop a starter cell's output, which asks for an answer, and on the site fold its code."""
    for cell in list(doctree.findall(nodes.container)):
        if "tag_starter" in cell["classes"]:
            cell[:] = [_html(FOLD), cell[0], _html("</details>")]


def _html(source: str) -> nodes.raw:
    return nodes.raw("", source, format="html")


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", quiet_starters, priority=110)
    app.connect("doctree-read", mark_exercises, priority=100)
