"""The poses at which an IMU is compared, and what both sensors measured between them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.pairing.imu import Preintegration
from handeye_ros.estimation.pairing.mixed import MixedStreams, choose_windows
from handeye_ros.geometry import Array, Indices, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import relative_motions

WINDOW_S = 0.4  # long enough for motion to outgrow pose noise, short enough for a bias to stay linear
_TOP_RATE_HZ = 10.0  # rigs turn at a hertz or two, and faster poses mostly repeat each other's errors
_ENOUGH_KEYFRAMES = 600  # short recordings keep a higher rate, to average the poses' noise
_MOST_KEYFRAMES = 6000  # long ones get a lower rate, to save memory: by then lasting errors outweigh noise
_LEAST_RATE_HZ = 1.0  # below this, a step averages the motion away
_LONGEST_STEP_S = 6.0  # over a longer one, the readings' errors no longer add up linearly


@dataclass(frozen=True, eq=False)
class Keyframes:
    """The poses between which readings are integrated. Their clock less the IMU's is `sign * offset_s`."""

    stamps: Array
    poses: Pose
    segments: Indices  # changes wherever the poses broke a step limit
    imu: Preintegration
    offset_s: float
    sign: float

    @classmethod
    def of(cls, streams: MixedStreams, imu: Preintegration, offset_s: float) -> Keyframes:
        pairs = streams.pairs(offset_s)
        if len(pairs) > _ENOUGH_KEYFRAMES:
            seconds = float(np.ptp(pairs.stamps))
            count = np.clip(_TOP_RATE_HZ * seconds, _ENOUGH_KEYFRAMES, _MOST_KEYFRAMES)
            rate_hz = max(float(count) / seconds, _LEAST_RATE_HZ)
            pairs = pairs[np.unique(np.floor(pairs.stamps * rate_hz), return_index=True)[1]]
        return cls(pairs.stamps, pairs.poses[0], pairs.segments, imu, offset_s, streams.sign)

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, index: Indices | Mask) -> Keyframes:
        return replace(
            self, stamps=self.stamps[index], poses=self.poses[index], segments=self.segments[index]
        )

    @property
    def imu_times(self) -> Array:
        return self.stamps - self.sign * self.offset_s

    @property
    def measured(self) -> Mask:
        """Mark the steps that the readings cover."""
        times = self.imu_times
        unbroken = (np.diff(times) < _LONGEST_STEP_S) & (np.diff(self.segments) == 0)
        return self.imu.between(times[:-1], times[1:]).measured & unbroken


@dataclass(frozen=True, eq=False)
class Windows:
    """Three poses each, and what both sensors measured between them, as rates."""

    rows: Indices  # (3, N)
    stamps: Array  # of the first pose
    seconds: Array  # (N, 2): from each pose to the next
    measured: Mask
    pose_rate: Array  # angular velocity from the first pose to the second, in the poses' moving frame
    gyro: Array
    acceleration: Array  # of the poses' origin, in their fixed frame
    attitude: Array  # (N, 3, 3) at the middle pose
    swing: Array  # (N, 3, 3): the acceleration that each unit of lever arm adds
    accel: Array  # along the IMU's axes at the middle pose
    by_bias: Array  # (N, 3, 3): what each unit of the accelerometer's bias adds to that

    @classmethod
    def of(cls, keyframes: Keyframes, seconds: float = WINDOW_S) -> Windows:
        rows, poses, imu = choose_windows(keyframes.stamps, seconds, 2), keyframes.poses, keyframes.imu
        times = keyframes.imu_times[rows]
        first, second = imu.between(times[0], times[1]), imu.between(times[1], times[2])
        before, after = np.diff(times, axis=0)[:, :, None]
        turn = quaternion.as_rotvec(relative_motions(poses, rows[0], rows[1]).rotation_xyzw)
        a, b, c = poses[rows].as_matrix()[:, :, :3]
        curvature = ((c - b) / after[:, None] - (b - a) / before[:, None]) * 2 / (before + after)[:, None]
        back = quaternion.as_matrix(quaternion.conjugate(first.rotation_xyzw))
        force = back @ (first.velocity - first.position / before[:, None]) + second.position / after[:, None]
        force *= 2 / (before + after)[:, None]
        return cls(
            rows=rows,
            stamps=keyframes.stamps[rows[0]],
            seconds=np.hstack([before, after]),
            measured=first.measured & second.measured & (np.maximum(before, after)[:, 0] < _LONGEST_STEP_S),
            pose_rate=turn / before,
            gyro=quaternion.as_rotvec(first.rotation_xyzw) / before,
            acceleration=curvature[:, :, 3],
            attitude=b[:, :, :3],
            swing=curvature[:, :, :3],
            accel=force[:, :, 0],
            by_bias=force[:, :, 1:],
        )

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def gyro_gain(self) -> float:
        """How many times more the gyro's rate varies than that of the poses."""
        gyro, poses = (np.median(norm(v - np.median(v, axis=0))) + 1e-9 for v in (self.gyro, self.pose_rate))
        return float(gyro / poses)

    def only_measured(self) -> Windows:
        kept = {name: values[self.measured] for name, values in vars(self).items() if name != "rows"}
        return replace(self, rows=self.rows[:, self.measured], **kept)
