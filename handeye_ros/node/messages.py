"""Samples and results as ROS messages."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from functools import cache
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


@cache
def has_type(kind: str) -> bool:
    """Say whether the package of a message type is installed."""
    try:
        message_class(kind)
    except (ImportError, AttributeError):
        return False
    return True


def as_time(seconds: float) -> Time:
    whole, fraction = divmod(seconds, 1)
    return Time(sec=int(whole), nanosec=min(round(fraction * 1e9), 999_999_999))


def as_sample(stamp: float, parent: str, child: str, pose: Pose) -> Sample:
    values = (*pose.translation.tolist(), *quaternion.canonical(pose.rotation_xyzw).tolist())
    return Sample(stamp, parent, child, values)


def as_pose(sample: Sample) -> Pose:
    return Pose(sample.values[:3], sample.values[3:])


def as_message(sample: Sample, kind: Any = TransformStamped) -> Any:
    """`kind` is the class of one of the pose types, `Imu` or `PointStamped`."""
    message = kind()
    message.header.stamp = as_time(sample.stamp)
    message.header.frame_id = sample.parent
    if hasattr(message, "child_frame_id"):
        message.child_frame_id = sample.child
    if hasattr(message, "angular_velocity"):
        w, a = message.angular_velocity, message.linear_acceleration
        w.x, w.y, w.z, a.x, a.y, a.z = sample.values
        message.header.frame_id, message.orientation_covariance[0] = sample.child, -1.0  # no orientation
    elif hasattr(message, "point"):
        message.point.x, message.point.y, message.point.z = sample.values
    elif hasattr(message, "transform"):
        set_pose(message.transform, sample.values)
    else:
        set_pose(getattr(message.pose, "pose", message.pose), sample.values)
    return message


def set_pose(pose: Any, values: Iterable[float]) -> None:
    """Fill a `Pose` or a `Transform` with x, y, z, qx, qy, qz, qw."""
    t, q = (
        (pose.position, pose.orientation) if hasattr(pose, "position") else (pose.translation, pose.rotation)
    )
    t.x, t.y, t.z, q.x, q.y, q.z, q.w = map(float, values)


def as_image(stamp: float, frame: str, pixels: Any) -> Any:
    """Return an `Image` of grey or of blue, green and red bytes."""
    image = message_class("sensor_msgs/msg/Image")(encoding="mono8" if pixels.ndim == 2 else "bgr8")
    image.header.stamp, image.header.frame_id = as_time(stamp), frame
    image.height, image.width = pixels.shape[:2]
    image.step = pixels[0].size
    image.data = array("B", pixels.tobytes())  # any other sequence is checked byte by byte
    return image
