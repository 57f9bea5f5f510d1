"""Poses of both streams at common instants."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.estimation.cleaning import STILL, clean, lengths, spikes, steps
from handeye_ros.estimation.options import Options
from handeye_ros.estimation.rows import by_row
from handeye_ros.estimation.setups import as_rig
from handeye_ros.estimation.track import Track
from handeye_ros.geometry import Array, Indices, Pose, Trajectory
from handeye_ros.geometry.pose import as_tangent, difference, scaled

MIN_PAIRS = 3
_MOST_PAIRS = 20_000  # bounds the time of a solve; by then lasting errors outweigh noise
_LONGEST_PERIOD_S = 3e4
_TOP_RATE_HZ = 35.0  # faster samples of a moving body repeat each other's errors


class NotEnoughData(Exception):
    """No estimate is possible yet. The arguments say what is missing and then what to do."""


@dataclass(frozen=True, eq=False)
class Streams:
    """Both streams, cleaned, on the frames their sensors report. Stamps count from the hand's first."""

    hand: Track
    eye: Track
    setup: str
    origin_s: float
    stamped: bool

    @cached_property
    def hand_is_denser(self) -> bool:
        return self.hand.period <= 1.1 * self.eye.period

    @property
    def dense(self) -> Track:
        return self.hand if self.hand_is_denser else self.eye

    @property
    def sparse(self) -> Track:
        return self.eye if self.hand_is_denser else self.hand

    @property
    def continuous(self) -> bool:
        return self.stamped and not self.dense.stationary

    @property
    def has_positions(self) -> bool:
        """An eye whose position is constant to the bit, such as an IMU, does not measure it."""
        return bool(np.ptp(self.eye.poses.translation, axis=0).any())

    @classmethod
    def of(cls, hand: Trajectory, eye: Trajectory, options: Options, rejected: Counter[str]) -> Streams:
        stamped = hand.stamps is not None
        if stamped != (eye.stamps is not None):
            lacking, other = ("eye", "hand") if stamped else ("hand", "eye")
            raise InputError(f"The {other} poses have stamps and the {lacking} poses have none.")
        hand, eye = (clean(hand, rejected), clean(eye, rejected)) if stamped else by_row(hand, eye, rejected)
        if min(len(hand), len(eye)) < MIN_PAIRS:
            raise NotEnoughData(
                f"Usable poses: {len(hand)} of the hand and {len(eye)} of the eye. "
                f"At least {MIN_PAIRS} of each are needed."
            )
        assert hand.stamps is not None and eye.stamps is not None
        origin = float(hand.stamps[0]) if stamped else 0.0
        if min(np.diff(stamps - origin).min() for stamps in (hand.stamps, eye.stamps)) <= 0:
            raise NotEnoughData(
                f"The hand's stamps start at {origin:.6g} and the eye's at {eye.stamps[0]:.6g}, "
                "so they cannot both be seconds."
            )
        if (
            period := min(np.median(np.diff(stamps)) for stamps in (hand.stamps, eye.stamps))
        ) > _LONGEST_PERIOD_S:
            raise NotEnoughData(f"The stamps are {period:.3g} apart, so they cannot be seconds.")
        eye_poses = scaled(eye.poses, options.eye_scale)
        return cls(
            _track(hand.stamps - origin, hand.poses, options, rejected),
            _track(eye.stamps - origin, eye_poses, options, rejected),
            options.setup,
            origin,
            stamped,
        )


