"""The book's Sphinx extension."""

from sphinx.application import Sphinx

from . import (
    backmatter,
    caching,
    exercises,
    formulas,
    moving,
    pasting,
    printing,
    reference,
    sections,
    website,
)

PARTS = (
    backmatter,
    caching,
    exercises,
    formulas,
    pasting,
    moving,
    printing,
    reference,
    sections,
    website,
)


def setup(app: Sphinx) -> dict[str, bool]:
    for part in PARTS:
        part.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
