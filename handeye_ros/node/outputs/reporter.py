"""Findings on /diagnostics and in the log."""

from __future__ import annotations

import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from handeye_ros.node.outputs.health import ERROR, OK, WARN, Finding, Throttle
from handeye_ros.report.text import printable

DIAGNOSTICS_PERIOD_S = 1.0  # as diagnostic_updater has it


class Reporter:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._throttle = Throttle()
        self._levels: dict[str, int] = {}

    def report(self, findings: Sequence[Finding], hardware_id: str, eye: str = "eye") -> None:
        """In a rig, each status has its eye's name after its own, and each line of the log starts with it."""
        prefix = "" if eye == "eye" else f"{eye} ({hardware_id}): " if hardware_id else f"{eye}: "
        array = DiagnosticArray()
        array.header.stamp = self._node.get_clock().now().to_msg()
        for finding in findings:
            finding = finding if eye == "eye" else finding._replace(name=f"{finding.name} {eye}")
            status = DiagnosticStatus(
                level=bytes([finding.level]),
                name=f"{self._node.get_fully_qualified_name().lstrip('/')}: {finding.name}",
                message=finding.message,
                hardware_id=hardware_id,
                values=[KeyValue(key=key, value=text) for key, text in finding.texts().items()],
            )
            array.status.append(status)
            self._log(finding, prefix)
        self._publisher.publish(array)

    def _log(self, finding: Finding, prefix: str) -> None:
        """Log what is wrong, ever less often, and each recovery."""
        before, self._levels[finding.name] = self._levels.get(finding.name, OK), finding.level
        logger, text = self._node.get_logger(), printable(prefix + finding.message)
        if finding.level == before == OK or not self._throttle.allows(text, time.monotonic()):
            return
        if finding.level == ERROR:
            logger.error(text)
        elif finding.level == WARN and finding.values.get("status") not in ("failed", "partial"):
            logger.warning(text)
        else:  # an estimate that still needs motion is the normal start
            logger.info(text)
