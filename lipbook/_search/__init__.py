"""The search for the best output. See "Complexity and covering", and "Variance, and the best run".

``_optimization``  the entry. With a matrix it runs where the bound is best
``_learning``      without one it learns the function as it goes
``_proposal``      chooses that search's next runs
``_optimum``       the result of both
"""

from ._optimization import maximize, minimize
from ._optimum import Optimum
from ._proposal import propose
