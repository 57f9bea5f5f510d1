"""The calibration as a picture for RViz and Foxglove, on ~/markers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node

from handeye_ros.estimation.result import Details, Result
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.node.eyes import EyeState
from handeye_ros.node.messages import has_type, message_class, set_pose
from handeye_ros.report import wording

_MARKER, _ARRAY = "visualization_msgs/msg/Marker", "visualization_msgs/msg/MarkerArray"
_MOST_POINTS = 500  # of a path: smooth to the eye, and a few milliseconds to send
_SMALLEST_M = 0.1  # length of the axes for a sensor that sits on its parent
_RADIUS_95 = 2.8  # deviations: the ellipsoid that holds 95% of a Gaussian in three dimensions
_RED, _GREEN, _BLUE = (0.9, 0.2, 0.2, 1.0), (0.2, 0.8, 0.3, 1.0), (0.25, 0.5, 1.0, 1.0)
_ORANGE, _WHITE, _MIST = (1.0, 0.6, 0.1, 1.0), (1.0, 1.0, 1.0, 1.0), (1.0, 0.9, 0.3, 0.4)


class Markers:
    def __init__(self, node: Node) -> None:
        self._publisher = (
            node.create_publisher(message_class(_ARRAY), "~/markers", 1) if has_type(_ARRAY) else None
        )

    @property
    def wanted(self) -> bool:
        return self._publisher is not None and self._publisher.get_subscription_count() > 0

    def show(self, eyes: Sequence[EyeState], hand_poses: Pose) -> None:
        """Replace the whole picture."""
        assert self._publisher is not None
        marker = message_class(_MARKER)
        markers = [marker(action=marker.DELETEALL)]
        for line, eye in enumerate(eyes):
            for drawn in picture(eye, hand_poses, line):
                drawn.id = len(markers)
                if len(eyes) > 1:
                    drawn.ns = f"{eye.name}/{drawn.ns}"
                if drawn.header.frame_id:
                    markers.append(drawn)
        self._publisher.publish(message_class(_ARRAY)(markers=markers))


def picture(eye: EyeState, hand_poses: Pose, line: int = 0) -> Iterator[Any]:
    """Yield the markers of one eye. `hand_poses` stand in for a missing fit; `line` places the text."""
    result = eye.latest
    base, moving = eye.status.frames["hand"]
    if eye.details is None and len(hand_poses):
        yield _marker("hand poses", "SPHERE_LIST", base, _BLUE, _SMALLEST_M / 10, hand_poses.translation)
    if result is None or result.transform is None:
        yield _text(base or moving, np.zeros(3), _SMALLEST_M, line, eye.status.message)
        return
    position = result.transform.translation
    size = max(float(norm(position)) / 3, _SMALLEST_M)
    if eye.details is not None:
        yield from _paths(result, eye.details, size, base)
    yield from _axes("estimate", result.parent, result.transform, size)
    for weak in result.weak_directions:
        colour = _ORANGE if weak.kind == "translation" else _BLUE
        for reach in 1.5 * size * np.array([weak.axis, np.negative(weak.axis)]):
            ends = np.array([position, position + reach])
            yield _marker(
                f"weak {weak.kind}", "ARROW", result.parent, colour, size * np.array([0.05, 0.15, 0.2]), ends
            )
    lines = [f"{result.child}: {result.status}"]
    if result.covariance is not None:
        ellipsoid, note = _uncertainty(result.parent, position, result.covariance, size)
        lines.append(note)
        yield ellipsoid
    if eye.status.mount.state == "moved":
        lines.append("the mount has moved")
    yield _text(result.parent, position, size, 0, "\n".join(lines))
    if result.suggested_pose:
        yield from _axes("suggested pose", base, result.suggested_pose, size)
        label = _text(base, result.suggested_pose.translation, size, 0, "next")
        label.ns = "suggested pose"
        yield label


def _paths(result: Result, details: Details, size: float, base: str) -> Iterator[Any]:
    """Where each stream puts the moving sensor or target. One alignment serves all, so that drift shows."""
    assert result.transform is not None
    rows = np.union1d(_thinned(details.inlier), _thinned(~details.inlier))
    inlier = details.inlier[rows]
    if not inlier.any():
        return
    hand, eye, alignment = details.hand[rows], details.eye[rows], details.alignment[rows[inlier][-1]]
    if result.setup == "eye_to_hand":
        by_hand, by_eye = hand.inverse() @ alignment, result.transform @ eye.inverse()
    elif base:
        by_hand, by_eye = hand @ result.transform, alignment @ eye
    else:  # an IMU has no fixed frame, so the eye's serves
        by_hand, by_eye = alignment.inverse() @ hand @ result.transform, eye
        base = result.counterpart_frames[1]
    dot = size / 12
    yield _marker("hand path", "LINE_STRIP", base, _BLUE, dot / 3, by_hand.translation)
    yield _marker("eye path", "LINE_STRIP", base, _ORANGE, dot / 3, by_eye.translation[inlier])
    yield _marker("samples", "SPHERE_LIST", base, _GREEN, dot, by_eye.translation[inlier])
    if not inlier.all():
        yield _marker("outliers", "CUBE_LIST", base, _RED, 2 * dot, by_eye.translation[~inlier])


def _thinned(chosen: Mask) -> Any:
    rows = np.flatnonzero(chosen)
    return rows[:: len(rows) // _MOST_POINTS + 1]


def _axes(name: str, frame: str, pose: Pose, size: float) -> Iterator[Any]:
    for colour, tip in zip((_RED, _GREEN, _BLUE), size * np.eye(3), strict=True):
        yield _marker(name, "LINE_STRIP", frame, colour, size / 15, np.array([np.zeros(3), tip]), pose)


def _uncertainty(frame: str, position: Array, covariance: Array, size: float) -> tuple[Any, str]:
    """Return the 95% region of the position, enlarged until it shows, and the words that go with it."""
    variances, axes = np.linalg.eigh(covariance[:3, :3])
    radii = _RADIUS_95 * np.sqrt(np.maximum(variances, 1e-12))
    factor = 10 ** max(math.floor(math.log10(size / radii.max())), 0)
    pose = Pose(position, quaternion.from_matrix(axes * np.linalg.det(axes)))
    region = _marker(
        "uncertainty", "SPHERE", frame, _MIST, 2 * np.minimum(factor * radii, 2 * size), pose=pose
    )
    metres, radians = np.sqrt(np.abs(np.diag(covariance))).reshape(2, 3).max(axis=1)
    note = f"+/- {wording.length(metres)}, {math.degrees(radians):.2g} deg"  # RViz's font has only ASCII
    return region, note + (f"\nregion drawn {factor} x" if factor > 1 else "")


def _text(frame: str, position: Array, size: float, line: int, text: str) -> Any:
    above = Pose(position + np.array([0, 0, size * (1.6 + 0.4 * line)]), [0, 0, 0, 1])
    marker = _marker("status", "TEXT_VIEW_FACING", frame, _WHITE, np.array([0, 0, size / 3]), pose=above)
    marker.text = text
    return marker


def _marker(
    name: str,
    shape: str,
    frame: str,
    colour: Sequence[float],
    scale: float | Array,
    points: Array | None = None,
    pose: Pose | None = None,
) -> Any:
    """Without a stamp and locked to its frame, it moves with the robot whatever the clock."""
    kind = message_class(_MARKER)
    marker = kind(ns=name, type=getattr(kind, shape), frame_locked=True)
    marker.header.frame_id = frame
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
    marker.scale.x, marker.scale.y, marker.scale.z = np.broadcast_to(scale, 3).astype(float).tolist()
    if pose is not None:
        set_pose(marker.pose, (*pose.translation, *pose.rotation_xyzw))
    if points is not None:
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
    return marker
