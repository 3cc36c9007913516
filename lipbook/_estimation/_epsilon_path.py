"""How the Lipschitz matrix shrinks, and loses rank, as more variation is ignored."""

import dataclasses
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Array, Indices, Result, as_count, as_samples, as_scalar, by_name, watched
from .._basics._errors import InputError
from .._basics._validation import as_values, name_rows
from ._checks import widest_repeat
from ._estimate import estimate
from ._fit import Fit

_DEFAULT_STEPS = 20
_MAX_FITS = 1000


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class EpsilonPath(Result):
    """Fits to the same samples for ``k`` values of epsilon, as returned by `epsilon_path`.

    Attributes
    ----------
    epsilons : ndarray, shape (k,)
        In the order given.
    fits : tuple of Fit
        The fit for each.
    eigenvalues : ndarray, shape (k, m)
        The eigenvalues of each ``L``, largest first.
    norms : ndarray, shape (k,)
        The Frobenius norm of each ``L``. It is a convex, non-increasing function of epsilon.
    ranks : ndarray of int, shape (k,)
        The number of eigenvalues above ``rank_tolerance`` times the norm. It need not be monotone.

    Examples
    --------
    >>> import lipbook as lb
    >>> lb.epsilon_path([0.0, 1.0], [0.0, 2.0], [0, 1, 2])
    EpsilonPath(epsilons=[0, 1, 2], norms=[2, 1, 0], ranks=[1, 1, 0])
    """

    epsilons: Array
    fits: tuple[Fit, ...] = dataclasses.field(repr=False)
    eigenvalues: Array = dataclasses.field(repr=False)
    norms: Array
    ranks: Indices


@by_name
def epsilon_path(
    x: ArrayLike,
    y: ArrayLike,
    epsilons: ArrayLike | None = None,
    *,
    structure: Literal["full", "diagonal", "scalar"] = "full",
    rank_tolerance: float = 1e-3,
) -> EpsilonPath:
    """Estimate an ε-Lipschitz matrix for each of several epsilons.

    Parameters
    ----------
    x : array_like, shape (M, m)
        The points where the function was evaluated.
    y : array_like, shape (M,)
        Its values there.
    epsilons : array_like, shape (k,), optional
        At most 1,000 values, in the units of `y`. By default there are 21, evenly spaced from the
        least that the samples admit to the range of `y`, where the matrix is zero. The least is 0
        unless a repeated point has differing values.
    structure : {"full", "diagonal", "scalar"}
        Passed to `estimate`.
    rank_tolerance : float
        An eigenvalue of ``L`` counts towards the numerical rank if it exceeds this fraction of
        the Frobenius norm of the same ``L``. The fits minimize the sum of squared eigenvalues to
        within a relative 1e-6, so the default, the square root of that, leaves out just those
        eigenvalues that are too small for the objective to tell from zero.

    Returns
    -------
    EpsilonPath
        The ``fits``, with their ``eigenvalues``, ``norms`` and ``ranks``.

    Notes
    -----
    Each matrix is the smallest that agrees with the samples, so its trace is at most the
    function's own. Few samples give a low rank whatever the function: check on fresh runs.

    Examples
    --------
    A ripple of height 0.2 across a slope needs a second direction, until epsilon covers it.

    >>> import numpy as np
    >>> import lipbook as lb
    >>> x = lb.Box.cube(2).grid(5)
    >>> y = x[:, 0] + 0.1 * np.cos(2 * np.pi * x[:, 1])
    >>> lb.epsilon_path(x, y, [0.0, 0.1, 0.25, 3.0]).ranks
    array([2, 2, 1, 0])
    """
    x, y = as_samples(x, y)
    rank_tolerance = as_scalar(rank_tolerance, "rank_tolerance")
    if rank_tolerance >= 1:
        raise InputError(f"rank_tolerance must be a fraction below 1, but is {rank_tolerance:g}.")
    if epsilons is None:
        low, high = widest_repeat(x, y)
        epsilons = np.unique(np.linspace(y[high] - y[low], np.ptp(y), _DEFAULT_STEPS + 1))
    epsilons = as_values(epsilons, "epsilons")
    as_count(len(epsilons), "The number of epsilons", maximum=_MAX_FITS)
    if len(negative := np.flatnonzero(epsilons < 0)):
        raise InputError(f"epsilons must be at least 0, but is negative in {name_rows(negative)}.")

    fits = [estimate(x, y, epsilon=each, structure=structure) for each in watched(epsilons, "fits")]
    eigenvalues = np.array([fit.eigenvalues for fit in fits])
    norms = np.linalg.norm(eigenvalues, axis=1)
    ranks = np.sum(eigenvalues > rank_tolerance * norms[:, None], axis=1)
    return EpsilonPath(epsilons, tuple(fits), eigenvalues, norms, ranks)
