"""Running a slow simulator over a design, with a journal to resume from.

``_study``       the entry: which runs are missing. ``_writer`` appends each to the journal
``_simulator``   one run. ``_time_limit`` gives it a process, and ``_copying`` the function
``_execution``   many runs, here or on an executor, past crashes
``_watch``       turns Ctrl-C into an orderly stop
``_guard``       ends the study's own processes, and no others
"""

from ._study import Study, StudyResult
