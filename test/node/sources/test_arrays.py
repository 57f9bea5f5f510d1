"""Detectors' arrays, live."""

import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from node.harness import ODOMETRY, rebuilt, until
from support import assert_close

from handeye_ros.node.outputs.health import WARN
from handeye_ros.simulation import simulate
from handeye_ros.tools.playback import merged, records_of

pytestmark = pytest.mark.ros
ARM = simulate(setup="eye_in_hand", duration_s=15, hand_rate_hz=30)
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
DECOY = (0.1, 0.2, 0.9, 0, 0, 0, 1)

# With the fields of ros2_aruco's and apriltag_ros's messages.
PACKAGE = {
    "msg/Markers.msg": "std_msgs/Header header\nint64[] marker_ids\ngeometry_msgs/Pose[] poses",
    "msg/Tag.msg": "string family\nint32 id",
    "msg/Tags.msg": "std_msgs/Header header\nTag[] detections",
    "package.xml": """<package format="3">
        <name>detector_msgs</name><version>0.0.0</version><description>For a test.</description>
        <maintainer email="maintainers@example.invalid">maintainers</maintainer><license>Apache-2.0</license>
        <member_of_group>rosidl_interface_packages</member_of_group>
        <export><build_type>ament_cmake</build_type></export></package>""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
        project(detector_msgs)
        find_package(ament_cmake REQUIRED)
        find_package(rosidl_default_generators REQUIRED)
        find_package(geometry_msgs REQUIRED)
        rosidl_generate_interfaces(
            detector_msgs msg/Markers.msg msg/Tag.msg msg/Tags.msg DEPENDENCIES geometry_msgs)
        ament_package()""",
}
# It runs in a process of its own, which has sourced the workspace. Markers 3 and 7 swap places in the array.
DETECTOR = """
import rclpy
from detector_msgs.msg import Markers, Tag, Tags
from geometry_msgs.msg import Pose, PoseStamped

def relay(seen):
    order = 1 if seen.header.stamp.sec % 2 else -1
    ids, poses = [3, 7][::order], [Pose(), seen.pose][::order]
    markers.publish(Markers(header=seen.header, marker_ids=ids, poses=poses))
    tags.publish(Tags(header=seen.header, detections=[Tag(family="tag36h11", id=7)]))

rclpy.init()
node = rclpy.create_node("detector")
markers, tags = node.create_publisher(Markers, "/markers", 2000), node.create_publisher(Tags, "/tags", 2000)
node.create_subscription(PoseStamped, "/seen", relay, 2000)
rclpy.spin(node)
"""


def arrays(*decoys):
    from geometry_msgs.msg import Pose, PoseArray

    from handeye_ros.node.messages import set_pose

    def build(sample):
        message = PoseArray(poses=[Pose() for _ in range(len(decoys) + 1)])
        for pose, values in zip(message.poses, (*decoys, sample.values), strict=True):
            set_pose(pose, values)
        return message

    return merged(records_of("/hand", ARM.hand), rebuilt(records_of("/eye", ARM.eye), build))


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


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    from ament_index_python import get_packages_with_prefixes

    if "rosidl_default_generators" not in get_packages_with_prefixes() or not shutil.which("cmake"):
        pytest.skip("building a message package needs rosidl_default_generators and cmake")
    folder = tmp_path_factory.mktemp("workspace")
    (folder / "src/msg").mkdir(parents=True)
    for name, text in PACKAGE.items():
        (folder / "src" / name).write_text(text + "\n")
    subprocess.run(["colcon", "build"], cwd=folder, check=True)
    return folder / "install"


@pytest.mark.full_ros
def test_it_calibrates_from_a_type_that_it_does_not_know(robot, workspace):
    def start(name, source, run):
        parameters = "-p", "setup:=eye_in_hand", "-p", f"eye.source:={source}"
        run(sys.executable, "-m", "handeye_ros.node", "--ros-args", "-r", f"__node:={name}", *parameters)

    def sourced(*command):
        return robot.run_in(workspace, *command)

    sourced(sys.executable, "-c", DETECTOR)
    start("handeye", "/markers:7", sourced)
    start("tags", "/tags", sourced)
    start("unsourced", "/markers:7", robot.run)
    robot.advertise({"/hand": ODOMETRY, "/seen": "geometry_msgs/msg/PoseStamped"})
    until(lambda: robot.publishers["/hand"].get_subscription_count() == 3)
    until(lambda: robot.node.count_subscribers("/markers") and robot.node.count_subscribers("/tags"))
    robot.status("input", "detector_msgs/msg/Markers, is not installed here", "unsourced")

    robot.play(merged(records_of("/hand", ARM.hand), records_of("/seen", replace(ARM.eye, child=""))), rate=5)
    robot.status("input", "Use tf:camera:tag36h11:7", "tags")
    assert_calibrated(robot)
