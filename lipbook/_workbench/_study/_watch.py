"""Turning Ctrl-C into an orderly stop, in the study and in its workers.

A terminal sends Ctrl-C to every process of a study at once. External programs may stop. The
study and its workers only take note, so that a run which finishes is still recorded.
"""

import contextlib
import math
import os
import select
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@dataclass(frozen=True)
class Board:
    """A folder in which a study, its workers and its guard leave notices for each other."""

    name: str = field(default_factory=lambda: f"lipbook-{uuid.uuid4().hex}")
    # Ctrl-C is meant for the main thread, so only a study there is abandoned at the second.
    patience: float = field(default_factory=lambda: 1 if in_main_thread() else math.inf)

    @property
    def folder(self) -> Path:
        return Path(tempfile.gettempdir(), self.name)

    @property
    def is_open(self) -> bool:
        return self.folder.exists()

    @property
    def stopped(self) -> bool:
        return (self.folder / "stop").exists() or self.folder.with_suffix(".abandoned").exists()

    def stop(self) -> None:
        """Let no more runs begin on this machine."""
        with contextlib.suppress(OSError):
            (self.folder / "stop").touch()

    def resume(self) -> None:
        (self.folder / "stop").unlink(missing_ok=True)

    def abandon(self) -> None:
        """Stop for good. A user's pool may still hold runs that cannot be cancelled."""
        self.folder.with_suffix(".abandoned").touch()

    def open(self, over_any: bool = False) -> None:
        self.folder.mkdir(0o700, exist_ok=True)
        Shield.put_up(self, over_any)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        Shield.take_down()

    @contextlib.contextmanager
    def listing(self, mark: str, worker: str = "") -> Iterator[None]:
        """List a run for as long as it lasts. A crash leaves it listed."""
        with contextlib.suppress(OSError):  # Another machine may have no such folder.
            (self.folder / mark).write_text(worker)
        try:
            yield
        finally:
            (self.folder / mark).unlink(missing_ok=True)


def new_mark() -> str:
    return f"LIPBOOK_{uuid.uuid4().hex.upper()}"


class Shield:
    """A handler of Ctrl-C that only takes note, for as long as its study lasts."""

    def __init__(self, board: Board) -> None:
        self.board, self.heard, self._patience = board, 0, math.inf
        self._previous, self._owner = signal.getsignal(signal.SIGINT), (board, os.getpid())

    @staticmethod
    def put_up(board: Board, over_any: bool = False) -> "Shield":
        """Replace Python's own handler. One that the user chose stays, unless `over_any`."""
        Shield.take_down()
        handler, shield = signal.getsignal(signal.SIGINT), Shield(board)
        if isinstance(handler, Shield) and handler._owner == shield._owner:
            return handler
        usual = isinstance(handler, Shield) or handler is signal.default_int_handler
        if (usual or (over_any and callable(handler))) and in_main_thread() and board.is_open:
            signal.signal(signal.SIGINT, shield)
        return shield

    @staticmethod
    def take_down() -> None:
        """Put back the handlers that were replaced for studies that have ended."""
        while in_main_thread() and isinstance(shield := signal.getsignal(signal.SIGINT), Shield):
            if shield.board.is_open:
                break
            signal.signal(signal.SIGINT, shield._previous)

    def __call__(self, *_: Any) -> None:
        if not self.board.is_open:
            self.take_down()
            return signal.raise_signal(signal.SIGINT)
        self.heard += 1
        self.board.stop()
        if self.heard > self._patience:
            raise KeyboardInterrupt
        drain_broken_pipes()

    @contextlib.contextmanager
    def bearing(self, patience: float) -> Iterator[None]:
        """Let Ctrl-C through once it has been pressed more than so many times."""
        before, self._patience = self._patience, patience
        try:
            if self.heard > patience:
                raise KeyboardInterrupt
            yield
        finally:
            self._patience = before


def drain_broken_pipes() -> None:
    """Ctrl-C also ends a reader such as ``tee``. A run that prints must not fail for that."""
    for stream in 1, 2:
        with contextlib.suppress(OSError, AttributeError):  # Windows has no poll.
            (poll := select.poll()).register(stream, select.POLLERR)
            if stat.S_ISFIFO(os.fstat(stream).st_mode) and poll.poll(50):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)


class Watch:
    """A context that holds back the first Ctrl-C until its end, and keeps a guard meanwhile."""

    def __init__(self, board: Board) -> None:
        self.board, self.heard = board, False
        self._guard: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Watch":
        self.board.open()
        self.shield = Shield.put_up(self.board)
        script = Path(__file__).with_name("_guard.py")
        command = [sys.executable, "-P", str(script), str(os.getpid()), str(self.board.folder)]
        # Where no process can be started, the study goes on unguarded.
        with contextlib.suppress(OSError):
            pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
            self._guard = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=nowhere)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.heard = self.interrupted()
        if self._guard:
            self._guard.communicate(b"leave\n")
        self.board.close()
        if (self.heard or self.shield.heard) and kind is not KeyboardInterrupt:
            raise KeyboardInterrupt

    def interrupted(self) -> bool:
        """Tell whether Ctrl-C was pressed. Once the guard answers, it has posted what it heard."""
        self.tell(())
        return self.shield.heard > 0 or self.board.stopped

    def tell(self, workers: Iterable[int]) -> None:
        """Give the guard the ids of new workers, and wait for its answer."""
        if self._guard and self._guard.stdin and self._guard.stdout:
            with contextlib.suppress(OSError):
                self._guard.stdin.write(f"{' '.join(map(str, workers))}\n".encode())
                self._guard.stdout.readline()
