"""Formulas that wrap on a narrow screen.

MathJax cannot break a line. So a formula is cut where a typesetter would break it, each piece is
set on its own, and the browser wraps the pieces only if they do not fit.
"""

import html
import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.math import get_node_equation_number
from sphinx.writers.html5 import HTML5Translator

# From the best place for a break to the worst. The names are classes in book.css.
BREAKS = {
    "clauses": {r"\qquad"},
    "phrases": {r"\quad"},
    "sides": {"=", "<", ">", r"\le", r"\ge", r"\approx", r"\preceq", r"\succeq", r"\subseteq"},
    "terms": {"+"},
}
# A formula in the text stays whole if its source is shorter than this.
_SHORT = 28
_OPENING = {"{", "(", "[", r"\{", r"\left", r"\begin", r"\lceil", r"\lfloor", r"\langle", r"\lVert"}
_CLOSING = {"}", ")", "]", r"\}", r"\right", r"\end", r"\rceil", r"\rfloor", r"\rangle", r"\rVert"}
_BARS = {"|", r"\|"}
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|[_^][^\\{]|.", re.DOTALL)


def cut(tex: str, marks: set[str], *, after: bool = False) -> list[str]:
    """Cut before, or `after`, each of the marks that stands outside all brackets."""
    pieces, depth = [""], 0
    bars: set[str] = set()
    for token in _TOKEN.findall(tex):
        if token in marks and not depth and not bars and pieces[-1].strip(" \n{}"):
            # A space becomes the gap between pieces. An operator needs a neighbour for its spacing.
            pieces[-1] += token + "{}" if after else ""
            pieces.append("" if after or token.endswith("quad") else "{}" + token)
        else:
            pieces[-1] += token
        depth += (token in _OPENING) - (token in _CLOSING)
        if not depth:
            bars ^= _BARS & {token}
    return [piece for piece in pieces if piece.strip()]


def wrapping(tex: str) -> str:
    """Return HTML in which the pieces are nested, so that the better breaks are taken first."""
    for name, marks in BREAKS.items():
        if len(pieces := cut(tex, marks)) > 1:
            return f'<span class="pieces {name}">{"".join(map(wrapping, pieces))}</span>'
    return rf"<span>\(\displaystyle {html.escape(tex)} \)</span>"


def visit_formula(translator: HTML5Translator, node: nodes.math_block) -> None:
    translator.body.append(translator.starttag(node, "div", CLASS="math notranslate nohighlight"))
    translator.body.append(f'<span class="formula">{wrapping(node.astext())}</span>')
    if node["number"]:
        translator.body.append(f'<span class="eqno">({get_node_equation_number(translator, node)})')
        translator.add_permalink_ref(node, "Link to this equation")
        translator.body.append("</span>")
    translator.body.append("</div>\n")
    raise nodes.SkipNode


class KeepStops(SphinxPostTransform):
    """Give a formula the mark that follows it, which a browser would let start the next line."""

    default_priority = 900
    formats = ("html",)

    def run(self) -> None:
        for node in list(self.document.findall(nodes.math)):
            text = node.next_node(descend=False, siblings=True)
            if isinstance(text, nodes.Text) and (stop := re.match(r"[.,;:?)]+", text)):
                node["stop"] = stop[0]
                node.parent[node.parent.index(node) + 1] = nodes.Text(text[stop.end() :])


def visit_inline(translator: HTML5Translator, node: nodes.math) -> None:
    tex, marks = node.astext(), BREAKS["sides"] | BREAKS["terms"]
    whole = [tex] if len(tex) < _SHORT else cut(tex, marks, after=True)
    pieces = [rf"\({html.escape(piece)} \)" for piece in whole]
    pieces[-1] += node.get("stop", "")
    translator.body += [f'<span class="math notranslate">{piece}</span>' for piece in pieces]
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_post_transform(KeepStops)
    app.add_node(nodes.math_block, override=True, html=(visit_formula, None))
    app.add_node(nodes.math, override=True, html=(visit_inline, None))
