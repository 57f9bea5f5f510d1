"""Relative motions with a known answer, for the solvers' tests and benchmarks."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Pose, quaternion
from handeye_ros.geometry.arrays import norm
from handeye_ros.geometry.pose import from_tangent

# The paper's noise: the standard deviation of the angle, and of each coordinate.
PAPER_RADIANS, PAPER_METRES = np.radians(0.57), 0.01
# The paper's real rig. It gives no transform for its synthetic runs.
PAPER_RIG = from_tangent(np.array([-0.007, 0.281, -0.001, *np.radians([2.35, -0.92, -48.93])]))


def random_poses(rng: np.random.Generator, *shape: int) -> Pose:
    """Draw rotations uniformly, and translations from the unit cube."""
    return Pose(rng.random((*shape, 3)), quaternion.normalise(rng.normal(size=(*shape, 4))))


def perturbed(
    rng: np.random.Generator, poses: Pose, radians: float = PAPER_RADIANS, metres: float = PAPER_METRES
) -> Pose:
    """Add the paper's noise: a normal angle about a uniform axis, and a normal translation."""
    shape = poses.translation.shape
    axes = rng.normal(size=shape)
    rotvecs = axes * (rng.normal(0, radians, shape[:-1]) / norm(axes))[..., None]
    return poses @ Pose(rng.normal(0, metres, shape), quaternion.from_rotvec(rotvecs))


def observed(
    rng: np.random.Generator,
    b: Pose,
    truth: Pose,
    radians: float = PAPER_RADIANS,
    metres: float = PAPER_METRES,
) -> tuple[Pose, Pose]:
    """Return noisy a and b for which `a @ truth = truth @ b`."""
    return perturbed(rng, truth @ b @ truth.inverse(), radians, metres), perturbed(rng, b, radians, metres)
