"""The frames of the transform before there is a result to name them, and its nominal pose as a prior."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.setups import Frames
from handeye_ros.estimation.uncertainty.prior import PRIOR_FIELDS
from handeye_ros.geometry import Pose, Trajectory, quaternion

StreamFrames = Mapping[str, tuple[str, str]]  # the parent and child of `hand` and `eye`
_NO_POSES = Pose(np.zeros((0, 3)), np.zeros((0, 4)))


def transform_frames(streams: StreamFrames, options: Options) -> tuple[str, str]:
    """Return the parent and child that a result from these streams will have."""
    hand, eye = (Trajectory(None, _NO_POSES, *streams[name]) for name in ("hand", "eye"))
    frames = Frames.of(hand, eye, options)
    return frames.parent, frames.child


def made_up_frames(streams: StreamFrames, options: Options) -> list[str]:
    """Say which of the two has a stand-in name, since neither the messages nor a parameter gives one."""
    names, chosen = transform_frames(streams, options), (options.hand_frame, options.eye_frame)
    return [
        f"The {stream}'s messages do not name its frame, so it is called {name}. Set {stream}.frame."
        for stream, name, parameter in zip(("hand", "eye"), names, chosen, strict=True)
        if not parameter and name not in streams[stream]
    ]


def with_prior(options: Options, nominal: Pose) -> Options:
    """Fill the components of the prior that `options` leaves unset."""
    values = [*nominal.translation.tolist(), *np.degrees(quaternion.as_rpy(nominal.rotation_xyzw)).tolist()]
    unset = {name: v for name, v in zip(PRIOR_FIELDS, values, strict=True) if getattr(options, name) is None}
    return replace(options, **unset)
