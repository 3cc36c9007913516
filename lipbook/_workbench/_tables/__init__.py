"""From a file, as people save it, to a table: named columns of cells.

``_sources``  the entry. It hands a file to ``_plain`` (text), ``_workbooks`` or ``_arrays``
``_layout``   finds the header and the runs among the rows
``_table``    the result, with ``_numbers`` and ``_status`` to say what a cell means
``_limits``   the sizes past which a file is refused
"""

from ._sources import Source, open_table, read_table
from ._table import Levels, Selection, Table, select
