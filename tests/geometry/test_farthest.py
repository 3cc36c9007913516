"""The kernel's brackets, against an enumeration that shares no code with it."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lipbook as lb
from lipbook._basics._metric import as_metric
from lipbook._geometry import Region, _lifting, farthest, sample_vertices
from lipbook._geometry._branching import Tree
from lipbook._geometry._search import Search


def envelope(L, points, offsets, at):
    return (np.linalg.norm((at[:, None] - points) @ L.T, axis=2) + offsets).min(axis=1)


def dispersion_by_subsets(L, points, domain):
    """Solve every square system of bisectors and walls, and keep the best feasible solution."""
    H, m = L.T @ L, domain.dimension
    planes = np.column_stack([2 * points @ H, -np.ones(len(points))])
    rows = np.vstack([planes, np.pad(domain.A, ((0, 0), (0, 1)))])
    sides = np.concatenate([np.sum(points @ H * points, axis=1), domain.b])
    fixed = np.pad(domain.A_eq, ((0, 0), (0, 1)))
    solutions = []
    for subset in map(list, itertools.combinations(range(len(rows)), m + 1 - len(fixed))):
        matrix = np.vstack([rows[subset], fixed])
        if np.linalg.cond(matrix) < 1e12:
            solutions.append(np.linalg.solve(matrix, np.append(sides[subset], domain.b_eq))[:m])
    at = np.array(solutions)
    return envelope(L, points, 0, at[domain.contains(at)]).max()


def make_domain(kind, m, rng):
    cube, u = lb.Box.cube(m), rng.normal(size=m)
    cuts = rng.normal(size=(3, m))
    return {
        "box": lambda: lb.Box(-rng.uniform(0.1, 2, m), rng.uniform(0.1, 2, m)),
        "cube": lambda: cube,
        "polytope": lambda: lb.Polytope(np.vstack([cube.A, cuts]), np.ones(2 * m + 3)),
        "thin": lambda: lb.Polytope(np.vstack([cube.A, u, -u]), [*cube.b, 1e-7, 1e-7]),
        "slice": lambda: cube.slice(u, 0.3 * cube.extent(u)[1]),
        "diagonal": lambda: cube.slice(np.ones(m), 0),
        "tip": lambda: cube.slice(u, cube.extent(u)[1] - rng.choice([0, 1e-9])),
    }[kind]()


def make_points(kind, n, m, rng):
    points = rng.uniform(-1, 1, (n, m))
    return {
        "random": points,
        "one": points[:1],
        "grid": rng.integers(-1, 2, (n, m)).astype(float),
        "repeated": np.vstack([points[: 1 + n // 2]] * 2),
        "collinear": points[:, :1] * points[0],
        "sphere": points / np.linalg.norm(points, axis=1, keepdims=True),
        "cluster": points[0] + points * 10.0 ** -rng.integers(0, 14, (n, 1)),
        "outside": points * 10.0 ** rng.integers(0, 4, (n, 1)),
    }[kind]


def make_metric(kind, m, rng):
    L = rng.normal(size=(m, m))
    return {
        "full": L,
        "identity": np.eye(m),
        "singular": L[: rng.integers(1, 4)],
        "diagonal": np.diag(rng.integers(0, 3, m)).astype(float),
        "ill": L * np.logspace(0, -12, m)[:, None],
        "zero": 0 * L,
    }[kind]


@st.composite
def problems(draw, most_inputs, most_points):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    m, n = draw(st.integers(1, most_inputs)), draw(st.integers(2, most_points))
    domains = ["box", "cube", "polytope", "thin", "slice", "diagonal", "tip"]
    layouts = ["random", "one", "grid", "repeated", "collinear", "sphere", "cluster", "outside"]
    metrics = ["full", "identity", "singular", "diagonal", "ill", "zero"]
    L = make_metric(draw(st.sampled_from(metrics)), m, rng)
    points = make_points(draw(st.sampled_from(layouts)), n, m, rng)
    offsets = rng.normal(size=len(points)) * draw(st.sampled_from([0, 0.1, 1]))
    return L, points, make_domain(draw(st.sampled_from(domains)), m, rng), offsets


@settings(max_examples=150, deadline=None, derandomize=True)
@given(problems(7, 30))
def test_nothing_lies_beyond_upper_and_the_witness_attains_lower(problem):
    L, points, domain, offsets = problem
    found = farthest(Region(as_metric(L, domain.dimension), domain), points, offsets)
    corners = domain.project(lb.Box.cube(domain.dimension).corners())
    at = np.vstack([domain.sample(300, rng=0), corners])
    assert envelope(L, points, offsets, at).max() <= found.upper + 1e-11
    assert domain.contains(found.witness)
    attained = envelope(L, points, offsets, found.witness[None])[0]
    assert attained == pytest.approx(found.lower, rel=1e-11, abs=1e-11)
    assert found.exact
    assert found.lower <= found.upper <= found.lower + 1e-6 * (found.lower - offsets.min() + 1)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(problems(3, 6))
def test_dispersion_is_that_of_an_independent_enumeration(problem):
    L, points, domain, _ = problem
    truth, found = dispersion_by_subsets(L, points, domain), lb.dispersion(L, points, domain)
    assert found.lower == pytest.approx(truth, rel=1e-7, abs=1e-8)
    assert found.upper == pytest.approx(truth, rel=1e-7, abs=1e-8)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(problems(6, 20), st.sampled_from([0, 3e4]))
def test_branch_and_bound_never_cuts_off_the_maximum(problem, work):
    L, points, domain, offsets = problem
    region, offsets = Region(as_metric(L, domain.dimension), domain), offsets - offsets.min()
    if region.rank:
        truth = farthest(region, points, offsets)
        search = Search(region, region.sites(points), offsets)
        # Without its local searches, a false bound cannot hide behind a good lower end.
        search.climb = lambda starts: None
        Tree(search).grow(work)
        assert search.lower <= truth.upper + 1e-11
        assert search.upper + region.neglected >= truth.lower - 1e-11


@pytest.mark.parametrize(("m", "n", "spread"), [(7, 40, 0), (7, 40, 0.5), (4, 300, 0), (4, 300, 1)])
def test_the_two_methods_agree(m, n, spread):
    rng = np.random.default_rng(m)
    cube = lb.Box.cube(m)
    region = Region(as_metric(rng.normal(size=(m, m)), m), cube)
    offsets = spread * rng.random(n)
    sites, offsets = region.sites(cube.sample(n, rng=rng)), offsets - offsets.min()
    branched, listed = Search(region, sites, offsets), Search(region, sites, offsets)
    Tree(branched).grow(1e7)
    while not listed.is_within(1e-9):
        listed.enumerate(*listed.lift(region.frame))
    assert branched.lower == pytest.approx(listed.lower, rel=1e-7)
    assert branched.upper == pytest.approx(listed.upper, rel=1e-7)


@pytest.mark.parametrize("rank", [2, 3])
@pytest.mark.parametrize("kind", ["box", "slice", "polytope"])
def test_projecting_the_domain_changes_nothing(rank, kind):
    rng = np.random.default_rng(rank)
    domain = make_domain(kind, 8, rng)
    metric, points = as_metric(rng.normal(size=(rank, 8)), 8), 1.5 * domain.sample(25, rng=rng)
    projected, whole = Region(metric, domain), Region(metric, domain)
    whole.frame = whole.chart
    assert projected.frame.dimension == rank
    found, truth = farthest(projected, points), farthest(whole, points)
    assert (found.lower, found.upper) == pytest.approx((truth.lower, truth.upper), rel=1e-7)


def test_a_bracket_holds_and_narrows_with_effort():
    rng, cube = np.random.default_rng(0), lb.Box.cube(30)
    L, points = rng.normal(size=(30, 30)), cube.sample(40, rng=0)
    rough, finer = (lb.dispersion(L, points, cube, effort=effort) for effort in (1e-9, 0.05))
    assert not rough.exact
    assert finer.upper - finer.lower < rough.upper - rough.lower
    climbed = sample_vertices(Region(as_metric(L, 30), cube), points, cube.sample(300, rng=1))
    assert climbed.distances.max() <= finer.upper <= rough.upper
    assert finer.upper < 1.15 * finer.lower


def test_the_answer_survives_a_failure_of_qhull(monkeypatch):
    def fail(*arguments, **options):
        raise _lifting.QhullError("QH6154 initial simplex is flat")

    monkeypatch.setattr(_lifting, "ConvexHull", fail)
    found = lb.dispersion(1, lb.Box.cube(2).corners(), lb.Box.cube(2))
    assert (found.lower, found.upper) == pytest.approx((2**0.5, 2**0.5))
