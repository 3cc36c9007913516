"""Your own runs: files, studies, reports and the command line. See "A real simulation".

No other part of the library imports this one. Inside it, each line imports only from above.

``_text``      names, as safe cells and short lists
``_journal``   the file that a study writes, and that can be read as a table
``_study``     runs a slow simulator
``_tables``    reads a file as runs
``_analysis``  measures the runs, and knows nothing of pages or terminals
``_report``    puts an analysis into text, HTML or JSON
``_planning``  suggests runs and predicts
``_reading``   prepares a table for those: read, with its settings, and checked
``_analyze``   joins them
``_cli``       the commands
"""

from ._analyze import Analysis, analyze
from ._study import Study, StudyResult
from ._tables import Runs, read_runs
