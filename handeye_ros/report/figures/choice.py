"""The figures that a result and its two streams can support, whatever their kinds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.kinds import Stream
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing import imu
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.result import Result
from handeye_ros.estimation.setups import as_rig
from handeye_ros.estimation.task import NotEnoughData
from handeye_ros.geometry import ImuReadings, Pose, Positions, Trajectory
from handeye_ros.report.figures import frames, images, space, time
from handeye_ros.vision.views import Views


def figures(result: Result, hand: Stream, eye: Stream) -> Iterator[Element]:
    details, streams, given = result.details, _tracks(hand, eye), {"hand": hand, "eye": eye}
    if result.transform is not None:
        yield frames.two_frames(result)
    if details is not None:
        if not result.imu:  # an IMU has no path of its own
            yield space.aligned_paths(result, continuous=bool(streams and streams.continuous))
        yield space.rotation_axes(details.stamps, details.hand, result.parent)
    elif streams is not None:
        for name, track in (("hand", streams.hand), ("eye", streams.eye)):
            if isinstance(given[name], (Trajectory, Positions)):
                yield space.recorded_path(name, track, continuous=streams.continuous)
        if isinstance(hand, (Trajectory, ImuReadings)):
            poses = as_rig(streams.hand.poses, streams.eye.poses, result.setup)[0]
            yield space.rotation_axes(streams.hand.stamps, poses, result.parent)
    if streams and streams.continuous and all(isinstance(s, (Trajectory, ImuReadings)) for s in (hand, eye)):
        yield time.speeds(result, streams)
    if details is not None and streams is not None:
        yield time.residuals(result, details, streams)
        if result.covariance is not None:
            yield time.uncertainty(result, details, streams)
    for views in (hand, eye):
        if isinstance(views, Views):
            yield from images.figures(result, views)


def _tracks(hand: Stream, eye: Stream) -> Streams | None:
    """Return both streams, cleaned and on one time origin. Without them, the verdict already says why."""
    try:
        return Streams.of(_as_poses(hand), _as_poses(eye), Options(), Counter())
    except (NotEnoughData, InputError):
        return None


def _as_poses(stream: Stream) -> Trajectory:
    """Return what a stream says of its pose, with the identity for the rest."""
    if isinstance(stream, Trajectory):
        return stream
    if isinstance(stream, ImuReadings) and len(readings := imu.clean(stream, Counter())) > 2:
        readings = imu.spread_bursts(readings)[0]
        return imu.Preintegration(readings, np.zeros(len(readings), bool)).track()
    points = stream.points if isinstance(stream, Positions) else np.zeros((len(stream), 3))
    return Trajectory(stream.stamps, Pose(points, np.tile(Pose.identity().rotation_xyzw, (len(stream), 1))))
