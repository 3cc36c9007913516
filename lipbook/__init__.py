"""Lipschitz matrices: which inputs matter, where to run next, and what the output can be.

A Lipschitz matrix ``L`` of ``f`` satisfies ``|f(x) − f(y)| ≤ ‖L (x − y)‖``. Judge one from runs
with `emulate`, or find the least that they allow with `estimate`. Then choose runs with
`minimax_design`, and enclose `f` between them with `bounds`.
"""

__version__ = "0.2.0"

import importlib as _importlib
import sys as _sys
import typing as _typing

from . import _pickles, models
from ._basics import Box, DataWarning, Domain, InputError, Model, Polytope, SolverError
from ._covering import Covering, covering_estimate, covering_number
from ._design import (
    Design,
    Dispersion,
    coffeehouse_design,
    dispersion,
    latin_hypercube,
    maximin_design,
    minimax_design,
    random_design,
)
from ._emulation import Emulator, SobolIndices, emulate
from ._estimation import (
    ActiveSet,
    EpsilonPath,
    Fit,
    OuterProduct,
    epsilon_path,
    estimate,
    estimate_adaptively,
    gradient_outer_product,
)
from ._proof import Proof, prove
from ._ridge import (
    RidgeApproximation,
    RidgeErrorBound,
    RidgeWorkflow,
    ridge_approximation,
    ridge_design,
    ridge_workflow,
)
from ._search import Optimum, maximize, minimize
from ._uncertainty import (
    Bounds,
    Integral,
    SetBounds,
    ShadowBounds,
    bounds,
    bounds_over,
    integrate,
    shadow_bounds,
)
from ._workbench import Analysis, Runs, Study, StudyResult, analyze, read_runs

__all__ = [
    "ActiveSet",
    "Analysis",
    "Bounds",
    "Box",
    "Covering",
    "DataWarning",
    "Design",
    "Dispersion",
    "Domain",
    "Emulator",
    "EpsilonPath",
    "Fit",
    "InputError",
    "Integral",
    "Model",
    "Optimum",
    "OuterProduct",
    "Polytope",
    "Proof",
    "RidgeApproximation",
    "RidgeErrorBound",
    "RidgeWorkflow",
    "Runs",
    "SetBounds",
    "ShadowBounds",
    "SobolIndices",
    "SolverError",
    "Study",
    "StudyResult",
    "analyze",
    "bounds",
    "bounds_over",
    "coffeehouse_design",
    "covering_estimate",
    "covering_number",
    "dispersion",
    "emulate",
    "epsilon_path",
    "estimate",
    "estimate_adaptively",
    "gradient_outer_product",
    "integrate",
    "latin_hypercube",
    "maximin_design",
    "maximize",
    "minimax_design",
    "minimize",
    "models",
    "prove",
    "random_design",
    "read_runs",
    "ridge_approximation",
    "ridge_design",
    "ridge_workflow",
    "shadow_bounds",
]


def _unpickle(name: str, *arguments: object) -> object:
    """Begin an instance of a filed class. Pickles name this function, so it must stay here."""
    return globals()[name].__new__(globals()[name], *arguments)


_pickles.file_classes(_sys.modules[__name__])

# These load on first use, so that importing lipbook needs neither Matplotlib nor scikit-learn.
_LAZY_MODULES = ("exercises", "notebook", "plots", "sklearn")

if _typing.TYPE_CHECKING:
    from . import exercises as exercises
    from . import notebook as notebook
    from . import plots as plots
    from . import sklearn as sklearn
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY_MODULES:
            return _importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
