"""A point against poses, from the streams to the result."""

import json
from dataclasses import replace

import numpy as np
import pytest
from mixed_support import in_units, inverted, knocked, relocalised, said, w_first, with_gaps
from support import assert_close

from handeye_ros import Options, Pose, Result, calibrate
from handeye_ros.estimation.refinement.fit import TRANSFORM
from handeye_ros.estimation.refinement.smoother import Unknowns
from handeye_ros.simulation import Noise, simulate
from handeye_ros.simulation.corners import Scene
from handeye_ros.simulation.sensors import simulate_positions
from handeye_ros.vision.boards import Board

MAST = Pose([0.8, -0.3, 1.2], [0, 0, 0, 1])
RIG = simulate_positions(
    noise="odometry", sigma_m=0.01, hand_T_mounted=MAST, time_offset_s=0.25, duration_s=40
)
POSES, POINTS = RIG.hand, RIG.eye


def assert_found(result, truth=MAST, mm=15):
    error = result.transform.translation - truth.translation
    assert result.status == "good" and np.linalg.norm(error) < mm / 1e3
    assert error @ np.linalg.solve(result.covariance[:3, :3], error) < 21.1  # the 99.99% region


@pytest.mark.parametrize("side", ["hand", "eye"])
def test_lever_arm_clock_and_alignment(side):
    rig = simulate_positions(side=side, time_offset_s=-0.3)
    result = calibrate(rig.hand, rig.eye)
    assert_found(result, rig.transform, mm=3)
    assert result.transform.rotation_xyzw.tolist() == [0, 0, 0, 1] and not result.weak_directions
    assert result.point == {"hand": "parent", "eye": "child"}[side]
    assert "antenna is a point and has no orientation" in result.advice[0]
    assert result.time_offset_s == pytest.approx(-0.3, abs=3e-3)
    assert_close(result.counterpart, simulate().counterpart, 8, 0.4)
    assert result.noise["point_m"] == pytest.approx([0.005] * 3, rel=0.3)
    assert 0.005 < result.validation["position_m"] < 0.02
    plots = result.details
    assert_close((plots.hand @ result.transform)[50], (plots.alignment @ plots.eye)[50], 25, 1e-6)
    assert Result.from_dict(json.loads(json.dumps(result.as_dict(), allow_nan=False))).point == result.point


def test_worlds_that_drift_apart_have_no_one_alignment():
    rig = simulate_positions(noise=Noise(drift_m=0.02, drift_deg=0.5), hand_T_mounted=MAST, duration_s=60)
    result = calibrate(rig.hand, rig.eye)
    assert_found(result, mm=30)
    assert result.counterpart is None


def test_a_jump_of_the_poses_and_gaps():
    assert_found(calibrate(relocalised(POSES), with_gaps(POINTS)))


def test_map_coordinates_and_leap_seconds_on_a_long_lever_arm():
    far = replace(POINTS, points=POINTS.points + np.array([5e5, 5.4e6, 300]), stamps=POINTS.stamps + 18)
    result = calibrate(POSES, far)
    assert_found(result)
    assert result.time_offset_s == pytest.approx(0.25 - 18, abs=5e-3) and len(result.advice) == 1


def test_monocular_poses():
    result = calibrate(in_units(POSES, 0.2), POINTS, Options(estimate_scale=True))
    assert_found(result)
    assert result.eye_scale == pytest.approx(5, rel=0.02)


def test_noisy_monocular_poses_that_stop_and_go_keep_their_scale():
    rig = simulate_positions(
        side="hand",
        motion="stops",
        noise="marker",
        eye_scale=3.7,
        rate_hz=20,
        pose_rate_hz=100,
        sigma_m=0.002,
        seed=375,
    )
    result = calibrate(rig.hand, rig.eye, Options(estimate_scale=True))
    assert_found(result, rig.transform)
    assert result.eye_scale == pytest.approx(3.7, rel=0.02)


