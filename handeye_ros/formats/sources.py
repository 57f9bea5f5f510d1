"""Where a pose stream comes from and what its messages hold, for bags and the node alike."""

from __future__ import annotations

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
LAST_STAMP_S = 2**31 - 1  # that a message can carry


@dataclass(frozen=True)
class Source:
    """A topic, or the pose of `child` in `parent` taken from TF."""

    topic: str = ""
    parent: str = ""
    child: str = ""

    @classmethod
    def parse(cls, text: str) -> Source:
        text = text.strip()
        if not text:
            raise InputError("The source is empty. Give a topic or tf:PARENT:CHILD.")
        if not text.lower().startswith("tf:"):
            return cls(topic=text)
        frames = [frame_name(name) for name in text.split(":")[1:]]
        if len(frames) != 2 or not all(frames) or frames[0] == frames[1]:
            raise InputError(f"The source {text!r} must be tf:PARENT:CHILD, with two different frames.")
        return cls(parent=frames[0], child=frames[1])

    @property
    def is_tf(self) -> bool:
        return not self.topic

    def __str__(self) -> str:
        return self.topic or f"tf:{self.parent}:{self.child}"


class Sample(NamedTuple):
    """One `parent_T_child` as it was sent: `values` is x, y, z, qx, qy, qz, qw."""

    stamp: float
    parent: str
    child: str
    values: tuple[float, ...]


def frame_name(text: str) -> str:
    """Drop the leading slash of ROS 1 frame names, as tf2 does."""
    return text.strip().lstrip("/")


def read_message(message: Any) -> Sample:
    """Read a message of one of `POSE_TYPES`, from rclpy or from a bag."""
    if hasattr(message, "transform"):
        t, q = message.transform.translation, message.transform.rotation
    else:
        pose = getattr(message.pose, "pose", message.pose)
        t, q = pose.position, pose.orientation
    header = message.header
    return Sample(
        header.stamp.sec + header.stamp.nanosec / 1e9,
        frame_name(header.frame_id),
        frame_name(getattr(message, "child_frame_id", "")),
        (t.x, t.y, t.z, q.x, q.y, q.z, q.w),
    )
