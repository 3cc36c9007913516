"""Making runs, one after another or on an executor, and recording each as it finishes."""

import contextlib
import multiprocessing
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import Any

from ..._basics import InputError, SolverError
from ._guard import end, processes, running
from ._simulator import DIED, Outcome, Point, Simulate, failure
from ._watch import Board, Shield, Watch, in_main_thread, new_mark

Report = Callable[[int, Outcome], None]

_MOMENT = 0.1  # seconds
_LOST = "its Dask worker died"
_RESUME = "The runs that finished are in the journal, and the study resumes from there."


def as_executor(executor: Any) -> Executor | Callable[[], Executor] | None:
    """Accept nothing, an executor, a Dask client, or a function that makes an executor."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor()
    if executor is None or callable(executor) or hasattr(executor, "submit"):
        return executor
    raise InputError(
        "executor must be a concurrent.futures executor, a function that makes one, or a Dask "
        f"client, not {executor!r}. To use this machine's cores, pass ProcessPoolExecutor."
    )


class Execution:
    """Calls `record(key, outcome)` for each of `points`, in the calling thread."""

    def __init__(self, simulate: Simulate, points: dict, board: Board, record: Report) -> None:
        self.simulate, self.left, self.board, self._record = simulate, dict(points), board, record

    def finish(self, executor: Executor | Callable[[], Executor] | None) -> None:
        while self.left:
            self.watch, self.afterwards = Watch(self.board), contextlib.ExitStack()
            try:
                with self.afterwards, self.watch, self.watch.shield.bearing(self.board.patience):
                    self._one_by_one() if executor is None else self._past_crashes(executor)
            except KeyboardInterrupt:
                if not (self.watch.heard and _caught_by_another_thread()):
                    raise

    def report(self, key: int, outcome: Outcome) -> None:
        # Once the study is stopping, a failure may be no fault of the run.
        if not (isinstance(outcome, str) and self.watch.interrupted()):
            del self.left[key]
            self._record(key, outcome)

    def _one_by_one(self) -> None:
        for key, point in list(self.left.items()):
            if self.watch.interrupted():
                break
            with self.watch.shield.bearing(0):
                outcome = self.simulate(point)
            self.report(key, outcome)

    def _past_crashes(self, executor: Executor | Callable[[], Executor]) -> None:
        # A crash takes sound runs with it. Only one that crashes alone is to blame.
        while (keys := list(self.left)) and not self.watch.interrupted():
            for key in self._attempt(executor, keys):
                if keys == [key] or self._attempt(executor, [key]):
                    self.report(key, DIED)

    def _attempt(self, executor: Executor | Callable[[], Executor], keys: list[int]) -> list[int]:
        """Make some runs. Return those that were under way when a worker died."""
        with executor() if callable(executor) else contextlib.nullcontext(executor) as pool:
            batch = _Batch(self, pool, own=callable(executor))
            batch.make(keys)
        if not (unfinished := [key for key in keys if key in self.left and key not in batch.lost]):
            return batch.lost
        crashed = running(self.board.folder)
        end([], crashed)
        if not callable(executor):
            raise SolverError(
                f"A worker died and broke the executor, with {len(unfinished)} runs unfinished. "
                f"{_RESUME} To go on past runs that crash their process, pass a function that "
                "makes executors, as in executor=ProcessPoolExecutor without the parentheses."
            )
        for mark in crashed:
            (self.board.folder / mark).unlink(missing_ok=True)
        if begun := [key for key in unfinished if batch.marks.get(key) in crashed]:
            return begun
        with executor() as pool:
            error = pool.submit(callable, self.simulate).exception()
            if isinstance(error, BrokenExecutor):
                raise SolverError(
                    "The workers die before they run anything. Define the function in a module "
                    "that they can import, and start the study under "
                    f"`if __name__ == '__main__':`. {_RESUME}"
                ) from error
        return unfinished[:1]


def _caught_by_another_thread() -> bool:
    """Tell whether Ctrl-C was the main thread's affair, and the program goes on."""
    if in_main_thread():
        return False
    (main := threading.main_thread()).join(1.0)
    return main.is_alive() or not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)


