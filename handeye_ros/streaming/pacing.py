"""Keeps automatic work within a share of one core."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

_BURST_S = 0.5  # CPU that may be spent ahead, so that the first estimates come quickly


class Pace:
    """Time passes by the wall clock or by the stamps, whichever is faster, so fast playback keeps up."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._credit_s = _BURST_S
        self._wall_s, self._stamps_s = time.monotonic(), 0.0

    def advance(self, stamps_s: float, cpu_share: float) -> None:
        """`stamps_s` is how many seconds of poses have arrived in all."""
        wall_s = time.monotonic()
        step = max(wall_s - self._wall_s, stamps_s - self._stamps_s)
        self._wall_s, self._stamps_s = wall_s, stamps_s
        self.now_s += step
        self._credit_s = _BURST_S if cpu_share >= 1 else min(self._credit_s + cpu_share * step, _BURST_S)

    @property
    def in_credit(self) -> bool:
        return self._credit_s > 0

    @contextmanager
    def charged(self) -> Iterator[None]:
        start = time.thread_time()
        try:
            yield
        finally:
            self._credit_s -= time.thread_time() - start
