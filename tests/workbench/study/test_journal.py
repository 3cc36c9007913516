"""The stored format: old journals, torn writes, damage, and files that are not journals."""

import csv
import errno
import functools
import itertools
import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import lipbook as lb
from lipbook._workbench import _journal
from tests.workbench.study.reading import errors_in, read_journal

# Written as the first release wrote it. Never regenerate this file: add one for each new format.
FORMAT_1 = Path(__file__).parent / "journals" / "format_1.csv"

pytestmark = pytest.mark.filterwarnings("ignore::lipbook.DataWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def test_format_1_is_read():
    journal = read_journal(FORMAT_1)
    assert journal.columns.inputs == ("width, mm", "=load")
    assert journal.columns.outputs == ("ΔT",)
    assert (journal.columns.lower, journal.columns.upper) == ((0, 10), (1, 20))
    assert_array_equal(journal.table[:, -1], [7.5, 3.125, np.nan, 1e-300])
    assert errors_in(journal) == ("", "", "its process died", "")
    assert journal.lines == (9, 5, 7, 8)
    assert journal.torn


def test_format_1_opens_as_a_table():
    runs = lb.read_runs(FORMAT_1, drop_failed=True)
    assert (runs.inputs, runs.output) == (("width, mm", "=load"), "ΔT")
    assert_array_equal(runs.y, [7.5, 3.125, 1e-300])
    assert_array_equal(runs.gradients, runs.x[:, ::-1])
    assert_array_equal(runs.box.upper, [1, 20])
    with pytest.raises(lb.InputError, match="7"):
        lb.read_runs(FORMAT_1)


def test_format_1_is_resumed_and_still_written(path):
    shutil.copy(FORMAT_1, path)
    box = lb.Box([0, 10], [1, 20], names=["width, mm", "=load"])
    model = lb.Model(lambda x: x.prod(axis=1), box, lambda x: x[:, ::-1])
    study = lb.Study(model, path, outputs="ΔT", gradients=True)
    result = study.run([[0, 0], [-0.5, -0.5], [0.5, 0.5]])
    assert result.evaluations == 1
    assert path.read_bytes() == FORMAT_1.read_bytes() + b"25,ok\n"


def test_a_later_format_is_refused_and_left_alone(path):
    content = FORMAT_1.read_bytes().replace(b"format=1", b"format=2")
    path.write_bytes(content)
    with pytest.raises(lb.InputError, match="Upgrade lipbook"):
        lb.Study(np.sum, path).run([[1, 2]])
    assert path.read_bytes() == content


def test_a_write_torn_at_any_byte_loses_only_its_own_run(path):
    calls = []

    def simulate(x):
        calls.append(x[0])
        if x[0] == 2:
            raise RuntimeError('ΔT,ok "diverged",ok')
        return x[0] / 3

    study = lb.Study(simulate, path, outputs="ΔT")
    design = [[1], [2], [4]]
    study.run(design)
    whole = path.read_bytes()
    first, failed, last = [i + 1 for i, byte in enumerate(whole) if byte == ord("\n")][-3:]
    # A successful run that lacks only its newline is complete.
    safe_from = {1: first - 1, 2: failed, 4: last - 1}
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        calls.clear()
        result = study.run(design)
        assert calls == [point for point, length in safe_from.items() if cut < length]
        assert_array_equal(result.y, [1 / 3, np.nan, 4 / 3])
        assert path.read_bytes() == whole


@pytest.mark.parametrize("tail", [b"\0" * 40, b"2,2.0,\0\0\0\0,ok\n", b"\0\0\0\0.0,ok"])
def test_zeros_left_by_a_power_cut_are_removed(path, tail):
    study = lb.Study(np.sum, path)
    study.run([[1]])
    path.write_bytes(path.read_bytes() + tail)
    assert study.run([[1], [2]]).evaluations == 1
    assert_array_equal(read_journal(path).table, [[1, 1], [2, 2]])


def test_a_journal_saved_by_a_windows_editor_resumes(path):
    study = lb.Study(np.sum, path)
    study.run([[1], [2]])
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert study.run([[1], [2], [3]]).evaluations == 1
    assert_array_equal(read_journal(path).table[:, 1], [1, 2, 3])


@pytest.mark.parametrize(
    "line", [b"1,1.0,ok", b"1,1.0,one,ok", b"1,1.0,nan,ok", b"1,1.0,1.0,fine", b"\xff,1,1,ok"]
)
def test_damage_is_named_and_never_repaired_in_silence(path, line):
    study = lb.Study(np.sum, path)
    study.run([[1], [2]])
    damaged = path.read_bytes().replace(b"1,1.0,1.0,ok", line)
    path.write_bytes(damaged)
    with pytest.raises(lb.InputError, match=r"Line 3 .* damaged"):
        study.run([[1], [2]])
    assert path.read_bytes() == damaged
    path.write_bytes(damaged.replace(line + b"\n", b""))
    assert study.run([[1], [2]]).evaluations == 1


def test_a_header_changed_by_a_spreadsheet_is_refused(path):
    path.write_bytes(FORMAT_1.read_bytes().replace(b"outputs=1", b"outputs=1,,,,"))
    with pytest.raises(lb.InputError, match="spreadsheet"):
        read_journal(path)


@pytest.mark.parametrize("content", [b"a,b\n1,2\n", b"x", b"# notes\n", b"\0" * 500])
def test_another_file_is_never_touched(path, content):
    path.write_bytes(content)
    with pytest.raises(lb.InputError, match="not a journal"):
        lb.Study(np.sum, path).run([[1]])
    assert path.read_bytes() == content


def test_the_journal_of_another_study_is_refused(path):
    def model(upper):
        return lb.Model(lambda x: x[:, 0], lb.Box([0], [upper]))

    lb.Study(model(1), path).run([[0]])
    before = path.read_bytes()
    for other, difference in [
        (lb.Study(model(2), path), "upper bounds"),
        (lb.Study(model(1), path, outputs="drag"), "outputs"),
        (lb.Study(model(1), path, inputs=["span"]), "inputs"),
        (lb.Study(model(1), path, gradients=True), "gradient"),
    ]:
        with pytest.raises(lb.InputError, match=f"another study: its {difference}"):
            other.run([[0]])
    assert path.read_bytes() == before


@pytest.mark.parametrize("delimiter", ",;")
def test_names_and_messages_stay_text_in_a_spreadsheet(path, delimiter):
    def simulate(x):
        raise ValueError("=1+1,\n=2+2;=3+3\0\x1b" + "x" * 10**6)

    names = ["=A1", "+b", "a,@c", "'-d", "a;=1+1", 'b;"=1', "c;'=1", "d; @e;-f"]
    lb.Study(simulate, path, inputs=names).run([range(8)])
    with open(path, newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file, delimiter=delimiter))
    assert len(rows) == 3
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert read_journal(path).columns.inputs == tuple(names)


