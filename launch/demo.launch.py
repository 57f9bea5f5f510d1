"""Calibrates a simulated camera, and publishes base_link -> camera."""

import sys

from launch.actions import Shutdown
from launch_ros.actions import Node

from handeye_ros.node.launching import PLACE, describe, handeye_node
from launch import Action, LaunchDescription

ARGUMENTS = {
    "duration": ("600", "Seconds of simulated motion."),
    "rate": ("1.0", "Speed; 1 is real time."),
    "namespace": PLACE["namespace"],
}


def actions(values: dict[str, str]) -> list[Action]:
    rig = Node(
        executable=sys.executable,
        arguments=[
            "-m",
            "handeye_ros.tools.demo",
            "--robot",
            "--duration",
            values["duration"],
            "--rate",
            values["rate"],
        ],
        exec_name="rig",
        namespace=values["namespace"],
        output="screen",
    )
    return [handeye_node(values, on_exit=Shutdown()), rig]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
