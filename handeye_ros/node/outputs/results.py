"""Results on ~/transform, ~/pose, ~/suggested_pose and TF."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from rclpy.node import Node

from handeye_ros.estimation.result import Result, fits
from handeye_ros.geometry import Pose
from handeye_ros.node.messages import LATCHED, as_message, as_sample
from handeye_ros.node.packages import installed
from handeye_ros.node.settings.groups import TfOptions
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.report import wording
from handeye_ros.report.text import printable

if TYPE_CHECKING:
    from handeye_ros.node.tf.listener import TfListener
    from handeye_ros.node.tf.output import TfOutput


def listen_to_tf(inbox: Inbox, settle_s: float, *, every_message: bool = False) -> TfListener | None:
    """Return None, and say so, where there is no TF."""
    if not installed("tf2_ros"):
        inbox.node.get_logger().warning(
            "TF is off: tf2_ros is not installed. The transform has a topic of its own."
        )
        return None
    from handeye_ros.node.tf import listener as tf_listener

    return tf_listener.TfListener(inbox, settle_s, every_message=every_message)


class _EyeTopics:
    def __init__(self, node: Node, topic: Callable[[str], str]) -> None:
        self._node = node
        self._transform = node.create_publisher(TransformStamped, topic("transform"), LATCHED)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, topic("pose"), LATCHED)
        self._suggestion = node.create_publisher(PoseStamped, topic("suggested_pose"), LATCHED)
        self._latest: Result | None = None
        self.accepted: Result | None = None

    def show(self, latest: Result | None, accepted: Result | None) -> None:
        """Publish whichever of the two is new."""
        if latest and latest is not self._latest:
            if latest.transform and fits(latest):
                message = self._message(
                    latest.parent, latest.child, latest.transform, PoseWithCovarianceStamped
                )
                if latest.covariance is not None:
                    message.pose.covariance = latest.covariance.ravel().tolist()
                self._pose.publish(message)
            if latest.suggested_pose:
                self._suggestion.publish(
                    self._message(*latest.hand_frames, latest.suggested_pose, PoseStamped)
                )
            if latest.suggestion and latest.suggestion != (self._latest and self._latest.suggestion):
                self._node.get_logger().info(printable(f"For {latest.child}: {latest.suggestion}"))
        if accepted and accepted.transform and accepted is not self.accepted:
            self._transform.publish(
                self._message(accepted.parent, accepted.child, accepted.transform, TransformStamped)
            )
            values = ", ".join(cell.value for cells in wording.cells(accepted).values() for cell in cells)
            self._node.get_logger().info(printable(f"{wording.heading(accepted)}: {values}."))
        self._latest, self.accepted = latest, accepted

    def _message(self, parent: str, child: str, pose: Pose, kind: Any) -> Any:
        return as_message(
            as_sample(self._node.get_clock().now().nanoseconds / 1e9, parent, child, pose), kind
        )


class Outputs:
    """`options` holds those of each eye. `topic` names an eye's topic; `file` is the saved calibration."""

    def __init__(
        self,
        node: Node,
        listener: TfListener | None,
        options: Mapping[str, TfOptions],
        file: str,
        topic: Callable[[str, str], str],
    ) -> None:
        self._eyes = {eye: _EyeTopics(node, partial(topic, eye)) for eye in options}
        self._tf: TfOutput | None = None
        if listener and all(own.publish is not False for own in options.values()):
            from handeye_ros.node.tf import output as tf_output

            self._tf = tf_output.TfOutput(
                node, listener, {eye: own.child_frame for eye, own in options.items()}, file
            )

    def show(self, eye: str, latest: Result | None, accepted: Result | None) -> None:
        self._eyes[eye].show(latest, accepted)

    def show_on_tf(self) -> None:
        """Also call this when nothing is new, since the tree may have changed."""
        if self._tf:
            self._tf.show({eye: topics.accepted for eye, topics in self._eyes.items()})

    def withdraw(self) -> None:
        """Take the results off TF. A listener that has heard one keeps it until it is replaced."""
        for topics in self._eyes.values():
            topics.accepted = None
        if self._tf:
            self._tf.withdraw()

    def on_tf(self, eye: str) -> str:
        return f"{sent.parent} -> {sent.child}" if (sent := self._tf and self._tf.sent.get(eye)) else ""

    def warning(self, eye: str) -> str:
        placement = self._tf and self._tf.placements.get(eye)
        return placement.note if placement and placement.is_warning else ""
