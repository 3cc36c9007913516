"""Draw the picture that opens the book and the README: book/front-door.svg, and a PDF for print."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.transforms import Affine2D

import lipbook as lb
from lipbook.notebook import use_style
from tools import chapters

PICTURE = chapters.ROOT / "book" / "front-door.svg"
SQUARE = lb.Box.cube(2)
AXES = np.array([[0.8, 0.6], [-0.6, 0.8]])  # across and along the ridges
RUNS = np.array(
    [[-0.65, -0.55], [-0.1, -0.55], [0.6, -0.5], [-0.6, 0.5], [0.0, 0.0], [0.1, 0.55], [0.65, 0.55]]
)
ACCURACY = 0.38


def hills(x: np.ndarray) -> np.ndarray:
    s, t = AXES @ x.T
    return np.sin(3 * s) + np.sin(4 * t) / 20


def hills_gradient(x: np.ndarray) -> np.ndarray:
    s, t = AXES @ x.T
    return np.column_stack([3 * np.cos(3 * s), 0.2 * np.cos(4 * t)]) @ AXES


def draw() -> Figure:
    """Show where the same runs fix the output to the same accuracy, by a constant and a matrix."""
    grid = SQUARE.grid(201)
    slopes = hills_gradient(grid)
    constant, matrix = (lb.estimate(gradients=slopes, structure=s).L for s in ("scalar", "full"))
    coarse = SQUARE.grid(41)
    surface = [column.reshape(41, 41) for column in (*coarse.T, hills(coarse))]
    probes = SQUARE.sample(100_000, rng=0)

    figure, panels = plt.subplots(1, 2, figsize=(6.2, 3.7), sharey=True, layout="constrained")
    for ax, name, L in zip(panels, ["constant", "matrix"], [constant, matrix], strict=True):
        ax.contour(*surface, [-0.8, -0.3, 0.3, 0.8], colors="0.6", linewidths=0.7, linestyles="-")
        stretch = np.pad(ACCURACY * np.linalg.inv(L), (0, 1)) + np.diag([0, 0, 1])
        for run in RUNS:
            place = Affine2D(stretch).translate(*run) + ax.transData
            ax.add_patch(Circle((0, 0), 1, transform=place, fc=("C3", 0.7), ec="C0", zorder=2))
        ax.plot(*RUNS.T, "ko", zorder=3)
        nearest = np.linalg.norm((probes[:, None] - RUNS) @ L, axis=2).min(axis=1)
        ax.set_title(
            f"Lipschitz {name}\n{len(RUNS)} runs cover {np.mean(nearest <= ACCURACY):.0%}", size=13
        )
        ax.set(xlim=(-1, 1), ylim=(-1, 1), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect="equal")
        ax.set_xlabel("first input")
        ax.spines[:].set_visible(True)
    figure.get_layout_engine().set(w_pad=0.1)
    panels[0].set_ylabel("second input")
    return figure


def save(figure: Figure, picture: Path) -> None:
    """Write an SVG for the site and a PDF for print, which a rerun does not change."""
    plt.rcParams["svg.hashsalt"] = "lipbook"
    figure.savefig(picture, metadata={"Date": None})
    figure.savefig(picture.with_suffix(".pdf"), metadata={"CreationDate": None})


def main() -> None:
    use_style()
    save(draw(), PICTURE)


if __name__ == "__main__":
    main()
