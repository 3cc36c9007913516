"""One run of the user's function, as a worker makes it: with or without a time limit."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._basics import Array, InputError, Model, SolverError
from .._journal import Columns
from .._text import defuse
from ._copying import Unpacked, pack
from ._guard import end, processes
from ._watch import Board, drain_broken_pipes, new_mark

Point = tuple[float, ...]
# The gradient and the outputs of a run, or the reason it failed. Either crosses between
# processes safely, which an arbitrary exception does not.
Outcome = tuple[float, ...] | str
Simulate = Callable[[Point], Outcome]

DIED = "its process died"
_LONGEST_MESSAGE = 500
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m._serve(sys.argv[1])"
# Loading the function may take this many seconds more than a run.
_LOADING = 30


@dataclass(frozen=True)
class Simulator:
    """The user's function, with its answers checked and its failures caught."""

    function: Callable[..., Any]
    columns: Columns

    def __call__(self, point: Point) -> Outcome:
        try:
            return tuple(self._evaluate(np.array(point)).tolist())
        except (Exception, SystemExit) as error:  # Wrapped scripts often fail by sys.exit.
            handlers = [getattr(signal.getsignal(s), "__code__", 0) for s in signal.valid_signals()]
            frames = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
            if isinstance(error, SystemExit) and any(code in handlers for code in frames):
                raise  # The program was told to stop, which is no fault of the run.
            return failure(error)

    def _evaluate(self, x: Array) -> Array:
        outputs = len(self.columns.outputs)
        if isinstance(self.function, Model):
            value = _numbers(self.function(x[None]), 1, "output")
            if not self.columns.gradients:
                return value
            gradient = self.function.gradient(x[None]) / self.function.box._half_widths
        elif self.columns.gradients:
            answer = self.function(x)
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise ValueError("with gradients=True, the function returns (value, gradient)")
            value, gradient = answer
        else:
            return _numbers(self.function(x), outputs, "output")
        return np.append(_numbers(gradient, len(x), "gradient"), _numbers(value, 1, "output"))


def failure(error: BaseException) -> str:
    """Describe an exception in one short line of printable text."""
    text = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    printable = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_MESSAGE])
    return defuse(" ".join(printable.split()))


def _numbers(answer: Any, size: int, what: str) -> Array:
    if answer is None or np.iscomplexobj(answer):
        raise ValueError(f"the {what} is {answer}")
    numbers = np.asarray(answer, dtype=float).ravel()
    if len(numbers) != size:
        raise ValueError(f"the {what} has {len(numbers)} numbers, not {size}")
    if not np.isfinite(numbers).all():
        raise ValueError(f"the {what} is not finite")
    return numbers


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
        within = self._board.folder if self._board.is_open else None
        scratch = tempfile.TemporaryDirectory(dir=within, ignore_cleanup_errors=True)
        with scratch as folder, self._board.listing(mark):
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
    with Unpacked(packed) as unpacked:
        job.unlink()
        draft.write_bytes(pickle.dumps(unpacked.function(point)))
    draft.rename(Path(folder, "answer"))
