"""A small process that stands beside a study, to do what the study cannot do for itself.

It hears the Ctrl-C that a study misses while it waits in ``os.system``, and it cleans up if the
study is killed. Run as a script, it needs only psutil.

Descent does not show that a process is the study's, since the user's program starts others too. So
a run that has a process to itself sets an environment variable, its *mark*, which its programs
inherit however they detach. While it lasts, the study's folder has a file of that name.
"""

import contextlib
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

_SECONDS_BETWEEN_LOOKS = 0.1


def processes(ids: Iterable[int | str]) -> list[psutil.Process]:
    """Return those that exist. Unlike an id, such an object never comes to mean another."""
    found = []
    for number in ids:
        with contextlib.suppress(psutil.Error):
            found.append(psutil.Process(int(number)))
    return found


def running(folder: Path) -> dict[str, str]:
    """Return the mark of each unfinished run, with the id of its worker if it has one."""
    found = {}
    for file in folder.glob("LIPBOOK_*"):
        with contextlib.suppress(OSError):
            found[file.name] = file.read_text()
    return found


def end(heads: list[psutil.Process], runs: dict[str, str]) -> None:
    """Kill some processes, the programs of some runs, and all that descend from either."""
    # A program may start another as it is killed.
    for _ in range(3):
        for process in processes(psutil.pids() if runs else ()):
            with contextlib.suppress(psutil.Error, OSError):
                if runs.keys() & process.environ().keys() and str(process.pid) not in runs.values():
                    heads = [*heads, process]
        for head in heads:
            with contextlib.suppress(psutil.Error):
                _kill([head, *head.children(recursive=True)])


def _kill(doomed: list[psutil.Process]) -> None:
    for process in doomed:
        with contextlib.suppress(psutil.Error):
            process.kill()


def _guard(study: psutil.Process, folder: Path) -> None:
    """Answer each line from the study. It lists new workers of the study's own, or says leave."""
    workers: list[psutil.Process] = []
    ending = threading.Lock()

    def clean_up() -> None:
        with ending:
            runs = running(folder)
            # A worker of the user's pool goes only if it is making a run, and takes no child along.
            busy = processes(filter(None, runs.values()))
            _kill([worker for worker in busy if worker not in workers])
            end(workers, runs)
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(0)

    def outlive() -> None:
        # Forked workers hold the pipe open, so its closing is not the only sign to wait for.
        with contextlib.suppress(psutil.NoSuchProcess):
            while study.is_running() and study.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        clean_up()

    for number in signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: (folder / "stop").touch())
    threading.Thread(target=outlive, daemon=True).start()
    with contextlib.suppress(OSError):
        while line := sys.stdin.readline():
            if line == "leave\n":
                os._exit(0)
            workers += processes(line.split())
            print(flush=True)
    clean_up()


if __name__ == "__main__":
    _guard(psutil.Process(int(sys.argv[1])), Path(sys.argv[2]))
