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
SCENARIOS = ("random", "circle", "line")
# Motions in one pass of the circle or the line. The paper does not give this either.
_STEPS = 1000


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


def scenario(rng: np.random.Generator, name: str, truth: Pose, *shape: int) -> tuple[Pose, Pose]:
    """Draw motions of the paper's random, circle or line scenario."""
    if name == "random":
        return observed(rng, random_poses(rng, *shape), truth)
    turn = 2 * np.pi / _STEPS
    arc = [2 * np.sin(turn), 2 * (1 - np.cos(turn)), 0, 0, 0, turn]
    step = {"circle": arc, "line": [2 / _STEPS, 0, 0, 0, 0, 0]}[name]
    return observed(rng, perturbed(rng, from_tangent(np.tile(step, (*shape, 1)))), truth)
