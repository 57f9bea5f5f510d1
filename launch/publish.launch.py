"""Publishes a saved calibration, without calibrating."""

from handeye_ros.node.launching import PLACE, describe, handeye_node
from launch import LaunchDescription

ARGUMENTS = {
    "file": (None, "A saved session or result document."),
    "child_frame": ("", "Frame to publish on TF. Empty: chosen so that the tree stays valid."),
    **PLACE,
}


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, lambda values: [handeye_node(values, "handeye_publisher")])
