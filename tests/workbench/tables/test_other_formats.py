"""Simulators' exports, arrays and workbooks, and small files that claim to be vast."""

import io
import re
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal
from scipy.io import savemat

import lipbook as lb
from lipbook._workbench._tables import _limits

pytestmark = pytest.mark.filterwarnings("error")

VALUES = np.array([[0.5, 7, 1.5], [1.25, 3, 2.5], [2, 4, 4], [3, 9, 8]])
X, Y = VALUES[:, :2], VALUES[:, 2]
BODY = "".join("   ".join(map(str, row)) + "\n" for row in VALUES.tolist())
COMMAS = BODY.replace("   ", ",")


def assert_values(runs, *names):
    assert (*runs.inputs, runs.output) == names
    assert_array_equal(np.column_stack([runs.x, runs.y]), VALUES)


@pytest.mark.parametrize(
    "text",
    [
        "% Model:  fin.mph\n% Date:  May 1 2020, 10:15\n% w (m)    h    Peak stress (Pa)\n" + BODY,
        "% Model,fin.mph\n% Table,Table 1\n% w (m),h,Peak stress (Pa)\n" + COMMAS,
        "% w (m) h   Peak stress (Pa)\n" + BODY,
        'TITLE = "t"\nVARIABLES = "w (m)", "h", "Peak stress (Pa)"\nZONE I=4, F=POINT\n' + COMMAS,
        'variables="w (m)"\n"h"\n"Peak stress (Pa)"\nZONE T="z"\n I=4, J=1\n DT=(SINGLE)\n'
        + BODY.replace("\n2.0", '\nZONE T="next"\n2.0'),
    ],
)
def test_comsol_and_tecplot(tmp_path, text):
    (path := tmp_path / "runs.txt").write_text(text)
    assert_values(runs := lb.read_runs(path), "w (m)", "h", "Peak stress (Pa)")
    assert text.splitlines()[runs.rows[-1] - 1].startswith("3.0")


def test_a_percent_sign_may_begin_a_name(tmp_path):
    (path := tmp_path / "runs.txt").write_text("% Cr,% Ni,y\n" + COMMAS)
    assert_values(lb.read_runs(path), "% Cr", "% Ni", "y")


def test_tecplot_blocks_are_refused(tmp_path):
    (path := tmp_path / "runs.txt").write_text("VARIABLES = a, b, y\nZONE F=BLOCK\n" + BODY)
    with pytest.raises(lb.InputError, match="POINT"):
        lb.read_runs(path)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    ("arrays", "names"),
    [
        ({"y": Y, "X": X, "lower": [0, 0], "seed": 3}, ("X1", "X2", "y")),
        ({"drag": Y[None], "x": X.T}, ("x1", "x2", "drag")),
        ({"f": Y, "w": X[:, 0], "h": X[:, 1]}, ("w", "h", "f")),
        ({"X": X, "y": Y, "names": ["w", "h"]}, ("w", "h", "y")),
    ],
)
def test_arrays(tmp_path, suffix, arrays, names):
    path = tmp_path / f"runs.{suffix}"
    np.savez(path, **arrays) if suffix == "npz" else savemat(path, arrays, do_compression=True)
    assert_values(runs := lb.read_runs(path), *names)
    assert runs.rows.tolist() == [1, 2, 3, 4]


