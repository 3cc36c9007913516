"""What a plan cannot show, and so no held-out run can check.

Think of the function as a sum of polynomial terms with random coefficients. The runs settle some
combinations of these, and the others keep their variance. On two levels x² is as constant as 1,
and where one input moves at a time, x₁ x₂ is always 0.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import cholesky, solve_triangular

from .._basics import Array, Indices, part_of_results

_DEGREE = 8
# A term up to degree 4 is named if the runs settle next to nothing of what scattered ones would.
# Up to degree 3, it is enough that they leave so much more of its variance open.
_NOTHING, _OPEN = 0.05, 0.4
# It takes so many clusters of runs, each far from the rest, to check a prediction. If one
# holds most of the runs, it takes so many for each input.
_CLUSTERS, _BESIDE_A_CROWD = 8, 4
# Each degree is expected to be this share of the last: for a straight input, and a very curved one.
_STRAIGHT, _CURVED = 0.08, 0.2
# Squares are commoner than that, and so are products of two inputs.
_SQUARE, _INTERACTION = 2.5, 0.33
# An input that seems idle may still have this share of the whole slope, between its levels.
_IDLE = 0.12
# What moves the runs by less than this share of that slope is not learned from them.
_FAINT = 0.002


def _terms(z: Array) -> Array:
    """Return 1, then each input's polynomials by degree, then the products of two inputs."""
    z, (i, j) = z.clip(-1.5, 1.5), np.triu_indices(z.shape[1], 1)
    alone = legvander(z, _DEGREE)[:, :, 1:] * np.sqrt(2 * np.arange(_DEGREE) + 3)
    return np.c_[np.ones(len(z)), np.hstack([*alone.swapaxes(0, 1)]), 3 * z[:, i] * z[:, j]]


@part_of_results
@dataclasses.dataclass(frozen=True, eq=False)
class Terms:
    """The terms' standard deviations, `sizes`, before runs at `z` with this `noise` are seen."""

    z: Array
    sizes: Array
    noise: float

    @classmethod
    def like(cls, z: Array, slopes: Array, curves: Array, noise: float) -> "Terms":
        """Expect the most of inputs that have the largest slopes, or whose slopes vary most."""
        whole, (i, j) = np.linalg.norm(slopes) or 1e-30, np.triu_indices(len(slopes), 1)
        slopes = np.hypot(slopes, _IDLE * whole)
        decays = _STRAIGHT + (_CURVED - _STRAIGHT) * curves / slopes
        alone = slopes[:, None] * decays[:, None] ** np.arange(_DEGREE)
        alone[:, 1] *= _SQUARE
        pairs = _INTERACTION * slopes[i] * slopes[j] / slopes.max()
        return cls(z, np.r_[10 * whole, alone.ravel(), pairs], max(noise, _FAINT * float(whole)))

    @classmethod
    def typical(cls, z: Array) -> "Terms":
        """The terms of a very curved function of variance about 1, whose inputs count alike."""
        slopes = np.full(z.shape[1], z.shape[1] ** -0.5)
        return cls.like(z, slopes, 2 * slopes, 0.0)

    def _settled(self) -> Array:
        rows = _terms(self.z) * self.sizes
        factor = cholesky(rows @ rows.T + self.noise**2 * np.eye(len(rows)), lower=True)
        return solve_triangular(factor, rows, lower=True)

    def variances(self, at: Array) -> Array:
        """Return the variance that the runs leave at some points."""
        rows = _terms(at) * self.sizes
        settled = np.sum((rows @ self._settled().T) ** 2, axis=1)
        return np.maximum(np.sum(rows**2, axis=1) - settled, 0)

    def open_shares(self) -> Array:
        """Return the share of each term's variance that the runs leave."""
        return 1 - np.sum(self._settled() ** 2, axis=0)


@part_of_results
@dataclasses.dataclass(frozen=True)
class Unseen:
    """The inputs whose curves, and the pairs whose interactions, the runs leave open.

    If there are none, the runs may still form so few `clusters` that little checks a prediction.
    All these concern some `inputs`.
    """

    inputs: tuple[int, ...] = ()
    curves: tuple[int, ...] = ()
    pairs: tuple[tuple[int, int], ...] = ()
    one_at_a_time: bool = False
    clusters: int = 0
    runs_wanted: int = 0

    @classmethod
    def of(cls, z: Array, scattered: Array, discrete: np.ndarray, clusters: Indices) -> "Unseen":
        """Name the simple terms that the runs leave open, and as many `scattered` would not.

        `clusters` has the number of runs in each.
        """
        m = z.shape[1]
        powers = np.where(discrete[:, None], np.inf, np.arange(_DEGREE) + 1)
        degrees = np.r_[powers.ravel(), np.full(m * (m - 1) // 2, 2)]
        simple = degrees <= 4
        ours, theirs = (simple * Terms.typical(each).open_shares()[1:] for each in (z, scattered))
        named = (1 - ours < _NOTHING * (1 - theirs)) | (ours - theirs > _OPEN) & (degrees <= 3)
        alone, together = np.split(named, [m * _DEGREE])
        curves = np.flatnonzero(alone.reshape(m, _DEGREE).any(axis=1))
        pairs = np.transpose(np.triu_indices(m, 1))[together]
        crowded = clusters.max() > clusters.sum() / 2
        lacking = max(_CLUSTERS, _BESIDE_A_CROWD * m * crowded) - len(clusters)
        inputs = np.union1d(curves, pairs).tolist() or list(range(m if lacking > 0 else 0))
        return cls(
            tuple(inputs),
            tuple(curves.tolist()),
            tuple(map(tuple, pairs.tolist())),
            bool(np.sum(z != np.median(z, axis=0), axis=1).max() < 2),
            1 if crowded else len(clusters),
            # A run settles one combination at most, and the last few are slow to go.
            int(1.5 * max(ours.sum(), lacking)) + 4,
        )

    def describe(self, names: Sequence[str], source: str) -> str:
        """Name it all, if there are any `inputs`, and the `source` of runs that would show it."""
        found = []
        if self.curves:
            inputs = _some([names[j] for j in self.curves], 8)
            found.append(f"what the output does between the values, or levels, tried for {inputs}")
        if self.pairs and self.one_at_a_time:
            found.append("how the inputs interact, since no run moves two of them at once")
        elif self.pairs:
            pairs = _some([f"{names[i]} with {names[j]}" for i, j in self.pairs], 3)
            found.append(f"the interaction of {pairs}, which they confound with other effects")
        if not found:
            few = f"they form only {self.clusters} tight clusters"
            cause = "most runs lie in one tight cluster" if self.clusters == 1 else few
            found.append(f"how well new points are predicted, since {cause}")
        return (
            f"The runs cannot show {', nor '.join(found)}. The error and the intervals allow for "
            f"that by a guess, which no held-out run can check. About {self.runs_wanted} more runs "
            f"from {source} would show it."
        )


def _some(words: list[str], most: int) -> str:
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")
