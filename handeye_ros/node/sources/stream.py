"""One source, read as samples of whichever kind it holds."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from handeye_ros.formats.messages.frames import Conversion
from handeye_ros.formats.messages.reader import TopicReader
from handeye_ros.formats.sources import Sample, Source, read_header
from handeye_ros.node.settings.groups import ImageOptions, eye_topic
from handeye_ros.node.sources.images import BoardFinder
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.input_diagnosis import PATIENCE_S, Traffic
from handeye_ros.node.sources.topics import Topic, resolve_topic

if TYPE_CHECKING:
    from handeye_ros.node.tf.listener import TfListener, TfSource

_QUIET_S = 0.5  # after this long without a sample, a publisher may have restarted
_KINDS = ("poses", "imu", "positions")
_NOUNS = {"imu": "IMU readings"}


class Stream:
    """Calls `sink` with each sample. For an image the sample has no values, and the message comes with it.

    `name` is `hand` or an eye's. `conversion` and `refusal` are set by `Frames`.
    """

    def __init__(
        self,
        inbox: Inbox,
        tf: TfListener | None,
        name: str,
        source: Source,
        images: ImageOptions,
        sink: Callable[[Stream, Sample, Any], None],
    ) -> None:
        self.name, self.source, self._sink = name, source, sink
        self.role = "hand" if name == "hand" else "eye"
        self.kind, self.frames = "poses", ("", "")  # of the latest sample
        self.traffic = Traffic(time.monotonic())
        self.first_s = 0.0  # when the first sample came
        self.conversion: Conversion | None = None
        self.refusal = ""
        self.finder: BoardFinder | None = None
        self._reader: TopicReader | None = None
        self._message_s = -PATIENCE_S
        self._origin: Topic | TfSource
        if tf and source.is_tf:
            self._origin = tf.source(source, self._pass_on)
        else:
            topic = resolve_topic(inbox.node, source.topic, f"{name}.source")
            if images.board:
                self.finder = BoardFinder(inbox, topic, images, eye_topic(name, "detections"))
            kinds = (*_KINDS, "images") if self.finder else _KINDS
            self._origin = Topic(inbox, source.topic, kinds, self._read, self._is_ready)
        self.label = self._origin.name + (f":{source.id}" if source.id else "")

    @property
    def only_renamed(self) -> bool:
        """Whether it lacks the static link to the frame asked for."""
        return self.conversion is not None and not self.conversion.sensor_T_frame

    def connect(self, *, only_if_quiet: bool) -> None:
        if not only_if_quiet or not self.traffic.count or time.monotonic() - self.traffic.heard_s > _QUIET_S:
            self._origin.connect()
            if self.finder:
                self.finder.connect()

    def forget(self) -> None:
        """Forget the ids seen, and the origin of a receiver's fixes."""
        self._reader = None

    def outage(self) -> str:
        """Say why no samples arrive, if that has lasted."""
        now = time.monotonic()
        if (quiet_s := now - self.traffic.heard_s) < PATIENCE_S:
            return ""
        if self._reader and now - self._message_s < PATIENCE_S:
            cause = self._reader.problem(self.source.id) or "Its messages arrive without it. Is it in view?"
        else:
            cause = self._origin.why_no_data()
        kind = "images" if self.finder and not self.traffic.count else self.kind
        return f"No {_NOUNS.get(kind, kind)} on {self.label} for {quiet_s:.0f} s. {cause}"

    def problem(self) -> str:
        """Say why the samples that arrive are of no use."""
        if self.finder and self.kind == "images":
            return self.finder.problem()
        return self._reader.problem(self.source.id) if self._reader and self.traffic.count else ""

    def _is_ready(self) -> bool:
        return self.finder is None or self.finder.is_idle()

    def _read(self, message: Any) -> None:
        self.kind, self._message_s = self._origin.kind, time.monotonic()
        if self.kind == "images":
            stamp, frame = read_header(message)
            self._pass_on(Sample(stamp, "", frame, ()), message)
            return
        if self._reader is None or self._reader.kind != self.kind:
            self._reader = TopicReader(self._origin.name, self.kind)
        if sample := self._reader.read(message, self.source.id):
            self._pass_on(sample)

    def _pass_on(self, sample: Sample, image: Any = None) -> None:
        traffic = self.traffic
        self.first_s = self.first_s or time.monotonic()
        traffic.count, traffic.heard_s, traffic.stamp = traffic.count + 1, time.monotonic(), sample.stamp
        self._sink(self, sample, image)
