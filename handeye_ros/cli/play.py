"""`handeye play`: publish a recording's poses, for machines without `ros2 bag`."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from handeye_ros.cli import inputs
from handeye_ros.cli.console import USABLE, tell
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Spec
from handeye_ros.formats.bags.bag_files import Record, is_bag, read_records
from handeye_ros.formats.sources import LAST_STAMP_S, POSE_TYPES, TF_TYPE

Playlist = tuple[dict[str, str], Callable[[], Iterator[Record]]]  # each topic's type, and one pass


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "play",
        help="publish the poses of a bag or of two pose files, with /clock",
        usage="%(prog)s BAG [--topics TOPIC ...] [options]\n       %(prog)s HAND_FILE EYE_FILE [options]",
        description="Publish poses with their recorded stamps. It needs rclpy, but not `ros2 bag`.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="One bag, or HAND_FILE EYE_FILE.")
    parser.add_argument("--rate", type=float, default=1.0, metavar="N", help="Speed. Default: 1, real time.")
    parser.add_argument("--loop", action="store_true", help="Start again at the end, until Ctrl-C.")
    parser.add_argument(
        "--wait", type=float, default=5.0, metavar="S", help="Longest wait for subscribers. Default: 5."
    )
    parser.add_argument("--no-clock", action="store_true", help="Do not publish /clock.")
    parser.add_argument("--topics", nargs="+", metavar="TOPIC", help="Of a bag. Default: all poses and TF.")
    for stream in inputs.STREAMS:
        parser.add_argument(
            f"--{stream}-topic", metavar="TOPIC", help=f"Topic for {stream.upper()}_FILE. Default: /{stream}."
        )
        parser.add_argument(
            f"--{stream}", metavar="SOURCE", help=f"The stream to take, if {stream.upper()}_FILE has several."
        )
    inputs.add_layout_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from handeye_ros.node.packages import require_ros

    Spec("", float, "", limits=(1e-3, 1e6)).check("--rate", args.rate)
    Spec("", float, "", limits=(0, 86400)).check("--wait", args.wait)
    require_ros()
    if len(args.inputs) == 2:
        topics, records = _from_files(args)
    elif len(args.inputs) == 1 and is_bag(args.inputs[0]):
        topics, records = _from_bag(Path(args.inputs[0]), args)
    else:
        raise InputError(f"Give one bag or two pose files; got {' '.join(args.inputs)}.")

    from handeye_ros.node.runtime import ros_context
    from handeye_ros.tools.player import standalone_player

    with ros_context([]):
        player = standalone_player(topics, clock=not args.no_clock)
        if not player.wait_for_subscribers(args.wait):
            tell("note: nobody subscribes yet.")
        tell(f"playing {', '.join(topics)} at {args.rate:g} times real speed")
        player.play(records(), args.rate)
        while args.loop:
            player.play(records(), args.rate)
        tell(f"played {player.count} messages")
    return USABLE


def _from_bag(path: Path, args: argparse.Namespace) -> Playlist:
    from handeye_ros.node.packages import installed, require

    if args.hand or args.eye or args.hand_topic or args.eye_topic:
        raise InputError("A bag plays on its own topics; choose among them with --topics.")
    types: dict[str, str] = {}
    with closing(read_records(path, types=types)) as reader:
        if next(reader, None) is None:
            raise InputError(f"{path} holds no poses.")
    types = {topic: TF_TYPE if kind == "tf/msg/tfMessage" else kind for topic, kind in types.items()}
    topics = {topic: kind for topic, kind in sorted(types.items()) if kind in (*POSE_TYPES, TF_TYPE)}
    if args.topics:
        by_name = {topic.lstrip("/"): topic for topic in topics}
        if missing := [name for name in args.topics if name.lstrip("/") not in by_name]:
            raise InputError(f"{path} has no poses on {missing[0]}. It has them on {', '.join(topics)}.")
        topics = {topic: topics[topic] for topic in (by_name[name.lstrip("/")] for name in args.topics)}
    if (tf := [topic for topic in topics if topics[topic] == TF_TYPE]) and not installed("tf2_msgs"):
        if args.topics or len(tf) == len(topics):
            require("tf2_msgs", f"Playing {tf[0]}")
        tell(f"note: leaving out {', '.join(tf)}, since tf2_msgs is not installed.")
        topics = {topic: kind for topic, kind in topics.items() if topic not in tf}
    # A recording that was cut off has no index, so more topics may turn up on the way.
    wanted = topics if args.topics else None
    playable = (*POSE_TYPES, TF_TYPE) if installed("tf2_msgs") else POSE_TYPES
    return topics, lambda: (record for record in read_records(path, wanted) if record.type in playable)


def _from_files(args: argparse.Namespace) -> Playlist:
    from handeye_ros.estimation.pipeline import calibrate
    from handeye_ros.tools.playback import merged, records_of

    if args.topics:
        raise InputError("--topics chooses from a bag. For two files, see --hand-topic and --eye-topic.")
    hand_topic, eye_topic = args.hand_topic or "/hand", args.eye_topic or "/eye"
    if hand_topic.lstrip("/") == eye_topic.lstrip("/"):
        raise InputError(f"--hand-topic and --eye-topic are both {hand_topic}.")
    hand, eye = (inputs.read_file(path, args, s) for path, s in zip(args.inputs, inputs.STREAMS, strict=True))
    spans = []
    for path, stamps in zip(args.inputs, (hand.stamps, eye.stamps), strict=True):
        if stamps is None:
            raise InputError(f"{path} has no stamps, so it cannot be played. Use handeye calibrate.")
        if stamps.min() < 0 or stamps.max() > LAST_STAMP_S:
            raise InputError(f"{path} has stamps outside 0 to {LAST_STAMP_S} s, which ROS cannot carry.")
        spans.append((float(stamps.min()), float(stamps.max())))

    # Files do not say when poses arrived. Those of one moment should go out together, as they did live.
    result = calibrate(hand, eye)
    offset_s = result.time_offset_s
    if spans[1][0] + offset_s > spans[0][1] or spans[1][1] + offset_s < spans[0][0]:
        offset_s = spans[0][0] - spans[1][0]

    def streams() -> list[Iterator[Record]]:
        return [records_of(hand_topic, hand), records_of(eye_topic, eye, offset_s)]

    return {first.topic: first.type for first in map(next, streams())}, lambda: merged(*streams())
