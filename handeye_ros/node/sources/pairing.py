"""`sync.mode` approximate and exact: pairs from message_filters."""

from __future__ import annotations

import math
from collections.abc import Callable
from types import SimpleNamespace

from message_filters import ApproximateTimeSynchronizer, SimpleFilter, TimeSynchronizer

from handeye_ros.formats.sources import LAST_STAMP_S, Sample
from handeye_ros.node.messages import REWIND_S, as_time

_QUEUE_SIZE = 100  # messages: a second of latency between two 100 Hz streams


class FilterPairing:
    def __init__(self, mode: str, slop_s: float, sink: Callable[[Sample, Sample], None]) -> None:
        self._mode, self._slop_s, self._sink = mode, slop_s, sink
        self._start()

    def _start(self) -> None:
        self._inputs = {"hand": SimpleFilter(), "eye": SimpleFilter()}
        self._newest = dict.fromkeys(self._inputs, -math.inf)
        inputs = list(self._inputs.values())
        if self._mode == "exact":
            synchronizer = TimeSynchronizer(inputs, queue_size=_QUEUE_SIZE)
        else:
            synchronizer = ApproximateTimeSynchronizer(inputs, queue_size=_QUEUE_SIZE, slop=self._slop_s)
        synchronizer.registerCallback(lambda hand, eye: self._sink(hand.sample, eye.sample))

    def add(self, stream: str, sample: Sample, offset_s: float) -> None:
        """`offset_s` is added to the stamp for the purpose of pairing."""
        stamp = min(max(sample.stamp + offset_s, 0.0), LAST_STAMP_S)
        if sample.stamp and stamp < self._newest[stream] - REWIND_S:
            # A full queue drops its lowest stamp, which after a bag loops is each new message.
            self._start()
        self._newest[stream] = max(stamp, self._newest[stream])
        header = SimpleNamespace(stamp=as_time(stamp))
        self._inputs[stream].signalMessage(SimpleNamespace(header=header, sample=sample))
