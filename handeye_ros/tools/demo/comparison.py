"""The node and the simulated robot as two processes, then estimate against truth."""

from __future__ import annotations

import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from handeye_ros.errors import HandEyeError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result
from handeye_ros.geometry.pose import difference
from handeye_ros.node.packages import installed
from handeye_ros.tools.demo import BOARD, CAMERA_PARAMETERS
from handeye_ros.tools.demo.scenes import Scene, camera_scene, describe, odometry_scene
from handeye_ros.tools.isolation import isolate
from handeye_ros.vision.boards import Board
from handeye_ros.vision.detection import detect_views


@contextmanager
def _running(module: str, *args: str) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen([sys.executable, "-m", module, *args]) as process:
        try:
            yield process
        finally:
            process.terminate()


def _through_the_node(duration_s: float, rate: float, *, camera: bool) -> Result:
    from rclpy.node import Node

    from handeye_ros.node.client import CalibrationClient
    from handeye_ros.node.runtime import ros_context

    isolate()
    print(f"Starting the node and the robot on loopback, at {rate:g} times real speed.\n", flush=True)
    parameters = [word for item in CAMERA_PARAMETERS.items() for word in ("-p", ":=".join(item)) if camera]
    flags = ["--robot", f"--duration={duration_s}", f"--rate={rate}", *["--camera"] * camera]
    with (
        ros_context([]),
        _running("handeye_ros.node", "--ros-args", *parameters) as node,
        _running("handeye_ros.tools.demo", *flags) as robot,
    ):
        client = CalibrationClient(Node("demo"))
        while robot.poll() is None and node.poll() is None:
            time.sleep(0.1)
        if robot.returncode != 0:
            raise HandEyeError("The node or the robot stopped early; its message is above.")
        result = client.calibrate()
    assert isinstance(result, Result)
    return result


def _through_the_library(scene: Scene) -> Result:
    print("ROS 2 is not available here, so the same data goes through the library instead of the node.")
    if scene.camera is None:
        return calibrate(scene.hand, scene.eye)
    views = detect_views(scene.images(), Board.parse(BOARD), child=scene.eye.parent)
    return calibrate(scene.hand, views, Options(setup="eye_in_hand"))


def _compare(result: Result, scene: Scene) -> None:
    print(f"\n{result.status}: {result.message}")
    if result.transform is None:
        return
    print(f"\n{f'{result.child} in {result.parent}':<20}{'estimate':>10}{'truth':>10}")
    truth = describe(scene.mount, scene.time_offset_s)
    for label, value in describe(result.transform, result.time_offset_s).items():
        print(f"{label:<20}{value:>10.2f}{truth[label]:>10.2f}")
    metres, radians = np.linalg.norm(difference(result.transform, scene.mount).reshape(2, 3), axis=1)
    print(f"\nError: {1e3 * metres:.2f} mm and {np.degrees(radians):.3f} deg.")


def run(duration_s: float, rate: float, *, camera: bool) -> int:
    scene = (camera_scene if camera else odometry_scene)(duration_s, time.time())
    print(scene.story)
    live = installed("rclpy")
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        result = _through_the_node(duration_s, rate, camera=camera) if live else _through_the_library(scene)
        _compare(result, scene)
    except HandEyeError as error:
        print(f"handeye: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return int(result.status != "good")
