"""Checks for the primer on semidefinite programs."""

import numpy as np

from .._basics import Array
from ._answers import as_array, require

# Loose enough for a solver's default accuracy.
_TOLERANCE = 1e-3


def _as_symmetric(answer: object, size: int) -> Array:
    matrix = as_array(answer, (size, size))
    require(np.abs(matrix - matrix.T) <= _TOLERANCE, "The matrix must be symmetric.")
    return matrix


def _is_semidefinite(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_TOLERANCE)


def check_correlation(answer: object) -> None:
    ends = as_array(answer, (2,))

    def possible(rho: float) -> bool:
        return _is_semidefinite(np.array([[1, 0.8, 0.6], [0.8, 1, rho], [0.6, rho, 1]]))

    require(ends[0] <= ends[1], "Give the least value first.")
    for end, outward in zip(ends, (-0.01, 0.01), strict=True):
        require(
            possible(end),
            f"With {end:.3f} the matrix has a negative eigenvalue. In CVXPY, >> constrains the "
            "eigenvalues and >= the entries.",
        )
        require(not possible(end + outward), f"{end:.3f} is possible, but is not an extreme.")


def check_certificate(answer: object) -> str:
    Z = _as_symmetric(answer, 3)
    g = np.array([3.0, -2.0, 1.0])
    require(_is_semidefinite(Z), "A certificate must be positive semidefinite.")
    require(np.abs(np.diag(Z) - 1) <= _TOLERANCE, "The dual constraints ask for Z[i, i] = 1.")
    bound = g @ Z @ g
    require(
        bound >= 35.9,
        f"This is a certificate, but it proves only the bound {bound:.2f}. Look at the signs of g.",
    )
    return f"It proves the bound {bound:.0f}."


def check_upper_bound(answer: object) -> None:
    H = _as_symmetric(answer, 2)
    A, B = np.array([[4.0, 0.0], [0.0, 1.0]]), np.array([[2.0, 2.0], [2.0, 3.0]])
    for name, matrix in ("A", A), ("B", B):
        require(
            _is_semidefinite(H - matrix),
            f"H − {name} has a negative eigenvalue. The Loewner order is not entry by entry.",
        )
    least = np.trace(A) + np.linalg.eigvalsh(B - A).clip(min=0).sum()
    require(np.trace(H) <= least + 0.01, "H lies above both, but its trace can be smaller.")
