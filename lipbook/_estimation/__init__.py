"""The smallest Lipschitz matrix that fits values, gradients or both.

The chapter "Computing the matrix" teaches it, and "ε-Lipschitz matrices" the last file.

``_estimate``       the entry: runs ``_checks``, picks a solver, and returns a ``_fit``
``_reference``      the whole program in CVXPY, constrained by ``_pairs`` and ``_gradients``
``_worst_measure``  the fast solver for gradients, which works on the dual
``_working_set``    the fast solver for values: a few pairs at a time, by ``_interior_point``
``_solution``       trusts no solver: lowers the rank, makes the answer feasible, and proves the gap
``_adaptive``       searches a model for the gradients that break a fit
``_outer_product``  the average of the gradients, to compare with their worst case
``_epsilon_path``   a fit for each allowance for noise
"""

from ._adaptive import estimate_adaptively
from ._epsilon_path import EpsilonPath, epsilon_path
from ._estimate import estimate
from ._fit import ActiveSet, Fit
from ._outer_product import OuterProduct, gradient_outer_product
