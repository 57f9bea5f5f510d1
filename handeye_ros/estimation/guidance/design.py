"""What one more view of the target would tell: a linear model of a typical detector, for planning.

It is fitted apart from the result, whose noise cannot be learnt from the first few samples. The unknowns
are small motions of the camera and of the target in their own frames, and the log of the target's size.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import norm, skew
from handeye_ros.geometry.pose import difference, from_tangent, median

# A detector's noise across and along the line of sight. Only the proportions steer the choice.
_POSITION_NOISE = (1e-3, 3e-3)  # per metre of distance
_ROTATION_NOISE = np.radians([0.3, 0.1])
_MOUNT_SIGMA_M = 0.2  # what a hand holds is near it, which bounds the directions that no turn has shown yet
_SIZE_SIGMA = 0.02  # printers scale a page by a few percent
_ITERATIONS = 4
_WANTED = [0, 1, 2, 3, 4, 5, 12]  # the transform and the size


@dataclass(frozen=True, eq=False)
class Design:
    """`hand @ transform @ camera_T_target = counterpart`, with `hand` inverted for a fixed camera.

    `noise_level` is the samples' noise as a multiple of a typical detector's, and at least 1.
    """

    transform: Pose
    counterpart: Pose
    covariance: Array
    noise_level: float

    @classmethod
    def fit(cls, hand: Pose, camera_T_target: Pose, transform: Pose, fixed_camera: bool) -> Design:
        counterpart, level = median(hand @ transform @ camera_T_target), 1.0
        mount = slice(6, 9) if fixed_camera else slice(0, 3)
        prior = np.diag([1.0] * 12 + [_SIZE_SIGMA**-2])  # a metre and a radian elsewhere
        prior[mount, mount] /= _MOUNT_SIGMA_M**2
        whitening = _whitening(camera_T_target)
        jacobian = (whitening @ _jacobian(camera_T_target)).reshape(-1, 13)
        for _ in range(_ITERATIONS):
            errors = difference(camera_T_target, (hand @ transform).inverse() @ counterpart)
            residuals = (whitening @ errors[..., None]).ravel()
            covariance = np.linalg.inv(jacobian.T @ jacobian / level**2 + prior)
            gradient = jacobian.T @ residuals / level**2
            held = counterpart if fixed_camera else transform
            gradient[mount] += held.inverse().translation / _MOUNT_SIGMA_M**2
            step = covariance @ gradient
            transform, counterpart = (
                transform @ from_tangent(step[:6]),
                counterpart @ from_tangent(step[6:12]),
            )
            level = max(
                1.0, float(np.linalg.norm(residuals - jacobian @ step) / np.sqrt(len(residuals) - 12))
            )
        return cls(transform, counterpart, covariance, level)

    def view_from(self, hand: Pose) -> Pose:
        return (hand @ self.transform).inverse() @ self.counterpart

    def hand_for(self, camera_T_target: Pose) -> Pose:
        return self.counterpart @ (self.transform @ camera_T_target).inverse()

    def assess(self, camera_T_target: Pose, distance: float) -> tuple[Array, Array]:
        """Return for each view the share of the variance of the transform and size that it would remove.

        Angles and the size count by how far they move a point at `distance`.
        Also returns how well each view is predicted: the deviations of its bearing and tilt, in radians.
        """
        jacobian = _jacobian(camera_T_target)
        cross = jacobian @ self.covariance
        predicted = cross @ jacobian.swapaxes(1, 2)
        sigma = np.sqrt(np.einsum("kii->ki", predicted).reshape(-1, 2, 3).max(axis=2))
        sigma[:, 0] /= norm(camera_T_target.translation)
        whitening = _whitening(camera_T_target) / self.noise_level
        cross = whitening @ cross[:, :, _WANTED]
        innovation = whitening @ predicted @ whitening.swapaxes(1, 2) + np.eye(6)
        removed = (cross * np.linalg.solve(innovation, cross)).sum(axis=1)
        weights = np.repeat([1.0, distance**2], [3, 4])
        return removed @ weights / (np.diag(self.covariance)[_WANTED] @ weights), sigma


def _jacobian(camera_T_target: Pose) -> Array:
    rotation, position = quaternion.as_matrix(camera_T_target.rotation_xyzw), camera_T_target.translation
    jacobian = np.zeros((len(position), 6, 13))
    jacobian[:, :, :6] = -np.eye(6)
    jacobian[:, :3, 3:6] = skew(position)
    jacobian[:, :3, 6:9] = jacobian[:, 3:, 9:12] = rotation
    jacobian[:, :3, 12] = position
    return jacobian


def _whitening(camera_T_target: Pose) -> Array:
    distance = norm(camera_T_target.translation)[:, None, None]
    sight = camera_T_target.translation[:, None] / distance
    along = sight.swapaxes(1, 2) * sight
    across, whitening = np.eye(3) - along, np.zeros((len(sight), 6, 6))
    whitening[:, :3, :3] = (across / _POSITION_NOISE[0] + along / _POSITION_NOISE[1]) / distance
    whitening[:, 3:, 3:] = across / _ROTATION_NOISE[0] + along / _ROTATION_NOISE[1]
    return whitening
