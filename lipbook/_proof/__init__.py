"""A Lipschitz matrix proven from a formula. The chapter "Proving a matrix" explains the method.

``_intervals``  ranges of the elementary functions, rounded outwards
``_forms``      Taylor models, which remember how a quantity depends on the inputs
``_tape``       a formula as a list of steps, which ``_printing`` turns into text
``_rules``      NumPy's functions, in terms of those steps
``_symbols``    stand in for numbers, and fill the tape; ``_spellings`` leads calls to them
``_tracing``    runs the user's function on symbols, while ``_watching`` sees what else it does
``_agreement``  checks that the function does the same with numbers
``_calculus``   adds the steps of the gradient
``_formula``    bounds ``‖W ∇f‖`` over boxes
``_search``     halves the boxes where that bound is worst
``_prove``      chooses ``W`` from a ``_candidate``, and scales the matrix by the largest bound left
"""

from ._prove import Proof, prove
