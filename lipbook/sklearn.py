"""Estimators for scikit-learn pipelines. Install the ``sklearn`` extra to use them.

`EmulatorRegressor` takes inputs in any units. The other two learn the least Lipschitz matrix in the
coordinates they are given, so put a ``MinMaxScaler`` first unless the inputs share one range.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._basics import Array, InputError, as_count, as_points, by_name
from ._emulation import emulate
from ._emulation._assembly import FEWEST_RUNS
from ._estimation import estimate
from ._ridge import ridge_approximation

try:
    from sklearn.base import (
        BaseEstimator,
        ClassNamePrefixFeaturesOutMixin,
        RegressorMixin,
        TransformerMixin,
    )
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "lipbook.sklearn needs scikit-learn 1.6 or later: pip install 'scikit-learn>=1.6'"
    ) from error

__all__ = ["ActiveSubspace", "EmulatorRegressor", "LipschitzRidgeRegressor"]


class _LipschitzEstimator(BaseEstimator):
    """What two estimators share: checking the data, and fitting the matrix."""

    n_components: int
    epsilon: float

    @by_name
    def _fit_matrix(
        self, X: ArrayLike, y: ArrayLike | None, gradients: ArrayLike | None
    ) -> tuple[Array, Any]:
        """Return the checked points, and their values or None."""
        if y is None and gradients is not None:
            points, values = validate_data(self, X, y="no_validation", dtype=np.float64), None
        else:
            points, values = validate_data(
                self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2
            )
        width = points.shape[1]
        if as_count(self.n_components, "n_components") > width:
            raise InputError(
                f"n_components is {self.n_components}, but X has only {width} feature(s)."
            )
        if gradients is not None:
            gradients = as_points(gradients, "gradients", width)
        self.lipschitz_ = estimate(
            None if values is None else points, values, gradients=gradients, epsilon=self.epsilon
        )
        self.components_ = self.lipschitz_.eigenvectors[:, : int(self.n_components)].T.copy()
        self.eigenvalues_ = self.lipschitz_.eigenvalues.copy()
        return points, values

    def _as_new_points(self, X: ArrayLike) -> Array:
        check_is_fitted(self, "components_")
        return validate_data(self, X, dtype=np.float64, reset=False)


class ActiveSubspace(ClassNamePrefixFeaturesOutMixin, TransformerMixin, _LipschitzEstimator):
    """Project inputs onto the leading eigenvectors of their Lipschitz matrix.

    Principal components are the directions in which the inputs vary most. These are the
    directions in which the output can vary most. Inputs are not centred.

    Parameters
    ----------
    n_components : int, default 1
        The dimension of the subspace.
    epsilon : float, default 0
        Differences in the output of up to this size count as noise.

    Attributes
    ----------
    components_ : ndarray, shape (n_components, n_features)
        The leading eigenvectors, as orthonormal rows.
    eigenvalues_ : ndarray, shape (n_features,)
        All the eigenvalues of the matrix, largest first.
    lipschitz_ : Fit
        The matrix, as `lipbook.estimate` returns it.

    Examples
    --------
    >>> import numpy as np
    >>> import lipbook as lb
    >>> from lipbook.sklearn import ActiveSubspace
    >>> X = lb.Box.cube(2).grid(8)
    >>> y = np.tanh(X @ [0.6, 0.8])
    >>> subspace = ActiveSubspace().fit(X, y)
    >>> subspace.components_.round(1)
    array([[0.6, 0.8]])
    >>> subspace.transform(X).shape
    (64, 1)
    """

    def __init__(self, n_components: int = 1, *, epsilon: float = 0.0) -> None:
        self.n_components = n_components
        self.epsilon = epsilon

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, *, gradients: ArrayLike | None = None
    ) -> Self:
        """Learn the subspace from values `y` (n,) at `X` (n, m), from `gradients`, or both.

        Gradients (k, m) must be taken in the coordinates of `X`. A scaler earlier in a pipeline
        changes those coordinates, and does not rescale the gradients.
        """
        self._fit_matrix(X, y, gradients)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Return the coordinates (n, n_components) of the points `X` (n, m) in the subspace."""
        return self._as_new_points(X) @ self.components_.T

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the points (n, m) of the subspace whose coordinates are `X`."""
        check_is_fitted(self, "components_")
        return as_points(X, "X", len(self.components_)) @ self.components_

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class LipschitzRidgeRegressor(RegressorMixin, _LipschitzEstimator):
    """Predict with a ridge function: a Lipschitz function of a few combinations of the inputs.

    This is `lipbook.ridge_approximation`. It has nothing to do with the penalized least squares
    that statistics calls ridge regression.

    Parameters
    ----------
    n_components : int, default 1
        The ridge dimension.
    epsilon : float, default 0
        Differences in the output of up to this size count as noise.
    norm : {1, numpy.inf}, default 1
        The norm of the misfit to minimize. Infinity gives the least largest misfit.

    Attributes
    ----------
    components_ : ndarray, shape (n_components, n_features)
        The directions of the ridge, as orthonormal rows.
    eigenvalues_ : ndarray, shape (n_features,)
        All the eigenvalues of the Lipschitz matrix, largest first.
    lipschitz_ : Fit
        The matrix, as `lipbook.estimate` returns it.
    ridge_ : RidgeApproximation
        The approximation, as `lipbook.ridge_approximation` returns it.

    Examples
    --------
    >>> import numpy as np
    >>> import lipbook as lb
    >>> from lipbook.sklearn import LipschitzRidgeRegressor
    >>> X = lb.Box.cube(3).sample(100, rng=0)
    >>> y = np.tanh(X.sum(axis=1))
    >>> regressor = LipschitzRidgeRegressor().fit(X, y)
    >>> regressor.predict([[0.2, 0.3, 0.2]]).round(1)
    array([0.6])
    >>> (lower, upper), = regressor.predict_interval([[0.2, 0.3, 0.2]])
    >>> bool(lower <= np.tanh(0.7) <= upper)
    True
    """

    def __init__(self, n_components: int = 1, *, epsilon: float = 0.0, norm: float = 1) -> None:
        self.n_components = n_components
        self.epsilon = epsilon
        self.norm = norm

    def fit(self, X: ArrayLike, y: ArrayLike, *, gradients: ArrayLike | None = None) -> Self:
        """Learn from values `y` (n,) at `X` (n, m), and from `gradients` (k, m) if given.

        Gradients must be taken in the coordinates of `X`. A scaler earlier in a pipeline changes
        those coordinates, and does not rescale the gradients.
        """
        if y is None and gradients is not None:
            raise InputError("y is None, but a regressor needs values as well as gradients.")
        points, values = self._fit_matrix(X, y, gradients)
        self.ridge_ = ridge_approximation(
            self.lipschitz_, points, values, self.n_components, norm=self.norm
        )
        self.components_ = self.ridge_.U.T.copy()
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the ridge function's values (n,) at the points `X` (n, m)."""
        points = self._as_new_points(X)
        return self.ridge_(points)

    def predict_interval(self, X: ArrayLike) -> Array:
        """Return the lower and upper ends (n, 2) of an interval at each point of `X` (n, m).

        The interval is the range that the fitted profile allows, widened by the largest misfit
        at the training points. It is an estimate, with no confidence level: the misfit may be
        larger elsewhere, and a fit to samples need not bound the function's slopes. Count
        how often held-out points fall inside before you rely on it.
        """
        points = self._as_new_points(X)
        interval = self.ridge_.bounds(points)
        return np.column_stack([interval.lower, interval.upper])


