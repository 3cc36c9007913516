"""The result of a fit."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Indices, InputError, Result, as_points, as_samples, by_name
from ._checks import MAX_VALUES, check_limit, clashing_repeat
from ._gradients import Gradients
from ._pairs import Pairs
from ._spectrum import Symmetric


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ActiveSet(Result):
    """The data that determine a fit: they hold with equality, and the rest could be left out.

    Attributes
    ----------
    pairs : ndarray of int, shape (p, 2)
        Rows of ``x``, the lower number first.
    gradients : ndarray of int, shape (k,)
        Rows of ``gradients``.
    pair_weights, gradient_weights : ndarray, shapes (p,) and (k,)
        The share of the objective that each accounts for. Together they sum to 1. For gradients
        alone, they are the worst measure: ``H`` is a multiple of ``(Σ w g gᵀ)^½``.

    Examples
    --------
    >>> import lipbook as lb
    >>> active = lb.estimate(gradients=[[2, 0], [0.5, 0.5], [0, 1]]).active
    >>> active.gradients, active.gradient_weights.round(3)
    (array([0, 2]), array([0.8, 0.2]))
    """

    pairs: Indices
    gradients: Indices
    pair_weights: Array = dataclasses.field(repr=False)
    gradient_weights: Array = dataclasses.field(repr=False)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Fit(Symmetric):
    """The smallest Lipschitz matrix of some data. Pass it wherever ``L`` is an argument.

    It satisfies all its data to rounding. The function behind the data may be steeper elsewhere,
    so the objective is at most the function's. The matrix itself can still be too large in some
    directions, while too small in others.

    Attributes
    ----------
    eigenvalues : ndarray, shape (m,)
        Those of ``L``, largest first. Each is the bound on the slope along its eigenvector.
    eigenvectors : ndarray, shape (m, m)
        One in each column, signed so that its largest entry is positive. Of entries that tie to
        within 0.1%, the first counts. Those of a repeated eigenvalue are one basis among many.
    epsilon : float
        The change in the output that ``L`` need not explain.
    gap : float
        It is proven that the objective (``tr H``, or the product of the non-zero eigenvalues for
        the volume) is at most ``1 + gap`` times the least that these data allow.
    active : ActiveSet
        The pairs and gradients that determine the fit.

    Examples
    --------
    >>> import lipbook as lb
    >>> fit = lb.estimate(gradients=[[3, 4]])
    >>> fit.H.round(6)
    array([[ 9., 12.],
           [12., 16.]])
    >>> fit.rank, fit.subspace(1).round(6).tolist()
    (1, [[0.6], [0.8]])
    >>> round(fit.violation(gradients=[6, 8]), 6)
    2.0
    """

    epsilon: float
    gap: float
    active: ActiveSet

    @by_name
    def violation(
        self,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        *,
        gradients: ArrayLike | None = None,
    ) -> float:
        """Return the least factor by which ``L`` must be multiplied to satisfy these data.

        It is above 1 if they break the fit, and infinite if they change along a direction that
        ``L`` ignores. For a gradient it is ``√(gᵀH⁺g)``.
        """
        m, worst = len(self.eigenvalues), 0.0
        if x is None and y is None and gradients is None:
            raise InputError("There are no data to test. Pass x and y, or gradients, or both.")
        if gradients is not None:
            rows = Gradients(as_points(gradients, "gradients", m))
            worst = float(np.sqrt(self._loads(rows).max()))
        if x is not None or y is not None:
            points, values = as_samples(x, y, m)
            check_limit(len(values), MAX_VALUES, "values")
            if clashing_repeat(points, values, self.epsilon) is not None:
                return np.inf
            worst = Pairs(points, values, self.epsilon).steepest(self._factor, floor=worst)[0]
        return worst

    def _loads(self, gradients: Gradients) -> Array:
        """Return ``gᵀH⁺g``, or infinity for a gradient outside the range of ``H``."""
        rank = self.rank
        loads = gradients.squared_lengths(self.eigenvectors[:, :rank] / self.eigenvalues[:rank])
        if rank < len(self.eigenvalues):
            outside = np.sqrt(gradients.squared_lengths(self.eigenvectors[:, rank:]))
            loads[outside > 1e-10 * self.eigenvalues[0]] = np.inf
        return loads

    def _summary(self) -> dict[str, object]:
        return {
            "eigenvalues": self.eigenvalues,
            "rank": self.rank,
            "epsilon": self.epsilon,
            # Its digits depend on the processor, and only its size matters.
            "gap": _Below(self.gap),
        }


@dataclasses.dataclass(frozen=True)
class _Below:
    gap: float

    def __repr__(self) -> str:
        return "below 1e-06" if self.gap < 1e-6 else f"{self.gap:.1e}"