def string_object(name):
    """A variable of MATLAB's class string, which SciPy cannot write."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    names = b"".join(element(1, text) for text in (name, b"MCOS", b"string"))
    savemat(file := io.BytesIO(), {"a": np.zeros((6, 1), np.uint32)})
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + file.getvalue()[128:])


@pytest.mark.parametrize("beside", ["string", "sparse", "sparse flags", "version 4"])
def test_other_matlab_files(tmp_path, beside):
    sparse = scipy.sparse.eye_array(4, dtype=bool if beside == "sparse flags" else float)
    arrays = {"X": X, "y": Y} | ({} if beside == "string" else {"K": sparse.tocsc()})
    savemat(path := tmp_path / "runs.mat", arrays, format="4" if beside == "version 4" else "5")
    if beside == "string":
        content = path.read_bytes()
        path.write_bytes(content[:128] + string_object(b"title") + content[128:])
    assert_values(lb.read_runs(path), "X1", "X2", "y")


def test_two_npy_files(tmp_path):
    np.save(tmp_path / "x.npy", X)
    np.save(tmp_path / "y.npy", Y)
    runs = lb.read_runs(tmp_path / "x.npy", outputs_from=tmp_path / "y.npy")
    assert_values(runs, "column1", "column2", "column3")


def test_arrays_of_different_lengths(tmp_path):
    np.savez(tmp_path / "runs.npz", X=X, y=Y[:3])
    with pytest.raises(lb.InputError, match="differ in length"):
        lb.read_runs(tmp_path / "runs.npz")


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "runs.npz", X=X, y=Y, more=np.array([Tripwire()] * 4))
    assert_values(runs := lb.read_runs(tmp_path / "runs.npz"), "X1", "X2", "y")
    assert any("more" in note for note in runs.notes)


def test_parquet(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(VALUES, columns=["w", "h", "y"], index=[9, 2, 4, 3])
    frame.assign(state="COMPLETE").to_parquet(path := tmp_path / "runs.parquet")
    assert_values(lb.read_runs(path), "w", "h", "y")
    monkeypatch.setattr(_limits, "MAX_CELLS", 10)
    with pytest.raises(lb.InputError, match="too large"):
        lb.read_runs(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(lb.InputError, match="pip install pyarrow"):
        lb.read_runs(path)


@pytest.mark.parametrize("name", ["runs.xls", "runs.ods"])
def test_other_workbooks(name):
    runs = lb.read_runs(Path(__file__).with_name("files") / name)
    assert (runs.inputs, runs.rows.tolist()) == (("a", "cooled"), [3, 4, 5, 6])
    assert_array_equal(runs.x.T, [X[:, 0], [1, 0, 1, 0]])
    assert_array_equal(runs.y, Y)


def xlsx(path, edit=lambda xml: xml, **cells):
    book = openpyxl.Workbook()
    for row in [["w", "h", "y"], *VALUES.tolist()]:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
        book.active[place].number_format = "0.00"
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name).decode()))
    return path


def dimension(new):
    return lambda xml: re.sub(r"<dimension[^>]*>", new, xml)


def test_formats_and_dimensions_do_not_count(tmp_path):
    assert_values(lb.read_runs(xlsx(tmp_path / "a.xlsx", XFD900000=None)), "w", "h", "y")
    path = xlsx(tmp_path / "b.xlsx", dimension('<dimension ref="A1:B2"/>'))
    assert_values(lb.read_runs(path), "w", "h", "y")


def test_formulas_need_saved_results_only_where_they_are_used(tmp_path):
    path = xlsx(tmp_path / "a.xlsx", D1="z", **{f"D{k}": f"=C{k}*2" for k in range(2, 6)})
    with pytest.raises(lb.InputError, match="row 2, column z has a formula with no saved result"):
        lb.read_runs(path)
    assert_values(lb.read_runs(path, inputs="w,h", output="y"), "w", "h", "y")


def ods(path, rows):
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("table", "office")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml", f"<d {' '.join(spaces)}><table:table>{rows}</table:table></d>"
        )
    return path


READ_UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import lipbook
for path in sys.argv[1:]:
    try:
        lipbook.read_runs(path)
    except lipbook.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_small_files_cannot_exhaust_memory(tmp_path, monkeypatch):
    far = {"XFD1": 1, "XFD500000": 1, "A1048576": 1}
    cell = '<table:table-cell office:value-type="float" office:value="1" {}/>'
    wide = cell.format('table:number-columns-repeated="16000"')
    with zipfile.ZipFile(tmp_path / "d.npz", "w") as archive, archive.open("X.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**4)}
        np.lib.format.write_array_header_1_0(file, header)
    savemat(tmp_path / "e.mat", {"X": np.zeros((6000, 1000), np.uint8)}, do_compression=True)
    paths = [
        xlsx(tmp_path / "a.xlsx", dimension(""), **far),
        xlsx(tmp_path / "b.xlsx", dimension('<dimension ref="A1:C5"/>'), **far),
        ods(
            tmp_path / "c.ods",
            f'<table:table-row table:number-rows-repeated="999999">{wide}</table:table-row>',
        ),
        tmp_path / "d.npz",
        tmp_path / "e.mat",
    ]
    for name in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
        monkeypatch.setenv(name, "1")  # Each thread reserves address space.
    printed = subprocess.check_output([sys.executable, "-c", READ_UNDER_A_CAP, *paths], text=True)
    assert printed.count("is too large") == len(paths)
