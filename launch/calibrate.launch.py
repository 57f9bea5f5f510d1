"""Calibrates one sensor."""

from handeye_ros.node.launching import CALIBRATION, describe, handeye_node
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return describe(CALIBRATION, lambda values: [handeye_node(values)])
