"""Transforms in the forms that other software takes."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Sequence
from itertools import chain, starmap
from xml.sax.saxutils import quoteattr

from handeye_ros.errors import InputError
from handeye_ros.geometry import Array, Pose, quaternion

Link = tuple[Pose, str, str]  # parent_T_child, parent, child

_LAUNCH = '''"""Publishes calibrated transforms on /tf_static."""

from launch import LaunchDescription
from launch_ros.actions import Node


def generate_launch_description():
    transforms = [
{transforms}    ]
    return LaunchDescription(
        [Node(package="tf2_ros", executable="static_transform_publisher", arguments=t) for t in transforms]
    )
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


def as_commands(links: Sequence[Link]) -> str:
    """A publisher runs until it is stopped, so all but the last go to the background."""
    command = ["ros2", "run", "tf2_ros", "static_transform_publisher"]
    return " &\n".join(shlex.join([*command, *chain(*_publisher_arguments(*link))]) for link in links) + "\n"


def as_launch(links: Sequence[Link]) -> str:
    """Python, because XML and YAML launch files would expand `$(...)` in a frame name."""
    lists = (
        "".join(f"            {n!a}, {v!a},\n" for n, v in _publisher_arguments(*link)) for link in links
    )
    return _LAUNCH.format(transforms="".join(f"        [\n{lines}        ],\n" for lines in lists))


def as_matrix(pose: Pose, parent: str, child: str) -> str:
    rows = (
        " ".join(f"{round(value, 12) + 0.0:15.12f}" for value in row) for row in pose.as_matrix().tolist()
    )
    return "\n".join([f"# {parent}_T_{child}: the pose of {child} in {parent}", *rows, ""])


EXPORTS: dict[str, Callable[[Sequence[Link]], str]] = {
    "urdf": lambda links: "".join(starmap(as_urdf, links)),
    "command": as_commands,
    "launch": as_launch,
    "matrix": lambda links: "".join(starmap(as_matrix, links)),
}
