"""Where to evaluate a function: designs that leave no point of the domain far from a run.

The chapter "Design of experiments" teaches them.

``_dispersion`` measures a design by its largest hole
``_problem``    checks the arguments, and gives coordinates in which distance is Euclidean
``_baselines``  random and Latin hypercube designs, which ignore the metric
``_classical``  the three classical stages: coffeehouse, maximin and Lloyd's iteration
``_minimax``    chooses among the methods, and has the closed form for a metric of rank one
``_search``     the default method, which repeats the next two until they stop gaining
``_annealing``  finds a good arrangement of the points, from random probes of the domain
``_newton``     makes an arrangement locally optimal, from its Voronoi vertices
"""

from ._baselines import latin_hypercube, random_design
from ._classical import coffeehouse_design, maximin_design
from ._dispersion import Dispersion, dispersion
from ._minimax import minimax_design
from ._problem import Design
