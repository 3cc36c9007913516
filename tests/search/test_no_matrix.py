"""The search that learns its function, against closed forms and SciPy's local solver."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import lipbook as lb

SQUARE, CUBE = lb.Box.cube(2), lb.Box.cube(3)


def bowl(x):
    return (x - 0.3) ** 2 @ np.arange(1, x.shape[1] + 1)


def branin(x):
    a, b = x.T
    return (
        (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2
        + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a)
        + 10
    )


def stopping(function, call, error):
    calls = []

    def counted(x):
        calls.append(x[0])
        if len(calls) == call:
            raise error
        return function(x)

    return lb.Model(counted, SQUARE), calls


def test_it_finds_a_known_minimum_and_says_that_the_bound_is_judged():
    model = lb.Model(branin, lb.Box([-5, 0], [10, 15]))
    best = lb.minimize(None, model, max_evaluations=40)
    assert best.value == pytest.approx(5 / (4 * np.pi), abs=1e-3)
    assert best.bound <= 5 / (4 * np.pi) and best.gap == pytest.approx(best.value - best.bound)
    assert not best.proven and not best.converged and "judged, not proven" in repr(best)
    assert_allclose(model(best.points), best.values)
    assert not pickle.loads(pickle.dumps(best)).proven
    assert lb.plots.optimization_gap(best).get_ylabel() == "judged gap"


def test_it_leaves_a_lesser_hill_once_it_has_the_top():
    def hills(x):
        squares = ((x[:, None] - [[0.45, 0.35], [-0.5, -0.4]]) ** 2).sum(axis=2)
        return np.exp(-squares * [6, 4]) @ [1, 0.7]

    model = lb.Model(hills, SQUARE)
    x = np.array([-0.5, -0.4]) + 0.3 * SQUARE.sample(8, rng=0)
    found = [lb.maximize(None, model, max_evaluations=32, x=x, y=model(x), rng=s) for s in range(3)]
    assert min(each.value for each in found) > 0.99


def test_with_a_matrix_the_bound_is_proven_and_needs_a_tolerance():
    model = lb.Model(bowl, lb.Box.cube(1))
    best = lb.minimize(2.6, model, tolerance=0.1)
    assert best.proven and "judged" not in repr(best)
    with pytest.raises(lb.InputError, match="give tolerance"):
        lb.minimize(2.6, model)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 16))
def test_the_result_is_the_best_of_exactly_the_runs_asked_for(seed, m, budget):
    a = np.random.default_rng(seed).normal(size=m)
    model = lb.Model(lambda x: np.sin(3 * x @ a) + x[:, 0], lb.Box.cube(m))
    best = lb.maximize(None, model, max_evaluations=budget, rng=seed)
    assert best.evaluations == len(best.points) == len(best.gaps) == budget
    assert model.domain.contains(best.points).all()
    assert best.bound >= best.value == best.values.max() == model(best.x[None])[0]
    mirrored = lb.Model(lambda x: -model(x), model.box)
    again = lb.minimize(None, mirrored, max_evaluations=budget, rng=seed)
    assert_array_equal(again.points, best.points)


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e6)])
def test_the_units_of_the_output_do_not_matter(scale, shift):
    best = lb.minimize(
        None, lb.Model(lambda x: scale * bowl(x) + shift, SQUARE), max_evaluations=20
    )
    assert_allclose(best.x, 0.3, atol=1e-3)
    assert 0.5 < best.gap / scale < 20


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flat", [False, True])
def test_a_constrained_minimum_is_lagranges(flat):
    below = lb.Polytope(np.r_[CUBE.A, [[1, 1, 1]]], np.r_[CUBE.b, 0])
    domain = CUBE.slice(np.ones((3, 1)), [0]) if flat else below
    best = lb.minimize(None, lb.Model(bowl, CUBE), max_evaluations=25, domain=domain)
    assert domain.contains(best.points).all()
    assert_allclose(best.x, 0.3 - 0.9 * np.array([6, 3, 2]) / 11, atol=1e-3)


def test_a_tolerance_stops_it_once_the_judged_gap_is_that_small():
    best = lb.minimize(None, lb.Model(bowl, lb.Box.cube(1)), tolerance=0.2)
    assert best.converged and best.gap <= 0.2 and best.evaluations < 40
    assert best.bound <= 0 <= best.value


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_found_by_one_repeat_and_costs_less_than_its_size(seed):
    rng = np.random.default_rng(seed)
    model = lb.Model(lambda x: bowl(x) + 0.1 * rng.normal(size=len(x)), SQUARE)
    best = lb.minimize(None, model, max_evaluations=40, rng=seed)
    assert len(np.unique(best.points, axis=0)) == 39
    assert bowl(best.x[None]) < 0.05


def test_with_noise_the_answer_is_not_the_luckiest_run():
    x = np.r_[SQUARE.sample(40, rng=0), [[0.3, 0.3], [0.3, 0.3], [0.5, 0.4]]]
    y = bowl(x) + np.r_[0.05 * np.random.default_rng(0).normal(size=40), 0.02, -0.02, -0.15]
    best = lb.minimize(None, lb.Model(bowl, SQUARE), max_evaluations=1, x=x, y=y)
    assert y.argmin() == 42 and bowl(best.x[None]) < 0.02


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: np.nan, lambda: np.inf])
def test_failed_runs_are_kept_and_avoided(failure):
    model = lb.Model(
        lambda x: failure() if x[0] > 0.5 else bowl(x[None])[0], SQUARE, vectorized=False
    )
    with pytest.warns(lb.DataWarning, match=r"of 30 runs failed"):
        best = lb.minimize(None, model, max_evaluations=30)
    assert_array_equal(np.isnan(best.values), best.points[:, 0] > 0.5)
    assert np.isnan(best.values).sum() <= 6 and best.value < 1e-4


def test_a_function_that_always_fails_is_an_error_that_names_the_cause():
    with pytest.raises(lb.InputError, match=r"20 of 20 runs failed.*ZeroDivision") as caught:
        lb.minimize(None, lb.Model(lambda x: 1 / 0, SQUARE))
    assert caught.value.x.shape == (20, 2)


def test_an_interrupt_returns_every_run_and_the_search_resumes():
    model, calls = stopping(bowl, 8, KeyboardInterrupt)
    with pytest.warns(lb.DataWarning, match="interrupted"):
        first = lb.minimize(None, model, max_evaluations=30)
    assert_allclose(first.points, calls[:7], atol=1e-15)
    rest = lb.minimize(None, model, max_evaluations=12, x=first.points, y=first.values)
    assert rest.evaluations == 12 and rest.value < 1e-5
    assert len(np.unique(np.r_[first.points, rest.points], axis=0)) >= 18


@pytest.mark.parametrize(("call", "error"), [(9, SystemExit), (1, KeyboardInterrupt)])
def test_any_other_end_leaves_the_runs_in_the_error(call, error):
    with pytest.raises(error) as caught:
        lb.maximize(None, stopping(bowl, call, error)[0], max_evaluations=30)
    assert len(caught.value.x) == call - 1
    assert_allclose(caught.value.y, bowl(caught.value.x))


def test_earlier_runs_may_have_failed_or_lie_outside():
    x = CUBE.sample(20, rng=0)
    y, part = np.where(x[:, 0] < -0.5, np.nan, bowl(x)), lb.Box([0.6] * 3, [1] * 3)
    with warnings.catch_warnings(action="error"):
        best = lb.minimize(None, lb.Model(bowl, CUBE), max_evaluations=6, domain=part, x=x, y=y)
    assert_allclose(best.x, 0.6, atol=1e-3)
    with pytest.raises(lb.InputError, match="NaN"):
        lb.minimize(9.0, lb.Model(bowl, CUBE), tolerance=1, x=x, y=y)
    with pytest.raises(lb.InputError, match="rectangular"):
        lb.minimize(None, lb.Model(bowl, CUBE), x=x[:2], y=[1, [2, 3]])


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.filterwarnings("ignore::lipbook.DataWarning")
def test_the_runs_of_a_search_that_reached_zero_can_be_emulated(m):
    model = lb.Model(bowl, lb.Box.cube(m))
    best, at = lb.minimize(None, model, max_evaluations=10 * m + 20), model.domain.sample(50, rng=0)
    assert_allclose(lb.emulate(best.points, best.values)(at), bowl(at), atol=0.01)


@pytest.mark.parametrize("penalty", [1e30, np.finfo(float).max])
def test_a_huge_penalty_does_no_harm(penalty):
    model = lb.Model(lambda x: np.where(x[:, 0] < -0.3, penalty, bowl(x)), SQUARE)
    assert lb.minimize(None, model, max_evaluations=30).value < 1e-4
