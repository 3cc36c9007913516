"""From a table to runs: which columns and rows are used, and what is known of each input.

``_runs``     the entry and its result: picks the rows, and takes the steps below in turn
``_kinds``    what each column holds
``_roles``    which are inputs, outputs and gradients
``_bounds``   the range of each input
``_space``    one record for each input, their constraints, and the map to the cube
"""

from ._bounds import locate, ranges_of, read_bounds
from ._roles import in_slots, miss, steps
from ._runs import Runs, read_outputs, read_runs
from ._space import ROUNDING, Constraint, Input, Space, parse_constraints
