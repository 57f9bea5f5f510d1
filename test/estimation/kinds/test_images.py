import json
from dataclasses import replace

import numpy as np
import pytest
from image_support import FISHEYE, RATIONAL, WEBCAM, film, photograph
from support import assert_close, assert_covered

from handeye_ros import HandEyeError, Options, Result, Trajectory, calibrate
from handeye_ros.estimation.rig.calibration import calibrate_rig
from handeye_ros.geometry import Pose, quaternion
from handeye_ros.geometry.pose import difference, displace, from_tangent, lengths
from handeye_ros.simulation.corners import Scene
from handeye_ros.vision.camera import Camera

SETUPS = ["eye_in_hand", "eye_to_hand"]


def assert_right(result, truth, mm=3.0, deg=0.3):
    assert result.status == "good", (result.message, result.advice)
    assert_close(result.transform, truth, mm, deg)
    assert_covered(result, truth)


@pytest.mark.parametrize("setup", SETUPS)
def test_an_unknown_lens_is_estimated_with_the_transform(setup):
    session = photograph(setup=setup)
    result = session.calibrate()
    assert_right(result, session.arm.transform)
    assert (result.kept, result.advice, result.camera["source"], result.child) == (
        14,
        (),
        "estimated",
        "camera",
    )
    for name, true in zip(("fx", "fy", "cx", "cy"), WEBCAM.parameters, strict=False):
        assert abs(result.camera[name] - true) < 4 * result.camera["sigma"][name] < 20
    corner = from_tangent(np.r_[-session.views.board.points.mean(axis=0), 0, 0, 0])
    assert_close(result.counterpart, session.arm.counterpart @ corner, 3, 0.3)
    assert Result.from_dict(json.loads(json.dumps(result.as_dict(), allow_nan=False))).views == result.views


def test_exact_data_gives_the_exact_answer():
    session = photograph(noise_px=0, robot=0)
    assert_close(session.calibrate().transform, session.arm.transform, 0.01, 0.001)


def test_a_rig_takes_the_camera_as_moving_with_the_hand():
    session = photograph()
    result = session.calibrate(views=replace(session.views, child="optical"), setup="rig")
    assert_right(result, session.arm.transform)
    assert (result.setup, result.parent, result.child) == ("rig", "hand", "optical")


def test_the_result_is_about_the_frame_that_was_asked_for():
    session, link = photograph(), from_tangent(np.array([0.01, 0, -0.02, 1.2, -1.2, 1.2]))
    result = session.calibrate(views=replace(session.views, sensor_T_frame=link))
    assert_right(result, session.arm.transform @ link)
    assert_close(result.suggested_pose, session.calibrate().suggested_pose, 1e-6, 1e-6)


@pytest.mark.parametrize(("camera", "wide"), [(RATIONAL, 0.55), (FISHEYE, 0.9)], ids=["rational", "fisheye"])
@pytest.mark.parametrize("given", [False, True])
def test_wide_lenses(camera, wide, given):
    session = photograph(camera=camera, count=18, spread=wide, distance=0.8).given(camera if given else None)
    result = session.calibrate()
    assert_right(result, session.arm.transform)
    assert result.camera["source"] == ("given" if given else "estimated")
    assert result.camera["model"] == (camera.model if given or camera is FISHEYE else "plumb_bob")


def test_rectified_images_give_the_optical_frame_and_not_the_turned_one():
    turn = quaternion.as_matrix(quaternion.from_rotvec(np.radians([1.0, -2.0, 0.5])))
    camera = replace(Camera.pinhole((1280, 960), 950), rectification=turn)
    session = photograph(camera=camera).given(camera)
    assert_right(session.calibrate(), session.arm.transform)


@pytest.mark.parametrize(
    "pinhole", [[1000, 1333, 640, 480], [1100, 1100, 850, 380]], ids=["stretched", "cropped"]
)
def test_edited_images(pinhole):
    session = photograph(camera=Camera("plumb_bob", (1280, 960), [*pinhole, -0.1, 0, 0, 0, 0]))
    assert_right(session.calibrate(), session.arm.transform)


def test_good_intrinsics_narrow_what_few_views_leave_open():
    session = photograph("marker:60mm", count=8)
    free, held = session.calibrate(), session.given(WEBCAM).calibrate()
    assert np.trace(held.covariance[3:, 3:]) < 0.5 * np.trace(free.covariance[3:, 3:])


@pytest.mark.parametrize("given", [WEBCAM, None])
def test_a_small_marker_whose_tilt_is_ambiguous_keeps_its_views(given):
    session = photograph("marker:40mm", distance=2, noise_px=0.4, count=20, tilt_deg=35).given(given)
    result = session.calibrate()
    assert result.kept == 20
    assert_close(result.transform, session.arm.transform, 10, 1)
    assert_covered(result, session.arm.transform)


