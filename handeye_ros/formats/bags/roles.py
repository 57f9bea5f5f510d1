"""A guess at which streams of a bag are the hand and the eyes, from their types and names."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.rig.result import MAX_SENSORS
from handeye_ros.formats.bags.bag import STREAM_KINDS, Bag
from handeye_ros.formats.layout import Layout
from handeye_ros.formats.sources import Source
from handeye_ros.geometry import Array, Indices, Trajectory
from handeye_ros.geometry.pose import difference, lengths

# How the names of an arm's last frame end, the likeliest first.
_TOOL_FRAMES = ("tool0", "flange", "tcp", "ee_link", "hand", "end_effector_link")
_BODY = re.compile(r"\b(hand|tool|tcp|flange|gripper|ee|effector|arm|wheel|base)|^/?odom$")
_SENSOR = re.compile(r"\b(eye|cam|lidar|laser|slam|vio?\b|vo\b|visual)")
_CAMERA = re.compile(r"optical|cam(era)?_?\d*(_link|_frame)?$")
_TARGET = re.compile(r"\b(marker|tag|target|board|aruco|charuco|apriltag|fiducial|detection)")
_FEWEST_SAMPLES = 3  # that can be calibrated; a goal or an initial pose is sent once or twice
_STEP_S = 0.5  # over shorter steps, noise would pass for motion
_SAME_RATE = 0.3  # relative; a target that is seen part of the time misses some of the hand's turns


class Roles(NamedTuple):
    hand: Source
    eyes: list[Source]
    setup: str


def guess_roles(bag: Bag) -> Roles | None:
    """A detector, or else a camera's images, make an arm's setup. Other streams make a rig."""
    counts = bag.candidates(*STREAM_KINDS)
    ranked = sorted((s for s in counts if counts[s] >= _FEWEST_SAMPLES), key=lambda s: -counts[s])
    poses, imus, positions, images = ([s for s in ranked if bag.kind(s) == kind] for kind in STREAM_KINDS)
    targets = [source for source in poses if _is_target(bag, source)]
    poses = _distinct(bag, [source for source in poses if source not in targets])
    poses.sort(key=lambda source: bool(_SENSOR.search(_words(source))) - bool(_BODY.search(_words(source))))
    arm = _arm(bag)
    if not (streams := [*filter(None, [arm]), *poses, *imus, *positions]):
        return None
    if targets:
        return Roles(streams[0], [_still_target(bag, streams[0], targets)], "eye_in_hand")
    if images and (arm or not poses or len(streams) == 1):
        return Roles(streams[0], images[:1], "eye_in_hand")
    if len(streams) < 2 or not (arm or poses):
        return None
    return Roles(streams[0], streams[1 : 1 + MAX_SENSORS], "rig")


def _words(source: Source) -> str:
    return (source.topic or source.child).lower().replace("_", " ")


def _is_target(bag: Bag, source: Source) -> bool:
    type_name = bag.types.get(source.topic, "").lower().replace("_", " ")
    return bool(_CAMERA.search(bag.frames(source)[0]) or _TARGET.search(f"{_words(source)} {type_name}"))


def _still_target(bag: Bag, hand: Source, targets: list[Source]) -> Source:
    """A target that keeps its place is seen to turn as fast as the hand. Of those, take the most seen."""
    if len(targets) == 1:
        return targets[0]
    rate = _turn_rate(bag, hand)
    alike = (one for one in targets if abs(_turn_rate(bag, one) - rate) <= _SAME_RATE * rate)
    return next(alike, targets[0])


def _turn_rate(bag: Bag, source: Source) -> float:
    """Return the typical rate in rad/s, or NaN for a stream without poses."""
    with suppress(InputError):
        if isinstance(stream := bag.stream(source, Layout()), Trajectory) and stream.stamps is not None:
            rows = step_starts(stream.stamps)
            angles = lengths(difference(stream.poses[rows[1:]], stream.poses[rows[:-1]]))[:, 1]
            return float(np.median(angles / np.diff(stream.stamps[rows]))) if len(angles) else np.nan
    return np.nan


def step_starts(stamps: Array) -> Indices:
    """Return the rows that cut a stream into steps long enough to show its motion."""
    return np.unique((stamps - stamps[0]) // _STEP_S, return_index=True)[1]


def _distinct(bag: Bag, poses: list[Source]) -> list[Source]:
    """Leave out links of TF that repeat a topic, and those that are joints or corrections of odometry."""
    topics = [source for source in poses if not source.is_tf]
    links = [(source.parent, source.child) for source in poses if source.is_tf]
    repeated = {bag.frames(source) for source in topics}
    return topics + [
        Source("", *link)
        for link in links
        if link not in repeated and not re.search("odom$", link[1]) and re.search("odom|map|world", link[0])
    ]


def _arm(bag: Bag) -> Source | None:
    """Return the way in TF from the frame above an arm's first joint to its tool."""
    moving = bag.tf.moving_edges()
    parents = {child: parent for parent, child in (*bag.tf.fixed_edges(), *moving)}
    for tool in (frame for ending in _TOOL_FRAMES for frame in sorted(parents) if frame.endswith(ending)):
        line = [tool]
        while line[-1] in parents and parents[line[-1]] not in line:
            line.append(parents[line[-1]])
        if bases := [parent for child, parent in pairwise(line) if (parent, child) in moving]:
            return Source("", bases[-1], tool)
    return None
