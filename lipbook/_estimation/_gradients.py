"""The constraints ``g gᵀ ⪯ H``, read in blocks so that the gradients are never copied whole."""

import functools
from collections.abc import Iterator

import numpy as np

from .._basics import Array
from .._basics._metric import orthogonal_rows

_BLOCK_ENTRIES = 2**17


class Gradients:
    """Gradients, one a row. There may be none."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        self.count, self.dimension = rows.shape

    def _blocks(self) -> Iterator[Array]:
        size = max(_BLOCK_ENTRIES // self.dimension, 8 * self.dimension)
        for start in range(0, self.count, size):
            yield self.rows[start : start + size]

    @functools.cached_property
    def root(self) -> Array:
        """Independent, orthogonal rows ``R`` with ``RᵀR = Σ g gᵀ``. They span the gradients."""
        stack = np.zeros((0, self.dimension))
        for block in self._blocks():
            stack = np.vstack([stack, triangular_factor(block)])
            if len(stack) > 16 * self.dimension:
                stack = triangular_factor(stack)
        return orthogonal_rows(stack)

    @functools.cached_property
    def used(self) -> np.ndarray:
        """Which inputs have a derivative other than zero somewhere."""
        return np.count_nonzero(self.root, axis=0) > 0

    def span(self, *, diagonal: bool = False) -> Array:
        """Return an orthonormal basis, in columns, of the least range that ``H`` can have."""
        basis = np.eye(self.dimension)[:, self.used]
        if diagonal or basis.shape[1] == len(self.root):
            return basis
        return basis @ np.linalg.qr(self.root[:, self.used].T)[0]

    def squared_lengths(self, transform: np.ndarray) -> Array:
        """Return ``‖g @ transform‖²`` for each gradient: ``gᵀH⁺g`` if it is a root of ``H⁺``."""
        images = (block @ transform for block in self._blocks())
        return np.concatenate([np.zeros(0), *(np.einsum("ij,ij->i", z, z) for z in images)])

    def longest(self) -> tuple[int, float]:
        """Return the row and the length of the longest gradient."""
        if not self.used.any():
            return 0, 0.0
        scale = np.abs(self.root).max()
        lengths = self.squared_lengths(np.eye(self.dimension) / scale)
        return int(lengths.argmax()), float(np.sqrt(lengths.max()) * scale)


def triangular_factor(rows: Array) -> Array:
    """Return the fewest rows ``R`` that QR needs for ``RᵀR = rowsᵀ rows``."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def largest(scores: Array, count: int, *, above: float = 0.0) -> np.ndarray:
    """Return the places of up to `count` of the highest scores that pass `above`."""
    places = np.flatnonzero(scores > above)
    if len(places) > count:
        places = places[np.argpartition(scores[places], -count)[-count:]]
    return places
