"""Notices that the mount has moved, or that the clocks have slipped against each other."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import steps
from handeye_ros.streaming.buffer.information import MOTION_S, short_motions
from handeye_ros.streaming.buffer.segment import Segment
from handeye_ros.streaming.buffer.store import Buffer
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.sensors import POSES, poses_of
from handeye_ros.streaming.watch.change_test import Change, find_change
from handeye_ros.streaming.watch.comparison import SLIP_S, compare

_BLOCK_S, _BLOCKS = 2.5, 6  # 15 s: each half holds turns about several axes
_FEWEST_SAMPLES = 24  # a dozen for each half; sparse streams need more blocks for this
_MOST_BLOCKS = 60  # which serves a stream with a sample every 6 s
_RATE_HZ = 20.0  # faster samples repeat each other's errors
_MOVING = np.array([0.05, np.radians(3)])  # within one motion: several times the noise of a marker
_MOVING_SHARE = 0.4  # of a block's motions, which is more than outliers spoil
_SUSPECT_SHARE = 0.7  # of the smallest move: the change test understates one that part of its motion precedes
_LONGEST_WAIT = 16  # blocks between full comparisons while they keep finding nothing
_SUSPICIOUS_WAIT = 4  # blocks; once the wait is longer, the suspicion no longer holds up solves
_ROUTINE_WAIT = 3  # blocks between comparisons that have no change test: each block is seen twice
_DRIFT_S = 0.05  # a smaller slip is taken for drift, which spoils no samples
_UNTESTED = Change(np.zeros(2), 0.0, misfits=True)  # what cannot be tested is suspected of everything
_MISFIT = "Recent motion does not fit the accepted transform. "


@dataclass(frozen=True, eq=False)
class Finding:
    """A move by `shift` in distance and angle, a change of the clock offset, both or neither.

    It happened before `after_s` on the hand's clock, and probably after `before_s`.
    """

    shift: Array | None = None
    slip_s: float = 0.0
    before_s: float = 0.0
    after_s: float = 0.0


def _moves(block: Segment) -> bool:
    """Whether the rig moves for more than a moment. A stray pose is not motion."""
    rows = block.rows[block.posed_side]
    lag = max(int(np.searchsorted(rows[:, 0], rows[0, 0] + MOTION_S)), 1)
    return lag >= len(rows) or bool((steps(poses_of(rows), lag) > _MOVING).any(axis=1).mean() > _MOVING_SHARE)


class Watch:
    """Keeps the last 15 s of motion, however much standing still lies between, and compares it.

    For two pose streams, that motion is calibrated on its own only when the change test is suspicious. Other
    kinds have no such test, and are compared as often as the CPU budget allows.
    """

    def __init__(self) -> None:
        self.suspicious = False
        self.problem = ""
        self._read_s = -np.inf
        self._blocks: deque[Segment] = deque(maxlen=_MOST_BLOCKS)
        self._wait, self._patience = 0, 1
        self._ordered = np.inf  # blocks until a comparison that does not wait for the change test

    def order_comparison(self) -> None:
        """Compare the next full stretch of motion, whatever the change test says."""
        self._ordered = min(self._ordered, _BLOCKS)

    def look(
        self, buffer: Buffer, reference: Result, options: Options, stream: StreamOptions, in_credit: bool
    ) -> Finding | None:
        """Examine what the buffer has gained since the last look. Return None if nothing could be told."""
        if (current := buffer.segments[-1]).offset_s is None:
            return None
        added = self._read(current)
        self._wait, self._ordered = self._wait - added, self._ordered - added
        if not added or (recent := self._recent(current)) is None:
            return None
        tested = all(sensor.kind == POSES.kind for sensor in recent.sensors)
        change = self._test(recent, reference, options.setup) if tested else _UNTESTED
        fresh = recent.hand[0, 0] >= buffer.start_s  # only such motion can confirm a resumed mount
        if change is None or not (tested or (in_credit and fresh)):
            return None
        large = bool((change.shift > _SUSPECT_SHARE * stream.min_shift).any())
        knocked = stream.on_move != "off" and (change.misfits or large or self._ordered <= 0)
        slipped = options.time_offset_s is None and (change.misfits or abs(change.slip_s) > SLIP_S)
        self.suspicious = tested and knocked and self._patience <= _SUSPICIOUS_WAIT
        self.problem = self.problem if change.misfits else ""
        if not (knocked or slipped):
            self._wait, self._patience = 0, 1
            return Finding() if fresh else None
        if self._wait > 0:
            return None
        self._wait = self._patience if tested else _ROUTINE_WAIT
        self._patience = min(2 * self._patience, _LONGEST_WAIT)
        self._ordered = self._ordered if self._ordered > 0 else np.inf

        found = compare(reference, recent, options, stream)
        self.problem = _MISFIT + found.misfit if change.misfits and found.misfit else ""
        if (shift := found.shift if knocked else None) is not None or found.slip_s:
            return self._conclude(recent, shift, found.slip_s)
        return Finding() if fresh and found.fits and not self.suspicious else None

    @staticmethod
    def _test(recent: Segment, reference: Result, setup: str) -> Change | None:
        found = short_motions(recent, setup, _RATE_HZ)
        return find_change(*found, reference) if found and len(found[1]) >= _FEWEST_SAMPLES // 2 else None

    def _conclude(self, recent: Segment, shift: Array | None, slip_s: float) -> Finding:
        self._blocks.clear()
        self.suspicious, self.problem = False, ""
        self._wait, self._patience, self._ordered = 0, 1, np.inf
        stamps = recent.hand[:, 0]
        after_s = stamps[len(stamps) // 2]
        before_s = after_s if abs(slip_s) < _DRIFT_S else stamps[0] - 2 * _BLOCK_S
        return Finding(shift, slip_s, before_s, after_s)

    def _read(self, current: Segment) -> int:
        """Collect the finished blocks in which the rig moves and both streams report. Return how many."""
        if not current.has_both:
            return 0
        until_s = min(current.hand[-1, 0], current.eye[-1, 0] + current.expected_offset_s)
        added = 0
        while len(unread := current.since(self._read_s).hand) and unread[0, 0] + _BLOCK_S <= until_s:
            block = current.since(max(self._read_s, unread[0, 0] - _BLOCK_S), unread[0, 0] + _BLOCK_S)
            self._read_s = unread[0, 0] + _BLOCK_S
            if block.has_both and _moves(block):
                self._blocks.append(Segment(block.hand.copy(), block.eye.copy()))
                added += 1
        return added

    def _recent(self, current: Segment) -> Segment | None:
        recent = Segment()
        for count, block in enumerate(reversed(self._blocks), 1):
            recent = recent.after(block)
            if count >= _BLOCKS and min(map(len, recent.rows)) >= _FEWEST_SAMPLES:
                self._blocks = deque(list(self._blocks)[-count:], _MOST_BLOCKS)
                return replace(current, hand=recent.hand, eye=recent.eye)
        return None
