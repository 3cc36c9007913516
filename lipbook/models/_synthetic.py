"""Functions made to show one effect each: a ridge, an oscillation, and numerical noise."""

import functools

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from .._basics import Array, Box, Model


def _sine_ridge(x: Array) -> Array:
    return np.sin(x.sum(axis=1))


def _sine_ridge_gradient(x: Array) -> Array:
    return np.cos(x.sum(axis=1))[:, None] * np.ones_like(x)


def sine_ridge(m: int = 10) -> Model:
    """The ridge function ``sin(x₁ + … + xₘ)``, whose smallest Lipschitz matrix is ``11ᵀ/√m``.

    Examples
    --------
    >>> import lipbook as lb
    >>> model = lb.models.sine_ridge()
    >>> lb.estimate(gradients=model.gradient(model.domain.sample(20, rng=0))).rank
    1
    """
    return Model(_sine_ridge, Box.cube(m), _sine_ridge_gradient)


def _corrugated_roof(x: Array) -> Array:
    return 5 * x[:, 0] + np.sin(10 * np.pi * x[:, 1])


def _corrugated_roof_gradient(x: Array) -> Array:
    return np.column_stack([np.full(len(x), 5.0), 10 * np.pi * np.cos(10 * np.pi * x[:, 1])])


def corrugated_roof() -> Model:
    """``5 x₁ + sin(10π x₂)``: steepest along ``x₂``, though ``x₁`` moves it five times as far.

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.models.corrugated_roof().gradient([0, 0]).round(3)
    array([ 5.   , 31.416])
    """
    return Model(_corrugated_roof, Box.cube(2), _corrugated_roof_gradient)


@functools.cache
def _trefethen() -> scipy.sparse.csr_array:
    """The first 700 primes on the diagonal, and ones where ``|i − j|`` is a power of two."""
    size = 700
    numbers = np.arange(2, 5280)
    for divisor in range(2, 73):
        numbers = numbers[(numbers == divisor) | (numbers % divisor != 0)]
    offsets = [sign * 2**power for power in range(10) for sign in (1, -1)]
    bands = [np.ones(size - abs(offset)) for offset in offsets]
    return scipy.sparse.diags_array([1.0 * numbers, *bands], offsets=[0, *offsets], format="csr")


def _perturbed(x: Array) -> scipy.sparse.csr_array:
    matrix = _trefethen().copy()
    matrix[[0, 1], [0, 1]] += 2.5 * (x + 1)
    return matrix


def _lowest_modes(x: Array) -> tuple[Array, Array]:
    return scipy.linalg.eigh(_perturbed(x).toarray(), subset_by_index=(0, 4))


def _partial_trace(x: Array) -> float:
    return float(_lowest_modes(x)[0].sum())


def _partial_trace_gradient(x: Array) -> Array:
    # An eigenvalue's derivative along a diagonal entry is its eigenvector's squared entry.
    return 2.5 * (_lowest_modes(x)[1][:2] ** 2).sum(axis=1)


def _noisy_partial_trace(x: Array) -> float:
    start = np.ones(_trefethen().shape[0])
    values = scipy.sparse.linalg.eigsh(_perturbed(x), k=5, which="SM", v0=start, tol=0.1)[0]
    return float(values.sum())


def partial_trace(*, noisy: bool = False) -> Model:
    """The sum of the five smallest eigenvalues of a 700 × 700 matrix, from 2 inputs.

    The matrix is ``Trefethen_700``, with ``2.5 (x + 1)`` added to its first two diagonal
    entries. The example is due to Moré and Wild.

    Parameters
    ----------
    noisy : bool
        Stop the eigenvalue solver (ARPACK) at a tolerance of 0.1. The values then jump about in
        a way that depends on ARPACK's version, and their gradients mean nothing.

    Examples
    --------
    >>> import lipbook as lb
    >>> round(lb.models.partial_trace()([0, 0]))
    31
    """
    if noisy:
        return Model(_noisy_partial_trace, Box.cube(2), vectorized=False)
    return Model(_partial_trace, Box.cube(2), _partial_trace_gradient, vectorized=False)
