"""A topic whose type and reliability are found out from its publishers."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.validate_topic_name import validate_topic_name

from handeye_ros.errors import InputError
from handeye_ros.formats.messages.kinds import kind_of
from handeye_ros.node.messages import has_type, message_class
from handeye_ros.node.sources.inbox import Inbox
from handeye_ros.node.sources.input_diagnosis import why_no_messages

QUEUE_DEPTH = 2000  # messages: two seconds at 1 kHz, should the process stall


def resolve_topic(node: Node, topic: str, name: str) -> str:
    """Return the full name of `topic`. An error calls it `name`."""
    try:
        validate_topic_name(topic)
        return str(node.resolve_topic_name(topic))
    except (InvalidTopicNameException, RuntimeError, ValueError) as error:
        cause = str(error).splitlines()[0].removeprefix("Invalid topic name: ").rstrip(":")
        raise InputError(f"{name} must be a valid topic name; got {topic!r}: {cause}.") from None


class Topic:
    """Hands each message to `sink`, if the topic holds one of `kinds`. `kind` says which it is."""

    def __init__(
        self,
        inbox: Inbox,
        topic: str,
        kinds: Collection[str],
        sink: Callable[[Any], None],
        ready: Callable[[], bool] = lambda: True,
    ) -> None:
        self.name, self.kind = str(inbox.node.resolve_topic_name(topic)), ""
        self._node, self._inbox, self._topic = inbox.node, inbox, topic
        self._kinds, self._sink, self._ready = kinds, sink, ready
        self._subscription: Subscription | None = None
        self._type, self._qos = "", QoSProfile(depth=1)

    def connect(self) -> None:
        """Follow the publishers, which may appear late, or come back with another type or reliability."""
        offers = self._node.get_publishers_info_by_topic(self._topic)
        usable = [
            o.topic_type for o in offers if kind_of(o.topic_type) in self._kinds and has_type(o.topic_type)
        ]
        if not usable:
            return
        chosen = self._type if self._type in usable else min(usable)
        qos = _matching_qos(kind_of(chosen), [offer.qos_profile for offer in offers])
        if (chosen, qos) == (self._type, self._qos):
            return
        if self._subscription:
            self._inbox.deliver()
            self._inbox.unsubscribe(self._subscription)
        self._type, self._qos, self.kind = chosen, qos, kind_of(chosen)
        self._subscription = self._inbox.subscribe(
            message_class(chosen), self._topic, self._sink, qos, self._ready
        )
        self._node.get_logger().info(f"Reading {self.name}: {chosen}, {qos.reliability.name.lower()}.")

    def why_no_data(self) -> str:
        results = re.compile(
            rf"/{self._node.get_name()}/(eye\d+/)?(pose|transform|suggested_pose|detections)$"
        )
        published = {
            name: types
            for name, types in self._node.get_topic_names_and_types()
            if not results.search(name) and self._node.count_publishers(name)
        }
        if offers := self._node.get_publishers_info_by_topic(self._topic):  # not the subscribers' types
            published[self.name] = sorted({offer.topic_type for offer in offers})
        return why_no_messages(self.name, self._kinds, published, has_type)


def _matching_qos(kind: str, offers: list[QoSProfile]) -> QoSProfile:
    """Reliable loses nothing in a burst, but would not hear a best-effort publisher at all."""
    qos = QoSProfile(depth=1 if kind in ("images", "intrinsics") else QUEUE_DEPTH)  # only the newest counts
    if any(offer.reliability != ReliabilityPolicy.RELIABLE for offer in offers):
        qos.reliability = ReliabilityPolicy.BEST_EFFORT
    if kind == "intrinsics" and all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
        qos.durability = DurabilityPolicy.TRANSIENT_LOCAL  # some drivers send them only once
    return qos
