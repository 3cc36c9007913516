"""What a study runs, and what it returns."""

import signal
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lipbook as lb
from tests.workbench.study.reading import read_journal


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def test_each_run_is_on_the_disk_before_the_next_begins(path):
    result = lb.Study(lambda x: len(read_journal(path).records), path).run(np.eye(4))
    assert_array_equal(result.y, [0, 1, 2, 3])


def test_a_model_is_run_in_its_cube_and_recorded_in_its_units(path):
    model = lb.models.otl_circuit()
    design = lb.latin_hypercube(1.0, model.domain, 7, rng=0)
    result = lb.Study(model, path, outputs="volts", gradients=True).run(design)
    assert_array_equal(result.x, design.points)
    assert_allclose(result.y, model(design.points), rtol=1e-14)
    assert_allclose(result.gradients, model.gradient(design.points), rtol=1e-12)

    runs = lb.read_runs(path)
    assert (runs.inputs, runs.output) == (model.box.names, "volts")
    assert_array_equal(runs.x, model.box.denormalize(design.points))
    assert_array_equal(runs.box.lower, model.box.lower)
    assert_allclose(runs.box.normalize_gradients(runs.gradients), result.gradients, rtol=1e-14)


def test_a_function_may_return_its_gradient_or_several_outputs(tmp_path):
    x = pd.DataFrame({"a": [1, 3], "b": [2, 4]})
    with_gradient = lb.Study(lambda x: (x @ x, 2 * x), tmp_path / "a.csv", gradients=True).run(x)
    assert_array_equal(with_gradient.y, [5, 25])
    assert_array_equal(with_gradient.gradients, 2 * x)

    study = lb.Study(lambda x: [x.sum(), x.prod()], tmp_path / "b.csv", outputs=["sum", "product"])
    several = study.run(x)
    assert_array_equal(several.y, [[3, 2], [7, 12]])
    assert several.gradients is None
    assert_array_equal(lb.read_runs(study.journal, output="sum").x, x)


@pytest.mark.parametrize(
    ("misbehave", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sys.exit(3), "SystemExit: 3"),
        (lambda: np.nan, "not finite"),
        (lambda: None, "is None"),
        (lambda: 1j, "1j"),
        (lambda: "diverged", "diverged"),
        (lambda: [1, 2], "2 numbers, not 1"),
    ],
)
def test_a_failure_is_recorded_and_the_rest_go_on(path, misbehave, message):
    design = [[0], [1], [2]]
    with pytest.warns(lb.DataWarning, match=r"1 of 3 runs failed \(row 1\)"):
        result = lb.Study(lambda x: misbehave() if x[0] == 1 else x[0], path).run(design)
    assert_array_equal(result.y, [0, np.nan, 2])
    assert_array_equal(result.failed, [False, True, False])
    assert message in result.errors[1]

    mended = lb.Study(np.sum, path)
    with pytest.warns(lb.DataWarning):
        assert mended.run(design).evaluations == 0
    retried = mended.run(design, retry_failed=True)
    assert (retried.evaluations, retried.errors) == (1, {})
    assert_array_equal(lb.read_runs(path).y, [0, 1, 2])


def test_replicates_are_separate_runs(path):
    counter = iter(range(100))
    study = lb.Study(lambda x: next(counter), path)
    assert_array_equal(study.run([[5], [5]]).y, [0, 1])
    assert_array_equal(study.run([[7], [5], [5], [5]]).y, [2, 0, 1, 3])


def test_an_interrupt_keeps_what_has_finished(path):
    def impatient(x):
        if x[0] == 2:
            raise KeyboardInterrupt
        return x[0]

    with pytest.raises(KeyboardInterrupt):
        lb.Study(impatient, path).run([[0], [1], [2], [3]])
    assert lb.Study(np.sum, path).run([[0], [1], [2], [3]]).evaluations == 2


def test_a_function_may_change_its_point_and_the_working_directory(tmp_path, monkeypatch):
    def untidy(x):
        monkeypatch.chdir(tmp_path.parent)
        x += 1
        return x[0]

    monkeypatch.chdir(tmp_path)
    study, design = lb.Study(untidy, "runs.csv"), np.array([[1.0], [5.0]])
    assert_array_equal(study.run(design).y, [2, 6])
    assert_array_equal(design, [[1], [5]])
    assert study.run(design).evaluations == 0


@pytest.mark.parametrize(
    ("options", "design", "message"),
    [
        ({}, [[1, np.nan]], "NaN"),
        ({}, [], "empty"),
        ({"inputs": ["a", "b"]}, [[1, 2, 3]], "2 columns"),
        ({"inputs": ["a", "y"]}, [[1, 2]], "'y' appears twice"),
        ({"inputs": ["a\nb"]}, [[1]], "one line"),
        ({"outputs": []}, [[1]], "one line"),
        ({"outputs": 2}, [[1]], "one line"),
        ({"outputs": ["a", "b"], "gradients": True}, [[1]], "one output"),
    ],
)
def test_bad_input_is_refused_before_a_file_is_made(path, options, design, message):
    with pytest.raises(lb.InputError, match=message):
        lb.Study(np.sum, path, **options).run(design)
    assert not path.exists()


def test_other_mistakes_are_named(path):
    model = lb.models.piston()
    with pytest.raises(lb.InputError, match="normalize"):
        lb.Study(model, path).run(model.box.sample(3, rng=0))
    with pytest.raises(lb.InputError, match="executor"):
        lb.Study(np.sum, path).run([[1]], executor=4)
    with pytest.raises(lb.InputError, match="cannot be opened"):
        lb.Study(np.sum, path / "missing" / "runs.csv").run([[1]])
    with pytest.raises(lb.InputError, match="callable"):
        lb.Study(path, np.sum)


def test_a_handler_that_exits_stops_the_study_and_blames_no_run(tmp_path):
    study = lb.Study(lambda x: signal.raise_signal(signal.SIGTERM), tmp_path / "runs.csv")
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        with pytest.raises(SystemExit):
            study.run([[1], [2]])
    finally:
        signal.signal(signal.SIGTERM, before)
    assert read_journal(study.journal).records == ()
