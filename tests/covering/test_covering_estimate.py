import itertools
import math

import cvxpy as cp
import numpy as np
import pytest

import lipbook as lb
from lipbook._covering._grid import nearest, within_reach


def steiner_count(L, epsilon):
    """The volume within epsilon of L·[-1, 1]^m, by Steiner's formula, over that of a cell."""
    r, m = L.shape
    H, volume = L.T @ L, 0.0
    for k in range(r + 1):
        minors = [np.linalg.det(H[np.ix_(s, s)]) for s in itertools.combinations(range(m), k) if s]
        ball = np.pi ** ((r - k) / 2) / math.gamma((r - k) / 2 + 1) * epsilon ** (r - k)
        volume += ball * 2**k * (np.sqrt(np.abs(minors)).sum() if k else 1)
    return volume / (2 * epsilon / math.sqrt(r)) ** r


@pytest.mark.parametrize(("rank", "m"), [(2, 2), (2, 20), (3, 6), (6, 6), (10, 10)])
def test_fine_grids_agree_with_the_volume(rank, m):
    L = np.random.default_rng(m).normal(size=(rank, m))
    count = lb.covering_estimate(L, lb.Box.cube(m), 1e-3, samples=4000, rng=0)
    assert count == pytest.approx(steiner_count(L, 1e-3), rel=0.1)


def test_a_box_that_fills_almost_none_of_its_bounding_box():
    L = np.random.default_rng(0).normal(size=(24, 24))
    count = lb.covering_estimate(L, lb.Box.cube(24), 1e-6, samples=1000, rng=0)
    cells = abs(np.linalg.det(L)) * (math.sqrt(24) / 1e-6) ** 24
    assert 0.5 < count / cells < 2


def test_small_grids_are_counted_exactly():
    assert lb.covering_estimate(np.diag([1, 0.5, 1e-3]), lb.Box.cube(3), 0.1) == 18 * 9
    # In a triangle, the nodes on the far side of the long edge drop out.
    triangle = lb.Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
    counts = {lb.covering_estimate(1.0, triangle, 0.01, rng=seed) for seed in range(3)}
    assert len(counts) == 1
    assert 0.5 <= counts.pop() * 2e-4 <= 0.5 + 0.01 * (2 + math.sqrt(2)) + 0.01


def test_sampling_agrees_with_counting_and_a_seed_repeats_it():
    L, cube = np.random.default_rng(0).normal(size=(4, 4)), lb.Box.cube(4)
    exact = lb.covering_estimate(L, cube, 0.5, samples=200_000)
    sampled = [lb.covering_estimate(L, cube, 0.5, samples=500, rng=seed) for seed in range(12)]
    assert len(set(sampled)) > 1 and np.mean(sampled) == pytest.approx(exact, rel=0.05)
    assert lb.covering_estimate(L, cube, 0.5, samples=500, rng=0) == sampled[0]


@pytest.mark.parametrize("rank", [2, 4])
def test_distances_agree_with_cvxpy(rank):
    rng = np.random.default_rng(rank)
    cube = lb.Box.cube(4)
    chart = lb.Polytope([*cube.A, np.ones(4)], [*cube.b, 1])._chart
    P = rng.normal(size=(rank, 4)) * np.logspace(0, -2, rank)[:, None]
    targets = 2 * rng.normal(size=(12, 4)) @ P.T
    z = cp.Variable((12, 4))
    distances = cp.norm(z @ P.T - targets, axis=1)
    cp.Problem(cp.Minimize(cp.sum(distances)), [z @ chart.A.T <= chart.b[None]]).solve("CLARABEL")
    found, floors = nearest(P, chart, targets)
    np.testing.assert_allclose(
        np.linalg.norm(found @ P.T - targets, axis=1), distances.value, atol=1e-6
    )
    assert np.all(floors <= distances.value + 1e-7)
    np.testing.assert_array_equal(within_reach(P, chart, targets, 0.02), distances.value <= 0.02)
