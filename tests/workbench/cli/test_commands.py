"""The four commands, as a user runs them."""

import base64
import csv
import io
import json
import os
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lipbook as lb
from lipbook._workbench._cli import _commands, main
from lipbook._workbench._cli._arguments import EXAMPLES

HERE = Path(__file__).parent


def save(names, *columns, path="runs.csv"):
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([names, *np.column_stack(columns).tolist()])
    return path


def parse(text):
    names, *rows = csv.reader(io.StringIO(text))
    return names, np.array(rows, dtype=float)


BOX = lb.Box([0, 100], [2, 500], names=["span", "load"])
X = np.vstack([BOX.corners(), BOX.sample(36, rng=0)])


def wave(x):
    return np.sin(x[:, 0]) + 1e-6 * x[:, 1] ** 2


def wave_gradient(x):
    return np.column_stack([np.cos(x[:, 0]), 2e-6 * x[:, 1]])


@pytest.fixture
def runs(run):
    return save(["span", "load", "sag"], X, wave(X))


def analyze(run, *words):
    return json.loads(run("analyze", *words, "--json")[0])


def test_every_model_is_an_example():
    assert sorted(EXAMPLES) == sorted(lb.models.__all__)


@pytest.mark.parametrize("name", ["piston", "borehole", "corrugated_roof"])
def test_example_reads_back_as_the_model(run, name):
    model = getattr(lb.models, name)()
    Path("runs.csv").write_text(run("example", name, "-n", 6, "--gradients")[0])
    found = lb.read_runs("runs.csv")
    z = model.box.normalize(found.x)
    assert found.inputs == model.box.names and model.box.contains(found.x).all()
    assert_allclose(found.y, model(z))
    assert_allclose(model.box.normalize_gradients(found.gradients), model.gradient(z), rtol=1e-6)


def test_a_linear_output_has_its_closed_form(run):
    # In normalized inputs the gradient is (3, 4), so L = g gᵀ / 5.
    slopes = np.tile([3, 0.02], (len(X), 1))
    save(["span", "load", "g1", "g2", "y"], X, slopes, X @ slopes[0])
    result = analyze(run, "runs.csv", "--gradients", "g*")
    assert (result["format"], result["inputs"], result["runs"]) == (1, ["span", "load"], 40)
    assert_allclose(result["L"], np.outer([3, 4], [3, 4]) / 5, atol=1e-5)
    assert_allclose(result["eigenvalues"], [5, 0], atol=1e-5)
    assert_allclose(result["sensitivity"], [3, 4], rtol=1e-5)
    assert result["held_out"]["coverage"] == 1 and not result["warnings"]
    text = run("analyze", "runs.csv", "--gradients", "g*")[0]
    assert re.search(r"load +100 +500 +64\.0% +8 +0\.02\n", text)
    assert "+0.80 load  +0.60 span" in text and text.isascii()


def test_bounds_set_the_normalization(run, runs):
    Path("bounds.csv").write_text("name,lower,upper\nload,0,1000\nspan,-2,2\n")
    fit = lb.estimate(lb.Box([-2, 0], [2, 1000]).normalize(X), wave(X))
    assert_allclose(analyze(run, runs, "--bounds", "bounds.csv")["L"], fit.L, atol=1e-6)


def test_held_out_runs_match_leaving_each_out(run):
    x, y = X[:12], wave(X[:12])
    result = analyze(run, save(["a", "b", "y"], x, y), "--folds", 12)
    z = BOX.normalize(x)
    for key, structure in ("held_out", "full"), ("scalar_held_out", "scalar"):
        inside, widths, misses = 0, [], []
        for k in range(12):
            seen = np.delete(z, k, axis=0), np.delete(y, k)
            found = lb.bounds(lb.estimate(*seen, structure=structure), *seen, z[k : k + 1])
            inside += bool(found.lower[0] <= y[k] <= found.upper[0])
            widths.append(found.upper[0] - found.lower[0])
            misses.append(max(found.lower[0] - y[k], y[k] - found.upper[0]))
        assert result[key]["inside"] == inside < 12
        # 95% of 12 runs is all of them.
        assert result[key]["margin_95"] == result[key]["worst_miss"] == pytest.approx(max(misses))
        assert result[key]["median_width"] == pytest.approx(np.median(widths), rel=1e-6)


