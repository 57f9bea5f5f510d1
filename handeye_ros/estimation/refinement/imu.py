"""An IMU against poses, as a measurement model. docs/imu.md gives the equations.

The state at each pose is the IMU's position, attitude and velocity, and gravity, all in the poses' fixed
frame. A pose measures the first two, and the integrated readings lead from one state to the next.
`TRANSFORM` is the IMU's pose in the poses' moving frame.
"""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.imu import ImuEstimate
from handeye_ros.estimation.pairing.imu_keyframes import WINDOW_S, Keyframes, Windows
from handeye_ros.estimation.refinement.fit import OFFSET, TRANSFORM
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
from handeye_ros.least_squares import Block, Values

GYRO_BIAS, ACCEL_BIAS = "gyro_bias", "accel_bias"  # beyond what the readings were already corrected by
GYRO_GAIN, ACCEL_GAIN, MISALIGNMENT = "gyro_gain", "accel_gain", "misalignment"
ACCEL_DELAY = "accel_delay_s"
# Each error's size, and its deviation before any data: that of a consumer part, as it leaves the factory.
SENSOR_ERRORS = {
    GYRO_BIAS: Block(np.zeros(3), 0.05),  # rad/s
    ACCEL_BIAS: Block(np.zeros(3), 0.5),  # m/s²
    GYRO_GAIN: Block(np.zeros(6), np.repeat([0.01, 0.005], 3)),
    ACCEL_GAIN: Block(np.zeros(6), np.repeat([0.01, 0.005], 3)),
    MISALIGNMENT: Block(np.zeros(3), 0.005),  # rad, of the accelerometer against the gyro
    ACCEL_DELAY: Block(np.zeros(1), 0.003),  # behind the gyro, as each has a filter of its own
}
STANDARD_GRAVITY = 9.80665  # m/s²
_GRAVITY_SIGMA = 0.02  # m/s²: its range from the equator to the poles
_UNMEASURED = 3.0  # m/s and m/s²: the deviation left to a velocity, and to gravity's direction
_STATES = 12
_EYE = np.eye(3)
# The symmetric matrices: a scale factor on each axis, then each pair of axes out of square.
_SYMMETRIC = np.array([np.diag(axis) for axis in _EYE] + list(np.abs(skew(_EYE))))


