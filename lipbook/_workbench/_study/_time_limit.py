"""A run with a time limit. It gets a process of its own, since only a process can be stopped."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ..._basics import InputError, SolverError
from ._copying import pack, unpack
from ._guard import end, processes
from ._simulator import DIED, Outcome, Point, Simulate, failure
from ._watch import Board, drain_broken_pipes, new_mark

_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m._serve(sys.argv[1])"
# Loading the function may take this many seconds more than a run.
_LOADING = 30


class TimeLimited:
    """A simulator whose runs fail, and are killed with all they started, after `seconds`."""

    def __init__(self, simulate: Simulate, seconds: float, board: Board) -> None:
        try:
            self._packed, self._seconds, self._board = pack(simulate), seconds, board
        except Exception as error:
            raise InputError(
                f"With a timeout, the function is copied to another process, and this one cannot "
                f"be ({failure(error)}). Open its files and connections inside the function."
            ) from error

    def __call__(self, point: Point) -> Outcome:
        mark, loaded_by = new_mark(), time.monotonic() + self._seconds + _LOADING
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
            self._board.listing(mark),
        ):
            job, answer = Path(folder, "job"), Path(folder, "answer")
            job.write_bytes(pickle.dumps((self._packed, point, sys.argv)))
            command = [sys.executable, "-c", _PROGRAM, folder, *map(str, sys.path)]
            child = subprocess.Popen(command, env=os.environ | {mark: "1"})
            try:
                # The clock starts when the child has loaded the function and removed the job.
                while job.exists() and child.poll() is None and time.monotonic() < loaded_by:
                    time.sleep(0.01)
                if job.exists():
                    raise SolverError(
                        "The process for a run with a timeout could not load the function, or "
                        f"not within {self._seconds + _LOADING:g} s. Does its module import?"
                    )
                child.wait(self._seconds)
                verdict = DIED
            except subprocess.TimeoutExpired:
                verdict = f"it passed the time limit of {self._seconds:g} s"
            finally:
                if child.poll() is None or not answer.exists():
                    end(processes([child.pid] if child.poll() is None else []), {mark: ""})
                    child.wait()
            return pickle.loads(answer.read_bytes()) if answer.exists() else verdict


def _serve(folder: str) -> None:
    # The study decides what Ctrl-C means. SIG_IGN would pass to the programs that a run starts.
    signal.signal(signal.SIGINT, lambda *_: drain_broken_pipes())
    job, draft = Path(folder, "job"), Path(folder, "draft")
    packed, point, sys.argv = pickle.loads(job.read_bytes())
    simulate = unpack(packed)
    job.unlink()
    draft.write_bytes(pickle.dumps(simulate(point)))
    draft.rename(Path(folder, "answer"))
