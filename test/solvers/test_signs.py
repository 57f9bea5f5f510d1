import numpy as np
import pytest
from solver_support import KINDS, Case, make_case

from benchmarks.motion_sets import observed, random_poses
from handeye_ros import Pose


@pytest.mark.parametrize("count", [3, 5, 50])
@pytest.mark.parametrize("noise", [0, 1e-6, 1e-2])
@pytest.mark.parametrize("kind", KINDS)
def test_the_signs_are_no_worse_than_the_true_ones(kind, noise, count):
    for seed in range(4):
        case = make_case(seed, kind, noise, count=count, weights=seed % 2)
        bound = case.cost(case.truth, case.signs(case.truth))
        assert case.solve().cost <= bound + case.rounding(bound)


def test_translations_settle_half_turns_that_fit_four_rotations():
    rng = np.random.default_rng(0)
    for _ in range(20):
        truth, half_turns = random_poses(rng), Pose(rng.normal(size=(3, 3)), np.eye(4)[:3])
        case = Case(*observed(rng, half_turns, truth, 0, 0), truth)
        assert case.error(case.solve().transform) < 1e-9


def test_a_motion_of_no_weight_has_no_vote():
    case = make_case(0, "near_half_turns", count=40)
    case.a.rotation_xyzw[5:] = case.b.rotation_xyzw[5:] = random_poses(
        np.random.default_rng(1), 35
    ).rotation_xyzw
    case.weights = np.arange(40) < 5
    assert case.error(case.solve().transform) < 1e-9
