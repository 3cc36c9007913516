"""Real signals, sent to a study in a process group of its own as a terminal would send them.

``LIPBOOK_SIGNALS=100 pytest tests/workbench/study/test_signals.py`` makes more random trials.
"""

import contextlib
import functools
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import pytest

import lipbook as lb
from tests.workbench.study.reading import errors_in, read_journal
from tests.workbench.study.test_executors import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# A run logs its start and its end. From the point `held` on, it waits for the file `go`.
SCRIPT = """
import contextlib, multiprocessing, os, subprocess, sys, threading, time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

mode, kind, held, size = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])


def simulate(x):
    n = int(x[0])
    program = f"echo {n} >> begun; while [ {n} -ge {held} -a ! -e go ]; do sleep 0.02; done"
    program = f"trap 'exit 130' INT; {program}"
    if kind == "subprocess":
        subprocess.run(["sh", "-c", program], check=True)
    elif kind == "system":
        assert os.system(program) == 0
    else:
        with open("begun", "a") as log:
            log.write(f"{n}\\n")
        while n >= held and not os.path.exists("go"):
            time.sleep(0.02)
    time.sleep(0.01 * (n % 3))
    print("done", n, flush=True)
    with open("ended", "a") as log:
        log.write(f"{n}\\n")
    return n * n


def cluster(stack):
    import distributed

    local = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        local_directory=".", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    return stack.enter_context(distributed.Client(stack.enter_context(local)))


def warm_pool(stack):
    pool = stack.enter_context(ProcessPoolExecutor(2, multiprocessing.get_context("spawn")))
    list(pool.map(abs, range(4)))
    pool.submit(bystander).result()
    return pool


def bystander(**options):
    '''Start a program that is not the study's, and is deaf to the terminal's Ctrl-C.'''
    command = ["sh", "-c", "trap '' INT; echo; exec sleep 600"]
    program = subprocess.Popen(command, stdout=-1, stderr=subprocess.DEVNULL, **options)
    program.stdout.readline()
    with open("bystanders", "a") as log:
        log.write(f"{program.pid}\\n")


def meanwhile():
    while not os.path.exists("begun"):
        time.sleep(0.01)
    bystander()
    bystander(start_new_session=True)
    open("ready", "w").close()


if __name__ == "__main__":
    import signal
    import lipbook as lb

    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    with contextlib.ExitStack() as stack:
        executor = {
            "serial": lambda _: None,
            "timed": lambda _: None,
            "threads": lambda _: lambda: ThreadPoolExecutor(2),
            "pool": lambda _: lambda: ProcessPoolExecutor(2),
            "warm": warm_pool,
            "dask": cluster,
        }[mode](stack)
        limit = {"timeout": 600} if mode == "timed" else {}
        bystander()
        threading.Thread(target=meanwhile, daemon=True).start()
        lb.Study(simulate, "runs.csv", inputs=["x"]).run(range(size), executor=executor, **limit)
"""


