"""How far off a prediction from planned runs may be."""

import dataclasses

import numpy as np

from .._basics import Array, part_of_results
from ._learning import RESOLUTION
from ._plan import Plan
from ._surrogate import Blend, Surrogate, blended
from ._unseen import Terms

# Unchecked, the plain process is trusted for this share of its variance, up to an error of so many
# standard deviations of the output. All the doubts together have such a limit too.
_TRUST, _MOST_UNCHECKED, _MOST = 0.5, 0.08, 0.8


@part_of_results
@dataclasses.dataclass(frozen=True, eq=False)
class Doubt:
    """A sum of variances, each with one of the `weights`.

    They are that of the `plain` process, which the held-out errors scale as far as they can; that
    of the `terms` that the runs leave open; and the disagreement within and among the `blends`, of
    which the last is the final one. The fewer `checks` there were, the less sure all this is.
    """

    plain: Surrogate
    terms: Terms
    blends: tuple[Blend, ...]
    weights: Array
    checks: float

    @classmethod
    def of(
        cls, plain: Surrogate, blends: tuple[Blend, ...], plan: Plan, errors: Array, spreads: Array
    ) -> "Doubt":
        """Weigh them by the held-out `errors`, and the `spreads` that were expected of those."""
        points = plan.tried, plan.probes
        size, new_size = (blended(blends[-1], Surrogate.values, z).std() for z in points)
        new = np.mean(plain.spreads(plan.probes) ** 2)
        ratio = float(np.mean(spreads**2) / new)
        # A held-out run that was much easier than a new point has little say.
        say, checked = np.minimum(spreads**2 / new, 1), min(ratio, 1)
        of_plain = checked * np.average((errors / spreads) ** 2, weights=say)
        of_plain += (1 - checked) * min(_TRUST, (_MOST_UNCHECKED * size) ** 2 / new)

        slopes = blended(blends[-1], Surrogate.gradients, plan.probes) / np.sqrt(3)
        noise = np.median(np.abs(errors)) / np.sqrt(max(ratio, 1))
        terms = Terms.like(plan.tried, np.sqrt(np.mean(slopes**2, 0)), slopes.std(0), noise)
        ours = terms.variances(plan.probes).mean()
        theirs = dataclasses.replace(terms, z=plan.scattered).variances(plan.probes).mean()
        # What scattered runs would leave open too is in the held-out errors, but no named term is.
        named = bool(plan.unseen.curves or plan.unseen.pairs)
        weights = np.array([of_plain, max(1 - 2 * theirs / (ours or 1), named), 1])

        checks = float(np.clip(say.sum() ** 2 / (say @ say), 2, len(blends) - 1))
        doubt = cls(plain, terms, blends, weights, checks)
        excess = np.mean(doubt.spreads(plan.probes) ** 2) / (_MOST * max(size, new_size)) ** 2
        return dataclasses.replace(doubt, weights=weights / max(excess, 1))

    def spreads(self, z: Array) -> Array:
        """Return the standard deviation of the error at some points."""
        *refits, center = (blended(blend, Surrogate.values, z) for blend in self.blends)
        within = sum(weight * (each.values(z) - center) ** 2 for weight, each in self.blends[-1])
        among = (np.median(refits, axis=0) - center) ** 2 + RESOLUTION**2
        variances = [self.plain.spreads(z) ** 2, self.terms.variances(z), within + among]
        return np.sqrt(self.weights @ variances)
