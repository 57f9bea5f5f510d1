"""Calls a running handeye node from another node."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from handeye_ros.errors import HandEyeError
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.rig.result import RigResult

__all__ = ["CalibrationClient"]


class CalibrationClient:
    """Calls `~/calibrate` of the node named `target`, in the context and namespace of `node`."""

    def __init__(self, node: Node, target: str = "handeye") -> None:
        self._node: Any = node
        self._service = node.resolve_service_name(f"{target.rstrip('/')}/calibrate")
        self._client: Any = node.create_client(
            Trigger, self._service, callback_group=ReentrantCallbackGroup()
        )

    def calibrate(self, timeout_s: float = 30.0) -> Result | RigResult:
        """Solve now and wait for the result, whatever its status. Raises `HandEyeError` if none comes.

        It spins `node` if no executor has it. In a callback, use `calibrate_async` instead.
        """
        deadline = time.monotonic() + timeout_s
        if not self._client.wait_for_service(timeout_s):
            raise HandEyeError(f"Nobody offers {self._service} after {timeout_s:g} s.")
        future = self._client.call_async(Trigger.Request())
        self._wait(future.done, deadline)
        if not future.done():
            self._client.remove_pending_request(future)
            raise HandEyeError(f"{self._service} did not answer within {timeout_s:g} s.")
        return self._read(future.result().message)

    async def calibrate_async(self) -> Result | RigResult:
        """The same for an `async` callback of `node`, which leaves the executor free meanwhile."""
        if not self._client.service_is_ready():
            raise HandEyeError(f"Nobody offers {self._service}.")
        return self._read((await self._client.call_async(Trigger.Request())).message)

    def _wait(self, done: Callable[[], bool], deadline: float) -> None:
        own = None
        if not (self._node.executor and self._node in self._node.executor.get_nodes()):
            own = SingleThreadedExecutor(context=self._node.context)
            own.add_node(self._node)
        try:
            while not done() and time.monotonic() < deadline:
                own.spin_once(timeout_sec=0.05) if own else time.sleep(0.01)
        finally:
            if own:
                own.shutdown()
                self._node.executor = None

    def _read(self, message: str) -> Result | RigResult:
        try:
            document = json.loads(message)
        except json.JSONDecodeError:
            raise HandEyeError(f"{self._service} answered: {message}") from None
        is_rig = isinstance(document, dict) and "sensors" in document
        return RigResult.from_dict(document) if is_rig else Result.from_dict(document)
