"""Where to evaluate a function: designs that leave no point of the domain far from a run.

The chapter "Design of experiments" teaches them.

``_dispersion`` measures a design by its largest hole
``_problem``    checks the arguments, and gives coordinates in which distance is Euclidean
``_baselines``  random and Latin hypercube designs, which ignore the metric
``_greedy``     coffeehouse and maximin designs, the first two classical stages
``_lloyd``      Lloyd's iteration, the third
``_minimax``    chooses among the methods
``_line``       the closed form for a metric of rank one
``_search``     the default method, which repeats the next two until they stop gaining
``_annealing``  finds a good arrangement of the points, from random probes of the domain
``_newton``     makes an arrangement locally optimal, from its Voronoi vertices
"""

from ._baselines import latin_hypercube, random_design
from ._dispersion import Dispersion, dispersion
from ._greedy import coffeehouse_design, maximin_design
from ._minimax import minimax_design
from ._result import Design
