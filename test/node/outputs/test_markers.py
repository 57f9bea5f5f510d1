"""~/markers and ~/suggested_pose."""

import numpy as np
import pytest
import yaml
from node.harness import ROOT, pose_of, records, until
from support import assert_close

from handeye_ros.geometry import Pose
from handeye_ros.simulation import simulate


def points(marker):
    return np.array([(point.x, point.y, point.z) for point in marker.points])


@pytest.mark.ros
def test_a_viewer_that_comes_late_sees_the_paths_outliers_and_weak_direction(robot):
    robot.start()
    robot.advertise()
    drive = simulate(motion="planar", duration_s=40, hand_rate_hz=25, outlier_fraction=0.03)
    robot.play(records(drive), rate=40)
    result = robot.calibrate()

    drawn = robot.picture("hand path")
    assert {drawn[ns][0].header.frame_id for ns in ("hand path", "eye path", "samples")} == {"base"}
    hand, eye, outliers = (points(drawn[ns][0]) for ns in ("hand path", "eye path", "outliers"))
    assert np.ptp(hand, axis=0).max() > 5 and len(outliers) == len(hand) - len(eye) > 3
    assert np.linalg.norm(eye[:, None] - hand, axis=2).min(axis=1).max() < 0.1
    assert_close(pose_of(drawn["estimate"][0]), result.transform, mm=1, deg=0.05)
    start, tip = points(drawn["weak translation"][0])
    assert abs((tip - start)[2]) > 0.99 * np.linalg.norm(tip - start)
    (region,) = drawn["uncertainty"]
    long_axis = pose_of(region).as_matrix()[:3, np.argmax([region.scale.x, region.scale.y, region.scale.z])]
    assert abs(long_axis[2]) > 0.99
    assert "eye: partial" in drawn["status"][0].text


@pytest.mark.ros
@pytest.mark.parametrize("setup", ["eye_in_hand", "eye_to_hand"])
def test_an_arm_is_shown_its_next_pose(robot, setup):
    node = robot.start({"setup": setup, "sampling.mode": "standstill"})
    suggestions = robot.latched("geometry_msgs/msg/PoseStamped", "/handeye/suggested_pose")
    robot.advertise()
    arm = simulate(motion="stops", noise="mocap", setup=setup, duration_s=20, hand_rate_hz=20)
    robot.play(records(arm), rate=30)
    result = robot.calibrate()
    node.says(result.suggestion)

    def is_latest(pose: Pose):
        return np.allclose(pose.translation, result.suggested_pose.translation)

    until(lambda: suggestions and is_latest(pose_of(suggestions[-1])), "the suggestion")
    until(lambda: is_latest(pose_of(robot.picture("suggested pose")["suggested pose"][0])), "its marker")
    drawn = robot.picture("hand path")
    assert suggestions[-1].header.frame_id == drawn["suggested pose"][0].header.frame_id == "base"
    assert np.abs(points(drawn["hand path"][0]) - points(drawn["samples"][0])).max() < 0.02


def test_the_rviz_file_shows_the_nodes_topics():
    displays = yaml.safe_load((ROOT / "config/handeye.rviz").read_text())["Visualization Manager"]["Displays"]
    topics = {display["Topic"]["Value"] for display in displays if "Topic" in display}
    assert topics == {"handeye/markers", "handeye/detections"}
