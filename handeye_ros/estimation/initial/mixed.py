"""What the initial estimates of an IMU and of a point share: the clock, and robust fits to short windows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d
from scipy.optimize import minimize_scalar

from handeye_ros.estimation.initial.clock import Offset, find_offset
from handeye_ros.estimation.initial.poses import why_apart
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.task import NotEnoughData, Task
from handeye_ros.geometry import Array, Mask
from handeye_ros.geometry.arrays import norm

Misfits = Callable[[float], float]

FEWEST_WINDOWS = 12  # three rows each: several times the unknowns, so that a fit is no accident
# Shares of the motion that stay unexplained. Real rigs reach 0.05, and unrelated streams mostly exceed 0.3.
_FITS_IN_STEP, _FITS_SHIFTED, _FITS_IN_PART = 0.15, 0.1, 0.04
FITS_CLOSELY = 0.1  # a misfit that no other reading of the streams could clearly beat
_LATENCY_S = 0.5  # how far the speeds alone may leave the clock offset open
_CLOSE_ENOUGH_S = 0.005  # for the refinement to start from
_BETTER = 0.9  # another offset must shrink the misfit to this share, which chance does not
_CLEARLY_BETTER = 0.6  # the same for an offset far away
_ALIKE = 0.005  # misfits that differ by less are those of exact data
_CAUCHY = 3.0  # times the median residual: where a window's weight has fallen to a half
_GATE = 10.0  # times the usual residual: beyond even heavy-tailed noise
_NEIGHBOURS = 41  # steps that set the usual residual: more than a burst of bad ones


def most_misfit(streams: Streams, offset: Offset, stamps: Array) -> float:
    """Return the largest misfit of a rigid pair. The best of many offsets can line up two different runs."""
    if offset.expected:
        return _FITS_IN_STEP
    shorter_s = min(np.ptp(streams.hand.stamps), np.ptp(streams.eye.stamps))
    return _FITS_SHIFTED if np.ptp(stamps) > shorter_s / 2 else _FITS_IN_PART


def settle_clock(guesses: Iterable[Streams], task: Task, misfit_near: Callable[[float], Misfits]) -> Offset:
    """Correlate the speeds of each guess at the streams in turn, until an offset fits closely.

    `misfit_near(offset)` pairs the streams there, and returns their misfit as a function of the offset.
    """
    if task.options.time_offset_s is not None:
        return Offset(task.options.time_offset_s)

    @cache
    def misfit(seconds: float) -> float:
        return misfit_near(seconds)(seconds)

    best, least = None, np.inf
    for streams in guesses:
        offset = find_offset(streams, False, task.offset_hint_s, misfit)
        if best is None or misfit(offset.seconds) < _CLEARLY_BETTER * least:
            seconds, least = polished(offset.seconds, misfit_near(offset.seconds))
            rivalled = (
                offset.rival_s is not None and _CLEARLY_BETTER * misfit(offset.rival_s) < least + _ALIKE
            )
            best = replace(offset, seconds=seconds, rival_s=offset.rival_s if rivalled else None)
        if least < FITS_CLOSELY:
            break
    assert best
    if np.isinf(least) and why_apart(streams, best.seconds):  # compare them as if they started together
        return Offset(float(streams.hand.stamps[0] - streams.eye.stamps[0]), expected=False)
    return best


def polished(seconds: float, misfit: Misfits) -> tuple[float, float]:
    """Return the best offset nearby, and its misfit."""
    if not np.isfinite(found := misfit(seconds)):
        return seconds, found
    best = minimize_scalar(
        lambda change: min(misfit(seconds + change), 2 * found),
        bounds=(-_LATENCY_S, _LATENCY_S),
        method="bounded",
        options={"xatol": _CLOSE_ENOUGH_S},
    )
    return (seconds + float(best.x), float(best.fun)) if best.fun < _BETTER * found else (seconds, found)


def require_windows(count: int, streams: Streams, offset_s: float) -> None:
    if count < FEWEST_WINDOWS:
        raise NotEnoughData(
            why_apart(streams, offset_s)
            or f"The streams share {count} unbroken stretches of motion, and {FEWEST_WINDOWS} are needed.",
            "Record both streams of one run for 30 s or more. If you know the clock offset, give it.",
        )


def cauchy_weights(residuals: Array) -> Array:
    lengths = norm(residuals)
    return 1 / (1 + (lengths / (_CAUCHY * np.median(lengths) + 1e-12)) ** 2)


def running_mean(values: Array, weights: Array, stamps: Array, seconds: float) -> Array:
    """Return the weighted mean of the rows within about `seconds` of each, and of at least seven."""
    size = max(int(seconds / np.median(np.diff(stamps))), 7)
    weights = weights.reshape(-1, *[1] * (values.ndim - 1))
    total, weight = (uniform_filter1d(v, size, axis=0, mode="constant") for v in (values * weights, weights))
    return total / (weight + 1e-12)


def fit_linear(columns: Array, targets: Array, weights: Array) -> Array:
    """Return the weighted least-squares coefficients of `(N, 3, m)` columns for `(N, 3, n)` targets."""
    root = np.sqrt(weights)[:, None, None]
    left, right = ((matrix * root).reshape(-1, matrix.shape[2]) for matrix in (columns, targets))
    return np.linalg.lstsq(left, right, rcond=1e-6)[0]


def gram(residuals: Array, weights: Array) -> Array:
    """Return the weighted sum of the products of `(N, 3, m)` columns."""
    rows = (residuals * np.sqrt(weights)[:, None, None]).reshape(-1, residuals.shape[2])
    return rows.T @ rows


def nearest_rotation(matrix: Array) -> Array:
    """Solve Wahba's problem for `(..., 3, 3)` sums of outer products."""
    left, _, right = np.linalg.svd(matrix)
    left[..., 2] *= np.linalg.det(left @ right)[..., None]
    return left @ right


def outlying(residuals: Array, allowance: Array) -> Mask:
    """Mark, in each column, the residuals far beyond both their neighbours' and the recording's usual one."""
    usual = np.maximum(percentile_filter(residuals, 40, size=(_NEIGHBOURS, 1)), np.median(residuals, axis=0))
    return residuals > _GATE * usual + allowance
