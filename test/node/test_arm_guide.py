"""docs/arm.md, command by command: a simulated arm follows the suggestions to a corrected URDF."""

import re
import shlex

import numpy as np
import pytest
from node.harness import ROOT, on_tf, pose_of, until
from node.test_launch import install, ros2  # noqa: F401
from support import assert_close

from handeye_ros.formats.saved.urdf import read_pose
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.geometry import Pose, Trajectory
from handeye_ros.geometry.pose import concatenate, from_tangent
from handeye_ros.simulation.arm import Arm, random_views
from handeye_ros.simulation.render import render_board
from handeye_ros.tools.demo.scenes import WRIST_MOUNT
from handeye_ros.vision.boards import Board
from handeye_ros.vision.camera import Camera

pytest.importorskip("cv2")
pytestmark = pytest.mark.full_ros
IMAGE = "sensor_msgs/msg/Image"
GUIDE = (ROOT / "docs/arm.md").read_text().replace("\\\n", "")
BOARD = Board.parse(re.search(r"handeye board (\S+)", GUIDE)[1])
CAMERA = Camera("plumb_bob", (640, 480), [600, 600, 324, 236, -0.12, 0.05, 0, 0, 0])
ARM = Arm("eye_in_hand", WRIST_MOUNT, Pose([0.5, 0, 0], [1, 0, 0, 0]))
URDF = """<robot name="arm">
  <link name="tool0"/><link name="camera_link"/><link name="optical"/>
  <joint name="mount" type="fixed"><parent link="tool0"/><child link="camera_link"/>
    <origin xyz="0.05 0 0.1" rpy="-3.14 -1.57 0"/></joint>
  <joint name="lens" type="fixed"><parent link="camera_link"/><child link="optical"/>
    <origin xyz="0 0.015 0" rpy="-1.5708 0 -1.5708"/></joint>
</robot>
"""


def command(start):
    return shlex.split(re.search(f"^{start}.*", GUIDE, flags=re.MULTILINE)[0])


def rest(robot, detections, hand, start_s):
    from handeye_ros.node.messages import as_image

    view = ARM.view_from(hand) @ from_tangent(np.r_[-BOARD.points.mean(axis=0), 0, 0, 0])
    grey = render_board(BOARD, CAMERA, view, noise=2.0)
    for stamp in start_s + 0.5 * np.arange(4):
        poses = Trajectory(stamp + 0.05 * np.arange(10), concatenate([hand] * 10), "base_link", "tool0")
        robot.play(on_tf(poses), rate=1, confirm=False)
        seen = len(detections)
        robot.publishers["/camera/image_raw"].publish(as_image(stamp + 0.4, "optical", grey))
        until(lambda seen=seen: len(detections) > seen, "the detection")


def test_from_no_samples_to_a_corrected_urdf(robot, ros2, tmp_path):  # noqa: F811
    node = ros2(*command("ros2 launch handeye_ros calibrate")[1:])
    detections = robot.listen(IMAGE, "/handeye/detections")
    suggestions = robot.latched("geometry_msgs/msg/PoseStamped", "/handeye/suggested_pose")
    robot.advertise({"/tf": TF_TYPE, "/camera/image_raw": IMAGE})
    until(lambda: robot.node.count_publishers("/handeye/detections"))

    first = ARM.hand_for(random_views(np.random.default_rng(0), 3, tilt_deg=15, roll_deg=15, spread=0.05))
    for count in range(8):
        hand, known = first[count] if count < 3 else pose_of(suggestions[-1]), len(suggestions)
        rest(robot, detections, hand, 1.7e9 + 2 * count)
        if count >= 2:
            until(lambda known=known: len(suggestions) > known, f"a suggestion after {count + 1} samples")
    node.says("From the last sample, turn tool0")

    (tmp_path / "robot.urdf").write_text(URDF)
    assert ros2(*command("ros2 service call /handeye/save")[1:]).wait() == 0
    for start in ("handeye calibrate arm.handeye", "handeye export"):
        assert ros2("run", "handeye_ros", *command(start)).wait() == 0
    assert_close(read_pose(tmp_path / "calibrated.urdf", "tool0", "optical"), WRIST_MOUNT, mm=1, deg=0.15)
