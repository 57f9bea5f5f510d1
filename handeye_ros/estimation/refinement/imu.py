"""An IMU against poses, as a measurement model. docs/imu.md gives the equations.

The state at each pose is the IMU's position, attitude and velocity, and gravity, all in the poses' fixed
frame. A pose measures the first two, and the integrated readings lead from one state to the next.
`TRANSFORM` is the IMU's pose in the poses' moving frame.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from handeye_ros.estimation.initial.imu import LEAST_MOTION, ImuEstimate
from handeye_ros.estimation.initial.imu_levelling import planar_axis
from handeye_ros.estimation.pairing.imu_keyframes import WINDOW_S, Keyframes, Windows
from handeye_ros.estimation.refinement.fit import OFFSET, TRANSFORM
from handeye_ros.estimation.refinement.imu_errors import by_imu_errors, by_pose_errors
from handeye_ros.estimation.refinement.smoother import (
    Smoother,
    Terms,
    across,
    scale_name,
    scale_of,
    state_rows,
)
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import apply, norm, skew
from handeye_ros.geometry.pose import displace, scaled
from handeye_ros.least_squares import Values

STANDARD_GRAVITY = 9.80665  # m/s²
_GRAVITY_SIGMA = 0.02  # m/s²: its range from the equator to the poles
_UNMEASURED = 3.0  # m/s and m/s²: the deviation left to a velocity, and to gravity's direction
_SWAY_DENSITY = 1e-3  # rad/s/√Hz: levelled readings have no noise of tilt, but are not that exact
_STATES = 12
_EYE = np.eye(3)
_rows = partial(state_rows, _STATES)


class Step(NamedTuple):
    """An IMU's increments from each state to the next, along the fixed axes."""

    position: Array
    turn_xyzw: Array
    velocity: Array

    def less(self, other: Step) -> Array:
        turn = quaternion.multiply(self.turn_xyzw, quaternion.conjugate(other.turn_xyzw))
        return np.hstack(
            [self.position - other.position, quaternion.as_rotvec(turn), self.velocity - other.velocity]
        )

    def by_transform(self, pose_axes: Array) -> Array:
        """Return the transform's Jacobian, which either sensor's increments give on their own."""
        turned = (quaternion.as_matrix(self.turn_xyzw) - _EYE) @ pose_axes
        by_rotation = _rows(skew(self.position) @ pose_axes, turned, skew(self.velocity) @ pose_axes)
        return np.dstack([_rows(turned), by_rotation])

    def transition(self, seconds: Array) -> Array:
        transition, elapsed = np.tile(np.eye(_STATES), (len(seconds), 1, 1)), seconds[:, :, None] * _EYE
        transition[:, :3, 3:] = np.dstack([-skew(self.position), elapsed, elapsed**2 / 2])
        transition[:, 6:9, 3:6], transition[:, 6:9, 9:] = -skew(self.velocity), elapsed
        return transition


