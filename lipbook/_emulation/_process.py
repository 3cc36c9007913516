"""A Gaussian process of one shape, with its trend and variance estimated from the runs."""

from typing import Any

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpotri

from .._basics import Array
from ._shape import Shape, bend, bend_rates


class Process:
    """Runs as a shape explains them. `cost` is minus the logarithm of the restricted likelihood."""

    def __init__(self, shape: Shape, z: Array, y: Array) -> None:
        self.shape, self.z, self.y = shape, z, y
        self._u = shape.embed(z)
        K, *self._kernel_rates = shape.kernel(self._u, self._u)
        K.flat[:: len(y) + 1] += shape.nugget
        self._factor = cholesky(K.T, lower=True, overwrite_a=True, check_finite=False)

        t, slope = bend(y, shape.parameters.output_bend)
        powers = shape.powers(z)
        solved = cho_solve((self._factor, True), np.c_[powers, t], check_finite=False)
        # The small addition serves for inputs that never vary, or take only two values.
        gram = powers.T @ solved[:, :-1]
        gram += 1e-12 * gram.trace() * np.eye(len(gram))
        root = cholesky(gram, lower=True)
        self._of_trend = solve_triangular(root, solved[:, :-1].T, lower=True)
        self.trend = cho_solve((root, True), powers.T @ solved[:, -1])
        self.weights = solved[:, -1] - solved[:, :-1] @ self.trend
        self._freedom = len(y) - len(self.trend)
        squares = (t - powers @ self.trend) @ self.weights
        if shape.resolution:
            # What noise of that size would add, on average.
            squares += shape.resolution**2 * self.precision().trace()
        self.variance = max(squares / self._freedom, 1e-30)
        determinants = np.log(self._factor.diagonal()).sum() + np.log(root.diagonal()).sum()
        jacobian = self._freedom * np.log(slope).mean()
        self.cost = self._freedom / 2 * np.log(self.variance) + determinants - jacobian

    def precision(self) -> Array:
        """Return the inverse of the kernel matrix, less the part that the trend explains."""
        half = dpotri(self._factor, lower=1)[0]
        return half + half.T - np.diag(half.diagonal()) - self._of_trend.T @ self._of_trend

    def left_out(self) -> Array:
        """Return each run's error when the others predict it, with the shape held fixed."""
        errors = self.weights / np.maximum(self.precision().diagonal(), 1e-30)
        return errors / bend(self.y, self.shape.parameters.output_bend)[1]

    def derivatives(self) -> tuple[Array, Array]:
        """Return the cost's gradient, and the average information in place of its Hessian.

        If a parameter changes the kernel matrix at the rate ``D``, both need only ``D @ weights``
        and ``tr(P D)``, where P is the precision (Gilmour, Thompson and Cullis 1995).
        """
        p, u, P, w = self.shape.parameters, self._u, self.precision(), self.weights
        slopes, *rough = self._kernel_rates
        # The resolution adds to the variance, which takes `blur` off P in every trace.
        blur = self.shape.resolution**2 / self.variance * P @ P if self.shape.resolution else None
        traced = P if blur is None else P - blur
        pulls, pushes = slopes * w, slopes * traced

        def of_matrix(D: Array) -> tuple[Array, float]:
            return D @ w, float(np.vdot(traced, D))

        def of_distances(a: Array, b: Array) -> tuple[Array, Array]:
            """For each column, squared distances change at the rate ``2 (aᵢ − aⱼ)(bᵢ − bⱼ)``."""
            ab = a * b
            own = ab * pulls.sum(axis=1, keepdims=True) + pulls @ ab
            traces = pushes.sum(axis=1) @ ab - np.sum(a * (pushes @ b), axis=0)
            return 2 * (own - a * (pulls @ b) - b * (pulls @ a)), 4 * traces

        others, leading = p.tilts.shape
        tilted = np.tile(u[:, :leading] * np.exp(p.stretches[:leading]), others)
        towards = np.repeat(bend(self.z, p.bends)[0] @ self.shape.axes[:, leading:], leading, 1)
        value_rate, slope_rate = bend_rates(self.y, p.output_bend)
        groups: list[tuple[Array, Any]] = [
            *([of_matrix(D) for D in rough] or [(0 * w, 0)] * 2),
            (np.exp(p.nugget) * w, np.exp(p.nugget) * P.trace()),
            of_distances(u, u),
            (-2 * value_rate, -2 * self._freedom * slope_rate.mean()),
            of_distances(u @ self.shape.matrix.T, bend_rates(self.z, p.bends)[0]),
            of_distances(tilted, towards),
        ]
        products = np.column_stack([product for product, _ in groups])
        traces = np.hstack([trace for _, trace in groups])
        gains = w @ products / self.variance
        information = products.T @ P @ products / self.variance
        if blur is not None:
            # For the nugget, which is the third parameter, the blur counts as more data.
            gain = np.exp(p.nugget) * blur.trace()
            gains[2] += gain
            information[2, 2] += gain * np.exp(p.nugget) / self.shape.nugget
        return (traces - gains) / 2, (information - np.outer(gains, gains) / self._freedom) / 2
