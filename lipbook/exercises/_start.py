"""Checks for "Start here"."""

import numpy as np

from lipbook import Box, Fit, Model, dispersion, estimate, models

from ._answers import as_array, require, require_smallest


def _corner_fit(model: Model) -> Fit:
    return estimate(gradients=model.gradient(model.domain.corners()))


def check_piston_direction(answer: object) -> None:
    direction = as_array(np.ravel(answer), (7,), "The direction")  # type: ignore[call-overload]
    require(direction.any(), "A direction cannot be zero.")
    fit = _corner_fit(models.piston())
    share = np.linalg.norm(fit.L @ direction) / np.linalg.norm(direction) / fit.eigenvalues[0]
    require(
        share > 0.999,
        f"L stretches this direction only {share:.0%} as much as the best one. The eigenvectors "
        "are the columns of fit.eigenvectors, not its rows.",
    )


def check_twelve_runs(answer: object) -> None:
    points = as_array(getattr(answer, "points", answer), (None, 6), "The runs")
    circuit = models.otl_circuit()
    require(len(points) <= 12, f"That is {len(points)} runs. Use at most twelve.")
    require(circuit.domain.contains(points), "Every run must lie in the cube [-1, 1]^6.")
    worst = dispersion(_corner_fit(circuit), points, circuit.domain).upper
    require(
        worst < 2.3,
        f"Some setting is {worst:.2f} V from every run. Spread the runs in the distance of the "
        "fit, as step 2 does.",
    )


def check_beam(answer: object) -> None:
    box = Box([900, 1.9, 0.04, 0.08], [1100, 2.1, 0.06, 0.12])
    x, powers = box.corners(), np.array([1, 3, -1, -3])
    sag = 4 / 2e11 * np.prod(x**powers, axis=1, keepdims=True)
    require_smallest(answer, box.normalize_gradients(sag * powers / x))


def check_one_run(answer: object) -> None:
    lower, upper = as_array(answer, (2,))
    require(abs(lower + upper - 20) < 0.01, "The interval is centred on the value at the run.")
    require(
        abs(upper - 11.3) < 0.01,
        "It reaches ‖L(x − x′)‖ to each side: multiply by L, then take the Euclidean length.",
    )


def check_scaled(answer: object) -> None:
    box = models.otl_circuit().box
    wanted = box.normalize([125, 25, 1.75, 2.5, 0.725, 100])
    require(
        np.abs(as_array(answer, (6,)) - wanted) < 0.01,
        "The bottom of each range goes to −1, its middle to 0 and its top to 1.",
    )


def check_highest(answer: object) -> str:
    setting, circuit = as_array(answer, (6,)), models.otl_circuit()
    require(circuit.domain.contains(setting), "The setting must lie in the cube [-1, 1]^6.")
    voltage = circuit(setting)
    require(
        voltage > circuit(circuit.domain.corners()).max() - 0.05,
        f"That gives only {voltage:.2f} V. Push every input to an end, and try both signs.",
    )
    return f"It gives {voltage:.1f} V."
