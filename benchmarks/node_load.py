"""The node's CPU time against a bare rclpy subscriber's, on two pose streams or a 1 kHz IMU and poses.

Run as `python -m benchmarks.node_load [SECONDS] [CASE ...]`, on Linux. It takes that long for each case.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from handeye_ros.node.runtime import ros_context
from handeye_ros.simulation import simulate
from handeye_ros.simulation.sensors import simulate_imu
from handeye_ros.tools.isolation import isolate
from handeye_ros.tools.playback import merged, records_of
from handeye_ros.tools.player import Player

POSE_RATE_HZ, IMU_RATE_HZ = 200, 1000
MAX_RATIO = 2.0
ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
CASES = {
    "Odometry": (ODOMETRY, ODOMETRY),
    "PoseStamped": (POSE, POSE),
    "Imu": ("sensor_msgs/msg/Imu", ODOMETRY),
}
BARE_SUBSCRIBER = """
import sys
import rclpy
from importlib import import_module

count = 0
def receive(message):
    global count
    count += 1

rclpy.init()
node = rclpy.create_node("bare")
for topic, kind in zip(("hand", "eye"), sys.argv[1:]):
    package, _, name = kind.split("/")
    node.create_subscription(getattr(import_module(package + ".msg"), name), topic, receive, 2000)
try:
    rclpy.spin(node)
finally:
    print(count)
"""


def cpu_s(process: subprocess.Popen[str]) -> float:
    """User and system time of all the process's threads."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def start(stack: ExitStack, *args: str) -> subprocess.Popen[str]:
    command = [sys.executable, *args]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    stack.enter_context(process)
    stack.callback(process.terminate)
    return process


def next_diagnostics(node: Node) -> dict[str, str]:
    arrays: list[DiagnosticArray] = []
    node.create_subscription(DiagnosticArray, "/diagnostics", arrays.append, 1)
    deadline = time.monotonic() + 30
    while len(arrays) < 2 and time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=0.1)
    return {item.key: item.value for status in arrays[-1].status for item in status.values}


def record(name: str, duration_s: float) -> Any:
    """The IMU is beside 20 Hz odometry."""
    if name == "Imu":
        return simulate_imu(rate_hz=IMU_RATE_HZ, noise="slam", duration_s=duration_s)
    rates = {"hand_rate_hz": POSE_RATE_HZ, "eye_rate_hz": POSE_RATE_HZ}
    return simulate(noise="slam", duration_s=duration_s, outlier_fraction=0.02, **rates)


def measure(name: str, duration_s: float) -> bool:
    """Print one row, and say whether it meets the target."""
    recording, (hand, eye) = record(name, duration_s), CASES[name]
    with ros_context([]), ExitStack() as stack:
        node = Node("streams")
        player = Player(node, {"hand": hand, "eye": eye}, clock=False)
        bare = start(stack, "-c", BARE_SUBSCRIBER, hand, eye)
        calibrating = start(stack, "-m", "handeye_ros.node")
        deadline = time.monotonic() + 60
        while min(map(node.count_subscribers, ("hand", "eye"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.1)
        time.sleep(1)
        before = cpu_s(bare), cpu_s(calibrating)
        player.play(merged(records_of("hand", recording.hand), records_of("eye", recording.eye)), 1)
        values = next_diagnostics(node)
        bare_s, node_s = cpu_s(bare) - before[0], cpu_s(calibrating) - before[1]
        bare.terminate()
        bare_count = int(bare.communicate()[0])
    count = int(values["received.hand"]) + int(values["received.eye"])
    print(
        f"| {name} | {player.count} | {bare_count} | {count} | {bare_s:.1f} | {node_s:.1f} "
        f"| {node_s / bare_s:.2f} | {values['solves']} | {values['status']} |",
        flush=True,
    )
    return count >= bare_count and node_s <= MAX_RATIO * bare_s and values["status"] == "good"


def main() -> int:
    duration_s = float(sys.argv[1]) if sys.argv[1:] else 120.0
    isolate()
    print(
        "| Type | Sent | Bare received | Node received | Bare CPU s | Node CPU s | Ratio | Solves | Status |"
    )
    print("|---" * 9 + "|")
    met = [measure(name, duration_s) for name in sys.argv[2:] or CASES]
    print(f"\nAs many messages, at a ratio of at most {MAX_RATIO:g}: {'met' if all(met) else 'missed'}.")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
