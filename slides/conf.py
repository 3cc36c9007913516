"""Sphinx's settings for the decks. Build them with `make slides`."""

from sphinx.application import Sphinx

project = "The Lipschitz Matrix"
extensions = ["myst_parser", "sphinx_revealjs", "tools.slides"]
myst_enable_extensions = ["attrs_block", "colon_fence", "dollarmath"]
html_copy_source = False

# Paths start from the decks' own _static, and lead to the site's copies. Nothing is fetched.
mathjax_path = "../../_static/mathjax/tex-svg.js"
revealjs_css_files = ["../../_static/book.css"]
revealjs_static_path = ["static"]
revealjs_style_theme = "slides.css"
revealjs_script_plugins = [{"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}]
revealjs_script_conf = {
    "width": 1280,
    "height": 720,
    "hash": True,
    "slideNumber": "c/t",
    "transition": "none",
    "viewDistance": 100,  # MathJax cannot measure the type of a slide that is not laid out
}


def setup(app: Sphinx) -> None:
    # A formula from the book is plain HTML, which Sphinx does not recognize as one.
    app.set_html_assets_policy("always")
