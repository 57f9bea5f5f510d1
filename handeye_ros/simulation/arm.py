"""An arm that shows a target to a camera, pose by pose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.geometry import Pose, quaternion
from handeye_ros.geometry.pose import from_tangent


@dataclass(frozen=True)
class Arm:
    """`transform` and `counterpart` are the truth, as a result of that `setup` gives them."""

    setup: str
    transform: Pose
    counterpart: Pose

    @classmethod
    def random(cls, setup: str, rng: np.random.Generator) -> Arm:
        held, fixed = (from_tangent(np.r_[rng.uniform(-m, m, 3), rng.normal(size=3)]) for m in (0.1, 0.6))
        return cls(setup, *((fixed, held) if setup == "eye_to_hand" else (held, fixed)))

    def hand_for(self, camera_T_target: Pose) -> Pose:
        """Return the `base_T_hand` that gives this view."""
        hand = self.counterpart @ (self.transform @ camera_T_target).inverse()
        return hand.inverse() if self.setup == "eye_to_hand" else hand

    def view_from(self, base_T_hand: Pose) -> Pose:
        """Return `camera_T_target`."""
        hand = base_T_hand.inverse() if self.setup == "eye_to_hand" else base_T_hand
        return (hand @ self.transform).inverse() @ self.counterpart


def random_views(
    rng: np.random.Generator, count: int, tilt_deg: float = 28, roll_deg: float = 45, spread: float = 0.15
) -> Pose:
    """Return `camera_T_target` at about half a metre, with tilts and rolls up to the given angles.

    The target strays from the optical axis and from that distance by up to `spread` of it.
    """
    azimuth, tilt = rng.uniform(0, 2 * np.pi, count), np.radians(rng.uniform(0, tilt_deg, count))
    tilts = np.c_[tilt * np.cos(azimuth), tilt * np.sin(azimuth), np.zeros(count)]
    rolls = np.outer(np.radians(rng.uniform(-roll_deg, roll_deg, count)), [0, 0, 1])
    rotation = quaternion.multiply(quaternion.from_rotvec(rolls), quaternion.from_rotvec(tilts))
    return Pose(0.5 * (rng.uniform(-spread, spread, (count, 3)) + np.array([0, 0, 1])), rotation)
