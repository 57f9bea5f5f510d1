"""The most informative samples, within a fixed size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.information import information, least_informative
from handeye_ros.streaming.buffer.repeats import Repeats
from handeye_ros.streaming.buffer.segment import Segment, joined, moved_before, stacked
from handeye_ros.streaming.sensors import Sensor

_WINDOW_S = 5.0  # the unit of eviction: it holds the longest motion that the estimator uses
_FULL_WINDOW_SAMPLES = 25  # a window with fewer takes up less of the buffer
_NUMBERS_PER_S = 4000  # 32 kB, an IMU at 570 Hz; a window with more takes up more of the buffer
_RECENT_S = 30.0  # never evicted: the other stream or the mount watch may not have got there yet
_SLACK = 0.1  # the share of the buffer that one eviction frees


def _thinned(rows: Array, held: Array, sensor: Sensor) -> Array:
    last, kept = held[-1, 0] if len(held) else -np.inf, []
    for index, stamp in enumerate(rows[:, 0].tolist()):
        if stamp - last >= sensor.min_step_s:
            kept.append(index)
            last = stamp
    return rows[kept]


def _windows(segment: Segment) -> tuple[list[Array], Array, Array]:
    """Return each row's window number for both streams, the numbers in use and the seconds they take up."""
    stamps = segment.hand[:, 0], segment.eye[:, 0] + segment.expected_offset_s
    numbers = [np.floor(stamp / _WINDOW_S) for stamp in stamps]
    used = np.unique(np.concatenate([number[np.diff(number, prepend=-np.inf) > 0] for number in numbers]))
    counts = [
        np.searchsorted(number, used, side="right") - np.searchsorted(number, used) for number in numbers
    ]
    sizes = [count * rows.shape[1] / _NUMBERS_PER_S for count, rows in zip(counts, segment.rows, strict=True)]
    filled = np.minimum(np.maximum(*counts) / _FULL_WINDOW_SAMPLES, 1.0)
    return numbers, used, np.maximum(_WINDOW_S * filled, np.maximum(*sizes))


class Buffer:
    """Segments, oldest first. There is more than one only while a clock offset is unknown.

    The hand's stamps rise through all of them. When its clock jumps, the past is restamped by an amount that
    depends on the hand alone, so the buffers of a rig's eyes stay on one time line.
    Rows are never changed in place, so a segment is a snapshot. Not thread-safe by itself.
    """

    def __init__(self, segments: Sequence[Segment] = ()) -> None:
        self.segments = [*segments, Segment()]
        self.end_s = segments[-1].hand[-1, 0] if segments else 0.0  # the hand's last stamp, kept or not
        self.start_s = np.inf  # its first stamp since the last jump or resume
        self.jumps = 0
        self.revision = 0
        self.repeated = [0, 0]
        self._repeats = Repeats()
        self._changed()

    @property
    def seconds(self) -> float:
        return sum(float(_windows(segment)[2].sum()) for segment in self.segments)

    def restart(self) -> None:
        """Begin a new segment, because a clock has jumped."""
        self.jumps += 1
        self.segments = [*(segment for segment in self.segments if segment.has_both), Segment()]
        self._changed()

    def add(self, new: Segment) -> None:
        *past, current = self.segments
        if len(new.hand):
            if not len(current.hand):
                self.start_s = new.hand[0, 0]
                self.segments = [*moved_before(past, self.end_s, self.start_s), current]
            self.end_s = new.hand[-1, 0]
        kept = []
        for side, repeated in enumerate(self._repeats.find(*new.rows)):
            self.repeated[side] += int(repeated.sum())
            kept.append(_thinned(new.rows[side][~repeated], current.rows[side], new.sensors[side]))
        if any(map(len, kept)):
            self._repeats.learn(*kept)
            self.segments[-1] = current.extended(replace(new, hand=kept[0], eye=kept[1]))
            self.revision += 1

    def settle(self, index: int, offset_s: float) -> None:
        """Record a segment's offset, and merge it with the neighbours that have theirs."""
        self.segments[index] = replace(self.segments[index], offset_s=offset_s)
        merged = self.segments[:1]
        for segment in self.segments[1:]:
            if segment.has_both and segment.offset_s is not None and merged[-1].offset_s is not None:
                merged[-1] = segment.after(merged[-1])
            else:
                merged.append(segment)
        self.segments = merged

    def adopt(self, offset_s: float) -> None:
        """Take the offset that a solve found for the joined segments."""
        filled = [index for index, segment in enumerate(self.segments) if segment.has_both]
        if all(self.segments[index].offset_s is None for index in filled):
            self.settle(filled[-1], offset_s)
            return
        change_s = offset_s - joined(self.segments).expected_offset_s
        self.segments = [
            segment if segment.offset_s is None else replace(segment, offset_s=segment.offset_s + change_s)
            for segment in self.segments
        ]

    def slip(self, start_s: float, end_s: float, change_s: float) -> None:
        """Follow an offset that changed between two times on the hand's clock. What lies between goes."""
        current = self.segments[-1]
        present = replace(current, offset_s=current.expected_offset_s + change_s).since(end_s)
        self.segments[-1] = present.after(current.since(-np.inf, start_s))
        self._changed()

    def rescale_past(self, factor: float) -> None:
        """Convert the eye's lengths in all but the newest segment."""
        factors = np.array([1, factor, factor, factor, 1, 1, 1, 1])
        self.segments[:-1] = [replace(segment, eye=segment.eye * factors) for segment in self.segments[:-1]]
        self._changed()

    def forget(self, before_s: float) -> None:
        """Keep only what follows a time on the hand's present clock."""
        self.segments = [self.segments[-1].since(before_s)]
        self._changed()

    def evict(self, capacity_s: float, setup: str) -> None:
        """If the buffer is too full, give up the windows that say least about the transform."""
        layouts = [_windows(segment) for segment in self.segments]
        loads = np.concatenate([layout[2] for layout in layouts])
        if loads.sum() <= capacity_s:
            return
        totals = []
        for segment, (_, used, _) in zip(self.segments, layouts, strict=True):
            stamps, motions = information(segment, setup)
            totals.append(np.zeros((len(used), 2, 3, 3)))
            windows = np.minimum(np.searchsorted(used, np.floor(stamps / _WINDOW_S)), len(used) - 1)
            np.add.at(totals[-1], windows, motions)
        numbers, used, _ = layouts[-1]
        spared = np.zeros(len(loads), dtype=bool)
        for newest in (number[-1] for number in numbers if len(number)):
            spared[len(loads) - len(used) :] |= (used <= newest) & (used >= newest - _RECENT_S / _WINDOW_S)
        kept, excess_s = np.ones(len(loads), dtype=bool), loads.sum() - (1 - _SLACK) * capacity_s
        kept[least_informative(np.concatenate(totals), loads, spared, excess_s)] = False

        survivors = []
        for segment, (numbers, used, _) in zip(self.segments, layouts, strict=True):
            hand, eye = (kept[np.searchsorted(used, number)] for number in numbers)
            survivors.append(replace(segment, hand=segment.hand[hand], eye=segment.eye[eye]))
            kept = kept[len(used) :]
        self.segments = [*(segment for segment in survivors[:-1] if segment.has_both), survivors[-1]]
        self._changed()

    def _changed(self) -> None:
        self.revision += 1
        self._repeats.reload(*map(stacked, *(segment.rows for segment in self.segments)))