class Running:
    def __init__(self, folder, script, *arguments, piped=""):
        self.folder = folder
        (folder / "script.py").write_text(script)
        shell = ["sh", "-c", f'trap : INT; "$@" 2>&1 | {piped} log', "sh"] if piped else []
        with open(folder / "messages", "w") as messages:
            self.process = subprocess.Popen(
                [*shell, sys.executable, "script.py", *map(str, arguments)],
                cwd=folder,
                stdout=messages,
                stderr=messages,
                env={**os.environ, "PYTHONPATH": str(Path(lb.__file__).parent.parent)},
                start_new_session=True,
                # A background job ignores Ctrl-C, and so would all that it starts.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def logged(self, name):
        log = self.folder / name
        return sorted(map(int, log.read_text().split("\n")[:-1])) if log.exists() else []

    def recorded(self):
        journal = read_journal(self.folder / "runs.csv")
        assert not any(errors_in(journal))
        assert all(y == x * x for x, y in journal.table)
        return sorted(journal.table[:, 0])

    def said(self, words):
        return words in (self.folder / "messages").read_text()

    def ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def alive(self):
        found = []
        for process in psutil.process_iter(["name"]):  # Read now, as it may be gone later.
            with contextlib.suppress(psutil.Error, OSError):
                ours = os.getsid(process.pid) == self.process.pid
                if ours and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def wait_for_all(self, spared=None):
        """Wait until only the bystanders are left, and check that they all are."""
        wait_until(lambda: self.process.poll() is not None)
        bystanders = self.logged("bystanders")

        def may_stay(process):
            with contextlib.suppress(psutil.Error):
                return process.pid in bystanders or (spared and spared in str(process.cmdline()))

        wait_until(lambda: all(map(may_stay, self.alive())))
        assert all(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE for pid in bystanders)

    def close(self):
        for pid in *(process.pid for process in self.alive()), *self.logged("bystanders"):
            with contextlib.suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        self.process.wait()


@pytest.fixture
def start(tmp_path):
    started = []

    def start(mode, kind, held=3, size=12, piped=""):
        if mode == "dask":
            pytest.importorskip("distributed")
        started.append(study := Running(tmp_path, SCRIPT, mode, kind, held, size, piped=piped))
        blocked = min(1 if mode in ("serial", "timed") else 2, size - held)
        wait_until((tmp_path / "ready").exists)
        wait_until(lambda: sum(n >= held for n in study.logged("begun")) == blocked)
        return study

    yield start
    for study in started:
        study.close()


@pytest.mark.parametrize(
    ("mode", "size"), [("threads", 12), ("pool", 12), ("warm", 12), ("dask", 12), ("pool", 4)]
)
def test_ctrl_c_keeps_the_runs_that_have_begun_and_begins_no_more(start, tmp_path, mode, size):
    study = start(mode, "python", size=size)
    wait_until(lambda: {0, 1, 2} <= set(study.logged("ended")) or mode == "dask")
    begun = study.logged("begun")
    study.ctrl_c()
    wait_until(lambda: study.said("Finishing"))
    (tmp_path / "go").touch()
    study.wait_for_all()
    assert study.recorded() == study.logged("begun") == begun
    assert study.said("KeyboardInterrupt")


@pytest.mark.parametrize(
    ("mode", "kind"),
    [
        ("serial", "system"),
        ("threads", "subprocess"),
        ("pool", "system"),
        ("dask", "subprocess"),
        ("timed", "subprocess"),
    ],
)
def test_a_program_that_ctrl_c_stopped_is_not_a_failed_run(start, tmp_path, mode, kind):
    study = start(mode, kind, held=1)
    study.ctrl_c()
    wait_until(lambda: study.said("KeyboardInterrupt") or study.said("Finishing"))
    (tmp_path / "go").touch()
    study.wait_for_all()
    assert study.recorded() == study.logged("ended")
    assert len(study.recorded()) < 12 and study.said("KeyboardInterrupt")


@pytest.mark.parametrize("mode", ["threads", "pool"])
def test_ctrl_c_also_ends_the_reader_of_a_pipe(start, tmp_path, mode):
    study = start(mode, "python", piped="tee")
    study.ctrl_c()
    wait_until(lambda: not any(process.info["name"] == "tee" for process in study.alive()))
    time.sleep(0.5)  # For the study to find that it cannot write.
    (tmp_path / "go").touch()
    study.wait_for_all()
    assert study.recorded() == study.logged("begun") == [0, 1, 2, 3, 4]


def test_a_reader_that_outlives_ctrl_c_keeps_its_pipe(start):
    study = start("threads", "python", piped="tee -i")
    study.ctrl_c()
    wait_until(lambda: study.said("Finishing"))


@pytest.mark.parametrize("mode", ["pool", "warm"])
def test_a_second_ctrl_c_abandons_the_runs(start, mode):
    study = start(mode, "python")
    study.ctrl_c()
    wait_until(lambda: study.said("Finishing"))
    time.sleep(0.5)  # A worker that gets both signals before its next turn hears only one.
    study.ctrl_c()
    study.wait_for_all()
    assert study.recorded() == [0, 1, 2]


@pytest.mark.parametrize("mode", ["pool", "warm", "timed"])
def test_no_worker_or_program_outlives_a_killed_study(start, mode):
    study = start(mode, "subprocess")
    wait_until(lambda: len(study.recorded()) == 3)
    study.process.kill()
    study.wait_for_all()
    assert study.logged("ended") == [0, 1, 2]


SHARED_POOL = """
import os, signal, time
from concurrent.futures import ProcessPoolExecutor
import lipbook as lb

def wait(name):
    open(name, "w").close()
    while not os.path.exists("go"):
        time.sleep(0.02)
    open(name + " ended", "w").close()

def simulate(x):
    wait("run")

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with ProcessPoolExecutor(2, None, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        other = pool.submit(wait, "other")
        try:
            lb.Study(simulate, "runs.csv").run([[0]], executor=pool)
        except KeyboardInterrupt:
            print("abandoned", flush=True)
        other.result()
"""


@pytest.mark.parametrize("killed", [False, True])
def test_other_work_in_the_users_pool_goes_on(tmp_path, killed):
    with contextlib.closing(Running(tmp_path, SHARED_POOL)) as study:
        wait_until(lambda: (tmp_path / "run").exists() and (tmp_path / "other").exists())
        if killed:
            study.process.kill()
            wait_until(lambda: len(study.alive()) == 1)
        for words in () if killed else ("Finishing", "abandoned"):
            study.ctrl_c()
            wait_until(functools.partial(study.said, words))
        (tmp_path / "go").touch()
        wait_until((tmp_path / "other ended").exists)


IN_A_THREAD = """
import signal, subprocess, sys, threading, time
import lipbook as lb

def simulate(x):
    program = f"echo {x[0]:.0f} >> begun; while [ ! -e go ]; do sleep 0.02; done"
    subprocess.run(["sh", "-c", program], check=True)
    return x[0] ** 2

signal.signal(signal.SIGINT, signal.default_int_handler)
study, fate = lb.Study(simulate, "runs.csv", inputs=["x"]), sys.argv[1]
threading.Thread(target=study.run, args=[range(3)], daemon=fate == "leave").start()
try:
    time.sleep(600)
except KeyboardInterrupt:
    if fate == "raise":
        raise
print(subprocess.Popen(["sleep", "600"]).pid, file=open("bystanders", "w"), flush=True)
"""


@pytest.mark.parametrize(("fate", "made"), [("catch", [0, 1, 2]), ("raise", []), ("leave", [])])
def test_a_study_in_a_thread_shares_the_fate_of_the_program(tmp_path, fate, made):
    with contextlib.closing(Running(tmp_path, IN_A_THREAD, fate)) as study:
        wait_until(lambda: study.logged("begun"))
        study.ctrl_c()
        wait_until(lambda: not any(process.info["name"] == "sh" for process in study.alive()))
        (tmp_path / "go").touch()
        study.wait_for_all()
        assert study.recorded() == made


@pytest.mark.parametrize("seed", range(int(os.environ.get("LIPBOOK_SIGNALS", 4))))
def test_a_random_signal_loses_and_repeats_no_finished_run(start, tmp_path, seed):
    rng = np.random.default_rng(seed)
    mode = rng.choice(
        ["serial", "threads", "pool", "warm", "dask"], p=[0.25, 0.25, 0.4, 0.05, 0.05]
    )
    size, moment = 40, rng.integers(1, 25)
    study = start(mode, rng.choice(["python", "subprocess", "system"]), size, size)
    wait_until(lambda: len(study.logged("begun")) >= moment)
    before = study.recorded()
    send, number = [
        (os.killpg, signal.SIGINT),
        (os.kill, signal.SIGKILL),
        (os.kill, signal.SIGINT),
        (os.kill, signal.SIGTERM),
    ][seed % 4]
    with contextlib.suppress(OSError):  # On a busy machine the study may have finished.
        send(study.process.pid, number)
    # A worker of the user's pool is not the study's while it is between runs.
    study.wait_for_all(spared="multiprocessing" if mode == "warm" else None)

    kept = study.recorded()
    assert set(before) <= set(kept) <= set(study.logged("ended"))
    if number == signal.SIGINT:
        # In the study's own thread, Ctrl-C can fall between a run's last act and its return.
        assert len(study.logged("ended")) - len(kept) <= (mode == "serial")
    made = []
    again = lb.Study(lambda x: made.append(x[0]) or x[0] ** 2, tmp_path / "runs.csv", inputs=["x"])
    again.run(range(size))
    assert Counter(kept + made) == Counter(study.recorded()) == Counter(range(size))
