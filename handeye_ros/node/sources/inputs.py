"""The two pose streams, from their sources into the calibrator."""

from __future__ import annotations

import time
from functools import partial
from typing import TYPE_CHECKING

from rclpy.node import Node

from handeye_ros.errors import InputError
from handeye_ros.formats.sources import Sample
from handeye_ros.node.settings import NodeOptions
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.input_diagnosis import PATIENCE_S, Traffic, clock_mismatch, why_no_pairs
from handeye_ros.node.sources.topics import TopicSource
from handeye_ros.streaming import Calibrator

if TYPE_CHECKING:
    from handeye_ros.node.sources.pairing import FilterPairing
    from handeye_ros.node.tf.listener import TfListener, TfSource

_QUIET_S = 0.5  # after this long without a message, a publisher may have restarted


class Inputs:
    def __init__(
        self, node: Node, inbox: Inbox, tf: TfListener | None, options: NodeOptions, calibrator: Calibrator
    ) -> None:
        self._node, self._options, self._calibrator = node, options, calibrator
        self._paired_s = time.monotonic()
        self.traffic = {stream: Traffic(self._paired_s) for stream in options.sources}
        self.sources: dict[str, TopicSource | TfSource] = {}
        for stream, source in options.sources.items():
            sink = partial(self._receive, stream)
            if tf and source.is_tf:
                self.sources[stream] = tf.source(source, sink)
            else:
                self.sources[stream] = TopicSource(node, inbox, stream, source.topic, sink)
        if (name := self.sources["hand"].name) == self.sources["eye"].name:
            raise InputError(f"hand.source and eye.source must differ; both are {name}.")
        self._filter: FilterPairing | None = None
        if options.sync_mode != "interpolate":
            from handeye_ros.node.sources import pairing

            self._filter = pairing.FilterPairing(options.sync_mode, options.slop_s, self._receive_pair)

    def connect(self, *, only_quiet: bool) -> None:
        for stream, source in self.sources.items():
            traffic = self.traffic[stream]
            if not only_quiet or not traffic.count or time.monotonic() - traffic.heard_s > _QUIET_S:
                source.connect()

    def problems(self) -> list[str]:
        """Say why a stream has stopped, or why two that arrive give nothing."""
        now = time.monotonic()
        found = [
            f"No poses on {source.name} for {quiet_s:.0f} s. {source.why_no_data()}"
            for stream, source in self.sources.items()
            if (quiet_s := now - self.traffic[stream].heard_s) >= PATIENCE_S
        ]
        if found:
            self._paired_s = now
            if self._node.get_parameter("use_sim_time").value and not self._node.count_publishers("/clock"):
                found.append(
                    "use_sim_time is on, but nobody publishes /clock: no bag or simulator is running."
                )
            return found
        hand, eye = self.traffic.values()
        if self._filter and min(hand.heard_s, eye.heard_s) - self._paired_s >= PATIENCE_S:
            return [why_no_pairs(self._options.sync_mode, self._options.slop_s, hand, eye)]
        result = self._calibrator.result
        if (result is None or result.status == "poor") and (mismatch := clock_mismatch(hand, eye)):
            return [f"{mismatch} The offset is being searched for in the motion."]
        return []

    def _receive(self, stream: str, sample: Sample) -> None:
        traffic = self.traffic[stream]
        traffic.count += 1
        traffic.heard_s, traffic.stamp = time.monotonic(), sample.stamp
        if self._filter:
            known_s = self._calibrator.options.time_offset_s if stream == "eye" else None
            self._filter.add(stream, sample, known_s if known_s and self._options.sync_mode != "exact" else 0)
        else:
            add = self._calibrator.add_hand if stream == "hand" else self._calibrator.add_eye
            add(sample.stamp, sample.values, sample.parent, sample.child)

    def _receive_pair(self, hand: Sample, eye: Sample) -> None:
        self._paired_s = time.monotonic()
        self._calibrator.add_pair(
            hand.values,
            eye.values,
            hand.stamp,
            eye_stamp=eye.stamp,
            hand_frames=(hand.parent, hand.child),
            eye_frames=(eye.parent, eye.child),
        )
