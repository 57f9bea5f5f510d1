"""`handeye play`: publish a recording, for machines without `ros2 bag`."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from handeye_ros.cli.console import USABLE, tell
from handeye_ros.cli.reading import inputs
from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Spec
from handeye_ros.formats.bags.bag_files import Message, Record, is_bag, read_messages
from handeye_ros.formats.messages.kinds import KINDS, kind_of
from handeye_ros.formats.sources import LAST_STAMP_S, TF_TYPE

Playlist = tuple[dict[str, str], Callable[[], Iterator[Record | Message]]]  # each topic's type, and one pass


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "play",
        usage="%(prog)s BAG [--topics TOPIC ...] [options]\n       %(prog)s HAND_FILE EYE_FILE [options]",
        description="Publish a recording with its own stamps. It needs rclpy, but not `ros2 bag`.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="One bag, or HAND_FILE EYE_FILE.")
    parser.add_argument("--rate", type=float, default=1.0, metavar="N", help="Speed. Default: 1, real time.")
    parser.add_argument("--loop", action="store_true", help="Start again at the end, until Ctrl-C.")
    parser.add_argument(
        "--wait", type=float, default=5.0, metavar="S", help="Longest wait for subscribers. Default: 5."
    )
    parser.add_argument("--no-clock", action="store_true", help="Do not publish /clock.")
    parser.add_argument(
        "--topics", nargs="+", metavar="TOPIC", help="Of a bag. Default: all that a node can use."
    )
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
    from handeye_ros.tools.playback import as_played
    from handeye_ros.tools.player import obstacle

    if args.hand or args.eye or args.hand_topic or args.eye_topic:
        raise InputError("A bag plays on its own topics; choose among them with --topics.")
    types: dict[str, str] = {}
    with closing(read_messages(path, lambda topic, kind: bool(kind_of(kind)), types=types)) as reader:
        if (first := next(reader, None)) is None:
            raise InputError(f"{path} holds no poses, IMU readings, positions or images.")
    chosen = {name.lstrip("/") for name in args.topics or ()}
    known = sorted(topic for topic, kind in types.items() if kind_of(kind))
    if missing := sorted(chosen - {topic.lstrip("/") for topic in known}):
        raise InputError(f"{path} has no stream on /{missing[0]}. It has them on {', '.join(known)}.")

    def as_ros2(kind: str) -> str:
        return TF_TYPE if kind_of(kind) == "tf" else kind

    @cache  # a recording that was cut off has no index, so more topics may turn up on the way
    def wanted(topic: str, kind: str) -> bool:
        if not (topic.lstrip("/") in chosen if chosen else kind in KINDS):
            return False
        if cause := obstacle(topic, as_ros2(kind), ros1=first.data is None):
            if chosen:
                raise InputError(f"Cannot play {topic}, since {cause}.")
            tell(f"note: leaving out {topic}, since {cause}.")
        return not cause

    if not (topics := {topic: as_ros2(types[topic]) for topic in known if wanted(topic, types[topic])}):
        raise InputError(f"Nothing in {path} can be played. It holds {', '.join(known)}; see --topics.")
    return topics, lambda: map(as_played, read_messages(path, wanted))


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
    offset_s = calibrate(hand, eye).time_offset_s
    if spans[1][0] + offset_s > spans[0][1] or spans[1][1] + offset_s < spans[0][0]:
        offset_s = spans[0][0] - spans[1][0]

    def streams() -> list[Iterator[Record]]:
        return [records_of(hand_topic, hand), records_of(eye_topic, eye, offset_s)]

    return {first.topic: first.type for first in map(next, streams())}, lambda: merged(*streams())
