"""The calibration on /tf_static."""

from __future__ import annotations

import time
from collections.abc import Mapping

from rclpy.node import Node
from rclpy.publisher import Publisher
from tf2_msgs.msg import TFMessage

from handeye_ros.estimation.result import Result
from handeye_ros.formats.sources import Sample
from handeye_ros.node.messages import LATCHED, as_message, as_sample
from handeye_ros.node.tf.listener import TfListener
from handeye_ros.node.tf.placement import COPY_SUFFIX, Placement, place, urdf_advice
from handeye_ros.report.text import printable

_REPAIR_S = 3.0  # a frame's rightful transform is repeated until every listener has found this node


class TfOutput:
    """Publishes `TFMessage` itself: `StaticTransformBroadcaster` may drop an update of the same child.

    Each dictionary is by eye. `file` is where the calibration is saved, if that is known.
    """

    def __init__(
        self, node: Node, listener: TfListener, chosen_children: Mapping[str, str], file: str
    ) -> None:
        self.placements: dict[str, Placement] = {}
        self.sent: dict[str, Sample] = {}
        self._node, self._listener, self._chosen_children, self._file = node, listener, chosen_children, file
        self._results: dict[str, Result] = {}
        self._repair_ends_s: float | None = None
        self._publisher: Publisher | None = None

    def show(self, results: Mapping[str, Result | None]) -> None:
        """Publish if a result, or its place in the tree, has changed. None keeps an eye's last result."""
        self._results.update({eye: result for eye, result in results.items() if result})
        if not self._listener.settled:
            return
        links: dict[str, Sample] = {}
        now = self._node.get_clock().now().nanoseconds / 1e9
        for eye, result in self._results.items():
            taken = [link.child for link in links.values()]
            tree, chosen = self._listener.tree, self._chosen_children[eye]
            placement = place(tree, result.parent, result.child, chosen, taken, point=result.point == "child")
            self._announce(eye, placement)
            eye_T_frame = self._listener.static_pose(result.child, placement.frame)
            if placement.child and result.transform and eye_T_frame:
                links[eye] = as_sample(now, result.parent, placement.child, result.transform @ eye_T_frame)
        self._send(links)

    def withdraw(self) -> None:
        self._results = {}
        self._send({})

    def _announce(self, eye: str, placement: Placement) -> None:
        if placement != self.placements.get(eye) and placement.note and not placement.is_warning:
            advice = f" {urdf_advice(self._file)}" if placement.child.endswith(COPY_SUFFIX) else ""
            self._node.get_logger().info(printable(placement.note + advice))
        self.placements[eye] = placement

    def _send(self, links: dict[str, Sample]) -> None:
        """A link that is left out is withdrawn, at least from listeners that start later."""
        old, own = list(self.sent.values()), list(links.values())
        if [link[1:] for link in own] == [link[1:] for link in old]:
            if self._repair_ends_s and time.monotonic() >= self._repair_ends_s:
                self._publish(old, [])
            return
        for link in own:
            self._listener.disown(link)
        # A frame's owner that was discovered late has been overwritten in listeners that heard it first.
        given_back = {link.child for link in old} - {link.child for link in own}
        self._publish(
            own, [link for child, link in self._listener.static_links.items() if child in given_back]
        )
        self.sent = links

    def _publish(self, own: list[Sample], repairs: list[Sample]) -> None:
        # Created late, because other nodes like this one wait for each publisher of /tf_static to speak.
        self._publisher = self._publisher or self._node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self._publisher.publish(TFMessage(transforms=[as_message(link) for link in (*own, *repairs)]))
        self._repair_ends_s = time.monotonic() + _REPAIR_S if repairs else None
