"""The order of the PDF: parts, lettered appendices, then the solutions and the reference."""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx_exercise.nodes import exercise_enumerable_node, solution_node

from .printing import latex

_COUNTERS = {"figure": "figure", "table": "table", "displaymath": "equation"}


class ArrangeBackMatter(SphinxPostTransform):
    default_priority = 440
    formats = ("latex",)

    def run(self) -> None:
        pages = list(self.document.findall(addnodes.start_of_file))
        numbered = [page for page in pages if self._number(page)]
        if not numbered:
            return
        titles = self._part_titles()
        for page in numbered:
            if page["docname"] in titles:
                page.insert(0, latex(rf"\part{{{titles[page['docname']]}}}"))
        for page in [page for page in numbered if self._number(page).isalpha()][:1]:
            page.insert(0, latex(r"\startappendices"))
        numbered[-1] += latex(r"\stopnumbering")
        if sections := [section for page in numbered for section in self._take_solutions(page)]:
            title = nodes.title(text="Solutions to the exercises")
            numbered[-1] += nodes.section("", title, *sections, ids=["solutions-to-the-exercises"])

    def _part_titles(self) -> dict[str, str]:
        """Map the first page of each part to the part's title, without its Roman numeral."""
        root = self.env.get_doctree(self.config.root_doc)
        return {
            part["includefiles"][0]: part["caption"].partition(". ")[2]
            for part in root.findall(addnodes.toctree)
            if ". " in (part["caption"] or "")
        }

    def _number(self, page: addnodes.start_of_file) -> str:
        return str(self.env.toc_secnumbers.get(page["docname"], {}).get("", [""])[0])

    def _take_solutions(self, page: addnodes.start_of_file) -> list[nodes.Element]:
        """Move a page's solutions into a new section, and point each exercise to its own."""
        name = page["docname"]
        for box in list(
            page.findall(lambda n: isinstance(n, exercise_enumerable_node | solution_node))
        ):
            self._keep_numbers(box, name)
        boxes = {box["label"]: box for box in page.findall(exercise_enumerable_node)}
        content = []
        for solution in list(page.findall(solution_node)):
            exercise = solution["target_label"]
            number = ".".join(map(str, self.env.toc_fignumbers[name]["exercise"][exercise]))
            # Code inside a box cannot break across pages, so a solution gets no box.
            content.append(latex(rf"\startsolution{{{exercise}}}{{{number}}}"))
            content += [node for part in solution.children[1:] for node in part.children]
            solution.parent.remove(solution)
            mark = boxes[exercise].next_node(nodes.paragraph)  # "By hand, easy"
            mark += latex(rf"\seesolution{{{exercise}}}")
        if not content:
            return []
        title = nodes.title(text=f"{self._number(page)}. {self.env.titles[name].astext()}")
        section = nodes.section("", title, *content, ids=["solutions-at-the-back"])
        # LaTeX's labels start with the name of the file that a node stands in.
        return [addnodes.start_of_file("", section, docname=name)]

    def _keep_numbers(self, box: nodes.Element, page: str) -> None:
        """Fix the numbers of figures, tables and equations, which LaTeX would count anew."""
        for kind, counter in _COUNTERS.items():
            numbers = self.env.toc_fignumbers.get(page, {}).get(kind, {})
            for node in list(box.findall(nodes.Element)):
                if node["ids"] and node["ids"][0] in numbers:
                    number = ".".join(map(str, numbers[node["ids"][0]]))
                    at = node.parent.index(node)
                    node.parent.insert(at + 1, latex(r"\endgroup"))
                    node.parent.insert(at, latex(rf"\begingroup\def\the{counter}{{{number}}}"))


def setup(app: Sphinx) -> None:
    app.add_post_transform(ArrangeBackMatter)
