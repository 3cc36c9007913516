"""What only the PDF needs: fonts, colours and page layout."""

from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx_exercise.nodes import exercise_enumerable_node
from sphinx_proof.nodes import proof_node

FONTS = r"""
\setmainfont{texgyrepagella}[Extension=.otf, UprightFont=*-regular, BoldFont=*-bold,
  ItalicFont=*-italic, BoldItalicFont=*-bolditalic]
\setsansfont{texgyreheros}[Extension=.otf, UprightFont=*-regular, BoldFont=*-bold,
  ItalicFont=*-italic, BoldItalicFont=*-bolditalic, Scale=MatchLowercase]
\setmonofont{DejaVuSansMono}[Extension=.ttf, BoldFont=*-Bold, ItalicFont=*, BoldItalicFont=*-Bold,
  Scale=0.82]
"""
COLOURS = [
    "TitleColor={HTML}{17457A}",
    "InnerLinkColor={HTML}{17457A}",
    "VerbatimColor={gray}{0.96}",
    "VerbatimBorderColor={gray}{0.85}",
    "div.note_border-TeXcolor={HTML}{17457A}",
    "div.note_border-width=0pt",
    "div.note_border-left-width=1.5pt",
    "div.note_background-TeXcolor={gray}{1}",
    "div.note_title-background-TeXcolor={HTML}{E8EFF7}",
    "div.note_title-foreground-TeXcolor={HTML}{17457A}",
    "div.note_title-icon={}",
]


def configure(app: Sphinx, config: Config) -> None:
    # Jupyter Book's own class needs a gigabyte of fonts for symbols that this book does not use.
    config.latex_theme = "manual"
    config.latex_toplevel_sectioning = "chapter"
    config.jblatex_captions_to_parts = False
    config.jblatex_load_imgconverter = False
    config.latex_use_xindy = False
    config.latex_domain_indices = False
    config.latex_additional_files = [str(Path(__file__).with_name("lipbook.sty"))]
    config.latex_elements = {
        "extraclassoptions": "openany",
        "figure_align": "H",  # a floating figure can push a theorem's box off the page
        "fncychap": "",
        "fontpkg": FONTS,
        "papersize": "a4paper",
        "preamble": r"\usepackage{lipbook}",
        "printindex": r"\footnotesize\raggedright\printindex",
        "sphinxsetup": ", ".join(["hmargin=2.8cm", "vmargin=2.8cm", *COLOURS]),
    }


class FitToPaper(SphinxPostTransform):
    """Adapt exercises, proofs, links, pictures and index entries to LaTeX."""

    default_priority = 450
    formats = ("latex",)

    def run(self) -> None:
        for exercise in list(self.document.findall(exercise_enumerable_node)):
            # A reference from another chapter looks for this label, which nothing else writes.
            label = rf"\phantomsection\label{{{exercise['docname']}:{exercise['label']}}}"
            exercise.parent.insert(exercise.parent.index(exercise), latex(label))
        for proof in list(self.document.findall(proof_node)):
            content = [node for box in proof.children for node in box.children]
            proof.replace_self([*content, latex(r"\stopproof")])
        for note in list(self.document.findall(nodes.sidebar)):
            title, *content = note.children
            heading = nodes.paragraph("", "", nodes.strong("", "", *title.children))
            content = [heading, *content] if title.astext() else content
            note.replace_self([latex(r"\begin{marginnote}"), *content, latex(r"\end{marginnote}")])
        for link in list(self.document.findall(nodes.reference)):
            if link.get("refuri", "").startswith("../slides/"):  # only the site has them
                link.parent.replace(link, link.children)
        for image in self.document.findall(nodes.image):
            image["scale"] = 88
        for index in self.document.findall(addnodes.index):
            # makeindex sorts bytes, and would cut the letter in half.
            index["entries"] = [
                (kind, text.replace("ε", "epsilon"), *rest)
                for kind, text, *rest in index["entries"]
            ]


def latex(source: str) -> nodes.raw:
    return nodes.raw("", source, format="latex")


def setup(app: Sphinx) -> None:
    app.add_post_transform(FitToPaper)
    app.connect("config-inited", configure, priority=700)  # after Jupyter Book's own settings
