"""When to solve: once the buffer has learnt enough, and within a share of one core."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from handeye_ros.geometry import Array
from handeye_ros.streaming.buffer.information import growth, information
from handeye_ros.streaming.buffer.segment import joined
from handeye_ros.streaming.buffer.store import Buffer
from handeye_ros.streaming.options import StreamOptions

_BURST_S = 0.5  # CPU that may be used ahead, so that the first estimates come quickly
_GROWTH = 1.4  # of the information in any one direction, which shrinks its deviation by 15%
_LONGER = 2.0  # a buffer that has grown so much has taught the noise better, whatever its information
_LAST_GROWTH = 1.01  # once the streams have stopped, anything new is used
_RETRY_S = 30.0  # while nothing fits, the clock offset and so the information may be wrong
_PAUSE_SHARE = 0.05  # of the buffer's length: weighing it costs time too, and a long one changes slowly


class Budget:
    """CPU credit. Time passes by the wall clock or by the stamps, whichever is faster, for fast playback.

    Solves, the watch and the alignment after a jump each earn their own, so that none holds up another.
    """

    def __init__(self) -> None:
        self.now_s = 0.0
        self._credit_s = dict.fromkeys(("solve", "watch", "align"), _BURST_S)
        self._wall_s, self._stamps_s = time.monotonic(), 0.0

    def advance(self, stamps_s: float, cpu_share: float) -> None:
        """`stamps_s` is how many seconds of samples have arrived in all."""
        wall_s = time.monotonic()
        step = max(wall_s - self._wall_s, stamps_s - self._stamps_s)
        self._wall_s, self._stamps_s = wall_s, stamps_s
        self.now_s += step
        earned_s = np.inf if cpu_share >= 1 else cpu_share * step
        self._credit_s = {job: min(held_s + earned_s, _BURST_S) for job, held_s in self._credit_s.items()}

    def allows(self, job: str) -> bool:
        return self._credit_s[job] > 0

    @contextmanager
    def charged(self, job: str) -> Iterator[None]:
        start = time.thread_time()
        try:
            yield
        finally:
            self._credit_s[job] -= time.thread_time() - start


def _held(buffer: Buffer, setup: str) -> list[Array]:
    """Return the information in all that can be solved, and in the newest segment alone."""
    segments = [joined(buffer.segments), *buffer.segments[1:][-1:]]
    totals = [information(segment, setup)[1].sum(axis=0) for segment in segments]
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
        pause_s = 0.0 if stopped or len(buffer.segments) > 1 else _PAUSE_SHARE * self._seconds
        if now_s - self._asked_s < max(stream.solve_period_s, pause_s) or self._stopped_at == buffer.revision:
            return False
        self._asked_s = now_s
        if stopped:
            self._stopped_at = buffer.revision
        whole, newest = self._information
        guided = settled and whole.any()  # an eye that is placed through another has no information itself
        retry = not guided and (stopped or now_s - self._solved_s > _RETRY_S)
        if retry or buffer.seconds >= _LONGER * self._seconds:
            return True
        before = whole, newest if buffer.jumps == self._jumps else np.zeros_like(newest)
        return max(map(growth, _held(buffer, setup), before)) > (_LAST_GROWTH if stopped else _GROWTH)
