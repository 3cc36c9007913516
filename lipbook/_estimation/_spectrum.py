"""Eigenvalues and eigenvectors, in a stated order and with stated signs."""

import dataclasses

import numpy as np

from .._basics import Array, Result, as_count
from .._basics._metric import leading_signs


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """What a fit and a gradient outer product share."""

    eigenvalues: Array
    eigenvectors: Array

    @property
    def rank(self) -> int:
        """The number of eigenvalues that are not exactly zero."""
        return int(np.count_nonzero(self.eigenvalues))

    def subspace(self, n: int) -> Array:
        """Return the `n` leading eigenvectors, as the columns of an ``(m, n)`` array."""
        return self.eigenvectors[:, : as_count(n, "n", maximum=len(self.eigenvalues))].copy()

    def _matrix(self, power: int) -> Array:
        matrix = (self.eigenvectors * self.eigenvalues**power) @ self.eigenvectors.T
        return (matrix + matrix.T) / 2


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Symmetric(Spectrum):
    """What a fit and a proof share: the spectrum is that of a Lipschitz matrix."""

    @property
    def L(self) -> Array:
        """The symmetric Lipschitz matrix, ``(m, m)``."""
        return self._matrix(1)

    @property
    def H(self) -> Array:
        """The squared Lipschitz matrix ``LᵀL``."""
        return self._matrix(2)

    @property
    def _factor(self) -> Array:
        return (self.eigenvectors * self.eigenvalues).T[: self.rank]


def spectrum_of(factor: Array) -> tuple[Array, Array]:
    """Return all eigenvalues and eigenvectors of ``(factorᵀ factor)^½``, given independent rows."""
    rank, m = factor.shape
    used = factor.any(axis=0)
    count = int(used.sum())
    values, vectors = np.zeros(m), np.zeros((m, m))
    # Inputs that play no part, and the axes of a diagonal matrix, keep their exact zeros.
    vectors[~used, count:] = np.eye(m - count)
    if np.count_nonzero(factor) == rank == count:
        sizes = np.abs(factor[:, used]).sum(axis=0)
        order = np.argsort(-sizes, kind="stable")
        values[:rank], vectors[used, :count] = sizes[order], np.eye(count)[:, order]
    else:
        _, values[:rank], right = np.linalg.svd(factor[:, used])
        # Any basis of the null space would do. This one depends on the space alone.
        null = right[rank:]
        right[rank:] = np.linalg.eigh(null * np.arange(count) @ null.T)[1].T @ null
        vectors[used, :count] = right.T
    return values, vectors * leading_signs(vectors) + 0.0
