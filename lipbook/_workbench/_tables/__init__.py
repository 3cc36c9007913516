"""From a file, as people save it, to a table: named columns of cells.

``_sources``  the entry. It hands a file to ``_plain`` (text), ``_workbooks`` or ``_arrays``
``_layout``   finds the header and the runs among the rows
``_table``    the result, with ``_cells`` to say what a cell means
``_limits``   the sizes past which a file is refused
"""

from ._cells import is_number, is_word
from ._limits import read_bytes
from ._sources import Source, open_table, read_table
from ._table import Levels, Selection, Table, select
