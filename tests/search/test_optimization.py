import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lipbook as lb


def ripple(m, rank, seed=0, scale=1.0, shift=0.0):
    """cos(|L (x - peak)|) has the Lipschitz matrix L, and its maximum is 1."""
    rng = np.random.default_rng(seed)
    rows = np.linalg.qr(rng.normal(size=(m, rank)))[0].T
    L = 3 * rows / np.abs(rows).sum(axis=1, keepdims=True)
    peak = np.linalg.pinv(L) @ np.full(rank, 0.4)
    assert np.abs(peak).max() <= 1

    def f(x):
        return scale * np.cos(np.linalg.norm((x - peak) @ L.T, axis=1)) + shift

    return scale * L, lb.Model(f, lb.Box.cube(m))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(0, 45), st.integers(1, 15))
def test_true_maximum_lies_within_what_is_reported(seed, rank, extra, budget):
    L, model = ripple(rank + extra, rank, seed)
    best = lb.maximize(L, model, tolerance=0.1, max_evaluations=budget)
    assert best.value <= 1 <= best.bound + 1e-9
    assert best.value == model(best.x[None])[0] == best.values.max()
    assert best.evaluations == len(best.points) == len(best.gaps) <= budget
    assert best.converged == (best.gap <= 0.1) and (best.converged or best.evaluations == budget)
    assert model.domain.contains(best.points).all() and np.all(np.diff(best.gaps) <= 0)


def test_evaluations_depend_on_the_rank_and_not_on_the_inputs():
    few, many = (lb.maximize(*ripple(m, 2), tolerance=0.05) for m in (5, 20))
    assert few.converged and many.converged
    assert 0.75 < many.evaluations / few.evaluations < 1.33


def test_bound_is_the_top_of_the_envelope():
    L, model = ripple(2, 2)
    best = lb.maximize(L, model, tolerance=1e-3, max_evaluations=20)
    top = lb.bounds(L, best.points, best.values, model.domain.grid(401)).upper.max()
    assert top <= best.bound + 1e-9 and best.bound < top + 0.02


def test_minimize_mirrors_maximize():
    L, model = ripple(4, 2)
    flipped = lb.Model(lambda x: -model(x), model.box)
    high, low = lb.maximize(L, model, tolerance=0.2), lb.minimize(L, flipped, tolerance=0.2)
    assert low.bound <= -1 <= low.value <= -0.8
    assert (low.value, low.bound) == pytest.approx((-high.value, -high.bound), abs=0.05)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_units_do_not_matter(scale, shift):
    best = lb.maximize(*ripple(3, 2, scale=scale, shift=shift), tolerance=0.2 * scale)
    assert best.converged and 0.8 <= (best.value - shift) / scale <= 1
    assert 1 <= (best.bound - shift) / scale <= 1.2


def test_linear_function_at_its_exact_slope():
    a = np.array([0.3, -1.7, 0.2])
    best = lb.maximize([a], lb.Model(lambda x: x @ a, lb.Box.cube(3)), tolerance=1e-9)
    assert best.value == pytest.approx(2.2) and best.evaluations <= 3


def test_constant_takes_one_evaluation():
    best = lb.minimize(0, lb.Model(lambda x: np.full(len(x), 4), lb.Box.cube(3)), tolerance=1e-9)
    assert (best.value, best.bound, best.evaluations) == (4, 4, 1)


def test_part_of_the_domain_with_runs_outside_it():
    model = lb.Model(lambda x: x.sum(axis=1), lb.Box.cube(2))
    triangle = lb.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 1])
    best = lb.maximize(2.0, model, tolerance=0.01, domain=triangle, x=[[1, 1]], y=[2])
    assert 0.99 <= best.value <= 1 + 1e-9 and best.bound >= 1 - 1e-9
    assert triangle.contains(best.points).all()


def test_search_resumes_from_its_runs():
    L, model = ripple(3, 2)
    first = lb.maximize(L, model, tolerance=0.2)
    again = lb.maximize(L, model, tolerance=0.2, x=first.points, y=first.values)
    assert again.converged and again.evaluations == 0 and again.value == first.value


def test_epsilon_of_a_fit_is_in_the_bound():
    model = lb.Model(lambda x: x[:, 0] + 0.05 * np.sin(200 * x[:, 0]), lb.Box.cube(1))
    grid = model.domain.grid(2001)
    fit = lb.estimate([-1, 1], [-1.05, 1.05], epsilon=0.1)
    best = lb.maximize(fit, model, tolerance=0.12)
    assert best.converged and best.bound >= model(grid).max()
    cones = best.values + fit.L[0, 0] * np.abs(grid - best.points.T)
    assert best.bound == pytest.approx(cones.min(axis=1).max() + 0.1, abs=1e-3)
    with pytest.raises(lb.InputError, match="above the fit's epsilon"):
        lb.maximize(fit, model, tolerance=0.1)


def test_contradiction_stops_the_search_and_keeps_the_runs():
    calls = []
    model = lb.Model(lambda x: calls.append(x) or 3 * x[:, 0], lb.Box.cube(1))
    with pytest.raises(lb.InputError, match=r"Evaluation 2 contradicts L.*3 where L allows 1") as e:
        lb.maximize(1.0, model, tolerance=0.01)
    assert len(calls) == 2
    np.testing.assert_allclose(e.value.y, 3 * e.value.x[:, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tolerance": 0}, "tolerance must be above 0"),
        ({"tolerance": np.nan}, "tolerance must be finite"),
        ({"max_evaluations": 0}, "at least 1"),
        ({"max_evaluations": 10**9}, "at most 20,000"),
        ({"L": np.eye(3)}, "L has 3 columns"),
        ({"model": np.sum}, "lipbook.Model"),
        ({"model": lb.Model(lambda x: x[:, 0] * np.nan, lb.Box.cube(2))}, "NaN"),
        ({"domain": lb.Box([0, 0], [1, 2])}, "within model.domain"),
        ({"domain": lb.Box.cube(3)}, "3 inputs"),
        ({"x": [[0, 0]]}, "y is None"),
        ({"x": [[0, 0], [0, 1]], "y": [0, 5]}, "rows 0 and 1"),
    ],
)
def test_bad_input(change, message):
    arguments = {"L": 1.0, "model": lb.Model(lambda x: x[:, 0], lb.Box.cube(2)), "tolerance": 0.1}
    with pytest.raises(lb.InputError, match=message):
        lb.maximize(**arguments | change)
