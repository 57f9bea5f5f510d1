"""The offset between the two clocks, from the motion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from handeye_ros.estimation.initial.consensus import find_consensus
from handeye_ros.estimation.initial.motions import QUICK_MOTIONS, choose_motions
from handeye_ros.estimation.pairing.pairs import overlap, thin
from handeye_ros.estimation.pairing.streams import MIN_PAIRS, Streams
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.geometry import Array

_STEP_S = 0.05  # of the grid of speeds; the refinement finds the rest
_WINDOW_S = 0.4  # long enough for motion to outgrow pose noise
_LONGEST_SEARCH_S = 6 * 3600.0  # bounds the memory of the correlation
_LONGEST_RECHECK_S = 900.0  # past this span a known offset is trusted, so that solve time stays flat
_LEAST_CORRELATION = 0.5  # unrelated motion reaches less, and noisy sensors more
_LEAST_OVERLAP = 0.2  # as a share of the greatest; short stretches correlate by chance
_NEAR_S = 0.5  # latency on one clock stays below this
_DISTINCT_S = 1.0  # peaks closer than this are one peak
_FASTEST = 0.97  # the quantile at which speeds are clipped, which removes jumps
# Misfits: below the first, a known offset stands unsearched; below the second, no other can fit better.
_STILL_FITS, _FITS_CLOSELY = 0.15, 0.03
_ALIKE_CORRELATION, _ALIKE_MISFIT = 0.01, 0.005  # smaller differences mean nothing, however good both are
_PERFECT = 0.995  # a higher correlation says no more
_LEAST_VARIANCE = 0.01  # of standardised speeds: a steadier stretch correlates with nothing
_SAME_RHYTHM = 0.25  # of a period: stationary poses whose stamps differ so steadily are the same poses
_DISPLACES = 0.6  # a less likely offset must shrink the misfit to this share
_CLEARLY = 1.5  # the ratio of two misfits, or of two shortfalls from full correlation, that is no chance


@dataclass(frozen=True)
class Offset:
    """`t_hand = t_eye + seconds`. `rival_s` is another offset that matches the speeds as well."""

    seconds: float
    rival_s: float | None = None
    expected: bool = True  # whether it lies near the hint, or zero
    nominees: tuple[float, ...] = ()  # every offset that the speeds suggest


def _profile(track: Track, window_s: float) -> tuple[float, Array, Array]:
    """Return the start time, the standardised linear and angular speeds on a grid, and their mask."""
    middle = track.stamps[len(track.stamps) // 2]
    stamps = track.stamps[np.abs(track.stamps - middle) <= _LONGEST_SEARCH_S / 2]
    grid = np.arange(stamps[0], stamps[-1] + _STEP_S, _STEP_S)
    speeds, known = np.zeros((len(grid), 2)), track.covers(grid)
    speeds[known], known[known.copy()] = track.speeds(grid[known], window_s)
    if known.any():
        # The root keeps a few fast moments from deciding everything.
        roots = np.sqrt(np.minimum(speeds[known], np.quantile(speeds[known], _FASTEST, axis=0)))
        speeds[known] = (roots - roots.mean(axis=0)) / (roots.std(axis=0) + 1e-6)
    return float(grid[0]), speeds.T * known, known.astype(float)


def _correlations(streams: Streams) -> tuple[Array, Array, Array]:
    """Return every offset, its correlation of linear and of angular speed, and its share of overlap."""
    window_s = max(_WINDOW_S, 2 * streams.sparse.period)
    (hand_start, hand, hand_known), (eye_start, eye, eye_known) = (
        _profile(track, window_s) for track in (streams.hand, streams.eye)
    )
    length = len(hand_known) + len(eye_known) - 1
    size = fft.next_fast_len(length, real=True)
    one, h, hh = (fft.rfft(signal, size) for signal in (hand_known, hand, hand**2))
    other, e, ee = (fft.rfft(signal[..., ::-1], size) for signal in (eye_known, eye, eye**2))
    count, sum_h, sum_e, sum_hh, sum_ee, sum_he = (
        fft.irfft(a * b, size)[..., :length]
        for a, b in ((one, other), (h, other), (one, e), (hh, other), (one, ee), (h, e))
    )
    count = np.maximum(count, 1.0)
    spread = np.maximum(sum_hh - sum_h**2 / count, _LEAST_VARIANCE * count) * np.maximum(
        sum_ee - sum_e**2 / count, _LEAST_VARIANCE * count
    )
    offsets = hand_start - eye_start + (np.arange(length) - len(eye_known) + 1) * _STEP_S
    return offsets, (sum_he - sum_h * sum_e / count) / np.sqrt(spread), count / count.max()


def _peaks(
    offsets: Array, correlation: Array, share: Array, expected_s: float
) -> tuple[list[float], list[float]]:
    """Return the best peaks that cannot be told apart, nearest to `expected_s` first, and the next best."""
    left, middle, right = correlation[:-2], correlation[1:-1], correlation[2:]
    found = np.flatnonzero(
        (middle > left) & (middle >= right) & (middle > _LEAST_CORRELATION) & (share[1:-1] > _LEAST_OVERLAP)
    )
    if not len(found):
        return [], []
    left, middle, right = left[found], middle[found], right[found]
    at = offsets[found + 1] + _STEP_S * (left - right) / (2 * (left - 2 * middle + right))
    ranked = np.argsort(-np.arctanh(np.minimum(middle, _PERFECT)) * np.sqrt(share[found + 1]))
    tied = (1 - middle <= _CLEARLY * (1 - middle[ranked[0]]) + _ALIKE_CORRELATION) & (
        share[found + 1] > share[found + 1][ranked[0]] / 2
    )
    return sorted(at[tied].tolist(), key=lambda t: abs(t - expected_s)), at[ranked[~tied[ranked]]].tolist()


def _misfit(streams: Streams, estimate_scale: bool, offset_s: float) -> float:
    pairs = overlap(streams, offset_s)
    if len(pairs) < MIN_PAIRS or len(motions := choose_motions(thin(pairs), QUICK_MOTIONS)) < 2:
        return np.inf
    return find_consensus(motions, estimate_scale=estimate_scale).misfit


def _stationary_offset(streams: Streams, expected_s: float) -> float:
    """Stationary poses have no speeds, but the rhythm of their stamps can line them up."""
    hand, eye = streams.hand.stamps, streams.eye.stamps
    if len(hand) == len(eye) and np.ptp(hand - eye) < _SAME_RHYTHM * streams.dense.period:
        return float(np.median(hand - eye))
    return expected_s


def find_offset(
    streams: Streams,
    estimate_scale: bool,
    hint_s: float | None,
    misfit: Callable[[float], float] | None = None,
) -> Offset:
    """Nominate offsets by correlating speeds, then let a quick calibration at each one decide.

    Without evidence for another offset, the hint or zero stands. `misfit` replaces the calibration, for
    streams that are not poses.
    """
    expected_s, misfit = hint_s or 0.0, misfit or partial(_misfit, streams, estimate_scale)
    if not streams.continuous:
        return Offset(_stationary_offset(streams, expected_s))
    lengthy = np.ptp(streams.hand.stamps) > _LONGEST_RECHECK_S
    if hint_s is not None and lengthy and misfit(hint_s) < _STILL_FITS:
        return Offset(hint_s)
    offsets, (linear, angular), share = _correlations(streams)
    tied, others = _peaks(offsets, angular, share, expected_s)
    tied_linear = _peaks(offsets, linear, share, expected_s)[0]
    nominees: list[float] = []
    close = [t for t in tied[:1] if abs(t - expected_s) < _NEAR_S]
    for nominee in [*close, expected_s, *tied[:3], *others[:2], *tied_linear[:2]]:
        if all(abs(nominee - known) > _STEP_S for known in nominees):
            nominees.append(nominee)

    best_s, best = expected_s, np.inf
    for nominee in nominees:
        if (found := misfit(nominee)) < _DISPLACES * best:
            best_s, best = nominee, found
        if best < _FITS_CLOSELY and any(abs(best_s - t) <= _STEP_S for t in tied):
            break
    rivals = [t for t in tied or tied_linear if abs(t - best_s) > _DISTINCT_S][:4]
    rival_s = next((t for t in rivals if misfit(t) < _CLEARLY * best + _ALIKE_MISFIT), None)
    return Offset(best_s, rival_s, abs(best_s - expected_s) < _NEAR_S, tuple(nominees))
