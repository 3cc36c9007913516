"""What only the HTML edition needs: styles, formulas, the index's link, buttons and downloads."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config

from tools import chapters, launch

_PICTURE = re.compile(r'<img [^>]*src="([^"]*_images/[^"]+\.png)"[^>]*>')


def add_static_files(app: Sphinx, config: Config) -> None:
    config.html_static_path.append(str(Path(__file__).parent / "static"))


def add_launch_buttons(app: Sphinx, config: Config) -> None:
    if address := launch.repository(Path(app.srcdir)):
        config.html_theme_options |= {
            "repository_url": address,
            "repository_branch": launch.BRANCH,
            "launch_buttons": {
                "binderhub_url": "https://mybinder.org",
                "colab_url": "https://colab.research.google.com",
                "notebook_interface": "jupyterlab",
            },
        }


def use_svg_formulas(app: Sphinx) -> None:
    # MathJax's default output loses the bar of \top. The extension that bundles MathJax
    # overwrites this setting, so it cannot be made in _config.yml.
    app.config.mathjax_path = "mathjax/tex-svg.js"


def link_the_index(app: Sphinx, doctree: nodes.document) -> None:
    """End the contents with the index, which has no source for _toc.yml to name."""
    if app.builder.format == "html" and app.env.docname == app.config.root_doc:
        for last_part in list(doctree.findall(addnodes.toctree))[-1:]:
            last_part["entries"].append(("Index", "genindex"))


def link_pictures(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """Let a tap open a figure at full size, since a phone shrinks its labels."""
    if "body" in context:
        context["body"] = _PICTURE.sub(r'<a class="picture" href="\1">\g<0></a>', context["body"])


def offer_plain_notebooks(app: Sphinx, error: Exception | None) -> None:
    """Put notebooks that plain Jupyter can show behind the download buttons."""
    is_this_book = Path(app.srcdir).resolve() == chapters.ROOT
    if error is None and app.builder.format == "html" and is_this_book:
        launch.write_chapters(Path(app.outdir, "_sources", "book"), launch.repository())


def setup(app: Sphinx) -> None:
    app.add_css_file("book.css")
    app.connect("config-inited", add_static_files)
    app.connect("config-inited", add_launch_buttons)
    app.connect("builder-inited", use_svg_formulas, priority=400)
    app.connect("doctree-read", link_the_index, priority=100)
    app.connect("html-page-context", link_pictures)
    app.connect("build-finished", offer_plain_notebooks)
