"""The geometric kernel behind dispersion, designs, bounds over sets and global optimization.

All four ask where ``min_j (offset_j + ‖L (x − x_j)‖)`` is largest in a polytope. The chapter
"Design of experiments" teaches how.

``_region``      puts the metric and the domain in common coordinates
``_projection``  shrinks them to three dimensions or fewer when the rank allows
``_lifting``     turns a power diagram into one polytope, whose vertices Qhull lists
``_voronoi``     offers those vertices, and their derivatives, to designs
``_farthest``    answers the question: exactly if it can, else with a bracket
``_search``      keeps that bracket, and raises its lower end by ``_pivoting``
``_branching``   lowers its upper end by branch and bound, with ``_relaxation`` and ``_interior``
"""

from ._farthest import farthest
from ._region import Region
from ._voronoi import Vertices, forecast_vertices, sample_vertices, voronoi
