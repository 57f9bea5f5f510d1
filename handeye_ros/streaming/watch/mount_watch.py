"""Notices that the mount has moved, or that the clocks have slipped against each other."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from handeye_ros.estimation.options import Options
from handeye_ros.estimation.result import Result
from handeye_ros.geometry import Array
from handeye_ros.geometry.pose import steps
from handeye_ros.streaming.buffer.rows import MOTION_S, Glance, delayed, poses_of
from handeye_ros.streaming.buffer.segment import Segment
from handeye_ros.streaming.options import StreamOptions
from handeye_ros.streaming.watch.change_test import Screen
from handeye_ros.streaming.watch.comparison import SLIP_S, compare

_BLOCK_S, _BLOCKS = 2.5, 6
_FEWEST_MOTIONS = 24  # sparse streams need more blocks for this
_MOST_BLOCKS = 60
_RATE_HZ = 20.0
_MOVING = np.array([0.05, np.radians(3)])  # within one motion
_LONGEST_WAIT = 16  # blocks between full comparisons while they keep finding nothing
_DRIFT_S = 0.05  # a smaller slip is taken for drift, which spoils no poses


@dataclass(frozen=True, eq=False)
class Finding:
    """A move by `shift` in distance and angle, a change of the clock offset, or both.

    It happened before `after_s` on the hand's clock, and probably after `before_s`.
    """

    shift: Array | None
    slip_s: float
    before_s: float
    after_s: float


def _moves(rows: Array) -> bool:
    """Whether a stream moves for more than a moment. A stray pose is not motion."""
    lag = max(int(np.searchsorted(rows[:, 0], rows[0, 0] + MOTION_S)), 1)
    return lag >= len(rows) or bool((steps(poses_of(rows), lag) > _MOVING).any(axis=1).mean() > 0.4)


class Watch:
    """Keeps the last 15 s of motion, however much standing still lies between, and screens it.

    Only when the screen is suspicious is that motion calibrated on its own, and only if both agree is there
    a finding.
    """

    def __init__(self) -> None:
        self.suspicious = False
        self.problem = ""
        self._read_s = -np.inf
        self._blocks: deque[Segment] = deque(maxlen=_MOST_BLOCKS)
        self._wait, self._patience = 0, 1
        self._ordered = np.inf  # blocks until a comparison that does not wait for the screen

    def doubt(self) -> None:
        """Compare the next full stretch of motion, whatever the screen says."""
        self._ordered = min(self._ordered, _BLOCKS)

    def look(
        self, current: Segment, reference: Result, options: Options, stream: StreamOptions
    ) -> Finding | None:
        """Examine what `current` has gained since the last look."""
        added = self._read(current)
        self._wait, self._ordered = self._wait - added, self._ordered - added
        if not added or (recent := self._recent(current)) is None:
            return None
        glance = Glance.of(recent.hand, recent.eye, recent.expected_offset_s, options.setup, _RATE_HZ)
        if glance is None or len(glance.stamps) < _FEWEST_MOTIONS // 2:
            return None
        screen = Screen(glance, reference)
        large = bool((screen.shift > [0.7 * stream.moved_m, 0.7 * np.radians(stream.moved_deg)]).any())
        knocked = screen.misfits or (large and screen.mount_explains) or self._ordered <= 0
        knocked &= stream.on_move != "off"
        slipped = screen.misfits or (abs(screen.slip_s) > SLIP_S and screen.clock_explains)
        self.suspicious = knocked and self._patience <= 4
        if not screen.misfits:
            self.problem = ""
        if not (knocked or (slipped and options.time_offset_s is None)):
            self._wait, self._patience = 0, 1
            return None
        if self._wait > 0:
            return None
        self._wait, self._patience = self._patience, min(2 * self._patience, _LONGEST_WAIT)
        self._ordered = self._ordered if self._ordered > 0 else np.inf

        aligned = replace(recent, eye=delayed(recent.eye, recent.expected_offset_s))
        options = options if options.time_offset_s is None else replace(options, time_offset_s=0.0)
        found = compare(reference, aligned.trajectories(), len(glance.stamps), options, stream)
        if screen.misfits and found.misfit:
            self.problem = f"Recent motion does not fit the accepted transform. {found.misfit}"
        return self._conclude(recent, found.shift if knocked else None, found.slip_s)

    def _conclude(self, recent: Segment, shift: Array | None, slip_s: float) -> Finding | None:
        if shift is None and not slip_s:
            return None
        self._blocks.clear()
        self.suspicious, self.problem = False, ""
        self._wait, self._patience, self._ordered = 0, 1, np.inf
        stamps = recent.hand[:, 0]
        after_s = stamps[len(stamps) // 2]
        before_s = after_s if abs(slip_s) < _DRIFT_S else stamps[0] - 2 * _BLOCK_S
        return Finding(shift, slip_s, before_s, after_s)

    def _read(self, current: Segment) -> int:
        """Collect the finished blocks in which the hand moves and the eye reports. Return how many."""
        if not current.has_both:
            return 0
        until_s = min(current.hand[-1, 0], current.eye[-1, 0] + current.expected_offset_s)
        added = 0
        while len(unread := current.since(self._read_s).hand) and unread[0, 0] + _BLOCK_S <= until_s:
            block = current.since(max(self._read_s, unread[0, 0] - _BLOCK_S), unread[0, 0] + _BLOCK_S)
            self._read_s = unread[0, 0] + _BLOCK_S
            if block.has_both and _moves(block.hand):
                self._blocks.append(Segment(block.hand.copy(), block.eye.copy()))
                added += 1
        return added

    def _recent(self, current: Segment) -> Segment | None:
        blocks: list[Segment] = []
        poses = 0
        for block in reversed(self._blocks):
            blocks.insert(0, block)
            poses += min(len(block.hand), len(block.eye))
            if len(blocks) >= _BLOCKS and poses >= _FEWEST_MOTIONS:
                hand, eye = (
                    np.vstack([block.hand for block in blocks]),
                    np.vstack([block.eye for block in blocks]),
                )
                # A refined offset can put one eye pose into two blocks.
                return replace(current, hand=hand, eye=eye[np.unique(eye[:, 0], return_index=True)[1]])
        return None
