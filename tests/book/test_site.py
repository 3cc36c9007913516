"""The built site, in Chromium on loopback. Run with `make site-test`."""

import functools
import http.server
import re
import threading
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tools import chapters, labels

SITE = chapters.SITE
SOURCES = {f"book/{page.stem}.html": page for page in chapters.pages()}
PAGES = [*SOURCES, "genindex.html", "search.html"]
PHONE = {"width": 360, "height": 740}
DESKTOPS = [{"width": width, "height": 900} for width in (1024, 1280, 1400, 1920)]
SCROLLS = "e.scrollWidth > e.clientWidth + 1"
STICKS_OUT = """!e.closest('table') &&
    e.getBoundingClientRect().right > e.closest('aside, article').getBoundingClientRect().right"""
PATIENCE = 120_000  # milliseconds


class SilentHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def origin():
    handler = functools.partial(SilentHandler, directory=SITE)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def page(browser, origin):
    """A tab that fails its test on a script error, a missing file or an outside request."""
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context = browser.new_context(base_url=origin)
    context.set_default_timeout(PATIENCE)
    context.route(lambda url: not url.startswith(origin), refuse)
    tab = context.new_page()
    tab.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    tab.on("response", lambda r: r.status >= 400 and faults.append(f"missing: {r.url}"))
    tab.on(
        "console",
        # The browser asks for an icon of its own accord.
        lambda m: (
            m.type == "error" and "favicon" not in m.location["url"] and faults.append(m.text)
        ),
    )
    yield tab
    context.close()
    assert faults == []


@functools.cache
def parsed(name):
    return BeautifulSoup((SITE / name).read_text(encoding="utf-8"), "html.parser")


@functools.cache
def anchors(name):
    return {element["id"] for element in parsed(name).select("[id]")}


def matching(page, selector, condition="true"):
    """Return the start of each element that matches a selector and a condition on `e`."""
    script = f"all => all.filter(e => {condition}).map(e => e.outerHTML.slice(0, 200))"
    return page.eval_on_selector_all(selector, script)


@pytest.mark.parametrize("name", PAGES)
def test_page_renders_and_fits_every_screen(page, name):
    page.set_viewport_size(PHONE)
    page.goto(name)
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    assert matching(page, "article .math", "!e.querySelector('mjx-container svg')") == []
    # MathJax marks bad syntax as merror, and draws an unknown command in red.
    assert matching(page, "[data-mml-node=merror], mjx-container [fill=red]") == []
    assert matching(page, "article img", "!(e.naturalWidth > 0 && e.alt)") == []

    page.evaluate("""() => {
        document.querySelectorAll('article details').forEach(e => { e.open = true; });
        document.querySelectorAll('.toggle').forEach(e => e.classList.remove('toggle-hidden'));
    }""")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    formulas = matching(page, "article .formula")
    scrolling = matching(page, "article .formula", SCROLLS)
    assert len(scrolling) <= len(formulas) / 10, scrolling
    assert matching(page, "article span.math svg", STICKS_OUT) == []
    too_wide = "e.offsetWidth > e.closest('.pst-scrollable-table-container').offsetWidth + 1"
    assert matching(page, "article caption", too_wide) == []

    for desktop in DESKTOPS:
        page.set_viewport_size(desktop)
        assert matching(page, "article :is(.formula, pre)", SCROLLS) == [], desktop
        assert matching(page, "article span.math svg", STICKS_OUT) == [], desktop


@pytest.mark.parametrize("name", SOURCES)
def test_no_markup_is_left_in_the_prose(name):
    prose = [
        text
        for text in parsed(name).select_one("article").find_all(string=True)
        if not text.find_parent(["pre", "code", "script", "style"])
        and not text.find_parent(class_="math")
    ]
    marks = ("$", "`", ":::", "{glue", "\\frac", "\\le")
    assert [text for text in prose if any(mark in text for mark in marks)] == []


@pytest.mark.parametrize("source", chapters.notebooks(), ids=lambda path: path.stem)
def test_no_answer_is_asked_for_where_none_can_be_typed(source):
    text = parsed(f"book/{source.stem}.html").select_one("article").text
    assert re.findall(r"No answer yet|[Rr]eplace (?:the )?(?:\.\.\.|…|this with)", text) == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    broken = []
    for element in parsed(name).select("a[href], img[src]"):
        link = element.get("href") or element["src"]
        if urlsplit(link).scheme:
            continue
        target, fragment = map(unquote, urldefrag(urljoin(name, link)))
        if not (SITE / target).is_file() or (fragment and fragment not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_root_leads_to_the_title_page(page):
    page.goto("index.html")
    page.wait_for_url("**/book/index.html")


def test_search_finds_dispersion(page):
    page.goto("search.html?q=dispersion")
    found = page.locator("#search-results a[href*='book/design.html']")
    expect(found.first).to_be_visible(timeout=PATIENCE)


def test_the_menu_opens_on_a_phone(page):
    page.set_viewport_size(PHONE)
    page.goto("book/index.html")
    page.locator(".primary-toggle:visible").first.click()
    expect(page.locator(".bd-docs-nav a", has_text="Start here")).to_be_in_viewport(
        timeout=PATIENCE
    )


def test_a_solution_opens(page):
    page.goto("book/design.html")
    solution = page.locator("div.solution").first
    solution.scroll_into_view_if_needed()
    closed = solution.bounding_box()["height"]
    solution.locator("button.toggle-button").first.click()
    page.wait_for_function(
        "closed => document.querySelector('div.solution').offsetHeight > closed + 20", arg=closed
    )


@pytest.mark.parametrize(
    ("chapter", "figure"),
    [
        ("lipschitz-matrix", "fig-slider-balls"),
        ("design", "fig-slider-design"),
    ],
)
def test_a_slider_changes_its_picture(page, chapter, figure):
    page.goto(f"book/{chapter}.html")
    shown = []
    for key in ("Home", "End"):
        page.locator(f"#{figure} input[type=range]").press(key)
        picture = page.locator(f"#{figure} img:visible").get_attribute("src")
        shown.append((picture, page.locator(f"#{figure} output").inner_text()))
    assert all(first != last for first, last in zip(*shown, strict=True))


@pytest.mark.parametrize("source", chapters.notebooks(), ids=lambda path: path.stem)
def test_a_chapter_downloads_with_all_its_code(source):
    name = f"book/{source.stem}.html"
    link = parsed(name).select_one("a[href$='.ipynb']")["href"]
    download = nbformat.read(SITE / urljoin(name, link), as_version=4)
    nbformat.validate(download)
    offered = {cell.source for cell in download.cells}
    for cell in chapters.read(source).cells:
        if cell.cell_type == "code" and "remove-cell" not in chapters.tags(cell):
            assert cell.source in offered
    assert list(chapters.directives(chapters.prose(download))) == []


@pytest.mark.parametrize("source", chapters.notebooks(), ids=lambda path: path.stem)
def test_worksheets_number_things_as_the_site_does(source):
    soup = parsed(f"book/{source.stem}.html")
    names = labels.on_page(chapters.markdown(source), chapters.numbers()[source])
    for label, words in names.items():
        element = soup.find(id=f"equation-{label}") or soup.find(id=label)
        if element.name not in ("section", "span"):
            assert words in element.text, label
        else:
            number = element.find_next(class_="section-number").text.strip(". ")
            assert words == labels.heading_name(number), label
