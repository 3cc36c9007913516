"""The linear algebra of one interior-point step."""

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dpotrf, dpotrs

from .._basics import Array


class DampedLeastSquares:
    """Minimizes ``‖u − prior‖² + ‖B u − target‖²``, for one ``B`` and several right-hand sides.

    Near the optimum ``B`` is huge, and has dependent rows when more constraints are tight than
    need be. Cholesky's method is up to five times as fast as QR, but breaks down on grids.
    """

    def __init__(self, B: Array) -> None:
        self._B = B
        self._wide = B.shape[0] < B.shape[1]
        gram = B @ B.T if self._wide else B.T @ B
        diagonal = gram.diagonal() + 1
        gram.flat[:: len(gram) + 1] = diagonal
        self._cholesky, failed = dpotrf(gram.T, overwrite_a=True)
        # A pivot far below its diagonal entry is what cancellation left of it.
        self._qr: tuple[Array, Array] | None = None
        if failed or np.min(self._cholesky.diagonal() ** 2 / diagonal) < 1e-10:
            stacked = np.vstack([B.T, np.eye(len(B))] if self._wide else [B, np.eye(B.shape[1])])
            self._qr = scipy.linalg.qr(stacked, mode="economic", check_finite=False)

    def solve(self, prior: Array, target: Array) -> tuple[Array, Array]:
        """Return ``u`` and the residual ``target − B u``."""
        B = self._B
        u, residual = np.zeros_like(prior), np.zeros_like(target)
        # The second pass is iterative refinement of u − Bᵀr = prior, B u + r = target.
        for _ in range(2):
            du, dr = self._solve_once(prior - u + residual @ B, target - residual - B @ u)
            u, residual = u + du, residual + dr
        return u, residual

    def _solve_once(self, prior: Array, target: Array) -> tuple[Array, Array]:
        B = self._B
        if self._qr is None:
            if self._wide:
                residual = dpotrs(self._cholesky, target - B @ prior)[0]
                return prior + residual @ B, residual
            u = dpotrs(self._cholesky, prior + target @ B)[0]
            return u, target - B @ u
        Q, R = self._qr
        if self._wide:
            inner = scipy.linalg.solve_triangular(R, target, trans="T") - prior @ Q[: len(prior)]
            return prior + Q[: len(prior)] @ inner, Q[len(prior) :] @ inner
        inner = np.concatenate([target, prior]) @ Q
        return Q[len(target) :] @ inner, target - Q[: len(target)] @ inner
