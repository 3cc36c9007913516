"""Columns and cells that mean something other than a plain input."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lipbook as lb
from lipbook._workbench._cli import main
from lipbook._workbench._text import range_ends

pytestmark = pytest.mark.filterwarnings("error")

N = 24
X = pd.DataFrame(np.random.default_rng(1).random((N, 2)) * [4, 1], columns=["p", "q"])
CLEAN = X.assign(out=np.sin(X.p / 2) + X.q**2)
SLOPES = np.column_stack([np.cos(X.p / 2) / 2, 2 * X.q])


@pytest.fixture(params=[",.", ";,", "\t."])
def save(request, tmp_path):
    def save(frame, name="runs.csv"):
        sep, decimal = request.param
        frame.to_csv(tmp_path / name, sep=sep, decimal=decimal, index=False)
        return tmp_path / name

    return save


def assert_clean(runs, keep=slice(None)):
    assert (runs.inputs, runs.output) == (("p", "q"), "out")
    assert_array_equal(np.column_stack([runs.x, runs.y]), CLEAN.to_numpy()[keep])


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("state", "COMPLETE", "PRUNED"),
        ("s", "TrialState.COMPLETE", "TrialState.WAITING"),
        ("Ergebnis", "TERMINATED", "ERROR"),
        ("how", "COMPLETED", "EARLY_STOPPED"),
        ("solver", "Converged", "Did not converge in 50 steps"),
        ("job", "ok", "NODE_FAIL"),
        ("status", "fine", "timeouts: 3"),
        ("notes", "", "crashed"),
        ("isConverged", True, False),
        ("solver_success", 1, 0),
        ("failed", "no", "yes"),
        ("exit code", 0, 139),
    ],
)
def test_a_marked_run_has_failed_and_counts_as_visited(save, name, good, bad):
    path = save(CLEAN.assign(**{name: [bad if k == 5 else good for k in range(N)]}))
    with pytest.raises(lb.InputError, match=rf"marked in {name}\): row 7\."):
        lb.read_runs(path)
    with pytest.warns(lb.DataWarning, match="row 7"):
        runs = lb.read_runs(path, drop_failed=True)
    assert_clean(runs, np.arange(N) != 5)
    assert_array_equal(pd.DataFrame(runs._visited), X.iloc[[5]])
    assert_clean(lb.read_runs(path, ignore_status=True))


@pytest.mark.parametrize(
    ("name", "zero", "one"),
    [
        ("heated", False, True),
        ("stop_on_error", "no", "yes"),
        ("valve", "OFF", "ON"),
        ("state", "running", "stopped"),
        ("load", "crash", "landing"),
        ("coating", "none", "zinc"),
        ("model", "2D", "3D"),
        ("pump_status", "running", "stopped"),
        ("scenario", "engine failure", "nominal"),
    ],
)
def test_two_levels_are_an_input(save, name, zero, one):
    code = (np.arange(N) + 1) % 2
    frame = CLEAN.assign(**{name: [one if k else zero for k in code]})
    runs = lb.read_runs(save(frame), bounds=lb.Box([0, 0], [4, 1], ["p", "q"]))
    assert (runs.inputs, runs.output) == (("p", "q", name), "out")
    assert_array_equal(runs.x[:, 2], code)
    assert runs.box.upper.tolist() == [4, 1, 1]
    analysis = lb.analyze(runs, smallest=True, folds=0)
    assert_allclose(analysis.normalize(frame), runs.box.normalize(runs.x))
    with pytest.raises(lb.InputError, match=f"must be {zero} or {one}"):
        analysis.normalize(frame.assign(**{name: "?"}))


def test_a_mark_can_be_claimed_as_an_input():
    frame = CLEAN.assign(seal=["failed", "intact"] * (N // 2))
    runs = lb.read_runs(frame, inputs="p,q,seal", ignore_status=True)
    assert_array_equal(runs.x[:, 2], np.arange(N) % 2)


def test_words_do_not_cost_the_gradients():
    frame = CLEAN.assign(**{"dout/dp": SLOPES[:, 0], "dout/dq": SLOPES[:, 1]})
    runs = lb.read_runs(frame.assign(rig=["east", "west"] * (N // 2)))
    assert_clean(runs)
    assert_array_equal(runs.gradients, SLOPES)


def test_a_rare_level_is_doubted():
    with pytest.warns(lb.DataWarning, match="only in row 3.*where='usable=True'"):
        lb.read_runs(CLEAN.assign(usable=np.arange(N) != 3))
    runs = lb.read_runs(CLEAN.assign(usable=np.arange(N) != 3), where={"usable": True})
    assert_clean(runs, np.arange(N) != 3)


def test_more_levels_are_weighed_and_can_be_chosen(save):
    level = np.arange(N) % 3
    frame = CLEAN.assign(mesh=np.array(["tet", "hex", "poly"])[level])
    assert_clean(lb.read_runs(save(frame)))
    path = save(frame.assign(out=CLEAN.out + 10 * level))
    with pytest.warns(lb.DataWarning, match=r"mesh has 3 levels.* by about 20,.*where='mesh="):
        assert lb.read_runs(path).inputs == ("p", "q")
    assert_clean(lb.read_runs(path, where="Mesh=TET"), level == 0)
    with pytest.raises(lb.InputError, match="values are: tet, hex, poly"):
        lb.read_runs(path, where="mesh=quad")


@pytest.mark.parametrize("name", ["seed", "Random Seed", "rng_seed", "%eval_id", "mesh_id"])
def test_seeds_and_counters_are_set_aside(save, name):
    assert_clean(lb.read_runs(save(CLEAN.assign(**{name: np.arange(N) * 7919 % 1000}))))


@pytest.mark.parametrize(
    "names",
    [("dp", "dq"), ("grad_p", "grad_q"), ("df/dp", "df/dq"), ("p_sens", "q_sens"), ("g1", "g2")],
)
def test_hinted_derivatives_need_the_values_to_agree(save, names):
    path = save(CLEAN.assign(**dict(zip(names, SLOPES.T, strict=True))))
    assert_clean(runs := lb.read_runs(path))
    assert_array_equal(runs.gradients, SLOPES)
    assert_clean(runs := lb.read_runs(path, gradients=False))
    assert runs.gradients is None
    noise = np.random.default_rng(0).random((2, N))
    runs = lb.read_runs(save(CLEAN.assign(**dict(zip(names, noise, strict=True)))), output="out")
    assert runs.inputs == ("p", "q", *names)
    assert any(f"gradients='{','.join(names)}'" in note for note in runs.notes)


def test_gradients_per_normalized_input():
    box = lb.Box([0, 0], [4, 1])
    frame = CLEAN.assign(**dict(zip(["dp", "dq"], box.normalize_gradients(SLOPES).T, strict=True)))
    assert_allclose(lb.read_runs(frame, bounds=box, normalized_gradients=True).gradients, SLOPES)
    with pytest.raises(lb.InputError, match="no gradients"):
        lb.read_runs(CLEAN, normalized_gradients=True)


@pytest.mark.parametrize(
    "form",
    [
        "[{}]",
        "[[{}]]",
        "tensor({})",
        "tensor([{}], dtype=torch.float64)",
        "np.float64({})",
        "({},)",
    ],
)
def test_wrapped_numbers(tmp_path, form):
    CLEAN.map(form.format).to_csv(tmp_path / "runs.csv", index=False)
    assert_clean(lb.read_runs(tmp_path / "runs.csv"))
    assert_clean(lb.read_runs(CLEAN.map(form.format)))


def test_arrays_in_cells_keep_their_digits():
    assert_clean(lb.read_runs(CLEAN.assign(p=[np.array([value]) for value in CLEAN.p])))


def test_a_unit_and_an_accountants_minus_are_not_unwrapped(tmp_path):
    (path := tmp_path / "runs.csv").write_text("a,b,y\n[1],[1],[N]\n1,2,3\n4,5,7\n")
    assert lb.read_runs(path).y.tolist() == [3, 7]
    path.write_text("a,y\n1,2\n4,(5)\n")
    with pytest.raises(lb.InputError, match="is not a number"):
        lb.read_runs(path)


def test_the_orders_and_labels_of_a_plan_are_no_inputs():
    order = np.random.default_rng(0).permutation(N) + 1
    plan = {"StdOrder": order, "RunOrder": np.sort(order), "PtType": order % 2, "Blocks": order % 3}
    assert_clean(lb.read_runs(pd.DataFrame(plan).join(CLEAN)))
    with pytest.warns(lb.DataWarning, match="Folge counts the rows"):
        assert_clean(lb.read_runs(X.assign(Folge=order, out=CLEAN.out)))
    assert "blocks" in lb.read_runs(X.assign(blocks=order % 3, out=CLEAN.out)).inputs


def test_a_latin_hypercube_of_whole_numbers_has_no_counter():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: rng.permutation(N) + 1 for name in "abcy"})
    assert lb.read_runs(frame).inputs == ("a", "b", "c")


def test_an_optimizers_rounds_are_no_input():
    assert_clean(lb.read_runs(CLEAN.assign(generation=np.arange(N) // 6)))


def test_an_optimizers_log():
    log = pd.DataFrame({"number": range(N), "value": CLEAN.out}).join(X.add_prefix("params_"))
    runs = lb.read_runs(log.assign(user_attrs_cost=X.p * 2, state="COMPLETE"))
    assert (runs.inputs, runs.output) == (("params_p", "params_q"), "value")


@pytest.mark.parametrize("rows", ["3,5-6", [3, 5, 6], np.array([6, 5, 3])])
def test_excluded_rows_are_reported_and_may_hold_slips(save, rows):
    path = save(
        CLEAN.assign(
            out=[*CLEAN.out[:1], "oops", *map(str, CLEAN.out[2:])],
            p=CLEAN.p.map(str),
            q=CLEAN.q.map(str),
        )
    )
    with pytest.warns(lb.DataWarning, match="as asked: rows 3, 5, 6"):
        runs = lb.read_runs(path, exclude_rows=rows)
    assert_clean(runs, ~np.isin(np.arange(N), [1, 3, 4]))
    assert_array_equal(pd.DataFrame(runs._visited), X.iloc[[1, 3, 4]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude_rows": 99}, "no run in row 99"),
        ({"exclude_rows": "last"}, "no row number"),
        ({"where": "p"}, "NAME=VALUE"),
        ({"inputs": "1-9"}, "matches no column"),
    ],
)
def test_wrong_choices(options, message):
    with pytest.raises(lb.InputError, match=message):
        lb.read_runs(CLEAN, **options)


def test_labels_that_begin_with_a_hash(save):
    labels = [f"#{k}" if k % 3 == 0 else f"case{k}" for k in range(N)]
    for column in labels, [f"#{k}" for k in range(N)]:
        assert_clean(lb.read_runs(save(pd.DataFrame({"label": column}).join(CLEAN))))
    labels[4] = "#case4"  # Commented out.
    assert_clean(lb.read_runs(save(pd.DataFrame({"label": labels}).join(CLEAN))), np.arange(N) != 4)


def test_outputs_in_a_second_file(save, tmp_path):
    assert_clean(lb.read_runs(save(X), outputs_from=save(CLEAN[["out"]], "y.csv")))
    (points := tmp_path / "y.txt").write_text("\n".join(map(str, CLEAN.out)))
    assert_array_equal(lb.read_runs(save(X), outputs_from=points).y, CLEAN.out)
    keyed = CLEAN.assign(run=range(N))
    shuffled = save(keyed[["run", "out"]][::-1], "y.csv")
    assert_clean(lb.read_runs(save(keyed[["run", "p", "q"]]), outputs_from=shuffled))
    assert_clean(lb.read_runs(X, outputs_from=CLEAN[["out"]][::-1]))
    with pytest.raises(lb.InputError, match=r"has 24 runs, but .* has 23"):
        lb.read_runs(save(X), outputs_from=save(CLEAN[["out"]][1:], "y.csv"))


def test_the_flags(save, capsys):
    x = save(X.assign(r=X.p * X.q, mesh=["tet", "hex", "hex"] * 8))
    y = save(CLEAN[["out"]], "y.csv")
    flags = "--inputs 1-2 --where mesh=hex --exclude-rows 3 --exclude-rows 4 --folds 0 --json"
    assert main(["analyze", str(x), "--outputs-from", str(y), *flags.split()]) == 0
    printed = capsys.readouterr()
    assert '"runs": 14' in printed.out and "rows 3, 4" in printed.err


def test_clean_tables_draw_no_warning():
    rng = np.random.default_rng(0)
    for _ in range(30):
        frame = pd.DataFrame(rng.random((rng.integers(8, 40), 4)), columns=["t", "dt", "g", "d"])
        runs = lb.read_runs(frame.assign(y=np.tanh(frame @ rng.normal(size=4))))
        assert runs.inputs == ("t", "dt", "g", "d")


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((0, 1 / 3), ("0", "0.3333")),
        ((101325.0, 101326.5), ("101325", "101326.5")),
        ((1.00001, 1.00002), ("1.00001", "1.00002")),
        ((0.1, 0.1), ("0.1", "0.1")),
    ],
)
def test_the_ends_of_a_range_differ_in_print(ends, text):
    assert range_ends(*ends) == text
