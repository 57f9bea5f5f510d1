"""`handeye_publisher`: serves a saved calibration."""

from __future__ import annotations

from rclpy.node import Node

from handeye_ros.node.outputs import health
from handeye_ros.node.outputs.reporter import Reporter
from handeye_ros.node.outputs.results import Outputs, listen_to_tf
from handeye_ros.node.outputs.storage import load_publishable
from handeye_ros.node.parameters import Parameters
from handeye_ros.node.runtime import every
from handeye_ros.node.settings import PublisherSettings
from handeye_ros.node.sources.inbox import Inbox


class PublisherNode:
    def __init__(self, node: Node) -> None:
        settings = Parameters(node, PublisherSettings()).settings
        self._result = load_publishable(settings.source.file)
        self._inbox = Inbox(node)
        self._outputs = Outputs(node, listen_to_tf(node, self._inbox), settings.tf)
        self._reporter = Reporter(node)
        self._outputs.show(self._result, self._result)
        every(node, 0.1, self._inbox.deliver)
        every(node, 1.0, self._update)

    def close(self) -> None:
        """There is nothing to save."""

    def _update(self) -> None:
        self._outputs.show_on_tf()
        output = health.of_output(self._result, on_tf=self._outputs.on_tf, warnings=[self._outputs.warning])
        self._reporter.report([output], self._result.child)
