"""A cheap test of whether recent poses deserve a full comparison with the accepted transform."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.initial.consensus import ROUNDING, typical
from handeye_ros.estimation.initial.motions import Motions
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array, quaternion
from handeye_ros.geometry.arrays import skew
from handeye_ros.geometry.pose import difference, lengths, scaled

_MOUNT, _CLOCK, _SCALE = slice(6), slice(6, 7), 7  # the unknowns
_PRIOR_SIGMA = np.array([0.1] * 6 + [0.1, 0.3])  # m and rad, s, relative: a knock, a slip, a drifting scale
_PRIOR_WEIGHT = 0.1  # per motion, so that it holds directions that only noise seems to determine
_REWEIGHTINGS = 3  # a robust fit from a near start needs no more
_CAUCHY_MEDIANS = 2.0  # a residual this large, in medians, counts half
_ACTIVE_QUANTILE = 0.6  # a correction is judged on the motions that it changes more than this share does
_NEIGHBOUR_S = 0.2  # jitter is unrelated over this time, and drift is not
_MAX_CORRELATION = 0.9  # so that a gain of four always counts
_CHANCE_GAIN = 0.15  # more than a fit to one half gains on the other under white noise
_TIME_STEP_S = 0.04  # for the derivative by the clock offset; longer than the jitter of stamps
_MISFIT_SHARE, _MISFIT_RESIDUALS = 0.2, 5.0  # of the motion, plus usual residuals: no transform nearby fits


@dataclass(frozen=True, eq=False)
class Change:
    """The distance and angle by which the mount seems changed, and the slip of the clocks.

    Each is zero unless it explains the residuals. `misfits` says that no small change does.
    """

    shift: Array
    slip_s: float
    misfits: bool


def _fit(jacobian: Array, residuals: Array) -> Array:
    """Return the step that best explains the residuals, most of which are assumed to be sound."""
    step = np.zeros(len(_PRIOR_SIGMA))
    ridge = np.diag(_PRIOR_WEIGHT * len(residuals) / _PRIOR_SIGMA**2)
    for _ in range(_REWEIGHTINGS):
        sizes = lengths(residuals + jacobian @ step)
        level = np.median(sizes, axis=0) + ROUNDING
        squares = ((sizes / (_CAUCHY_MEDIANS * level)) ** 2).sum(axis=1, keepdims=True)
        weights = np.repeat(1 / level, 3) / (1 + squares)
        design = (jacobian * weights[..., None]).reshape(-1, len(step))
        step = -np.linalg.solve(design.T @ design + ridge, (residuals * weights).ravel() @ design)
    return step


def _gains(left: Array, effect: Array) -> Array:
    """Return how far a correction shrank the residuals in distance and angle, where it acts most."""
    reach = lengths(effect)
    idle = reach < np.quantile(reach, _ACTIVE_QUANTILE, axis=0)
    before, after = (np.nanmedian(np.where(idle, np.nan, lengths(r)), axis=0) for r in (left - effect, left))
    return (before + ROUNDING) / (after + ROUNDING)


def _autocorrelation(residuals: Array, stamps: Array) -> Array:
    """Return how alike neighbouring residuals are, in distance and angle: 0 for jitter, 1 for drift."""
    lag = max(round(_NEIGHBOUR_S / float(np.median(np.diff(stamps)))), 1)
    vectors = residuals.reshape(-1, 2, 3) / (lengths(residuals)[..., None] + ROUNDING)
    return np.clip((vectors[lag:] * vectors[:-lag]).sum(axis=2).mean(axis=0), 0.0, _MAX_CORRELATION)


def _linearise(pairs: Pairs, motions: Motions, reference: Result) -> tuple[Array, Array]:
    """Return the `(N, 6)` residuals of the motions and their `(N, 6, 8)` Jacobian."""
    transform, scale = reference.transform, reference.eye_scale
    assert transform is not None
    later, earlier = (
        Motions.between(*replace(pairs, offset_s=pairs.offset_s + step).poses, motions.start, motions.end)
        for step in (_TIME_STEP_S, -_TIME_STEP_S)
    )
    residuals, after, before = (
        difference(m.hand @ transform, transform @ scaled(m.eye, scale)) for m in (motions, later, earlier)
    )
    shift = quaternion.rotate(transform.rotation_xyzw, motions.eye.translation * scale)
    jacobian = np.zeros((len(motions), 6, len(_PRIOR_SIGMA)))
    jacobian[:, :3, :3] = jacobian[:, 3:, 3:6] = quaternion.as_matrix(motions.hand.rotation_xyzw) - np.eye(3)
    jacobian[:, :3, 3:6] = skew(shift)
    jacobian[..., _CLOCK] = (after - before)[..., None] / (2 * _TIME_STEP_S)
    jacobian[:, :3, _SCALE] = -shift
    return residuals, jacobian


def find_change(pairs: Pairs, motions: Motions, reference: Result) -> Change:
    """Fit a small change of mount, clock offset and scale to each half of the motion, and cross-validate.

    A real change that one half suggests also explains the other half. Noise and drift do not.
    """
    residuals, jacobian = _linearise(pairs, motions, reference)
    first, second = slice(len(motions) // 2), slice(len(motions) // 2, None)
    steps = [_fit(jacobian[half], residuals[half]) for half in (first, second)]
    gains = []
    for half, step in zip((second, first), steps, strict=True):
        left = residuals[half] + jacobian[half] @ step
        gains.append([_gains(left, jacobian[half][..., part] @ step[part]) for part in (_MOUNT, _CLOCK)])
    step = np.mean(steps, axis=0)
    # Errors that last leave fewer independent motions, so chance gains more.
    alike = _autocorrelation(residuals + jacobian @ step, pairs.stamps[motions.start])
    mount, clock = (np.min(gains, axis=0) > 1 + _CHANCE_GAIN * (1 + alike) / (1 - alike)).any(axis=1)
    usual = np.array([reference.residual_m or 0.0, np.radians(reference.residual_deg or 0.0)])
    limit = _MISFIT_SHARE * np.median(motions.sizes(reference.eye_scale), axis=0) + _MISFIT_RESIDUALS * usual
    misfits = bool((typical(lengths(residuals)) > limit).any())
    return Change(lengths(step[_MOUNT]) * mount, step[_CLOCK].item() * bool(clock), misfits)
