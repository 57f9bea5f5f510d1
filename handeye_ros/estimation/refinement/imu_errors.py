"""Errors of an IMU and of its poses that last a whole recording. Each is estimated, within its prior."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.geometry.arrays import apply, skew

GYRO_BIAS, ACCEL_BIAS, GYRO_GAIN, ACCEL_GAIN = "gyro_bias", "accel_bias", "gyro_gain", "accel_gain"
MISALIGNMENT, ACCEL_DELAY, WARP, COUPLING = "misalignment", "accel_delay_s", "warp", "coupling"

_GAIN_SIGMAS = np.repeat([0.01, 0.005], 3)  # a scale on each axis, then each pair of axes out of square
ERROR_SIGMAS = {
    # The deviations of a consumer part, as it leaves the factory:
    GYRO_BIAS: np.full(3, 0.05),  # rad/s, beyond the initial estimate
    ACCEL_BIAS: np.full(3, 0.5),  # m/s²
    GYRO_GAIN: _GAIN_SIGMAS,
    ACCEL_GAIN: _GAIN_SIGMAS,
    MISALIGNMENT: np.full(3, 0.005),  # rad, of the accelerometer against the gyro
    ACCEL_DELAY: np.full(1, 0.003),  # behind the gyro, as each has a filter of its own
    # What a focal length that is half a percent off does to a camera's poses, a metre from the scene:
    WARP: np.full(9, 0.005),  # of the travel, along and between the poses' own axes
    COUPLING: np.full(6, 0.005),  # m of false travel per radian, in ways that no lever arm mimics
}
_SYMMETRIC = np.concatenate([np.eye(3)[:, None] * np.eye(3)[:, :, None], np.abs(skew(np.eye(3)))])


def _by_symmetric(vectors: Array) -> Array:
    """Return the `(N, 3, 6)` Jacobians of a symmetric matrix times each vector."""
    return np.einsum("nij,kj->kin", _SYMMETRIC, vectors)


def by_imu_errors(
    by_gyro: Array, by_accel: Array, rate: Array, force: Array, jerk: Array
) -> dict[str, Array]:
    """Within one step, each of the IMU's errors acts as a bias does."""
    return {
        GYRO_BIAS: by_gyro,
        ACCEL_BIAS: by_accel,
        GYRO_GAIN: by_gyro @ _by_symmetric(rate),
        ACCEL_GAIN: by_accel @ _by_symmetric(force),
        MISALIGNMENT: by_accel @ skew(force),
        ACCEL_DELAY: -by_accel @ jerk[:, :, None],
    }


def by_pose_errors(axes: Array, travel: Array, turn: Array) -> dict[str, Array]:
    """Return how each step's travel changes, given the poses' `axes` and their motion in the fixed frame."""
    middle = (axes[:-1] + axes[1:]) / 2
    travel, turn = (apply(middle.swapaxes(1, 2), motion) for motion in (travel, turn))
    return {
        WARP: middle @ np.dstack([_by_symmetric(travel), skew(travel)]),
        COUPLING: middle @ _by_symmetric(turn),
    }
