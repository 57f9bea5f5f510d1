"""Checks on one stream, pose by pose. This runs for every message, so it is plain Python."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Callable, Sequence

Frames = tuple[str, str]
UNNAMED: tuple[Frames, Frames] = ("", ""), ("", "")
Row = tuple[float, ...]  # stamp, x, y, z, qx, qy, qz, qw

_FARTHEST = 1e12
_JUMP_S = 2.0  # a longer step forward waits for later stamps to confirm it
_CONFIRM_POSES, _CONFIRM_S = 3, 0.5
_RENAME_S = 5.0  # how long a new reference frame must have replaced the old one
_FALSE_START = 10  # frames seen only this often give way to any that are seen more often
_WHOLESALE = 20  # poses dropped in a row
_CAUSES = {
    "not_finite": "holds NaN or infinity",
    "zero_quaternion": "has a zero quaternion",
    "zero_stamp": "has a zero stamp. Its publisher must set header.stamp",
    "duplicate_stamp": "has the same stamp. Its publisher's clock stands still",
}


def usable_pose(values: Sequence[float]) -> Row | str:
    """Return the seven numbers with a unit quaternion, or the reason why there are none."""
    x, y, z, qx, qy, qz, qw = values
    length = math.hypot(qx, qy, qz, qw)
    if not math.hypot(x, y, z, length) < _FARTHEST:
        return "not_finite"
    if length < 1e-6:
        return "zero_quaternion"
    return x, y, z, qx / length, qy / length, qz / length, qw / length


class Gate:
    """Lets through finite poses between one pair of frames, with rising stamps.

    A stamp out of line is held back. If the next stamps follow it, the clock jumped, and `on_jump` is told
    before they pass. Otherwise it was a stray.
    """

    def __init__(self, name: str, on_jump: Callable[[Gate, bool], None]) -> None:
        self.name = name
        self.rows = array("d")
        self.received = 0
        self.dropped: Counter[str] = Counter()
        self.repaired: Counter[str] = Counter()
        self.frames: Frames | None = None
        self.newest = math.nan  # the last stamp that passed or is held
        self.interval = 0.0
        self._on_jump = on_jump
        self._last: float | None = None
        self._held: list[Row] = []
        self._framed = 0
        self._rival: tuple[Frames, float, int] = (("", ""), 0.0, 0)  # other frames: since when, how often
        self._streak = ("", 0)

    def expect(self, frames: Frames) -> None:
        """Treat these frames as established."""
        self.frames, self._framed = frames, _FALSE_START + 1

    def add(self, stamp: float, values: Sequence[float], frames: Frames, mounted: int) -> bool:
        """Return whether the pose passed at once. `frames[mounted]` belongs to the transform."""
        pose = self.check(values, stamp)
        if pose is None:
            return False
        if frames != self.frames and not self._adopt(frames, stamp, mounted):
            self._drop("frame_changed")
            return False
        if self._rival[2]:
            self._rival = (frames, stamp, 0)
        self._framed += 1
        return self._order((stamp, *pose))

    def check(self, values: Sequence[float], stamp: float | None = None) -> Row | None:
        """Count a pose, and return it repaired unless it or its stamp is unusable."""
        pose = usable_pose(values)
        self.received += 1
        if isinstance(pose, str):
            self._drop(pose)
        elif stamp is not None and not 0 < abs(stamp) < _FARTHEST:
            self._drop("not_finite" if stamp else "zero_stamp")
        else:
            if abs(math.hypot(*values[3:]) - 1) > 1e-3:
                self.repaired["unnormalised"] += 1
            return pose
        return None

    @property
    def problem(self) -> str:
        """Say why nothing passes any more, if so."""
        reason, count = self._streak
        if count < min(_WHOLESALE, max(self.received, 3)):
            return ""
        if reason == "frame_changed" and self.frames:
            old, new = (" -> ".join(filter(None, pair)) or "none" for pair in (self.frames, self._rival[0]))
            return f"The {self.name}'s frames changed from {old} to {new}. Reset to calibrate the new ones."
        return f"Every {self.name} pose {_CAUSES.get(reason, 'is out of order')}."

    def _drop(self, reason: str) -> None:
        self.dropped[reason] += 1
        self._streak = reason, self._streak[1] + 1 if self._streak[0] == reason else 1

    def _adopt(self, frames: Frames, stamp: float, mounted: int) -> bool:
        if self.frames is not None:
            rival, since, count = self._rival
            since, count = (since, count + 1) if rival == frames and count else (stamp, 1)
            self._rival = frames, since, count
            false_start = self._framed <= _FALSE_START and count > self._framed
            # Another world frame is a jump, which the estimate survives. Another sensor is another transform.
            renamed = frames[mounted] == self.frames[mounted] and abs(stamp - since) >= _RENAME_S
            if not (false_start or (renamed and count >= _CONFIRM_POSES)):
                return False
            self.repaired["new_frame"] += 1
            self._framed += count
        self.frames = frames
        return True

    def _order(self, row: Row) -> bool:
        stamp, held = row[0], self._held
        if stamp == self._last or (held and stamp == held[-1][0]):
            self._drop("duplicate_stamp")
            return False
        self.newest = stamp
        if self._last is None or 0 < stamp - self._last <= max(_JUMP_S, 3 * self.interval):
            if held:
                self._discard()
            self._pass(row)
            return True
        if held and (stamp < held[-1][0] or held[0][0] < self._last < stamp):
            self._discard()
        held.append(row)
        if len(held) >= _CONFIRM_POSES and stamp - held[0][0] >= _CONFIRM_S:
            self._follow(held[0][0] > self._last)
        return False

    def _pass(self, row: Row) -> None:
        if self._last is not None:
            # The usual interval can double with each pose, but one gap does not become the rule.
            step = min(row[0] - self._last, 5 * self.interval + _JUMP_S)
            self.interval += (max(step, 0.0) - self.interval) / 4
        self._last = row[0]
        self._streak = ("", 0)
        self.rows.extend(row)

    def _discard(self) -> None:
        assert self._last is not None
        for row in self._held:
            self._drop("far_future" if row[0] > self._last else "out_of_order")
        self._held.clear()

    def _follow(self, forward: bool) -> None:
        first, *rest = self._held
        self._held.clear()
        self._on_jump(self, forward)
        self._pass(first)
        for row in rest:  # one of them may be a stray of its own
            self._order(row)
