"""Approximating a function by one that depends on a few linear combinations of its inputs.

The chapters "The ridge error bound" and "Parameter reduction" teach it.

``_approximation``  fits a ridge function to runs, with values from ``_profile``
``_error_bound``    the terms of a bound on its error everywhere
``_workflow``       chooses the runs too
"""

from ._approximation import RidgeApproximation, ridge_approximation
from ._error_bound import RidgeErrorBound
from ._workflow import RidgeWorkflow, ridge_design, ridge_workflow
