"""Calibrate a simulated robot with the real node, and print the estimate beside the truth."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Sequence

_LARGEST = 1e4  # of a duration in seconds, or a speed: the whole recording is held in memory


def _positive(text: str) -> float:
    if not 0 < float(text) <= _LARGEST:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most {_LARGEST:g}; got {text}")
    return float(text)


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("--duration", type=_positive, default=40, help="Seconds of motion. Default: 40.")
    parser.add_argument(
        "--rate", type=_positive, help="Speed; 1 is real time. Default: 5, or 2 with --camera."
    )
    parser.add_argument("--camera", action="store_true", help="An arm whose camera sends images of a board.")
    parser.add_argument("--robot", action="store_true", help="Run only the robot, for a node of your own.")
    args = parser.parse_args(argv[: [*argv, "--ros-args"].index("--ros-args")])
    if args.robot:
        from handeye_ros.tools.demo.robot import run
    else:
        from handeye_ros.tools.demo.comparison import run
    return run(max(args.duration, 1.0), args.rate or (2 if args.camera else 5), camera=args.camera)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback from the imports; `run` then takes over
    sys.exit(main(sys.argv[1:]))
