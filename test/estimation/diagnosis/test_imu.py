"""Each mistake in an IMU's readings is named, and none ends in a good result that is wrong."""

from dataclasses import replace

import numpy as np
import pytest
from mixed_support import in_units, inverted, knocked, said, w_first
from support import assert_covered

from handeye_ros import calibrate
from handeye_ros.geometry import quaternion
from handeye_ros.simulation import simulate
from handeye_ros.simulation.sensors import GRAVITY, simulate_imu

QUICK = {"duration_s": 25, "pose_rate_hz": 10, "rate_hz": 100, "noise": "slam"}
RIG = simulate_imu(time_offset_s=2.3, **QUICK)
IMU, POSES = RIG.hand, RIG.eye
DEGREES, MIRROR = 180 / np.pi, np.array([1, -1, 1])


@pytest.mark.parametrize(
    "gyro, accel, causes",
    [
        (DEGREES, 1, ["--hand-gyro-unit deg/s"]),
        (1, 1 / 9.81, ["--hand-accel-unit g"]),
        (DEGREES, 1 / 9.81, ["degrees per second", "units of g"]),
        (1, 102, ["reads gravity as 1"]),
        (MIRROR, MIRROR, ["mirrored, so its frame is left-handed"]),
        (MIRROR, 1, ["gyro's y axis is mirrored"]),
        (1, MIRROR, ["accelerometer's y axis is mirrored"]),
        (1, -1, ["sign is reversed"]),
        (2, 1, ["range setting"]),
        (1, 1.12, ["accelerometer's range setting"]),
    ],
)
def test_wrong_units_and_axes(gyro, accel, causes):
    result = calibrate(replace(IMU, gyro=IMU.gyro * gyro, accel=IMU.accel * accel), POSES)
    assert result.status == "poor" and len(result.advice) == len(causes)
    assert all(cause in advice for cause, advice in zip(causes, result.advice, strict=True))


def test_a_mirrored_axis_on_a_vehicle():
    rig = simulate_imu(motion="planar", **{**QUICK, "duration_s": 40}, seed=1)
    result = calibrate(replace(rig.hand, gyro=rig.hand.gyro * MIRROR, accel=rig.hand.accel * MIRROR), rig.eye)
    assert result.status == "poor" and "mirrored" in said(result)


def test_removed_gravity():
    attitude = simulate(duration_s=25, hand_rate_hz=100).hand.poses[1:-1].inverse().rotation_xyzw
    result = calibrate(replace(IMU, accel=IMU.accel + quaternion.rotate(attitude, GRAVITY)), POSES)
    assert result.status == "poor" and "Gravity has been removed" in said(result)


@pytest.mark.parametrize(
    "poses, cause",
    [
        (inverted(POSES), "eye_in_hand"),
        (w_first(POSES), "--eye-quaternion wxyz"),
        (in_units(POSES, 1000), "--eye-length-unit mm"),
        (in_units(POSES, 0.3), "--estimate-scale"),
        (knocked(POSES, [0, 0, 0, 0, 0.04, 0]), "the mount moved"),
        (knocked(POSES, [0.08, 0, 0, 0, 0, 0]), "the mount moved"),
    ],
)
def test_faults_of_the_poses(poses, cause):
    result = calibrate(IMU, poses)
    assert result.status == "poor" and cause in said(result)


@pytest.mark.parametrize("name, limit", [("gyro", 1.2), ("accel", 10.0)])
def test_saturated_readings_are_named_and_left_out(name, limit):
    result = calibrate(replace(IMU, **{name: np.clip(getattr(IMU, name), -limit, limit)}), POSES)
    assert "saturated" in said(result) and name in said(result) and result.rejected["saturated"] > 10
    assert_covered(result, RIG.transform)


def test_saturation_is_named_when_it_leaves_nothing():
    result = calibrate(replace(IMU, gyro=np.clip(IMU.gyro, -0.25, 0.25)), POSES)
    assert result.status in ("poor", "failed") and "saturated" in said(result)


def test_bursts_of_equal_stamps_are_named_and_spaced_out():
    arrivals = IMU.stamps[np.minimum(np.arange(len(IMU)) // 8 * 8 + 7, len(IMU) - 1)]
    result = calibrate(replace(IMU, stamps=arrivals), POSES)
    assert result.status == "good" and "bursts with equal stamps" in said(result)
    assert result.time_offset_s == pytest.approx(2.3, abs=1e-3)
    assert_covered(result, RIG.transform)


@pytest.mark.parametrize("motion", ["free", "planar", "stops"])
def test_unrelated_streams_are_poor(motion):
    one, other = (simulate_imu(motion=motion, seed=seed, **QUICK) for seed in (3, 4))
    result = calibrate(one.hand, other.eye)
    assert result.status == "poor" and "same run" in said(result)


def test_unrelated_streams_from_different_days_are_poor_too():
    steady = simulate_imu(motion="planar", start_s=1e9, seed=4, **{**QUICK, "duration_s": 10})
    result = calibrate(IMU, steady.eye)
    assert result.status == "poor" and "never overlap" in said(result)


@pytest.mark.parametrize("motion", ["still", "translation"])
def test_without_turning_there_is_no_estimate(motion):
    rig = simulate_imu(motion=motion, **QUICK)
    result = calibrate(rig.hand, rig.eye)
    assert result.status == "failed" and "too little motion" in result.message
