"""A first estimate for a point, from no guess.

Over a short window the point moves as the poses' origin does, plus the swing of the lever arm, all turned
by the alignment of the two worlds. Given that rotation, the lever arm and the scale are linear.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from handeye_ros.estimation.initial.clock import Offset
from handeye_ros.estimation.initial.mixed import (
    FEWEST_WINDOWS,
    FITS_CLOSELY,
    Misfits,
    cauchy_weights,
    fit_linear,
    gram,
    nearest_rotation,
    require_windows,
    running_mean,
    settle_clock,
)
from handeye_ros.estimation.pairing.mixed import MixedStreams, choose_windows
from handeye_ros.estimation.pairing.pairs import Pairs
from handeye_ros.estimation.pairing.positions import PointStreams
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.task import Task
from handeye_ros.geometry import Array, Indices, Pose, quaternion
from handeye_ros.geometry.arrays import apply, norm

WINDOW_S = 1.0  # long enough for motion to outgrow a receiver's noise, shorter than most spells of multipath
LONG_WINDOW_S = 5.0  # the same for a receiver without corrections, on a slow vehicle
_SWING = 2.0  # times the origin's speed: what a guessed lever arm adds, enough to change its rhythm
_CLOCK_PAIRS = 300  # enough to compare two clock offsets
ALIGNMENT_S = 20.0  # over this time the two worlds are taken not to turn against each other
_ROTATIONS = 4000  # tried for the alignment: any rotation lies within about 15° of one
_ROUNDS = 6  # of aligning, fitting and reweighting
_OVERALL = 1e-3  # the weight of the overall alignment in a local one, which a straight stretch leaves open
_LEAST_TRAVEL_M = 1e-3  # a smaller motion is no yardstick for a residual


@dataclass(frozen=True, eq=False)
class Windows:
    """What both streams did between two instants, each in its own fixed frame."""

    rows: Indices  # (2, N)
    seconds: float  # the least between them
    stamps: Array
    displacement: Array  # of the point
    motion: Array  # (N, 3, 4): the displacement per unit of lever arm, and then that of the poses' origin

    @classmethod
    def of(cls, pairs: Pairs, seconds: float = WINDOW_S) -> Windows:
        start, end = rows = choose_windows(pairs.stamps, seconds, 1)
        matrices, points = pairs.poses[0].as_matrix()[:, :3], pairs.poses[1].translation
        return cls(
            rows, seconds, pairs.stamps[start], points[end] - points[start], matrices[end] - matrices[start]
        )

    def __len__(self) -> int:
        return len(self.stamps)


@dataclass(frozen=True, eq=False)
class PointEstimate:
    """`alignment` turns the poses' fixed axes into the point's, at each of `stamps`."""

    lever_arm: Array
    scale: float
    window_s: float
    stamps: Array
    alignment: Array
    residual: float  # the typical displacement that is unexplained,
    size: float  # and that there is in all

    @property
    def misfit(self) -> float:
        return self.residual / self.size

    def alignment_at(self, stamps: Array) -> Array:
        return self.alignment[np.minimum(np.searchsorted(self.stamps, stamps), len(self.stamps) - 1)]

    def residuals(self, windows: Windows) -> Array:
        """Return the `(N, 1)` lengths of the unexplained displacement."""
        predicted = windows.motion @ np.append(self.lever_arm, self.scale)
        return norm(windows.displacement - apply(self.alignment_at(windows.stamps), predicted))[:, None]


@cache
def _rotations() -> Array:
    return quaternion.as_matrix(quaternion.normalise(np.random.default_rng(0).normal(size=(_ROTATIONS, 4))))


def _overall_alignment(windows: Windows, weights: Array, scale: float) -> Array:
    """Try all rotations, each with its best lever arm. The cost is quadratic in a rotation's entries."""
    turned = np.einsum("kj,il->kijl", windows.displacement, np.eye(3)).reshape(-1, 3, 9)
    swing, targets = windows.motion[:, :, :3], np.dstack([turned, -scale * windows.motion[:, :, 3]])
    products = gram(targets - swing @ fit_linear(swing, targets, weights), weights)
    entries = np.pad(_rotations().reshape(-1, 9), ((0, 0), (0, 1)), constant_values=1.0)
    return _rotations()[((entries @ products) * entries).sum(axis=1).argmin()]


