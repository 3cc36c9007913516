"""The moving figures give the library's numbers, in Chromium. Run with `make site-test`.

Each test runs on a small page of its own, and on the chapter if the site is built. Both are opened
from the disk, with the network off.
"""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import lipbook as lb
from book._sphinx import moving
from tests.book.test_site import PATIENCE, PHONE, SITE
from tools import chapters
from tools.outputs import GLUED_TEXT

STATIC = Path(moving.__file__).parent / "static" / "moving"
CHAPTERS = {
    "envelope": "uncertainty",
    "ellipses": "lipschitz-matrix",
    "holes": "design",
    "rank": "epsilon",
}
LIMITS = {"envelope": (1, 4), "ellipses": (3, 3), "holes": (1, 1)}
STEPS = {"envelope": 0.01, "ellipses": 0.05, "holes": 0.01}


def small_page(kind):
    notebook = chapters.read(chapters.ROOT / "book" / f"{CHAPTERS[kind]}.ipynb")
    (start,) = [
        ast.literal_eval(output.data[GLUED_TEXT])
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.get("metadata", {}).get("scrapbook", {}).get("name") == f"fig-moving-{kind}-start"
    ]
    scripts = [
        f'<script defer src="{(STATIC / s).as_uri()}"></script>' for s in moving.SCRIPTS[kind]
    ]
    return f"""<!doctype html><meta charset="utf-8">
        <meta name="viewport" content="width=device-width">
        <link rel="stylesheet" href="{(STATIC / "moving.css").as_uri()}">{"".join(scripts)}
        <figure id="fig-moving-{kind}" style="margin: 0 0 200vh">{moving.placeholder(kind, start)}
        <img alt="The still."><figcaption>A caption.</figcaption></figure>"""


class Figure:
    """A moving figure as a reader meets it."""

    def __init__(self, page, kind):
        self.page, self.kind = page, kind
        self.root = page.locator(f"#fig-moving-{kind}")
        self.handles = self.root.locator(".moving-handle")
        self.start = json.loads(self.root.locator(".moving").get_attribute("data-start"))

    def readout(self):
        return " ".join(self.root.locator(".moving-readout > div").all_inner_texts())

    def numbers(self):
        return np.array(re.findall(r"\d+(?:\.\d+)?", self.readout()), dtype=float)

    def points(self):
        texts = self.handles.evaluate_all("all => all.map(e => e.ariaValueText)")
        return np.array([text.replace("−", "-").split(",") for text in texts], dtype=float)

    def press(self, name):
        self.root.get_by_role("button", name=name).press("Enter")

    def on_screen(self, point):
        box = self.root.locator("rect.axis").evaluate("e => e.getBoundingClientRect().toJSON()")
        shown = (point[0], sine(point[0])) if self.kind == "envelope" else point
        u, v = (np.divide(shown, LIMITS[self.kind]) + 1) / 2
        return np.array([box["x"] + u * box["width"], box["bottom"] - v * box["height"]])

    def drawn(self, selector):
        """Return the corners of a drawn shape, in the units of the axes."""
        text = self.root.locator(selector).get_attribute("points")
        size = self.root.locator("rect.axis").evaluate(
            "e => [e.getBBox().width, e.getBBox().height]"
        )
        corners = np.array([pair.split(",") for pair in text.split()], dtype=float)
        return (2 * corners / size - 1) * [1, -1] * LIMITS[self.kind]

    def centre(self):
        script = "e => e.scrollIntoView({block: 'center', behavior: 'instant'})"
        self.root.locator(".moving-frame").evaluate(script)

    def drag(self, index, to, hand="mouse"):
        self.centre()
        swipe(self.page, self.on_screen(self.points()[index]), self.on_screen(to), hand)


