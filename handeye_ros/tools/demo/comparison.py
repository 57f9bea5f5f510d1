"""The node and the simulated robot as two processes, then estimate against truth."""

from __future__ import annotations

import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from handeye_ros.cli.console import BAD_INPUT, INTERRUPTED, UNUSABLE, USABLE, tell
from handeye_ros.errors import HandEyeError
from handeye_ros.estimation.pipeline import calibrate
from handeye_ros.estimation.result import Result
from handeye_ros.geometry.pose import difference
from handeye_ros.node.packages import require_ros
from handeye_ros.tools.demo.scenes import MOUNT, OUTLIER_FRACTION, TIME_OFFSET_S, demo_recording, describe
from handeye_ros.tools.isolation import isolate


@contextmanager
def _running(module: str, *args: str) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen([sys.executable, "-m", module, *args]) as process:
        try:
            yield process
        finally:
            process.terminate()


def _through_the_node(duration_s: float, rate: float) -> Result:
    from rclpy.node import Node

    from handeye_ros.node.client import CalibrationClient
    from handeye_ros.node.runtime import ros_context

    isolate()
    print(f"Starting the node and the rig on loopback, at {rate:g} times real speed.\n", flush=True)
    with (
        ros_context([]),
        _running("handeye_ros.node") as node,
        _running("handeye_ros.tools.demo", "--robot", f"--duration={duration_s}", f"--rate={rate}") as rig,
    ):
        client = CalibrationClient(Node("demo"))
        while rig.poll() is None and node.poll() is None:
            time.sleep(0.1)
        if rig.returncode != 0:
            raise HandEyeError("The node or the rig stopped early; its message is above.")
        return client.calibrate()


def _estimate(duration_s: float, rate: float) -> Result:
    try:
        require_ros()
    except HandEyeError:
        print("ROS 2 is not available here, so the same data goes through the library instead of the node.")
        recording = demo_recording(duration_s, time.time())
        return calibrate(recording.hand, recording.eye)
    return _through_the_node(duration_s, rate)


def _compare(result: Result) -> None:
    print(f"\n{result.status}: {result.message}")
    if result.transform is None:
        return
    print(f"\n{f'{result.child} in {result.parent}':<20}{'estimate':>10}{'truth':>10}")
    truth = describe(MOUNT, TIME_OFFSET_S)
    for label, value in describe(result.transform, result.time_offset_s).items():
        print(f"{label:<20}{value:>10.2f}{truth[label]:>10.2f}")
    metres, radians = np.linalg.norm(difference(result.transform, MOUNT).reshape(2, 3), axis=1)
    print(f"\nError: {1e3 * metres:.2f} mm and {np.degrees(radians):.3f} deg.")


def run(duration_s: float, rate: float) -> int:
    print(
        f"A simulated camera moves for {duration_s:g} s. Its odometry is noisy, drifts, has "
        f"{OUTLIER_FRACTION:.0%} outliers and a clock {1e3 * TIME_OFFSET_S:.0f} ms off."
    )
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        result = _estimate(duration_s, rate)
    except HandEyeError as error:
        tell(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    _compare(result)
    return USABLE if result.status == "good" else UNUSABLE