class _Batch:
    """The runs that one executor has been given. It is the study's `own` if the study made it."""

    def __init__(self, execution: Execution, executor: Executor, own: bool) -> None:
        self._execution, self._executor, self._own = execution, executor, own
        self._watch, self._board = execution.watch, execution.board
        self._pending: dict[Future[Outcome | None], int] = {}
        # A SimpleQueue waits for ever if a signal's handler outlasts its timeout.
        self._done: queue.Queue[Future[Outcome | None]] = queue.Queue()
        self.marks: dict[int, str] = {}
        self.lost: list[int] = []  # The runs of a Dask worker that died.
        # Neither Dask's executor nor a process pool has a public way to reach its workers.
        self._dask, self._workers = getattr(executor, "_client", None), set[int]()

    def make(self, keys: list[int]) -> None:
        try:
            self._submit(keys)
            while self._pending and not self._watch.interrupted():
                self._collect_next()
            if self._watch.interrupted():
                raise KeyboardInterrupt
        except BaseException:
            self._wind_down()
            raise

    def _submit(self, keys: list[int]) -> None:
        submit, execution = self._executor.submit, self._execution
        self._on_dask_workers(self._board.open, True)
        execution.afterwards.callback(self._on_dask_workers, self._board.close)
        execution.afterwards.callback(self._shield_workers)
        with contextlib.suppress(BrokenExecutor):
            for key in keys:
                mark = self.marks[key] = new_mark()
                future = submit(_run, execution.simulate, execution.left[key], self._board, mark)
                self._pending[future] = key
                future.add_done_callback(self._done.put)
                if new := set(getattr(self._executor, "_processes", None) or ()) - self._workers:
                    self._workers |= new
                    self._watch.tell(new if self._own else ())
        self._shield_workers()

    def _shield_workers(self) -> None:
        """Ctrl-C would kill an idle worker, and the pool with it. After the study, undo this."""
        with contextlib.suppress(RuntimeError):  # The pool is broken, or shut down.
            for _ in self._workers:
                self._executor.submit(_shield, self._board)

    def _collect_next(self) -> None:
        with contextlib.suppress(queue.Empty):
            self._collect(self._done.get(timeout=_MOMENT))

    def _collect(self, future: Future[Outcome | None]) -> None:
        if (key := self._pending.pop(future, None)) is None:
            return
        if (outcome := _outcome_of(future)) == _LOST:
            self.lost.append(key)
        elif outcome is not None:
            self._execution.report(key, outcome)

    def _wind_down(self) -> None:
        """Begin no more runs. Those that have begun are paid for, so record them."""
        # A worker that Ctrl-C stopped may have reported before the study took note.
        interrupted = self._watch.interrupted()
        try:
            self._board.stop()
            self._on_dask_workers(self._board.stop)
            # Dask would throw away a run that has begun. Its other runs read the notice.
            if not self._dask:
                self._pending = {f: key for f, key in self._pending.items() if not f.cancel()}
            if in_main_thread() and not all(future.done() for future in self._pending):
                with contextlib.suppress(OSError):
                    said = "Finishing the runs that have begun. Ctrl-C now abandons them."
                    print(said, file=sys.stderr)
            while self._pending:
                with contextlib.suppress(Exception):  # The first error is the one to raise.
                    self._collect_next()
        finally:
            for future in list(self._pending):
                if not future.cancel() and future.done():
                    with contextlib.suppress(Exception, KeyboardInterrupt):  # A worker's own.
                        self._collect(future)
            if self._pending:  # Abandoned.
                if self._workers and not self._own:
                    self._board.abandon()
                end(processes(self._workers if self._own else ()), running(self._board.folder))
            if not interrupted:  # The stop was for an error, and must not pass for Ctrl-C.
                self._board.resume()

    def _on_dask_workers(self, job: Callable[..., object], *arguments: object) -> None:
        if self._dask:
            with contextlib.suppress(Exception):  # The runs report a cluster that is in trouble.
                self._dask.run(job, *arguments, on_error="ignore")


def _shield(board: Board) -> None:
    Shield.put_up(board)
    time.sleep(_MOMENT)  # So that the next such job goes to another worker.


def _run(simulate: Simulate, point: Point, board: Board, mark: str) -> Outcome | None:
    """Make a run in a worker. Its `mark` also keeps Dask from merging replicates and retries."""
    if (board.folder / mark).exists():
        return _LOST  # Dask is trying again, beside the same runs that it lost with this one.
    alone = multiprocessing.parent_process() and in_main_thread()
    with contextlib.ExitStack() as stack:
        stack.enter_context(board.listing(mark, str(os.getpid()) if alone else ""))
        if alone:
            stack.enter_context(Shield.put_up(board).bearing(board.patience))
            os.environ[mark] = "1"
            stack.callback(os.environ.pop, mark, None)
        if board.stopped:
            return None
        start = time.monotonic()
        outcome = simulate(point)
    if isinstance(outcome, str):
        # If Ctrl-C was the cause, let the notice arrive before the next run begins.
        time.sleep(min(_MOMENT, time.monotonic() - start))
    return outcome


def _outcome_of(future: Future[Outcome | None]) -> Outcome | None:
    """Return the outcome of a run, or None if it was called off or the executor broke."""
    try:
        return future.result()
    except BrokenExecutor:
        return None
    except CancelledError as error:
        raise SolverError(
            f"The executor cancelled a run, as when its cluster is restarted or closed. {_RESUME}"
        ) from error
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            return _LOST
        # The simulator catches its own errors, so this one is no fault of the run.
        reason = failure(error)
        hint = "A process pool needs a function at the top level of a module, not a lambda. "
        unsent = "pickl" in reason.lower() or "local object" in reason
        raise SolverError(
            f"The executor could not make a run ({reason}). {hint if unsent else ''}{_RESUME}"
        ) from error
