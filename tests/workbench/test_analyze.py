"""The command's analysis, from Python."""

import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import lipbook as lb
from lipbook._workbench._cli import main

TABLE = pd.DataFrame(lb.Box.cube(2).grid(5), columns=["span", "load"]).eval("y = 3*span + 4*load")


@pytest.fixture(scope="module")
def analysis():
    return lb.analyze(TABLE.rename(columns={"y": "<b>$y$</b>"}))


def test_it_is_the_command(tmp_path, capsys):
    TABLE.to_csv(path := tmp_path / "runs.csv", index=False)
    assert main(["analyze", str(path), "--json", "--output", "y"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(lb.analyze(path, output="y").to_json())


def test_it_leads_with_the_emulator_and_says_what_is_proven(analysis):
    assert analysis.shares == pytest.approx({"load": 0.64, "span": 0.36}, abs=1e-3)
    text = " ".join(str(analysis).split())
    assert text.index("observed on held-out runs") < text.index("What the data prove")
    assert "Frobenius norm) of at least 5," in text


def test_a_notebook_shows_the_report_and_names_stay_text(analysis):
    shown = analysis._repr_html_()
    assert shown in analysis.to_html() and shown.count("<img") == 8
    assert "&lt;b&gt;$y$" in shown and "<b>" not in shown and "body {" not in shown


def test_it_is_pickled_under_the_public_path(analysis):
    stored = pickle.dumps(analysis)
    assert b"lipbook._" not in stored and str(pickle.loads(stored)) == str(analysis)


def test_warnings_are_both_raised_and_kept():
    with pytest.warns(lb.DataWarning, match="Set aside as fixed"):
        found = lb.analyze(TABLE.assign(g=9.81), output="y", smallest=True)
    assert found.emulator is None and "g = 9.81" in found.warnings[0] in found.to_html()


def test_runs_that_are_read_already():
    runs = lb.read_runs(TABLE)
    assert lb.analyze(runs, smallest=True, folds=0).runs is runs
    with pytest.raises(lb.InputError, match="pass output to read_runs"):
        lb.analyze(runs, output="y")


def test_threads_keep_their_own_warnings_and_leave_the_filters_alone():
    def found(k):
        table = TABLE.assign(**{f"g{k}": 9.81})
        return lb.analyze(table, output="y", folds=2).warnings

    with warnings.catch_warnings(record=True, action="always") as caught:
        filters = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            each = list(pool.map(found, range(4)))
        assert each == [
            (f"Set aside as fixed, the same in every run: g{k} = 9.81.",) for k in range(4)
        ]
        assert warnings.filters == filters and len(caught) == 4


def test_a_warning_points_at_the_caller():
    with pytest.warns(lb.DataWarning) as caught:
        lb.read_runs(TABLE.assign(g=9.81), output="y")
    assert caught[0].filename == __file__
