import numpy as np
import pytest
from solver_support import make_case

from benchmarks.motion_sets import random_poses
from handeye_ros import Pose, Prior
from handeye_ros.errors import InputError, SolverError
from handeye_ros.geometry.pose import displace
from handeye_ros.solvers import METHODS

WITH_PRIOR = [method for method in METHODS if method != "daniilidis"]


@pytest.mark.parametrize("method", WITH_PRIOR)
def test_a_strong_prior_wins(method):
    case = make_case(0, noise=0.01)
    belief = displace(case.truth, np.full(6, 0.1))
    case.prior = Prior(belief.as_matrix(), 1e8, 1e8)
    assert case.error(case.solve(method).transform, belief) < 1e-5


@pytest.mark.parametrize("method", WITH_PRIOR)
def test_a_prior_fills_what_the_motion_leaves_free(method):
    case = make_case(0, "planar", prior=True)
    assert case.error(case.solve(method).transform) < 1e-9


def test_a_prior_of_no_weight_changes_nothing():
    case = make_case(0, noise=0.01)
    expected = case.solve().transform
    case.prior = Prior(Pose.identity(), 0, 0)
    assert case.error(case.solve().transform, expected) < 1e-12


def test_the_prior_costs_what_its_documentation_says():
    case = make_case(0, alpha=3.0)
    case.weights = np.full(20, 1e9)
    case.prior = Prior(displace(case.truth, np.array([0.3, 0, 0.4, 0, 0.6, 0])), 2.0, 5.0)
    assert case.solve().cost == pytest.approx(2.0 * np.sin(0.3) ** 2 + 5.0 * 0.5**2 / 4, rel=1e-6)


def test_with_no_weight_on_the_motions_the_prior_is_the_answer():
    case = make_case(0, noise=0.1, prior=True)
    case.weights = np.zeros(20)
    assert case.error(case.solve().transform, case.prior.transform) < 1e-9


def test_daniilidis_refuses_a_prior():
    with pytest.raises(SolverError, match="prior"):
        make_case(0, prior=True).solve("daniilidis")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.eye(4), -1, 1), "rotation_weight"),
        ((np.eye(4), 1, np.nan), "translation_weight"),
        ((np.eye(4), "1", 1), "rotation_weight"),
        ((np.eye(3), 1, 1), "prior's transform.*shape"),
        ((Pose(np.zeros(3), np.zeros(4)), 1, 1), "zero quaternion"),
        ((random_poses(np.random.default_rng(0), 2), 1, 1), "one transform"),
    ],
)
def test_a_bad_prior_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Prior(*arguments)
