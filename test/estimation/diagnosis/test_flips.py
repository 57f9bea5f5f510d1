"""Flipped detections and large dropped shares are named."""

import numpy as np
import pytest
from arm_support import aimed, changed, run, said
from scipy.spatial.transform import Rotation
from support import assert_close

from handeye_ros import Pose
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.simulation import simulate
from handeye_ros.simulation.noise import with_outliers

ARM = aimed(1, count=30)


def reflected(poses):
    """Mirror the target's plane in the plane across the line of sight, which leaves its image alike."""
    sight = poses.translation / np.linalg.norm(poses.translation, axis=1, keepdims=True)
    mirror = np.eye(3) - 2 * sight[:, :, None] * sight[:, None]
    rotations = mirror @ Rotation.from_quat(poses.rotation_xyzw).as_matrix() @ np.diag([1, 1, -1])
    return Pose(poses.translation, Rotation.from_matrix(rotations).as_quat())


def turned(poses):
    return poses @ from_tangent(np.array([0.2, 0.15, 0, 0, 0, np.pi]))


def spoilt(arm, change, count):
    rows = (np.random.default_rng(1).permutation(len(arm.eye)) < count)[:, None]
    good, bad = arm.eye.poses, change(arm.eye.poses)
    poses = Pose(
        *(np.where(rows, getattr(bad, n), getattr(good, n)) for n in ("translation", "rotation_xyzw"))
    )
    return run(arm.hand, changed(arm.eye, lambda _: poses))


@pytest.mark.parametrize(
    ("change", "words"), [(reflected, "tilted the opposite way"), (turned, "about its normal")]
)
def test_flips_of_a_third_are_dropped_and_named(change, words):
    result = spoilt(ARM, change, 9)
    assert result.status == "good" and words in said(result) and "The rows" not in said(result)
    assert "In 30% of the poses" in said(result) and "30% of the pairs do not fit" in said(result)
    assert_close(result.transform, ARM.transform, 3, 0.3)


def test_flips_of_most_poses_are_named_instead_of_the_mount():
    result = spoilt(ARM, reflected, 22)
    assert result.status == "poor" and "is flipped" in said(result) and "attached" not in said(result)


def test_flips_that_fit_a_transform_of_their_own_are_not_good():
    result = spoilt(aimed(2, count=30, aim_m=0.0, depth_m=0.01, tilt=0.15), reflected, 18)
    assert result.status == "poor" and "flips between two solutions" in result.message


@pytest.mark.parametrize(("share", "large"), [(0.05, False), (0.35, True)])
def test_a_large_share_of_outliers_is_mentioned_and_not_called_flips(share, large):
    rig = simulate(setup="eye_in_hand", noise="marker", duration_s=10)
    result = run(rig.hand, changed(rig.eye, lambda p: with_outliers(p, share, np.random.default_rng(0))))
    assert result.status == "good" and "flipped" not in said(result)
    assert ("A large share of the samples was dropped" in said(result)) == large


def test_a_large_share_of_invalid_poses_is_mentioned():
    rig = simulate(duration_s=10)
    lost = np.where(np.arange(len(rig.eye)) % 5 < 2, np.nan, 1.0)[:, None]
    result = run(rig.hand, changed(rig.eye, lambda p: Pose(p.translation * lost, p.rotation_xyzw)), "rig")
    assert "40% of the eye's poses are invalid" in said(result)
