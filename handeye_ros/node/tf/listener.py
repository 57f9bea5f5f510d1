"""Everybody else's transforms, in a tf2 buffer and a `FrameTree`."""

from __future__ import annotations

import math
import time
from collections import Counter, deque
from collections.abc import Callable

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_ros import Buffer, TransformException

from handeye_ros.formats.sources import TF_TYPE, Sample, Source, read_message
from handeye_ros.geometry import Pose, validity
from handeye_ros.node.messages import REWIND_S, as_message, as_pose
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.input_diagnosis import why_no_transforms
from handeye_ros.node.sources.topics import QUEUE_DEPTH
from handeye_ros.node.tf.tree import FrameTree

_AUTHORITY = "handeye"
_ROUNDING = 1e-3  # of a unit quaternion that was typed with three decimals
_SHAPE_DEPTH = 20  # messages: enough to learn the tree's shape, at a bounded cost on a busy /tf
_REPEAT_S = 3.0  # after which DDS repeats an announcement that was lost


class TfListener:
    """`tf2_ros.TransformListener` cannot tell static links from moving ones, nor ours from others'.

    It listens for at least `settle_s` before it is `settled`. `revision` grows as the tree changes.
    """

    def __init__(self, inbox: Inbox, settle_s: float, *, every_message: bool) -> None:
        self.tree = FrameTree()
        self.revision = 0
        self.dropped: Counter[str] = Counter()
        self.repaired: Counter[str] = Counter()
        self._node, self._settle_s = inbox.node, settle_s
        self._buffer = Buffer()
        self.static_links: dict[str, Sample] = {}
        self._newest: dict[str, float] = {}
        self._own: deque[tuple[object, ...]] = deque(maxlen=1000)
        self._sources: list[TfSource] = []
        self._static_messages = 0
        self._started_s = time.monotonic()
        self._settled = False
        depth = QUEUE_DEPTH if every_message else _SHAPE_DEPTH
        moving = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        latched = QoSProfile(depth=QUEUE_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        inbox.subscribe(TFMessage, "/tf_static", self._receive_static, latched)
        inbox.subscribe(TFMessage, "/tf", self._receive_moving, moving)

    def source(self, source: Source, sink: Callable[[Sample], None]) -> TfSource:
        self._sources.append(TfSource(self, source, sink))
        return self._sources[-1]

    def disown(self, sample: Sample) -> None:
        """Ignore this transform when it comes back on /tf_static."""
        self._own.append(sample[1:])

    @property
    def settled(self) -> bool:
        """Whether the tree has had time to arrive, so that a frame without a parent really has none."""
        if not self._settled and (waited_s := time.monotonic() - self._started_s) >= self._settle_s:
            offers = self._node.get_publishers_info_by_topic("/tf_static")
            self._settled = self._static_messages >= len(offers) or waited_s >= self._settle_s + _REPEAT_S
        return self._settled

    def static_pose(self, a: str, b: str) -> Pose | None:
        """Return `a_T_b` if other nodes' static transforms alone give it."""
        if a == b:
            return Pose.identity()
        try:
            return as_pose(self.latest(a, b)) if self.tree.is_rigid(a, b) else None
        except TransformException:
            return None

    def hint(self) -> str:
        """Point to a TF in a namespace, while this one shows no motion."""
        if not all(link.static for link in self.tree.links.values()):
            return ""
        own = self._node.resolve_topic_name("/tf")
        for name, types in self._node.get_topic_names_and_types():
            if TF_TYPE in types and name.endswith("/tf") and name not in (own, "/tf"):
                return (
                    f"There is also {name}; to read it, launch with tf_namespace:={name.removesuffix('/tf')}."
                )
        return ""

    def latest(self, parent: str, child: str) -> Sample:
        return read_message(self._buffer.lookup_transform(parent, child, Time()))

    def _receive_static(self, message: TFMessage) -> None:
        self._static_messages += 1
        self.revision += 1
        for sample in map(read_message, message.transforms):
            if sample[1:] not in self._own and not self._fault(sample, static=True):
                self._link(sample, static=True)
                self.static_links[sample.child] = sample = self._normalised(sample)
                self._buffer.set_transform_static(as_message(sample), _AUTHORITY)

    def _receive_moving(self, message: TFMessage) -> None:
        touched = set()
        for sample in map(read_message, message.transforms):
            self._link(sample, static=False)
            if not (users := [source for source in self._sources if sample.child in source.chain]):
                continue
            if fault := self._fault(sample, static=False):
                for source in users:
                    source.fault = f"The transform {sample.parent} -> {sample.child} {fault}."
                continue
            if sample.stamp < self._newest.get(sample.child, -math.inf) - REWIND_S:
                self._forget_motion()
            self._newest[sample.child] = max(sample.stamp, self._newest.get(sample.child, -math.inf))
            self._buffer.set_transform(as_message(self._normalised(sample)), _AUTHORITY)
            touched.update(users)
        for source in touched:
            source.look_up()

    def _link(self, sample: Sample, *, static: bool) -> None:
        if self.tree.add(sample.parent, sample.child, static=static):
            self.revision += 1
            self.static_links.pop(sample.child, None)
            for source in self._sources:
                source.connect()

    def _forget_motion(self) -> None:
        """Time went back, as when a bag loops. tf2 would refuse everything until it had caught up."""
        self._buffer.clear()
        self._newest.clear()
        for sample in self.static_links.values():
            self._buffer.set_transform_static(as_message(sample), _AUTHORITY)

    def _fault(self, sample: Sample, *, static: bool) -> str:
        if not sample.parent or not sample.child or sample.parent == sample.child:
            reason, text = "bad_frames", "does not name two frames"
        elif reason := validity.fault(sample.values):
            text = "holds NaN or infinity" if reason == "not_finite" else "has a zero quaternion"
        elif not static and sample.stamp <= 0:
            reason, text = "zero_stamp", "has zero stamps; its publisher must set header.stamp"
        else:
            return ""
        self.dropped[f"tf.{reason}"] += 1
        return text

    def _normalised(self, sample: Sample) -> Sample:
        length = math.hypot(*sample.values[3:])
        if abs(length - 1) > _ROUNDING:
            self.repaired["tf.unnormalised"] += 1
        return sample._replace(values=(*sample.values[:3], *(part / length for part in sample.values[3:])))


class TfSource:
    """A pose stream from TF: one pose for each new stamp that the whole chain can give."""

    def __init__(self, listener: TfListener, source: Source, sink: Callable[[Sample], None]) -> None:
        self.name, self.kind = str(source), "poses"
        self.chain: list[str] = []
        self.fault = ""
        self._listener, self._source, self._sink = listener, source, sink
        self._stamp = 0.0

    def connect(self) -> None:
        self.chain = self._listener.tree.chain(self._source.parent, self._source.child) or []

    def look_up(self) -> None:
        try:
            sample = self._listener.latest(self._source.parent, self._source.child)
        except TransformException as error:
            self.fault = f"tf2 says: {error}"
            return
        if sample.stamp and sample.stamp != self._stamp:
            self._stamp, self.fault = sample.stamp, ""
            self._sink(sample)

    def why_no_data(self) -> str:
        cause = why_no_transforms(self._source, self._listener.tree, self.fault)
        return f"{cause} {self._listener.hint()}".strip()
