"""Five engineering formulas that are standard tests for computer experiments."""

import functools
from collections.abc import Callable

import numpy as np

from .._basics import Array, Box, Model

_Formula = Callable[[np.ndarray], np.ndarray]


def _complex_step(formula: _Formula, x: Array) -> Array:
    """Differentiate to rounding: ``Im f(x + ih) / h`` subtracts nothing, so ``h`` can be tiny."""
    step = 1e-30
    gradients = np.empty_like(x)
    for start in range(0, len(x), 8192):
        block = x[start : start + 8192]
        for axis, unit in enumerate(np.eye(x.shape[1])):
            gradients[start : start + 8192, axis] = formula(block + 1j * step * unit).imag / step
    return gradients


def _model(formula: _Formula, **ranges: tuple[float, float]) -> Model:
    lower, upper = zip(*ranges.values(), strict=True)
    box = Box(lower, upper, names=list(ranges))
    return Model(formula, box, functools.partial(_complex_step, formula))


def _golinski(x: np.ndarray) -> np.ndarray:
    b, m, l1, l2, d1, d2 = x.T
    teeth = 17
    return (
        0.7854 * b * m**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.5079 * b * (d1**2 + d2**2)
        + 7.477 * (d1**3 + d2**3)
        + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    )


def golinski() -> Model:
    """The volume of Golinski's speed reducer with 17 teeth, in cm³, from 6 lengths in cm.

    The inputs are the face width ``b``, the tooth module ``m``, and the lengths ``l1``, ``l2``
    and diameters ``d1``, ``d2`` of the two shafts.

    Examples
    --------
    >>> import lipbook as lb
    >>> round(lb.models.golinski()([0] * 6), 2)
    3040.59
    """
    return _model(
        _golinski,
        b=(2.6, 3.6),
        m=(0.7, 0.8),
        l1=(7.3, 8.3),
        l2=(7.3, 8.3),
        d1=(2.9, 3.9),
        d2=(5.0, 5.5),
    )


def _otl_circuit(x: np.ndarray) -> np.ndarray:
    Rb1, Rb2, Rf, Rc1, Rc2, beta = x.T
    base_voltage = 12 * Rb2 / (Rb1 + Rb2)
    load = beta * (Rc2 + 9)
    return ((base_voltage + 0.74) * load + 11.35 * Rf + 0.74 * Rf * load / Rc1) / (load + Rf)


def otl_circuit() -> Model:
    """The midpoint voltage of an output-transformerless push-pull circuit, from 6 inputs.

    The inputs are five resistances in kΩ and the current gain ``beta``.

    Examples
    --------
    >>> import lipbook as lb
    >>> round(lb.models.otl_circuit()([0] * 6), 4)
    5.3106
    """
    return _model(
        _otl_circuit,
        Rb1=(50, 150),
        Rb2=(25, 70),
        Rf=(0.5, 3),
        Rc1=(1.2, 2.5),
        Rc2=(0.25, 1.2),
        beta=(50, 300),
    )


def _piston(x: np.ndarray) -> np.ndarray:
    M, S, V0, k, P0, Ta, T0 = x.T
    force = P0 * S + 19.62 * M - k * V0 / S
    gas = P0 * V0 * Ta / T0
    volume = S / (2 * k) * (np.sqrt(force**2 + 4 * k * gas) - force)
    return 2 * np.pi * np.sqrt(M / (k + S**2 * gas / volume**2))


def piston() -> Model:
    """The cycle time of a piston, in seconds, from 7 inputs in SI units.

    The inputs are its mass ``M`` and area ``S``, the gas volume ``V0``, the spring's stiffness
    ``k``, the pressure ``P0``, and the temperatures of the air ``Ta`` and the gas ``T0``.

    Examples
    --------
    >>> import lipbook as lb
    >>> round(lb.models.piston()([0] * 7), 4)
    0.4644
    """
    return _model(
        _piston,
        M=(30, 60),
        S=(0.005, 0.02),
        V0=(0.002, 0.01),
        k=(1000, 5000),
        P0=(90_000, 110_000),
        Ta=(290, 296),
        T0=(340, 360),
    )


def _borehole(x: np.ndarray) -> np.ndarray:
    rw, r, Tu, Hu, Tl, Hl, length, Kw = x.T
    log_ratio = np.log(r / rw)
    resistance = log_ratio * (1 + Tu / Tl) + 2 * length * Tu / (rw**2 * Kw)
    return 2 * np.pi * Tu * (Hu - Hl) / resistance


def borehole() -> Model:
    """The flow of water through a borehole between two aquifers, in m³ a year, from 8 inputs.

    The heads ``Hu`` and ``Hl`` enter only through their difference, so its Lipschitz matrix has
    rank 7.

    Examples
    --------
    >>> import lipbook as lb
    >>> round(lb.models.borehole()([0] * 8), 3)
    70.873
    """
    return _model(
        _borehole,
        rw=(0.05, 0.15),
        r=(100, 50_000),
        Tu=(63_070, 115_600),
        Hu=(990, 1110),
        Tl=(63.1, 116),
        Hl=(700, 820),
        L=(1120, 1680),
        Kw=(9855, 12_045),
    )


def _wing_weight(x: np.ndarray) -> np.ndarray:
    Sw, Wfw, A, sweep, q, taper, tc, Nz, Wdg, Wp = x.T
    cosine = np.cos(sweep * np.pi / 180)
    shape = (A / cosine**2) ** 0.6 * taper**0.04 * (100 * tc / cosine) ** -0.3
    return 0.036 * Sw**0.758 * Wfw**0.0035 * q**0.006 * shape * (Nz * Wdg) ** 0.49 + Sw * Wp


def wing_weight() -> Model:
    """The weight of a light aircraft's wing, in pounds, from 10 inputs.

    Examples
    --------
    >>> import lipbook as lb
    >>> round(lb.models.wing_weight()([0] * 10), 2)
    267.62
    """
    return _model(
        _wing_weight,
        Sw=(150, 200),
        Wfw=(220, 300),
        A=(6, 10),
        sweep=(-10, 10),
        q=(16, 45),
        taper=(0.5, 1),
        tc=(0.08, 0.18),
        Nz=(2.5, 6),
        Wdg=(1700, 2500),
        Wp=(0.025, 0.08),
    )
