"""Rows that are shuffled or out of step are named, with the pairing that mends them."""

import re

import numpy as np
import pytest
from arm_support import aimed, changed, run, said, written
from support import assert_close

from handeye_ros import Pose, Trajectory
from handeye_ros.simulation import NOISES, simulate
from handeye_ros.simulation.noise import with_outliers

ARM = aimed(count=16)
ROWS = np.arange(16)


def advised_rows(result):
    """Return the hand's rows and the eye's, as the advice pairs them."""
    runs = re.findall(r"(\d+)(?: to (\d+))? with (\d+)", said(result))
    pairs = [(h - 1, h - int(a) + int(e) - 1) for a, b, e in runs for h in range(int(a), int(b or a) + 1)]
    return np.array(pairs).T


@pytest.mark.parametrize(
    ("hand_rows", "eye_rows"),
    [
        (ROWS, np.random.default_rng(0).permutation(16)),
        (ROWS, np.array(sorted(ROWS, key=lambda row: str(row + 1)))),
        (ROWS, ROWS[::-1]),
        (ROWS[1:], ROWS[:-1]),
        (ROWS[:-1], np.delete(ROWS, 2)),
        (ROWS[:-1], np.delete(ROWS, 6)),
        (np.delete(ROWS, [1, 8]), ROWS[:-2]),
    ],
)
def test_the_advised_pairing_is_the_right_one(hand_rows, eye_rows):
    result = run(ARM.hand[hand_rows], ARM.eye[eye_rows])
    assert result.status == "poor" and "attached" not in said(result) and "mount" not in said(result)
    hand, eye = advised_rows(result)
    assert len(hand) >= 11 and np.array_equal(hand_rows[hand], eye_rows[eye])


def test_two_exchanged_rows_are_named_and_do_no_harm():
    result = run(ARM.hand, ARM.eye[np.array([0, 4, 2, 3, 1, *range(5, 16)])])
    assert result.status == "good" and "2 with 5" in said(result)
    assert_close(result.transform, ARM.transform, 3, 0.3)


def test_shuffled_rows_are_found_beside_other_mistakes():
    order = np.random.default_rng(1).permutation(16)
    result = run(written(ARM.hand, "moving-zyx", per_metre=1e3), ARM.eye[order], "rig")
    hand, eye = advised_rows(result)
    assert np.array_equal(hand, order[eye])
    assert "--hand-angles moving-zyx" in said(result) and "eye_in_hand" in said(result)


def test_rows_that_share_orientations_are_still_suspected():
    arm = aimed(count=16, noise=0)
    hand = Pose(arm.hand.poses.translation, arm.hand.poses.rotation_xyzw[ROWS // 4])
    eye = (hand @ arm.transform).inverse() @ arm.counterpart
    result = run(Trajectory(None, hand), Trajectory(None, eye[np.random.default_rng(2).permutation(16)]))
    assert result.status == "poor" and "different orders" in said(result)


@pytest.mark.parametrize(("start", "lost"), [(0, 2), (0, 7), (200, 3)])
def test_dense_rows_a_few_places_out_of_step_are_named(start, lost):
    rig = simulate(hand_rate_hz=20, duration_s=30, noise="exact")
    eye = Trajectory(None, rig.counterpart.inverse() @ rig.hand.poses @ rig.transform)
    noisy = changed(
        eye, lambda poses: NOISES["white"][1].apply(rig.hand.stamps, poses, np.random.default_rng(0))
    )
    kept = np.delete(np.arange(600), np.arange(start, start + lost))
    result = run(Trajectory(None, rig.hand.poses[:-lost]), noisy[kept], "rig")
    assert result.status == "poor" and "out of step" in said(result)
    hand, eye = advised_rows(result)
    assert len(hand) > 550 and (hand == kept[eye]).mean() > 0.99


@pytest.mark.parametrize("seed", range(4))
def test_outliers_and_unrelated_rows_are_not_taken_for_another_order(seed):
    arm = aimed(seed, count=20)
    spoilt = changed(arm.eye, lambda poses: with_outliers(poses, 0.3, np.random.default_rng(seed)))
    assert "The rows" not in said(run(arm.hand, spoilt))
    assert "The rows" not in said(run(arm.hand, aimed(seed + 10, count=20).eye))


@pytest.mark.parametrize("motion", ["turntable", "periodic", "stops"])
@pytest.mark.parametrize("seed", range(3))
def test_outliers_among_poses_that_recur_are_not_taken_for_another_order(motion, seed):
    rig = simulate(motion=motion, hand_rate_hz=400, eye_rate_hz=2, outlier_fraction=0.1, seed=seed)
    hand = rig.hand.poses[np.searchsorted(rig.hand.stamps, rig.eye.stamps).clip(max=len(rig.hand) - 1)]
    result = run(Trajectory(None, hand), Trajectory(None, rig.eye.poses), "rig")
    assert result.status != "poor" and "The rows" not in said(result)