def test_a_refinement_that_strays_is_poor(monkeypatch):
    solve = Unknowns.solve

    def astray(unknowns, model):
        solution = solve(unknowns, model)
        return replace(solution, values={**solution.values, TRANSFORM: Pose.identity()})

    monkeypatch.setattr(Unknowns, "solve", astray)
    result = calibrate(POSES, POINTS)
    assert result.status == "poor" and "different lever arms" in result.message


def test_multipath():
    rig = simulate_positions(multipath_fraction=0.3, hand_T_mounted=MAST, noise="odometry", seed=2)
    result = calibrate(rig.hand, rig.eye)
    assert_found(result)
    assert result.rejected["jump"] > 0


def test_lost_fixes_and_stated_covariances():
    """The fix is good for a fifth of the time, and the receiver says when."""
    sigmas = np.where(np.arange(len(POINTS)) % 100 < 20, 0.01, 0.1)
    points = POINTS.points + np.random.default_rng(0).normal(size=(len(POINTS), 3)) * sigmas[:, None]
    covariances = sigmas[:, None, None] ** 2 * np.eye(3)
    points[50:60], covariances[70:75], covariances[80:85] = np.nan, 0.0, np.nan
    told, untold = (
        calibrate(POSES, replace(POINTS, points=points, covariances=c)) for c in (covariances, None)
    )
    assert_found(told, mm=20)
    assert told.rejected["invalid"] == 10
    assert np.trace(told.noise_covariance) < 0.7 * np.trace(untold.noise_covariance)


def test_wrong_poses_among_the_right_ones_do_not_blur_the_clock():
    rig = simulate_positions(side="hand", motion="one_axis", outlier_fraction=0.05, pose_rate_hz=30)
    assert calibrate(rig.hand, rig.eye).time_offset_sigma_s < 0.004


def test_a_video_of_a_board():
    rig = simulate_positions(
        side="hand", motion="gentle", setup="eye_in_hand", noise="exact", pose_rate_hz=10, sigma_m=0.001
    )
    views = Scene(Board.parse("charuco:9x7:70mm:50mm")).views(rig.eye.poses, np.random.default_rng(0))
    result = calibrate(rig.hand, replace(views, stamps=rig.eye.stamps))
    assert result.status == "good"
    assert_close(result.transform, rig.transform, 10, 1e-9)


@pytest.mark.parametrize("motion, noise, open_axes", [("planar", "ins", 1), ("translation", "ins", 3)])
def test_only_turning_shows_the_lever_arm(motion, noise, open_axes):
    rig = simulate_positions(motion=motion, noise=noise, hand_T_mounted=MAST, duration_s=60)
    result = calibrate(rig.hand, rig.eye)
    undetermined = [weak for weak in result.weak_directions if weak.sigma > 3]
    assert result.status == "partial" and len(undetermined) == open_axes
    assert max(abs(weak.axis[2]) for weak in undetermined) > 0.99


@pytest.mark.parametrize(
    "poses, points, cause",
    [
        (POSES, replace(POINTS, points=POINTS.points[:, [1, 0, 2]]), "left-handed"),
        (POSES, replace(POINTS, points=POINTS.points * 1e3), "--eye-length-unit mm"),
        (in_units(POSES, 0.2), POINTS, "--estimate-scale"),
        (inverted(POSES), POINTS, "--hand-invert"),
        (w_first(POSES), POINTS, "--hand-quaternion wxyz"),
        (knocked(POSES, [0.1, 0, 0, 0, 0, 0]), POINTS, "the mount moved"),
        (POSES, simulate_positions(seed=5, duration_s=40).eye, "same run"),
    ],
)
def test_mistakes_are_named(poses, points, cause):
    result = calibrate(poses, points)
    assert result.status == "poor" and cause in said(result)


def test_too_little_is_a_failure_and_no_misfit():
    still = simulate_positions(motion="still", noise="mocap")
    for poses, points, cause in [
        (still.hand, still.eye, "too little motion"),
        (POSES, replace(POINTS, points=0 * POINTS.points), "frozen"),
        (POSES, POINTS[:0], "Usable positions: 0"),
        (POSES[:90], POINTS[:18], "12 are needed"),
    ]:
        result = calibrate(poses, points)
        assert result.status == "failed" and cause in said(result)
