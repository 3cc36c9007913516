"""Checks for the exercises of "Design of experiments"."""

import numpy as np

from .._basics import Box, Domain, MetricLike
from .._design._dispersion import dispersion
from ._answers import as_array, as_function, require


def _radius(L: MetricLike, answer: object, n: int, domain: Domain) -> float:
    points = as_array(answer, (n, domain.dimension))
    require(domain.contains(points), "Every point must lie in the domain.")
    return dispersion(L, points, domain).upper


def check_interval(answer: object) -> None:
    before, fourth, after = as_array(answer, (3,))
    require(np.isclose(fourth, 6.5), "The fourth run goes to the point farthest from every run.")
    require(np.isclose(before, 5), "The dispersion is a radius, and is measured with L = 2.")
    require(np.isclose(after, 3), "With the fourth run made, another hole is the largest.")


def check_lifting(answer: object) -> None:
    x, t = as_array(answer, (2,))
    require(np.isclose(x, 4), "Another vertex lies farther below the parabola.")
    require(np.isclose(t, 12), "The vertex is on the tangents t = 2xⱼx − xⱼ², not on the parabola.")


def check_latin(answer: object) -> None:
    square = Box.cube(2)
    for axis in np.eye(2):
        require(
            _radius([axis], answer, 5, square) <= 0.2 + 1e-6,
            "One input alone is not covered best. Use the midpoints of five equal parts.",
        )
    radius = _radius(1.0, answer, 5, square)
    require(radius <= 0.77, f"With L = I the dispersion is {radius:.3f}. Try another pairing.")


def check_ridge(answer: object) -> None:
    radius = _radius([[3, -2, 1]], answer, 4, Box.cube(3))
    require(
        radius <= 1.5 + 1e-6,
        f"The dispersion is {radius:.3f}, and can be less. Over what interval does 3x₁ − 2x₂ + x₃ "
        "range, and should any point lie at its ends?",
    )


def check_coffeehouse(answer: object) -> None:
    choose = as_function(answer)
    candidates = np.random.default_rng(5).uniform(-1, 1, (60, 3))
    L = np.array([[4.0, 1.0, 0.0], [0.0, 0.5, 0.2]])
    rows = as_array(choose(L.copy(), candidates.copy(), 8), (8,), "What the function returns")
    require(np.isin(rows, np.arange(60)), "Return row numbers of the candidates.")
    require(rows[0] == 0, "Begin with row 0.")
    chosen = rows.astype(int)
    distances = np.linalg.norm((candidates[:, None] - candidates[chosen]) @ L.T, axis=2)
    for step in range(1, 8):
        gaps = distances[:, :step].min(axis=1)
        require(
            gaps[chosen[step]] >= gaps.max() - 1e-9,
            f"Choice {step + 1} is not the farthest candidate. Measure with L, "
            "and to the nearest of all the points chosen so far.",
        )


def check_three_circles(answer: object) -> None:
    radius = _radius(1.0, answer, 3, Box([0, 0], [1, 1]))
    require(
        radius <= 0.505,
        f"A point is {radius:.4f} from every centre. Three equal strips are not the best: "
        "let one circle cover a whole side, and the other two share the rest.",
    )


def check_second_batch(answer: object) -> None:
    square, points = Box.cube(2), as_array(answer, (4, 2))
    require(square.contains(points), "Every point must lie in the square.")
    made = [[-0.8, -0.8], [-0.7, 0.0], [-0.8, 0.8], [-0.2, -0.5], [-0.2, 0.5]]
    radius = dispersion(1.0, np.vstack([made, points]), square).upper
    require(
        radius <= 0.6,
        f"With the five runs the dispersion is {radius:.3f}. "
        "Does your design know where those runs are?",
    )
