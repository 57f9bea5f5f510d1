"""Samples and results as ROS messages."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile

from handeye_ros.formats.sources import Sample
from handeye_ros.geometry import Pose, quaternion

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
REWIND_S = 1.0  # a stamp this far back means that a bag has looped; reordering in transit is far shorter


def message_class(kind: str) -> Any:
    """Return the class for a name such as `nav_msgs/msg/Odometry`."""
    module, _, name = kind.replace("/", ".").rpartition(".")
    return getattr(import_module(module), name)


def as_time(seconds: float) -> Time:
    whole, fraction = divmod(seconds, 1)
    return Time(sec=int(whole), nanosec=min(round(fraction * 1e9), 999_999_999))


def as_sample(stamp: float, parent: str, child: str, pose: Pose) -> Sample:
    values = (*pose.translation.tolist(), *quaternion.canonical(pose.rotation_xyzw).tolist())
    return Sample(stamp, parent, child, values)


def as_pose(sample: Sample) -> Pose:
    return Pose(sample.values[:3], sample.values[3:])


def as_message(sample: Sample, kind: Any = TransformStamped) -> Any:
    """Undo `read_message`. `kind` is the class of one of the pose types."""
    message = kind()
    message.header.stamp = as_time(sample.stamp)
    message.header.frame_id = sample.parent
    if hasattr(message, "child_frame_id"):
        message.child_frame_id = sample.child
    if hasattr(message, "transform"):
        t, q = message.transform.translation, message.transform.rotation
    else:
        pose = getattr(message.pose, "pose", message.pose)
        t, q = pose.position, pose.orientation
    t.x, t.y, t.z, q.x, q.y, q.z, q.w = map(float, sample.values)
    return message
