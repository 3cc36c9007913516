"""How many balls of the metric it takes to cover a domain. See "Complexity and covering".

``_image``   the domain as the metric sees it
``_grid``    the paper's count on a grid, and an actual cover by one
``_number``  brackets the count between ``_lower`` and such a cover
"""

from ._grid import covering_estimate
from ._number import Covering, covering_number
