import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import lipbook as lb
from lipbook._design import _search
from lipbook._design._classical import circumcenter
from lipbook._design._newton import _log_derivatives
from lipbook._design._problem import Problem

SQUARE = lb.Box([0, 0], [1, 1])
TRIANGLE = lb.Polytope([[0, -1], [-(3**0.5), 1], [3**0.5, 1]], [0, 0, 3**0.5])
# The best known radii of n equal circles that cover the unit square (Nurmela and Östergård 2000).
RADII = [0.707107, 0.559017, 0.503891, 0.353553, 0.326161, 0.298727]
RADII += [0.274292, 0.2603, 0.2306, 0.218234, 0.2125, 0.2023]


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 7, 11, 12])
def test_square_is_covered_as_well_as_is_known(n):
    radius = lb.minimax_design(1, SQUARE, n, rng=n).dispersion.upper
    assert RADII[n - 1] * 0.9995 <= radius <= RADII[n - 1] * 1.005


@pytest.mark.parametrize("n", [6, 8, 9, 10])
def test_more_effort_reaches_the_records(n):
    radius = lb.minimax_design(1, SQUARE, n, rng=0, effort=4).dispersion.upper
    assert radius == pytest.approx(RADII[n - 1], rel=5e-4)


def test_the_search_stops_when_starts_stop_gaining(monkeypatch):
    starts, anneal = [], _search._annealed
    monkeypatch.setattr(_search, "_annealed", lambda *given: starts.append(1) or anneal(*given))
    monkeypatch.setattr(_search._Descent, "affordable_starts", lambda _: 1000)
    assert lb.minimax_design(1, SQUARE, 4, rng=0).dispersion.upper == pytest.approx(RADII[3], 1e-4)
    assert _search._PATIENCE < len(starts) < 3 * _search._PATIENCE


def test_points_added_to_many_runs_beat_the_greedy_choice():
    L, cube = np.diag(0.7 ** np.arange(5)), lb.Box.cube(5)
    made = {"existing": cube.sample(60, rng=0), "rng": 0}
    found, greedy = (f(L, cube, 6, **made) for f in (lb.minimax_design, lb.coffeehouse_design))
    assert found.dispersion.upper < 0.97 * greedy.dispersion.lower


def test_thirty_circles_cover_the_square():
    assert lb.minimax_design(1, SQUARE, 30, rng=0).dispersion.upper <= 0.122037 * 1.015


@pytest.mark.parametrize(("n", "radius"), [(1, 3**-0.5), (3, 12**-0.5), (6, 27**-0.5)])
def test_equilateral_triangle(n, radius):
    found = lb.minimax_design(1, TRIANGLE, n, rng=0, effort=0.3)
    assert found.dispersion.upper == pytest.approx(radius, rel=1e-3)


def test_a_square_in_disguise():
    """The metric undoes a shear, and ignores a third input that the slice ties to the others."""
    shear = np.array([[2.0, 1.0, 0.0], [-0.5, 3.0, 0.0]])
    domain = lb.Polytope(np.vstack([shear, -shear]), [1, 1, 0, 0], [[1, 2, -1]], [5])
    radius = lb.minimax_design(shear, domain, 6, rng=0).dispersion.upper
    assert radius == pytest.approx(RADII[5], rel=0.005)


def test_a_square_among_thirty_inputs():
    L = np.kron(np.eye(2), np.ones(15)) / 30
    found = lb.minimax_design(L, lb.Box.cube(30), 5, rng=0, effort=0.5)
    assert found.dispersion.upper == pytest.approx(RADII[4], rel=0.005)


def test_otl_circuit():
    model = lb.models.otl_circuit()
    fit = lb.estimate(gradients=model.gradient(model.domain.corners()))
    twenty = lb.minimax_design(fit, model.domain, 20, rng=0).dispersion
    hundred = lb.minimax_design(fit, model.domain, 100, rng=0).dispersion
    assert twenty.exact and twenty.upper <= 1.76
    assert hundred.exact and hundred.upper <= 1.14


def test_many_inputs_beat_latin_hypercubes():
    L, cube = np.diag(0.7 ** np.arange(14)), lb.Box.cube(14)
    found = lb.minimax_design(L, cube, 20, rng=0, effort=0.1)
    rivals = [lb.latin_hypercube(L, cube, 20, rng=seed, effort=0.005) for seed in range(20)]
    assert found.dispersion.upper < min(rival.dispersion.lower for rival in rivals)


@pytest.mark.parametrize("m", [1, 3, 50])
def test_rank_one_is_optimal_and_scattered(m):
    u = np.random.default_rng(m).normal(size=m)
    found = lb.minimax_design([u], lb.Box.cube(m), 60, rng=0)
    assert found.dispersion.upper == pytest.approx(np.abs(u).sum() / 60, rel=1e-7)
    assert np.linalg.matrix_rank(found.points, tol=1e-3) == m