def test_semicolons_in_the_names_of_the_first_release_are_read_as_written(path):
    header = "# lipbook journal format=1 inputs=2 gradients=0 outputs=1\nrun,a;=1,b;'=1,y,status\n"
    path.write_text(header + "1,1.0,2.0,3.0,ok\n")
    assert lb.Study(np.sum, path, inputs=["a;=1", "b;'=1"]).run([[1, 2], [3, 4]]).evaluations == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
def test_the_folder_of_a_new_journal_is_synced(path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor)))
    lb.Study(np.sum, path).run([[1]])
    assert any(os.path.samestat(status, path.parent.stat()) for status in synced)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("executor", [None, functools.partial(ThreadPoolExecutor, 3)])
@pytest.mark.parametrize("refusals", [1, 2, 1000])
def test_a_full_disk_leaves_a_whole_journal_and_loses_no_run(path, monkeypatch, executor, refusals):
    write, made, writes = _journal._write, [], itertools.count()

    def write_to_a_small_disk(file, content):
        if 3 <= next(writes) < 3 + refusals:
            write(file, content[:5])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(file, content)

    monkeypatch.setattr(_journal, "_write", write_to_a_small_disk)
    study = lb.Study(lambda x: made.append(x[0]) or x[0], path, inputs=["x"])
    with pytest.raises(OSError, match="No space left") as caught:
        study.run(range(12), executor=executor)
    assert not read_journal(path).torn
    monkeypatch.undo()
    with open(path, "a") as journal:
        journal.write(str(caught.value).partition("\n")[2])
    assert_array_equal(study.run(range(12)).y, range(12))
    assert sorted(made) == list(range(12))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_every_float_comes_back_exactly(numbers):
    with tempfile.TemporaryDirectory() as folder:
        study = lb.Study(lambda x: x[0], Path(folder) / "runs.csv", inputs=["x"])
        assert study.run(numbers).evaluations == len(numbers)
        again = study.run(numbers[::-1])
    assert again.evaluations == 0
    assert_array_equal(again.y, numbers[::-1])
