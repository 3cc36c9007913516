"""From a table to runs: which columns and rows are used, and what is known of each input.

``_reading``      the entry: takes the steps below in turn
``_kinds``        what each column holds
``_roles``        which are inputs and outputs, and with ``_derivatives`` which are gradients
``_rows``         which runs are wanted, and finished
``_space``        one record for each input, with its ``_bounds`` and the ``_constraints``
``_runs``         the result
"""

from ._constraints import Constraint
from ._reading import read_outputs, read_runs
from ._runs import Runs
from ._space import Input, Space