def test_repeats_and_row_order_do_not_move_the_coverage(run, runs):
    once = analyze(run, runs)["held_out"]
    twice = np.vstack([X, X])[::-1]
    again = analyze(run, save(["a", "b", "y"], twice, wave(twice)))["held_out"]
    assert again["coverage"] == once["coverage"]
    assert again["median_width"] == pytest.approx(once["median_width"], rel=1e-3)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_too_few_runs_are_called_so(run, count):
    x = X[-count:]
    assert "too few to mean much" in run("analyze", save(["a", "b", "y"], x, wave(x)))[0]


@pytest.mark.parametrize(
    ("factor", "message"),
    [(1, ""), (100, "in scale"), (0.5, "in scale"), (0, "in scale"), (-1, "sign")],
)
def test_gradients_are_checked_against_values(run, factor, message):
    save(["a", "b", "dy/da", "dy/db", "y"], X, factor * wave_gradient(X), wave(X))
    err = run("analyze", "runs.csv", "--folds", 0)[1]
    assert message in err and bool(err) == bool(message)


def test_past_the_inputs_that_values_can_fit(run):
    z = np.random.default_rng(0).uniform(-1, 1, (20, 81))
    z[:2], names = [[-1], [1]], [f"x{i}" for i in range(81)]
    save([*names, "y"], z, z.sum(axis=1))
    assert "give --gradients." in run("analyze", "runs.csv", status=1)[1]
    # The gradients are half of what the values need, so the fit is scaled to 11ᵀ/9.
    save([*names, *(f"dy/d{name}" for name in names), "y"], z, 0 * z + 0.5, z.sum(axis=1))
    result = analyze(run, "runs.csv")
    assert_allclose(result["L"], 1 / 9, rtol=1e-6)
    assert result["held_out"]["coverage"] == 1 and "scaled by 2 " in result["warnings"][0]


def test_too_many_inputs_are_refused_before_any_work(run, monkeypatch):
    monkeypatch.setattr("lipbook._workbench._analysis._pipeline.diagnosed", pytest.fail)
    save([f"x{j}" for j in range(91)], np.random.default_rng(0).random((200, 91)))
    assert "limited to 80 inputs, but there are 90" in run("analyze", "runs.csv", status=1)[1]


def test_a_name_is_not_taken_for_an_option(run):
    save(["log=a", "b", "y"], X, wave(X))
    assert "Inputs: log=a, b." in run("analyze", "runs.csv", "--smallest", "--folds", 0)[0]


def test_the_report_answers_first_and_says_each_thing_once(run):
    y = wave(X)
    y[7] = -999
    command = [sys.executable, "-m", "lipbook", "analyze", save(["a", "b", "y"], X, y)]
    text = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True)
    words = " ".join(text.split())
    assert "of the sensitivity of y" in text.splitlines()[2] and len(text.splitlines()) < 55
    assert [words.count(said) for said in ("Next:", "not proven", "--exclude-rows")] == [1, 1, 1]


def test_a_fit_with_a_larger_gap_is_kept(run, runs, monkeypatch):
    def strict(*data, tolerance=1e-6, **options):
        if tolerance < 1e-3:
            raise lb.SolverError("The gap stays open.")
        return lb.estimate(*data, tolerance=tolerance, **options)

    monkeypatch.setattr("lipbook._workbench._analysis._output.estimate", strict)
    assert "proven to be only within" in analyze(run, runs, "--folds", 0)["warnings"][0]


def test_a_constant_output_works_everywhere(run):
    save(["a", "b", "y"], X, np.ones(len(X)))
    assert "no input matters" in run("analyze", "runs.csv", "--report", "r.html")[0]
    assert analyze(run, "runs.csv")["rank"] == 0
    assert len(np.unique(parse(run("suggest", "runs.csv", "-n", 2)[0])[1], axis=0)) == 2
    assert_array_equal(parse(run("predict", "runs.csv", "--at", "runs.csv")[0])[1][:, 2:], 1)


