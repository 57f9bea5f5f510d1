"""The life of a process that uses rclpy: its context, its timers and its one worker thread."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from handeye_ros.errors import InputError
from handeye_ros.formats.text import log


@contextmanager
def ros_context(args: Sequence[str] | None = None) -> Iterator[None]:
    """Leave signals to Python: rclpy's own handler ends the context under the feet of running callbacks."""
    try:
        rclpy.init(args=None if args is None else list(args), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = re.sub(r", at \S+:\d+", "", str(error))  # places in rcl's source
        if type(error).__name__ == "UnknownROSArgsError":
            cause = f"it does not know the arguments {cause}"
        raise InputError(f"ROS did not start: {cause}") from None
    try:
        yield
    finally:
        rclpy.shutdown()


def every(node: Node, period_s: float, callback: Callable[[], None]) -> None:
    """Start a timer on the steady clock, since sim time stops when a bag pauses or ends."""
    node.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class _ToRosLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        get_logger("handeye").warning(record.getMessage())


def run_node(
    name: str, args: Sequence[str], start: Callable[[Node], Any], stopped: Callable[[], bool]
) -> None:
    """Build a node with `start`, spin it until `stopped`, and `close` what `start` returned."""
    log.addHandler(_ToRosLog())
    with ros_context(args), ExitStack() as stack:
        try:
            node = Node(name)
        except ParameterException as error:  # one of rclpy's own, such as use_sim_time
            raise InputError(str(error)) from None
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor()
        stack.callback(executor.shutdown)
        executor.add_node(node)
        stack.callback(start(node).close)
        while not stopped():
            executor.spin_once()  # the node's timers bound the wait


class Worker:
    """Runs jobs one at a time, in order, so that no two service calls ever overlap."""

    def __init__(self) -> None:
        self._pool = futures.ThreadPoolExecutor(1, "handeye")
        self._awaited: list[tuple[futures.Future[Any], Future]] = []

    def submit(self, job: Callable[[], Any]) -> futures.Future[Any]:
        return self._pool.submit(job)

    async def run(self, job: Callable[[], Any]) -> Any:
        """Return what `job` returns, from a coroutine of rclpy's executor."""
        running = self.submit(job)
        finished: Future = Future()
        self._awaited.append((running, finished))
        await finished
        return running.result()

    def wake_finished(self) -> None:
        """Resume the coroutines whose jobs are done. Only the executor's thread may touch its futures."""
        while self._awaited and self._awaited[0][0].done():
            self._awaited.pop(0)[1].set_result(True)

    def close(self) -> None:
        """Finish the running job and drop the rest."""
        self._pool.shutdown(cancel_futures=True)
