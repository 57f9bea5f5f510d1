"""Decides whether the buffer has learnt enough since the last solve to deserve another."""

from __future__ import annotations

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.information import growth, information
from handeye_ros.streaming.buffer.segment import joined
from handeye_ros.streaming.buffer.store import Buffer
from handeye_ros.streaming.options import StreamOptions

_GROWTH = 1.4  # of the information in any one direction
_LAST_GROWTH = 1.01  # once the streams have stopped
_RETRY_S = 30.0  # while nothing fits, the clock offset and so the information may be wrong


def _held(buffer: Buffer, setup: str) -> list[Array]:
    """Return the information in all that can be solved, and in the newest segment alone."""
    segments = [joined(buffer.segments), *buffer.segments[1:][-1:]]
    totals = [
        information(part.hand, part.eye, part.expected_offset_s, setup)[1].sum(axis=0) for part in segments
    ]
    return [totals[0], totals[-1]]


class Schedule:
    def __init__(self, start_s: float = -np.inf) -> None:
        self._start_s = start_s
        self._information: list[Array] | None = None
        self._seconds = 0.0
        self._jumps = 0
        self._solved_s = self._asked_s = -np.inf
        self._revision = self._stopped_at = -1

    def solved(self, buffer: Buffer, setup: str, now_s: float) -> None:
        self._information, self._seconds, self._jumps = _held(buffer, setup), buffer.seconds, buffer.jumps
        self._solved_s = self._asked_s = now_s
        self._revision = buffer.revision

    def due(self, buffer: Buffer, setup: str, stream: StreamOptions, now_s: float, settled: bool) -> bool:
        """`settled` says that the last solve found the streams to fit."""
        if self._information is None:
            return now_s >= self._start_s and any(segment.has_both for segment in buffer.segments)
        stopped, self._revision = buffer.revision == self._revision, buffer.revision
        # Weighing the buffer costs time too, and a long one changes slowly.
        pause_s = max(
            stream.solve_period_s, 0.0 if stopped or len(buffer.segments) > 1 else self._seconds / 20
        )
        if now_s - self._asked_s < pause_s or self._stopped_at == buffer.revision:
            return False
        self._asked_s = now_s
        if stopped:
            self._stopped_at = buffer.revision
        if buffer.seconds >= 2 * self._seconds or (
            not settled and (stopped or now_s - self._solved_s > _RETRY_S)
        ):
            return True
        before = (
            self._information if buffer.jumps == self._jumps else [self._information[0], np.zeros((2, 3, 3))]
        )
        return max(map(growth, _held(buffer, setup), before)) > (_LAST_GROWTH if stopped else _GROWTH)
