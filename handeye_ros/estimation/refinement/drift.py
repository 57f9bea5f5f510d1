"""Decides whether the streams drift apart, or only jitter about one alignment."""

from __future__ import annotations

import numpy as np

from handeye_ros.estimation.initial.continuity import Chain
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import lengths

BRIEF_S = 0.5  # errors that stop growing within this time are noise, not drift
_EVIDENCE = 3.0  # white noise alone scores 1, and exceeds this about once in 200


def _brief(seconds: Array) -> int:
    """Return the number of samples that counts as a brief time."""
    return int(np.clip(BRIEF_S / np.median(seconds), 1, max(len(seconds) / 30, 1)))


def drifts_plainly(chain: Chain, seconds: Array) -> bool:
    """Whether long motions miss by far more than brief ones, before any refinement."""
    brief = [np.interp(_brief(seconds), chain.lags, level) for level in chain.levels.T]
    return bool((chain.levels[-1] > 2.5 * np.array(brief)).any())


def drifts_faintly(errors: Array, pull: Array, expected: Array, seconds: Array) -> bool:
    """Whether a fit without drift leaves `errors` that are more than chance and keep growing.

    Errors that level off, like a lens's, are better averaged over long baselines than tracked as drift.
    """
    seen, due = seconds @ pull**2, seconds @ np.einsum("kii->ki", expected)
    if (seen / np.maximum(due, 1e-300)).reshape(2, 3).mean(axis=1).max() <= _EVIDENCE:  # the score test
        return False
    brief, total = _brief(seconds), np.median(lengths(errors), axis=0) ** 2
    white, short = (np.median(lengths(errors[n:] - errors[:-n]), axis=0) ** 2 / 2 for n in (1, brief))
    needed = np.clip(len(errors) / (20 * brief), 2, 6)  # a random walk scores len(errors) / (3 * brief)
    return bool(((total - white > needed * (short - white)) & (total > 1.2 * white)).any())