def test_conflicting_repeats_are_named_by_their_rows_in_the_file(run):
    Path("runs.csv").write_text("Title\n\na,y\n0,1\n5,2\n\n0,1.5\n9,4\n")
    err = run("analyze", "runs.csv", status=1)[1]
    assert re.search(r"[Rr]ows 4 and 7\b", err) and "epsilon" in err and "from 0" not in err
    assert analyze(run, "runs.csv", "--epsilon", 0.6)["epsilon"] == 0.6


def test_near_repeats_are_named_by_their_rows_in_the_file(run):
    Path("runs.csv").write_text("Title\n\na,y\n0,1\n5,2\n\n1e-12,1.5\n9,4\n")
    assert re.search(r"warning: .*[Rr]ows 4 and 7\b", run("analyze", "runs.csv")[1])


def test_suggested_runs_fill_the_gaps(run):
    x = np.array([0, 1, 2, 3, 4, 5, 6, 10, 11, 12.0]) + 100
    save(["g", "speed", "y"], np.full(10, 9.81), x, x**2)
    names, values = parse(run("suggest", "runs.csv", "-n", 1)[0])
    assert names == ["g", "speed"]
    assert_allclose(values, [[9.81, 108]], atol=0.01)


def test_suggested_runs_lie_in_the_ranges_and_repeat(run, runs):
    out = run("suggest", runs, "-n", 3)[0]
    names, points = parse(out)
    assert names == ["span", "load"] and points.shape == (3, 2) and BOX.contains(points).all()
    assert run("suggest", runs, "-n", 3)[0] == out


@pytest.mark.parametrize("flags", [[], ["--smallest"]])
def test_predictions_are_the_cones_of_the_fit(run, runs, flags):
    at = np.vstack([BOX.sample(5, rng=1), X[7]])
    save(["LOAD", "other", "Span"], at[:, 1], np.ones(6), at[:, 0], path="at.csv")
    result = analyze(run, runs, "--folds", 0)
    L = np.array((result if flags else result["emulated"])["L"])
    out, err = run("predict", runs, "--at", "at.csv", *flags)
    names, values = parse(out)
    assert ("Proven: " if flags else "observed on held-out runs, not proven") in err
    reach = np.linalg.norm((BOX.normalize(at)[:, None] - BOX.normalize(X)) @ L, axis=2)
    assert names == ["span", "load", "lower", "center", "upper"]
    assert_array_equal(values[:, :2], at)
    assert_allclose(values[:, 2], (wave(X) - reach).max(axis=1), atol=1e-9)
    assert_allclose(values[:, 4], (wave(X) + reach).min(axis=1), atol=1e-9)
    assert_array_equal(values[-1, 2:], wave(X)[7])


def test_predicting_where_the_runs_say_nothing(run):
    Path("runs.csv").write_text("g,a,y\n9,0,0\n9,1,2\n9,2,3\n")
    Path("at.csv").write_text("a\n1.5\n3\n")
    assert "untested: row 3 of at.csv" in run("predict", "runs.csv", "--at", "at.csv")[1]
    Path("at.csv").write_text("a,g\n1,9\n1,10\n")
    assert "differs in row 3" in run("predict", "runs.csv", "--at", "at.csv", status=1)[1]


