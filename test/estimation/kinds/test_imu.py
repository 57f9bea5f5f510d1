"""An IMU against poses, from the streams to the result."""

import json
from dataclasses import replace

import numpy as np
import pytest
from mixed_support import in_units, relocalised, with_gaps
from support import assert_close, assert_covered

from handeye_ros import HandEyeError, Options, Pose, Result, calibrate
from handeye_ros.geometry import quaternion
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.simulation import MOTIONS, Noise, simulate
from handeye_ros.simulation.corners import Scene
from handeye_ros.simulation.sensors import GRAVITY, ImuNoise, simulate_imu, simulate_positions
from handeye_ros.vision.boards import Board

QUICK = {"duration_s": 25, "pose_rate_hz": 10}


def test_everything_is_estimated():
    errors = ImuNoise(gyro_density=1e-3, accel_density=1e-2, gyro_walk=0, accel_walk=0)
    rig = simulate_imu(side="eye", noise="mocap", imu_noise=errors, time_offset_s=-7.3, pose_rate_hz=10)
    result = calibrate(rig.hand, rig.eye)
    assert (result.status, result.child, result.advice) == ("good", "imu", ())
    assert_close(result.transform, rig.transform, 5, 0.15)
    assert_covered(result, rig.transform)
    assert result.time_offset_s == pytest.approx(-7.3, abs=1e-3)
    assert (result.eye_scale, result.eye_scale_sigma) == (1.0, None)
    imu = result.imu
    for name in ("gyro_bias", "accel_bias"):
        error = np.subtract(imu[name], getattr(errors, name))
        assert (np.abs(error) < 4 * np.array(imu[f"{name}_sigma"])).all()
    assert max(imu["gyro_bias_sigma"]) < 1e-3 and max(imu["accel_bias_sigma"]) < 0.1
    assert imu["gravity"] == pytest.approx([0, 0, -1], abs=0.01)
    assert imu["gyro_noise_density"] == pytest.approx(1e-3, rel=0.4)
    assert imu["accel_noise_density"] == pytest.approx(1e-2, rel=0.4)
    assert 1e-4 < result.validation["position_m"] < 0.03 and 0.03 < result.validation["rotation_deg"] < 0.4
    assert Result.from_dict(json.loads(json.dumps(result.as_dict(), allow_nan=False))).imu == imu


def test_either_side_gives_the_same_answer():
    rig = simulate_imu(time_offset_s=0.2, **QUICK)
    result, swapped = calibrate(rig.hand, rig.eye), calibrate(rig.eye, rig.hand)
    assert_close(swapped.transform.inverse(), result.transform, 0.3, 0.01)
    assert swapped.time_offset_s == pytest.approx(-result.time_offset_s, abs=1e-4)
    for one in (result, swapped):
        plots = one.details
        assert_close((plots.hand @ one.transform)[50], (plots.alignment @ plots.eye)[50], 15, 0.7)
        assert len(plots.stamps) == len(plots.sigma) == len(plots.hand)


@pytest.mark.parametrize("per_metre", [0.004, 300.0])
def test_monocular_poses(per_metre):
    rig = simulate_imu(noise="slam", **QUICK)
    result = calibrate(rig.hand, in_units(rig.eye, per_metre), Options(estimate_scale=True))
    assert result.status == "good" and result.eye_scale_sigma * per_metre < 0.01
    assert abs(result.eye_scale - 1 / per_metre) < 4 * result.eye_scale_sigma
    assert_covered(result, rig.transform)


def test_drift_gaps_a_jump_and_outliers():
    rig = simulate_imu(noise="odometry", outlier_fraction=0.05, duration_s=40, pose_rate_hz=10)
    imu = rig.hand[np.arange(len(rig.hand)) % 2000 < 1900]
    result = calibrate(imu, relocalised(with_gaps(rig.eye)))
    assert result.status == "good" and result.rejected["jump"] + result.rejected["outlier"] > 0
    assert_covered(result, rig.transform)


def test_a_consumer_imus_scales_are_found_and_do_not_move_the_answer():
    rig = simulate_imu(noise="mocap", **QUICK)
    gyro, accel = np.array([1.02, 0.98, 1.01]), np.array([0.985, 1.02, 1.0])
    result = calibrate(replace(rig.hand, gyro=rig.hand.gyro * gyro, accel=rig.hand.accel * accel), rig.eye)
    assert result.imu["gyro_scale"] == pytest.approx(gyro, abs=0.002)
    assert result.imu["accel_scale"] == pytest.approx(accel, abs=0.008)
    assert_close(result.transform, rig.transform, 2, 0.05)


def test_slow_poses_that_stop_and_go():
    rig = simulate_imu(motion="stops", noise="mocap", duration_s=60, pose_rate_hz=5, time_offset_s=3600)
    result = calibrate(rig.hand, rig.eye)
    assert result.status == "good" and "spike" not in result.rejected
    assert_covered(result, rig.transform)


