"""Rigs on which one sensor gives less than a pose: an IMU, or positions alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from handeye_ros.geometry import Array, ImuReadings, Pose, Positions, Trajectory, quaternion
from handeye_ros.geometry.pose import relative_motions
from handeye_ros.simulation.noise import NOISES, Noise
from handeye_ros.simulation.rig import Recording, simulate

GRAVITY = np.array([0.0, 0.0, -9.81])  # m/s², in the hand's fixed frame
_MULTIPATH_S = 3.0  # how long a receiver stays on a reflected signal


@dataclass(frozen=True)
class ImuNoise:
    """An IMU's errors, by default those of a consumer MEMS part. Densities are per square root of a hertz."""

    gyro_density: float = 2e-4  # rad/s
    accel_density: float = 2e-3  # m/s²
    gyro_walk: float = 2e-5  # rad/s²
    accel_walk: float = 3e-4  # m/s³
    gyro_bias: tuple[float, float, float] = (0.01, -0.02, 0.015)  # rad/s
    accel_bias: tuple[float, float, float] = (0.1, -0.05, 0.15)  # m/s²
    scale: float = 0.0  # the deviation of each axis's scale, drawn once
    misalignment: float = 0.0  # rad: the same between any two axes


@dataclass(frozen=True)
class MixedRecording:
    """Two streams of different kinds, and the true `hand_T_eye`."""

    hand: Trajectory | ImuReadings | Positions
    eye: Trajectory | ImuReadings | Positions
    transform: Pose


def _rig(side: str, rate_hz: float, pose_rate_hz: float, noise: str | Noise, **rig: Any) -> Recording:
    """Record exact poses on `side`, and noisy ones on the other."""
    noise = NOISES[noise][1] if isinstance(noise, str) else noise
    if side == "hand":
        return simulate(noise=(Noise(), noise), hand_rate_hz=rate_hz, eye_rate_hz=pose_rate_hz, **rig)
    return simulate(noise=(noise, Noise()), hand_rate_hz=pose_rate_hz, eye_rate_hz=rate_hz, **rig)


def simulate_imu(
    *,
    side: str = "hand",
    rate_hz: float = 200.0,
    pose_rate_hz: float = 20.0,
    noise: str | Noise = "white",
    imu_noise: ImuNoise | None = None,
    seed: int = 0,
    **rig: Any,
) -> MixedRecording:
    """Record an IMU on `side`, beside poses with that `noise`. `rig` takes the arguments of `simulate`."""
    recording = _rig(side, rate_hz, pose_rate_hz, noise, seed=seed, **rig)
    exact, errors = getattr(recording, side), imu_noise or ImuNoise()
    base_T_imu = exact.poses if side == "hand" else recording.counterpart @ exact.poses
    turns = quaternion.as_rotvec(relative_motions(base_T_imu, slice(-1), slice(1, None)).rotation_xyzw)
    force = np.diff(base_T_imu.translation, 2, axis=0) * rate_hz**2 - GRAVITY
    gyro = (turns[:-1] + turns[1:]) * rate_hz / 2
    accel = quaternion.rotate(quaternion.conjugate(base_T_imu.rotation_xyzw[1:-1]), force)
    rng = np.random.default_rng([seed, 1])

    def error(bias: tuple[float, ...], density: float, walk: float) -> Array:
        white, steps = rng.normal(size=(2, *gyro.shape))
        return bias + white * density * np.sqrt(rate_hz) + steps.cumsum(axis=0) * walk / np.sqrt(rate_hz)

    gains = np.eye(3) + rng.normal(size=(2, 3, 3)) * np.where(np.eye(3), errors.scale, errors.misalignment)
    gyro, accel = gyro @ (gains[0] + gains[0].T) / 2, accel @ gains[1]  # the gyro's axes define the frame
    readings = ImuReadings(
        exact.stamps[1:-1],
        gyro + error(errors.gyro_bias, errors.gyro_density, errors.gyro_walk),
        accel + error(errors.accel_bias, errors.accel_density, errors.accel_walk),
        child="imu",
    )
    if side == "hand":
        return MixedRecording(readings, recording.eye, recording.transform)
    return MixedRecording(recording.hand, readings, recording.transform)


def simulate_positions(
    *,
    side: str = "eye",
    rate_hz: float = 10.0,
    pose_rate_hz: float = 50.0,
    noise: str | Noise = "white",
    sigma_m: float | tuple[float, float, float] = 0.005,
    memory_s: float = 0.0,
    with_covariances: bool = False,
    multipath_fraction: float = 0.0,
    seed: int = 0,
    **rig: Any,
) -> MixedRecording:
    """Record a point on `side`, beside poses with that `noise`. `rig` takes the arguments of `simulate`.

    The point's error has the correlation time `memory_s`.
    For `multipath_fraction` of the time the point is thrown off by about a metre, for seconds on end.
    A point has no axes, so the true transform has those of the poses.
    """
    recording = _rig(side, rate_hz, pose_rate_hz, noise, seed=seed, **rig)
    exact, rng = getattr(recording, side), np.random.default_rng([seed, 1])
    sigmas = np.ones((len(exact), 3)) * sigma_m
    spell = (np.arange(len(exact)) / (_MULTIPATH_S * rate_hz)).astype(int)
    jumps = rng.normal(size=(spell[-1] + 1, 3)) * (rng.random((spell[-1] + 1, 1)) < multipath_fraction)
    noisy = Noise(pose_m=sigma_m, memory_s=memory_s).apply(exact.stamps, exact.poses, rng)
    points = noisy.translation + jumps[spell] / np.sqrt(3)
    positions = Positions(exact.stamps, points, "map", "antenna")
    if with_covariances:
        positions = replace(positions, covariances=sigmas[:, :, None] ** 2 * np.eye(3))
    if side == "eye":
        return MixedRecording(recording.hand, positions, Pose(recording.transform.translation, [0, 0, 0, 1]))
    lever_arm = recording.transform.inverse().translation
    return MixedRecording(positions, recording.eye, Pose(-lever_arm, [0, 0, 0, 1]))
