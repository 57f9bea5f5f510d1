"""Asks a running handeye node for its calibration.

Start a node, for example with `ros2 launch handeye_ros demo.launch.py`, then:

    python3 examples/call_calibrate.py [NODE]
"""

import argparse
import sys

import rclpy

from handeye_ros import HandEyeError
from handeye_ros.node.client import CalibrationClient


def main() -> int:
    parser = argparse.ArgumentParser(description="Ask a running handeye node for its calibration.")
    parser.add_argument("node", nargs="?", default="/handeye", help="Default: /handeye.")
    target = parser.parse_args().node

    rclpy.init()
    node = rclpy.create_node("call_calibrate")
    try:
        result = CalibrationClient(node, target).calibrate(timeout_s=20)
    except HandEyeError as error:
        print(error, file=sys.stderr)
        return 2
    finally:
        node.destroy_node()
        rclpy.try_shutdown()

    print(f"{result.status}: {result.message}", *result.advice, sep="\n")
    if result.status in ("poor", "failed"):
        return 1
    for sensor in getattr(result, "sensors", [result]):  # a rig has one result for each sensor
        print(f"{sensor.parent}_T_{sensor.child} =\n{sensor.transform.as_matrix().round(4)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
