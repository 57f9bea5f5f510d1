"""The streams' frames against TF and each other: which are converted, and which cannot be used."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

from rclpy.node import Node

from handeye_ros.errors import InputError
from handeye_ros.estimation.result import Result
from handeye_ros.formats.messages.frames import Conversion, circle, circle_in_hand, mounted_side
from handeye_ros.node.settings import NodeSettings
from handeye_ros.node.settings.declared import Parameters
from handeye_ros.node.sources.stream import Stream
from handeye_ros.report.text import printable

if TYPE_CHECKING:
    from handeye_ros.node.tf.listener import TfListener

LINK_WAIT_S = 4.0  # for static TF that starts with a stream: DDS repeats a lost announcement after 3 s


class Frames:
    """Sets the `conversion` and the `refusal` of each stream."""

    def __init__(
        self,
        node: Node,
        tf: TfListener | None,
        values: Parameters[NodeSettings],
        streams: Mapping[str, Stream],
    ) -> None:
        self._logger, self._tf, self._values, self._streams = node.get_logger(), tf, values, streams
        self._tf_revision = 0
        self._notes: dict[str, str] = {}

    @property
    def outdated(self) -> bool:
        """Whether TF has changed since the last review."""
        return self._tf is not None and self._tf.revision != self._tf_revision

    def of(self, name: str) -> str:
        """Return a stream's frame in the transform. It is empty until a parameter or a message names it."""
        return self._named(self._streams[name])[self._side(self._streams[name])]

    def review(self) -> None:
        """Judge each stream as TF and the options now stand."""
        self._tf_revision = self._tf.revision if self._tf else 0
        static_pose = self._tf.static_pose if self._tf else lambda a, b: None
        for name, stream in self._streams.items():
            if stream.conversion and stream.conversion.mislabelled:
                continue
            options = self._values.options(name)
            try:
                stream.conversion = Conversion.find(
                    stream.role, stream.kind, stream.frames, options, static_pose
                )
            except InputError as error:
                stream.refusal = str(error)
            else:
                stream.refusal = self._circle(stream) or self._twin(stream)
                self._comment(stream)

    def rename_if_mislabelled(self, name: str, result: Result) -> bool:
        """Stop converting an eye that bears the hand's frame, if its `result` shows that to be a mistake."""
        stream, options = self._streams[name], self._values.options(name)
        conversion = stream.conversion
        if not conversion or conversion.sensor != self.of("hand"):
            return False
        if not conversion.applies_mount_twice(result, options, converted=True):
            return False
        stream.conversion = conversion.renaming()
        self._logger.warning(printable(stream.conversion.note))
        return True

    def _side(self, stream: Stream) -> int:
        setup = self._values.options(stream.name).setup
        return ("parent", "child").index(mounted_side(stream.role, stream.kind, setup))

    def _named(self, stream: Stream) -> tuple[str, str]:
        """Return the parent and the child of the samples, with the frame asked for in its place."""
        options, frames = self._values.options(stream.name), list(stream.frames)
        if asked := options.hand_frame if stream.role == "hand" else options.eye_frame:
            frames[self._side(stream)] = asked
        return frames[0], frames[1]

    def _circle(self, stream: Stream) -> str:
        if stream.role == "hand" or self._tf is None:
            return ""
        hand, setup = self._streams["hand"], self._values.options(stream.name).setup
        parent, child = (own or named for own, named in zip(hand.frames, self._named(hand), strict=True))
        links = self._tf.tree.moving_links
        if setup == "rig" and not stream.source.is_tf:
            return circle_in_hand(hand.source, stream.label, stream.frames, links)
        return circle(hand.source, (parent, child), stream.source, setup, links)

    def _twin(self, stream: Stream) -> str:
        """Object to a frame that an earlier stream has too."""
        frame = self.of(stream.name)
        first = next(other for name, other in self._streams.items() if self.of(name) == frame)
        if not frame or first is stream:
            return ""
        return (
            f"{first.label} and {stream.label} both give the frame {frame}. Name the sensor's in eye.frame."
        )

    def _comment(self, stream: Stream) -> None:
        """Log once what becomes of the stream's frame."""
        conversion, note = stream.conversion, ""
        linked = conversion is not None and conversion.sensor_T_frame is not None
        waited = self._tf is None or (self._tf.settled and time.monotonic() > stream.first_s + LINK_WAIT_S)
        if conversion and (linked or waited):
            note = conversion.note
        elif stream.traffic.count and not self.of(stream.name):
            note = f"The messages on {stream.label} do not name its frame. Set {stream.role}.frame."
        if note and note != self._notes.get(stream.name):
            self._notes[stream.name] = note
            if linked:
                self._logger.info(printable(note))
            else:
                self._logger.warning(printable(note))
