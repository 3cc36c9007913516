"""Running a slow simulator over a design, with a journal to resume from.

``_study``       the entry: which runs are missing
``_simulator``   one run. With a time limit it gets a process, and a function from ``_copying``
``_execution``   many runs, here or on an executor, past crashes
``_watch``       turns Ctrl-C into an orderly stop
``_guard``       ends the study's own processes, and no others
"""

from ._study import Study, StudyResult
