"""Scales, whole numbers, constraints and several outputs, through every command."""

import io
import itertools
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import lipbook as lb
from lipbook._workbench._runs import Constraint, parse_constraints

HERE = Path(__file__).parent
U = np.vstack([np.zeros(3), np.ones(3), np.random.default_rng(5).random((22, 3))])
QUICK = ["runs.csv", "--smallest"]


def write(path="runs.csv", **columns):
    (table := pd.DataFrame(columns)).to_csv(path, index=False)
    return table


def frame(printed):
    return pd.read_csv(io.StringIO(printed[0]))


def result(run, *flags):
    Path("fit.json").write_text(text := run("analyze", *QUICK, "--json", "--folds", 0, *flags)[0])
    return json.loads(text)


def test_a_logarithmic_input(run):
    write(rate=10 ** (6 * U[:, 0] - 3), gap=U[:, 1], y=4 * U[:, 0] + 3 * U[:, 1])
    assert 'Give --log "rate"' in run("analyze", *QUICK)[1]
    saved = result(run, "--log", "RATE")
    assert (saved["format"], saved["log"], saved["warnings"]) == (2, ["rate"], [])
    assert_allclose(saved["sensitivity"], [2, 1.5], rtol=1e-3)
    write("at.csv", gap=[0.5], rate=[1.0])
    for flags in ["--log", "rate"], ["--fit", "fit.json"]:
        found = frame(run("predict", *QUICK, "--at", "at.csv", *flags))
        assert_allclose(found.iloc[0], [1, 0.5, 3.5, 3.5, 3.5], atol=0.01)
        rate = frame(run("suggest", *QUICK, "-n", 20, *flags)).rate
        assert rate.between(1e-3, 1e3).all() and np.log10(rate).round().nunique() >= 5
    assert "must be positive" in run("analyze", *QUICK, "--log", "gap", status=1)[1]


def test_gradients_follow_a_logarithmic_scale():
    k = 10 ** (4 * U[:, 0])
    table = pd.DataFrame({"k": k, "dy/dk": 1 / k, "y": np.log(k)})
    found = lb.analyze(table, log="k", folds=0)
    assert found.fit.eigenvalues[0] == pytest.approx(2 * np.log(10), rel=1e-5)
    assert_allclose(found.normalize({"k": [1, 100]}), [[-1], [0]], atol=1e-12)


@pytest.mark.parametrize("per_logarithm", [False, True])
def test_normalized_gradients_of_a_logarithmic_input_are_read_as_the_values_show(per_logarithm):
    z, k = 2 * U - 1, 10 ** (4 * U[:, 0])
    slope = 1.0 if per_logarithm else 9999 / 2 / (2 * np.log(10) * k)
    table = pd.DataFrame({"k": k, "a": z[:, 1], "y": z[:, 0] + 3 * z[:, 1], "dk": slope, "da": 3})
    named = {} if per_logarithm else {"gradients": "dk,da"}
    found = lb.analyze(table, log="k", normalized_gradients=True, folds=0, **named)
    assert found.shares == pytest.approx({"a": 0.9, "k": 0.1}, abs=1e-4) and not found.warnings


def test_whole_numbers_make_nearly_the_best_design(run):
    x = np.array([[0, 0], [7, 7], [0, 7], [7, 0], [1, 1], [6, 2]])
    write(teeth=x[:, 0], ribs=x[:, 1], y=x.sum(axis=1))
    assert '--integer "teeth,ribs"' in run("suggest", *QUICK, "-n", 1)[1]
    new = frame(run("suggest", *QUICK, "-n", 2, "--integer", "teeth", "--integer", "ribs"))
    grid = np.array(list(itertools.product(range(8), repeat=2)))

    def reach(points):
        return cdist(grid, np.vstack([x, points])).min(axis=1).max()

    assert (new.dtypes == np.int64).all()
    assert reach(new) <= 1.1 * min(map(reach, itertools.combinations(grid, 2)))


def test_whole_numbers_run_out(run):
    write(n=[1, 2, 4, 6, 5], y=[1, 2, 4, 6, np.nan])
    printed = run("suggest", *QUICK, "-n", 3, "--integer", "n", "--drop-failed")
    assert printed[0] == "n\n3\n" and "Only 1 allowed point" in printed[1]


