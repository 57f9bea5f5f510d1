"""Detectors' arrays, live."""

import pytest
from node.harness import ODOMETRY, rebuilt
from support import assert_close

from handeye_ros.node.outputs.health import WARN
from handeye_ros.simulation import simulate
from handeye_ros.tools.playback import merged, records_of

pytestmark = pytest.mark.ros
ARM = simulate(setup="eye_in_hand", duration_s=15, hand_rate_hz=30)
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
DECOY = (0.1, 0.2, 0.9, 0, 0, 0, 1)


def poses(*rows):
    from geometry_msgs.msg import Pose

    from handeye_ros.node.messages import set_pose

    messages = [Pose() for _ in rows]
    for message, values in zip(messages, rows, strict=True):
        set_pose(message, values)
    return messages


def arrays(*decoys):
    from geometry_msgs.msg import PoseArray

    eye = rebuilt(records_of("/eye", ARM.eye), lambda sample: PoseArray(poses=poses(*decoys, sample.values)))
    return merged(records_of("/hand", ARM.hand), eye)


def assert_calibrated(robot):
    robot.received(len(ARM.hand), len(ARM.eye))
    result = robot.calibrate()
    assert (result.status, result.parent, result.child) == ("good", "hand", "camera")
    assert_close(result.transform, ARM.transform, mm=5, deg=0.2)


@pytest.mark.parametrize(("source", "decoys"), [("/eye", []), ("/eye:1", [DECOY])])
def test_it_calibrates_from_a_pose_array(robot, source, decoys):
    robot.start({"setup": "eye_in_hand", "eye.source": source})
    robot.advertise({"/hand": ODOMETRY, "/eye": POSE_ARRAY})
    robot.play(arrays(*decoys))
    assert_calibrated(robot)


def test_several_poses_and_no_choice_are_listed(robot):
    robot.start({"setup": "eye_in_hand"})
    robot.advertise({"/hand": ODOMETRY, "/eye": POSE_ARRAY})
    robot.play(arrays(DECOY))
    assert robot.status("input", "Choose one of those seen: /eye:0, /eye:1.").level == bytes([WARN])
    assert robot.calibrate().status == "failed"


@pytest.mark.full_ros
def test_it_calibrates_from_one_marker_of_a_detectors_own_type(robot):
    kind = pytest.importorskip("ros2_aruco_interfaces.msg").ArucoMarkers

    def build(sample):
        order = 1 if int(sample.stamp) % 2 else -1  # the markers swap places in the array
        return kind(marker_ids=[3, 7][::order], poses=poses(DECOY, sample.values)[::order])

    robot.start({"setup": "eye_in_hand", "eye.source": "/eye:7"})
    robot.advertise({"/hand": ODOMETRY, "/eye": "ros2_aruco_interfaces/msg/ArucoMarkers"})
    robot.play(merged(records_of("/hand", ARM.hand), rebuilt(records_of("/eye", ARM.eye), build)))
    assert_calibrated(robot)
