"""The simulated rig as a process: `python -m handeye_ros.tools.rig`. It publishes `hand` and `eye`."""

from __future__ import annotations

import argparse
import signal
import sys
import time

from rclpy.node import Node

from handeye_ros.node.runtime import ros_context
from handeye_ros.tools.demo_data import MOUNT, TIME_OFFSET_S, demo_recording, describe
from handeye_ros.tools.playback import merged, records_of
from handeye_ros.tools.player import Player

_TOPICS = {"hand": "nav_msgs/msg/Odometry", "eye": "nav_msgs/msg/Odometry"}


def _positive(text: str) -> float:
    if not 0 < float(text) <= 1e4:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most 10000; got {text}")
    return float(text)


def _stop(number: int, frame: object) -> None:
    """Exit cleanly, though Ctrl-C under launch comes twice."""
    signal.signal(number, signal.SIG_IGN)
    sys.exit(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=_positive, required=True, help="Seconds of motion.")
    parser.add_argument("--rate", type=_positive, required=True, help="Speed; 1 is real time.")
    args, _ = parser.parse_known_args()  # the rest is for ROS
    with ros_context():
        node = Node("rig")
        player = Player(node, _TOPICS, clock=False)
        truth = ", ".join(f"{label} {value:.1f}" for label, value in describe(MOUNT, TIME_OFFSET_S).items())
        node.get_logger().info(f"The truth: {truth}.")
        player.wait_for_subscribers(60)
        recording = demo_recording(max(args.duration, 1.0), time.time())
        streams = records_of("hand", recording.hand), records_of("eye", recording.eye, TIME_OFFSET_S)
        player.play(merged(*streams), args.rate)
        node.get_logger().info(f"The rig has stopped after {player.count} poses.")


if __name__ == "__main__":
    signal.signal(signal.SIGINT, _stop)
    main()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
