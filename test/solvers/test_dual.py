import numpy as np
import pytest
from numpy.testing import assert_allclose
from solver_support import build, make_case

from handeye_ros.geometry import quaternion
from handeye_ros.solvers.dual import Dual


@pytest.fixture(params=range(8))
def case(request):
    seed = request.param
    return make_case(seed, ("general", "near_planar")[seed % 2], 0.05, prior=seed >= 4)


def dual_of(case):
    problem = build(case)
    return Dual.from_matrix(problem.matrix, problem.floor)


def test_the_bounds_on_mu_are_the_papers(case):
    matrix = build(case).matrix
    L = np.linalg.cholesky(np.linalg.inv(matrix[4:, 4:])).T
    half = L @ matrix[4:, :4] @ np.linalg.inv(L)
    assert_allclose(dual_of(case).mu_bounds(), np.linalg.eigvalsh((half + half.T) / 2)[[0, 3]], rtol=1e-9)


def test_the_bounds_on_mu_hold_for_every_rotation(case):
    dual = dual_of(case)
    low, high = dual.mu_bounds()
    mu = dual.multiplier(quaternion.normalise(np.random.default_rng(0).normal(size=(1000, 4))))
    assert low <= mu.min() and mu.max() <= high


def test_the_least_cost_is_the_top_of_a_concave_curve(case):
    dual, solution = dual_of(case), case.solve()
    top = dual.multiplier(solution.transform.rotation_xyzw)
    assert np.linalg.eigvalsh(dual.at(top))[0] == pytest.approx(solution.cost, rel=1e-9)
    curve = np.linalg.eigvalsh(dual.at(np.linspace(*dual.mu_bounds(), 200)))[:, 0]
    assert curve.max() <= solution.cost
    assert (np.diff(curve, 2) < 0).all()
