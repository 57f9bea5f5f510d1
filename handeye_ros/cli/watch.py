"""`handeye watch`: a running node, live in the terminal."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from handeye_ros.cli.console import USABLE


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "watch",
        help="show a running node in the terminal, and take samples by key",
        description="Show a running node live. Single keys take a sample, remove one, solve and save.",
    )
    parser.add_argument(
        "node", nargs="?", default="", metavar="NODE", help="Such as /robot1/handeye. Default: any."
    )
    parser.add_argument(
        "--once", action="store_true", help="Print the view once and leave, as happens without a terminal."
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from handeye_ros.node.packages import require_ros

    require_ros()

    from handeye_ros.node.runtime import ros_context
    from handeye_ros.tools.watch import loop
    from handeye_ros.tools.watch.remote import Remote

    interactive = not args.once and all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    with ros_context([]):
        (loop.watch if interactive else loop.print_once)(Remote(args.node))
    return USABLE