def test_decimal_commas_are_written_back(run):
    Path("runs.csv").write_text("a;y\n0;0\n0,5;1\n")
    out = run("predict", "runs.csv", "--at", "runs.csv", "--decimal", ",")[0]
    assert out.splitlines()[::2] == ["a;lower;center;upper", "0,5;1,0;1,0;1,0"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_result_of_format_1_still_opens(run, encoding):
    # format_1.json is as the first release wrote it. Never regenerate or edit it.
    Path("fit.json").write_text((HERE / "format_1.json").read_text(), encoding=encoding)
    Path("runs.csv").write_text("span,g,load,y\n0,9.81,100,2\n2,9.81,500,16\n")
    Path("at.csv").write_text("span,load\n1,200\n")
    values = parse(run("predict", "runs.csv", "--at", "at.csv", "--fit", "fit.json")[0])[1]
    assert_allclose(values, [[1, 200, 7, 7, 7]], atol=1e-4)
    Path("runs.csv").write_text("span,g,load,y\n0,9.81,100,2\n2,9.81,500,17\n")
    err = run("suggest", "runs.csv", "-n", 1, "--fit", "fit.json", status=1)[1]
    assert "Rows 2 and 3 of runs.csv differ by 15" in err


def test_results_keep_every_key_of_format_1_and_document_it(run, runs):
    stored, fresh = json.loads((HERE / "format_1.json").read_text()), analyze(run, runs)
    page = (HERE.parents[2] / "book" / "command-line.md").read_text(encoding="utf-8")
    for key, value in stored.items():
        assert value is None or isinstance(fresh[key], type(value)), key
    assert set(stored["held_out"]) <= set(fresh["held_out"])
    keys = [*fresh, *fresh["held_out"], *fresh["emulated"], *fresh["emulated"]["held_out"]]
    assert [key for key in keys if f"`{key}`" not in page] == []


@pytest.mark.parametrize("flags", [[], ["--smallest"], ["--coverage", "0.9"]])
def test_a_stored_fit_predicts_as_a_new_one(run, runs, flags):
    Path("fit.json").write_text(run("analyze", runs, "--json", "--epsilon", 0.01)[0])
    save(["span", "load"], BOX.sample(5, rng=1), path="at.csv")
    new = parse(run("predict", runs, "--at", "at.csv", "--epsilon", 0.01, *flags)[0])[1]
    stored = run("predict", runs, "--at", "at.csv", "--fit", "fit.json", *flags)[0]
    assert_allclose(parse(stored)[1], new)


def test_an_earlier_result_predicts_with_its_own_matrix(run, runs):
    result = analyze(run, runs)
    del result["emulated"], result["statement"]
    Path("fit.json").write_text(json.dumps(result))
    save(["span", "load"], BOX.sample(5, rng=1), path="at.csv")
    least = parse(run("predict", runs, "--at", "at.csv", "--smallest")[0])[1]
    assert_allclose(parse(run("predict", runs, "--at", "at.csv", "--fit", "fit.json")[0])[1], least)


def test_likely_intervals_are_narrow_and_hold_fresh_runs(run, runs):
    at = BOX.sample(300, rng=1)
    save(["span", "load"], at, path="at.csv")
    worst = parse(run("predict", runs, "--at", "at.csv")[0])[1][:, 2:].T
    out, err = run("predict", runs, "--at", "at.csv", "--coverage", "95%")
    names, likely = parse(out)[0], parse(out)[1][:, 2:].T
    assert names[2:] == ["lower", "center", "upper"] and "not proven: 95%" in err
    assert np.mean((likely[0] <= wave(at)) & (wave(at) <= likely[2])) > 0.9
    assert np.all((worst[0] <= wave(at)) & (wave(at) <= worst[2]))
    assert np.median(likely[2] - likely[0]) < np.median(worst[2] - worst[0]) / 20
    err = run("predict", runs, "--at", "at.csv", "--coverage", 0.99, status=1)[1]
    assert "need at least 99 runs, but there are 40" in err


def test_the_pistons_pressure_and_temperatures_do_not_matter(run):
    Path("runs.csv").write_text(run("example", "piston")[0])
    result = analyze(run, "runs.csv", "--folds", 0)
    emulated, least = (np.square(part["sensitivity"]) for part in (result["emulated"], result))
    assert result["format"] == 1 and result["inputs"][4:] == ["P0", "Ta", "T0"]
    assert emulated[4:].sum() < 0.003 * emulated.sum() and least[4:].sum() > 0.03 * least.sum()


def test_repeats_that_differ_are_taken_for_noise(run):
    x = np.vstack([X, X[:10]])
    save(["a", "b", "y"], x, wave(x) + np.random.default_rng(0).normal(0, 0.02, 50))
    result = analyze(run, "runs.csv")
    assert 0.01 < result["emulated"]["noise"] < 0.04 and result["epsilon"] > 0
    assert re.match(r"Rows \d+ and \d+ have the same point", result["warnings"][0])
    assert len(parse(run("predict", "runs.csv", "--at", "runs.csv")[0])[1]) == 50


def test_an_output_without_a_pattern_is_not_followed(run):
    save(["a", "b", "y"], X, np.random.default_rng(0).normal(size=40))
    assert "explains only" in analyze(run, "runs.csv")["warnings"][0]
    assert "treat all inputs alike" in run("suggest", "runs.csv", "-n", 1)[1]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_the_report_and_in_csv(run):
    names = ["=1+1", r"$\frac{$ 長", '<script>alert("y")</script>']
    save(names, X, wave(X))
    run("analyze", "runs.csv", "--report", "report.html")
    page = Page("report.html")
    assert all(name in page.text for name in names)
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert len(images) == 8
    for image in images:
        png = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"), validate=True)
        assert png.startswith(b"\x89PNG") and image["alt"]
    Path("next.csv").write_text(run("suggest", "runs.csv", "-n", 1)[0], encoding="utf-8")
    assert parse(run("predict", "runs.csv", "--at", "next.csv")[0])[0][:2] == ["'=1+1", names[1]]


@pytest.mark.parametrize(("decimal", "other"), [(".", ";"), (",", ",")])
def test_no_formula_hides_behind_the_other_separator(run, decimal, other):
    name, flags = f"a{other}=1+1", ["--smallest", "--decimal", decimal]
    Path("runs.csv").write_text(f'"{name}"\tb\ty\n0\t0\t0\n1\t1\t1\n2\t0\t3\n')
    Path("next.csv").write_text(out := run("suggest", "runs.csv", "-n", 1, *flags)[0])
    assert out.startswith(f'"a{other}\'=1+1"')
    assert len(run("predict", "runs.csv", "--at", "next.csv", *flags)[0].splitlines()) == 2


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("example pistol", 2, "piston"),
        ("analyze absent.csv", 1, "Cannot read absent.csv"),
        ("analyze runs.csv --output lift", 1, '--output "lift" matches no column'),
        ("analyze runs.csv --epsilon -1", 2, "from 0 up"),
        ("analyze runs.csv --epsilon nan", 2, "from 0 up"),
        ("analyze runs.csv --epsilon 1 --gradients g*", 1, "cannot be combined"),
        ("analyze runs.csv --folds 1", 2, "at least 2"),
        ("analyze runs.csv --report runs.csv", 1, "is an input file"),
        ("analyze runs.csv --report other.csv", 1, "ending in .html"),
        ("analyze runs.csv --report absent/r.html", 1, "no folder absent"),
        ("analyze failed.csv", 1, "row 3. Complete them, or leave them out with --drop-failed."),
        ("predict runs.csv --at runs.csv --coverage 95", 2, "between 0 and 1"),
        ("suggest runs.csv", 2, "required: -n"),
        ("suggest runs.csv -n 0", 2, "from 1 to"),
        ("suggest runs.csv -n 1 --fit runs.csv", 1, "not a result of"),
        ("suggest runs.csv -n 1 --fit newer.json", 1, "Upgrade"),
        ("suggest runs.csv -n 1 --fit newer.json --output sag", 1, "already settles --output"),
        ("predict runs.csv --at failed.csv", 1, "lacks span, load"),
    ],
)
def test_errors_are_a_line_or_two(run, runs, words, status, message):
    Path("failed.csv").write_text("a,y\n1,2\n2,\n3,4\n")
    Path("newer.json").write_text('{"format": 3}')
    before = Path(runs).read_bytes()
    out, err = run(*words.split(), status=status)
    assert message in err and len(err.splitlines()) <= 2 and not out
    assert Path(runs).read_bytes() == before


def test_an_input_is_known_under_another_name(run, runs):
    os.link(runs, "report.html")
    assert "is an input file" in run("analyze", runs, "--report", "report.html", status=1)[1]


def test_output_is_not_appended_to_an_input(run, runs, monkeypatch):
    with open(runs, "a") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        assert "is an input file" in run("suggest", runs, "-n", 1, status=1)[1]


def test_a_fault_is_no_traceback(monkeypatch, capsys):
    monkeypatch.delenv("LIPBOOK_DEBUG", raising=False)
    monkeypatch.setattr(_commands, "example", lambda *_: 1 / 0)
    assert main(["example", "piston"]) == 1
    assert capsys.readouterr().err.count("\n") == 1


def test_python_m_under_a_windows_code_page(run):
    save(["β", "λ", "y"], X, wave(X))
    done = subprocess.run(
        [sys.executable, "-m", "lipbook", "analyze", "runs.csv", "--folds", "0"],
        env={**os.environ, "PYTHONIOENCODING": "cp437"},
        capture_output=True,
        check=True,
    )
    assert "Inputs: β, λ." in done.stdout.decode() and not done.stderr
