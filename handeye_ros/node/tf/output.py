"""The calibration on /tf_static."""

from __future__ import annotations

import time

from rclpy.node import Node
from rclpy.publisher import Publisher
from tf2_msgs.msg import TFMessage

from handeye_ros.estimation.result import Result
from handeye_ros.formats.sources import Sample
from handeye_ros.node.messages import LATCHED, as_message, as_sample
from handeye_ros.node.tf.listener import TfListener
from handeye_ros.node.tf.placement import Placement, place

_REPAIR_S = 3.0  # a frame's rightful transform is repeated until every listener has found this node


class TfOutput:
    """Publishes `TFMessage` itself: `StaticTransformBroadcaster` may drop an update of the same child."""

    def __init__(self, node: Node, listener: TfListener, chosen_child: str) -> None:
        self.placement: Placement | None = None
        self.sent: Sample | None = None
        self._node, self._listener, self._chosen_child = node, listener, chosen_child
        self._result: Result | None = None
        self._repair_ends_s: float | None = None
        self._publisher: Publisher | None = None

    def show(self, result: Result | None) -> None:
        """Publish if the result, or its place in the tree, has changed. None keeps the last result."""
        self._result = result = result or self._result
        if result is None or result.transform is None or not self._listener.settled:
            return
        placement = place(self._listener.tree, result.parent, result.child, self._chosen_child)
        if placement != self.placement and placement.note and not placement.is_warning:
            self._node.get_logger().info(placement.note)
        self.placement = placement
        eye_T_frame = self._listener.static_pose(result.child, placement.frame)
        if not placement.child or eye_T_frame is None:
            self._send(None)
        else:
            now = self._node.get_clock().now().nanoseconds / 1e9
            self._send(as_sample(now, result.parent, placement.child, result.transform @ eye_T_frame))

    def _send(self, sample: Sample | None) -> None:
        """None withdraws the transform, at least from listeners that start later."""
        old = self.sent
        if (sample and sample[1:]) == (old and old[1:]):
            if self._repair_ends_s and time.monotonic() >= self._repair_ends_s:
                self._publish(old)
            return
        if sample:
            self._listener.disown(sample)
        # A frame's owner that was discovered late has been overwritten in listeners that heard it first.
        given_back = old and (sample is None or sample.child != old.child)
        self._publish(sample, self._listener.static_links.get(old.child) if old and given_back else None)
        self.sent = sample

    def _publish(self, own: Sample | None, repair: Sample | None = None) -> None:
        # Created late, because other nodes like this one wait for each publisher of /tf_static to speak.
        self._publisher = self._publisher or self._node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._publisher.publish(TFMessage(transforms=[as_message(link) for link in (own, repair) if link]))
        self._repair_ends_s = time.monotonic() + _REPAIR_S if repair else None
