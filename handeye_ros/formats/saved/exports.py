"""A transform in the forms that other software takes."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from xml.sax.saxutils import quoteattr

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Pose, quaternion

_LAUNCH = '''"""Publishes a calibrated transform on /tf_static."""

from launch import LaunchDescription
from launch_ros.actions import Node


def generate_launch_description():
    arguments = [
{arguments}
    ]
    publisher = Node(package="tf2_ros", executable="static_transform_publisher", arguments=arguments)
    return LaunchDescription([publisher])
'''


def _numbers(values: Array) -> list[str]:
    """Twelve decimals and no exponent, which some URDF and argument parsers mishandle."""
    return [f"{round(value, 12) + 0.0:.12f}".rstrip("0").rstrip(".") for value in values.tolist()]


def check_frames(*frames: str) -> None:
    for frame in frames:
        if not frame.strip() or not frame.isprintable():
            raise InputError(f"The frame name {frame!r} is empty or holds a control character.")
    if len(set(frames)) < len(frames):
        raise InputError(f"The parent and the child are both {frames[0]!r}.")


def origin_attributes(pose: Pose) -> dict[str, str]:
    xyz, rpy = (" ".join(_numbers(v)) for v in (pose.translation, quaternion.as_rpy(pose.rotation_xyzw)))
    return {"xyz": xyz, "rpy": rpy}


def as_origin(pose: Pose) -> str:
    return '<origin xyz="{xyz}" rpy="{rpy}"/>'.format(**origin_attributes(pose))


def as_urdf(pose: Pose, parent: str, child: str) -> str:
    return (
        f'<joint name={quoteattr(f"{parent}_to_{child}")} type="fixed">\n'
        f"  <parent link={quoteattr(parent)}/>\n"
        f"  <child link={quoteattr(child)}/>\n"
        f"  {as_origin(pose)}\n"
        "</joint>\n"
    )


def _publisher_arguments(pose: Pose, parent: str, child: str) -> list[tuple[str, str]]:
    values = [*_numbers(pose.translation), *_numbers(quaternion.canonical(pose.rotation_xyzw)), parent, child]
    names = ("x", "y", "z", "qx", "qy", "qz", "qw", "frame-id", "child-frame-id")
    return [(f"--{name}", value) for name, value in zip(names, values, strict=True)]


def as_command(pose: Pose, parent: str, child: str) -> str:
    words = [word for pair in _publisher_arguments(pose, parent, child) for word in pair]
    return shlex.join(["ros2", "run", "tf2_ros", "static_transform_publisher", *words]) + "\n"


def as_launch(pose: Pose, parent: str, child: str) -> str:
    """Python, because XML and YAML launch files would expand `$(...)` in a frame name."""
    lines = (f"        {name!a}, {value!a}," for name, value in _publisher_arguments(pose, parent, child))
    return _LAUNCH.format(arguments="\n".join(lines))


def as_matrix(pose: Pose, parent: str, child: str) -> str:
    rows = (
        " ".join(f"{round(value, 12) + 0.0:15.12f}" for value in row) for row in pose.as_matrix().tolist()
    )
    return "\n".join([f"# {parent}_T_{child}: the pose of {child} in {parent}", *rows, ""])


EXPORTS: dict[str, Callable[[Pose, str, str], str]] = {
    "urdf": as_urdf,
    "command": as_command,
    "launch": as_launch,
    "matrix": as_matrix,
}