class ImuPoses(Smoother):
    """The states are the measured poses less their `errors`, then `velocity` and `gravity`."""

    def __init__(self, keyframes: Keyframes, linked: Mask, initial: ImuEstimate, values: Values) -> None:
        self.keyframes, self._seconds = keyframes, np.diff(keyframes.stamps)[:, None]
        self.errors: Array = np.zeros((len(keyframes), 6))
        self._drift: Array = np.zeros((len(linked), 3))
        self.gravity = _standard_size(initial.local_gravity(keyframes))
        # About an axis that does not turn, the gyro's gain could only explain the poses' noise away.
        variances, axes = np.linalg.eigh(np.cov(Windows.of(keyframes).only_measured().gyro.T))
        turned = axes[:, variances > LEAST_MOTION[1] ** 2]
        self._turning = turned @ turned.T
        self._sway_density = 0.0 if planar_axis(keyframes.poses) is None else _SWAY_DENSITY
        # Noise can fake information on the lever arm, and on the angle about the main axis of turning.
        heading = quaternion.rotate(initial.pose_T_imu.rotation_xyzw, axes[:, -1])
        self._doubtful = block_diag(_EYE, np.outer(heading, heading))
        velocity = np.diff(self.measured(values).translation, axis=0) / self._seconds * linked[:, None]
        self.velocity = np.vstack([velocity, velocity[-1]])
        super().__init__(linked, _first_sigmas(keyframes, initial), values)

    def measured(self, values: Values) -> Pose:
        """Return the IMU's poses as the pose stream has them."""
        return scaled(self.keyframes.poses, scale_of(values)) @ values[TRANSFORM]

    def correct(self, errors: Array, process: Array) -> None:
        self.errors, self._drift = errors[:, :6], process[:, :3]
        self.velocity = self.velocity - errors[:, 6:9]
        self.gravity = _standard_size(self.gravity - errors[:, 9:])

    def _implied(self, path: Pose) -> Step:
        """Return the increments that an IMU on this path would measure."""
        falling = self.gravity[:-1] * self._seconds
        turn = quaternion.multiply(path.rotation_xyzw[1:], quaternion.conjugate(path.rotation_xyzw[:-1]))
        travel = np.diff(path.translation, axis=0) - (self.velocity[:-1] + falling / 2) * self._seconds
        return Step(travel, turn, np.diff(self.velocity, axis=0) - falling)

    def _integrated(self, times: Array, axes: Array) -> tuple[Step, Array, Array]:
        """Return the increments as the readings have them, and what a unit of either bias adds to those."""
        increments = self.keyframes.imu.between(times[:-1], times[1:])
        position, velocity = axes @ increments.position, axes @ increments.velocity
        turn = quaternion.from_rotvec(apply(axes, quaternion.as_rotvec(increments.rotation_xyzw)))
        step, once, twice = (
            Step(position[:, :, 0], turn, velocity[:, :, 0]),
            velocity[:, :, 1:],
            position[:, :, 1:],
        )
        by_gyro = _rows(-skew(step.position) @ once / 3, once, -skew(step.velocity) @ once / 2)
        return step, by_gyro, _rows(twice, None, once)

    def terms(self, values: Values) -> Terms:
        transform, seconds, measured = values[TRANSFORM], self._seconds, self.measured(values)
        path = displace(measured, -self.errors)
        axes = quaternion.as_matrix(path.rotation_xyzw)
        pose_axes = axes @ quaternion.as_matrix(transform.rotation_xyzw).T
        lever_arm = pose_axes @ transform.translation
        times = self.keyframes.stamps - self.keyframes.sign * values[OFFSET][0]
        raw, by_gyro, by_accel = self._integrated(times, axes[:-1])
        rate, force = self.keyframes.imu.about(times)
        jerk = np.diff(force, axis=0) / seconds

        def by_errors(step: Step) -> dict[str, Array]:
            to_mean = by_accel[:, 6:9].swapaxes(1, 2) / seconds[:, :, None] ** 2
            mean_rate = apply(to_mean, quaternion.as_rotvec(step.turn_xyzw)) @ self._turning
            return by_imu_errors(by_gyro, by_accel, mean_rate, apply(to_mean, step.velocity), jerk)

        by_imu = by_errors(raw)
        excess = np.sum([jacobian @ values[name] for name, jacobian in by_imu.items()], axis=0)
        turn = quaternion.multiply(quaternion.from_rotvec(-excess[:, 3:6]), raw.turn_xyzw)
        read = Step(raw.position - excess[:, :3], turn, raw.velocity - excess[:, 6:9])
        implied, transition = self._implied(path), read.transition(seconds)
        travel = np.diff(path.translation - lever_arm, axis=0) - self._drift
        distortions = by_pose_errors(pose_axes, travel, quaternion.as_rotvec(turn))
        residuals = np.hstack([implied.less(read), np.diff(self.gravity, axis=0)])
        residuals[:, :3] += sum(jacobian @ values[name] for name, jacobian in distortions.items())
        residuals += across(transition, np.pad(self.errors, ((0, 0), (0, 6)))[:, :, None])[:, :, 0]

        by_time = _rows(self.velocity[:, :, None], axes @ rate[:, :, None])
        jacobians = {
            TRANSFORM: read.by_transform(pose_axes[:-1]),
            OFFSET: self.keyframes.sign * across(transition, by_time),
            scale_name(values): _rows(travel[:, :, None]),
            **by_imu,
            **{name: _rows(jacobian) for name, jacobian in distortions.items()},
        }
        disagreement = self._implied(measured).by_transform(pose_axes[:-1]) - jacobians[TRANSFORM]
        instruments = {TRANSFORM: jacobians[TRANSFORM] + disagreement @ self._doubtful}
        denoised = {TRANSFORM: implied.by_transform(pose_axes[:-1]), **by_errors(implied)}

        fixed, root = np.broadcast_to(_EYE, axes.shape), np.sqrt(seconds)[:, :, None]
        sample_noise = {
            "shift": _rows(pose_axes),
            "turn": _rows(-skew(lever_arm) @ pose_axes, pose_axes),
            "fixed_shift": _rows(fixed),
            "fixed_turn": _rows(-skew(path.translation), fixed),  # a detector's target tilts
            "timing": by_time,
        }
        drifting = pose_axes[1:] * root
        turned = -skew(self.velocity[1:]) @ drifting, -skew(self.gravity[1:]) @ drifting
        process_noise = {
            "gyro": by_gyro / root,
            "accel": by_accel / root,
            "drift_shift": _rows(drifting),
            "drift_turn": _rows(None, drifting, *turned),
        }
        sway = process_noise["gyro"] @ (_EYE - self._turning) * self._sway_density
        return Terms(
            residuals,
            transition,
            jacobians,
            instruments,
            sample_noise,
            process_noise,
            self._unmeasured(),
            sway @ sway.swapaxes(1, 2),
            denoised,
        )

    def _unmeasured(self) -> Array:
        """Of velocity and gravity, only gravity's size is known."""
        down = self.gravity / STANDARD_GRAVITY
        along = down[:, :, None] * down[:, None]
        covariances = np.zeros((len(down), _STATES, _STATES))
        covariances[:, 6:9, 6:9] = _UNMEASURED**2 * _EYE
        covariances[:, 9:, 9:] = _UNMEASURED**2 * (_EYE - along) + _GRAVITY_SIGMA**2 * along
        return covariances * len(down)


def _standard_size(gravity: Array) -> Array:
    return gravity * (STANDARD_GRAVITY / norm(gravity))[:, None]


def _first_sigmas(keyframes: Keyframes, initial: ImuEstimate) -> dict[str, float]:
    """Share the initial estimate's residuals among the sources, as if each explained a good part of them."""
    period = float(np.median(np.diff(keyframes.stamps)))
    shortest = initial.residuals(Windows.of(keyframes, 0.0).only_measured())
    shift, turn = np.median(shortest, axis=0) * [period**2 / 6, period / 3] + 1e-6
    reach = initial.scale * float(np.median(norm(keyframes.poses.translation))) + 1e-6
    usual = initial.residuals(Windows.of(keyframes).only_measured())
    accel, gyro = np.median(usual, axis=0) * np.sqrt(WINDOW_S) / 3 + 1e-6
    return {
        "shift": shift,
        "turn": turn,
        "fixed_shift": shift,
        "fixed_turn": min(turn, shift / reach),
        "timing": turn / (initial.size[1] + 1.0),
        "gyro": gyro,
        "accel": accel,
        "drift_shift": accel * WINDOW_S / 2,
        "drift_turn": gyro / 2,
    }
