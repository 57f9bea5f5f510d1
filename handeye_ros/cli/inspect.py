"""`handeye inspect`: list the pose streams of a recording."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from handeye_ros.cli.console import USABLE, reading, tell
from handeye_ros.cli.flags import FlagLayout, add_flags
from handeye_ros.errors import InputError
from handeye_ros.formats.bags.bag import Bag
from handeye_ros.formats.bags.bag_files import is_bag
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.saved.other_tools import read_samples
from handeye_ros.formats.saved.session import is_session, load_session
from handeye_ros.formats.sources import Source
from handeye_ros.formats.tables.pose_file import read_pose_file
from handeye_ros.formats.text import is_document
from handeye_ros.geometry import Array, Trajectory, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import relative_motions
from handeye_ros.geometry.trajectory import GAP_PERIODS, usual_period
from handeye_ros.report.text import printable

_STEP_S = 0.5  # summed over shorter steps, noise would pass for motion


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "inspect",
        help="list the streams of bags and pose files, with rates, gaps and turns",
        description="List pose streams. Turns are summed about the axes of the moving frame; "
        "a full calibration needs turns about two of them.",
    )
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="Bags, pose files, samples or sessions.")
    parser.add_argument(
        "--source", action="append", help="Only this topic or tf:PARENT:CHILD. May be repeated."
    )
    add_flags(parser.add_argument_group("reading"), Layout)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    sources = [Source.parse(text) for text in args.source or ()]
    for path in map(Path, args.inputs):
        for paragraph in _paragraphs(path, sources, FlagLayout.of(args, "")):
            print(printable(paragraph))
    return USABLE


def _paragraphs(path: Path, sources: list[Source], layout: Layout) -> Iterator[str]:
    if is_bag(path):
        yield from _bag_paragraphs(path, sources, layout)
    elif is_session(path) or is_document(path):
        if sources:
            raise InputError(f"{path} holds one hand and one eye stream, so --source does not apply.")
        if is_session(path):
            hand, eye = load_session(path).trajectories()
        else:
            hand, eye, _ = read_samples(path, None, fallback="eye_in_hand")
        yield describe(f"{path}, hand", layout.apply(hand, path))
        yield describe(f"{path}, eye", layout.apply(eye, path))
    elif sources:
        yield from (describe(f"{path}, {source}", read_pose_file(path, source, layout)) for source in sources)
    else:
        yield describe(str(path), read_pose_file(path, None, layout))


def _bag_paragraphs(path: Path, sources: list[Source], layout: Layout) -> Iterator[str]:
    with reading(path) as progress:
        bag = Bag(path, sources, progress)
    yield f"{path}:"
    for source in sources or bag.candidates():
        try:
            yield describe(str(source), bag.trajectory(source, layout))
        except InputError as error:
            if sources:
                raise
            tell(f"note: {error}")  # one broken stream must not hide the others
    if not sources:
        if not bag.candidates():
            yield "No pose topics, and nothing in TF moves."
        if fixed := bag.tf.fixed_edges():
            yield "Fixed in TF:" + "".join(f"\n  {parent} -> {child}" for parent, child in fixed)


def describe(name: str, trajectory: Trajectory) -> str:
    frames = f"pose of {trajectory.child or 'a frame'} in {trajectory.parent or 'its fixed frame'}"
    lines = [f"{name}  ({frames})" if trajectory.parent or trajectory.child else name]
    if not len(trajectory):
        return f"{lines[0]}\n  no poses"
    stamps = trajectory.stamps
    if stamps is None:
        lines.append(f"{len(trajectory)} stationary poses")
        poses = trajectory.poses[np.isfinite(trajectory.poses.rotation_xyzw).all(axis=1)]
    else:
        lines.append(f"{len(trajectory)} poses{_timing(np.unique(stamps))}")
        poses = trajectory.poses[np.unique((stamps - stamps[0]) // _STEP_S, return_index=True)[1]]
    steps = relative_motions(poses, slice(-1), slice(1, None))
    x, y, z = np.degrees(np.abs(quaternion.as_rotvec(steps.rotation_xyzw)).sum(axis=0))
    path_m = norm(steps.translation).sum()
    lines.append(f"turns {x:.0f} deg about x, {y:.0f} about y, {z:.0f} about z; travels {path_m:.2f} m")
    return "\n  ".join(lines)


def _timing(stamps: Array) -> str:
    if len(stamps) < 2:
        return f" at {stamps[0]:.3f} s"
    steps = np.diff(stamps)
    is_gap = steps > GAP_PERIODS * usual_period(stamps)
    gaps = f"gaps: {is_gap.sum()}, longest {steps.max():.2f} s" if is_gap.any() else "no gaps"
    span = f"over {stamps[-1] - stamps[0]:.1f} s from {stamps[0]:.3f}"
    return f" {span} at {1 / steps[~is_gap].mean():.4g} Hz; {gaps}"
