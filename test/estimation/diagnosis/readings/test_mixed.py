"""Beside an IMU or a point, misread orientations are mended or named."""

from dataclasses import replace

import pytest
from arm_support import said, written
from support import error_mm_deg

from handeye_ros import Pose, calibrate
from handeye_ros.simulation.sensors import simulate_imu, simulate_positions

SHORT_ARM = Pose([-0.15, -0.1, 0.12], [0, 0, 0, 1])  # beside the travel, its swing is small
POINT = simulate_positions(hand_T_mounted=SHORT_ARM, pose_rate_hz=20)
IMU = simulate_imu(side="eye", duration_s=25, pose_rate_hz=10, rate_hz=100)


@pytest.mark.parametrize("rig", [POINT, IMU])
@pytest.mark.parametrize(("convention", "unit"), [("fixed-xyz", "rad"), ("moving-zyx", "deg")])
def test_angles_that_a_file_leaves_open_are_read_as_they_fit(rig, convention, unit):
    result = calibrate(written(rig.hand, convention, unit), rig.eye)
    assert result.status == "good" and error_mm_deg(result.transform, rig.transform)[0] < 8
    assert f"--hand-angles {convention} --hand-angle-unit {unit}" in said(result)
    assert result.rejected == calibrate(rig.hand, rig.eye).rejected


@pytest.mark.parametrize("rig", [POINT, IMU])
def test_angles_that_were_read_right_get_no_remark(rig):
    result = calibrate(written(rig.hand, "fixed-xyz"), rig.eye)
    assert result.status == "good" and "--hand-angles" not in said(result)


@pytest.mark.parametrize("rig", [POINT, IMU])
def test_a_stated_convention_is_not_overruled(rig):
    result = calibrate(written(rig.hand, "moving-zyx", assumed=frozenset()), rig.eye)
    assert result.status == "poor" and "--hand-angles moving-zyx" in said(result)


@pytest.mark.parametrize("convention", ["wxyz", "moving-zyx", "moving-xyz"])
@pytest.mark.parametrize("seed", range(3))
def test_gentle_motion_gives_no_wrong_good_lever_arm(convention, seed):
    rig = simulate_positions(motion="gentle", hand_T_mounted=SHORT_ARM, pose_rate_hz=20, seed=seed)
    result = calibrate(written(rig.hand, convention), rig.eye)
    assert result.status != "good" or error_mm_deg(result.transform, rig.transform)[0] < 20
    assert result.status == "good" or "--hand-" in said(result)


def test_an_exchanged_gyro_and_accelerometer_are_named():
    result = calibrate(IMU.hand, replace(IMU.eye, gyro=IMU.eye.accel, accel=IMU.eye.gyro))
    assert result.status == "poor" and "may be the accelerometer's" in said(result)
