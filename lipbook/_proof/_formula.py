"""The gradient of a traced formula, at points and over boxes of the cube.

Differentiation stops at the last steps that are linear in the inputs, so ``∇f = Jᵀφ``. The rows of
the constant matrix ``J`` are their gradients, and ``φ`` holds the derivatives of ``f`` with respect
to them. A ridge function has one row, and keeps its direction however wide the box.
"""

from collections.abc import Iterator

import numpy as np

from .._basics import Array, Indices, Model
from ._calculus import conditions, differentiate
from ._forms import Form
from ._intervals import SLACK, Interval, exactly, hull
from ._tracing import Recording


class Formula:
    """A model's function, seen from the cube. Boxes are `centers` and `radii`, each ``(n, m)``."""

    def __init__(self, model: Model) -> None:
        self.recording = Recording(model)
        value = self.recording.value
        finite, derivatives = conditions(value), differentiate(value, model.box)
        self.box, self.m, self._tape = model.box, model.box.dimension, value.tape
        self._steps = value.tape.steps
        self._phi = [term.index for term in derivatives.values()]
        self._plan([*finite, *self.recording.strict, *self._phi, *derivatives])
        whole = self._enclose(np.zeros((1, self.m)), np.ones((1, self.m)))
        linear = {i: form for i, form, _ in whole if i in derivatives}
        # Two linear functions that are close on the cube have gradients as close, in the 1-norm.
        self._J = np.array([linear[i].slopes[:, 0] for i in derivatives]).reshape(-1, self.m)
        errors = [linear[i].bend.sum() for i in derivatives]
        self._J_error = errors + SLACK * np.abs(self._J).sum(axis=1)

    def _plan(self, results: list[int]) -> None:
        self._results = results
        self.length = len(self._tape.needed(results)) + len(self._phi) ** 2 // 500

    def drop_conditions(self) -> None:
        """From now on enclose the gradient alone. The formula must have been shown to be finite."""
        self._plan(self._phi)

    @property
    def is_constant(self) -> bool:
        return not self._phi

    def _enclose(self, centers: Array, radii: Array) -> Iterator[tuple[int, Form, list[Form]]]:
        def physical(axis: int) -> Form:
            low, high = self.box.lower[axis], self.box.upper[axis]
            half, slopes = high / 2 - low / 2, np.zeros(radii.T.shape)
            slopes[axis] = half * radii[:, axis]
            center = low / 2 + high / 2 + half * centers[:, axis]
            known = Interval(center - slopes[axis], center + slopes[axis])
            known += hull(-SLACK * max(-low, high), SLACK * max(-low, high))
            known = Interval(np.maximum(known.low, low), np.minimum(known.high, high))
            return Form.linear(center, slopes, known, max(-low, high))

        def constant(value: float) -> Form:
            center, zeros = np.array([float(value)]), np.zeros((self.m, 1))
            if value == float(value):
                return Form.linear(center, zeros, exactly(center), 0.0)
            return Form.linear(center, zeros, hull(center, center), abs(float(value)))

        return self._tape.walk(self._results, physical, constant, Form.apply)

    def gradient(self, z: Array) -> Array:
        """Return the gradients at points, in ordinary rounded arithmetic."""
        x = self.box.denormalize(z).T
        walk = self._tape.walk(self._phi, x.__getitem__, np.float64)
        results = {i: value for i, value, _ in walk}
        phi = [np.broadcast_to(results[i], len(z)) for i in self._phi]
        return np.reshape(phi, (len(phi), len(z))).T @ self._J

    def culprit(self, center: Array, radii: Array) -> str:
        """Name the first operation that has no finite bound on one box."""
        forms = self._enclose(center[None], radii[None])
        return next((self._steps[i].origin for i, f, _ in forms if _lost(f)[0]), "the gradient")

    def bound(self, W: Array, centers: Array, radii: Array) -> tuple[Array, Indices, Array]:
        """Bound ``‖W ∇f‖`` on each box. Also return the axis to halve, and a promising corner."""
        (n, m), p = centers.shape, len(self._phi)
        lost, axes, forms = np.zeros(n, bool), np.zeros(n, int), {}
        for index, form, operands in self._enclose(centers, radii):
            if (new := _lost(form) & ~lost).any():
                spread = sum((a.spread / a.radius for a in operands), 0 * radii.T)
                axes[new], lost = spread.argmax(axis=0)[new], lost | new
            if index in self._phi:
                forms[index] = form

        # W ∇f = M φ. Powers of two move the size of M's columns into φ, so that no square vanishes.
        M = W @ self._J.T
        units = np.ldexp(1.0, np.frexp(np.abs(M).max(axis=0))[1])
        M = M / units
        linear, bend, ends = np.empty((p, m + 1, n)), np.empty((p, m, n)), np.empty((2, p, n))
        doubt = np.zeros(n)
        for row, (index, unit) in enumerate(zip(self._phi, units, strict=True)):
            form, known = forms[index], forms[index].range()
            linear[row], bend[row] = unit * form.terms[: m + 1], unit * form.bend
            ends[0, row], ends[1, row] = unit * known.low, unit * known.high
            doubt += self._J_error[row] * form.size

        by_forms, gram, weights = _largest_square(M, linear, bend.sum(axis=1))
        # On wide boxes the ranges alone may do better.
        middle, radius = Interval(*ends).middle_and_radius()
        by_ranges = _largest_square(M, middle[:, None], radius)[0]
        # Allow for the error of J and of products with M, and then for the sums of squares.
        bounds = np.sqrt(np.minimum(by_forms, by_ranges)) + 2 * np.abs(W).sum() * doubt
        bounds = (bounds + 1e-150) * (1 + 1e-9)

        # Halve where the error comes from, or where one half may be far lower than the other.
        gain = np.einsum("pn,pmn->mn", weights, bend) + np.abs(gram[1:]).sum(axis=1) / 4
        return (
            np.where(lost | np.isnan(bounds), np.inf, bounds),
            np.where(lost, axes, gain.argmax(axis=0)),
            centers + np.where(gram[0, 1:].T < 0, -radii, radii),
        )


def _largest_square(M: Array, linear: Array, errors: Array) -> tuple[Array, Array, Array]:
    """Bound ``‖M φ‖²``, where ``φ`` is within `errors` of a linear function on ``[-1, 1]^m``.

    ``M φ = G s`` for some ``s`` with entries in ``[-1, 1]``, so its square is at most the sum of
    ``|GᵀG|``. Also return the linear part's block of ``GᵀG``, and the weight of each error.
    """
    G = np.tensordot(M, linear, 1)
    gram = np.einsum("kin,kjn->ijn", G, G)
    weights = 2 * np.abs(np.tensordot(M.T, G, 1)).sum(axis=1) + np.abs(M.T @ M) @ errors
    return np.abs(gram).sum(axis=(0, 1)) + (weights * errors).sum(axis=0), gram, weights


def _lost(form: Form) -> Array:
    return ~np.isfinite(form.size)
