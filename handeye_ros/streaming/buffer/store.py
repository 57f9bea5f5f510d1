"""The poses worth keeping, within a fixed size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.information import information, least_missed
from handeye_ros.streaming.buffer.repeats import Repeats
from handeye_ros.streaming.buffer.rows import between, delayed
from handeye_ros.streaming.buffer.segment import Segment, joined
from handeye_ros.streaming.intake.batches import Batch

_SHORTEST_STEP_S = 0.0075  # halves 200 Hz and leaves 120 Hz as it is
_WINDOW_S = 5.0
_FULL_WINDOW_POSES = 25  # a window with fewer poses takes up less of the buffer
_RECENT_S = 30.0  # never evicted: the other stream or the mount watch may not have got there yet
_SLACK = 0.1  # the share of the buffer that one eviction frees


def _thinned(rows: Array, held: Array) -> Array:
    last, kept = held[-1, 0] if len(held) else -np.inf, []
    for index, stamp in enumerate(rows[:, 0].tolist()):
        if stamp - last >= _SHORTEST_STEP_S:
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
    return numbers, used, _WINDOW_S * np.minimum(np.maximum(*counts) / _FULL_WINDOW_POSES, 1.0)


class Buffer:
    """Segments, oldest first. There is more than one only while a clock offset is unknown.

    Rows are never changed in place, so a segment is a snapshot. Not thread-safe by itself.
    """

    def __init__(self, segments: Sequence[Segment] = ()) -> None:
        self.segments = [*segments, Segment.empty()]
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
        self.segments = [*(segment for segment in self.segments if segment.has_both), Segment.empty()]
        self._changed()

    def add(self, batch: Batch) -> None:
        current = self.segments[-1]
        new = []
        for stream, repeated in enumerate(self._repeats.find(*batch.rows)):
            self.repeated[stream] += int(repeated.sum())
            new.append(_thinned(batch.rows[stream][~repeated], (current.hand, current.eye)[stream]))
        if any(map(len, new)):
            self._repeats.learn(*new)
            hand, eye = np.vstack([current.hand, new[0]]), np.vstack([current.eye, new[1]])
            lag_s = current.lag_s if batch.lag_s is None else batch.lag_s
            self.segments[-1] = replace(current, hand=hand, eye=eye, lag_s=lag_s)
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
        past, offset_s = current.since(-np.inf, start_s), current.expected_offset_s + change_s
        present = replace(current, offset_s=offset_s).since(end_s)
        eye = delayed(past.eye, -change_s)
        eye = between(eye, -np.inf, present.eye[0, 0] if len(present.eye) else np.inf)
        hand, eye = np.vstack([past.hand, present.hand]), np.vstack([eye, present.eye])
        self.segments[-1] = replace(present, hand=hand, eye=eye)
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
        """If the buffer is too full, give up the windows that the estimate will miss least."""
        layouts = [_windows(segment) for segment in self.segments]
        loads = np.concatenate([layout[2] for layout in layouts])
        if loads.sum() <= capacity_s:
            return
        worth = []
        for segment, (_, used, _) in zip(self.segments, layouts, strict=True):
            stamps, motions = information(segment.hand, segment.eye, segment.expected_offset_s, setup)
            worth.append(np.zeros((len(used), 2, 3, 3)))
            windows = np.minimum(np.searchsorted(used, np.floor(stamps / _WINDOW_S)), len(used) - 1)
            np.add.at(worth[-1], windows, motions)
        numbers, used, _ = layouts[-1]
        spared = np.zeros(len(loads), dtype=bool)
        for newest in (number[-1] for number in numbers if len(number)):
            spared[len(loads) - len(used) :] |= (used <= newest) & (used >= newest - _RECENT_S / _WINDOW_S)
        kept = np.ones(len(loads), dtype=bool)
        kept[least_missed(np.concatenate(worth), loads, spared, loads.sum() - (1 - _SLACK) * capacity_s)] = (
            False
        )

        survivors = []
        for segment, (numbers, used, _) in zip(self.segments, layouts, strict=True):
            hand, eye = (kept[np.searchsorted(used, number)] for number in numbers)
            survivors.append(replace(segment, hand=segment.hand[hand], eye=segment.eye[eye]))
            kept = kept[len(used) :]
        self.segments = [*(segment for segment in survivors[:-1] if segment.has_both), survivors[-1]]
        self._changed()

    def _changed(self) -> None:
        self.revision += 1
        hands, eyes = zip(*((segment.hand, segment.eye) for segment in self.segments), strict=True)
        self._repeats.reload(np.vstack(hands), np.vstack(eyes))
