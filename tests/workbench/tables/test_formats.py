"""One table, saved in many ways, gives one result or a message that names the cause."""

import bz2
import gzip
import lzma
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import lipbook as lb
from lipbook._workbench._tables import _limits
from lipbook._workbench._text import as_cell, from_cell

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "Länge,speed,drag\n"
BODY = "0.5,1200.5,0.001\n1.25,-3,0.0025\n2.125,900,0.004\n"
CLEAN = HEADER + BODY
VALUES = np.array([[0.5, 1200.5, 0.001], [1.25, -3, 0.0025], [2.125, 900, 0.004]])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",", "   ")


def read(tmp_path, content, **options):
    path = tmp_path / "runs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return lb.read_runs(path, **options)


def assert_clean(runs, names=("Länge", "speed", "drag")):
    assert (*runs.inputs, runs.output) == names
    assert_array_equal(np.column_stack([runs.x, runs.y]), VALUES)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "thousands points": GERMAN.replace("1200,5", "1.200,5"),
    "thousands spaces": GERMAN.replace("1200,5", "1\xa0200,5"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "declared separator": "sep=;\n" + GERMAN,
    "spaces": SPACED,
    "spaces and tabs": "Länge speed\tdrag\n" + BODY.replace(",0.0", "\t0.0").replace(",", " "),
    "fortran": CLEAN.replace("0.001", "1.0D-3").replace("0.004", ".4d-02"),
    "typographic minus": CLEAN.replace("-", "−"),
    "title": "Wind tunnel, 12 March\n\n" + CLEAN,
    "title as wide as the table": "Wind tunnel runs\n" + SPACED,
    "title with a quotation mark": '"Big" tunnel\n' + CLEAN,
    "export details": "Rows:,3\nMach:,0.8\n" + CLEAN,
    "comments": "# it's \"odd\n" + CLEAN.replace("1.25", "# 9,9,9\n1.25"),
    "header in a comment": "# made on Monday\n# " + SPACED,
    "header in a comment, with commas": "#" + CLEAN,
    "units": HEADER + "m,m/s,[N]\n" + BODY,
    "one unit": HEADER + "m,,\n" + BODY,
    "groups": "inputs,,outputs\n" + CLEAN,
    "joined files": CLEAN.replace("1.25", HEADER + "1.25"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "R's row names": '"Länge" "speed" "drag"\n"1" 0.5 1200.5 0.001\n"2" 1.25 -3 0.0025\n'
    '"3" 2.125 900 0.004\n',
    "each line in quotation marks": '"' + CLEAN.strip().replace("\n", '"\n"') + '"',
    "a header that was quoted twice": '"Länge,""speed"",""drag"""\n' + BODY,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "a second row of names from pandas": pd.DataFrame(
        VALUES, columns=[HEADER.strip().split(","), [0, 0, 0]]
    ).to_csv(),
    "notes of two lines": CLEAN.replace("drag", "drag,notes").replace("0.001", '0.001,"a,\nb 2"'),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_clean_result(tmp_path, content):
    assert_clean(read(tmp_path, content))


@pytest.mark.parametrize("top", ["", "Wind tunnel\n", "Tunnel,,\n", "# a comment of five words\n"])
@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_no_header(tmp_path, top, delimiter):
    runs = read(tmp_path, (top + BODY).replace(",", delimiter))
    assert_clean(runs, ("column1", "column2", "column3"))


REFUSED = {
    "empty": ("", "is empty"),
    "header alone": (HEADER, "no rows of numbers"),
    "one run": (HEADER + "1,2,3\n", "only 1 finished run"),
    "one column": ("y\n1.5\n2.5\n", "no column of numbers to use as an input"),
    "slip": (CLEAN.replace("1.25", "about 1"), "row 3, column Länge: 'about 1' is not a number"),
    "slip in the first run": (CLEAN.replace("0.5,12", "O.5,12"), "row 2, column Länge"),
    "slip with no header": (BODY.replace("0.5,12", "O.5,12"), "row 1, column column1"),
    "slip in two columns": ("a,b\nO.5,1\n2,3\n4,5\n", "row 2, column a"),
    "units in cells": ("a,b,y\n1 m,2,3\n2 m,3,4\n", "'1 m' is not a number"),
    "percentages": ("a,b,y\n1%,2,3\n2%,3,4\n", "'1%' is not a number"),
    "underscore": (CLEAN.replace("900", "9_0"), "'9_0' is not a number"),
    "superscript": (CLEAN.replace("900", "10²"), "is not a number"),
    "two decimal marks": (GERMAN.replace("1,25", "1.25"), "row 3, .* decimal mark"),
    "doubtful comma": ("a;y\n1,234;2\n5;3\n", "'1,234' could hold a decimal mark"),
    "doubtful point": ("a;y\n1.234;2\n5;3\n", "'1.234' could hold a decimal mark"),
    "bare decimal commas": (CLEAN.replace(".", ","), "Row 2 .* has 6 cells"),
    "stray comma before remarks": ("a,y,notes\n1,2,\n1,200.5,3,\n4,5,\n", "Row 3 .* has 4 cells"),
    "names that are mostly numbers": ("1st,y\n1,2\n3,4\n", "whether row 1 .* is a header"),
    "every row a comment": ("#1,2,3\n#2,3,4\n", "begin with # are comments"),
    "names with spaces": (SPACED.replace("speed", "air speed"), "4 words, but its rows have 3"),
    "open quotation": (CLEAN.replace("0.0025", '"0.0025'), "quotation mark in row 3"),
    "shared name": (CLEAN.replace("speed", "drag"), "Columns 2, 3 .* 'drag'"),
    "empty output": ("a,b,y\n1,2,\n2,3,\n", "no values for y"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xls workbook"),
    "damaged workbook": (b"PK\x03\x04" + bytes(100), "Cannot open"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_names_the_cause(tmp_path, content, message):
    with pytest.raises(lb.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.234), (".", 1234)])
def test_decimal_settles_a_doubt(tmp_path, decimal, value):
    assert read(tmp_path, "a;y\n1,234;2\n5;3\n", decimal=decimal).x[0, 0] == value


def test_thousands_known_only_from_another_column_are_reported(tmp_path):
    with pytest.warns(lb.DataWarning, match="'1.234' was read as 1234"):
        assert read(tmp_path, "a;y\n1.234;2,5\n5;3\n").x[0, 0] == 1234


def test_fortran_exponent_of_three_digits(tmp_path):
    assert read(tmp_path, "1 0.25-100\n2 0.5+101\n").y.tolist() == [0.25e-100, 0.5e101]


def test_code_pages(tmp_path):
    with pytest.warns(lb.DataWarning, match="code page"):
        assert_clean(read(tmp_path, CLEAN.encode("cp1252")))
    with pytest.warns(lb.DataWarning, match="code page"):
        assert_clean(read(tmp_path, CLEAN.encode() + "# Müller".encode("cp1252")))
    russian = CLEAN.replace("Länge", "длина").encode("cp1251")
    assert_clean(read(tmp_path, russian, encoding="cp1251"), ("длина", "speed", "drag"))
    with pytest.raises(lb.InputError, match="unknown"):
        read(tmp_path, russian, encoding="russian")


def test_a_summary_row_is_no_run(tmp_path):
    text = "run,a,y\n1,1,2\n2,3,4\n3,8,9\nAverage,4,5\n"
    with pytest.warns(lb.DataWarning, match="summary, not a run: row 5"):
        assert read(tmp_path, text).y.tolist() == [2, 4, 9]


def test_a_label_that_repeats_is_no_summary(tmp_path):
    text = "stop,a,y\nconv,1,2\nconv,3,4\nconv,5,1\nmax,8,9\nmax,2,7\n"
    assert read(tmp_path, text).y.tolist() == [2, 4, 1, 9, 7]


@pytest.mark.parametrize("settings", ["left,right\n-5,5\n", "left,right,top\n-5,5,9\n"])
def test_a_table_of_settings_above_the_runs(tmp_path, settings):
    with pytest.warns(lb.DataWarning, match="second header in row 4"):
        assert_clean(read(tmp_path, "Sweep 12\n" + settings + CLEAN))


def test_compressed_files_are_measured_and_archives_named(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.writestr("runs.csv", CLEAN)
    with pytest.raises(lb.InputError, match=r"zip archive of runs\.csv"):
        lb.read_runs(tmp_path / "runs.zip")
    monkeypatch.setattr(_limits, "MAX_BYTES", 10_000)
    with pytest.raises(lb.InputError, match="unpacked"):
        read(tmp_path, gzip.compress(b"1,2\n" * 5000))


def test_a_path_may_begin_at_home(tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    lb.Study(np.sum, "~/j.csv").run([[1, 2], [3, 5]])
    assert lb.read_runs("~/j.csv").y.tolist() == [3, 8]


def test_default_names_from_pandas_are_no_run(tmp_path):
    assert_clean(read(tmp_path, pd.DataFrame(VALUES).to_csv()), ("0", "1", "2"))


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "runs.xlsx")
    return tmp_path / "runs.xlsx"


ROWS = [["Länge", "speed", "drag"], *VALUES.tolist()]


def test_workbook_with_notes_a_title_and_margins(tmp_path):
    table = [[None, "Tunnel"], [], *([None, *row] for row in ROWS)]
    runs = lb.read_runs(workbook(tmp_path, notes=[["made by", "us"], ["year", 2020]], data=table))
    assert_clean(runs)
    assert runs.rows.tolist() == [4, 5, 6]


def test_numbers_stored_as_text_leave_true_numbers_alone(tmp_path):
    rows = [ROWS[0], ["0,5", 1200.5, 0.001], *ROWS[2:]]
    assert_clean(lb.read_runs(workbook(tmp_path, data=rows)))


def test_two_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path, old=[["a", "y"], [1, 2], [3, 4]], new=ROWS)
    with pytest.raises(lb.InputError, match="sheets old, new"):
        lb.read_runs(path)
    with pytest.raises(lb.InputError, match="no sheet 'newer'"):
        lb.read_runs(path, sheet="newer")
    assert_clean(lb.read_runs(path, sheet="NEW"))


def test_sizes_past_the_limits_are_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(_limits.MAX_BYTES + 1)
    with pytest.raises(lb.InputError, match="100,000,000 bytes"):
        lb.read_runs(tmp_path / "large.csv")
    with pytest.raises(lb.InputError, match="5,000,000 cells"):
        read(tmp_path, ("1," * 10 + "1\n") * 500_001)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(lb.InputError, match="5,000,000 cells"):
        lb.read_runs(tmp_path / "sparse.xlsx")


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "runs.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 20_000)
    with pytest.raises(lb.InputError, match="unpacked"):
        lb.read_runs(tmp_path / "runs.xlsx")


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(lb.InputError, match="Cannot read"):
        lb.read_runs(tmp_path / "absent.csv")
    with pytest.raises(lb.InputError, match="is a folder"):
        lb.read_runs(tmp_path)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(2, 6), st.integers(2, 5)),
    power=st.integers(-20, 20),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    header=st.booleans(),
)
def test_every_digit_survives(tmp_path_factory, seed, shape, power, marks, header):
    values = np.random.default_rng(seed).normal(size=shape) * 10.0**power
    lines = [list("abcde"[: shape[1]])] * header + [map(repr, row) for row in values.tolist()]
    text = "\n".join(marks[0].join(line).replace(".", marks[1]) for line in lines)
    runs = read(tmp_path_factory.getbasetemp(), text)
    assert_array_equal(np.column_stack([runs.x, runs.y]), values)


PIECES = [*',,,;\t \n\n\n"#.-e01239ay(', "nan", "run", "dy/da", "sep=", "max", "1e999", "\r"]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), st.sampled_from(["", CLEAN]))
def test_any_text_gives_finite_runs_or_an_input_error(tmp_path_factory, text, table):
    with warnings.catch_warnings(action="ignore", category=lb.DataWarning):
        try:
            runs = read(tmp_path_factory.getbasetemp(), text + table, drop_failed=True)
        except lb.InputError as error:
            assert "runs.csv" in str(error)
        else:
            assert np.isfinite(runs.x).all() and np.isfinite(runs.y).all()


@given(st.text("'=+-@\t a", max_size=5))
def test_a_guarded_cell_is_no_formula_and_reads_back(text):
    assert not as_cell(text).lstrip().startswith(tuple("=+-@"))
    assert from_cell(as_cell(text)) == text
