"""What `emulate` returns: predictions, with intervals sized by the errors on held-out runs."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import stdtrit

from .._basics import Array, Indices, Result, Seed, as_points, as_rng, as_scalar, one_blas_thread
from .._basics._domains import Box
from .._basics._domains._box import as_names
from .._basics._errors import InputError, warn
from .._basics._names import by_name, names_of, with_names
from .._basics._validation import is_one_point, name_rows
from .._estimation import Fit
from .._uncertainty import Bounds
from ._doubt import Doubt
from ._scale import Scale
from ._sobol import SobolIndices, are_tied, quantile_functions, sobol_indices
from ._surrogate import Blend, Surrogate, blended, heaviest, values_and_spreads
from ._unseen import Unseen

# A point is far outside once it passes the runs by this share of their range.
_FAR = 0.25
_BLOCK_ENTRIES = 2**22


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Emulator(Result):
    """A judgement about a function, from `emulate`. Call it with points to predict the output.

    What it states is observed on held-out runs, or guessed where a plan leaves none to observe it
    on. None of it is proven.

    Attributes
    ----------
    fit : Fit
        A Lipschitz matrix for the function, in the units of ``x``: pass it wherever ``L`` is an
        argument. It admits all the runs, and its ``epsilon`` allows for the noise, for the
        `suspects` and for what a plan cannot show. Its ``gap`` and ``active`` refer to the
        surrogate's gradients, with the inputs normalized.
    noise : float
        The standard deviation of the noise in the output, or 0 if none is evident. Detail that
        the runs are too few to resolve can pass for noise.
    error : float
        The root mean square error to expect at new points. For scattered runs it is that of the
        held-out predictions. For planned ones it is for random points of the domain.
    held_out : ndarray, shape (n,)
        The prediction for each run, made without it. Past 1,000 points the rest are NaN.
    enlargement : float
        The factor by which the surrogate's matrix was enlarged to hold every held-out run.
    shares : ndarray, shape (m,)
        Each input's part of ``tr H``, with the domain normalized to the cube.
    share_ranges : ndarray, shape (m, 2)
        The ends of a range for each share, from how much it moves when runs are held out.
    directions : ndarray, shape (m, m)
        The eigenvectors in the normalized inputs, one a column, the most important first.
    angles : ndarray, shape (m,)
        ``angles[k - 1]`` is how far, in degrees, the span of the first k directions may be off.
    suspects : tuple of int
        The rows, from 0, that the other runs contradict, and `held_out` has what those predict.
        Predictions, error and shares are those without them. They still count in ``fit.epsilon``,
        and in the interval of any point whose nearest run is one of them.

    Examples
    --------
    >>> import numpy as np
    >>> import lipbook as lb
    >>> x = lb.Box.cube(3).sample(40, rng=0)
    >>> y = np.sin(x @ [0.6, 0.8, 0])
    >>> emulator = lb.emulate(x, y, domain=lb.Box.cube(3))
    >>> emulator.shares.round(2)
    array([0.36, 0.64, 0.  ])
    >>> worst_case = lb.bounds(emulator.fit, x, y, [[0.5, 0.5, 0]])
    >>> bool(worst_case.lower[0] <= np.sin(0.7) <= worst_case.upper[0])
    True
    """

    fit: Fit = dataclasses.field(repr=False)
    shares: Array
    error: float
    noise: float
    held_out: Array = dataclasses.field(repr=False)
    enlargement: float = dataclasses.field(repr=False)
    share_ranges: Array = dataclasses.field(repr=False)
    directions: Array = dataclasses.field(repr=False)
    angles: Array = dataclasses.field(repr=False)
    # The surrogates see the inputs normalized by the box, and the output by level and scale.
    _box: Box
    _seen: Array
    _level: float
    _scale: float
    _blend: Blend
    _refits: tuple[Blend, ...]
    # For each run: its refit or -1, that refit's spread there, and its error in units of that.
    _folds: Indices
    _spreads: Array
    _scores: Array
    suspects: tuple[int, ...] = dataclasses.field(default=(), repr=False)
    _log: bool = False
    _floor: float = -np.inf
    # Only planned runs have a doubt, and only with suspects are the runs kept, in rows (z, y).
    _doubt: Doubt | None = None
    _unseen: Unseen = Unseen()  # noqa: RUF009
    _runs: Array | None = None
    # The values of discrete and of fixed inputs, and whether a constraint or the runs tie inputs.
    _choices: dict[int, Array] | None = None
    _tied: bool = False

    @property
    def _output(self) -> Scale:
        return Scale(self._level, self._scale, self._log, self._floor)

    @by_name
    def __call__(self, at: ArrayLike) -> Any:
        """Return the predictions ``(k,)`` at the points ``(k, m)``, or a number at one point."""
        values = self._output.outward(blended(self._blend, Surrogate.values, self._z(at)))
        return float(values[0]) if is_one_point(at, self._box.dimension) else values

    @by_name
    def gradient(self, at: ArrayLike) -> Array:
        """Return gradients ``(k, m)`` in the units of ``x``, or ``(m,)`` at one point."""
        slopes = self._output.gradients(self._blend, self._z(at)) / self._box._half_widths
        return slopes[0] if is_one_point(at, self._box.dimension) else slopes

    @by_name
    def bounds(self, at: ArrayLike, coverage: float = 0.95) -> Bounds:
        """Return likely intervals for a new run at each point, noise included.

        They are sized so that this share of the held-out runs would have been inside. That is an
        average over points spread as the runs are, and no guarantee at any one point. They tend
        to be too wide where a few more runs help much. After planned runs they also allow, by a
        guess, for what the plan cannot show. For the worst case, pass `fit` to `lipbook.bounds`.

        Parameters
        ----------
        at : array_like, shape (k, m)
        coverage : float
            Between 0 and 1. It takes ``coverage / (1 - coverage)`` scattered runs: 19 for 0.95.

        Returns
        -------
        Bounds
            Its ``center`` is the prediction, which need not lie midway between the ends.
        """
        if not 0 < (coverage := as_scalar(coverage, "coverage")) < 1:
            raise InputError(f"coverage must lie between 0 and 1, as 0.95 does, not {coverage:g}.")
        z = self._z(at)
        width = len(self._doubt.terms.sizes) if self._doubt else np.sum(self._folds >= 0)
        blocks = np.array_split(z, 1 + len(z) * width // _BLOCK_ENTRIES)
        with one_blas_thread():
            ends = np.hstack([self._ends(block, coverage) for block in blocks])
        lower, upper, center = self._output.outward(ends)
        if self._runs is not None:
            # A suspect may be a real spike, so it has a say wherever it is the nearest run.
            points, values = self._runs[:, :-1], self._runs[:, -1]
            nearest = KDTree(points).query(z)[1]
            reach = np.where(np.isin(nearest, self.suspects), values[nearest], center)
            lower, upper = np.minimum(lower, reach), np.maximum(upper, reach)
        return Bounds(lower, upper, center)

    def sobol(self, distributions: Any = None, *, rng: Seed = 0) -> SobolIndices:
        """Return each input's share of the variance of the output: its Sobol' indices.

        `shares` are of the worst case, and these of the typical one. They come from
        `scipy.stats.sobol_indices` on the emulator, and cost no further run.

        Parameters
        ----------
        distributions : sequence or dict, optional
            A SciPy distribution for each input, in the units of ``x``, or for some by name. One
            that is left out, or None, is uniform over its range, or over its `discrete` values.
        rng : int or numpy.random.Generator, optional
            Scrambles the points of the estimate.

        Returns
        -------
        SobolIndices

        Raises
        ------
        InputError
            If the inputs are not independent: the domain or the runs tie some to others.
        """
        if self._tied or (self._choices is None and are_tied(heaviest(self._blend).centres)):
            raise InputError(
                "Sobol' indices need independent inputs, but the domain or the runs tie some to "
                "others. Use the shares, or emulate in inputs that vary freely over a box."
            )
        names = as_names(names_of(self), self._box.dimension)
        quantiles = quantile_functions(self, distributions, names)
        indices = sobol_indices(self, quantiles, int(as_rng(rng).integers(2**32)))
        return with_names(indices, names_of(self))

    def _ends(self, z: Array, coverage: float) -> Array:
        """Lay each held-out error around a prediction, and take the ends of a rank (CV+)."""
        if self._doubt:
            # The ranks of held-out errors say little of a new point that is unlike them.
            radius = stdtrit(self._doubt.checks, (1 + coverage) / 2) * self._doubt.spreads(z)
            return blended(self._blend, Surrogate.values, z) + np.outer([-1, 1, 0], radius)
        rank, (center, spread) = self._rank(coverage), values_and_spreads(self._blend, z)
        folds, scores = self._folds[self._folds >= 0], self._scores[self._folds >= 0]
        # CV+ takes each refit as it is. But a refit has fewer runs and larger errors than the
        # final blend, so meeting that half way brings the coverage nearer to what was asked.
        middles, spreads = np.stack([values_and_spreads(refit, z) for refit in self._refits], 1)
        middles = (middles[folds] + center) / 2
        radii = np.sqrt(spreads[folds] * spread) * scores[:, None]
        lower = -np.partition(radii - middles, rank, axis=0)[rank]
        upper = np.partition(radii + middles, rank, axis=0)[rank]
        return np.array([np.minimum(lower, center), np.maximum(upper, center), center])

    def _rank(self, coverage: float) -> int:
        """Return the place, among the sorted held-out errors, that gives this coverage."""
        n = int(np.sum(self._folds >= 0))
        rank = _conformal_rank(coverage, n)
        if rank > n:
            held = "there are" if n == len(self.held_out) else "an emulator holds out only"
            raise InputError(
                f"Intervals with coverage {coverage:g} need at least "
                f"{math.ceil(coverage / (1 - coverage) - 1e-6):,} runs, but {held} {n:,}. "
                f"These allow a coverage of up to {math.floor(1000 * n / (n + 1)) / 1000:g}."
            )
        return rank - 1

    def _explained(self, y: Array) -> float:
        """Return the share of the variance of the runs `y` that the predictions explain."""
        variance = float(np.var(y[self._folds >= 0]))
        return 1 - self.error**2 / variance if np.ptp(y) and variance else 1.0

    def _checked(self, coverage: float) -> tuple[int, float] | None:
        """Size each fold's intervals by the others. Return how many held, and their median width.

        Return None if the runs are too few for the coverage.
        """
        limits = np.full(len(self._folds), np.nan)
        for fold in range(len(self._refits)):
            others = np.sort(self._scores[(self._folds >= 0) & (self._folds != fold)])
            if (rank := _conformal_rank(coverage, len(others))) > len(others):
                return None
            limits[self._folds == fold] = others[rank - 1]
        widths = 2 * limits * self._spreads * self._output.slopes(self.held_out)
        return int(np.sum(self._scores <= limits)), float(np.nanmedian(widths))

    def _z(self, at: ArrayLike) -> Array:
        z = self._box.normalize(as_points(at, "at", self._box.dimension, allow_empty=True))
        low, high = self._seen
        margin = _FAR * (high - low) + 1e-9
        if len(far := np.flatnonzero(((z < low - margin) | (z > high + margin)).any(axis=1))):
            warn(
                f"at lies far outside the range of the runs in {name_rows(far)} (counting from 0). "
                "No held-out run checks the answer there."
            )
        return z


def _conformal_rank(coverage: float, count: int) -> int:
    """Return k, so that the k-th smallest of `count` scores bounds the next with this chance."""
    return max(math.ceil(coverage * (count + 1) - 1e-9), 1)
