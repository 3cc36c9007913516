"""A time limit ends all that a run started, and changes no result."""

import importlib
import subprocess
import sys

import pytest

import lipbook as lb
from lipbook._workbench._study import _simulator
from tests.workbench.study.test_executors import wait_for_end

MODULES = {
    "site-packages/vendor/__init__.py": "from . import core",
    "site-packages/vendor/core.py": "GAIN = 1",
    "late.py": "OFFSET = 0",
    "state.py": "POINT = {}\ndef doubled(): return 2 * POINT['x']",
    "solver.py": """
import dataclasses, enum, threading
import state, vendor
from state import POINT

MESH, OPTIONS, LOCK, MISSING = 1, {"order": 1}, threading.Lock(), object()


class Kind(enum.Enum):
    COARSE, FINE = 1, 2


@dataclasses.dataclass
class Job:
    steps: list = dataclasses.field(default_factory=list)
    tolerance = 1.0


KIND = Kind.COARSE


def kernel():
    return 1


def run(x, options=OPTIONS, start=MISSING):
    import late

    assert start is MISSING and Job().steps == []
    with LOCK:
        POINT["x"] = x[0]
    settings = MESH, options["order"], Job.tolerance, KIND.value, kernel()
    return [*settings, state.doubled(), late.OFFSET, vendor.core.GAIN]
""",
    "habits.py": """
import atexit, ctypes, os, shutil, tempfile
import numpy as np

WORK, OPTIONS, TABLE = tempfile.mkdtemp(), {"mesh": 1}, np.ones(4)
HEAD, scaled, K, _ready, _library = TABLE[:2], lambda t: K * t, 1, False, None
atexit.register(lambda: shutil.rmtree(WORK))


class Scratch:
    def __init__(self, options=OPTIONS):
        self.options, self.folder, self.steps = options, tempfile.mkdtemp(), 1

    def __del__(self):
        os.rmdir(self.folder)


SCRATCH = Scratch()


def run(x):
    global K, _ready, _library
    if not _ready:
        _ready, _library = True, ctypes.PyDLL("", handle=ctypes.pythonapi._handle)
    K = HEAD[0] = x[0]
    assert _library.Py_IsInitialized() and os.path.isdir(WORK) and os.path.isdir(SCRATCH.folder)
    return [scaled(10), TABLE.sum(), Scratch().options["mesh"], SCRATCH.steps, run.gain]
""",
}


@pytest.fixture
def solver(tmp_path, monkeypatch):
    for name, text in MODULES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    yield importlib.import_module("solver")
    for name in "habits", "solver", "state", "late", "vendor", "vendor.core":
        sys.modules.pop(name, None)


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_run_sees_what_was_set_after_the_import(solver, tmp_path, wrapped):
    solver.MESH, solver.OPTIONS["order"], solver.Job.tolerance = 100, 3, 0.5
    solver.KIND, solver.kernel, solver.vendor.core.GAIN = solver.Kind.FINE, lambda: 7, 9
    importlib.import_module("late").OFFSET = 5
    function = (lambda x: solver.run(x)) if wrapped else solver.run
    study = lb.Study(function, tmp_path / "runs.csv", outputs=list("abcdefgh"))
    assert study.run([[2.0]], timeout=60).y.tolist() == [[100, 3, 0.5, 2, 7, 4, 5, 9]]


def test_a_copy_cleans_up_nothing_of_the_original(solver, tmp_path):
    habits = importlib.import_module("habits")
    habits.OPTIONS["mesh"], habits.TABLE[3], habits.SCRATCH.steps, habits.run.gain = 50, 100, 8, 9
    habits.run([7.0])
    study = lb.Study(habits.run, tmp_path / "runs.csv", outputs=list("abcde"))
    found = study.run([[2.0], [3.0]], timeout=60).y.tolist()
    assert found == [habits.run([2.0]), habits.run([3.0])] and found[0] == [20, 104, 50, 8, 9]


def test_an_object_that_the_function_shares_with_a_module_stays_one(solver, tmp_path):
    point, doubled = solver.state.POINT, solver.state.doubled
    study = lb.Study(lambda x: point.update(x=x[0]) or doubled(), tmp_path / "runs.csv")
    assert study.run([[3.0]], timeout=60).y == 6


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_program_in_the_background_ends_with_its_run(tmp_path):
    def simulate(x):
        subprocess.run(
            ["sh", "-c", "sleep 600 & echo $! > id"], cwd=tmp_path, start_new_session=True
        )
        subprocess.run(["sleep", "600"])

    with pytest.warns(lb.DataWarning, match="time limit"):
        lb.Study(simulate, tmp_path / "runs.csv").run([[1]], timeout=1)
    wait_for_end(tmp_path / "id")


def test_loading_has_a_limit_too(solver, tmp_path, monkeypatch):
    (tmp_path / "solver.py").write_text("import time; time.sleep(600)")
    monkeypatch.setattr(_simulator, "_LOADING", 1)
    with pytest.raises(lb.SolverError, match="not within 2 s"):
        lb.Study(solver.run, tmp_path / "runs.csv").run([[1]], timeout=1)