def swipe(page, start, end, hand):
    path = np.linspace(start, end, 4).tolist()
    if hand == "mouse":
        page.mouse.move(*path[0])
        page.mouse.down()
        page.mouse.move(*path[-1], steps=3)
        page.mouse.up()
        return
    session = page.context.new_cdp_session(page)
    for step, (x, y) in enumerate(path):
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.fixture(params=["alone", "in the book"])
def show(request, browser, tmp_path):
    """Open a figure on a phone. A script error or a failed request fails the test."""
    faults, contexts = [], []

    def open_figure(kind, scripts=True):
        path = SITE.resolve() / "book" / f"{CHAPTERS[kind]}.html"
        if request.param == "alone":
            path = tmp_path / "page.html"
            path.write_text(small_page(kind), encoding="utf-8")
        elif not path.exists():
            pytest.skip("the site is not built")
        options = {"viewport": PHONE, "has_touch": True, "offline": True}
        contexts.append(browser.new_context(java_script_enabled=scripts, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        if scripts:
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("requestfailed", lambda failed: faults.append(failed.url))
        page.goto(path.as_uri())
        if scripts:  # typesetting moves the figure down the page
            page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
        return Figure(page, kind)

    yield open_figure
    for context in contexts:
        context.close()
    assert faults == []


def sine(x):
    return np.sin(3 * np.pi * x)


def assert_rounded(shown, exact, decimals):
    assert np.all(np.abs(shown - np.array(exact)) <= 0.501 * 0.1 ** np.array(decimals)), exact


def check_envelope(figure):
    x = figure.points()
    y, grid = sine(x[:, 0]), lb.Box.cube(1).grid(2001)
    fitted = lb.estimate(x, y, structure="scalar").eigenvalues[0] if len(x) > 1 else 0.0
    safe, hopeful = (lb.bounds(constant, x, y, grid) for constant in (3 * np.pi, fitted))
    truth = sine(grid[:, 0])
    missed = np.mean(np.maximum(hopeful.lower - truth, truth - hopeful.upper) > 1e-9)
    exact = [len(x), np.max(safe.upper - safe.lower), fitted, 3 * np.pi, 100 * missed]
    assert_rounded(figure.numbers(), exact, [0, 2, 2, 2, 0])
    assert np.allclose(figure.drawn(".shaded")[:, 1], [*safe.upper, *safe.lower[::-1]], atol=1e-5)
    assert np.allclose(figure.drawn(".dashed >> nth=0")[:, 1], hopeful.upper, atol=1e-5)


def check_ellipses(figure):
    gradients = figure.points()
    matrices = [lb.estimate(gradients=gradients).H, lb.gradient_outer_product(gradients)]
    exact = [[*np.linalg.eigvalsh(A)[::-1].clip(0) ** 0.5, np.trace(A)] for A in matrices]
    assert_rounded(figure.numbers(), np.ravel(exact), 2)
    for selector, A in zip([".solid", ".dashed"], matrices, strict=True):
        rim = figure.drawn(selector)
        assert np.allclose(2 * rim.T @ rim / len(rim), A, atol=5e-3)


def check_holes(figure):
    runs = figure.points()
    radius = lb.dispersion(np.eye(2), runs, lb.Box.cube(2)).upper
    best = figure.start["best"][len(runs) - 1]
    exact = [len(runs), radius, best, 100 * (radius / best - 1)]
    count = 3 if exact[3] < 0.05 else 4
    assert_rounded(figure.numbers(), exact[:count], [0, 3, 3, 1][:count])
    assert np.allclose(np.linalg.norm(figure.drawn(".disc >> nth=0") - runs[0], axis=1), radius)


def check_rank(figure):
    epsilon = float(figure.root.get_by_role("slider").input_value())
    path = lb.epsilon_path(figure.start["x"], figure.start["y"], [epsilon])
    shown, rank, *eigenvalues = figure.numbers()
    assert (shown, rank) == (epsilon, path.ranks[0])
    assert figure.root.locator(".bar").count() == rank
    # Three digits are shown, and a fit cannot tell a thousandth of its norm from zero.
    exact = path.eigenvalues[0, : path.ranks[0]]
    assert np.allclose(eigenvalues, exact, rtol=5e-3, atol=1e-3 * path.norms[0])
    return rank


CHECKS = {"envelope": check_envelope, "ellipses": check_ellipses, "holes": check_holes}


@pytest.mark.parametrize("hand", ["mouse", "touch"])
@pytest.mark.parametrize("kind", CHECKS)
def test_points_follow_the_hand(show, kind, hand):
    figure = show(kind)
    CHECKS[kind](figure)
    limit = LIMITS[kind][0]
    targets = np.random.default_rng(len(hand)).uniform(-limit, limit, figure.points().shape)
    for index, target in enumerate(targets):
        figure.drag(index, target, hand)
        assert np.allclose(figure.points()[index], target, atol=0.01 * limit)
        CHECKS[kind](figure)


@pytest.mark.parametrize("kind", CHECKS)
def test_keys_move_points_as_far_as_the_edge(show, kind):
    figure = show(kind)
    expected = figure.points()
    figure.handles.first.focus()
    for key in ("Tab", "ArrowRight", "Shift+ArrowUp"):
        figure.page.keyboard.press(key)
    expected[1, 0] += STEPS[kind]
    expected[1, -1] += 10 * STEPS[kind]
    assert np.allclose(figure.points(), expected)
    CHECKS[kind](figure)
    for _ in range(20):
        figure.page.keyboard.press("Shift+ArrowLeft")
    assert figure.points()[1, 0] == -LIMITS[kind][0]
    CHECKS[kind](figure)


@pytest.mark.parametrize(("kind", "most"), [("envelope", 20), ("ellipses", 12), ("holes", 12)])
def test_points_come_and_go_and_reset(show, kind, most):
    figure = show(kind)
    first = figure.readout()
    for button, count in [("Remove", 1), ("Add", most)]:
        for _ in range(abs(len(figure.points()) - count) + 1):
            figure.press(button)
            CHECKS[kind](figure)
        assert len(figure.points()) == count
    figure.drag(0, np.zeros(len(figure.points()[0])))
    figure.press("Reset")
    assert figure.points().tolist() == figure.start["points"] and figure.readout() == first


def arrange(figure, points):
    """Reach exact places, by the keyboard."""
    while len(figure.points()) > len(points):
        figure.press("Remove")
    keys = [("ArrowLeft", "ArrowRight"), ("ArrowDown", "ArrowUp")]
    for index, move in enumerate(np.round((points - figure.points()) / STEPS[figure.kind])):
        figure.handles.nth(index).focus()
        for steps, pair in zip(move.astype(int), keys, strict=False):
            long, short = divmod(abs(steps), 10)
            for shift in ["Shift+"] * long + [""] * short:
                figure.page.keyboard.press(shift + pair[int(steps > 0)])
    assert np.allclose(figure.points(), points)


@pytest.mark.parametrize(
    ("kind", "points", "words"),
    [
        ("envelope", [[-0.5], [0.17], [0.83]], "constant is 0.00"),
        ("envelope", [[-0.5], [-0.5]], "constant is 0.00"),
        ("ellipses", [[2, 1], [1, 0.5], [-1.4, -0.7]], "semi-axes 2.24 and 0.00"),
        ("ellipses", [[0, 0], [0, 0]], "trace 0.00"),
        ("holes", [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]], "matched"),
        ("holes", [[-1, -1], [-1, -1], [1, 1]], "radius 2.000"),
    ],
)
def test_ties_and_what_the_chapters_suggest(show, kind, points, words):
    figure = show(kind)
    arrange(figure, points)
    assert words in figure.readout()
    CHECKS[kind](figure)


def test_the_rank_falls_as_keys_raise_epsilon(show):
    figure = show("rank")
    slider, first = figure.root.get_by_role("slider"), figure.readout()
    ranks = []
    for key in ["Home", *["ArrowRight"] * 3, *["PageUp"] * 9, "End"]:
        slider.press(key)
        ranks.append(check_rank(figure))
    assert ranks[0] >= 4 and 1 in ranks and ranks[-1] == 0
    figure.press("Reset")
    assert figure.readout() == first


def test_the_rank_is_right_where_it_changes(show):
    figure = show("rank")
    ranks = set()
    for tenths in range(8, 17):
        figure.root.get_by_role("slider").fill(f"{tenths / 10:g}")
        ranks.add(check_rank(figure))
    assert len(ranks) >= 3


@pytest.mark.parametrize("hand", ["mouse", "touch"])
def test_epsilon_follows_the_hand(show, hand):
    figure = show("rank")
    figure.centre()
    slider = figure.root.get_by_role("slider")
    box = slider.bounding_box()
    height = box["y"] + box["height"] / 2
    swipe(figure.page, [box["x"] + 9, height], [box["x"] + box["width"] / 2, height], hand)
    assert float(slider.input_value()) == pytest.approx(figure.start["largest"] / 2, abs=0.2)
    assert check_rank(figure) == 1


@pytest.mark.parametrize("kind", CHAPTERS)
def test_it_replaces_the_still_fits_a_phone_and_speaks(show, kind):
    figure = show(kind)
    still = figure.root.locator("img")
    assert still.is_hidden() and figure.root.locator("figcaption").is_visible()
    assert figure.root.get_by_role("img", name=still.get_attribute("alt")).is_visible()
    assert figure.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    first = figure.readout()
    figure.root.get_by_role("slider").last.press("Shift+ArrowLeft")
    assert figure.readout() != first
    expect(figure.root.get_by_role("status")).to_have_text(figure.readout(), timeout=PATIENCE)


@pytest.mark.parametrize("kind", CHAPTERS)
def test_without_scripts_the_still_stays(show, kind):
    figure = show(kind, scripts=False)
    assert figure.root.locator("img").is_visible() and figure.root.locator(".moving").is_hidden()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_lines_and_labels_stand_out_from_the_page(show, theme):
    figure = show("ellipses")
    figure.page.evaluate("theme => { document.documentElement.dataset.theme = theme; }", theme)
    for selector, paint in [("text", "fill"), (".solid", "stroke"), (".dashed", "stroke")]:
        colour = figure.root.locator(selector).first.evaluate(f"e => getComputedStyle(e).{paint}")
        rgb = np.array(re.findall(r"\d+", colour), dtype=float) / 255
        luminance = rgb**2.2 @ [0.2126, 0.7152, 0.0722]
        darker, lighter = sorted([luminance, 1 if theme == "light" else 0.01])
        assert (lighter + 0.05) / (darker + 0.05) > 3  # WCAG's contrast for graphics
