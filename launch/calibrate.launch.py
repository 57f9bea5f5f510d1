"""Calibrates one sensor, or a rig of them."""

from handeye_ros.node.launching import CALIBRATION, describe, handeye_node, viewer
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(CALIBRATION, lambda values: [handeye_node(values), *viewer(values)])
