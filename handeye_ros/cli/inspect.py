"""`handeye inspect`: list the streams of a recording."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.cli.console import USABLE, reading, tell
from handeye_ros.cli.flags import FlagLayout, add_flags
from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag import STREAM_KINDS, Bag
from handeye_ros.formats.bags.bag_files import is_bag
from handeye_ros.formats.bags.images import info_topic
from handeye_ros.formats.bags.roles import guess_roles, step_starts
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.photographs import list_photographs
from handeye_ros.formats.reading import read_stream, stream_names
from handeye_ros.formats.saved.other_tools import is_samples, read_samples
from handeye_ros.formats.saved.results import is_result, load_result
from handeye_ros.formats.saved.session import is_session, load_session
from handeye_ros.formats.sources import Source
from handeye_ros.geometry import Array, ImuReadings, Positions, Trajectory, quaternion, validity
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import relative_motions
from handeye_ros.geometry.trajectory import GAP_PERIODS, usual_period
from handeye_ros.report.text import printable
from handeye_ros.streaming.session import Session


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect",
        description="List streams of poses, IMU readings, positions and images. Turns are summed about "
        "the axes of the moving frame; a full calibration needs turns about two of them.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="Bags, files, sessions or results.")
    parser.add_argument(
        "--source", action="append", help="Only this TOPIC, TOPIC:ID or tf:PARENT:CHILD. May be repeated."
    )
    add_flags(parser.add_argument_group("reading"), Layout)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    sources = [Source.parse(text) for text in args.source or ()]
    for path in map(Path, args.inputs):
        if is_result(path):
            from handeye_ros.report.terminal import print_summary

            print_summary(load_result(path))
        else:
            for paragraph in _paragraphs(path, sources, FlagLayout.of(args, "")):
                print(printable(paragraph))
    return USABLE


def _paragraphs(path: Path, sources: list[Source], layout: Layout) -> Iterator[str]:
    if is_bag(path):
        yield from _bag_paragraphs(path, sources, layout)
    elif is_session(path) or is_samples(path):
        if sources:
            raise InputError(f"{path} says which stream is which, so --source does not apply.")
        for name, stream in _saved_streams(path):
            yield describe(f"{path}, {name}", layout.apply(stream, path))
    elif photographs := list_photographs(path):
        yield f"{path}\n  {len(photographs)} photographs, {photographs[0].name} to {photographs[-1].name}"
    elif sources := sources or list(map(Source.parse, stream_names(path, layout))):
        yield from (describe(f"{path}, {source}", read_stream(path, source, layout)) for source in sources)
    else:
        yield describe(str(path), read_stream(path, None, layout))


def _saved_streams(path: Path) -> Iterable[tuple[str, Any]]:
    if not is_session(path):
        return zip(("hand", "eye"), read_samples(path, None, fallback="eye_in_hand")[:2], strict=True)
    if isinstance(session := load_session(path), Session):
        return zip(("hand", "eye"), session.trajectories(), strict=True)
    hand, eyes = session.trajectories()
    return zip(("hand", *session.names), (hand, *eyes), strict=True)


def _bag_paragraphs(path: Path, sources: list[Source], layout: Layout) -> Iterator[str]:
    with reading(path) as progress:
        bag = Bag(path, sources, progress, count_images=True)
    yield f"{path}:"
    if sources:
        yield from (_describe_source(bag, source, layout) for source in sources)
        return
    for source in (found := bag.candidates(*STREAM_KINDS)):
        try:
            yield _describe_source(bag, source, layout)
        except InputError as error:
            tell(f"note: {error}")  # one broken stream must not hide the others
    yield from filter(None, (topic.remark() for topic in bag.topics.values()))
    if not found:
        yield "No topic holds a stream, and nothing in TF moves."
    if fixed := bag.tf.fixed_edges():
        yield "Fixed in TF:" + "".join(f"\n  {parent} -> {child}" for parent, child in fixed)
    yield _command(bag)


def _describe_source(bag: Bag, source: Source, layout: Layout) -> str:
    if bag.kind(source) != "images":
        return describe(str(source), bag.stream(source, layout))
    store = (topic := bag.topic(source)).store("")
    intrinsics = info_topic(topic.name, bag.types)
    return (
        f"{source}  (images of {store.frames[1] or 'a camera'})\n  {_timing(store.stamps, 'images')}\n  "
        + (f"intrinsics on {intrinsics}" if intrinsics else "no CameraInfo beside it")
    )


def _command(bag: Bag) -> str:
    if (roles := guess_roles(bag)) is None:
        return "A calibration needs two streams that move, one of them poses or images."
    words = ["handeye", "calibrate", str(bag.path), "--hand", str(roles.hand)]
    words += [word for eye in roles.eyes for word in ("--eye", str(eye))]
    remarks = ["the roles are guessed from names"]
    if roles.setup != "rig":
        words += ["--setup", roles.setup]
        remarks.append("a camera that stands still needs eye_to_hand")
    if bag.kind(roles.eyes[0]) == "images":
        words += ["--board", "SPEC"]
        remarks.append("SPEC is your board, such as charuco:7x5:30mm:22mm")
    return f"To calibrate ({'; '.join(remarks)}):\n  {shlex.join(words)}"


def describe(name: str, stream: Any) -> str:
    parent, child = stream.parent or "its fixed frame", stream.child or "a frame"
    if isinstance(stream, Trajectory):
        frames, noun, motion = f"pose of {child} in {parent}", "poses", _motion_of_poses
    elif isinstance(stream, ImuReadings):
        frames, noun, motion = f"IMU in {child}", "IMU readings", _motion_of_imu
    elif isinstance(stream, Positions):
        frames, noun, motion = f"position of {child} in {parent}", "positions", _motion_of_point
    else:
        frames, noun, motion = f"images of {child}", "images", _boards_found
    title = f"{name}  ({frames})" if stream.parent or stream.child else name
    if not len(stream):
        return f"{title}\n  no {noun}"
    count = f"{len(stream)} stationary {noun}" if stream.stamps is None else _timing(stream.stamps, noun)
    return f"{title}\n  {count}\n  {motion(stream)}"


def _timing(stamps: Array, noun: str) -> str:
    count, stamps = f"{len(stamps)} {noun}", np.unique(stamps)
    if len(stamps) < 2:
        return f"{count} at {stamps[0]:.3f} s"
    steps = np.diff(stamps)
    is_gap = steps > GAP_PERIODS * usual_period(stamps)
    gaps = f"gaps: {is_gap.sum()}, longest {steps.max():.2f} s" if is_gap.any() else "no gaps"
    span = f"over {stamps[-1] - stamps[0]:.1f} s from {stamps[0]:.3f}"
    return f"{count} {span} at {1 / steps[~is_gap].mean():.4g} Hz; {gaps}"


def _turns(rotation_vectors: Array) -> str:
    x, y, z = np.degrees(np.abs(rotation_vectors).sum(axis=0))
    return f"turns {x:.0f} deg about x, {y:.0f} about y, {z:.0f} about z"


def _motion_of_poses(stream: Any) -> str:
    rows = validity.usable(stream.poses) if stream.stamps is None else step_starts(stream.stamps)
    poses = stream.poses[rows]
    steps = relative_motions(poses, slice(-1), slice(1, None))
    return (
        f"{_turns(quaternion.as_rotvec(steps.rotation_xyzw))}; travels {norm(steps.translation).sum():.2f} m"
    )


def _motion_of_imu(stream: Any) -> str:
    turns = stream.gyro * np.diff(stream.stamps, prepend=stream.stamps[0])[:, None]
    force = np.median(norm(stream.accel))
    return f"{_turns(np.add.reduceat(turns, step_starts(stream.stamps)))}; feels {force:.2f} m/s^2"


def _motion_of_point(stream: Any) -> str:
    return f"travels {norm(np.diff(stream.points[step_starts(stream.stamps)], axis=0)).sum():.2f} m"


def _boards_found(stream: Any) -> str:
    return f"{stream.found.sum()} show {stream.board}"
