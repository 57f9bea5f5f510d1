"""The covariance of the misses under given noise, and what the residuals imply about that noise."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.consensus import ROUNDING
from handeye_ros.geometry import Array, Mask
from handeye_ros.least_squares.banded import BlockTridiagonal, transposed

_FEW = 2.5  # motions


class Weighting:
    """`poses` holds each pose's 6 x 6 covariance and `drift` each motion's. A pull is a weighted miss."""

    def __init__(self, carry: Array, linked: Mask, poses: Array, drift: Array) -> None:
        self._carry, self._linked = carry, linked
        self.poses = poses + _floor(poses, drift, int(linked.sum()))
        carried = carry @ self.poses[:-1]
        diagonal = self.poses[1:] + carried @ transposed(carry) + drift
        diagonal[~linked] = np.eye(6)
        self.factor = BlockTridiagonal(diagonal, -carried[1:] * linked[:-1, None, None])

    def per_pose(self, pull: Array) -> Array:
        """Gather the pulls of the two motions that touch each pose."""
        gathered = np.zeros((len(pull) + 1, 6))
        gathered[1:] = pull * self._linked[:, None]
        gathered[:-1] -= np.einsum("kij,ki->kj", self._carry, pull)
        return gathered

    def expected(self, spent: Array) -> tuple[Array, Array]:
        """Return the expected outer products of the pulls per pose and per motion, less what is `spent`."""
        own, right = self.factor.inverse_blocks()
        spent_across = transposed(spent)
        own = (own - spent @ spent_across) * self._linked[:, None, None]
        cross = (right - spent[:-1] @ spent_across[1:]) @ self._carry[1:]
        per_pose = np.zeros((len(own) + 1, 6, 6))
        per_pose[1:] = own
        per_pose[:-1] += transposed(self._carry) @ own @ self._carry
        per_pose[1:-1] -= cross + cross.swapaxes(1, 2)
        return per_pose, own


def _floor(poses: Array, drift: Array, motions: int) -> Array:
    """Keep every direction slightly noisy: planar odometry reports a height with no error at all.

    Among a few poses some direction looks quiet by chance, so they get a higher floor.
    """
    level = np.median(np.einsum("kii->ki", poses)[1:] + np.einsum("kii->ki", drift), axis=0)
    shift, turn = level.reshape(2, 3).mean(axis=1)
    share = 1e-4 + np.exp(-motions / _FEW)
    floor = share * np.array([shift + 1e-2 * turn, turn + 1e-4 * shift]) + (ROUNDING / 10) ** 2
    return np.diag(np.repeat(floor, 3))
