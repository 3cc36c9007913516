"""How many balls of the metric it takes to cover a domain. See "Complexity and covering".

``_number``    brackets the count between ``_lower`` and ``_upper``
``_image``     the domain as the metric sees it
``_estimate``  the paper's count on a grid, whose cells ``_nearest`` tests
"""

from ._estimate import covering_estimate
from ._number import Covering, covering_number
