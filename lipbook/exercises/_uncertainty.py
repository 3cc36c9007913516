"""Checks for the exercises of the chapter "Uncertainty"."""

import numpy as np
from scipy.spatial.distance import cdist

from lipbook import Box, bounds_over

from ._answers import as_array, as_function, as_number, require

_SINE_RUNS = np.array(
    [-0.987539, -0.65, -0.567821, -0.494035, -0.130417, 0.094464, 0.3, 0.433333, 0.75, 0.93406]
)


def check_smallest_safe_constant(answer: object) -> None:
    constant = as_number(answer)
    at = np.linspace(-1, 1, 20_001)[:, None]
    rises = np.abs(np.sin(3 * np.pi * at) - np.sin(3 * np.pi * _SINE_RUNS))
    runs = np.abs(at - _SINE_RUNS)
    require(
        rises <= 1.001 * constant * runs + 1e-12,
        "The sine still leaves the band. Compare each run with every point of the curve, "
        "not only with the other runs.",
    )
    require(
        np.any(rises > 0.999 * constant * runs + 1e-12),
        "That band holds the sine, but so does a narrower one. Only chords that end at a run "
        "matter, not the steepest slope.",
    )


def check_highest(answer: object) -> None:
    highest = as_function(answer)
    cases = [
        ([0.0, 1.0], [0.0, 1.0], "Between two neighbours the peak is where their cones cross."),
        ([0.0, 0.1, 0.7, 1.0], [0.0, 0.1, 0.2, 0.6], "Try every pair of neighbours."),
        ([0.4, 0.5], [0.0, 0.1], "The highest point may be the right end of the interval."),
        ([0.6, 0.9], [0.3, 0.0], "The highest point may be the left end of the interval."),
        ([0.5], [1.0], "One run has no neighbours, but the interval still has ends."),
        ([1.0, 0.0, 0.6], [0.2, 0.0, 0.1], "The runs need not come sorted."),
    ]
    for x, y, hint in cases:
        found = as_number(highest(2.0, np.array(x), np.array(y)), "Its result")
        expected = bounds_over(2.0, np.array(x)[:, None], y, Box([0], [1])).upper
        require(
            abs(found - expected) < 1e-9,
            f"With ell = 2, x = {x} and y = {y} it gives {found:.6g}, not {expected:.6g}. {hint}",
        )


def check_certificate(answer: object) -> str:
    points = as_array(answer, (None, 2))
    require(np.abs(points) <= 1, "Every run must lie in the square.")
    require(len(points) <= 16, f"That is {len(points)} runs, and only 16 are allowed.")
    values = np.sin(2 * points[:, 0] + points[:, 1]) + 0.3 * np.cos(points[:, 1])
    found = bounds_over(np.sqrt(2) * np.array([[2, 1], [0, 0.3]]), points, values, Box.cube(2))
    first, second = found.upper_witness + 0.0
    require(
        found.upper <= 1.6,
        f"These runs still allow {found.upper:.3f} at ({first:.2f}, {second:.2f}). A low value "
        "clears a large ball and a high value a small one, so crowd the runs where f is high.",
    )
    return f"These {len(points)} runs prove that f is at most {found.upper:.2f}."


def check_two_runs(answer: object) -> None:
    lower, upper, gap = as_array(answer, (3,))
    require(
        np.allclose([lower, upper], [-1, 2]),
        "The ends are wrong. Each is where two cones cross, one from each run.",
    )
    require(
        np.isclose(gap, 2),
        "The width is measured at a single x, and the two ends are reached at different points.",
    )


def check_wall(answer: object) -> None:
    wall = as_number(answer)
    require(
        abs((wall**2 - 2**2) - ((wall - 4) ** 2 - 1**2)) < 0.05,
        "At the wall, the squared distance less the squared radius is the same for both runs. "
        "That is neither the midpoint nor the point where the cones cross.",
    )


def check_piece_bound(answer: object) -> None:
    bound = as_function(answer)
    rng = np.random.default_rng(0)
    for m in (2, 3, 4):
        piece = Box(-rng.random(m), rng.random(m))
        x = np.vstack([piece.corners(), rng.uniform(-2, 2, (3, m))])
        y = 0.1 * x[:, 0]
        found = as_number(bound(x.copy(), y.copy(), piece.lower, piece.upper), "Its result")
        heights = y + cdist(piece.corners(), x)
        require(
            found >= bounds_over(1.0, x, y, piece).inner_upper - 1e-9,
            "The envelope rises above that inside the piece. Find the top of each cone first.",
        )
        require(
            np.isclose(found, heights.max(axis=0).min()),
            "That is not the least, over the runs, of the cone's height at its farthest corner.",
        )
