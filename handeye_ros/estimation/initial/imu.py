"""A first estimate for an IMU, from no guess.

The gyro's turns and the poses' differ by one rotation and a bias, which is Wahba's problem. Second
differences of position are then linear in the lever arm, gravity, the accelerometer's bias and the scale.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from handeye_ros.estimation.initial.clock import Offset
from handeye_ros.estimation.initial.imu_levelling import levelled, planar_axis
from handeye_ros.estimation.initial.mixed import (
    FEWEST_WINDOWS,
    FITS_CLOSELY,
    Misfits,
    cauchy_weights,
    fit_linear,
    gram,
    nearest_rotation,
    outlying,
    require_windows,
    running_mean,
    settle_clock,
)
from handeye_ros.estimation.pairing.imu import ImuStreams
from handeye_ros.estimation.pairing.imu_keyframes import WINDOW_S, Keyframes, Windows
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import apply, norm

LONG_WINDOW_S = 1.2  # pose noise has a ninth of its effect on an acceleration, and most motion remains
GRAVITY_S = 5.0  # over this time the poses' world is taken not to tilt
_GRAVITY_WINDOWS = 31  # in a running median, which follows a jump of that world at once
_TOLERATED = 0.02  # of a reading: what gains and timing may leave, however quiet the rest of the recording
_ROUNDS = 4  # of reweighting
_HEADINGS = np.radians(np.arange(360.0))
# m/s² and rad/s. A smaller signal is no yardstick: the first is what 3° of tilt make of gravity.
LEAST_MOTION = np.array([0.5, 0.01])


@dataclass(frozen=True, eq=False)
class ImuEstimate:
    """`residual` and `size` are the typical acceleration and angular velocity: unexplained, and in all."""

    pose_T_imu: Pose
    scale: float
    gyro_bias: Array
    accel_bias: Array
    residual: Array
    size: Array

    @property
    def unexplained(self) -> Array:
        return self.residual / (self.size + 1e-12)

    @property
    def misfit(self) -> Array:
        return self.residual / np.maximum(self.size, LEAST_MOTION)

    def gravity(self, windows: Windows) -> Array:
        """Return gravity in the poses' fixed frame, as each window alone shows it."""
        force = quaternion.rotate(
            self.pose_T_imu.rotation_xyzw, windows.accel - windows.by_bias @ self.accel_bias
        )
        moving = self.scale * windows.acceleration + windows.swing @ self.pose_T_imu.translation
        return moving - apply(windows.attitude, force)

    def local_gravity(self, keyframes: Keyframes) -> Array:
        """Return gravity about each keyframe. The accelerometer's bias is left out: it may be unobserved."""
        windows = Windows.of(keyframes).only_measured()
        gravity = replace(self, accel_bias=np.zeros(3)).gravity(windows)
        gravity = median_filter(gravity, (_GRAVITY_WINDOWS, 1), mode="mirror")
        return gravity[np.searchsorted(windows.rows[1, :-1], np.arange(len(keyframes)))]

    def residuals(self, windows: Windows) -> Array:
        """Return the `(N, 2)` lengths of the unexplained acceleration and angular velocity."""
        turned = quaternion.rotate(self.pose_T_imu.rotation_xyzw, windows.gyro - self.gyro_bias)
        gravity = self.gravity(windows)
        gravity -= median_filter(gravity, (_GRAVITY_WINDOWS, 1), mode="mirror")
        return np.column_stack([norm(gravity), norm(windows.pose_rate - turned)])


def _times_entries(matrices: Array, vectors: Array) -> Array:
    """Return the `(N, 3, 9)` maps from the entries of a rotation R to `matrices @ R @ vectors`."""
    return (matrices[..., None] * vectors[:, None, None, :]).reshape(-1, 3, 9)


def _candidates(correlation: Array) -> Array:
    """Return the gyro's best rotation, turned every way about the axis that planar motion leaves open."""
    axis = np.linalg.svd(correlation)[0][:, 0]
    return quaternion.as_matrix(quaternion.from_rotvec(_HEADINGS[:, None] * axis)) @ nearest_rotation(
        correlation
    )


def fit_imu(windows: Windows, estimate_scale: bool) -> ImuEstimate:
    """Fit windows of which many may be wrong. The accelerometer settles an angle that the gyro cannot."""
    rate_weights = weights = cauchy_weights((norm(windows.pose_rate) - norm(windows.gyro))[:, None])
    force = _times_entries(windows.attitude, windows.accel)
    rotation = nearest_rotation(windows.pose_rate.T * weights @ windows.gyro)
    for _ in range(_ROUNDS):
        means = [np.average(rate, 0, rate_weights) for rate in (windows.pose_rate, windows.gyro)]
        pose_rate, gyro = windows.pose_rate - means[0], windows.gyro - means[1]
        products = gram(np.dstack([pose_rate, _times_entries(np.eye(3)[None], gyro)]), rate_weights)
        rotations = _candidates(products[0, 1:].reshape(3, 3))
        entries = rotations.reshape(-1, 9)

        by_bias = windows.attitude @ rotation @ windows.by_bias
        table = np.dstack([windows.swing, by_bias, windows.acceleration, force])
        varying = table - running_mean(table, weights, windows.stamps, GRAVITY_S)
        coefficients = fit_linear(varying[:, :, :6], varying[:, :, 6:], weights)
        unexplained = varying[:, :, 6:] - varying[:, :, :6] @ coefficients
        forces = gram(unexplained, weights)
        # The poses are the noisier side, so they are what is regressed: the gain is in their units per metre.
        shared, own = entries @ forces[0, 1:], ((entries @ forces[1:, 1:]) * entries).sum(axis=1)
        gains = np.maximum(shared / (own + 1e-30), 1e-6) if estimate_scale else np.ones(len(entries))
        rate_costs = products[0, 0] + np.trace(products[1:, 1:]) / 3 - 2 * entries @ products[0, 1:]
        costs = np.array([forces[0, 0] - 2 * gains * shared + gains**2 * own, rate_costs])
        best = np.maximum(costs, 1e-30).prod(axis=0).argmin()  # the likeliest, each noise being unknown

        rotation, scale = rotations[best], 1 / float(gains[best])
        combination = np.append(scale, -entries[best])
        residuals = unexplained @ combination, pose_rate - gyro @ rotation.T
        weights, rate_weights = cauchy_weights(residuals[0]), cauchy_weights(residuals[1])
        weights *= rate_weights
    lever_arm, bias = (-coefficients @ combination).reshape(2, 3)
    signals = (scale * varying[:, :, 6], varying[:, :, 7:] @ entries[best]), (pose_rate, gyro)
    size = [max(np.average(norm(signal) ** 2, weights=weights) for signal in pair) for pair in signals]
    return ImuEstimate(
        pose_T_imu=Pose(lever_arm, quaternion.from_matrix(rotation)),
        scale=scale,
        gyro_bias=means[1] - means[0] @ rotation,
        accel_bias=bias,
        residual=np.median(norm(np.array(residuals)), axis=1),
        size=np.sqrt(size),
    )


