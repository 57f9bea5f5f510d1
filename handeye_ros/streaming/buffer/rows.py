"""Streams stored as `(N, 8)` rows of stamp, translation and quaternion, sorted by stamp."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from handeye_ros.estimation.initial.motions import Motions
from handeye_ros.estimation.pairing.track import Track
from handeye_ros.estimation.setups import as_rig
from handeye_ros.geometry import Array, Pose

NO_ROWS: Array = np.empty((0, 8))
MOTION_S = 1.0  # long enough to outgrow pose noise, short enough for odometry


def poses_of(rows: Array) -> Pose:
    """Read the last seven columns."""
    return Pose(rows[..., -7:-4], rows[..., -4:])


def between(rows: Array, start_s: float, end_s: float = np.inf) -> Array:
    first, last = np.searchsorted(rows[:, 0], [start_s, end_s])
    return rows[first:last]


def delayed(rows: Array, seconds: float) -> Array:
    return rows + np.eye(8)[0] * seconds


@dataclass(frozen=True, eq=False)
class Glance:
    """A quick pairing for a known clock offset: motions of about a second, a few per second."""

    stamps: Array  # where each motion starts, on the hand's clock
    _dense: Track
    _sparse: Pose
    _times: Array  # of the sparser stream's poses, on the denser one's clock
    _ends: Array
    _hand_is_denser: bool
    _setup: str

    @classmethod
    def of(cls, hand: Array, eye: Array, offset_s: float, setup: str, rate_hz: float) -> Glance | None:
        """Return None when the streams share no motion."""
        if min(len(hand), len(eye)) < 2:
            return None
        tracks = [Track(rows[:, 0], poses_of(rows), np.zeros(len(rows) - 1, bool)) for rows in (hand, eye)]
        hand_is_denser = tracks[0].period <= tracks[1].period
        dense, sparse = tracks if hand_is_denser else tracks[::-1]
        chosen = np.flatnonzero(np.diff(np.floor(sparse.stamps * rate_hz), prepend=-np.inf))
        times = sparse.stamps[chosen] + (offset_s if hand_is_denser else -offset_s)
        # Sparse poses may be stationary ones, whose stamps need not match to the microsecond.
        near = np.abs(dense.stamps[dense.nearest(times)] - times) < dense.period / 4
        paired = dense.covers(times) | near
        chosen, times = chosen[paired], times[paired]
        ends = np.minimum(np.searchsorted(times, times + 0.95 * MOTION_S), len(times) - 1)
        span = times[ends] - times
        starts = np.flatnonzero((span > MOTION_S / 2) & (span < max(2 * MOTION_S, 3 * sparse.period)))
        if not len(starts):
            return None
        stamps = times[starts] + (0.0 if hand_is_denser else offset_s)
        ends = np.array([starts, ends[starts]])
        return cls(stamps, dense, sparse.poses[chosen], times, ends, hand_is_denser, setup)

    def motions(self, slip_s: float = 0.0) -> Motions:
        """Return the motions as they would be with a clock offset larger by `slip_s`."""
        if self._hand_is_denser:
            poses = self._dense.at(self._times + slip_s), self._sparse
        else:
            poses = self._sparse, self._dense.at(self._times - slip_s)
        return Motions.between(*as_rig(*poses, self._setup), *self._ends)