class EmulatorRegressor(RegressorMixin, BaseEstimator):
    """Predict with `lipbook.emulate`, with intervals that are calibrated on held-out runs.

    Parameters
    ----------
    random_state : int, RandomState or None, default 0
        Chooses the folds.

    Attributes
    ----------
    emulator_ : Emulator
        The result of `lipbook.emulate`.
    lipschitz_ : Fit
        Its matrix for the function, in the units of ``X``.
    feature_importances_ : ndarray, shape (n_features,)
        Each input's share of the worst-case sensitivity, across its range.

    Examples
    --------
    >>> import numpy as np
    >>> import lipbook as lb
    >>> from lipbook.sklearn import EmulatorRegressor
    >>> X = lb.Box.cube(3).sample(40, rng=0)
    >>> regressor = EmulatorRegressor().fit(X, np.tanh(X.sum(axis=1)))
    >>> regressor.predict([[0.2, 0.3, 0.2]]).round(2)
    array([0.6])
    >>> regressor.predict_interval([[0.2, 0.3, 0.2]], coverage=0.9).shape
    (1, 2)
    """

    def __init__(self, *, random_state: Any = 0) -> None:
        self.random_state = random_state

    @by_name
    def fit(self, X: ArrayLike, y: ArrayLike, *, gradients: ArrayLike | None = None) -> Self:
        """Learn from values `y` (n,) at `X` (n, m), and from any `gradients` (n, m) there."""
        points, values = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=FEWEST_RUNS
        )
        seed = check_random_state(self.random_state).randint(2**31 - 1)
        self.emulator_ = emulate(points, values, gradients=gradients, rng=seed)
        self.lipschitz_ = self.emulator_.fit
        self.feature_importances_ = self.emulator_.shares.copy()
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the predictions (n,) at the points `X` (n, m)."""
        check_is_fitted(self)
        return self.emulator_(validate_data(self, X, dtype=np.float64, reset=False))

    def predict_interval(self, X: ArrayLike, coverage: float = 0.95) -> Array:
        """Return the ends (n, 2) of likely intervals. Their coverage is observed, not proven."""
        check_is_fitted(self)
        points = validate_data(self, X, dtype=np.float64, reset=False)
        interval = self.emulator_.bounds(points, coverage)
        return np.column_stack([interval.lower, interval.upper])
