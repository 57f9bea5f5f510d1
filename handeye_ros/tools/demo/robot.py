"""The simulated robot as a process. It publishes `hand` and `eye`."""

from __future__ import annotations

import signal
import sys
import time

from rclpy.node import Node

from handeye_ros.node.runtime import ros_context
from handeye_ros.tools.demo.scenes import MOUNT, TIME_OFFSET_S, demo_recording, describe
from handeye_ros.tools.playback import merged, records_of
from handeye_ros.tools.player import Player

_PATIENCE_S = 60.0  # for the node to start on a slow machine
_TOPICS = {"hand": "nav_msgs/msg/Odometry", "eye": "nav_msgs/msg/Odometry"}


def _stop(number: int, frame: object) -> None:
    """Exit cleanly, though Ctrl-C under launch comes twice."""
    signal.signal(number, signal.SIG_IGN)
    sys.exit(0)


def run(duration_s: float, rate: float) -> int:
    signal.signal(signal.SIGINT, _stop)
    with ros_context():
        node = Node("rig")
        player = Player(node, _TOPICS, clock=False)
        truth = ", ".join(f"{label} {value:.1f}" for label, value in describe(MOUNT, TIME_OFFSET_S).items())
        node.get_logger().info(f"The truth: {truth}.")
        player.wait_for_subscribers(_PATIENCE_S)
        recording = demo_recording(max(duration_s, 1.0), time.time())
        streams = records_of("hand", recording.hand), records_of("eye", recording.eye, TIME_OFFSET_S)
        player.play(merged(*streams), rate)
        node.get_logger().info(f"The rig has stopped after {player.count} poses.")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0
