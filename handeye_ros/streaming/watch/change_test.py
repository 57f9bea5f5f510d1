"""A cheap test of whether recent motion deserves a full comparison with the accepted transform."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.consensus import ROUNDING, typical
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array, quaternion
from handeye_ros.geometry.arrays import skew
from handeye_ros.geometry.pose import lengths
from handeye_ros.streaming.buffer.rows import Glance

_NEIGHBOUR_S = 0.2
_CHANCE_GAIN = 0.15  # more than a fit to one half gains on the other under white noise
_NUDGE_S = 0.04
_PLAUSIBLE = np.array([0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.3])  # the unknowns' sizes, as a weak prior
_MISFIT = 0.2  # a residual that is this share of the motion fits no transform nearby


def _fit(slopes: Array, misses: Array) -> Array:
    """Return the step that best explains the misses, most of which are assumed to be sound."""
    step = np.zeros(slopes.shape[2])
    for _ in range(3):
        sizes = lengths(misses + slopes @ step)
        level = np.median(sizes, axis=0) + ROUNDING
        weights = np.repeat(1 / level, 3) / (1 + ((sizes / (2 * level)) ** 2).sum(axis=1, keepdims=True))
        design = (slopes * weights[..., None]).reshape(-1, len(step))
        ridge = np.diag(len(misses) / 10 / _PLAUSIBLE[-len(step) :] ** 2)
        step = -np.linalg.solve(design.T @ design + ridge, (misses * weights).ravel() @ design)
    return step


def _gains(left: Array, effect: Array) -> Array:
    """Return how far a correction shrank the misses in distance and angle, where it acts most."""
    reach = lengths(effect)
    idle = reach < np.quantile(reach, 0.6, axis=0)
    before, after = (np.nanmedian(np.where(idle, np.nan, lengths(m)), axis=0) for m in (left - effect, left))
    return (before + ROUNDING) / (after + ROUNDING)


def _persistence(misses: Array, stamps: Array) -> Array:
    """Return how alike neighbouring misses are, in distance and angle: 0 for jitter, 1 for lasting errors."""
    lag = max(round(_NEIGHBOUR_S / float(np.median(np.diff(stamps)))), 1)
    vectors = misses.reshape(-1, 2, 3) / (lengths(misses)[..., None] + ROUNDING)
    return np.maximum((vectors[lag:] * vectors[:-lag]).sum(axis=2).mean(axis=0), 0.0)


class Screen:
    """Fits a small change of mount, clock offset and scale to each half of the motion.

    A real change that one half suggests also explains the other half. Noise and drift do not carry over.
    """

    def __init__(self, glance: Glance, reference: Result) -> None:
        assert reference.transform is not None
        transform, scale, motions = reference.transform, reference.eye_scale, glance.motions()
        misses = motions.misses(transform, scale)
        shift = quaternion.rotate(transform.rotation_xyzw, motions.eye.translation * scale)
        slopes = np.zeros((len(motions), 6, 8))
        slopes[:, :3, :3] = slopes[:, 3:, 3:6] = quaternion.as_matrix(motions.hand.rotation_xyzw) - np.eye(3)
        slopes[:, :3, 3:6] = skew(shift)
        later, earlier = (glance.motions(slip).misses(transform, scale) for slip in (_NUDGE_S, -_NUDGE_S))
        slopes[:, :, 6] = (later - earlier) / (2 * _NUDGE_S)
        slopes[:, :3, 7] = -shift

        first, second = slice(len(motions) // 2), slice(len(motions) // 2, None)
        steps = [_fit(slopes[half], misses[half]) for half in (first, second)]
        gains = []
        for half, step in zip((second, first), steps, strict=True):
            left = misses[half] + slopes[half] @ step
            gains.append(
                [_gains(left, slopes[half][..., part] @ step[part]) for part in (slice(6), slice(6, 7))]
            )
        step = np.mean(steps, axis=0)
        # Errors that last leave fewer independent motions, so chance gains more.
        alike = np.minimum(_persistence(misses + slopes @ step, glance.stamps), 0.9)
        needed = 1 + _CHANCE_GAIN * (1 + alike) / (1 - alike)
        self.mount_explains, self.clock_explains = map(bool, (np.min(gains, axis=0) > needed).any(axis=1))
        self.shift, self.slip_s = lengths(step[:6]), float(step[6])
        size = np.median(motions.sizes(scale), axis=0)
        usual = [reference.residual_m or 0.0, np.radians(reference.residual_deg or 0.0)]
        self.misfits = bool((typical(lengths(misses)) > _MISFIT * size + 5 * np.array(usual)).any())
