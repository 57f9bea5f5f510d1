"""All streams, fed to the calibrator in the frames asked for."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from handeye_ros.estimation.result import Result
from handeye_ros.formats.sources import Sample
from handeye_ros.geometry import Pose
from handeye_ros.geometry.pose import difference, lengths
from handeye_ros.node.settings import NodeSettings
from handeye_ros.node.settings.declared import Parameters
from handeye_ros.node.settings.groups import ImageOptions, require_distinct
from handeye_ros.node.sources.frames import LINK_WAIT_S, Frames
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.input_diagnosis import PATIENCE_S, clock_mismatch, why_no_pairs
from handeye_ros.node.sources.stream import Stream
from handeye_ros.report.text import printable
from handeye_ros.streaming import Calibrator, RigCalibrator, Status

if TYPE_CHECKING:
    from handeye_ros.node.sources.pairing import FilterPairing
    from handeye_ros.node.tf.listener import TfListener


def _link(stream: Stream) -> Pose:
    return (stream.conversion and stream.conversion.sensor_T_frame) or Pose.identity()


class Inputs:
    """Set `resumed` while the calibrator holds data of an earlier run, which is never dropped unasked.

    `on_reset` is called when the data so far, and so the result, turns out to be of another frame.
    """

    def __init__(
        self,
        inbox: Inbox,
        tf: TfListener | None,
        values: Parameters[NodeSettings],
        calibrator: Calibrator | RigCalibrator,
        on_reset: Callable[[], None],
    ) -> None:
        self._node, self._tf, self._values, self._calibrator = inbox.node, tf, values, calibrator
        options = values.settings.node
        images = {"hand": ImageOptions(), **{eye: own.images for eye, own in values.eyes.items()}}
        self.streams = {
            name: Stream(inbox, tf, name, source, images[name], self._receive)
            for name, source in options.sources.items()
        }
        require_distinct({name: stream.label for name, stream in self.streams.items()})
        self.frames = Frames(self._node, tf, values, self.streams)
        self.resumed = False
        self._hand, *self._eyes = self.streams.values()
        self._held: list[tuple[Stream, Sample]] | None = None  # while a static link is awaited
        self._on_reset = on_reset
        self._links: dict[Stream, Pose] = {}  # through which each stream's data so far was converted
        self._paired_s = time.monotonic()
        self._filter: FilterPairing | None = None
        if options.sync_mode != "interpolate":
            from handeye_ros.node.sources import pairing

            self._filter = pairing.FilterPairing(options.sync_mode, options.slop_s, self._receive_pair)

    def connect(self, *, only_if_quiet: bool) -> None:
        for stream in self.streams.values():
            stream.connect(only_if_quiet=only_if_quiet)

    def review(self) -> None:
        """Follow TF and the options, and drop the data that a late or changed static link makes wrong."""
        self.frames.review()
        for stream, used in list(self._links.items()):
            change = lengths(difference(_link(stream), used))
            if stream.conversion and (change > self._values.settings.stream.min_change).any():
                cause = f"the link from {stream.conversion.sensor} to {stream.conversion.frame} has changed"
                if self.resumed:
                    del self._links[stream]
                    note = f"The session is kept, but {cause}. If it was saved before that, call ~/reset."
                else:
                    self._links = {}
                    self._calibrator.reset()
                    self._on_reset()
                    note = f"Starting afresh, since {cause}. What was published until now is wrong."
                self._node.get_logger().warning(printable(note))
                return

    def release(self, *, now: bool) -> None:
        """Feed the samples that waited for a static link, if it has come, or if their time is up."""
        if self._held is None:
            return
        if self.frames.outdated:
            self.review()
        if now or not any(map(self._awaits_link, self.streams.values())):
            held, self._held = self._held, None
            for stream, sample in held:
                self._feed(stream, sample)

    def forget(self) -> None:
        self.resumed, self._links = False, {}
        for stream in self.streams.values():
            stream.forget()

    def close(self) -> None:
        for stream in self._eyes:
            if stream.finder:
                stream.finder.close()

    def counted(self, eye: str, status: Status) -> Status:
        """Add the samples that never reached the calibrator to an eye's status."""
        received = {"hand": self._hand.traffic.count, "eye": self.streams[eye].traffic.count}
        dropped, repaired = (self._tf.dropped, self._tf.repaired) if self._tf else ({}, {})
        return replace(
            status, received=received, dropped=status.dropped | dropped, repaired=status.repaired | repaired
        )

    def point(self, eye: str) -> str | None:
        """Say which frame of an eye's result is a bare point, if one is."""
        kinds = {self._hand.kind: "parent", self.streams[eye].kind: "child"}
        return kinds.get("positions")

    def refusal(self, eye: str) -> str:
        """Say why the samples of the hand or of this eye are not used, if so."""
        for stream in (self._hand, self.streams[eye]):
            if self._filter and stream.kind != "poses":
                return (
                    f"Only poses pair in message_filters. For {stream.label}, set sync.mode to interpolate."
                )
        return self._hand.refusal or self.streams[eye].refusal

    def problems(self, name: str, result: Result | None) -> list[str]:
        """Say why the hand or this eye has stopped, or why the two arrive and give nothing."""
        hand, eye = self._hand, self.streams[name]
        if outages := [text for text in (hand.outage(), eye.outage()) if text]:
            self._paired_s = time.monotonic()
            if self._node.get_parameter("use_sim_time").value and not self._node.count_publishers("/clock"):
                outages.append(
                    "use_sim_time is on, but nobody publishes /clock: no bag or simulator is running."
                )
            return [*outages, self.refusal(name)]
        if problem := self.refusal(name) or hand.problem() or eye.problem():
            return [problem]
        if self._filter and min(hand.traffic.heard_s, eye.traffic.heard_s) - self._paired_s >= PATIENCE_S:
            options = self._values.settings.node
            return [why_no_pairs(options.sync_mode, options.slop_s, hand.traffic, eye.traffic)]
        mismatch = clock_mismatch(hand.traffic, eye.traffic)
        if mismatch and (result is None or result.status == "poor"):
            return [f"{mismatch} The offset is being searched for in the motion."]
        return []

    def _awaits_link(self, stream: Stream) -> bool:
        return bool(self._tf) and stream.only_renamed and time.monotonic() < stream.first_s + LINK_WAIT_S

    def _receive(self, stream: Stream, sample: Sample, image: Any) -> None:
        frames, first = (sample.parent, sample.child), stream.traffic.count == 1
        if first or frames != stream.frames or self.frames.outdated:
            stream.frames = frames
            self.review()
        if first and self._held is None and self._awaits_link(stream):
            self._held = []  # all streams wait, so that they stay in step
        if self._held is None:
            self._feed(stream, sample, image)
        elif image is None:
            self._held.append((stream, sample))

    def _feed(self, stream: Stream, sample: Sample, image: Any = None) -> None:
        # The hand is held back too, or it would pair with what an eye sent before the fault could be seen.
        if all(self.refusal(eye.name) for eye in (self._eyes if stream is self._hand else [stream])):
            return
        name, conversion, calibrator = stream.name, stream.conversion, self._calibrator
        if conversion and stream not in self._links:
            self._links[stream] = _link(stream)
        if stream.only_renamed:
            conversion = None  # the options rename the result, and a saved session shows what its data is of
        child = conversion.frame if conversion else sample.child
        if stream.finder and image:
            convert = conversion.stream if conversion else lambda views: views
            stream.finder.submit(image, lambda views: calibrator.add_views(name, convert(views)))
        elif stream.kind == "imu":
            link = conversion.sensor_T_frame if conversion else None
            calibrator.add_imu(name, sample.stamp, sample.values, child, link)
        elif stream.kind == "positions":
            point, covariance = sample.values[:3], sample.values[3:] or None
            calibrator.add_position(name, sample.stamp, point, sample.parent, child, covariance)
        else:
            self._add_pose(name, conversion.pose_sample(sample) if conversion else sample)

    def _add_pose(self, name: str, sample: Sample) -> None:
        if self._filter is None:
            self._calibrator.add_pose(name, sample.stamp, sample.values, sample.parent, sample.child)
            return
        shifted = name == "eye" and self._values.settings.node.sync_mode != "exact"
        self._filter.add(name, sample, (shifted and self._values.options(name).time_offset_s) or 0.0)

    def _receive_pair(self, hand: Sample, eye: Sample) -> None:
        self._paired_s = time.monotonic()
        for name, sample in (("hand", hand), ("eye", eye)):
            self._calibrator.add_pose(name, sample.stamp, sample.values, sample.parent, sample.child)