@pytest.mark.parametrize("more", [[], ["--log", "p"], ["--integer", "q"], ["--fit", "fit.json"]])
def test_suggested_runs_obey_an_inequality(run, more):
    write(p=1 + 9 * U[:, 0], q=(9 * U[:, 1]).round(), y=U[:, 0] + U[:, 1] ** 2)
    flags = ["--constraint", "p + 2*q <= 12"]
    assert "does not hold in rows 3," in result(run, *flags)["warnings"][0]
    new = frame(run("suggest", *QUICK, "-n", 5, *more, *flags * ("--fit" not in more)))
    assert len(new.drop_duplicates()) == 5 and (new.p + 2 * new.q <= 12 + 1e-6).all()
    assert "No point" in run("suggest", *QUICK, "-n", 1, "--constraint", "p>=11", status=1)[1]


def test_an_empty_corner_is_hinted_at(run):
    x = np.random.default_rng(0).random((200, 2))
    x = x[x.sum(axis=1) < 1]
    write(p=x[:, 0], q=x[:, 1], y=x[:, 0])
    assert '--constraint "p + q <= 0.9' in result(run)["notes"][-1]


def test_a_mixture_is_found_and_kept(run):
    x = (100 * np.random.default_rng(0).dirichlet([2, 2, 2], 20)).round(1)
    table = write(sand=x[:, 0], clay=x[:, 1], silt=x[:, 2], y=x @ [3, 1, 2])
    saved = result(run)
    assert "sand + clay + silt = 100 in every run" in saved["warnings"][0]
    assert_allclose(saved["L"] @ np.ptp(x, axis=0), 0, atol=1e-3)
    for flags in [], ["--fit", "fit.json"], ["--integer", "*"]:
        assert_allclose(frame(run("suggest", *QUICK, "-n", 3, *flags)).sum(axis=1), 100)
    write("at.csv", sand=[40], clay=[40], silt=[40])
    assert "nothing is known" in run("predict", *QUICK, "--at", "at.csv", status=1)[1]
    stated = lb.analyze(table, constraint="sand + clay + silt = 100", folds=0)
    assert stated.predict([30, 30, 40], 0.9)["center"] == pytest.approx(200, abs=0.5)


@pytest.mark.parametrize(("rows", "error"), [([4, 9], 0.4), ([4], 9), (slice(None), 0.1)])
def test_a_mixture_that_is_a_little_off_is_still_kept(run, rows, error):
    rng = np.random.default_rng(0)
    x = (100 * rng.dirichlet([1, 1, 1, 1], 30)).round(2)
    x[rows, 1] += error * rng.choice([-1, 1], 30)[rows]
    write(a=x[:, 0], b=x[:, 1], c=x[:, 2], d=x[:, 3], y=x @ [3, 1, 2, 0])
    printed = run("suggest", *QUICK, "-n", 3)
    assert f"a + b + c + d = 100 in every run{' but row 6' if error > 1 else ''}." in printed[1]
    assert_allclose(frame(printed).sum(axis=1), 100)


def test_a_stored_fit_keeps_the_files_order(run):
    write(g=9.81, p=U[:, 0], p2=2 * U[:, 0], h=2, q=U[:, 1], y=U[:, 0] + U[:, 1])
    result(run)
    for flags in [], ["--fit", "fit.json"]:
        assert list(frame(run("suggest", *QUICK, "-n", 1, *flags))) == ["g", "p", "p2", "h", "q"]


@pytest.mark.parametrize("kind", ["gradients", "a wrong value", "smallest"])
def test_likely_intervals_are_the_same_by_every_route(run, kind):
    table = pd.DataFrame({"p": U[:, 0], "q": U[:, 1], "y": np.sin(2 * U[:, 0]) + U[:, 1] ** 2})
    if kind == "gradients":
        table = table.assign(dp=2 * np.cos(2 * table.p), dq=2 * table.q)
    table.loc[7, "y"] += 3 if kind == "a wrong value" else 0
    table.to_csv("runs.csv", sep=";", decimal=",", index=False)
    Path("at.csv").write_text("p;q\n0,125;0,375\n")
    flags = ["runs.csv", "--decimal", ",", *(["--smallest"] if kind == "smallest" else [])]
    Path("fit.json").write_text(run("analyze", *flags, "--json")[0])
    with warnings.catch_warnings(action="ignore"):
        analysis = lb.analyze("runs.csv", decimal=",", smallest=kind == "smallest")
    expected = pd.DataFrame(analysis.predict("at.csv", 0.9))
    for more in [], ["--fit", "fit.json"]:
        out = run("predict", *flags, "--at", "at.csv", "--coverage", 0.9, *more)[0]
        assert_allclose(pd.read_csv(io.StringIO(out), sep=";", decimal=","), expected, rtol=1e-12)


