"""What the launch files share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from handeye_ros.errors import InputError

Arguments = Mapping[str, tuple[str | None, str]]  # by name: the default, None if required, and a description

PLACE: Arguments = {
    "namespace": ("", "Namespace of the node."),
    "params_file": ("", "A parameter file. Arguments that are given override it."),
    "use_sim_time": ("", "true to follow /clock."),
}
CALIBRATION: Arguments = {
    "hand_source": ("", "The hand's poses: a topic or tf:PARENT:CHILD."),
    "eye_source": ("", "The eye's poses: a topic or tf:PARENT:CHILD."),
    "hand_frame": ("", "Parent frame of the transform, if the messages do not name it."),
    "eye_frame": ("", "Child frame of the transform, if the messages do not name it."),
    "setup": ("", "rig, eye_in_hand or eye_to_hand."),
    "save_path": ("", "Session file to save to and resume from."),
    **PLACE,
}
_TEXT_PARAMETERS = {
    "hand_source": "hand.source",
    "eye_source": "eye.source",
    "hand_frame": "hand.frame",
    "eye_frame": "eye.frame",
    "setup": "setup",
    "save_path": "save.path",
    "file": "file",
    "child_frame": "tf.child_frame",
}


def describe(arguments: Arguments, actions: Callable[[dict[str, str]], list[Any]]) -> LaunchDescription:
    """Declare `arguments`, and run the `actions` that their values call for."""

    def start(context: LaunchContext) -> list[Any]:
        return actions({name: context.launch_configurations[name] for name in arguments})

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def handeye_node(values: Mapping[str, str], executable: str = "handeye_node", **settings: Any) -> Node:
    """Return the node. An empty argument leaves its parameter to the file or the default."""
    # Launch and then rcl would each read a frame called `on` or `1e3` as YAML. The type stops the first.
    # The space, which the node drops, has the text quoted for the second.
    overrides: dict[str, Any] = {
        parameter: ParameterValue(f" {values[name]}", value_type=str)
        for name, parameter in _TEXT_PARAMETERS.items()
        if values.get(name)
    }
    if values.get("use_sim_time"):
        overrides["use_sim_time"] = flag(values, "use_sim_time")
    files = [str(existing(values, "params_file"))] if values.get("params_file") else []
    return Node(
        package="handeye_ros",
        executable=executable,
        name="handeye",
        namespace=values.get("namespace", ""),
        parameters=[*files, overrides] if overrides else files,
        output="screen",
        **settings,
    )


def flag(values: Mapping[str, str], name: str) -> bool:
    if values[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false; got {values[name]!r}.")
    return values[name].lower() in ("true", "1")


def existing(values: Mapping[str, str], name: str) -> Path:
    """Launch itself only warns of a missing parameter file, and starts the node without it."""
    path = Path(values[name]).expanduser().absolute()
    if not values[name] or not path.exists():
        raise InputError(f"{name} must be a path that exists; got {values[name]!r}.")
    return path


def namespaces_in(path: Path) -> list[str]:
    """Return the namespace of each section `/NAMESPACE/handeye` of a parameter file."""
    try:
        document = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    names = map(str, document) if isinstance(document, dict) else ()
    found = [name.removesuffix("/handeye") for name in names if name.endswith("/handeye") and "*" not in name]
    if not found:
        raise InputError(f"{path} needs a section /NAMESPACE/handeye for each sensor; it has none.")
    return found
