"""The mean gradient outer product, the usual route to an active subspace."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, InputError, as_points, by_name
from .._basics._validation import as_values, name_rows
from ._checks import MAX_INPUTS, check_limit
from ._gradients import Gradients
from ._spectrum import Spectrum, spectrum_of


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class OuterProduct(Spectrum):
    """The mean of ``g gᵀ``. NumPy functions take it as the matrix `C`.

    Attributes
    ----------
    eigenvalues : ndarray, shape (m,)
        Those of ``C``, largest first: mean squared slopes. Compare their square roots with
        `Fit.eigenvalues`.
    eigenvectors : ndarray, shape (m, m)
        One in each column, signed like those of a `Fit`.

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.gradient_outer_product([[2, 0], [0, 1]])
    OuterProduct(eigenvalues=[2, 0.5], rank=2)
    """

    @property
    def C(self) -> Array:
        """The matrix, ``(m, m)``."""
        return self._matrix(1)

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.C, dtype=dtype)

    def _summary(self) -> dict[str, object]:
        return {"eigenvalues": self.eigenvalues, "rank": self.rank}


@by_name
def gradient_outer_product(
    gradients: ArrayLike, *, weights: ArrayLike | None = None
) -> OuterProduct:
    """Return the mean gradient outer product (MeGO), ``C = Σ w g gᵀ / Σ w``.

    It measures the average slope where a Lipschitz matrix measures the worst, so ``C ⪯ LᵀL``.
    It bounds nothing about the function's values.

    Parameters
    ----------
    gradients : array_like, shape (n, m)
    weights : array_like, shape (n,), optional
        Non-negative weights, such as those of a quadrature rule. The default is equal weights.

    Returns
    -------
    OuterProduct

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.gradient_outer_product([[1, 1], [3, 1]]).C.round(6)
    array([[5., 2.],
           [2., 1.]])
    """
    rows = as_points(gradients, "gradients")
    check_limit(rows.shape[1], MAX_INPUTS, "inputs", "Are the gradients in rows?")
    total = float(len(rows))
    if weights is not None:
        shares = as_values(weights, "weights", len(rows))
        if np.any(shares < 0):
            raise InputError(f"weights is negative in {name_rows(np.flatnonzero(shares < 0))}.")
        if not shares.any():
            raise InputError("weights is zero throughout. Give at least one gradient a weight.")
        rows, total = rows * np.sqrt(shares)[:, None], shares.sum()
    roots, vectors = spectrum_of(Gradients(rows).root)
    return OuterProduct(roots**2 / total, vectors)
