"""Checks for the chapter "Proving a matrix"."""

from fractions import Fraction

import numpy as np

from lipbook import Box, InputError, Model, prove

from ._answers import WrongAnswer, as_array, as_function, as_number, require


def check_three_ways(answer: object) -> None:
    rows = as_array(answer, (3, 2))
    require(rows[0] == [-6, 9], "First row: a difference is least where what it subtracts is most.")
    require(rows[1] == [-6, 3], "Second row: try all four products of the ends.")
    require(rows[2] == [-1, 3], "Third row: a square is never negative, and here it reaches 0.")


def check_cosine(answer: object) -> None:
    function = as_function(answer)
    for low, high in (0.5, 2), (4, 5), (-1, 0.5), (3, 4), (-10, -9), (18, 19), (-1, 4), (1, 40):
        values = np.cos(np.linspace(low, high, 100_001))
        ends = as_array(function(low, high), (2,), "The range")
        require(
            np.allclose(ends, [values.min(), values.max()], atol=1e-6),
            f"Wrong on [{low}, {high}]. Look at both ends, and at multiples of π between them.",
        )


def check_outwards(answer: object) -> None:
    function = as_function(answer)
    for a, b in (0.1, 0.2), (0.1, 0.7), (-0.1, -0.2), (1e20, 1.0), (1e-30, 3e-47):
        low, high = map(Fraction, as_array(function(a, b), (2,), "The interval"))
        exact = Fraction(a) + Fraction(b)
        require(low <= exact <= high, f"The exact sum of {a} and {b} lies outside. Widen it.")
        require(
            high - low <= abs(exact) / 10**14, f"Too wide for {a} and {b}: rounding is relative."
        )


def check_ceiling(answer: object) -> None:
    ceiling = as_number(answer)
    require(
        ceiling >= 0.5, "The function exceeds this. Give the bound, not a value seen or a square."
    )
    require(ceiling <= 0.525, "A valid bound, but more than 5% too high. Lower the tolerance.")


def check_rewrite(answer: object) -> None:
    model = Model(as_function(answer), Box.cube(2))
    u, v = (z := model.domain.grid(9)).T
    wanted = np.where(u > v, (u - v) ** 2, 0) + np.abs(v)
    try:
        require(np.allclose(model(z), wanted), "Its values differ from those of valve.")
        prove(model, 1.0, effort=0.01)
    except InputError as error:
        raise WrongAnswer(str(error)) from None


def check_repair(answer: object) -> None:
    L = as_array(answer, (2, 2))
    # The steepest gradients lie on a ring around the bump, of radius 0.001 / √2.
    angles = np.linspace(0, 2 * np.pi, 720)
    ring = 10 * np.sqrt(2 / np.e) * np.column_stack([np.cos(angles), np.sin(angles)])
    u, v = ([0.3, -0.4] - ring * np.sqrt(np.e) / 20_000).T
    g = ring + np.column_stack([2 * np.cos(2 * u) + v, u])
    room = np.linalg.eigvalsh(L.T @ L - g[:, :, None] * g[:, None, :])
    require(room >= -1e-6, "A gradient on the bump breaks this. Give a proven matrix, not a fit.")
    require(np.linalg.norm(L) < 16, "Valid, but too large. Add the steepest gradient, and refit.")