@pytest.mark.parametrize("sway", [0.0, 0.015])
def test_planar_odometry_leaves_the_height_open_whether_or_not_the_body_sways(sway, monkeypatch):
    def swaying(rng, duration_s):
        path = MOTIONS["planar"](rng, duration_s)
        return lambda t: path(t) @ from_tangent(sway * np.sin(np.outer(t, [0, 0, 0, 4.1, 2.7, 0])))

    monkeypatch.setitem(MOTIONS, "swaying", swaying)
    rig = simulate_imu(motion="swaying", side="eye", noise="odometry", duration_s=40, pose_rate_hz=10, seed=1)
    yaw = quaternion.as_rpy(rig.hand.poses.rotation_xyzw) * [0, 0, 1]
    flat = replace(rig.hand, poses=Pose(rig.hand.poses.translation * [1, 1, 0], quaternion.from_rpy(yaw)))
    result = calibrate(flat, rig.eye)
    assert result.status == "partial" and abs(result.weak_directions[0].axis[2]) > 0.99
    assert abs(result.transform.translation[2]) < 0.3
    assert_close(result.transform, rig.transform, 400, 2)
    assert_covered(result, rig.transform)


@pytest.mark.parametrize("noise, seed, seconds", [("mocap", 194, 60), ("odometry", 55, 120)])
def test_a_sound_imu_on_a_vehicle_is_not_blamed(noise, seed, seconds):
    errors = ImuNoise(2e-3, 3e-2) if noise == "mocap" else ImuNoise()
    rig = simulate_imu(
        motion="planar", side="eye", noise=noise, imu_noise=errors, duration_s=seconds, seed=seed
    )
    result = calibrate(rig.hand, rig.eye, plots=False)
    assert result.status == "partial"
    assert result.imu["gyro_scale"] == pytest.approx([1, 1, 1], abs=0.02)


def test_gentle_motion_leaves_the_lever_arm_weak_but_not_the_rotation():
    rig = simulate_imu(motion="gentle", noise=Noise(0.01, 0.1, drift_m=0.03), **QUICK)
    result = calibrate(rig.hand, rig.eye)
    assert result.status == "partial"
    assert [weak.kind for weak in result.weak_directions] == ["translation"] * 3
    assert_covered(result, rig.transform)


@pytest.mark.parametrize("seconds", [0.5, 2, 4, 8])
def test_a_short_window_is_honest(seconds):
    rig = simulate_imu(duration_s=seconds, noise="slam", seed=2)
    result = calibrate(rig.hand, rig.eye, offset_hint_s=0.0)
    assert (result.status == "failed") == (seconds < 1) and result.status != "poor"
    if result.covariance is not None:
        assert_covered(result, rig.transform)


def test_a_known_offset_and_a_prior_are_kept():
    rig = simulate_imu(motion="planar", time_offset_s=0.5, **QUICK)
    result = calibrate(rig.hand, rig.eye, Options(time_offset_s=0.5, prior_z=0.3, prior_sigma_m=0))
    assert (result.time_offset_s, result.time_offset_sigma_s) == (0.5, None)
    assert result.transform.translation[2] == 0.3


@pytest.mark.parametrize("imu_first", [True, False])
def test_a_video_of_a_board(imu_first):
    """The camera faces the board from a metre, and is not told its lens."""
    arguments = {"motion": "gentle", "duration_s": 30, "setup": "eye_in_hand", "noise": "exact"}
    rig = simulate_imu(pose_rate_hz=10, time_offset_s=0.05, **arguments)
    views = Scene(Board.parse("charuco:9x7:70mm:50mm")).views(rig.eye.poses, np.random.default_rng(0))
    streams = rig.hand, replace(views, stamps=rig.eye.stamps, child="camera")
    result = calibrate(*(streams if imu_first else streams[::-1]))
    assert result.status == "good" and "camera" in (result.parent, result.child)
    assert_close(result.transform if imu_first else result.transform.inverse(), rig.transform, 15, 0.3)
    assert result.time_offset_s == pytest.approx(0.05 if imu_first else -0.05, abs=2e-3)


def test_gravity_is_along_the_poses_fixed_axes():
    rig, world = simulate_imu(**QUICK), simulate(duration_s=25).counterpart
    expected = quaternion.rotate(world.inverse().rotation_xyzw, GRAVITY / 9.81)
    assert calibrate(rig.hand, rig.eye).imu["gravity"] == pytest.approx(expected, abs=0.02)


def test_what_cannot_work_is_refused():
    rig = simulate_imu(duration_s=2)
    imu, poses, points = rig.hand, rig.eye, simulate_positions(duration_s=2).eye
    for hand, eye, setup, cause in [
        (imu, imu, "rig", "one of them must give poses"),
        (points, imu, "rig", "one of them must give poses"),
        (imu, replace(poses, stamps=None), "rig", "need stamps"),
        (poses, imu, "eye_in_hand", "is a detector"),
        (imu, poses, "eye_to_hand", "fixed camera"),
    ]:
        with pytest.raises(HandEyeError, match=cause):
            calibrate(hand, eye, Options(setup=setup))


def test_unusable_streams_fail_with_their_cause():
    rig = simulate_imu(duration_s=5)
    imu, poses = rig.hand, rig.eye
    for hand, eye, cause in [
        (imu[:0], poses, "Usable gyro readings: 0"),
        (imu, poses[:0], "Usable poses: 0"),
        (replace(imu, accel=imu.accel * np.nan), poses, "Usable gyro readings: 0"),
        (replace(imu, gyro=0 * imu.gyro), poses, "frozen"),
        (replace(imu, stamps=0 * imu.stamps), poses, "share one stamp"),
        (replace(imu, stamps=imu.stamps * 1e9), poses, "seconds"),
    ]:
        result = calibrate(hand, eye)
        assert result.status == "failed" and cause in " ".join([result.message, *result.advice])
