"""Messages that need more than their fields: an IMU's, a GNSS receiver's and PX4's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from handeye_ros.formats.geodesy import east_north_up
from handeye_ros.formats.sources import Sample, read_header
from handeye_ros.geometry import Pose, validity
from handeye_ros.geometry.pose import difference, displace

# Forward-right-down and north-east-down, under the names that MAVROS gives them.
PX4_BODY, PX4_WORLD = "base_link_frd", "odom_ned"
GNSS_WORLD = "enu"

_NO_FIX = -1
# The usual horizontal deviation by NavSatStatus (SBAS, then ground-based, which includes RTK), for a
# receiver that reports no covariance. Heights are about twice as uncertain.
_FIX_SIGMA_M, _PLAIN_FIX_SIGMA_M = {1: 1.0, 2: 0.05}, 2.5
_ABSENT = (math.nan,) * 3


def read_imu(message: Any) -> Sample:
    """A vector that the message declares absent becomes NaN."""
    stamp, frame = read_header(message)
    w, a = message.angular_velocity, message.linear_acceleration
    gyro = _ABSENT if message.angular_velocity_covariance[0] == -1 else (w.x, w.y, w.z)
    accel = _ABSENT if message.linear_acceleration_covariance[0] == -1 else (a.x, a.y, a.z)
    return Sample(stamp, "", frame, gyro + accel)


class Fixes:
    """Reads `NavSatFix` as metres east, north and up of the first fix. Without a fix the position is NaN."""

    def __init__(self) -> None:
        self._origin: tuple[float, float, float] | None = None

    def read(self, message: Any) -> Sample:
        stamp, frame = read_header(message)
        fix, status = (message.latitude, message.longitude, message.altitude), message.status.status
        position: tuple[float, ...] = _ABSENT
        # Until their first fix, some drivers send zeros and leave the status alone.
        if status != _NO_FIX and any(fix[:2]) and abs(fix[0]) <= 90 and math.hypot(*fix) < validity.LARGEST:
            self._origin = self._origin or fix
            position = tuple(east_north_up(fix, self._origin).tolist())
        covariance = np.asarray(message.position_covariance, float)
        if not message.position_covariance_type or not (covariance[::4] > 0).all():
            covariance = np.diag([1.0, 1.0, 4.0]).ravel() * _FIX_SIGMA_M.get(status, _PLAIN_FIX_SIGMA_M) ** 2
        return Sample(stamp, GNSS_WORLD, frame, (*position, *covariance.tolist()))


class Px4Odometry:
    """Reads `VehicleOdometry`. A reset of the estimator moves its world, and is undone here."""

    def __init__(self) -> None:
        self._resets = 0
        self._first_T_world: Pose | None = None
        self._recent: list[Sample] = []

    def read(self, message: Any) -> Sample:
        stamp = (message.timestamp_sample or message.timestamp) / 1e6
        w, x, y, z = message.q
        sample = Sample(stamp, PX4_WORLD, PX4_BODY, tuple(map(float, (*message.position, x, y, z, w))))
        if validity.fault(sample.values):
            return sample
        resets = message.reset_counter
        if resets != self._resets and self._recent:
            self._first_T_world = self._predict(stamp) @ _pose(sample).inverse()
        if self._first_T_world:
            pose = self._first_T_world @ _pose(sample)
            sample = sample._replace(values=(*pose.translation.tolist(), *pose.rotation_xyzw.tolist()))
        self._resets, self._recent = resets, [*self._recent[-1:], sample]
        return sample

    def _predict(self, stamp: float) -> Pose:
        """Continue the last step, for no longer than two such steps."""
        before, last = self._recent[0], self._recent[-1]
        period_s = last.stamp - before.stamp
        steps = np.clip((stamp - last.stamp) / period_s, 0, 2) if period_s > 0 else 0
        return displace(_pose(last), steps * difference(_pose(last), _pose(before)))


def _pose(sample: Sample) -> Pose:
    return validity.normalised(Pose(sample.values[:3], sample.values[3:]))
