"""The residuals of pose pairs and their Jacobians, before whitening.

Each eye pose has an error of its own, and the alignment of the two worlds takes a random step, the process
noise, between poses. The motion from pose k to k + 1 then has the residual

    error[k + 1] - transition[k] @ error[k] + process_noise[k]

Without process noise this is AX = YB; without pose errors it is AX = XB on consecutive poses.
Errors and residuals are in the eye's frame, translation first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.geometry import Array, Pose, quaternion
from handeye_ros.geometry.arrays import apply, norm
from handeye_ros.geometry.pose import adjoint, as_tangent, from_tangent, relative_motions, scaled


def _consecutive(poses: Pose) -> Pose:
    return relative_motions(poses, slice(-1), slice(1, None))


@dataclass(frozen=True, eq=False)
class MotionJacobians:
    """How the residuals of the eye's motions change with the transform and with the eye's scale."""

    transition: Array
    transform: Array
    scale: Array

    @classmethod
    def of(cls, motion: Pose, transform: Pose) -> MotionJacobians:
        back = motion.inverse()
        transition = adjoint(back)
        to_eye = np.kron(np.eye(2), quaternion.as_matrix(transform.rotation_xyzw).T)
        by_transform = ((transition - np.eye(6)).reshape(-1, 6) @ to_eye).reshape(-1, 6, 6)
        return cls(transition, by_transform, _along(-back.translation))


@dataclass(frozen=True, eq=False)
class PoseResiduals:
    """One row per motion between consecutive pairs.

    Either stream's motion gives the Jacobians, each with its own noise. The noise Jacobians carry each
    source of pose error, and of process noise, into the eye's frame.
    """

    residuals: Array
    by_hand: MotionJacobians
    by_eye: MotionJacobians
    pose_noise: dict[str, Array]
    process_noise: dict[str, Array]
    predicted: Pose  # the eye's poses by the hand

    @classmethod
    def of(cls, pairs: Pairs, transform: Pose, scale: float, errors: Array, velocity: Array) -> PoseResiduals:
        """Linearise about the eye poses less their estimated `errors`, which keeps large noise exact."""
        hand, eye = pairs.poses[0], scaled(pairs.poses[1], scale)
        predicted, corrected = hand @ transform, eye @ from_tangent(errors).inverse()
        motion = _consecutive(predicted)
        by_hand, by_eye = (MotionJacobians.of(m, transform) for m in (motion, _consecutive(eye)))
        back = motion.inverse()
        residuals = as_tangent(back @ _consecutive(corrected))
        residuals += errors[1:] - apply(by_hand.transition, errors[:-1])

        eye_T_world = corrected.inverse()
        from_world = adjoint(eye_T_world)
        # The hand's sensor turns about the frame that it tracks, which eye_to_hand puts at the far end.
        from_hand = adjoint((predicted if pairs.streams.setup == "eye_to_hand" else transform).inverse())
        own = np.broadcast_to(np.eye(6), from_world.shape)
        hand_turn = np.broadcast_to(from_hand, from_world.shape)[:, :, 3:]
        line_of_sight = _along(eye_T_world.translation)
        pose_noise = {
            "shift": own[:, :, :3],
            "turn": own[:, :, 3:],
            "world": from_world,
            "hand": hand_turn,
            "range": line_of_sight,
            "timing": velocity[:, :, None],
        }
        root_time = np.sqrt(np.diff(pairs.stamps))[:, None, None]
        process_noise = {
            "shift": own[1:, :, :3] * root_time,
            "turn": own[1:, :, 3:] * root_time,
            "hand": hand_turn[1:] * root_time,
            "range": line_of_sight[1:] * root_time,
            "turning": own[1:] * quaternion.angle(motion.rotation_xyzw)[:, None, None] / root_time,
            "travel": _along(back.translation / np.sqrt(norm(back.translation) + 1e-12)[:, None]),
        }
        return cls(residuals, by_hand, by_eye, pose_noise, process_noise, predicted)

    def of_errors(self, errors: Array) -> Array:
        """Return the residuals that `(N, 6, k)` errors of the eye's poses cause."""
        return errors[1:] - self.by_hand.transition @ errors[:-1]

    def lever_arm_bias(self, errors: Array, drift: Array, weighted: Array) -> Array:
        """Return how the lever arm's gradient changes if these turns are taken out of the hand's poses."""
        rotations = self.predicted.rotation_xyzw
        cleaned = quaternion.multiply(rotations, quaternion.from_rotvec(errors))
        turns = quaternion.multiply(quaternion.conjugate(cleaned[:-1]), cleaned[1:])
        turns = quaternion.multiply(turns, quaternion.from_rotvec(drift))
        as_measured = np.einsum("kij,ki->j", self.by_hand.transition[:, :3, :3], weighted)
        return as_measured - quaternion.rotate(turns, weighted).sum(axis=0)


def _along(direction: Array) -> Array:
    """Return the `(N, 6, 1)` Jacobians of pure translations."""
    return np.hstack([direction, np.zeros_like(direction)])[:, :, None]
