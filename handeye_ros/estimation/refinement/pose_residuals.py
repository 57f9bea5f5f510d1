"""The measurement model, linearised about the current estimate. docs/estimator.md derives it.

Each eye pose carries an error of its own, and the alignment of the two worlds takes a random step between
poses. The miss of the motion from pose k to k + 1 is then `error[k + 1] - carry[k] @ error[k] + slip[k]`,
so the misses have a block tridiagonal covariance, whether the streams drift, jitter or do both.

The unknowns are ordered: translation and rotation in the parent frame, clock offset, log of the scale.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.geometry import Array, Mask, Pose, quaternion
from handeye_ros.geometry.arrays import norm, skew
from handeye_ros.geometry.pose import adjoint, as_tangent, from_tangent, relative_motions, scaled

OFFSET, SCALE = 6, 7
_EARLIER, _LATER = slice(-1), slice(1, None)


def apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("kij,kj->ki", matrices, vectors)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """One row per motion between consecutive pairs. Rows that span a jump are zero."""

    miss: Array
    carry: Array
    slopes: Array  # (N - 1, 6, 8): how each miss shrinks with the unknowns, by the hand's motion
    eye_slopes: Array  # the same by the eye's motion, whose noise is independent
    pose_levers: dict[str, Array]
    drift_levers: dict[str, Array]
    alignment: Pose

    @property
    def slant_slopes(self) -> Array:
        """How each miss shrinks with a small turn of the travel alone."""
        turned = skew(self.slopes[:, :3, SCALE])
        return np.concatenate([turned, np.zeros_like(turned)], axis=1)


def _slopes(motion: Pose, carry: Array, transform: Pose) -> Array:
    """Return the slopes for the given motions of the eye's frame, but for the clock offset."""
    to_eye = np.kron(np.eye(2), quaternion.as_matrix(transform.rotation_xyzw).T)
    slopes = np.zeros((len(motion), 6, 8))
    slopes[:, :, :6] = ((np.eye(6) - carry).reshape(-1, 6) @ to_eye).reshape(-1, 6, 6)
    slopes[:, :3, SCALE] = motion.inverse().translation
    return slopes


def linearise(
    pairs: Pairs, linked: Mask, transform: Pose, scale: float, errors: Array, velocity: Array
) -> Linearisation:
    """Linearise about the eye poses less their estimated `errors`, which keeps large noise exact."""
    hand, eye = pairs.poses[0], scaled(pairs.poses[1], scale)
    predicted, corrected = hand @ transform, eye @ from_tangent(errors).inverse()
    motion, eye_motion = (relative_motions(poses, _EARLIER, _LATER) for poses in (predicted, eye))
    back = motion.inverse()
    carry = adjoint(back)
    miss = as_tangent(back @ relative_motions(corrected, _EARLIER, _LATER))
    miss += errors[1:] - apply(carry, errors[:-1])

    slopes = _slopes(motion, carry, transform)
    eye_slopes = _slopes(eye_motion, adjoint(eye_motion.inverse()), transform)
    slopes[:, :, OFFSET] = eye_slopes[:, :, OFFSET] = velocity[1:] - apply(carry, velocity[:-1])

    eye_T_world = corrected.inverse()
    from_world = adjoint(eye_T_world)
    # The hand's sensor turns about the frame that it tracks, which eye_to_hand puts at the far end.
    from_hand = adjoint((predicted if pairs.streams.setup == "eye_to_hand" else transform).inverse())
    own = np.broadcast_to(np.eye(6), from_world.shape)
    hand_turn = np.broadcast_to(from_hand, from_world.shape)[:, :, 3:]
    sight = _along(eye_T_world.translation)
    pose_levers = {
        "shift": own[:, :, :3],
        "turn": own[:, :, 3:],
        "world": from_world,
        "hand": hand_turn,
        "range": sight,
        "timing": velocity[:, :, None],
    }
    root_time = np.sqrt(np.diff(pairs.stamps))[:, None, None]
    drift_levers = {
        "shift": own[1:, :, :3] * root_time,
        "turn": own[1:, :, 3:] * root_time,
        "hand": hand_turn[1:] * root_time,
        "range": sight[1:] * root_time,
        "turning": own[1:] * quaternion.angle(motion.rotation_xyzw)[:, None, None] / root_time,
        "travel": _along(back.translation / np.sqrt(norm(back.translation) + 1e-12)[:, None]),
    }
    for rows in (miss, carry, slopes, eye_slopes, *drift_levers.values()):
        rows[~linked] = 0.0
    return Linearisation(miss, carry, slopes, eye_slopes, pose_levers, drift_levers, predicted @ eye_T_world)


def slopes_without_noise(pairs: Pairs, transform: Pose, hand_errors: Array, hand_slips: Array) -> Array:
    """The slopes at the hand's motion less its own estimated noise, which would bias the lever arm."""
    cleaned = pairs.poses[0] @ transform @ from_tangent(hand_errors)
    motion = relative_motions(cleaned, _EARLIER, _LATER) @ from_tangent(hand_slips)
    return _slopes(motion, adjoint(motion.inverse()), transform)


def steadying(pairs: Pairs, linked: Mask, transform: Pose) -> Array:
    """Return what to add to the slope of the scale to free it of the hand's noise.

    Over one short motion that noise rivals the travel, and would shrink the scale. The velocity two motions
    earlier and later is nearly the same, with independent noise.
    """
    hand, seconds = pairs.poses[0], np.diff(pairs.stamps)[:, None]
    velocity, change = np.diff(hand.translation, axis=0) / seconds, np.zeros((len(seconds), 3))
    change[2:-2] = velocity[2:-2] - (velocity[:-4] + velocity[4:]) / 2
    change[~minimum_filter1d(linked & (seconds[:, 0] < 2.5 * np.median(seconds)), 5)] = 0.0
    return quaternion.rotate((hand[1:] @ transform).inverse().rotation_xyzw, change * seconds)


def _along(direction: Array) -> Array:
    return np.hstack([direction, np.zeros_like(direction)])[:, :, None]


def first_guess(levers: dict[str, Array], variance: Array) -> dict[str, Array]:
    """Share a variance of translation and one of rotation among the sources."""
    guess: dict[str, Array] = {}
    for name, lever in levers.items():
        reach = np.mean(lever**2, axis=0).reshape(2, 3, -1).sum(axis=1) / variance[:, None]
        reach = reach.max(axis=0).reshape(-1, min(lever.shape[2], 3))
        guess[name] = np.diag(np.repeat(0.3 / (reach.mean(axis=1) + 1e-6), reach.shape[1]))
    return guess
