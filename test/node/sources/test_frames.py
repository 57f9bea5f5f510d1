"""The frames asked for against those of the messages."""

from dataclasses import replace

import numpy as np
import pytest
from node.harness import ODOMETRY, look_up, on_tf, parents, records, until
from support import assert_close

from handeye_ros import Calibrator, Options, Pose
from handeye_ros.formats.saved.session import save_session
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.geometry.pose import from_tangent
from handeye_ros.node.outputs.health import WARN
from handeye_ros.simulation import simulate
from handeye_ros.tools.playback import merged, records_of

RIG = simulate(duration_s=20, hand_rate_hz=30)
HAND_T_BASE = from_tangent(np.array([0, 0, 0.18, 0, 0, 0.4]))
LINK_T_EYE = from_tangent(np.array([0.02, 0.05, -0.01, 1.2, -1.2, 1.2]))
ASKED = {"hand.frame": "base_link", "eye.frame": "camera_link"}
LINKS = ("hand", "base_link", HAND_T_BASE), ("camera_link", "eye", LINK_T_EYE)
CONVERTED = HAND_T_BASE.inverse() @ RIG.transform @ LINK_T_EYE.inverse()


@pytest.mark.full_ros
@pytest.mark.parametrize("poses_before_tf", [0, 40])
def test_static_tf_converts_both_streams(robot, poses_before_tf):
    buffer = robot.listen_to_tf()
    node = robot.start(ASKED)
    robot.advertise()
    robot.play(records(RIG)[:poses_before_tf], confirm=False)
    robot.send_static(*LINKS)
    robot.play(records(RIG)[poses_before_tf:])
    node.says("eye is converted to camera_link through static TF")
    assert_close(robot.calibrate().transform, CONVERTED, mm=3, deg=0.1)
    assert_close(look_up(buffer, "hand", "eye"), RIG.transform, mm=5, deg=0.2)


@pytest.mark.full_ros
def test_a_link_that_comes_much_later_voids_the_renamed_data(robot):
    node = robot.start(ASKED)
    robot.advertise()
    robot.play(records(RIG)[:300])
    node.says("No static TF links hand, which the messages name, to base_link")
    robot.send_static(*LINKS)
    node.says("Starting afresh")
    robot.play(records(RIG)[300:])
    assert_close(robot.calibrate().transform, CONVERTED, mm=4, deg=0.15)


@pytest.mark.ros
def test_without_a_link_a_frame_is_renamed_with_a_warning(robot):
    node = robot.start(ASKED)
    robot.advertise()
    robot.play(records(RIG))
    result = robot.calibrate()
    assert (result.parent, result.child) == ("base_link", "camera_link")
    assert_close(result.transform, RIG.transform, mm=3, deg=0.1)
    node.says("No static TF links eye")


@pytest.mark.full_ros
@pytest.mark.parametrize("hand", ["/hand", "tf:base:hand"])
def test_an_eye_that_tf_builds_from_the_hand_is_refused(robot, hand):
    buffer = robot.listen_to_tf()
    robot.send_static(("hand", "camera", LINK_T_EYE))
    robot.start({"hand.source": hand, "eye.source": "tf:base:camera"})
    topics = {"/tf": TF_TYPE} | ({hand: ODOMETRY} if hand == "/hand" else {})
    robot.advertise(topics)
    until(lambda: robot.publishers["/tf"].get_subscription_count() == 2)
    robot.play(
        [r for r in merged(on_tf(RIG.hand), records_of("/hand", RIG.hand)) if r.topic in topics], rate=10
    )
    assert robot.status("input", "goes round in a circle").level == bytes([WARN])
    result = robot.calibrate()
    assert result.status == "failed" and "circle" in result.message
    assert parents(buffer) == {"hand": "base", "camera": "hand"}


@pytest.mark.ros
def test_two_streams_with_one_frame_ask_for_a_name(robot):
    robot.start()
    robot.advertise()
    robot.play(records(replace(RIG, eye=replace(RIG.eye, child="hand"))))
    robot.status("input", "/hand and /eye both give the frame hand. Name the sensor's in eye.frame.")
    result = robot.calibrate()
    assert result.status == "failed" and "eye.frame" in result.message


@pytest.mark.ros
def test_a_frame_that_nothing_names_is_pointed_out(robot):
    node = robot.start()
    robot.advertise({"/hand": ODOMETRY, "/eye": "geometry_msgs/msg/PoseStamped"})
    robot.play(records(RIG)[:20])
    until(lambda: "The messages on /eye do not name its frame. Set eye.frame." in node.output)
    assert "on /hand do not name" not in node.output


@pytest.mark.full_ros
def test_a_link_that_changes_takes_the_result_off_tf(robot):
    robot.send_static(("hand", "base_link", Pose.identity()))
    node = robot.start({"hand.frame": "base_link"})
    robot.advertise()
    robot.play(records(RIG)[:600])
    assert robot.calibrate().status == "good"
    robot.status("output", "Publishing")
    robot.send_static(LINKS[0])
    node.says("Starting afresh, since the link from hand to base_link has changed")
    until(lambda: "Publishing" not in robot.status("output", "").message)
    robot.play(records(RIG)[600:])
    assert_close(robot.calibrate().transform, HAND_T_BASE.inverse() @ RIG.transform, mm=4, deg=0.15)


@pytest.mark.full_ros
def test_an_eye_that_only_bears_the_hands_frame_does_not_get_the_mount_twice(robot):
    robot.send_static(("hand", "lidar", RIG.transform))
    node = robot.start({"eye.frame": "lidar"})
    robot.advertise()
    mislabelled = records(replace(RIG, eye=replace(RIG.eye, child="hand")))
    robot.play(mislabelled[:400])
    robot.calibrate()
    node.says("converting it would apply the mount twice")
    robot.play(mislabelled[400:])
    assert_close(robot.calibrate().transform, RIG.transform, mm=4, deg=0.15)


@pytest.mark.full_ros
def test_a_hand_that_tf_builds_from_the_eye_is_refused(robot):
    robot.send_static(("hand", "lidar", LINK_T_EYE))
    robot.start({"hand.source": "tf:base:lidar", "eye.source": "/eye"})
    robot.advertise({"/tf": TF_TYPE, "/eye": ODOMETRY})
    until(lambda: robot.publishers["/tf"].get_subscription_count() == 1)
    robot.play(merged(on_tf(RIG.hand), records_of("/eye", RIG.hand)), rate=10)
    result = robot.calibrate()
    assert result.status == "failed" and "circle" in result.message


@pytest.mark.ros
def test_a_session_with_renamed_frames_goes_on_after_a_resume(robot, tmp_path):
    """Its samples keep the messages' names, as they do in every released session."""
    calibrator = Calibrator(Options(hand_frame="base_link"))
    for side in ("hand", "eye"):
        stream = getattr(RIG, side)
        for stamp, pose in zip(stream.stamps[:60], stream.poses, strict=False):
            calibrator.add_pose(side, stamp, pose, stream.parent, stream.child)
    save_session(tmp_path / "old", calibrator.snapshot())
    robot.start({"hand.frame": "base_link", "save.path": tmp_path / "old"}).says("Resumed from")
    robot.advertise()
    robot.play(records(RIG)[200:])
    result = robot.calibrate()
    assert result.status == "good" and result.parent == "base_link" and result.kept > 250
