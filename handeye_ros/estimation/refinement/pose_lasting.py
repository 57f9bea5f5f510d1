"""The ways in which a stream of poses errs all through a recording, as Jacobians of its motions."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import minimum_filter1d

from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import apply, skew
from handeye_ros.least_squares.banded import transposed

# The usual size of each error in a sensor that has it. The recording shows how many times that it has.
_SCALE = 0.01  # of all lengths: a printed board, a stereo baseline, a wheel's radius
_AXIS_SCALE = 0.005  # of the lengths along one of the eye's axes, such as depth
_SLANT = np.radians(0.25)  # of the travel against the eye's axes: a lens's centre, a lidar's mirror
_TILT = np.radians(0.25)  # of the travel against the world's axes: a wrong direction of gravity
_TURN_SCALE = 0.002  # of all turns: a gyro's gain, a focal length
# Odometry's slant reads as a turn of the mount, so that alone is corrected. The rest only widen the doubt.
IS_SLANT = np.repeat([False, False, True, False, False], [1, 3, 3, 3, 1])
_REGULAR = 2.5  # times the usual interval: a longer one has lost samples, and its velocity says little


def motions_of(poses: Pose, seconds: Array, linked: Mask, smooth: bool) -> tuple[Array, Array]:
    """Return the travel and the turn of each motion, along the axes of the pose that ends it.

    Over a short motion the noise rivals the motion, and in a Jacobian it would pass for an error of scale.
    With `smooth`, the velocity two motions earlier and later stands in: nearly equal, with other noise.
    """
    rotations = poses.rotation_xyzw
    turns = quaternion.as_rotvec(quaternion.multiply(rotations[1:], quaternion.conjugate(rotations[:-1])))
    steps = np.hstack([np.diff(poses.translation, axis=0), turns])
    if smooth:
        rates = steps / seconds[:, None]
        regular = minimum_filter1d(linked & (seconds < _REGULAR * np.median(seconds)), 5)[2:-2]
        steps[2:-2][regular] = ((rates[:-4] + rates[4:]) / 2 * seconds[2:-2, None])[regular]
    to_eye = transposed(quaternion.as_matrix(rotations[1:]))
    return apply(to_eye, steps[:, :3]), apply(to_eye, steps[:, 3:])


def lasting_jacobians(travel: Array, turn: Array, eye: Pose) -> Array:
    """Return the `(N - 1, 6, 11)` residuals that each error causes at its usual size."""
    jacobians = np.zeros((len(travel), 6, len(IS_SLANT)))
    jacobians[:, :3, :-1] = np.concatenate(
        [
            _SCALE * travel[:, :, None],
            _AXIS_SCALE * travel[:, :, None] * np.eye(3),
            _SLANT * skew(travel),
            _TILT * skew(travel) @ transposed(quaternion.as_matrix(eye.rotation_xyzw[1:])),
        ],
        axis=2,
    )
    jacobians[:, 3:, -1] = _TURN_SCALE * turn
    return jacobians
