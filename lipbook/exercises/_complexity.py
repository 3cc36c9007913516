"""Checks for the chapter "Complexity and covering"."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from lipbook import Box, Polytope, integrate

from ._answers import as_array, as_function, require


def check_packing(answer: object) -> None:
    points = as_array(answer, (8, 2))
    require(Box.cube(2).contains(points), "Every point must lie in the square [-1, 1]².")
    closest = pdist(points).min()
    require(
        closest > 1 + 1e-9,
        f"Two points are {closest:.4f} apart, so one ball holds both. They must be more than a "
        "diameter apart. Keep the four corners, and move the others away from the edges.",
    )


def check_adversary(answer: object) -> None:
    function = as_function(answer)
    L, square = np.array([[0.25, 0], [-0.25, 1]]), Box.cube(2)
    for runs in (square.sample(5, rng=0), square.sample(2, rng=1)):
        at = np.vstack([runs, square.grid(21)])
        values = as_array(function(L, runs, at), (len(at),), "The function's result")
        distances = squareform(pdist(at @ L.T))
        require(np.abs(values[: len(runs)]) < 1e-7, "The function must be zero at every run.")
        require(
            np.abs(values[:, None] - values) <= distances + 1e-7,
            "The function changes faster than L allows. Points are rows, so L x is x @ L.T.",
        )
        require(
            values.max() >= distances[: len(runs)].min(axis=0).max() - 1e-7,
            "The function hides from the runs, but another could rise higher. How high can it be "
            "at a point, given the distance to the nearest run?",
        )


def check_quadrature(answer: object) -> str:
    points = as_array(answer, (3, 2))
    triangle = Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
    require(triangle.contains(points), "Every run must lie in the triangle.")
    result = integrate(1.0, points, np.zeros(3), triangle, cells=10_000)
    mean = result.error_bound / result.volume
    require(
        mean <= 0.168,
        f"The mean distance to these runs is {mean:.3f}. A minimax design guards the corners, "
        "which hold little area: minimize the mean itself.",
    )
    return f"The mean distance is {mean:.3f}."


def check_interval(answer: object) -> None:
    lower, upper = as_array(answer, (2,))
    require(abs(upper - 4) < 0.01, "The upper end is the lowest of the ceilings y + ‖L(x − xⱼ)‖.")
    require(abs(lower + 3) < 0.01, "The lower end is the highest floor, even from a farther run.")


def check_next_run(answer: object) -> None:
    place, bound = as_array(answer, (2,))
    require(1 < place < 3, "Each pair of neighbouring runs has a tooth. Which is the tallest?")
    require(abs(place - 1.75) < 0.01, "The tip of a tooth leans towards the higher of its runs.")
    require(abs(bound - 3.5) < 0.01, "The bound is the height of the upper envelope at that tip.")


def check_budget(answer: object) -> None:
    by_matrix, by_constant = as_array(answer, (2,))
    require(by_matrix == 64, "Round each factor up before you multiply. The cube has width 2.")
    require(by_constant == 16**4, "A constant makes all four factors as large as the first.")
