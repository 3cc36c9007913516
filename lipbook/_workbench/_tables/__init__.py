"""Tables of runs, read as people save them.

`_sources` hands a file to `_files` (text), `_workbooks` or `_arrays`, and `_layout` finds the named
columns in its cells. `_columns` and `_rows` decide what is used, `_numbers` and `_levels` turn text
into floats, and `_runs` joins the steps. `_outputs` does so for several outputs, and `_constraints`
reads what a user states of the inputs.
"""

from ._runs import Runs, read_runs
