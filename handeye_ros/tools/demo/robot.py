"""The simulated robot as a process. It publishes `hand`, `eye` and the hand's TF."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Iterable, Iterator

from rclpy.node import Node

from handeye_ros.formats.bags.bag_files import Message, Record
from handeye_ros.formats.sources import TF_TYPE
from handeye_ros.node.messages import as_image
from handeye_ros.node.packages import installed
from handeye_ros.node.runtime import ros_context
from handeye_ros.tools.demo.scenes import Scene, camera_scene, describe, odometry_scene
from handeye_ros.tools.playback import merged, records_of
from handeye_ros.tools.player import Player

_PATIENCE_S = 60.0  # for the node to start on a slow machine
_ODOMETRY, _IMAGE = "nav_msgs/msg/Odometry", "sensor_msgs/msg/Image"


def _stop(number: int, frame: object) -> None:
    """Exit cleanly, though Ctrl-C under launch comes twice."""
    signal.signal(number, signal.SIG_IGN)
    sys.exit(0)


def _recording(scene: Scene) -> Iterator[Record | Message]:
    streams: list[Iterable[Record | Message]] = [records_of("hand", scene.hand)]
    if scene.camera:
        streams.append(
            Message("eye", _IMAGE, stamp, as_image(stamp, scene.eye.parent, grey), None)
            for stamp, grey in scene.images()
        )
    else:
        streams.append(records_of("eye", scene.eye, scene.time_offset_s))
    if installed("tf2_msgs"):  # so that a viewer can place the hand
        streams.append(record._replace(type=TF_TYPE) for record in records_of("/tf", scene.hand))
    return merged(*streams)


def run(duration_s: float, rate: float, *, camera: bool) -> int:
    signal.signal(signal.SIGINT, _stop)
    with ros_context():
        node = Node("robot")
        player = Player(node, {"hand": _ODOMETRY, "eye": _IMAGE if camera else _ODOMETRY}, clock=False)
        player.wait_for_subscribers(_PATIENCE_S)
        scene = (camera_scene if camera else odometry_scene)(duration_s, time.time())
        truth = ", ".join(
            f"{label} {value:.1f}" for label, value in describe(scene.mount, scene.time_offset_s).items()
        )
        node.get_logger().info(f"The truth: {truth}.")
        player.play(_recording(scene), rate)
        node.get_logger().info(f"The rig has stopped after {player.count} messages.")
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0
