"""What a search returns."""

from dataclasses import dataclass, field

from .._basics import Array, Result


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Result):
    """The best point found, and how much better any other can be. See `maximize`.

    Attributes
    ----------
    x : ndarray, shape (m,)
        The best point, in the model's cube. ``model.box.denormalize(x)`` gives physical units.
    value : float
        The model's value there. If the model is noisy, it is one observation.
    bound : float
        The true optimum lies between `value` and this, if the matrix is a Lipschitz matrix.
    gap : float
        The distance between the two.
    converged : bool
        Whether the gap met the tolerance. If not, the evaluations ran out and `bound` still holds.
    evaluations : int
        How many times the search called the model.
    points, values, gaps : ndarray, shapes (evaluations, m), (evaluations,) and (evaluations,)
        Those calls in order, and the gap after each. With no matrix given, a failed run's value is
        NaN, and so is every gap but the last.
    proven : bool
        Whether `bound` follows from a matrix that was given. If not, it rests on one that `emulate`
        judged from the runs, and is infinite if they were too few for that.

    Examples
    --------
    >>> import lipbook as lb
    >>> tent = lb.Model(lambda x: 1 - abs(x[:, 0] - 0.5), lb.Box.cube(1))
    >>> best = lb.maximize(1.0, tent, tolerance=1e-6)
    >>> round(best.value, 6), round(best.bound, 6), best.converged
    (1.0, 1.0, True)
    """

    x: Array
    value: float
    bound: float
    gap: float
    converged: bool
    evaluations: int
    points: Array = field(repr=False)
    values: Array = field(repr=False)
    gaps: Array = field(repr=False)
    proven: bool = field(default=True, repr=False)

    def _summary(self) -> dict[str, object]:
        return super()._summary() | ({} if self.proven else {"bound is": "judged, not proven"})
