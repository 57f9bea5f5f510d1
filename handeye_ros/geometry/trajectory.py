"""Poses in time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from handeye_ros.errors import InputError
from handeye_ros.geometry.arrays import Array, Indices
from handeye_ros.geometry.notation import Notation
from handeye_ros.geometry.pose import Pose, difference, displace

GAP_PERIODS = 5.5  # a longer interval is a gap; up to four lost samples are still bridged
PERIOD_QUANTILE = 0.6  # of the intervals; above the median, for stamps that come in twos
_BURST_S = 0.002  # no pose source samples this fast, so such stamps are those of arrival
_PAUSE = 10.0  # times the interval within a burst: far beyond any jitter
_LONGEST_BURST = 30  # samples; rarer pauses are gaps in a stream that really is fast


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A batch of `parent_T_child` poses, with stamps in seconds.

    Without stamps the poses are stationary ones, paired with another trajectory's by row.
    `poses` may be given as `(N, 4, 4)` matrices. Frame names are empty when unknown.
    """

    stamps: Array | None
    poses: Pose
    parent: str = ""
    child: str = ""
    notation: Notation | None = field(default=None, repr=False, kw_only=True)  # set by the file readers

    def __post_init__(self) -> None:
        if not isinstance(self.poses, Pose):
            object.__setattr__(self, "poses", Pose.from_matrix(self.poses))
        if self.poses.translation.ndim != 2:
            raise InputError("A trajectory needs a one-dimensional batch of poses.")
        if self.stamps is not None:
            stamps = as_seconds(self.stamps)
            if stamps.shape != (len(self.poses),):
                raise InputError(f"{len(self.poses)} poses need as many stamps; got shape {stamps.shape}.")
            object.__setattr__(self, "stamps", stamps)

    def __len__(self) -> int:
        return len(self.poses)

    def __getitem__(self, index: Any) -> Trajectory:
        stamps = None if self.stamps is None else self.stamps[index]
        notation = self.notation
        if notation and notation.angles is not None:
            notation = replace(notation, angles=notation.angles[index])
        return replace(self, stamps=stamps, poses=self.poses[index], notation=notation)


def as_seconds(stamps: Any) -> Array:
    """A plain cast would take NumPy's dates and durations in their own unit, often nanoseconds."""
    try:
        values = np.asarray(stamps)
        if values.dtype.kind == "M":
            values = values - np.datetime64(0, "s")
        return np.asarray(
            values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values, dtype=float
        )
    except (TypeError, ValueError):
        raise InputError("Stamps must be an array of seconds.") from None


def usual_period(stamps: Array) -> float:
    """Return the usual interval. For samples stamped in bursts, it is the interval between the bursts."""
    intervals = np.diff(stamps)
    usual = float(np.quantile(intervals, PERIOD_QUANTILE))
    pauses = intervals[intervals > _PAUSE * usual]
    bursts = usual < _BURST_S and len(pauses) > len(intervals) / _LONGEST_BURST
    return float(np.median(pauses)) if bursts else usual


def bracket(stamps: Array, times: Array) -> Indices:
    """Return the index of the sample before each time, kept inside the sorted `stamps`."""
    return np.clip(np.searchsorted(stamps, times, side="right") - 1, 0, len(stamps) - 2)


def interpolate(stamps: Array, poses: Pose, times: Array) -> Pose:
    """Interpolate linearly in position and along the shortest arc. Callers rule out gaps and ends."""
    before = bracket(stamps, times)
    fraction = (times - stamps[before]) / (stamps[before + 1] - stamps[before])
    start = poses[before]
    return displace(start, difference(poses[before + 1], start) * fraction[:, None])
