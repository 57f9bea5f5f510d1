"""What the launch files share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from handeye_ros.errors import InputError
from handeye_ros.formats.sources import Source

Arguments = Mapping[str, tuple[str | None, str]]  # by name: the default, None if required, and a description

_LAST_SAVE_S = 60  # the save on exit waits for a solve under way, which can outlast launch's own 5 s

PLACE: Arguments = {
    "namespace": ("", "Namespace of the node."),
    "tf_namespace": ("", "Where TF is, such as /robot1 for /robot1/tf and /robot1/tf_static."),
    "params_file": ("", "A parameter file. Arguments that are given override it."),
    "use_sim_time": ("", "true to follow /clock."),
}
CALIBRATION: Arguments = {
    "hand_source": ("", "The hand: TOPIC, TOPIC:ID or tf:PARENT:CHILD."),
    "eye_source": ("", "The eye: TOPIC, TOPIC:ID or tf:PARENT:CHILD. For a rig, several with commas."),
    "hand_frame": ("", "Parent frame of the transform. Empty: that of the messages."),
    "eye_frame": ("", "Child frame of the transform. Empty: that of the messages."),
    "setup": ("", "rig, eye_in_hand or eye_to_hand."),
    "sampling": ("", "continuous, standstill or manual."),
    "save_path": ("", "Session file to save to and resume from."),
    "board": ("", "What the eye's images show, such as charuco:7x5:30mm:22mm."),
    "camera": (
        "",
        "Intrinsics: a file or a CameraInfo topic. Empty: the topic beside the images, or estimated.",
    ),
    "rviz": ("false", "true to show the calibration in RViz."),
    **PLACE,
}
_TEXT_PARAMETERS = {
    "hand_source": "hand.source",
    "eye_source": "eye.source",
    "hand_frame": "hand.frame",
    "eye_frame": "eye.frame",
    "setup": "setup",
    "sampling": "sampling.mode",
    "save_path": "save.path",
    "board": "board",
    "camera": "camera",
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
    """Return the node. `values` are by argument or by parameter; an empty one is left to the file."""
    # Launch and then rcl would each read a frame called `on` or `1e3` as YAML. The type stops the first.
    # The space, which the node drops, has the text quoted for the second.
    overrides: dict[str, Any] = {
        parameter: ParameterValue(f" {text}", value_type=str)
        for name, parameter in _TEXT_PARAMETERS.items()
        if (text := values.get(name) or values.get(parameter))
    }
    if values.get("use_sim_time"):
        overrides["use_sim_time"] = flag(values, "use_sim_time")
    files = [str(existing(values, "params_file"))] if values.get("params_file") else []
    return Node(
        package="handeye_ros",
        executable=executable,
        # A name given here would also rename the node through which the publisher reads a section `handeye`.
        name="handeye" if executable == "handeye_node" else None,
        remappings=tf_remappings(values),
        namespace=values.get("namespace", ""),
        parameters=[*files, overrides] if overrides else files,
        output="screen",
        sigterm_timeout=str(_LAST_SAVE_S),
        **settings,
    )


def tf_remappings(values: Mapping[str, str]) -> list[tuple[str, str]]:
    namespace = values.get("tf_namespace", "").strip("/")
    return [(topic, f"/{namespace}{topic}") for topic in ("/tf", "/tf_static") if namespace]


def viewer(values: Mapping[str, str], fixed_frame: str = "") -> list[Node]:
    """Return RViz, if it is asked for. Its fixed frame is one of the hand's, where an argument names one."""
    if not flag(values, "rviz"):
        return []
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        raise InputError("rviz:=true needs the package rviz2, which is not installed.") from None
    hand = Source.parse(values.get("hand_source") or "hand")
    frame = fixed_frame or hand.parent or values.get("hand_frame")
    config = Path(get_package_share_directory("handeye_ros"), "config", "handeye.rviz")
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=values["namespace"],
        arguments=["-d", str(config), *(["-f", frame] if frame else [])],
        parameters=[{"use_sim_time": bool(values.get("use_sim_time")) and flag(values, "use_sim_time")}],
        remappings=tf_remappings(values),
    )
    return [rviz]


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