def rate_misfit(keyframes: Keyframes) -> float:
    """Return the share of the turns of the poses, or of their inverses, that no gain and axes can explain.

    So the clock offset is found whatever mistake the streams hold, and the mistake can then be named.
    """
    if len(windows := Windows.of(keyframes).only_measured()) < FEWEST_WINDOWS:
        return np.inf
    shares, read = [], windows.gyro / windows.gyro_gain
    for rate in (windows.pose_rate, apply(windows.attitude, windows.pose_rate)):
        residuals = (norm(rate) - norm(read))[:, None]
        for _ in range(2):
            weights = cauchy_weights(residuals)
            pose_rate, gyro = (v - np.average(v, 0, weights) for v in (rate, read))
            left, _, right = np.linalg.svd(pose_rate.T * weights @ gyro)
            residuals = pose_rate - gyro @ (left @ right).T
        shares.append(np.median(norm(residuals)) / (np.median(norm(pose_rate)) + LEAST_MOTION[1]))
    return float(min(shares))


def fit_keyframes(keyframes: Keyframes, estimate_scale: bool) -> ImuEstimate | None:
    """Fit short windows and, where those leave much unexplained, long ones too, in which pose noise fades."""
    fits = []
    for seconds in (WINDOW_S, LONG_WINDOW_S):
        if len(windows := Windows.of(keyframes, seconds).only_measured()) >= FEWEST_WINDOWS:
            fits.append(fit_imu(windows, estimate_scale))
            if fits[-1].misfit.max() < FITS_CLOSELY:
                break
    return min(fits, key=lambda fit: fit.misfit.prod(), default=None)


@dataclass(frozen=True, eq=False)
class ImuStart:
    streams: ImuStreams
    offset: Offset
    keyframes: Keyframes
    estimate: ImuEstimate

    @classmethod
    def of(cls, streams: ImuStreams, task: Task) -> ImuStart:
        def misfit_near(offset_s: float) -> Misfits:
            keyframes = Keyframes.of(streams.mixed, streams.imu, offset_s)
            return lambda seconds: rate_misfit(replace(keyframes, offset_s=seconds))

        offset = settle_clock([streams.mixed.streams], task, misfit_near)
        keyframes = Keyframes.of(streams.mixed, streams.imu, offset.seconds)
        require_windows(len(Windows.of(keyframes).only_measured()), streams.mixed.streams, offset.seconds)
        estimate = fit_keyframes(keyframes, task.options.estimate_scale)
        assert estimate
        if (axis := planar_axis(keyframes.poses)) is not None:
            axis = quaternion.rotate(estimate.pose_T_imu.inverse().rotation_xyzw, axis)
            keyframes = replace(keyframes, imu=levelled(keyframes.imu, axis, estimate.gyro_bias))
            estimate = fit_keyframes(keyframes, task.options.estimate_scale) or estimate
        return cls(streams, offset, keyframes, estimate)


def find_links(keyframes: Keyframes, initial: ImuEstimate) -> tuple[Keyframes, Mask]:
    """Drop the poses that the IMU contradicts. Then mark the steps that hold no jump and no gap."""

    def sound(keyframes: Keyframes) -> tuple[Mask, Mask]:
        """Judge each step by its turn, and each inner pose by its acceleration."""
        windows, seconds = Windows.of(keyframes, 0.0), np.diff(keyframes.stamps)
        residuals = initial.residuals(windows) * windows.measured[:, None]
        # Noise in the poses counts for more over a shorter step.
        shorter = np.minimum(seconds[:-1], seconds[1:])
        allowed = _TOLERATED * np.column_stack([norm(windows.accel), norm(windows.gyro)])
        gains = np.column_stack([shorter * (seconds[:-1] + seconds[1:]), seconds[:-1]])
        wrong = outlying(residuals * gains, allowed * gains)
        return np.append(~wrong[:, 1], True), np.pad(~wrong[:, 0], 1, constant_values=True)

    steps, poses = sound(keyframes)
    keyframes = keyframes[poses & (np.append(steps, True) | np.append(True, steps))]
    steps, poses = sound(keyframes)
    return keyframes, steps & poses[:-1] & poses[1:] & keyframes.measured
