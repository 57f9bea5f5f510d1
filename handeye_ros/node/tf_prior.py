"""A nominal transform, as from a URDF, turned into the prior's options."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.setups import Frames
from handeye_ros.geometry import Pose, Trajectory, quaternion

_FIELDS = ("prior_x", "prior_y", "prior_z", "prior_roll_deg", "prior_pitch_deg", "prior_yaw_deg")
_NO_POSES = Pose(np.zeros((0, 3)), np.zeros((0, 4)))


def transform_frames(stream_frames: dict[str, tuple[str, str]], options: Options) -> tuple[str, str]:
    """Return the parent and child that a result from streams with these frames will have."""
    hand, eye = (Trajectory(None, _NO_POSES, *stream_frames.get(name, ("", ""))) for name in ("hand", "eye"))
    frames = Frames.of(hand, eye, options)
    return frames.parent, frames.child


def with_prior(options: Options, nominal: Pose) -> Options:
    """Fill the components of the prior that `options` leaves unset."""
    values = [*nominal.translation.tolist(), *np.degrees(quaternion.as_rpy(nominal.rotation_xyzw)).tolist()]
    unset = {name: v for name, v in zip(_FIELDS, values, strict=True) if getattr(options, name) is None}
    return replace(options, **unset)
