"""The tests of the book need its tools, and the test of the site needs a built site."""

import importlib.util

# `make site-test` names these files, and a named file is collected all the same.
collect_ignore = ["test_site.py", "test_moving.py", "test_slides.py"]

if importlib.util.find_spec("jupyter_book") is None:
    collect_ignore_glob = ["*.py"]
