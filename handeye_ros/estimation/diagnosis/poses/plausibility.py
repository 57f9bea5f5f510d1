"""Mistakes that fit the equation perfectly, and that only common sense can tell."""

from __future__ import annotations

import re

import numpy as np

from handeye_ros.estimation.diagnosis import remedies
from handeye_ros.estimation.diagnosis.advice import amount
from handeye_ros.estimation.diagnosis.verdict import LONGEST_M, Finding
from handeye_ros.estimation.initial.poses import InitialEstimate
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array, Pose, Trajectory
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import scaled
from handeye_ros.geometry.validity import usable

_SAMPLES = 200  # poses, which give a steady median
_IN_VIEW = np.radians(35)  # half a usual lens's field of view; a target is typically nearer the axis
_EDGE = np.radians(50)  # the corner of a wide lens's image
_CENTRAL = np.radians(20)  # a target this near the axis is in any camera's view
_CLEARLY = 1.4  # the ratio by which other poses must lie nearer the optical axis,
_BY_ITSELF = 2.0  # and the ratio where nothing else speaks for them
_NOISIEST_M = 2.0  # no source that is worth calibrating errs by more within seconds
_FASTEST_M_S = 100.0  # faster than a road vehicle or a multirotor, and a slow hand in millimetres
_OPTICAL_AXIS = np.array([[0.0, 0.0, 1.0]])
_CAMERA_AXES = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0], [1.0, 0.0, 0.0]])  # OpenCV, OpenGL, ROS body
_CAMERA_NAME = re.compile("cam|optical", re.IGNORECASE)
_WORLD_NAME = re.compile("odom|map|world|base", re.IGNORECASE)
_FEW = 0.02  # the share of poses that may be wild
_NEAREST = 0.1  # of its usual range, a target comes no nearer; odometry starts at its origin


def _some(poses: Pose) -> Pose:
    some = poses[:: len(poses) // _SAMPLES + 1]
    return some if usable(some).all() else _some(poses[usable(poses)])


def typical_range(poses: Pose) -> float:
    return float(np.median(norm(_some(poses).translation)))


def _off_axis(poses: Pose, axes: Array = _OPTICAL_AXIS, quantile: float = 0.5) -> float:
    """Return the typical angle at which the child is seen from the nearest of these axes of the parent."""
    positions = _some(poses).translation
    cosines = positions @ axes.T / (norm(positions)[:, None] + 1e-12)
    return float(np.arccos(np.quantile(cosines, 1 - quantile, axis=0).max().clip(-1, 1)))


def in_view(poses: Pose) -> bool:
    """Say whether these could be a target's poses in a camera."""
    return _off_axis(poses, _CAMERA_AXES) < _IN_VIEW


def looks_inverted(poses: Pose, ratio: float = 1.0) -> bool:
    """Say whether these look like a camera's poses in its target, and not the other way round."""
    inverse = _off_axis(_some(poses).inverse())
    return _off_axis(poses) > _IN_VIEW > inverse and ratio * inverse < _off_axis(poses, _CAMERA_AXES)


def _is_in_camera(stream: Trajectory) -> bool:
    return bool(_CAMERA_NAME.search(stream.parent))


def _may_be_in_camera(stream: Trajectory) -> bool:
    ranges = norm(_some(stream.poses).translation)
    elsewhere = _WORLD_NAME.search(stream.parent) and not _is_in_camera(stream)
    return not elsewhere and bool(np.quantile(ranges, _FEW) > _NEAREST * np.median(ranges))


def _swapped(initial: InitialEstimate, task: Task) -> Finding | None:
    if _is_in_camera(task.eye) or not _may_be_in_camera(task.hand):
        return None
    streams, setup = initial.pairs.streams, task.options.setup
    hand, eye = _some(streams.hand.poses), _some(streams.eye.poses)
    swapped, given, ratio = _off_axis(hand), _off_axis(eye), _BY_ITSELF
    if setup == "rig":  # the eye may be a detector's, inverted
        given = min(given, _off_axis(eye.inverse()))
    elif setup == "eye_in_hand":
        # Swapped, the mount comes out as the way from the target to the base, and that as the mount.
        transform, (hands, eyes) = initial.consensus.transform, initial.pairs.poses
        fixed = hands @ transform @ scaled(eyes, initial.consensus.scale).inverse()
        if norm(transform.translation) < typical_range(fixed):
            return None
        ratio = _CLEARLY
    if swapped > _IN_VIEW or given < max(ratio * swapped, _CENTRAL) or typical_range(hand) > LONGEST_M:
        return None
    if setup == "rig":
        return _doubt(
            "The hand's positions look like a target's in a camera. If they are, the order of the streams "
            f"looks wrong. {remedies.SWAP} Then use the setup eye_to_hand for a fixed camera.",
            initial,
        )
    return Finding(
        f"{remedies.SWAP} {remedies.INSIST}",
        f"The order of the streams looks wrong: the target would lie {np.degrees(given):.0f}° off "
        f"the camera's axis, but only {np.degrees(swapped):.0f}° with the two swapped.",
    )


def _doubt(advice: str, initial: InitialEstimate) -> Finding:
    """A drone above its origin looks like a target in a camera, but stationary poses are mostly an arm's."""
    reservation = "The streams fit, but so they do with another setup."
    return Finding(
        f"{advice} {remedies.INSIST}", reservation="" if initial.pairs.streams.continuous else reservation
    )


def _wrong_way_round(initial: InitialEstimate, task: Task) -> Finding | None:
    eye = _some(initial.pairs.streams.eye.poses)
    if task.options.setup != "rig":
        if _is_in_camera(task.eye) or not looks_inverted(eye, _CLEARLY):
            return None
        # The origin of a map or of a wide board is in view at times, and one that a detector saw always.
        if _off_axis(eye, quantile=_FEW) < _IN_VIEW or _off_axis(eye.inverse(), quantile=1 - _FEW) > _EDGE:
            return None
        return Finding(
            f"{remedies.INVERTED_EYE} {remedies.INSIST}",
            "The eye stream looks inverted: the target would lie outside the camera's view.",
        )
    nearer = _off_axis(eye) < min(_off_axis(eye.inverse()) / _CLEARLY, _IN_VIEW)
    if not nearer or typical_range(eye) > LONGEST_M or not _may_be_in_camera(task.eye):
        return None
    return _doubt(
        "The eye's positions look like a target's in a fixed camera. If they are, this is the target's pose "
        "on the hand, and the setup eye_to_hand gives the camera's.",
        initial,
    )


def _outsized(initial: InitialEstimate) -> Finding | None:
    advice, motions = f"{remedies.MILLIMETRES} {remedies.INSIST}", initial.consensus.motions
    if (residual := initial.consensus.residual[0]) >= _NOISIEST_M:
        return Finding(advice, f"The streams fit, but only to {amount('translation', residual)}.")
    if not initial.pairs.streams.continuous:
        return None
    seconds = initial.pairs.stamps[motions.end] - initial.pairs.stamps[motions.start]
    speed = np.median(norm(motions.hand.translation) / np.abs(seconds))
    if speed > _FASTEST_M_S:
        return Finding(advice, f"The streams fit, but the hand would move at {speed:.0f} m/s.")
    return None


def implausible_streams(initial: InitialEstimate, task: Task) -> Finding | None:
    """A detector's target lies in front of the camera and near its axis. Test which stream looks so."""
    if not task.options.check_plausibility:
        return None
    return _swapped(initial, task) or _wrong_way_round(initial, task) or _outsized(initial)
