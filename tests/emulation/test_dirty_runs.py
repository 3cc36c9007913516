"""Wrong values, noise and outputs that span decades."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lipbook as lb
from benchmarks import _plans
from benchmarks._rivals import rival
from benchmarks.emulation import inside, rms
from lipbook._emulation._suspects import find_suspects

CUBE = lb.Box.cube(3)
X, AT = CUBE.sample(42, rng=0), CUBE.sample(500, rng=1)


def lift(z):
    return (1.5 + z[:, 0] / 2) * (2 + z[:, 1]) ** 2 * np.sin(1 + z[:, 2] / 3)


def spoilt(y, rows, by=0.5):
    return y + by * y.std() * np.isin(range(len(y)), rows)


def test_a_wrong_value_is_named_and_spoils_nothing_else():
    y, clean = spoilt(lift(X), [7]), lb.emulate(X, lift(X), domain=CUBE)
    with pytest.warns(lb.DataWarning, match="contradict row 7 ") as caught:
        emulator = lb.emulate(X, y, domain=CUBE)
    assert emulator.suspects == (7,) and len(caught) == 1 and clean.suspects == ()
    assert emulator.held_out[7] == pytest.approx(lift(X)[7], abs=0.02)
    assert_allclose(emulator.shares, clean.shares, atol=0.01)
    interval = emulator.bounds(AT)
    assert inside(interval, lift(AT)) > 0.85
    assert np.median(interval.upper - interval.lower) < 10 * rms(emulator(AT) - lift(AT)) < 0.05
    # It may be a real spike, so neither kind of interval rules it out.
    assert emulator.fit.violation(X, y) <= 1 and inside(emulator.bounds(X[7:8]), y[7]) == 1


@settings(max_examples=8)
@given(st.sets(st.integers(0, 41), min_size=1, max_size=2), st.sampled_from([-0.5, 0.5, 4, -1e9]))
def test_exactly_the_wrong_rows_are_found(rows, by):
    assert set(find_suspects(X, spoilt(lift(X), list(rows), by))) == rows


def test_more_wrong_values_than_are_dropped_at_once():
    x, rows = CUBE.sample(60, rng=2), range(0, 56, 8)
    assert find_suspects(x, spoilt(lift(x), rows, 1)).tolist() == list(rows)


def test_a_wrong_value_in_a_grid_or_listed_twice():
    grid, twice = _plans.lattice([4, 4, 4]), np.vstack([X, X[:1]])
    assert find_suspects(grid, spoilt(lift(grid), [21], 1)).tolist() == [21]
    assert find_suspects(twice, spoilt(lift(twice), [0, 42])).tolist() == [0, 42]


def test_a_code_for_failure_in_a_whole_region():
    failed = X[:, 0] + X[:, 2] > 0.3
    y = np.where(failed, -1, 0.6 + 0.2 * X[:, 1] + 0.1 * X[:, 0])
    assert failed.mean() > 1 / 3 and find_suspects(X, y).tolist() == np.flatnonzero(failed).tolist()


@pytest.mark.parametrize(
    ("x", "formula"),
    [
        (np.vstack([_plans.lattice([2] * 4), np.zeros(4)]), lambda z: z[:, 0] + z[:, 1] ** 2),
        (X, lambda z: 1 / (0.1 + (1 + z) @ [0.6, 0.3, 0.1]) ** 2),
        (X, lambda z: np.maximum(z @ [1, 0.5, 0], 0)),
        (X, lambda z: np.round(lift(z))),
        (X[:9], lift),
    ],
    ids=["centre of a factorial", "steep corner", "saturation", "rounding", "few runs"],
)
def test_an_unusual_run_is_not_a_wrong_one(x, formula):
    assert not len(find_suspects(x, formula(x)))


def test_the_report_names_the_row_and_both_epsilons():
    table = pd.DataFrame(X, columns=list("pqr"), index=range(100, 142))
    with pytest.warns(lb.DataWarning, match="Row 107 .*Without it.*exclude_rows='107'") as caught:
        analysis = lb.analyze(table.assign(y=spoilt(lift(X), [7], -2)), folds=0)
    text = " ".join(str(analysis).split())
    assert len(caught) == 1 and "ignore row 107" in text and "With epsilon = 0," in text
    assert json.loads(analysis.to_json())["emulated"]["suspects"] == [107]
    assert rms(analysis.predict(0.9 * AT, 0.95)["center"] - lift(0.9 * AT)) < 0.02


def test_one_far_row_is_named():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.random(30), "bed": rng.choice([60, 80, 100], 30)})
    table = table.eval("y = 100 * a + bed / 10")
    table.loc[11] = [0.5, 230, -1]
    with pytest.warns(lb.DataWarning) as caught:
        assert lb.analyze(table, folds=0).emulator.suspects == (11,)
    assert "exclude_rows='11'" in str(caught[0].message)


def test_a_noisy_output_over_decades_gets_intervals_in_proportion():
    rng = np.random.default_rng(0)
    x = CUBE.sample(80, rng=rng)
    y, fresh = (np.exp(z @ [4, 3, 0] + rng.normal(0, 0.3, len(z))) for z in (x, AT))
    emulator = lb.emulate(x, y)
    interval, small = emulator.bounds(AT), fresh < 0.1
    assert interval.lower.min() > 0 and np.quantile(interval.upper / interval.lower, 0.9) < 6
    held = (interval.lower <= fresh) & (fresh <= interval.upper)
    assert held[small].mean() > 0.85 < held[~small].mean()
    assert emulator.fit.violation(x, y) <= 1 and not emulator.suspects
    steps = [emulator(AT[:3] + 1e-4 * e) - emulator(AT[:3] - 1e-4 * e) for e in np.eye(3)]
    assert_allclose(emulator.gradient(AT[:3]), np.transpose(steps) / 2e-4, rtol=1e-3, atol=1e-4)


def test_a_square_stays_positive_without_a_logarithm():
    y, truth = ((z @ [1, 0.5, 0]) ** 2 for z in (X, AT))
    emulator = lb.emulate(X, y)
    assert emulator.bounds(AT).lower.min() > 0 and rms(emulator(AT) - truth) < 0.01


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_noisy_plane_is_predicted_as_well_as_by_a_process_with_noise():
    ours, theirs, slope = [], [], np.array([1, 0.7, 0.4])
    for seed in range(6):
        y = X @ slope + np.random.default_rng(seed).normal(0, 0.3, len(X))
        ours.append(lb.emulate(X, y)(AT) - AT @ slope)
        theirs.append(rival(X, y, noisy=True).predict(AT) - AT @ slope)
    assert rms(np.array(ours)) < rms(np.array(theirs))
