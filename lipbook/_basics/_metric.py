"""The distance ``‖L (x − y)‖``, from whatever the caller passed as ``L``."""

import dataclasses
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dgejsv
from scipy.spatial.distance import cdist

from ._errors import InputError
from ._validation import Array, as_array, as_scalar

# Columns whose sizes differ by more than this need care to keep the digits of the small ones.
_GRADED = 1e4


@runtime_checkable
class Fitted(Protocol):
    """What a metric needs of a fit, which is defined in a layer above this one."""

    @property
    def _factor(self) -> Array: ...
    @property
    def epsilon(self) -> float: ...


@dataclasses.dataclass(frozen=True, eq=False)
class Metric:
    """A Lipschitz matrix reduced to an ``(r, m)`` factor with orthogonal rows, longest first."""

    factor: Array
    epsilon: float = 0.0
    # A proof is kept, since it alone knows where it holds.
    proof: Any = None

    def used_at(self, *places: Any) -> "Metric":
        """Return the metric, with a warning if it is proven, but not for these points or sets."""
        for place in places if self.proof else ():
            if self.proof._warn_if_outside(place):
                break
        return self

    @property
    def rank(self) -> int:
        return self.factor.shape[0]

    @property
    def dimension(self) -> int:
        return self.factor.shape[1]

    @property
    def singular_values(self) -> Array:
        return np.linalg.norm(self.factor, axis=1)

    @property
    def directions(self) -> Array:
        """The right singular vectors, as the columns of an ``(m, r)`` array."""
        return self.factor.T / self.singular_values

    def truncated(self, dimension: int) -> "Metric":
        """Return the metric ``L U Uᵀ`` of a ridge. A ridge has no noise, so it has no epsilon."""
        return Metric(self.factor[:dimension])

    def embed(self, x: Array) -> Array:
        """Map points to coordinates in which the metric is Euclidean."""
        return x @ self.factor.T

    def distances(self, a: Array, b: Array) -> Array:
        """Return the ``(len(a), len(b))`` distances."""
        if self.rank == 0 or len(a) == 0 or len(b) == 0:
            return np.zeros((len(a), len(b)))
        # Subtract first, so that points far from the origin keep their digits.
        return cdist(self.embed(a - b[0]), self.embed(b - b[0]))


MetricLike: TypeAlias = Fitted | Metric | ArrayLike


def as_metric(L: MetricLike, dimension: int, epsilon: float | None = None) -> Metric:
    """Accept a fit, a ``(k, m)`` matrix of any rank, or a scalar. `epsilon` overrides a fit's."""
    if isinstance(L, Metric):
        metric = L
    elif isinstance(L, Fitted):
        metric = Metric(L._factor, L.epsilon, L if hasattr(L, "_warn_if_outside") else None)
    else:
        metric = Metric(_factor_of(as_array(L, "L"), dimension))
    if metric.dimension != dimension:
        raise InputError(
            f"L has {metric.dimension} columns but there are {dimension} inputs. "
            "It needs one column for each input."
        )
    if epsilon is not None:
        metric = dataclasses.replace(metric, epsilon=as_scalar(epsilon, "epsilon"))
    return metric


def _factor_of(matrix: Array, dimension: int) -> Array:
    if matrix.ndim == 0:
        constant = as_scalar(matrix, "L")
        return constant * np.eye(dimension) if constant else np.zeros((0, dimension))
    if matrix.ndim == 1 and len(matrix) == 1 == dimension:
        matrix = matrix[None]
    if matrix.ndim != 2:
        raise InputError(
            f"L must be a fit, a matrix or one number, but has shape {matrix.shape}. "
            "Use np.diag(L) for a diagonal matrix, or [L] for a single row."
        )
    return orthogonal_rows(matrix)


def orthogonal_rows(matrix: Array) -> Array:
    """Return independent, orthogonal rows ``F``, longest first, with ``FᵀF = matrixᵀ matrix``."""
    if not matrix.any():
        return np.zeros((0, matrix.shape[1]))
    # The rank is judged with columns of equal size, so that it does not depend on their units.
    sizes = np.abs(matrix).max(axis=0)
    left, values, _ = np.linalg.svd(matrix / np.where(sizes > 0, sizes, 1), full_matrices=False)
    kept = values > 4 * np.finfo(float).eps * matrix.shape[1] * values[0]
    rows = left[:, kept].T @ matrix
    if sizes.max() < _GRADED * sizes[sizes > 0].min():
        rows = np.linalg.svd(rows, full_matrices=False)[0].T @ rows
    else:
        # In the usual SVD, rounding from the large columns would drown the short rows. Not in
        # Jacobi's, with pivoting on both sides (joba=2).
        values, vectors, _, work, *_ = dgejsv(rows.T, joba=2, jobr=0, jobp=0)
        rows = (vectors * values * (work[0] / work[1])).T * (sizes > 0)
    return rows * leading_signs(rows.T)[:, None]


def leading_signs(columns: Array) -> Array:
    """Return the sign that makes each column's largest entry positive.

    Entries within 0.1% of the largest count as tied and the first wins, so rounding cannot
    flip a sign.
    """
    sizes = np.abs(columns)
    first = np.argmax(sizes >= 0.999 * sizes.max(axis=0), axis=0)
    return np.where(columns[first, np.arange(columns.shape[1])] < 0, -1.0, 1.0)
