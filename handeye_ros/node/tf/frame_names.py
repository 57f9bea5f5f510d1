"""The frames of the transform, before there is a result to name them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.setups import Frames
from handeye_ros.geometry import Pose, Trajectory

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