def _track(stamps: Array, poses: Pose, options: Options, rejected: Counter[str]) -> Track:
    if np.median(np.diff(stamps)) < 0.25:
        smooth = ~spikes(stamps, poses)
        rejected["spike"] += int((~smooth).sum())
        stamps, poses = stamps[smooth], poses[smooth]
    limits = [options.max_step_m or np.inf, np.radians(options.max_step_deg or np.inf)]
    broken = (steps(poses) > limits).any(axis=1)
    rejected["step_limit"] += int(broken.sum())
    return Track(stamps, poses, broken, options.max_gap_s)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Chosen samples of the sparser stream, each with the denser stream's pose at that instant."""

    streams: Streams
    rows: Indices
    offset_s: float

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Indices) -> Pairs:
        return replace(self, rows=self.rows[index])

    @property
    def stamps(self) -> Array:
        """The instants, on the hand's clock."""
        return self.streams.sparse.stamps[self.rows] + (self.offset_s if self.streams.hand_is_denser else 0)

    @property
    def _dense_times(self) -> Array:
        return self.stamps - (0 if self.streams.hand_is_denser else self.offset_s)

    @cached_property
    def poses(self) -> tuple[Pose, Pose]:
        """Hand and eye poses for which `hand @ transform = counterpart @ eye`."""
        streams, dense = self.streams, self.streams.dense
        times = self._dense_times
        read = dense.at(times) if streams.continuous else dense.poses[dense.nearest(times)]
        sampled = streams.sparse.poses[self.rows]
        return as_rig(*((read, sampled) if streams.hand_is_denser else (sampled, read)), streams.setup)

    @property
    def segments(self) -> Indices:
        """A number that changes wherever either stream broke a step limit."""
        dense, sparse = self.streams.dense, self.streams.sparse
        before = [np.concatenate([[0], np.cumsum(track.broken)]) for track in (dense, sparse)]
        return before[0][dense.nearest(self._dense_times)] + before[1][self.rows]

    def velocities(self, transform: Pose, scale: float) -> Array:
        """Return the twist of the eye's frame per second, from the denser stream."""
        if not self.streams.continuous:
            return np.zeros((len(self), 6))
        *ends, seconds = self.streams.dense.stencil(self._dense_times)
        hands, eyes = zip(*(as_rig(end, end, self.streams.setup) for end in ends), strict=True)
        if self.streams.hand_is_denser:
            before, now, after = (hand @ transform for hand in (hands[0], self.poses[0], hands[1]))
        else:
            before, now, after = (scaled(eye, scale) for eye in (eyes[0], self.poses[1], eyes[1]))
        back = now.inverse()
        return (as_tangent(back @ after) - as_tangent(back @ before)) / seconds[:, None]


def overlap(streams: Streams, offset_s: float) -> Pairs:
    """Pair every sample of the sparser stream for which the denser one has a pose."""
    every = Pairs(streams, np.arange(len(streams.sparse.stamps)), offset_s)
    dense, times = streams.dense, every._dense_times
    if streams.continuous:
        return every[np.flatnonzero(dense.covers(times))]
    reach = dense.max_gap_s or 0.25 * dense.period
    return every[np.flatnonzero(np.abs(dense.stamps[dense.nearest(times)] - times) <= reach)]


def _tracked(pairs: Pairs) -> Pairs:
    """Drop the pairs in which the eye repeats one pose while the hand moves on: its tracker is lost."""
    hand, eye = as_rig(*pairs.poses, pairs.streams.setup)
    index = np.arange(len(pairs))
    since = np.maximum.accumulate(np.where(np.append(True, steps(eye).max(axis=1) > 1e-12), index, 0))
    tracked = np.flatnonzero((lengths(difference(hand, hand[since])) <= STILL).all(axis=1))
    return pairs[tracked] if 10 <= len(tracked) < len(pairs) else pairs


def thin(pairs: Pairs) -> Pairs:
    """Drop the pairs that repeat their neighbours: very fast samples, and most of a standstill.

    Sensors at rest are often far quieter than in motion, and would teach a noise level that is too low.
    """
    if not pairs.streams.continuous or len(pairs := _tracked(pairs)) < 50:
        return pairs
    stamps, hand = pairs.stamps, as_rig(*pairs.poses, pairs.streams.setup)[0]
    reach = int(np.clip(0.25 / pairs.streams.sparse.period, 1, len(pairs) // 4))
    index = np.arange(len(pairs))
    travel = lengths(
        difference(hand[np.minimum(index + reach, index[-1])], hand[np.maximum(index - reach, 0)])
    )
    travel = np.minimum(travel, np.quantile(travel, 0.999, axis=0))
    brisk = (travel**2).sum(axis=0) / np.maximum(travel.sum(axis=0), 1e-12)  # rest does not lower this mean
    worth = np.clip((travel / (0.2 * brisk + 1e-9)).max(axis=1), 0.01, 1.0)
    worth *= np.minimum(np.diff(stamps, prepend=-np.inf) * _TOP_RATE_HZ, 1.0)
    worth *= min(_MOST_PAIRS / worth.sum(), 1.0)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(worth)), prepend=-1))
    return pairs[kept] if len(kept) >= 25 else pairs[np.linspace(0, index[-1], 25).astype(int)]