@pytest.mark.parametrize("n", [1, 2, 5])
def test_rank_one_with_existing_runs_matches_brute_force(n):
    lengths, ends = np.array([0.15, 0.5, 0.05, 0.3]), np.array([1, 2, 2, 1])
    shares = (np.array(c) for c in itertools.product(range(n + 1), repeat=4) if sum(c) == n)
    least = min((lengths / (ends + 2 * share)).max() for share in shares)
    found = lb.minimax_design(1, lb.Box([0], [1]), n, existing=[0.65, 0.15, 0.7])
    assert found.dispersion.upper == pytest.approx(least)


def test_an_existing_run_outside_still_helps():
    # At radius r the run covers up to r − 0.05, and the new points cover 4 r more.
    found = lb.minimax_design(1, lb.Box([0], [1]), 2, existing=[-0.05], rng=0)
    assert found.dispersion.upper == pytest.approx(1.05 / 5, rel=1e-3)


def test_existing_runs_are_completed():
    found = lb.minimax_design(1, SQUARE, 2, existing=[[0.25, 0.25], [0.75, 0.75]], rng=0)
    assert found.dispersion.upper == pytest.approx(RADII[3], rel=1e-4)


def test_one_point_finds_the_one_hole_among_many_runs():
    grid = SQUARE.grid(31)
    kept = grid[np.abs(grid - [0.3, 0.7]).max(axis=1) > 0.01]
    found = lb.minimax_design(1, SQUARE, 1, existing=kept, rng=0, effort=0.3)
    assert found.dispersion.upper == pytest.approx(2**0.5 / 60, rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "lloyd"])
def test_a_start_is_never_made_worse(method):
    for start in (SQUARE.grid(3), SQUARE.grid(3) * 2 / 3 + 1 / 6, SQUARE.sample(9, rng=0)):
        found = lb.minimax_design(1, SQUARE, 9, start=start, method=method)
        assert found.dispersion.upper <= lb.dispersion(1, start, SQUARE).upper * (1 + 1e-6)
        assert found.dispersion.upper < 0.27


@pytest.mark.parametrize("method", ["auto", "lloyd"])
def test_repeats_in_a_start_are_put_to_use(method):
    found = lb.minimax_design(1, SQUARE, 4, start=[[0.5, 0.5]] * 4, method=method, rng=0)
    assert found.dispersion.upper < 0.51


def test_lloyd_runs_three_stages_and_descends():
    found = lb.minimax_design(1, TRIANGLE, 7, method="lloyd", rng=1, record=True)
    stages = [stage for stage, _ in itertools.groupby(stage for stage, _ in found.history)]
    assert stages == ["coffeehouse", "maximin", "lloyd"]
    radii = [lb.dispersion(1, x, TRIANGLE).upper for stage, x in found.history if stage == "lloyd"]
    assert np.all(np.diff(radii) <= 1e-6) and radii[-1] < 0.9 * radii[0]


def test_lloyd_with_sampled_vertices_improves_on_maximin():
    L, cube = np.diag(0.7 ** np.arange(14)), lb.Box.cube(14)
    spread = lb.maximin_design(L, cube, 8, rng=0, effort=0.02)
    found = lb.minimax_design(L, cube, 8, start=spread.points, method="lloyd", rng=0, effort=0.02)
    assert found.dispersion.upper < spread.dispersion.lower


@pytest.mark.parametrize(("count", "size"), [(1, 2), (2, 3), (3, 2), (40, 2), (60, 5)])
def test_circumcenter_matches_a_general_solver(count, size):
    corners = np.random.default_rng(count).normal(size=(count, size))
    room = {"type": "ineq", "fun": lambda v: v[-1] - ((corners - v[:-1]) ** 2).sum(axis=1)}
    best = minimize(lambda v: v[-1], np.append(np.zeros(size), 50), constraints=room, tol=1e-12)
    square = ((corners - circumcenter(corners)) ** 2).sum(axis=1).max()
    assert square == pytest.approx(best.fun, abs=1e-4)


def test_derivatives_match_finite_differences():
    rng, cube = np.random.default_rng(0), lb.Box.cube(3)
    problem = Problem(rng.normal(size=(3, 3)), cube, 6, cube.sample(2, rng=1), 0, 1, most=6)
    images, step = problem.images(cube.sample(6, rng=2)), rng.normal(size=(6, 3))
    before, after = (problem.vertices(problem.lift(images + h * step)) for h in (0, 1e-7))
    slopes = _log_derivatives(problem, images, before, np.argsort(before.distances))
    changes = np.log(np.sort(after.distances) / np.sort(before.distances)) / 1e-7
    np.testing.assert_allclose(slopes @ step.ravel(), changes, atol=5e-3, rtol=5e-3)
