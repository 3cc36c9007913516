"""The tests of the book need its tools, and the test of the site needs a built site."""

import importlib.util

import pytest

# `make site-test` names these files, and a named file is collected all the same.
collect_ignore = ["test_site.py", "test_moving.py", "test_slides.py"]

if importlib.util.find_spec("jupyter_book") is None:
    collect_ignore_glob = ["*.py"]

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser():
    # Imported here, since the library's tests must run without the book's tools.
    from playwright.sync_api import sync_playwright

    from tools import chromium

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium.find(), args=QUIET)
