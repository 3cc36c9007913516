"""The built decks, opened from the disk with the network off. Run with `make site-test`."""

import re
from urllib.parse import urldefrag

import pytest

from tests.book.test_site import PATIENCE, SITE, anchors, matching, parsed
from tools import chapters, slides

DECKS = sorted(path.stem for path in slides.SOURCES.glob("*.md"))
MOST_WORDS = 45
# Reveal scales a slide to the window, but these lengths are measured before that.
TOO_FULL = "e.scrollHeight > 720 || e.scrollWidth > 1280"


def test_the_page_for_instructors_links_to_every_deck():
    links = parsed("book/instructors.html").select("a[href^='../slides/']")
    assert sorted(re.search(r"([\w-]+)\.html", link["href"])[1] for link in links) == DECKS


@pytest.mark.parametrize("deck", DECKS)
def test_a_deck_works_offline_and_every_slide_fits(browser, deck):
    faults = []
    with browser.new_context(offline=True) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("requestfailed", lambda request: faults.append(request.url))
        page.goto((SITE / "slides" / f"{deck}.html").resolve().as_uri())
        page.evaluate("async () => { await MathJax.startup.promise; }")
        page.wait_for_function("Reveal.isReady()")
        assert matching(page, ".math", "!e.querySelector('mjx-container svg')") == []
        assert matching(page, "[data-mml-node=merror], mjx-container [fill=red]") == []
        assert matching(page, "img", "!(e.naturalWidth > 0 && e.alt)") == []
        assert matching(page, "section", "!e.offsetHeight") == []
        assert matching(page, "section:not(.stack)", TOO_FULL) == []
        assert page.evaluate("Reveal.getTotalSlides()") == len(matching(page, ":is(h1, h2)"))
        page.keyboard.press("ArrowRight")
        assert page.evaluate("Reveal.getIndices().h") == 1
    assert faults == []


@pytest.mark.parametrize("deck", DECKS)
def test_links_lead_to_the_book(deck):
    for link in parsed(f"slides/{deck}.html").select("a[href^='../book/']"):
        page, fragment = urldefrag(link["href"].removeprefix("../"))
        assert (SITE / page).is_file() and (not fragment or fragment in anchors(page)), link


@pytest.mark.parametrize("deck", DECKS)
def test_a_slide_has_one_excerpt_at_most_and_few_words(deck):
    for slide in (slides.SOURCES / f"{deck}.md").read_text(encoding="utf-8").split("\n## "):
        parts = list(chapters.split(slide))
        prose = re.sub(r"\$[^$]*\$|\|", "", " ".join(p for p in parts if isinstance(p, str)))
        assert slide.count("```{book}") <= 1 and len(prose.split()) <= MOST_WORDS, slide


def test_an_excerpt_keeps_the_books_number_and_its_caption_becomes_a_note():
    theorem, figure = slides.excerpt("thm-gradient"), slides.excerpt("fig-moving-holes")
    assert "Theorem 2.1" in theorem.text
    assert figure.figcaption.a.text == "Figure 6.2" and not figure.select(".moving")
    assert "A design placed by hand" in figure.select_one("aside.notes").text
