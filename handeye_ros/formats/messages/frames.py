"""A stream's frames against TF: conversion to the frame asked for, and sources that go round in a circle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result, fits
from handeye_ros.estimation.uncertainty.covariance import tolerances
from handeye_ros.formats.messages.sensors import PX4_BODY
from handeye_ros.formats.sources import Sample, Source
from handeye_ros.geometry import Pose, Trajectory, validity
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import difference, scaled

StaticPose = Callable[[str, str], Pose | None]  # a_T_b, if static transforms alone give it
MovingLinks = Callable[[str, str], set[str] | None]  # the children of the moving links from a to b

_FRD_T_BASE_LINK = Pose([0, 0, 0], [1, 0, 0, 0])
_SAME_ORIGIN_M = 1e-4  # below what any calibration resolves
_CLEARLY = 2.0  # the ratio of two distances; a description is seldom wrong by most of the mount itself
_LEAST_DISTANCE = 1.0  # in deviations: a mount this near the identity cannot be told from it


def mounted_side(role: str, kind: str, setup: str) -> str:
    """Say which frame of the `hand` or `eye` stream, `parent` or `child`, is a frame of the result."""
    on_parent = setup == "eye_to_hand" if role == "hand" else setup != "rig"
    return "parent" if kind == "poses" and on_parent else "child"


@dataclass(frozen=True)
class Conversion:
    """Takes a stream from the frame that its messages name, `sensor`, to the one that the user asked for.

    `side` says whether `sensor` is the stream's `parent` or its `child`. `sensor_T_frame` is None where
    nothing links the two: the frame is then only renamed, and `note` should be shown as a warning.
    """

    side: str
    sensor: str
    frame: str
    sensor_T_frame: Pose | None
    mislabelled: bool = False

    @classmethod
    def find(
        cls, role: str, kind: str, frames: tuple[str, str], options: Options, static_pose: StaticPose
    ) -> Conversion | None:
        """Return None if the `hand` or `eye` stream, whose messages name `frames`, is fine as it is."""
        side = mounted_side(role, kind, options.setup)
        sensor, frame = frames[side == "child"], options.hand_frame if role == "hand" else options.eye_frame
        if not sensor or not frame or sensor == frame:
            return None
        link = static_pose(sensor, frame)
        if link is None and sensor == PX4_BODY:
            rest = Pose.identity() if frame == "base_link" else static_pose("base_link", frame)
            link = rest and _FRD_T_BASE_LINK @ rest
        if link and kind == "poses" and role == "eye":
            link = scaled(link, 1 / options.eye_scale)
        unscaled = kind == "poses" and role == "eye" and options.estimate_scale
        if link and (unscaled or kind == "positions") and norm(link.translation) > _SAME_ORIGIN_M:
            lacks = "scale" if unscaled else "orientation"
            raise InputError(
                f"The {role}'s messages are about {sensor}. Their {lacks} is unknown, so they cannot be "
                f"moved to {frame}. Leave the {role}'s frame unset: `handeye export --urdf` corrects a mount "
                "from any frame that is fixed to it."
            )
        return cls(side, sensor, frame, link)

    def applies_mount_twice(self, result: Result, options: Options, *, converted: bool) -> bool:
        """Say whether an eye that bears the hand's frame holds the pose of `frame` already.

        Odometry that has applied the mount fits near the identity, and one that is only labelled so near
        the mount. `result` is a fit of the stream, `converted` or not.
        """
        link = self.sensor_T_frame
        if not (link and result.transform and fits(result)) or result.covariance is None:
            return False
        as_sent = result.transform @ link.inverse() if converted else result.transform
        covariance = result.covariance + np.diag(np.repeat(tolerances(options), 3) ** 2)
        errors = difference(as_sent, link), difference(as_sent, Pose.identity())
        from_mount, from_identity = (np.sqrt(e @ np.linalg.solve(covariance, e)) for e in errors)
        return bool(_CLEARLY * (from_mount + _LEAST_DISTANCE) < from_identity)

    def renaming(self) -> Conversion:
        return replace(self, sensor_T_frame=None, mislabelled=True)

    @property
    def note(self) -> str:
        if self.sensor_T_frame:
            return f"{self.sensor} is converted to {self.frame} through static TF."
        if self.mislabelled:
            return (
                f"The messages name {self.sensor}, but their poses fit {self.frame} itself. The frame is "
                "only renamed, since converting it would apply the mount twice. Correct their publisher."
            )
        return (
            f"No static TF links {self.sensor}, which the messages name, to {self.frame}. "
            "It is only renamed, which is right only if they are one and the same frame."
        )

    def stream(self, stream: Any) -> Any:
        """Convert a whole stream of any kind."""
        changes: dict[str, Any] = {self.side: self.frame}
        if self.sensor_T_frame and isinstance(stream, Trajectory):
            changes.update(poses=self._convert(self.sensor_T_frame, stream.poses), notation=None)
        elif self.sensor_T_frame and hasattr(stream, "sensor_T_frame"):
            changes.update(sensor_T_frame=self.sensor_T_frame)
        return replace(stream, **changes)

    def pose_sample(self, sample: Sample) -> Sample:
        """Convert one sample of a pose stream. An invalid one stays as it is, to be counted later."""
        values = sample.values
        if self.sensor_T_frame and not validity.fault(values):
            pose = self._convert(self.sensor_T_frame, validity.normalised(Pose(values[:3], values[3:])))
            values = (*pose.translation.tolist(), *pose.rotation_xyzw.tolist())
        parent, child = (self.frame, sample.child) if self.side == "parent" else (sample.parent, self.frame)
        return Sample(sample.stamp, parent, child, values)

    def _convert(self, sensor_T_frame: Pose, poses: Pose) -> Pose:
        return sensor_T_frame.inverse() @ poses if self.side == "parent" else poses @ sensor_T_frame


def circle(hand: Source, hand_frames: tuple[str, str], eye: Source, setup: str, links: MovingLinks) -> str:
    """Say why the eye only repeats the hand's motion, if it does. `hand_frames` are those of its samples."""
    if not eye.is_tf or not all((*hand_frames, eye.child)):
        return ""
    own, other = links(*hand_frames), links(eye.parent, eye.child)
    # A detector may publish its target in the robot's base; the way to it then rightly passes the arm.
    if not own or not other or not (own <= other if setup == "rig" else own == other):
        return ""
    # The eye's own odometry may be the moving link, with the hand's frame hung below it.
    if not hand.is_tf and setup == "rig" and eye.child in own and eye.child != hand_frames[1]:
        return ""
    return (
        f"The eye source {eye} goes round in a circle: TF builds it from the hand's own motion, "
        f"{hand_frames[0]} -> {hand_frames[1]}, and the mount that is already there, so the result would "
        "only repeat that mount. Give the sensor's own measurement, such as its odometry or detection topic."
    )


def circle_in_hand(hand: Source, eye: str, eye_frames: tuple[str, str], links: MovingLinks) -> str:
    """Say so if the hand is a frame that hangs below the very link of TF that the topic `eye` sends."""
    if not hand.is_tf or not all(eye_frames) or eye_frames[1] == hand.child:
        return ""
    if links(*eye_frames) != {eye_frames[1]} or eye_frames[1] not in (links(hand.parent, hand.child) or ()):
        return ""
    return (
        f"The hand source {hand} goes round in a circle: TF builds it from the motion on {eye} and the mount "
        "that is already there, so the result would only repeat that mount. Give each sensor's own "
        "measurement."
    )
