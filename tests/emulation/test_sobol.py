"""Sobol' indices, against closed forms and SciPy's estimator on the function itself."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lipbook as lb
from lipbook._emulation._sobol import are_tied

CUBE = lb.Box.cube(3)
X = CUBE.sample(40, rng=0)


def within(ranges, truth):
    return np.all((ranges[:, 0] - 1e-6 <= truth) & (truth <= ranges[:, 1] + 1e-6))


@pytest.fixture(scope="module")
def plane():
    table = pd.DataFrame(10 + 4 * X, columns=["a", "b", "c"])
    return lb.emulate(table, table @ [3, 2, 0], domain=lb.Box([6] * 3, [14] * 3, ["a", "b", "c"]))


def test_ishigamis_closed_form():
    box = lb.Box([-np.pi] * 3, [np.pi] * 3)
    a, b, c = (x := box.sample(300, rng=0)).T
    found = lb.emulate(x, np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2, domain=box).sobol()
    alone, pair = [(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0], 0.08 * np.pi**8 / 225
    variance = sum(alone) + pair
    first, total = np.divide(alone, variance), np.add(alone, [pair, 0, pair]) / variance
    assert_allclose([found.first_order, found.total_order], [first, total], atol=0.02)
    assert within(found.first_order_ranges, first) and within(found.total_order_ranges, total)
    assert found.variance == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("name", ["borehole", "piston"])
def test_fifteen_runs_an_input_match_the_estimator_on_the_model(name):
    model = getattr(lb.models, name)()
    z, uniform = model.domain.sample(15 * model.box.dimension, rng=1), stats.uniform(-1, 2)
    found = lb.emulate(z, model(z), domain=model.domain).sobol()
    true = stats.sobol_indices(
        func=lambda z: model(z.T), n=2**14, dists=[uniform] * z.shape[1], rng=0
    )
    assert_allclose(found.first_order, true.first_order, atol=0.02)
    assert_allclose(found.total_order, true.total_order, atol=0.02)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([1e-9, 1, 1e9]))
def test_indices_are_ordered_and_the_matrix_bounds_them(seed, m, unit):
    rng, cube = np.random.default_rng(seed), lb.Box.cube(m)
    a, x = rng.normal(size=m), cube.sample(15 * m, rng=rng)
    found = lb.emulate(x, unit * np.sin(x @ a), domain=cube).sobol()
    first, total = found.first_order, found.total_order
    assert np.all((first >= 0) & (first <= total) & (total <= 1))
    assert first.sum() <= 1.01 and total.sum() >= 0.99
    assert within(found.first_order_ranges, first) and within(found.total_order_ranges, total)
    assert np.all(total <= 4 * (unit * a) ** 2 / (np.pi**2 * found.variance) + 0.01)


def test_a_plane_and_its_main_effects(plane):
    found = plane.sobol()
    assert_allclose(found.total_order, [9 / 13, 4 / 13, 0], atol=2e-3)
    middles = 6 + 8 * (np.arange(15) + 0.5) / 15
    assert_allclose(found.main_effects, [3 * middles + 20, 2 * middles + 30, [50] * 15], atol=0.05)
    assert_array_equal(pickle.loads(pickle.dumps(found)).total_order, plane.sobol().total_order)
    ax = lb.plots.main_effects(found)
    assert ax.get_legend_handles_labels()[1] == ["a", "b", "c"]
    assert_array_equal(ax.lines[1].get_ydata(), found.main_effects[1])
    with pytest.raises(lb.InputError, match="sobol"):
        lb.plots.main_effects(plane)


@pytest.mark.filterwarnings("error")
def test_stated_distributions_weigh_a_plane_by_their_variances(plane):
    parts = np.array([9 * 0.25, 4 * 64 / 12, 0])
    for stated in {"a": stats.norm(10, 0.5)}, [stats.Normal(mu=10, sigma=0.5), None, None]:
        assert_allclose(plane.sobol(stated).first_order, parts / parts.sum(), atol=3e-3)
    with pytest.warns(lb.DataWarning, match="distribution of b reaches beyond"):
        plane.sobol({"b": stats.norm(10, 5)})
    with pytest.warns(lb.DataWarning, match="distribution of b reaches beyond"):
        plane.sobol({"b": stats.cauchy(10, 0.1)})


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        (stats.multivariate_normal(np.full(3, 10)), "independent"),
        ([stats.norm(10)], "each of the 3 inputs"),
        ({"d": stats.norm(10)}, "names d"),
        ({"a": (6, 14)}, "must be SciPy's"),
        ({"a": stats.norm([10, 10], 1)}, "must be SciPy's"),
        ({"a": stats.gamma}, "must be SciPy's"),
        ({"a": stats.norm(10, -1)}, "must be SciPy's"),
    ],
)
def test_bad_distributions(plane, stated, message):
    with pytest.raises(lb.InputError, match=message):
        plane.sobol(stated)


@pytest.mark.filterwarnings("ignore::lipbook.DataWarning")
def test_dependent_inputs_are_refused():
    corner = lb.Polytope(np.r_[CUBE.A, [[1, 1, 0]]], np.r_[CUBE.b, 1.5])
    inside, following = corner.sample(30, rng=0), np.c_[X[:, :2], X[:, 0] + 0.1 * X[:, 2]]
    curved = np.c_[X[:, :2], X[:, 0] ** 2]
    leaning = np.c_[X[:, :2], X[:, 0] + 0.7 * X[:, 2]]
    for x, domain in (inside, corner), (following, None), (curved, None), (leaning, None):
        with pytest.raises(lb.InputError, match="independent inputs"):
            lb.emulate(x, x.sum(axis=1), domain=domain).sobol()


def test_chance_seldom_passes_for_dependence():
    tables = np.random.default_rng(0).uniform(-1, 1, (2000, 30, 6))
    assert sum(map(are_tied, tables)) <= 2


@pytest.mark.filterwarnings("ignore::lipbook.DataWarning")
def test_a_switch_takes_its_two_values_and_a_fixed_input_its_one():
    x = np.c_[X[:, 0], np.sign(X[:, 1]), np.full(len(X), 0.5)]
    found = lb.emulate(x, x.sum(axis=1), domain=CUBE, discrete=1).sobol()
    assert_allclose(found.total_order, [0.25, 0.75, 0], atol=3e-3)


def test_noise_is_no_part_of_the_variance_and_a_constant_has_none():
    noise = 0.1 * np.random.default_rng(0).normal(size=len(X))
    found = lb.emulate(X, X @ [1, 0.5, 0] + noise, domain=CUBE).sobol()
    assert within(found.total_order_ranges, [0.8, 0.2, 0])
    assert found.first_order.sum() == pytest.approx(1, abs=0.02)
    constant = lb.emulate(X, np.full(len(X), 7.0)).sobol()
    assert constant.variance == 0 and not constant.total_order.any()


def test_the_ranges_allow_for_suspects_that_are_real():
    x = lb.Box.cube(2).sample(60, rng=1)
    with pytest.warns(lb.DataWarning, match="contradict"):
        emulator = lb.emulate(x, x[:, 0] + 30 * (x[:, 1] - 0.85).clip(0), domain=lb.Box.cube(2))
    ramp = 900 * (0.15**3 / 6 - (0.15**2 / 4) ** 2)
    assert within(emulator.sobol().total_order_ranges, np.array([1 / 3, ramp]) / (1 / 3 + ramp))


def test_the_ranges_allow_for_a_ripple_that_passed_for_noise():
    x = CUBE.sample(80, rng=0)
    emulator = lb.emulate(x, x @ [1, 0.5, 0] + 0.02 * np.sin(40 * x[:, 2]), domain=CUBE)
    parts = np.array([1e-4, 0.25e-4, 0.02**2 * (1 - np.exp(-2 * 0.4**2)) / 2])
    assert within(emulator.sobol([stats.norm(0, 0.01)] * 3).total_order_ranges, parts / parts.sum())
