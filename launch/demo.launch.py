"""Calibrates a simulated camera from its odometry, or from images of a board."""

import sys

from launch.actions import Shutdown
from launch_ros.actions import Node

from handeye_ros.node.launching import CALIBRATION, describe, flag, handeye_node, viewer
from handeye_ros.tools.demo import CAMERA_PARAMETERS
from launch import Action, LaunchDescription

ARGUMENTS = {
    "duration": ("600", "Seconds of simulated motion."),
    "rate": ("1.0", "Speed; 1 is real time."),
    "camera": ("false", "true for an arm whose camera sends images of a board."),
    "rviz": CALIBRATION["rviz"],
    "namespace": CALIBRATION["namespace"],
}


def actions(values: dict[str, str]) -> list[Action]:
    camera = flag(values, "camera")
    flags = ["--robot", "--duration", values["duration"], "--rate", values["rate"], *["--camera"] * camera]
    robot = Node(
        executable=sys.executable,
        arguments=["-m", "handeye_ros.tools.demo", *flags],
        exec_name="robot",
        namespace=values["namespace"],
        output="screen",
    )
    node = handeye_node(
        {"namespace": values["namespace"], **(CAMERA_PARAMETERS if camera else {})}, on_exit=Shutdown()
    )
    return [node, robot, *viewer(values, "base_link" if camera else "map")]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
