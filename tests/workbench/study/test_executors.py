"""Studies in other processes: pools, a Dask cluster, crashes, and a kill from outside."""

import contextlib
import functools
import importlib
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

import lipbook as lb
from tests.workbench.study.reading import errors_in, read_journal

# Workers must import the function, so it is written to a module of its own.
SIMULATOR = """
import os, signal, subprocess, sys, time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

HERE = Path(__file__).parent


def square(x):
    '''Log the call, fail at -1, crash at -2, and wait at 6 and above while `hold` exists.'''
    with open(HERE / "calls", "a") as log:
        log.write(f"{x[0]:.0f} {os.getpid()}\\n")
    if x[0] == -1:
        raise RuntimeError("no convergence")
    if x[0] == -2:
        os._exit(1)
    while x[0] >= 6 and (HERE / "hold").exists():
        time.sleep(0.02)
    return x[0] ** 2


def solve(x):
    '''At 0, wait for run 1 and crash. Run 1 has a solver, which never ends the first time.'''
    square(x)
    solver = HERE / "solver"
    if x[0] == 0:
        while not solver.exists():
            time.sleep(0.02)
        os._exit(1)
    if x[0] == 1 and not solver.exists():
        program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        (HERE / "id").write_text(str(program.pid))
        solver.touch()
        program.wait()
    return x[0]


def own_handler(*_):
    pass


def install():
    signal.signal(signal.SIGINT, own_handler)


def handler():
    return getattr(signal.getsignal(signal.SIGINT), "__name__", "")


if __name__ == "__main__":
    import lipbook as lb

    executor = ProcessPoolExecutor(2) if sys.argv[1] == "pool" else None
    lb.Study(square, HERE / "runs.csv", inputs=["x"]).run(range(10), executor=executor)
"""

two_processes = functools.partial(ProcessPoolExecutor, 2)


@pytest.fixture
def study(tmp_path, monkeypatch):
    (tmp_path / "simulator.py").write_text(SIMULATOR)
    monkeypatch.syspath_prepend(tmp_path)
    square = importlib.import_module("simulator").square
    yield lb.Study(square, tmp_path / "runs.csv", inputs=["x"])
    del sys.modules["simulator"]


def logged(study):
    """Return the (point, process id) of every call so far."""
    log = study.journal.with_name("calls")
    lines = log.read_text().split("\n")[:-1] if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def calls(study):
    return Counter(point for point, _ in logged(study))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the study made no progress"
        time.sleep(0.02)


@pytest.mark.parametrize(("mode", "in_flight"), [("serial", [6]), ("pool", [6, 7])])
def test_a_killed_study_resumes_with_no_run_lost_or_repeated(study, tmp_path, mode, in_flight):
    (tmp_path / "hold").touch()
    process = psutil.Popen([sys.executable, tmp_path / "simulator.py", mode])
    workers = []
    try:
        wait_until(lambda: len(logged(study)) == 6 + len(in_flight))
        workers = process.children(recursive=True)
        wait_until(lambda: len(read_journal(study.journal).records) == 6)
        with pytest.raises(lb.InputError, match="Another process"):
            study.run(range(10))
        assert_array_equal(lb.read_runs(study.journal).y, np.arange(6) ** 2)

        process.kill()
        process.wait()
        with open(study.journal, "a") as journal:
            journal.write("7,6.0,3")  # What a kill in the middle of writing 36.0 leaves.
        # Workers that are not yet dead must not keep the journal locked.
        assert study.run(range(6)).evaluations == 0
    finally:
        for started in [process, *workers]:
            with contextlib.suppress(psutil.NoSuchProcess):
                started.kill()
    (tmp_path / "hold").unlink()

    result = study.run(range(10))
    assert result.evaluations == 4
    assert_array_equal(result.y, np.arange(10) ** 2)
    assert calls(study) == Counter([*range(10), *in_flight])
    assert_array_equal(lb.read_runs(study.journal).y, np.arange(10) ** 2)
    assert len(study.journal.read_text().splitlines()) == 2 + 10


@pytest.mark.parametrize(
    "make_executor",
    [
        ThreadPoolExecutor,
        two_processes,
        functools.partial(two_processes, multiprocessing.get_context("spawn")),
    ],
    ids=["threads", "processes", "spawned"],
)
def test_a_pool_gives_the_serial_result_and_is_left_open(study, make_executor):
    with make_executor() as executor:
        with pytest.warns(lb.DataWarning, match="no convergence"):
            result = study.run([3, -1, 2, 2, 1], executor=executor)
        assert executor.submit(abs, -1).result() == 1
    assert_array_equal(result.y, [9, np.nan, 4, 4, 1])
    assert calls(study) == Counter([3, -1, 2, 2, 1])


