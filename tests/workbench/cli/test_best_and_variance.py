"""`suggest --minimize`, and the shares of the variance in the report."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist, pdist

import lipbook as lb

U = np.random.default_rng(0).random((24, 5))
SETTINGS = ["--log", "rate", "--integer", "layers", "--constraint", "a + b <= 1.2"]


def loss(table):
    smooth = (np.log10(table.rate) + 3.2) ** 2 + (table.a - 0.8) ** 2 + (table.b - 0.7) ** 2
    return smooth + 0.1 * (table.layers - 5.3) ** 2 + 0.5 * (table.coat == "wax")


def trials():
    table = pd.DataFrame({"rate": 10 ** (4 * U[:, 0] - 5), "layers": (1 + 7 * U[:, 1]).round()})
    table = table.assign(a=U[:, 2], b=U[:, 3], coat=np.where(U[:, 4] > 0.5, "oil", "wax"))
    return table.assign(loss=loss)


def suggested(run, table, *flags):
    table.to_csv("runs.csv", index=False)
    out, err = run("suggest", "runs.csv", "-n", 4, *flags)
    return pd.read_csv(io.StringIO(out)), err


@pytest.mark.parametrize(("flag", "sign"), [("--minimize", 1), ("--maximize", -1)])
def test_batches_obey_the_settings_and_reach_the_constrained_optimum(run, flag, sign):
    table = trials()
    for _ in range(4):
        new, _ = suggested(run, table.assign(loss=sign * table.loss), flag, *SETTINGS)
        assert (
            len(new) == 4 and new.layers.dtype.kind == "i" and (new.a + new.b <= 1.2 + 1e-9).all()
        )
        table = pd.concat([table, new.assign(loss=loss)])
    assert not table.duplicated().any()
    # With five layers, and a and b each 0.15 short of their best.
    assert table.loss[len(U) :].min() == pytest.approx(0.009 + 0.045, abs=2e-3)


def test_python_gives_the_same_batch(run):
    new, err = suggested(run, trials(), "--minimize", *SETTINGS[:4])
    found = lb.analyze("runs.csv", log="rate", integer="layers").suggest(4, minimize=True)
    pd.testing.assert_frame_equal(pd.DataFrame(found), new, check_dtype=False)
    assert (
        f"least loss, so far {trials().loss.min():.6g} in row {trials().loss.argmin() + 2}" in err
    )
    assert (
        "not both" in run("suggest", "runs.csv", "-n", 1, "--minimize", "--maximize", status=1)[1]
    )


def test_failed_and_pending_runs_are_avoided(run):
    table = trials()[["a", "b"]].eval("y = (a - 0.4)**2 + (b - 0.6)**2")
    pending, _ = suggested(run, table, "--minimize")
    assert cdist(pending, [[0.4, 0.6]]).min() < 1e-3 and pdist(pending).min() > 1e-3
    new, _ = suggested(run, pd.concat([table, pending]), "--minimize", "--drop-failed")
    assert np.all(cdist(new, pending).min(axis=1) > cdist(new, table[["a", "b"]]).min(axis=1))


def test_a_small_lattice_is_used_up_and_no_more(run):
    table = pd.DataFrame({"i": [1, 1, 2, 2, 3, 3, 2], "j": [1, 2, 1, 3, 3, 1, 2]}).eval("y = i + j")
    new, err = suggested(run, table, "--minimize", "--integer", "i,j")
    assert sorted(new.values.tolist()) == [[1, 3], [3, 2]] and "Only 2 allowed points" in err
    pd.concat([table, new.eval("y = i + j")]).to_csv("runs.csv", index=False)
    err = run("suggest", "runs.csv", "-n", 1, "--minimize", "--integer", "i,j", status=1)[1]
    assert "Every allowed point has been run" in err


def test_a_freed_input_may_have_been_held_where_it_has_no_logarithm(run):
    table = trials()[["a", "b"]].assign(h=0.0).eval("y = a - b")
    bounds = pd.DataFrame({"name": ["a", "b", "h"], "lower": [0, 0, 0.1], "upper": [1, 1, 10]})
    bounds.to_csv("bounds.csv", index=False)
    new, _ = suggested(
        run, table, "--minimize", "--bounds", "bounds.csv", "--vary", "h", "--log", "h"
    )
    assert new.h.between(0.1, 10).all() and (new.a - new.b).min() == pytest.approx(-1)


def test_the_report_sets_the_variance_beside_the_worst_case(run):
    table = trials()[["a", "b", "coat"]].assign(y=lambda t: 3 * t.a + t.b + (t.coat == "wax") / 2)
    box = lb.Box([0, 0], [1, 1], ["a", "b"])
    analysis, parts = lb.analyze(table, bounds=box), np.array([9 / 12, 1 / 12, 1 / 16])
    stored = json.loads(analysis.to_json())
    assert_allclose(stored["emulated"]["sobol"]["total_order"], parts / parts.sum(), atol=2e-3)
    row = next(line for line in str(analysis).splitlines() if line.split()[:1] == ["a"])
    assert row.count("83.7%") == 2 and "Main effects" in analysis.to_html()

    tied = lb.analyze(table, bounds=box, constraint="a + b <= 1.9")
    assert json.loads(tied.to_json())["emulated"]["sobol"] is None
    assert "no shares of the variance" in " ".join(str(tied).split())
    with pytest.raises(lb.InputError, match="independent"):
        tied.emulator.sobol()


def test_a_failed_run_hides_no_neighbour_on_a_lattice(run):
    table = pd.DataFrame((10 * U[:10, :2]).round(), columns=["a", "b"]).drop_duplicates()
    table = table.eval(formula := "y = (a - 5)**2 + (b - 5)**2").query("y > 1")
    table = pd.concat([table, pd.DataFrame({"a": [5], "b": [6]})])
    for _ in range(3):
        new, _ = suggested(run, table, "--minimize", "--integer", "a,b", "--drop-failed")
        table = pd.concat([table, new.eval(formula)])
    assert table.y.min() == 0 and not table.duplicated(["a", "b"]).any()


def test_the_best_so_far_obeys_a_curved_constraint(run):
    table = (10 ** (2 * trials()[["a", "b"]] - 2)).eval("y = -a - b")
    _, err = suggested(run, table, "--minimize", "--log", "a,b", "--constraint", "a + b <= 0.3")
    assert f"so far {table.y[table.y >= -0.3].min():.6g}" in err
