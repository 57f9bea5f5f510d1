"""`handeye_publisher`: serves a saved calibration."""

from __future__ import annotations

from dataclasses import replace

from rclpy.node import Node

from handeye_ros.node.outputs import health
from handeye_ros.node.outputs.reporter import DIAGNOSTICS_PERIOD_S, Reporter
from handeye_ros.node.outputs.results import Outputs, listen_to_tf
from handeye_ros.node.outputs.storage import load_publishable, objection
from handeye_ros.node.runtime import every
from handeye_ros.node.settings.declared import Parameters, overrides
from handeye_ros.node.settings.groups import PublisherSettings, eye_names, eye_topic
from handeye_ros.node.settings.values import for_eyes
from handeye_ros.node.sources.inbox import Inbox

_SETTLE_S = 0.5  # DDS has made its first announcements; a frame's owner that turns up later gets it back
_TICK_S = 0.1  # a robot's other nodes are waiting for the transform


class PublisherNode:
    """It stands in for the calibrating node: it has that node's topics, and reads its parameters too."""

    NAME = "handeye_publisher"

    def __init__(self, node: Node) -> None:
        self._node, self._inbox = node, Inbox(node)
        listener = listen_to_tf(self._inbox, _SETTLE_S)
        calibrating = Node("handeye", enable_rosout=False, start_parameter_services=False)
        settings = Parameters(node, PublisherSettings(), overrides(calibrating)).settings
        calibrating.destroy_node()
        results = load_publishable(settings.source.file)
        self._results = dict(zip(eye_names(len(results)), results, strict=True))
        options = {eye: own.tf for eye, own in for_eyes(settings, list(self._results), {}).items()}
        self._outputs = Outputs(node, listener, options, settings.source.file, self._topic)
        self._reporter = Reporter(node)
        for eye, result in self._results.items():
            if not objection(result):
                self._outputs.show(eye, replace(result, suggested_pose=None, suggestion=""), result)
        every(node, _TICK_S, self._tick)
        every(node, DIAGNOSTICS_PERIOD_S, self._report)

    def close(self) -> None:
        """There is nothing to save."""

    def _topic(self, eye: str, name: str) -> str:
        own = eye_topic(eye, name)
        remapped = not self._node.resolve_topic_name(own).endswith(eye_topic(eye, name, f"/{self.NAME}"))
        return own if remapped else eye_topic(eye, name, "handeye")

    def _tick(self) -> None:
        self._inbox.deliver()
        self._outputs.show_on_tf()

    def _report(self) -> None:
        for eye, result in self._results.items():
            warnings = objection(result), self._outputs.warning(eye)
            output = health.of_output(result, on_tf=self._outputs.on_tf(eye), warnings=warnings)
            knock = [health.of_saved_knock(result.mount_moved)] if result.mount_moved else []
            self._reporter.report([output, *knock], result.child, eye)