@pytest.mark.parametrize("text", ["name,lower,upper\nk,1,1000\nn,0,9\n", "k,n\n1,0\n1000,9\n"])
def test_a_first_design_needs_only_bounds(run, text):
    Path("ends.csv").write_text(text)
    start = ["suggest", "--bounds", "ends.csv", "-n"]
    new = frame(run(*start, 9, "--log", "k"))
    assert sorted(new.n // 1) == sorted(3 * np.log10(new.k) // 1) == list(range(9))
    new = frame(run(*start, 12, "--integer", "n", "--constraint", "k + 100*n <= 1000"))
    assert len(new.drop_duplicates()) == 12 and new.n.dtype == np.int64
    assert (new.k + 100 * new.n <= 1000 + 1e-6).all() and new.k.between(1, 1000).all()
    assert "--output" in run(*start, 3, "--output", "y", status=1)[1]
    assert "or --bounds" in run("suggest", "-n", 3, status=1)[1]


def test_a_copy_is_set_aside_and_written_back(run):
    celsius = (100 * U[:, 0]).round(2)
    write(C=celsius, gap=U[:, 1], F=(1.8 * celsius + 32).round(2), y=celsius / 25 + 3 * U[:, 1])
    saved = result(run)
    assert saved["inputs"] == ["C", "gap"] and "1.8*C - F = -32" in saved["warnings"][0]
    assert_allclose(saved["sensitivity"], [2, 1.5], rtol=1e-3)
    for flags in [], ["--fit", "fit.json"]:
        new = frame(run("suggest", *QUICK, "-n", 2, *flags))
        assert list(new) == ["C", "gap", "F"] and np.allclose(new.F, 1.8 * new.C + 32)
    write("at.csv", C=[50], gap=[0.5], F=[50])
    assert "differs in row 2" in run("predict", *QUICK, "--at", "at.csv", status=1)[1]


def test_words_are_written_back_as_text(run):
    coat = np.where(U[:, 1] > 0.5, "=wax", "oil; hot")
    write(gap=U[:, 0], site=["north", "south", "east"] * 8, coat=coat, y=U[:, 0] + (U[:, 1] > 0.5))
    where = ["--where", "site=East"]
    assert result(run, *where)["levels"] == {"coat": ["=wax", "oil; hot"]}
    printed = run("suggest", *QUICK, "-n", 6, "--fit", "fit.json", *where)
    new = frame(printed)
    assert list(new) == ["gap", "site", "coat"] and set(new.site) == {"east"}
    assert set(new.coat) == {"'=wax", "oil; hot"}
    Path("at.csv").write_text(printed[0])
    assert frame(run("predict", *QUICK, "--at", "at.csv", *where)).coat.equals(new.coat)
    assert (
        "site is north"
        in run("predict", *QUICK, "--at", "at.csv", "--where", "site=north", status=1)[1]
    )


def test_failed_runs_are_not_suggested_again(run):
    table = write(p=U[:, 0], q=U[:, 1], y=np.sin(3 * U[:, 0]) + U[:, 1] ** 2)
    first = frame(run("suggest", *QUICK, "-n", 3))
    pd.concat([table, first]).to_csv("runs.csv", index=False)
    assert cdist(first, frame(run("suggest", *QUICK, "-n", 3, "--drop-failed"))).min() > 0.02


def test_an_input_that_was_never_varied(run):
    write(p=U[:, 0], q=2.0, y=U[:, 0])
    Path("ends.csv").write_text("name,lower,upper\np,0,1\nq,1,5\n")
    printed = run("suggest", *QUICK, "-n", 2, "--bounds", "ends.csv")
    assert "nothing is known" in printed[1] and '--vary "q"' in printed[1]
    assert set(frame(printed).q) == {2} and result(run, "--bounds", "ends.csv")["format"] == 1
    new = frame(run("suggest", *QUICK, "-n", 4, "--fit", "fit.json", "--vary", "q"))
    assert new.q.between(1, 5).all() and new.q.max() > 4
    assert "--bounds" in run("suggest", *QUICK, "-n", 1, "--vary", "q", status=1)[1]


def test_several_outputs(run):
    z = 2 * U - 1
    write(p=z[:, 0], q=z[:, 1], r=z[:, 2], mass=1e6 * z[:, 0], cost=z[:, 0] + z[:, 1])
    saved = result(run, "--output", "mass,cost")
    assert saved == result(run, "--output", "mass", "--output", "COST")
    assert saved["results"][1]["L"] == result(run, "--inputs", "1-3")["L"]
    assert_allclose(saved["shared"]["shares"], [0.75, 0.25, 0], atol=1e-3)
    bisector = [np.cos(np.pi / 8), np.sin(np.pi / 8), 0]
    assert_allclose(saved["shared"]["directions"][0], bisector, atol=1e-3)
    Path("fit.json").write_text(json.dumps(saved))
    write("at.csv", p=[0.5], q=[0.25], r=[0])
    found = frame(run("predict", *QUICK, "--at", "at.csv", "--fit", "fit.json"))
    assert_allclose(found[["mass_center", "cost_center"]], [[5e5, 0.75]], rtol=1e-2)
    new, err = run("suggest", *QUICK, "-n", 2, "--output", "mass,cost")
    assert new.startswith("p,q,r\n") and "mass anywhere" in err and "cost anywhere" in err
    page = (HERE.parents[2] / "book" / "command-line.md").read_text(encoding="utf-8")
    assert all(f"`{key}`" in page for key in [*saved, *saved["shared"]])


def test_python_gives_what_the_commands_print(run):
    table = write(n=(9 * U[:, 0]).round(), k=1 + U[:, 1], f=U[:, 0] ** 2, g=U[:, 1] + U[:, 0])
    flags = ["--output", "f,g", "--integer", "n", "--log", "k", "--constraint", "n + k <= 11"]
    found = lb.analyze(
        table, output=["f", "g"], integer="n", log="k", constraint="n + k <= 11", smallest=True
    )
    stored = pickle.dumps(found)
    assert b"lipbook._" not in stored and list(pickle.loads(stored).outputs) == ["f", "g"]
    assert "Shared directions" in str(found) and "g: Summary" in str(found)
    new = found.suggest(3)
    assert_allclose(pd.DataFrame(new), frame(run("suggest", *QUICK, "-n", 3, *flags)), atol=1e-4)
    write("at.csv", **new)
    printed = frame(run("predict", *QUICK, "--at", "at.csv", *flags))
    pd.testing.assert_frame_equal(pd.DataFrame(found.predict(new)), printed, atol=1e-4)


def test_a_result_of_format_2_still_opens(run):
    # format_2.json is as it was first written. Never regenerate or edit it.
    Path("runs.csv").write_text(
        "k,n,n2,coat,f,g\n1,0,0,oil,0,0\n100,4,8,wax,2,5\n1,4,8,oil,0,4\n100,0,0,wax,2,1\n"
    )
    Path("at.csv").write_text("coat,k,n\nwax,10,1\n")
    flags = ["runs.csv", "--fit", HERE / "format_2.json"]
    found = frame(run("predict", *flags, "--at", "at.csv"))
    assert_allclose(found[["n2", "f_lower", "f_upper", "g_center"]], [[2, 1, 1, 2]], atol=1e-3)
    new = frame(run("suggest", *flags, "-n", 3))
    assert (new.k + 10 * new.n <= 140 + 1e-6).all() and new.n.dtype == np.int64
    page = (HERE.parents[2] / "book" / "command-line.md").read_text(encoding="utf-8")
    assert all(f"`{key}`" in page for key in json.loads(flags[2].read_text())["results"][0])


NAMES = ["a", "a-b", "b", "wall (mm)", "e1"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + 2b ≤ 1", [({"a": 1, "b": 2}, False, 1)]),
        (
            "Wall/4 >= a - b - 1e1*e1",
            [({"wall (mm)": -0.25, "a": 1, "b": -1, "e1": -10}, False, 0)],
        ),
        ("-1 < a-b < 2", [({"a-b": -1}, False, 1), ({"a-b": 1}, False, 2)]),
    ],
)
def test_constraints_are_read(text, expected):
    assert parse_constraints(text, NAMES) == expected


@pytest.mark.parametrize(
    "text", ["a*b<1", "a", "a<", "c<1", "1<2", "a/0<1", "1/a<1", "a<1,5", "a**2<1", "a<1e999"]
)
def test_other_text_is_refused(text):
    with pytest.raises(lb.InputError, match="Cannot read the constraint"):
        parse_constraints(text, NAMES)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.sampled_from(NAMES), st.integers(-99, 99).filter(bool), min_size=1),
    st.integers(-99, 99),
)
def test_a_printed_constraint_reads_back(weights, bound):
    constraint = Constraint({name: w / 8 for name, w in weights.items()}, False, bound / 4)
    assert parse_constraints(str(constraint), NAMES) == [constraint]
