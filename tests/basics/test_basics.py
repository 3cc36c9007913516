"""The metric, results and warnings, as seen through public functions."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest

import lipbook as lb
from lipbook._basics._metric import as_metric


@pytest.mark.parametrize("shape", [(1, 4), (2, 4), (4, 4), (7, 4)])
def test_a_matrix_of_any_shape_gives_its_own_distances(shape):
    rng = np.random.default_rng(0)
    L, x = rng.normal(size=shape), rng.normal(size=(5, 4))
    metric = as_metric(L, 4)
    assert metric.rank == min(shape)
    expected = np.linalg.norm((x[:, None] - x) @ L.T, axis=2)
    np.testing.assert_allclose(metric.distances(x, x), expected, atol=1e-13)


def test_rank_ignores_rounding_but_not_units():
    u = np.random.default_rng(0).normal(size=6)
    assert as_metric(np.outer(u, u), 6).rank == 1
    assert as_metric(np.diag([1e9, 1e-9]), 2).rank == 2
    assert as_metric(0, 3).rank == 0


@pytest.mark.parametrize(
    ("L", "message"),
    [(np.eye(3), "3 columns"), ([1, 2], "np.diag"), (-1, "at least 0"), ([[np.nan, 1]], "NaN")],
)
def test_an_unusable_metric(L, message):
    with pytest.raises(lb.InputError, match=message):
        as_metric(L, 2)


OVERLAP = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from lipbook._basics import one_blas_thread

def show():
    print({pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"})

with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
    show()
    first, second = one_blas_thread(), one_blas_thread()
    one.submit(first.__enter__).result()
    other.submit(second.__enter__).result()
    show()
    one.submit(first.__exit__, None, None, None).result()
    other.submit(second.__exit__, None, None, None).result()
    show()
"""


def test_fits_that_overlap_in_threads_give_blas_its_threads_back(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    printed = subprocess.check_output([sys.executable, "-c", OVERLAP], text=True)
    before, during, after = printed.splitlines()
    assert after == before and during in ("{1}", "set()")


def test_results_are_frozen_and_print_briefly():
    fit = lb.estimate(gradients=[[2, 0], [0, 1]])
    assert repr(fit) == "Fit(eigenvalues=[2, 1], rank=2, epsilon=0, gap=below 1e-06)"
    assert "<th>rank</th><td>2</td>" in fit._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.epsilon = 1
    with pytest.raises(ValueError, match="read-only"):
        fit.eigenvalues[0] = 0


def test_a_warning_points_at_the_caller():
    with pytest.warns(lb.DataWarning) as caught:
        lb.estimate([0, 1e-12, 1], [0, 1, 2])
    assert caught[0].filename == __file__
