from dataclasses import replace

import numpy as np
import pytest
from image_support import WEBCAM, photograph
from support import assert_close, assert_covered, error_mm_deg

from handeye_ros import Options, Trajectory, calibrate, read_trajectory
from handeye_ros.geometry import Pose, quaternion
from handeye_ros.geometry.notation import Notation, from_angles
from handeye_ros.geometry.pose import concatenate, from_tangent, scaled
from handeye_ros.vision.camera import Camera
from handeye_ros.vision.detection import detect_views

SYMMETRIC = "chessboard:7x5:25mm"


def words(result):
    return " ".join([result.message, *result.advice])


@pytest.mark.parametrize(
    ("scale", "status"), [(1.016, "good"), (0.88, "partial"), (0.5, "partial"), (10, "poor")]
)
def test_a_board_of_another_size_is_named_and_fitted(scale, status):
    session = photograph(f"chessboard:8x5:{20 / scale:.4f}mm", scale=scale)
    result = session.calibrate()
    assert result.status == status and "times the stated one" in words(result)
    assert result.board["fitted_size_m"] == pytest.approx(0.02, rel=0.005)
    assert_close(result.transform, session.arm.transform, 3, 0.3)


def test_a_size_that_is_expected_to_differ_is_no_fault():
    session = photograph(scale=0.8)
    for options in ({"estimate_scale": True}, {"eye_scale": 0.8}):
        result = session.calibrate(**options)
        assert (result.status, result.advice) == ("good", ())
        assert result.eye_scale == pytest.approx(0.8, rel=0.005)


def test_aimed_poses_say_what_each_percent_of_size_costs():
    session = photograph(scale=1.03, spread=0)
    result = session.calibrate()
    assert "cannot check the board's size" in words(result)
    per_percent = float(words(result).split("moves the result by ")[1].split(" mm")[0])
    assert error_mm_deg(result.transform, session.arm.transform)[0] == pytest.approx(3 * per_percent, rel=0.2)
    assert_covered(result, session.arm.transform)


@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        (replace(WEBCAM, parameters=WEBCAM.parameters * np.r_[1.03, 1.03, np.ones(7)]), "contradict"),
        (replace(WEBCAM, parameters=np.r_[WEBCAM.parameters[:4], np.zeros(5)]), "raw or rectified"),
        (Camera.pinhole((640, 480), 505), "another resolution, 640 x 480; the images are 1280 x 960"),
    ],
)
def test_wrong_intrinsics_are_named_and_replaced(camera, cause):
    session = photograph().given(camera)
    result = session.calibrate()
    assert cause in words(result) and result.camera["source"] == "contradicted"
    assert_close(result.transform, session.arm.transform, 3, 0.3)


def test_corners_that_fit_badly_are_not_good():
    result = photograph(noise_px=2.5, count=25, tilt_deg=45).calibrate(tolerance_deg=2)
    assert result.status == "partial" and "px from where the fit puts them" in result.message


def w_first(poses):
    return Pose(poses.translation, np.roll(poses.rotation_xyzw, 1, axis=1))


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (w_first, "--hand-quaternion wxyz"),
        (lambda poses: scaled(poses, 1000), "--hand-length-unit mm"),
        (Pose.inverse, "eye_to_hand"),
        (lambda poses: poses[np.roll(np.arange(14), 1)], "rows are"),
    ],
)
def test_mistakes_in_the_hands_poses_are_named(mistake, remedy):
    session = photograph(SYMMETRIC)
    result = session.calibrate(hand=Trajectory(None, mistake(session.hand.poses)))
    assert result.status == "poor" and remedy in words(result)
    assert len(result.views) == 14


def test_a_pendants_numbers_are_read_in_the_one_way_that_fits():
    session = photograph(SYMMETRIC, roll_deg=150)
    poses = session.hand.poses
    abc = np.degrees(quaternion.as_rpy(poses.rotation_xyzw))[:, ::-1]
    notation = Notation("rotvec", abc, "deg", assumed=frozenset({"convention", "angle_unit", "length_unit"}))
    written = Pose(1000 * poses.translation, from_angles(np.radians(abc), "rotvec"))
    result = session.calibrate(hand=Trajectory(None, written, notation=notation))
    assert (result.status, result.kept) == ("good", 14) and "--hand-angles moving-zyx" in words(result)
    assert_close(result.transform, session.arm.transform, 3, 0.3)


def test_mirrored_images_are_named():
    session = photograph()
    result = session.with_corners([1279, 0] + session.views.corners * [-1, 1]).calibrate()
    assert result.status == "poor" and "mirrors its images" in words(result)


def test_poses_of_another_session_are_poor():
    assert photograph(SYMMETRIC).calibrate(hand=photograph(seed=1).hand).status == "poor"


def test_a_camera_that_was_knocked_is_not_good():
    session = photograph(count=24)
    poses, knock = session.hand.poses, from_tangent(np.array([0.03, 0, 0, 0, 0.04, 0]))
    result = session.calibrate(hand=Trajectory(None, concatenate([poses[:12], poses[12:] @ knock])))
    assert result.status == "poor" and "the mount moved" in result.message


@pytest.mark.parametrize("shift_m", [0.005, 0.05])
def test_a_board_that_was_moved_leaves_the_truth_covered(shift_m):
    session = photograph(count=20)
    poses, shift = session.hand.poses, from_tangent(shift_m * np.array([1, 0.5, 0, 0, 0, 1]))
    result = session.calibrate(hand=Trajectory(None, concatenate([poses[:11], shift @ poses[11:]])))
    assert_covered(result, session.arm.transform)


def test_turns_about_one_axis_leave_the_height_open():
    session = photograph(tilt_deg=0).given(WEBCAM)
    result = session.calibrate()
    assert result.status == "partial" and result.weak_directions[0].sigma > 0.1
    assert_covered(result, session.arm.transform)


def test_real_photographs_whose_source_states_a_wrong_size(recordings):
    pytest.importorskip("cv2")
    folder = recordings / "images/visp_chess"
    views = detect_views(sorted(folder.glob("images/*")), "chessboard:9x6:23.6mm")
    result = calibrate(read_trajectory(folder / "hand.txt"), views, Options(setup="eye_in_hand"))
    assert (result.status, result.kept) == ("partial", 8) and "times the stated one" in result.message
    assert result.board["fitted_size_m"] == pytest.approx(0.0268, rel=0.015)
