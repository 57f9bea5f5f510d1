"""Results on ~/transform, ~/pose and TF."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from rclpy.node import Node

from handeye_ros.estimation.result import Result, fits
from handeye_ros.node.messages import LATCHED, as_message, as_sample
from handeye_ros.node.packages import installed
from handeye_ros.node.settings import TfOptions
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.report import wording
from handeye_ros.report.text import printable

if TYPE_CHECKING:
    from handeye_ros.node.tf.listener import TfListener
    from handeye_ros.node.tf.output import TfOutput


def listen_to_tf(node: Node, inbox: Inbox, *, every_message: bool = False) -> TfListener | None:
    """Return None, and say so, where there is no TF."""
    if not installed("tf2_ros"):
        topic = node.resolve_topic_name("~/transform")
        node.get_logger().warning(f"TF is off: tf2_ros is not installed. The transform is on {topic}.")
        return None
    from handeye_ros.node.tf import listener as tf_listener

    return tf_listener.TfListener(node, inbox, every_message=every_message)


class Outputs:
    def __init__(self, node: Node, listener: TfListener | None, options: TfOptions) -> None:
        self._node = node
        self._transform = node.create_publisher(TransformStamped, "~/transform", LATCHED)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "~/pose", LATCHED)
        self._latest: Result | None = None
        self._accepted: Result | None = None
        self._tf: TfOutput | None = None
        if listener and options.publish is not False:
            from handeye_ros.node.tf import output as tf_output

            self._tf = tf_output.TfOutput(node, listener, options.child_frame)

    def show(self, latest: Result | None, accepted: Result | None) -> None:
        """Publish whichever of the two is new."""
        if latest and latest is not self._latest and fits(latest):
            message = self._message(latest, PoseWithCovarianceStamped)
            if latest.covariance is not None:
                message.pose.covariance = latest.covariance.ravel().tolist()
            self._pose.publish(message)
        if accepted and accepted is not self._accepted:
            self._transform.publish(self._message(accepted, TransformStamped))
            values = ", ".join(cell.value for cells in wording.cells(accepted).values() for cell in cells)
            self._node.get_logger().info(printable(f"{wording.heading(accepted)}: {values}."))
        self._latest, self._accepted = latest, accepted

    def show_on_tf(self) -> None:
        """Also call this when nothing is new, since the tree may have changed."""
        if self._tf:
            self._tf.show(self._accepted)

    @property
    def on_tf(self) -> str:
        return f"{sent.parent} -> {sent.child}" if (sent := self._tf and self._tf.sent) else ""

    @property
    def warning(self) -> str:
        placement = self._tf and self._tf.placement
        return placement.note if placement and placement.is_warning else ""

    def _message(self, result: Result, kind: Any) -> Any:
        assert result.transform is not None
        now = self._node.get_clock().now().nanoseconds / 1e9
        return as_message(as_sample(now, result.parent, result.child, result.transform), kind)
