"""Planar odometry reports no roll or pitch, but the body sways, and the IMU feels that as acceleration."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.mixed import running_mean
from handeye_ros.estimation.pairing.imu import Preintegration
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.trajectory import GAP_PERIODS

_FLAT = np.radians(0.02)  # no source that measures its tilt keeps it this steady on a moving body
_SWAY_S = 5.0  # a slower tilt is the ground's slope, and the gyro's errors would outweigh it


def planar_axis(poses: Pose) -> Array | None:
    """Return the one axis of the moving frame about which the poses turn, if they never tilt."""
    axes = quaternion.as_matrix(poses.rotation_xyzw)
    swing = (axes - axes.mean(axis=0)).reshape(-1, 3)
    variances, directions = np.linalg.eigh(swing.T @ swing / len(axes))
    return directions[:, 0] if variances[0] < _FLAT**2 < variances[1] else None


def levelled(imu: Preintegration, axis: Array, gyro_bias: Array) -> Preintegration:
    """Return what the IMU would have read without swaying, turning only about its own `axis`."""
    rate, seconds = imu.gyro - gyro_bias, np.gradient(imu.stamps)[:, None]
    yaw_rate = np.outer(rate @ axis, axis)
    seconds = np.minimum(seconds, GAP_PERIODS * np.median(seconds))
    heading = quaternion.from_rotvec(np.cumsum(yaw_rate * seconds, axis=0))
    tilt = np.cumsum(quaternion.rotate(heading, rate - yaw_rate) * seconds, axis=0)
    tilt -= running_mean(tilt, np.ones(len(tilt)), imu.stamps, _SWAY_S)
    sway = quaternion.from_rotvec(quaternion.rotate(quaternion.conjugate(heading), tilt))
    return imu.with_readings(yaw_rate + gyro_bias, quaternion.rotate(sway, imu.accel))
