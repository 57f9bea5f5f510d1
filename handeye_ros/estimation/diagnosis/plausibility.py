"""Mistakes that fit the equation perfectly, and that only common sense can tell."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.verdict import LONGEST_M, Finding
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.geometry import Array, Pose
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.validity import usable

_SAMPLES = 200  # poses, which give a steady median
_IN_VIEW = np.radians(35)  # half a usual lens's field of view; a target is typically nearer the axis
_CLEARLY = 1.4  # the ratio by which another stream must lie nearer the optical axis
_OPTICAL_AXIS = np.array([[0.0, 0.0, 1.0]])
_CAMERA_AXES = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]])  # OpenCV, OpenGL, ROS body


def _some(poses: Pose) -> Pose:
    poses = poses[:: len(poses) // _SAMPLES + 1]
    return poses[usable(poses)]


def typical_range(poses: Pose) -> float:
    return float(np.median(norm(_some(poses).translation)))


def _off_axis(poses: Pose, axes: Array = _OPTICAL_AXIS) -> float:
    """Return the typical angle at which the child is seen from the nearest of these axes of the parent."""
    positions = _some(poses).translation
    cosines = positions @ axes.T / (norm(positions)[:, None] + 1e-12)
    return float(np.arccos(np.median(cosines, axis=0).max().clip(-1, 1)))


def in_view(poses: Pose) -> bool:
    """Say whether these could be a target's poses in a camera."""
    return _off_axis(poses, _CAMERA_AXES) < _IN_VIEW


def implausible_streams(streams: Streams, options: Options) -> Finding | None:
    """A detector's target lies in front of the camera and near its axis. Test which stream is so."""
    if not options.check_plausibility:
        return None
    hand, eye = _some(streams.hand.poses), _some(streams.eye.poses)
    given, inverse = _off_axis(eye), _off_axis(eye.inverse())
    if options.setup == "rig":
        if _CLEARLY * given > min(inverse, _CLEARLY * _IN_VIEW) or typical_range(eye) > LONGEST_M:
            return None
        # A drone above its origin looks the same, but stationary poses are nearly always an arm's.
        return Finding(
            "The eye's positions look like a target's in a fixed camera. If they are, this is the "
            f"target's pose on the hand, and the setup eye_to_hand gives the camera's. {remedies.INSIST}",
            reservation="" if streams.continuous else "The streams fit, but so they do with another setup.",
        )
    if _CLEARLY * _off_axis(hand) < min(given, _CLEARLY * _IN_VIEW):
        return Finding(
            f"{remedies.SWAP} {remedies.INSIST}",
            f"The order of the streams looks wrong: the target would lie {np.degrees(given):.0f}° off "
            f"the camera's axis, but only {np.degrees(_off_axis(hand)):.0f}° with the two swapped.",
        )
    if given > _IN_VIEW > inverse and _CLEARLY * inverse < _off_axis(eye, _CAMERA_AXES):
        return Finding(
            f"{remedies.INVERTED_EYE} {remedies.INSIST}",
            "The eye stream looks inverted: the target would lie outside the camera's view.",
        )
    return None
