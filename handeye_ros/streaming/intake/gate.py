"""Checks on one stream, sample by sample. This runs for every message, so it is plain Python."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from handeye_ros.geometry.validity import LARGEST
from handeye_ros.streaming.sensors import POSES, Frames, Sensor

Row = tuple[float, ...]  # a stamp, then the sample's numbers

_JUMP_S = 2.0  # longer than any hiccup of a driver: such a step forward waits for later stamps to confirm it
_JUMP_INTERVALS = 3  # the same for a slow stream, which may lose two samples
_MEAN_STEPS = 4  # the memory of the running mean interval, which must follow a new rate at once
CONFIRM_SAMPLES, _CONFIRM_S = 3, 0.5  # more than a burst of late messages
_RENAME_S = 5.0  # for which a new reference frame must have replaced the old: two publishers would alternate
_FALSE_START = 10  # samples; frames seen only this often give way to any that are seen more often
_WHOLESALE = 20  # samples dropped in a row, which is no longer bad luck
_ROUNDED_LENGTH = 1e-3  # by which a quaternion printed with three decimals may be off
_CAUSES = {
    "not_finite": "holds NaN or infinity",
    "zero_quaternion": "has a zero quaternion",
    "zero_stamp": "has a zero stamp. Its publisher must set header.stamp",
    "duplicate_stamp": "has the same stamp. Its publisher's clock stands still",
    "no_board": "of late lacks the board",
}


class Gate:
    """Lets through usable samples of one kind, between one pair of frames, with rising stamps.

    A stamp out of line is held back. If the next stamps follow it, the clock jumped, and `on_jump` is told
    by how much before they pass. Otherwise it was a stray.
    """

    def __init__(self, name: str, on_jump: Callable[[Gate, float], None]) -> None:
        self.name = name
        self.rows = array("d")
        self.received = 0
        self.dropped: Counter[str] = Counter()
        self.repaired: Counter[str] = Counter()
        self.frames: Frames | None = None
        self.newest = math.nan  # the last stamp that passed or is held
        self.interval = 0.0
        self._sensor = self._offered = POSES
        self._on_jump = on_jump
        self._last: float | None = None
        self._held: list[Row] = []
        self._framed = self._burst = 0
        self._rival: tuple[Frames, float, int] = (("", ""), 0.0, 0)  # other frames: since when, how often
        self._streak = ("", 0)

    @property
    def sensor(self) -> Sensor:
        return replace(self._sensor, frames=self.frames or ("", ""))

    def expect(self, sensor: Sensor) -> None:
        """Treat this kind of sensor and its frames as established."""
        self._sensor, self.frames = sensor, sensor.frames
        self._framed = _FALSE_START + 1 if any(sensor.frames) else 0

    def add(
        self, stamp: float, values: Sequence[float], frames: Frames, mounted: int, sensor: Sensor = POSES
    ) -> bool:
        """Return whether the sample passed at once. `frames[mounted]` belongs to the transform."""
        numbers = self.check(values, sensor, stamp)
        if numbers is None:
            return False
        if frames != self.frames and not self._adopt(frames, stamp, mounted):
            self._drop("frame_changed")
            return False
        if self._rival[2]:
            self._rival = (frames, stamp, 0)
        self._sensor = sensor
        self._framed += 1
        return self._order((stamp, *numbers))

    def check(
        self, values: Sequence[float], sensor: Sensor, stamp: float | None = None
    ) -> Sequence[float] | None:
        """Count a sample, and return it repaired unless it or its stamp is unusable."""
        self.received += 1
        self._offered = sensor
        if sensor is not self._sensor and self.frames is not None and str(sensor) != str(self._sensor):
            self._drop("kind_changed")
        elif reason := sensor.fault(values):
            self._drop(reason)
        elif stamp is not None and not 0 < abs(stamp) < LARGEST:
            self._drop("not_finite" if stamp else "zero_stamp")
        elif sensor is POSES:
            x, y, z, qx, qy, qz, qw = values
            length = math.hypot(qx, qy, qz, qw)
            if abs(length - 1) > _ROUNDED_LENGTH:
                self.repaired["unnormalised"] += 1
            return x, y, z, qx / length, qy / length, qz / length, qw / length
        else:
            return values
        return None

    @property
    def problem(self) -> str:
        """Say why nothing passes any more, if so."""
        reason, count = self._streak
        if count < min(_WHOLESALE, max(self.received, CONFIRM_SAMPLES)):
            return ""
        if reason == "frame_changed" and self.frames:
            old, new = (" -> ".join(filter(None, pair)) or "none" for pair in (self.frames, self._rival[0]))
            return f"The {self.name}'s frames changed from {old} to {new}. Reset to calibrate the new ones."
        if reason == "kind_changed":
            return f"The {self.name} changed from {self._sensor} to {self._offered}. Reset to use those."
        return f"Every {self.name} {self._offered.kind} {_CAUSES.get(reason, 'is out of order')}."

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
            if not (false_start or (renamed and count >= CONFIRM_SAMPLES)):
                return False
            self.repaired["new_frame"] += 1
            self._framed += count
        self.frames = frames
        return True

    def _order(self, row: Row) -> bool:
        stamp, held = row[0], self._held
        self._burst = self._burst + 1 if stamp == self._last or (held and stamp == held[-1][0]) else 0
        if self._burst >= self._sensor.max_burst:
            self._drop("duplicate_stamp")
            return False
        self.newest = stamp
        if self._last is None or 0 <= stamp - self._last <= max(_JUMP_S, _JUMP_INTERVALS * self.interval):
            if held:
                self._discard()
            self._pass(row)
            return True
        if held and (stamp < held[-1][0] or held[0][0] < self._last < stamp):
            self._discard()
        held.append(row)
        if len(held) >= CONFIRM_SAMPLES and stamp - held[0][0] >= _CONFIRM_S:
            self._follow(held[0][0] - self._last)
        return False

    def _pass(self, row: Row) -> None:
        if self._last is not None:
            # At most it doubles with each sample, so that one gap does not become the rule.
            step = min(row[0] - self._last, (1 + _MEAN_STEPS) * self.interval + _JUMP_S)
            self.interval += (max(step, 0.0) - self.interval) / _MEAN_STEPS
        self._last = row[0]
        self._streak = ("", 0)
        self.rows.extend(row)

    def _discard(self) -> None:
        assert self._last is not None
        for row in self._held:
            self._drop("far_future" if row[0] > self._last else "out_of_order")
        self._held.clear()

    def _follow(self, step_s: float) -> None:
        first, *rest = self._held
        self._held.clear()
        self._on_jump(self, step_s)
        self._pass(first)
        for row in rest:  # one of them may be a stray of its own
            self._order(row)
