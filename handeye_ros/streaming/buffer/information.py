"""How much a stretch of motion says about the transform, before the transform is known."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array, Indices, Mask, quaternion
from handeye_ros.geometry.arrays import skew
from handeye_ros.geometry.pose import as_tangent, lengths
from handeye_ros.streaming.buffer.rows import Glance

_RATE_HZ = 4.0
_FLOOR = np.radians(3) ** 2  # what one motion of this angle says is as good as nothing


def information(hand: Array, eye: Array, offset_s: float, setup: str) -> tuple[Array, Array]:
    """Return the stamps of sampled motions and their `(N, 2, 3, 3)` hold on translation and rotation.

    A motion counts as far as both streams confirm it, so neither an outlier nor a lone stream has worth.
    """
    glance = Glance.of(hand, eye, offset_s, setup, _RATE_HZ)
    if glance is None:
        return np.empty(0), np.empty((0, 2, 3, 3))
    motions = glance.motions()
    sizes = np.array([lengths(as_tangent(motion)) for motion in (motions.hand, motions.eye)]) + 1e-9
    distances = sizes[..., 0].copy()
    sizes[1, :, 0] *= np.median(distances[0] / distances[1])  # the eye's unit of length may be unknown
    shift_agrees, turn_agrees = ((sizes.min(axis=0) / sizes.max(axis=0)) ** 4).T[..., None, None]
    turn = quaternion.as_matrix(motions.hand.rotation_xyzw) - np.eye(3)
    shift = skew(motions.hand.translation / np.maximum(distances[0], 1.0)[:, None])
    by_turn, by_shift = (np.einsum("kij,kil->kjl", slope, slope) for slope in (turn, shift))
    by_turn *= turn_agrees
    return glance.stamps, np.stack([by_turn, by_turn + 0.1 * shift_agrees * by_shift], axis=1)


def _floored(total: Array) -> Array:
    """Noise feigns information in proportion to the amount of data, so the floor grows with it."""
    return total + np.eye(3) * (_FLOOR + 1e-3 * np.trace(total, axis1=1, axis2=2))[:, None, None]


def growth(now: Array, before: Array) -> float:
    """Return the largest factor by which the information has grown in any direction."""
    return float(np.linalg.eigvals(np.linalg.solve(_floored(before), _floored(now))).real.max())


def least_missed(windows: Array, loads: Array, spared: Mask, excess: float) -> Indices:
    """Choose windows to give up, one at a time, until their loads add up to `excess`.

    Each is the one with the least leverage on what remains. Of equals the first goes.
    """
    total, free, chosen = windows.sum(axis=0), ~spared, []
    while excess > 0 and free.any():
        leverage = np.einsum("wbij,bij->w", windows, np.linalg.inv(_floored(total))) / loads
        worst = int(np.where(free, leverage, np.inf).argmin())
        chosen.append(worst)
        total, excess, free[worst] = total - windows[worst], excess - loads[worst], False
    return np.array(chosen, dtype=int)
