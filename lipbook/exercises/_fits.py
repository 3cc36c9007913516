"""A test that several exercises share: is this the smallest matrix for these gradients?"""

import numpy as np

from lipbook import estimate

from .._basics import Array
from ._answers import as_array, require


def require_smallest(answer: object, gradients: Array) -> None:
    """Accept any ``L`` that holds the gradients and has their least trace, to 1%."""
    L = as_array(getattr(answer, "L", answer), (None, gradients.shape[1]), "The matrix")
    H, least = L.T @ L, estimate(gradients=gradients).H
    require(
        not np.allclose(H, least @ least, atol=0.01 * np.abs(least @ least).max()),
        "That is H. The exercise asks for L, its square root.",
    )
    room = np.linalg.eigvalsh(1.01 * H - gradients[:, :, None] * gradients[:, None, :])
    require(
        room >= -1e-6 * least.trace(),
        "A gradient at a corner lies outside your ellipsoid. Did you use every corner?",
    )
    require(
        H.trace() <= 1.01 * least.trace(),
        f"The matrix is valid, but its trace is {H.trace() / least.trace():.3g} times the least. "
        "Are the gradients with respect to inputs in [-1, 1], and is the structure full?",
    )
