"""Poses of both streams at common instants."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from handeye_ros.estimation.pairing.cleaning import STILL
from handeye_ros.estimation.pairing.streams import Streams
from handeye_ros.estimation.setups import as_rig
from handeye_ros.geometry import Array, Indices, Pose
from handeye_ros.geometry.pose import as_tangent, difference, lengths, scaled, steps

_MOST_PAIRS = 20_000  # bounds the time of a solve; by then lasting errors outweigh noise
_TOP_RATE_HZ = 35.0  # faster samples of a moving body repeat each other's errors
_SAME_INSTANT = 0.25  # of the period of stationary poses: no other pose can then be as near
_FEWEST_TRACKED = 10  # pairs; with fewer, the eye is left to be reported as frozen
_FEWEST_THINNED = 25  # pairs that thinning leaves, enough to learn the noise from
_SPEED_WINDOW_S = 0.25  # to either side: long enough for the travel to stand out from the noise
_FASTEST = 0.999  # the quantile of the travel beyond which it is a jump
_SLOW = 0.2  # of the usual speed in motion; slower samples are thinned in proportion,
_AT_REST = 0.01  # down to this share of those at a standstill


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
    reach = dense.max_gap_s or _SAME_INSTANT * dense.period
    return every[np.flatnonzero(np.abs(dense.stamps[dense.nearest(times)] - times) <= reach)]


def _tracked(pairs: Pairs) -> Pairs:
    """Drop the pairs in which the eye repeats one pose while the hand moves on: its tracker is lost."""
    hand, eye = as_rig(*pairs.poses, pairs.streams.setup)
    index = np.arange(len(pairs))
    since = np.maximum.accumulate(np.where(np.append(True, steps(eye).max(axis=1) > 1e-12), index, 0))
    tracked = np.flatnonzero((lengths(difference(hand, hand[since])) <= STILL).all(axis=1))
    return pairs[tracked] if _FEWEST_TRACKED <= len(tracked) < len(pairs) else pairs


def thin(pairs: Pairs) -> Pairs:
    """Drop the pairs that repeat their neighbours: very fast samples, and most of a standstill.

    Sensors at rest are often far quieter than in motion, and would teach a noise level that is too low.
    """
    if not pairs.streams.continuous or len(pairs := _tracked(pairs)) < 2 * _FEWEST_THINNED:
        return pairs
    stamps, hand = pairs.stamps, as_rig(*pairs.poses, pairs.streams.setup)[0]
    reach = int(np.clip(_SPEED_WINDOW_S / pairs.streams.sparse.period, 1, len(pairs) // 4))
    index = np.arange(len(pairs))
    travel = lengths(
        difference(hand[np.minimum(index + reach, index[-1])], hand[np.maximum(index - reach, 0)])
    )
    travel = np.minimum(travel, np.quantile(travel, _FASTEST, axis=0))
    usual = (travel**2).sum(axis=0) / np.maximum(travel.sum(axis=0), 1e-12)  # rest does not lower this mean
    density = np.clip((travel / (_SLOW * usual + 1e-9)).max(axis=1), _AT_REST, 1.0)
    density *= np.minimum(np.diff(stamps, prepend=-np.inf) * _TOP_RATE_HZ, 1.0)
    density *= min(_MOST_PAIRS / density.sum(), 1.0)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(density)), prepend=-1))
    if len(kept) < _FEWEST_THINNED:
        kept = np.linspace(0, index[-1], _FEWEST_THINNED).astype(int)
    return pairs[kept]
