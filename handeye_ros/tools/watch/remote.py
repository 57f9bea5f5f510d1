"""The calibrating nodes within reach: their diagnostics and their services."""

from __future__ import annotations

import json
import os
import time
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.exceptions import InvalidServiceNameException
from std_srvs.srv import Trigger

from handeye_ros.tools.watch.page import ERROR, OK, Diagnostic, Page

_SILENT_S = 5.0  # a node reports every second; a busy one may be late, but not by this much
_QUEUE = 100  # all nodes of a robot share /diagnostics
_PARTS = ("input", "calibration", "mount", "output")


class Remote:
    """`wanted` names the one node to show, or is empty for all. `reply` is the news of the last `call`."""

    def __init__(self, wanted: str) -> None:
        self.wanted = f"/{wanted.strip('/')}" if wanted else ""
        self.reply = Diagnostic()
        self._node = rclpy.create_node(
            f"_handeye_watch_{os.getpid()}", enable_rosout=False, start_parameter_services=False
        )
        self._node.create_subscription(DiagnosticArray, "/diagnostics", self._note, _QUEUE)
        self._parts: dict[tuple[str, str], dict[str, Diagnostic]] = {}
        self._heard_s: dict[str, float] = {}
        self._clients: dict[str, Any] = {}
        self._service, self._asked_s = "", 0.0  # the call under way
        self._future: Any = None

    @property
    def nodes(self) -> list[str]:
        """The calibrating nodes that have been heard, wanted or not."""
        return sorted(self._heard_s)

    def pages(self) -> list[Page]:
        """Return one for each eye, in the order first heard, so that a page keeps its place."""
        pages = []
        for (node, eye), parts in self._parts.items():
            if "calibration" in parts and node in self._heard_s and self.wanted in ("", node):
                rig_mount = self._parts.get((node, ""), {}).get("mount", Diagnostic())
                shown = {**parts, "mount": rig_mount} if rig_mount.level >= ERROR else parts
                pages.append(Page(node, eye, **shown, silent_s=self._silent_s(node)))
        return pages

    def call(self, node: str, service: str) -> None:
        """Start a call, unless one is under way: a held key must not remove every sample at once."""
        if self._service:
            return
        name = f"{node}/{service}"
        try:
            self._clients[name] = self._clients.get(name) or self._node.create_client(Trigger, name)
        except InvalidServiceNameException:
            self.reply = Diagnostic(ERROR, f"{name} is not the name of a service.")
        else:
            self._service, self._asked_s = name, time.monotonic()
            self.reply = Diagnostic(message=f"Calling {name} ...")

    def spin(self, timeout_s: float) -> None:
        rclpy.spin_once(self._node, timeout_sec=timeout_s)
        if self._service and (reply := self._follow_call()):
            self.reply, self._service, self._future = reply, "", None

    def _follow_call(self) -> Diagnostic | None:
        """Return the answer, or why none will come."""
        client = self._clients[self._service]
        if self._future is None:
            if client.service_is_ready():
                self._future = client.call_async(Trigger.Request())
            elif time.monotonic() - self._asked_s > _SILENT_S:
                return Diagnostic(ERROR, f"Nobody offers {self._service}.")
        elif self._future.done():
            response = self._future.result()
            return Diagnostic(OK if response.success else ERROR, _summary(response.message))
        elif self._silent_s(self._service.rpartition("/")[0]) or not client.service_is_ready():
            client.remove_pending_request(self._future)
            return Diagnostic(ERROR, f"{self._service} did not answer.")
        return None

    def _silent_s(self, node: str) -> int:
        seconds = time.monotonic() - self._heard_s[node]
        return int(seconds) if seconds >= _SILENT_S else 0

    def _note(self, array: Any) -> None:
        for status in array.status:
            name, _, rest = status.name.partition(": ")
            node, (part, _, eye) = f"/{name}", rest.partition(" ")
            if part in _PARTS:
                values = {item.key: item.value for item in status.values}
                self._parts.setdefault((node, eye), {})[part] = Diagnostic(
                    ord(status.level), status.message, values
                )
                if part == "calibration" and "solves" in values:  # a camera driver may use that name too
                    self._heard_s[node] = time.monotonic()


def _summary(message: str) -> str:
    """The answer to a solve is a whole result document."""
    try:
        document = json.loads(message)
        return f"Solved: {document['status']}. {document['message']}"
    except (ValueError, TypeError, KeyError):
        return message