def test_one_writer_at_a_time_even_while_the_journal_is_read(study, tmp_path):
    (tmp_path / "hold").touch()
    with ThreadPoolExecutor(1) as thread:
        first = thread.submit(study.run, [5, 6])
        try:
            wait_until(lambda: 6 in calls(study))
            if sys.platform != "win32":
                as_release = "import fcntl; fcntl.lockf(open('runs.csv', 'a'), 2 | 4)"
                assert "BlockingIOError" in errors_of(tmp_path, "-c", as_release)
            assert len(read_journal(study.journal).records) == 1
            with pytest.raises(lb.InputError, match="Another process or thread"):
                study.run([1])
            assert "Another process" in errors_of(tmp_path, "simulator.py", "serial")
        finally:
            (tmp_path / "hold").unlink()
        assert_array_equal(first.result().y, [25, 36])
    assert study.run([1, 5, 6]).evaluations == 1


def errors_of(folder, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120).stderr


@pytest.mark.parametrize("executor", [None, functools.partial(ThreadPoolExecutor, 2)])
def test_a_run_that_hangs_is_killed_with_its_programs(tmp_path, executor):
    def simulate(x):
        if x[0] == 1:
            program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            (tmp_path / "program").write_text(str(program.pid))
            sum(range(10**15))  # This never lets go of the interpreter's lock.
        if x[0] == 2:
            os._exit(1)
        return x[0]

    study = lb.Study(simulate, tmp_path / "runs.csv", inputs=["x"])
    with pytest.warns(lb.DataWarning):
        result = study.run([1, 2, 3], executor=executor, timeout=2)
    assert result.errors == {0: "it passed the time limit of 2 s", 1: "its process died"}
    assert result.y[2] == 3
    wait_for_end(tmp_path / "program")


def wait_for_end(file):
    with contextlib.suppress(psutil.NoSuchProcess):
        program = psutil.Process(int(file.read_text()))
        wait_until(lambda: program.status() == psutil.STATUS_ZOMBIE)


def test_a_timeout_needs_a_positive_time_and_a_function_that_can_be_copied(tmp_path):
    lock = multiprocessing.Lock()
    study = lb.Study(lambda x: lock, tmp_path / "runs.csv")
    with pytest.raises(lb.InputError, match="timeout"):
        study.run([[1]], timeout=0)
    with pytest.raises(lb.InputError, match="copied to another process"):
        study.run([[1]], timeout=1)


def test_the_built_in_models_cross_to_other_processes(tmp_path):
    model = lb.models.borehole()
    x = model.domain.sample(4, rng=0)
    result = lb.Study(model, tmp_path / "runs.csv").run(x, executor=two_processes)
    np.testing.assert_allclose(result.y, model(x), rtol=1e-14)


def test_a_slow_run_does_not_hold_up_the_records_of_later_ones(tmp_path):
    def simulate(x):
        if x[0] == 0:
            wait_until(lambda: len(read_journal(study.journal).records) == 3)
        return x[0]

    study = lb.Study(simulate, tmp_path / "runs.csv", inputs=["x"])
    with ThreadPoolExecutor(2) as executor:
        assert_array_equal(study.run(range(4), executor=executor).y, range(4))


def test_an_interrupt_records_begun_runs_and_cancels_the_rest(tmp_path, monkeypatch):
    begun, messages = [], io.StringIO()
    monkeypatch.setattr(sys, "stderr", messages)

    def simulate(x):
        begun.append(x[0])
        if x[0] == 2:
            wait_until(lambda: 3 in begun)
            raise KeyboardInterrupt
        if x[0] > 2:
            wait_until(lambda: "Finishing" in messages.getvalue())
        return x[0]

    study = lb.Study(simulate, tmp_path / "runs.csv", inputs=["x"])
    with ThreadPoolExecutor(2) as executor, pytest.raises(KeyboardInterrupt):
        study.run(range(50), executor=executor)
    assert max(begun) <= 4
    assert_array_equal(read_journal(study.journal).table[:, 1], sorted(set(begun) - {2}))


