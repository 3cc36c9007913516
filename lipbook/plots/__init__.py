"""Pictures. Each function takes ``ax=`` and returns the Matplotlib Axes that it drew on."""

from ._complexity import covering, covering_rate, integral, optimization_gap, optimization_runs
from ._design import design
from ._emulation import held_out, main_effects, shares
from ._fit import eigenvalues, shadow, weights
from ._ridge import epsilon_eigenvalues, epsilon_rank, ridge_error_terms, ridge_profile
from ._uncertainty import bounds, gap, intervals, shadow_bounds

__all__ = [
    "bounds",
    "covering",
    "covering_rate",
    "design",
    "eigenvalues",
    "epsilon_eigenvalues",
    "epsilon_rank",
    "gap",
    "held_out",
    "integral",
    "intervals",
    "main_effects",
    "optimization_gap",
    "optimization_runs",
    "ridge_error_terms",
    "ridge_profile",
    "shadow",
    "shadow_bounds",
    "shares",
    "weights",
]
