"""The least noise that pose pairs are given, and whether they drift as well as jitter."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.consensus import ROUNDING
from handeye_ros.estimation.initial.continuity import Chain
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import lengths

BRIEF_S = 0.5  # errors that stop growing within this time are noise, not drift
_PLAIN_GROWTH = 2.5  # from brief motions' residuals to long ones'; jitter alone gives 1
_EVIDENCE = 3.0  # in the score test for drift; white noise alone scores 1, and exceeds this about once in 200
_BEYOND_WHITE = 1.2  # the least ratio of all variance to white variance for which drift is worth modelling
_FLOOR = 1e-4  # of the mean variance, on every axis: no real sensor's axes differ a hundredfold in deviation
_BRIEF_SHARE = 1 / 30  # of a short recording, so that enough brief times fit in it
_GROWTH_NEEDED = 2, 6  # beyond a brief time, at the least and the most, for errors to count as drift
_SHARE_OF_WALK = 0.15  # of a random walk's mean growth, which a single walk often falls far short of
_FEW = 2.5  # motions, over which the floor falls by a factor of e from that mean
_COUPLING = np.array([[1.0, 1e-2], [1e-4, 1.0]])  # exact angles or positions still err as at 0.1 m or 100 m


def noise_floor(poses: Array, process: Array, motions: int) -> Array:
    """Keep every direction slightly noisy: planar odometry reports a height with no error at all.

    Among a few poses some direction looks quiet by chance, so they get a higher floor.
    """
    level = np.median(np.einsum("kii->ki", poses)[1:] + np.einsum("kii->ki", process), axis=0)
    floor = (_FLOOR + np.exp(-motions / _FEW)) * _COUPLING @ level.reshape(2, 3).mean(axis=1)
    return np.diag(np.repeat(floor + (ROUNDING / 10) ** 2, 3))


def _brief(seconds: Array) -> int:
    """Return the number of samples that counts as a brief time."""
    return int(np.clip(BRIEF_S / np.median(seconds), 1, max(_BRIEF_SHARE * len(seconds), 1)))


def drifts_plainly(chain: Chain, seconds: Array) -> bool:
    """Whether long motions have far larger residuals than brief ones, before any refinement."""
    brief = [np.interp(_brief(seconds), chain.lags, level) for level in chain.levels.T]
    return bool((chain.levels[-1] > _PLAIN_GROWTH * np.array(brief)).any())


def drifts_faintly(errors: Array, weighted: Array, expected: Array, seconds: Array) -> bool:
    """Whether a fit without drift leaves `errors` that are more than chance and keep growing.

    Errors that level off, like a lens's, are better averaged over long baselines than tracked as drift.
    """
    seen, due = seconds @ weighted**2, seconds @ np.einsum("kii->ki", expected)
    if (seen / np.maximum(due, 1e-300)).reshape(2, 3).mean(axis=1).max() <= _EVIDENCE:
        return False
    brief, total = _brief(seconds), np.median(lengths(errors), axis=0) ** 2
    white, short = (np.median(lengths(errors[n:] - errors[:-n]), axis=0) ** 2 / 2 for n in (1, brief))
    of_random_walk = len(errors) / (3 * brief)
    needed = np.clip(_SHARE_OF_WALK * of_random_walk, *_GROWTH_NEEDED)
    return bool(((total - white > needed * (short - white)) & (total > _BEYOND_WHITE * white)).any())
