"""The life of a process that uses rclpy."""

from __future__ import annotations

import logging
import re
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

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


@contextmanager
def running(args: Sequence[str]) -> Iterator[tuple[Node, Callable[[], None]]]:
    """Yield the node, and a function that spins it until SIGINT or SIGTERM.

    Further signals cannot cut short what follows, such as a last save.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: signals.append(number))
    log.addHandler(_ToRosLog())
    with ros_context(args):
        try:
            node = Node("handeye")
        except ParameterException as error:  # one of rclpy's own, such as use_sim_time
            raise InputError(str(error)) from None
        executor = SingleThreadedExecutor()
        executor.add_node(node)

        def spin() -> None:
            while not signals:
                executor.spin_once()  # the node's timers bound the wait

        try:
            yield node, spin
        finally:
            executor.shutdown()
            node.destroy_node()
    # Python restores the default handlers as it exits, and a second Ctrl-C would then count as a crash.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