class ImuPoses(Smoother):
    def __init__(self, keyframes: Keyframes, linked: Mask, initial: ImuEstimate, values: Values) -> None:
        self.keyframes = keyframes
        self.errors, self._drift = np.zeros((len(keyframes), 6)), np.zeros((len(linked), 3))
        self.gravity = initial.local_gravity(keyframes)
        self._correct_gravity(0.0)
        seconds = np.diff(keyframes.stamps)[:, None]
        velocity = np.diff(self.measured(values).translation, axis=0) / seconds * linked[:, None]
        self.velocity = np.vstack([velocity, velocity[-1]])
        super().__init__(linked, _first_sigmas(keyframes, initial), values)

    def measured(self, values: Values) -> Pose:
        """Return the IMU's poses as the pose stream has them."""
        return scaled(self.keyframes.poses, scale_of(values)) @ values[TRANSFORM]

    def _correct_gravity(self, errors: Array | float) -> None:
        gravity = self.gravity - errors
        self.gravity = gravity * (STANDARD_GRAVITY / norm(gravity))[:, None]

    def correct(self, errors: Array, process: Array) -> None:
        self.errors, self._drift = errors[:, :6], process[:, :3]
        self.velocity = self.velocity - errors[:, 6:9]
        self._correct_gravity(errors[:, 9:])

    def _implied(self, path: Pose, seconds: Array) -> tuple[Array, Array, Array]:
        """Return the increments of position, rotation and velocity that an IMU on this path would measure."""
        falling = self.gravity[:-1] * seconds
        turn = quaternion.multiply(path.rotation_xyzw[1:], quaternion.conjugate(path.rotation_xyzw[:-1]))
        travel = np.diff(path.translation, axis=0) - (self.velocity[:-1] + falling / 2) * seconds
        return travel, turn, np.diff(self.velocity, axis=0) - falling

    def terms(self, values: Values) -> Terms:
        imu, transform = self.keyframes.imu, values[TRANSFORM]
        times = self.keyframes.stamps - self.keyframes.sign * values[OFFSET][0]
        increments = imu.between(times[:-1], times[1:])
        seconds = increments.seconds[:, None]
        measured = self.measured(values)
        path = displace(measured, -self.errors)
        axes = quaternion.as_matrix(path.rotation_xyzw)
        pose_axes = axes @ quaternion.as_matrix(transform.rotation_xyzw).T
        lever_arm = pose_axes @ transform.translation

        # The increments in the fixed frame: as the readings have them, and how the biases change them.
        position, velocity = axes[:-1] @ increments.position, axes[:-1] @ increments.velocity
        once, twice = velocity[:, :, 1:], position[:, :, 1:]
        by_gyro = state_rows(
            _STATES, -skew(position[:, :, 0]) @ once / 3, once, -skew(velocity[:, :, 0]) @ once / 2
        )
        by_accel = state_rows(_STATES, twice, None, once)
        read_rate = quaternion.as_rotvec(increments.rotation_xyzw) / seconds
        read_force = apply(once.swapaxes(1, 2), velocity[:, :, 0]) / seconds**2
        rate, force = imu.about(times)
        jerk = np.diff(force, axis=0) / seconds
        by_errors = _by_errors(by_gyro, by_accel, read_rate, read_force, jerk)
        biased = sum(jacobian @ values[name] for name, jacobian in by_errors.items())
        start = path.rotation_xyzw[:-1]
        turn = quaternion.multiply(
            quaternion.multiply(start, increments.rotation_xyzw), quaternion.conjugate(start)
        )
        turn = quaternion.multiply(quaternion.from_rotvec(-biased[:, 3:6]), turn)
        read = position[:, :, 0] - biased[:, :3], turn, velocity[:, :, 0] - biased[:, 6:9]

        implied = self._implied(path, seconds)
        transition = _transition(read[0], read[2], seconds)
        twist = quaternion.as_rotvec(quaternion.multiply(implied[1], quaternion.conjugate(turn)))
        residuals = np.hstack(
            [implied[0] - read[0], twist, implied[2] - read[2], np.diff(self.gravity, axis=0)]
        )
        residuals += across(transition, np.pad(self.errors, ((0, 0), (0, 6)))[:, :, None])[:, :, 0]

        by_time = state_rows(_STATES, self.velocity[:, :, None], axes @ rate[:, :, None])
        travel = np.diff(path.translation - lever_arm, axis=0)
        # The smoothed rates and forces are free of the noise that the residuals hold.
        smooth_rate = apply(axes[:-1].swapaxes(1, 2), quaternion.as_rotvec(implied[1])) / seconds
        smooth_force = apply(once.swapaxes(1, 2), implied[2]) / seconds**2
        jacobians = {
            TRANSFORM: _by_transform(*read, pose_axes[:-1]),
            OFFSET: self.keyframes.sign * across(transition, by_time),
            scale_name(values): state_rows(_STATES, (travel - self._drift)[:, :, None]),
            **_by_errors(by_gyro, by_accel, smooth_rate, smooth_force, jerk),
        }
        instruments = {TRANSFORM: _by_transform(*self._implied(measured, seconds), pose_axes[:-1])}

        fixed, root = np.broadcast_to(_EYE, axes.shape), np.sqrt(seconds)[:, :, None]
        sample_noise = {
            "shift": state_rows(_STATES, pose_axes),
            "turn": state_rows(_STATES, -skew(lever_arm) @ pose_axes, pose_axes),
            "fixed_shift": state_rows(_STATES, fixed),
            "fixed_turn": state_rows(_STATES, -skew(path.translation), fixed),  # a detector's target tilts
            "timing": by_time,
        }
        drifting = pose_axes[1:] * root
        process_noise = {
            "gyro": by_gyro / root,
            "accel": by_accel / root,
            "drift_shift": state_rows(_STATES, drifting),
            "drift_turn": state_rows(
                _STATES,
                None,
                drifting,
                -skew(self.velocity[1:]) @ drifting,
                -skew(self.gravity[1:]) @ drifting,
            ),
        }
        return Terms(
            residuals, transition, jacobians, instruments, sample_noise, process_noise, self._unmeasured()
        )

    def _unmeasured(self) -> Array:
        """Of velocity and gravity, only gravity's size is known."""
        down = self.gravity / STANDARD_GRAVITY
        along = down[:, :, None] * down[:, None]
        covariances = np.zeros((len(down), _STATES, _STATES))
        covariances[:, 6:9, 6:9] = _UNMEASURED**2 * _EYE
        covariances[:, 9:, 9:] = _UNMEASURED**2 * (_EYE - along) + _GRAVITY_SIGMA**2 * along
        return covariances * len(down)


def _transition(position: Array, velocity: Array, seconds: Array) -> Array:
    transition, elapsed = np.tile(np.eye(_STATES), (len(seconds), 1, 1)), seconds[:, :, None] * _EYE
    transition[:, :3, 3:] = np.dstack([-skew(position), elapsed, elapsed**2 / 2])
    transition[:, 6:9, 3:6], transition[:, 6:9, 9:] = -skew(velocity), elapsed
    return transition


def _by_errors(by_gyro: Array, by_accel: Array, rate: Array, force: Array, jerk: Array) -> dict[str, Array]:
    """Within one step, each of the sensor's errors acts as a bias does."""
    return {
        GYRO_BIAS: by_gyro,
        ACCEL_BIAS: by_accel,
        GYRO_GAIN: by_gyro @ np.einsum("nij,kj->kin", _SYMMETRIC, rate),
        ACCEL_GAIN: by_accel @ np.einsum("nij,kj->kin", _SYMMETRIC, force),
        MISALIGNMENT: by_accel @ skew(force),
        ACCEL_DELAY: -by_accel @ jerk[:, :, None],
    }


def _by_transform(position: Array, turn: Array, velocity: Array, pose_axes: Array) -> Array:
    """Return the transform's Jacobian from the increments of one sensor alone."""
    turned = (quaternion.as_matrix(turn) - _EYE) @ pose_axes
    by_rotation = state_rows(_STATES, skew(position) @ pose_axes, turned, skew(velocity) @ pose_axes)
    return np.dstack([state_rows(_STATES, turned), by_rotation])


def _first_sigmas(keyframes: Keyframes, initial: ImuEstimate) -> dict[str, float]:
    """Share the initial estimate's residuals among the sources, as if each explained a good part of them."""
    period = float(np.median(np.diff(keyframes.stamps)))
    shortest = initial.residuals(Windows.of(keyframes, 0.0).only_measured())
    shift, turn = np.median(shortest, axis=0) * [period**2 / 6, period / 3] + 1e-6
    reach = initial.scale * float(np.median(norm(keyframes.poses.translation))) + 1e-6
    accel, gyro = initial.residual * np.sqrt(WINDOW_S) / 3 + 1e-6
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