def test_no_queued_run_begins_after_the_workers_report_the_second_ctrl_c_first(study):
    class Pool:
        """Its first three runs were interrupted, and the fourth can no longer be cancelled."""

        def __init__(self):
            self._processes, self.jobs = {os.getpid(): None}, []

        def submit(self, *job):
            self.jobs.append(functools.partial(*job))
            (future := Future()).set_running_or_notify_cancel()
            if len(self.jobs) <= 3:
                future.set_exception(KeyboardInterrupt())
            return future

    with pytest.raises(KeyboardInterrupt):
        study.run(range(4), executor=(pool := Pool()))
    pool.jobs[3]()
    assert not calls(study)


def test_a_crash_that_breaks_the_pool_blames_no_run(study):
    with two_processes() as executor, pytest.raises(lb.SolverError, match="A worker died"):
        study.run([1, -2, 3, 4], executor=executor)
    assert not any(errors_in(read_journal(study.journal)))


def test_with_fresh_pools_a_crash_fails_only_its_own_run(study):
    with pytest.warns(lb.DataWarning, match="process died"):
        result = study.run([1, 2, -2, 3, -2, 4, 5], executor=two_processes)
    assert_array_equal(result.y, [1, 4, np.nan, 9, np.nan, 16, 25])


def test_a_crash_restarts_a_sound_run_once_and_ends_its_first_solver(study, tmp_path):
    study = lb.Study(sys.modules["simulator"].solve, study.journal, inputs=["x"])
    with pytest.warns(lb.DataWarning, match="process died"):
        result = study.run([1, 0, 2, 0, 3, 0, 4], executor=two_processes)
    assert_array_equal(result.y, [1, np.nan, 2, np.nan, 3, np.nan, 4])
    assert max(calls(study)[point] for point in (1, 2, 3, 4)) == 2
    wait_for_end(tmp_path / "id")


@pytest.mark.parametrize("own", [False, True])
def test_a_users_pool_keeps_its_handler_of_ctrl_c(study, own):
    simulator = sys.modules["simulator"]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ProcessPoolExecutor(1, initializer=simulator.install if own else None) as pool:
            study.run([1, 2], executor=pool)
            found = pool.submit(simulator.handler).result()
    finally:
        signal.signal(signal.SIGINT, before)
    assert found == ("own_handler" if own else "default_int_handler")


def test_workers_that_cannot_start_blame_no_run(study):
    doomed = functools.partial(two_processes, initializer=os._exit, initargs=(1,))
    with pytest.raises(lb.SolverError, match="before they run anything"):
        study.run([1, 2], executor=doomed)
    assert read_journal(study.journal).records == ()


def test_a_function_that_cannot_be_sent_blames_no_run(tmp_path):
    study = lb.Study(lambda x: x[0], tmp_path / "runs.csv")
    with pytest.raises(lb.SolverError, match="not a lambda"):
        study.run(np.eye(30), executor=two_processes)
    assert read_journal(study.journal).records == ()


def test_a_dask_cluster(study, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path),
        # The scheduler serves HTTP even without a dashboard: keep that on loopback too.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
    )
    design = [3, -1, 2, 2, 1]
    with cluster, distributed.Client(cluster) as client:
        with pytest.warns(lb.DataWarning, match="no convergence"):
            result = study.run(design, executor=client.get_executor())
        with pytest.warns(lb.DataWarning, match="no convergence"):
            study.run([*design, 4], executor=client, retry_failed=True)
        with pytest.warns(lb.DataWarning, match="process died"):
            study.run([-2], executor=client)
        assert study.run([4, 5], executor=client).evaluations == 1
        crowded = lb.Study(lambda x: os._exit(1) if x[0] == 2 else x[0], tmp_path / "more.csv")
        with pytest.warns(lb.DataWarning, match="1 of 8 runs failed"):
            assert list(crowded.run(np.arange(8)[:, None], executor=client).errors) == [2]

        (tmp_path / "hold").touch()
        with ThreadPoolExecutor(1) as thread:
            held = thread.submit(study.run, [6], executor=client)
            wait_until(lambda: 6 in calls(study))
            client.restart()
            with pytest.raises(lb.SolverError, match="cluster is restarted"):
                held.result(120)
        assert 6 not in read_journal(study.journal).table[:, 0]
    assert_array_equal(result.y, [9, np.nan, 4, 4, 1])
    assert calls(study) == Counter([*design, -1, 4, -2, 5, 6])
    assert os.getpid() not in {process for _, process in logged(study)}