def fit_point(windows: Windows, estimate_scale: bool) -> PointEstimate:
    """Fit windows of which many may be wrong, with an alignment that may drift."""
    moved, swing, travel = windows.displacement, windows.motion[:, :, :3], windows.motion[:, :, 3]
    lengths = norm(moved), norm(travel)
    scale = float(np.median(lengths[0]) / (np.median(lengths[1]) + 1e-9)) if estimate_scale else 1.0
    weights = cauchy_weights((lengths[0] - scale * lengths[1])[:, None])
    alignment = _overall_alignment(windows, weights, scale)
    for _ in range(_ROUNDS):
        seen = apply(alignment.swapaxes(-1, -2), moved)
        if estimate_scale:
            *_, scale = np.abs(fit_linear(windows.motion, seen[:, :, None], weights)[:, 0]) + 1e-9
        lever_arm = fit_linear(swing, (seen - scale * travel)[:, :, None], weights)[:, 0]
        predicted = swing @ lever_arm + scale * travel
        products = moved[:, :, None] * predicted[:, None]
        local = running_mean(products, weights, windows.stamps, ALIGNMENT_S)
        alignment = nearest_rotation(local + _OVERALL * np.average(products, 0, weights))
        residuals = moved - apply(alignment, predicted)
        weights = cauchy_weights(residuals)
    size = np.sqrt(np.average(lengths[0] ** 2, weights=weights)) + _LEAST_TRAVEL_M
    residual = np.median(norm(residuals))
    return PointEstimate(
        lever_arm, float(scale), windows.seconds, windows.stamps, alignment, float(residual), float(size)
    )


def fit_pairs(pairs: Pairs, estimate_scale: bool) -> PointEstimate | None:
    """Fit short windows and, where those leave much unexplained, long ones too, which outgrow more noise."""
    fits = []
    for seconds in (WINDOW_S, LONG_WINDOW_S):
        if len(windows := Windows.of(pairs, seconds)) >= FEWEST_WINDOWS:
            fits.append(fit_point(windows, estimate_scale))
            if fits[-1].misfit < FITS_CLOSELY:
                break
    return min(fits, key=lambda fit: fit.misfit, default=None)


def misfit_at(pairs: Pairs, offset_s: float) -> float:
    """The scale is left free, so that the clock offset is found whatever the units."""
    some = pairs[np.arange(0, len(pairs), len(pairs) // _CLOCK_PAIRS + 1)]
    windows = Windows.of(replace(some, offset_s=offset_s))
    return fit_point(windows, True).misfit if len(windows) >= FEWEST_WINDOWS else np.inf


def _lever_arm_guesses(mixed: MixedStreams) -> Iterator[Streams]:
    """Yield the streams, then the same with the poses moved out along each axis.

    On a long lever arm, the point's speed has little to do with that of the poses' origin.
    """
    yield mixed.streams
    track = mixed.poses_first.hand
    linear, angular = np.median(track.speeds(track.stamps, WINDOW_S)[0], axis=0) + _LEAST_TRAVEL_M
    for lever_arm in np.vstack([np.eye(3), -np.eye(3)]) * _SWING * linear / angular:
        moved = replace(track, poses=track.poses @ Pose(lever_arm, Pose.identity().rotation_xyzw))
        yield replace(mixed.streams, eye=moved) if mixed.inverted else replace(mixed.streams, hand=moved)


@dataclass(frozen=True, eq=False)
class PointStart:
    streams: PointStreams
    offset: Offset
    pairs: Pairs
    estimate: PointEstimate

    @classmethod
    def of(cls, streams: PointStreams, task: Task) -> PointStart:
        mixed = streams.mixed

        def misfit_near(offset_s: float) -> Misfits:
            pairs = mixed.pairs(offset_s)
            return lambda seconds: misfit_at(pairs, mixed.sign * seconds)

        offset = settle_clock(_lever_arm_guesses(mixed), task, misfit_near)
        pairs = mixed.pairs(offset.seconds)
        require_windows(len(Windows.of(pairs)), mixed.streams, offset.seconds)
        estimate = fit_pairs(pairs, task.options.estimate_scale)
        assert estimate
        return cls(streams, offset, pairs, estimate)
