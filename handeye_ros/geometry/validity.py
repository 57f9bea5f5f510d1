"""Which seven numbers, x y z qx qy qz qw, are a pose: for one sample in plain Python, or for a batch."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from handeye_ros.geometry import quaternion
from handeye_ros.geometry.arrays import Mask
from handeye_ros.geometry.pose import Pose

LARGEST = 1e12  # in any unit: loggers write the largest float for a lost pose, and its square overflows
_SHORTEST_QUATERNION = 1e-6  # a message's default is all zeros, and rounding cannot shrink a unit one so far


def fault(values: Sequence[float]) -> str:
    """Return `not_finite`, `zero_quaternion`, or nothing for a usable pose."""
    if not math.hypot(*values) < LARGEST:
        return "not_finite"
    return "zero_quaternion" if math.hypot(*values[3:]) < _SHORTEST_QUATERNION else ""


def usable(poses: Pose) -> Mask:
    """Mark the poses that have no `fault`."""
    turn = np.hypot.reduce(poses.rotation_xyzw, axis=-1)
    return (np.hypot(np.hypot.reduce(poses.translation, axis=-1), turn) < LARGEST) & (
        turn >= _SHORTEST_QUATERNION
    )


def normalised(poses: Pose) -> Pose:
    return Pose(poses.translation, quaternion.normalise(poses.rotation_xyzw))
