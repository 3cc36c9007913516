"""Draw what each chapter needs: book/reading-map.svg, and a PDF for print."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from lipbook.notebook import use_style
from tools import chapters
from tools.front_door import save

PICTURE = chapters.ROOT / "book" / "reading-map.svg"

# Each chapter's short title, its place, and the chapters that it builds on.
CHAPTERS = {
    "start": ("Start here", (0, 0), []),
    "lipschitz-matrix": ("The matrix", (1, 0), ["start"]),
    "complexity": ("Complexity", (2, 0), ["lipschitz-matrix"]),
    "computing": ("Computing", (3, 0), ["complexity", "sdp-primer"]),
    "sdp-primer": ("Semidefinite\nprograms", (4.1, 0), []),
    "ridge-error": ("Ridge error", (0, 1.5), []),
    "design": ("Design", (1, 1.5), []),
    "parameter-reduction": ("Reduction", (0, 2.5), ["ridge-error", "design"]),
    "uncertainty": ("Uncertainty", (1, 2.5), ["design", "gp-primer"]),
    "gp-primer": ("Gaussian\nprocesses", (2.05, 1.5), []),
    "proof": ("Proof", (4.1, 1.5), []),
    "epsilon": ("Noise", (4.1, 2.5), []),
    "emulation": ("Values alone", (3.1, 1.5), ["gp-primer"]),
    "simulation": ("A simulation", (1.5, 3.9), ["parameter-reduction", "uncertainty", "epsilon"]),
    "best-run": ("The best run", (3.1, 3.9), ["emulation"]),
}
# Each part's left, top, right and bottom. Parts II and III need all of Part I.
PARTS = {
    "I. The idea": (-0.5, -0.62, 3.5, 0.42),
    "II. Using a matrix": (-0.5, 0.88, 1.5, 2.92),
    "III. A matrix you can trust": (2.6, 0.88, 4.6, 2.92),
    "IV. In practice": (-0.5, 3.4, 4.6, 4.32),
}


def draw() -> Figure:
    figure, ax = plt.subplots(figsize=(6.2, 4.6), layout="constrained")
    for title, (left, top, right, bottom) in PARTS.items():
        ax.fill_between([left, right], top, bottom, color="0.93", linewidth=0)
        ax.text(left + 0.07, top + 0.2, title, weight="bold", color="C0")
    for x in 1, 3.05:
        ax.add_patch(FancyArrowPatch((x, 0.42), (x, 0.9), mutation_scale=24, color="0.6"))

    numbers = {page.stem: number for page, number in chapters.numbers().items()}
    boxes = {}
    for name, (title, (x, y), _) in CHAPTERS.items():
        line = "--" if numbers[name].isalpha() else "-"
        box = FancyBboxPatch((x - 0.36, y - 0.25), 0.72, 0.5, "round,pad=0.05", fc="w", ls=line)
        boxes[name] = ax.add_patch(box)
        ax.text(x, y, f"{numbers[name]}\n{title}", ha="center", va="center", linespacing=0.95)
    for name, (_, place, needs) in CHAPTERS.items():
        for need in needs:
            ends = {"patchA": boxes[need], "patchB": boxes[name], "shrinkA": 0, "shrinkB": 0}
            style = {"arrowstyle": "-|>", "mutation_scale": 10, "color": "C0"}
            ax.add_patch(FancyArrowPatch(CHAPTERS[need][1], place, **ends, **style))
    ax.set(xlim=(-0.52, 4.62), ylim=(4.34, -0.64))
    ax.set_axis_off()
    return figure


def main() -> None:
    use_style()
    save(draw(), PICTURE)


if __name__ == "__main__":
    main()
