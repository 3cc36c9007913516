"""What every design function returns."""

import dataclasses

from .._basics import Array, Result
from ._dispersion import Dispersion


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Design(Result):
    """Points at which to evaluate a function, and how well they cover the domain.

    Attributes
    ----------
    points : ndarray, shape (n, m)
        The new points. They lie in the domain.
    dispersion : Dispersion
        That of the new points together with any existing ones: exact, or a valid bracket.
    history : tuple of (str, ndarray)
        With ``record=True``, the name of the stage and the new points after each step, ending
        with `points`. Otherwise it is empty.

    Examples
    --------
    >>> import lipbook as lb
    >>> design = lb.minimax_design(1.0, lb.Box([0], [1]), 2)
    >>> design
    Design(points=<array (2, 1)>, dispersion=0.25)
    >>> design.points.round(6).tolist(), design.dispersion.exact
    ([[0.25], [0.75]], True)
    """

    points: Array
    dispersion: Dispersion
    history: tuple[tuple[str, Array], ...] = ()

    def _summary(self) -> dict[str, object]:
        found = self.dispersion
        if found.exact:
            return {"points": self.points, "dispersion": found.upper}
        return {"points": self.points, "at_least": found.lower, "at_most": found.upper}
