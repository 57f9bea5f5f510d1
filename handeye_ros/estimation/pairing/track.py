"""A stream that can be read between its samples."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handeye_ros.geometry import Array, Indices, Mask, Pose
from handeye_ros.geometry.pose import as_tangent, relative_motions, steps
from handeye_ros.geometry.trajectory import GAP_PERIODS, bracket, interpolate, usual_period

LONGEST_FRAME_S = 0.25  # nobody takes separate stationary poses faster than this
_FEWEST_ON_A_PATH = 8  # poses; fewer cannot show that they follow a smooth one
_SMOOTH = 1.6  # two steps over one: 2 on a smooth path, and at most the root of 2 for unrelated poses
_VELOCITY_REACH_S = 0.04  # to either side: averages the noise, yet follows a shaken hand
_STAMP_RESOLUTION_S = 1e-6  # what a float keeps of a Unix time


@dataclass(frozen=True, eq=False)
class Track:
    """At least two sorted poses. `broken` marks the intervals in which tracking is known to have failed."""

    stamps: Array
    poses: Pose
    broken: Mask
    max_gap_s: float | None = None

    @cached_property
    def period(self) -> float:
        return usual_period(self.stamps)

    @cached_property
    def stationary(self) -> bool:
        """Whether these are separate stationary poses, which say nothing about the time between them."""
        if self.period < LONGEST_FRAME_S:
            return False
        if len(self.stamps) < _FEWEST_ON_A_PATH:
            return True
        one, two = (np.median(steps(self.poses, lag), axis=0) for lag in (1, 2))
        return bool((two <= _SMOOTH * one).all())

    @cached_property
    def _runs(self) -> tuple[Indices, Indices]:
        """For each sample, the first and last sample that it reaches without crossing a gap."""
        gap = self.broken | (np.diff(self.stamps) > (self.max_gap_s or GAP_PERIODS * self.period))
        run = np.concatenate([[0], np.cumsum(gap)])
        return np.searchsorted(run, run), np.searchsorted(run, run, side="right") - 1

    def nearest(self, times: Array) -> Indices:
        before = bracket(self.stamps, times)
        return before + (2 * times > self.stamps[before] + self.stamps[before + 1])

    def _inside(self, times: Array) -> Array:
        """Move each time that falls in a gap to the gap's nearer edge."""
        first, last = (ends[self.nearest(times)] for ends in self._runs)
        return np.clip(times, self.stamps[first], self.stamps[last])

    def covers(self, times: Array) -> Mask:
        return np.abs(self._inside(times) - times) <= _STAMP_RESOLUTION_S

    def at(self, times: Array) -> Pose:
        """Interpolate, never across a gap."""
        return interpolate(self.stamps, self.poses, self._inside(times))

    def stencil(self, times: Array) -> tuple[Pose, Pose, Array]:
        """Return the poses shortly before and after each time, and the seconds between them."""
        reach = max(self.period, _VELOCITY_REACH_S)
        first, last = (self.stamps[ends[self.nearest(times)]] for ends in self._runs)
        before, after = np.clip(times - reach, first, last), np.clip(times + reach, first, last)
        return self.at(before), self.at(after), np.maximum(after - before, _STAMP_RESOLUTION_S)

    def speeds(self, times: Array, window_s: float) -> tuple[Array, Mask]:
        """Return linear and angular speed over a window about each time, and where they are known."""
        ends = np.concatenate([times - window_s / 2, times + window_s / 2])
        halves = slice(len(times)), slice(len(times), None)
        motion = as_tangent(relative_motions(self.at(ends), *halves)).reshape(-1, 2, 3)
        known = self.covers(ends)
        return np.linalg.norm(motion, axis=2) / window_s, known[halves[0]] & known[halves[1]]
