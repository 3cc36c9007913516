"""What a function can be where it was not run, given its Lipschitz matrix.

The chapter "Uncertainty" teaches the first two, and "Complexity and covering" the last.

``_bounds``        the interval at a point, from the cones of ``_envelopes``
``_set_bounds``    its extremes over a set, and over each slice of a shadow plot
``_integral``      integrates both ends of the interval over ``_cells``
"""

from ._bounds import Bounds, bounds
from ._integral import Integral, integrate
from ._set_bounds import SetBounds, ShadowBounds, bounds_over, shadow_bounds
