"""Your own runs: files, studies, reports and the command line. See "A real simulation".

No other part of the library imports this one. Inside it, each line imports only from above.
Data flow one way: file, table, runs, analysis, and then text, JSON or HTML. Read in this order.

``_text``      names, as safe cells and short lists
``_findings``  the one list of notes and warnings
``_journal``   the file that a study writes, and that can be read as a table
``_study``     runs a slow simulator, and needs nothing below
``_tables``    from a file to a table
``_runs``      from a table to runs, with one record for each input
``_analysis``  from runs to matrices, new runs and predictions
``_report``    from those to text, HTML or JSON
``_analyze``   the front door for Python
``_cli``       the front door for the command line
"""

from ._analyze import Analysis, analyze
from ._runs import Runs, read_runs
from ._study import Study, StudyResult
