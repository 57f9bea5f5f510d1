"""Calibrates several sensors: one node for each section /NAMESPACE/handeye of a parameter file."""

from handeye_ros.node.launching import PLACE, describe, existing, handeye_node, namespaces_in
from launch import Action, LaunchDescription

ARGUMENTS = {
    "params_file": (None, "A parameter file like config/sensors.yaml."),
    "use_sim_time": PLACE["use_sim_time"],
    "tf_namespace": PLACE["tf_namespace"],
}


def actions(values: dict[str, str]) -> list[Action]:
    namespaces = namespaces_in(existing(values, "params_file"))
    return [handeye_node({**values, "namespace": namespace}) for namespace in namespaces]


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, actions)
