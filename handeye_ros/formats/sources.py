"""Where a stream comes from and what one sample of it is, for bags and the node alike."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from handeye_ros.errors import InputError

POSE_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/TransformStamped",
)
TF_TYPE = "tf2_msgs/msg/TFMessage"
LAST_STAMP_S = 2**31 - 1  # that a message can hold


@dataclass(frozen=True)
class Source:
    """A topic, the member `id` of a topic's arrays, or the pose of `child` in `parent` taken from TF."""

    topic: str = ""
    parent: str = ""
    child: str = ""
    id: str = ""

    @classmethod
    def parse(cls, text: str) -> Source:
        text = text.strip()
        if not text.lower().startswith("tf:"):
            topic, _, member = text.partition(":")
            if not topic:
                raise InputError("The source is empty. Give TOPIC, TOPIC:ID or tf:PARENT:CHILD.")
            return cls(topic=topic, id=member)
        frames = [frame_name(name) for name in text.split(":")[1:]]
        if len(frames) > 2:  # AprilTag frames hold a colon, as in tag36h11:3
            frames = [frame_name(name) for name in re.split(r":(?!\d+(?::|$))", text[3:])]
        if len(frames) != 2 or not all(frames) or frames[0] == frames[1]:
            raise InputError(f"The source {text!r} must be tf:PARENT:CHILD, with two different frames.")
        return cls(parent=frames[0], child=frames[1])

    @property
    def is_tf(self) -> bool:
        return not self.topic

    def __str__(self) -> str:
        if self.is_tf:
            return f"tf:{self.parent}:{self.child}"
        return f"{self.topic}:{self.id}" if self.id else self.topic


class Sample(NamedTuple):
    """One measurement of `child` in `parent`, as it was sent.

    `values` is x, y, z, qx, qy, qz, qw for a pose; gyro, then accelerometer for an IMU; and x, y, z for a
    position, followed by the nine entries of its covariance if it has one.
    """

    stamp: float
    parent: str
    child: str
    values: tuple[float, ...]


def frame_name(text: str) -> str:
    """Drop the leading slash of ROS 1 frame names, as tf2 does."""
    return text.strip().lstrip("/")


def read_header(message: Any) -> tuple[float, str]:
    """Return the stamp and the frame."""
    header = message.header
    return header.stamp.sec + header.stamp.nanosec / 1e9, frame_name(header.frame_id)


def pose_values(pose: Any) -> tuple[float, ...]:
    """Read a `Pose` or a `Transform`."""
    t, q = (
        (pose.position, pose.orientation) if hasattr(pose, "position") else (pose.translation, pose.rotation)
    )
    return t.x, t.y, t.z, q.x, q.y, q.z, q.w


def read_message(message: Any) -> Sample:
    """Read a message of one of `POSE_TYPES`, from rclpy or from a bag."""
    pose = message.transform if hasattr(message, "transform") else getattr(message.pose, "pose", message.pose)
    return Sample(
        *read_header(message), frame_name(getattr(message, "child_frame_id", "")), pose_values(pose)
    )