@pytest.mark.parametrize("board", ["chessboard:9x7:18mm", "circles:6x6:25mm"])
def test_the_corner_order_of_a_symmetric_board_follows_from_the_motion(board):
    session = photograph(board, roll_deg=180, setup="eye_to_hand")
    result = session.calibrate()
    assert_right(result, session.arm.transform)
    assert result.kept == 14


def test_bad_views_are_left_out_with_their_reasons_and_shift_nothing():
    session, rng = photograph(count=18), np.random.default_rng(0)
    corners, errors = session.views.corners.copy(), np.zeros((18, 6))
    corners[2] = np.nan
    corners[5] += rng.normal(0, 6, corners[5].shape)
    corners[7, 11] += 13
    corners[8, :3, 0] = np.inf, np.nan, 1e9
    errors[9, 0] = 0.05
    result = session.with_corners(corners).calibrate(
        hand=Trajectory(None, displace(session.hand.poses, errors))
    )
    assert_right(result, session.arm.transform)
    reasons = {row: view["reason"] for row, view in enumerate(result.views) if not view["used"]}
    assert list(reasons) == [2, 5, 9]
    assert "no board" in reasons[2] and "px from" in reasons[5] and "the robot puts it" in reasons[9]
    assert (result.kept, result.rejected) == (15, {"no_board": 1, "outlier": 2})
    assert result.details.residuals_px[7, 11] == pytest.approx([13, 13], abs=0.7)
    assert result.views[9]["error_m"] == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize(("setup", "offset_s"), [("eye_in_hand", 0.037), ("eye_to_hand", -250.0)])
def test_a_video_gives_the_clock_offset(setup, offset_s):
    session = film(setup, offset_s)
    result = session.calibrate()
    assert_right(result, session.arm.transform)
    assert abs(result.time_offset_s - offset_s) < 4 * result.time_offset_sigma_s < 0.002
    assert result.kept > 0.9 * session.views.found.sum() and result.suggested_pose is None


def test_stamped_stationary_views_pair_by_time():
    session = photograph("chessboard:9x7:18mm", roll_deg=180)
    stamps = 1.7e9 + np.cumsum(np.random.default_rng(0).uniform(4, 9, 14))
    views = replace(session.views, stamps=stamps + 0.05)[np.arange(14) != 3]
    result = session.calibrate(replace(session.hand, stamps=stamps), views)
    assert_right(result, session.arm.transform)
    assert result.kept == 13 and result.suggested_pose


@pytest.mark.parametrize(("given", "status"), [(WEBCAM, "good"), (None, "partial")])
def test_drifting_odometry_is_fitted_to_the_boards_poses(given, status):
    session = film(seconds=25).given(given)
    walk = np.cumsum(np.random.default_rng(0).normal(0, 5e-4, (len(session.hand), 6)), axis=0)
    result = session.calibrate(
        replace(session.hand, poses=from_tangent(walk) @ session.hand.poses), setup="rig"
    )
    assert (result.status, result.counterpart) == (status, None)
    assert any("drift" in advice for advice in result.advice)
    assert_covered(result, session.arm.transform)


def test_two_fixed_cameras_share_the_board():
    session, rng = photograph(setup="eye_to_hand", robot=0), np.random.default_rng(1)
    second = replace(
        session.arm, transform=session.arm.transform @ from_tangent(np.r_[0.1, 0, 0, 0, -0.2, 0])
    )
    views = Scene(session.views.board).views(second.view_from(session.hand.poses), rng)
    rig = calibrate_rig(session.hand, [session.views, views], Options(setup="eye_to_hand"))
    for result, arm in zip(rig.sensors, (session.arm, second), strict=True):
        assert_right(result, arm.transform)
    assert lengths(difference(*(result.counterpart for result in rig.sensors))).max() < 1e-12


def test_streams_that_cannot_be_paired_are_refused():
    session = photograph(count=5)
    with pytest.raises(HandEyeError, match="4 poses of the hand and 5 images"):
        session.calibrate(hand=session.hand[1:])
    with pytest.raises(HandEyeError, match="poses have stamps and the images have none"):
        session.calibrate(hand=replace(session.hand, stamps=np.arange(5)))
    with pytest.raises(HandEyeError, match="Images can only be the eye"):
        calibrate(session.views, session.hand)


def test_too_few_boards_or_a_still_robot_fail_with_the_cause():
    session = photograph(count=5)
    corners = session.views.corners.copy()
    corners[2:] = np.nan
    result = session.calibrate(
        views=replace(session.views, corners=corners, reasons=["", "", *["blurred"] * 3])
    )
    assert "in 2 of 5 images" in result.message and result.advice[0] == "In 3: blurred."
    still = Trajectory(None, Pose(np.zeros((5, 3)), np.tile([0, 0, 0, 1], (5, 1))))
    assert "hand stream is frozen" in session.calibrate(hand=still).message
