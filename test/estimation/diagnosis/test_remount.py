"""A mount that moved is found, and one that did not is never blamed."""

import numpy as np
import pytest
from arm_support import aimed, changed, run, said
from support import assert_close

from handeye_ros import Pose, Trajectory
from handeye_ros.geometry.pose import concatenate, from_tangent
from handeye_ros.simulation import Noise, simulate


@pytest.mark.parametrize("noise", ["white", "slam"])
@pytest.mark.parametrize("knock", [[0.05, 0, 0, 0, 0, 0], [0, 0, 0, 0.035, 0, 0], [0.3, 0, 0.1, 0, 0.5, 0]])
@pytest.mark.parametrize("row", [300, 480])
def test_a_mount_that_moves_midway_is_found(knock, row, noise):
    recording = simulate(noise=noise)
    step = from_tangent(np.array(knock))
    eye = changed(recording.eye, lambda p: concatenate([p[:row], p[row:] @ step]))
    result = run(recording.hand, eye, "rig")
    assert result.status == "poor" and "the mount moved" in result.message
    assert float(result.message.split("about ")[1].split(" s")[0]) == pytest.approx(row / 20, abs=2)


def test_a_knock_between_stationary_poses_is_not_taken_for_slipped_rows():
    arm, step = aimed(count=30), from_tangent(np.array([0, 0, 0, 0.1, 0, 0]))
    result = run(arm.hand, changed(arm.eye, lambda p: concatenate([p[:15], step @ p[15:]])))
    assert result.status == "poor" and "the mount moved" in result.message and "rows" not in said(result)


def drive(pivots, wheel_error, rng):
    """Return a differential drive's poses as it turns to and fro about each of these points on its axle."""
    poses = [from_tangent(np.zeros(6))]
    for pivot in pivots:
        centre = from_tangent(np.array([0, pivot * (1 + wheel_error), 0, 0, 0, 0]))
        for turn in rng.uniform(0.1, 0.2, 100) * np.repeat([1, -1], 50):
            about = from_tangent(np.array([0, 0, 0, 0, 0, turn * (1 + wheel_error / 2)]))
            poses.append(poses[-1] @ centre @ about @ centre.inverse())
    return concatenate(poses)


@pytest.mark.parametrize("pivots", [(0, 0.15, -0.15), (0.15, 0, -0.15), (0.25, -0.25), (0, 0, 0.2)])
def test_turns_about_one_point_after_another_do_not_blame_the_mount(pivots):
    mount = from_tangent(np.array([0.05, -0.02, 0, 0, 0, 1.5]))
    wheels, true = (drive(pivots, error, np.random.default_rng(0)) for error in (0.01, 0.0))
    stamps = 0.5 * np.arange(len(true))
    noise = Noise(pose_m=(5e-4, 5e-4, 0), pose_deg=(0, 0, 0.05), drift_m=3e-4)
    laser = noise.apply(stamps, true @ mount, np.random.default_rng(1))
    result = run(Trajectory(stamps, wheels), Trajectory(stamps, laser), "rig")
    assert result.status == "partial" and "mount" not in said(result)
    level = Pose(result.transform.translation * [1, 1, 0], result.transform.rotation_xyzw)
    assert_close(level, mount, 10, 1)
