"""Each check accepts a solution, and answers a likely mistake with the right hint."""

import numpy as np
import pytest
from scipy import stats

import lipbook as lb
from lipbook.exercises import WrongAnswer, check


def by_covariance(keep):
    def first_order(f, points, redrawn):
        moved = (np.where(axis == keep, points, redrawn) for axis in np.eye(points.shape[1]))
        return [np.corrcoef(f(points), f(each))[0, 1] for each in moved]

    return first_order


def drilled(spread):
    model, dists = lb.models.borehole(), [stats.norm(0, spread), *[stats.uniform(-1, 2)] * 7]
    return stats.sobol_indices(func=lambda z: model(z.T), n=4096, dists=dists, rng=0).total_order


def by_quadrature(sign):
    return lambda mean, spread, least: stats.norm(mean, spread).expect(
        lambda y: max(sign * (least - y), 0)
    )


@pytest.mark.parametrize(
    ("name", "right", "wrong", "hint"),
    [
        ("best_run.first_order", by_covariance(1), by_covariance(0), "Which input"),
        ("best_run.drilled", drilled(0.04), drilled(0.002), "normalized units"),
        ("best_run.improvement", by_quadrature(1), by_quadrature(-1), "a fall below"),
    ],
)
def test_checks(name, right, wrong, hint):
    check(name, right)
    with pytest.raises(WrongAnswer, match=hint):
        check(name, wrong)
