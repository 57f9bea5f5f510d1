"""A pose stream from a topic whose type and reliability are found out from its publishers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.validate_topic_name import validate_topic_name

from handeye_ros.errors import InputError
from handeye_ros.formats.sources import POSE_TYPES, Sample, read_message
from handeye_ros.node.messages import message_class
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


class TopicSource:
    def __init__(self, node: Node, inbox: Inbox, stream: str, topic: str, sink: Callable[[Sample], None]):
        self.name = resolve_topic(node, topic, f"{stream}.source")
        self._node, self._inbox, self._topic, self._sink = node, inbox, topic, sink
        self._subscription: Subscription | None = None
        self._terms = ("", ReliabilityPolicy.RELIABLE)

    def connect(self) -> None:
        """Follow the publishers, which may appear late, or come back with another type or reliability."""
        offers = self._node.get_publishers_info_by_topic(self._topic)
        types = {offer.topic_type for offer in offers}
        kind = next((kind for kind in (self._terms[0], *POSE_TYPES) if kind in types), None)
        if kind is None:
            return
        # Reliable loses nothing in a burst, but would not hear a best-effort publisher at all.
        lossy = any(offer.qos_profile.reliability != ReliabilityPolicy.RELIABLE for offer in offers)
        terms = kind, ReliabilityPolicy.BEST_EFFORT if lossy else ReliabilityPolicy.RELIABLE
        if terms != self._terms:
            if self._subscription:
                self._inbox.deliver()
                self._inbox.unsubscribe(self._subscription)
            qos = QoSProfile(depth=QUEUE_DEPTH, reliability=terms[1])
            self._subscription = self._inbox.subscribe(message_class(kind), self._topic, self._receive, qos)
            self._terms = terms
            self._node.get_logger().info(f"Reading {self.name}: {kind}, {terms[1].name.lower()}.")

    def why_no_data(self) -> str:
        results = tuple(f"/{self._node.get_name()}/{name}" for name in ("pose", "transform"))  # any sensor's
        published = {
            name: types
            for name, types in self._node.get_topic_names_and_types()
            if not name.endswith(results) and self._node.count_publishers(name)
        }
        if offers := self._node.get_publishers_info_by_topic(self._topic):  # not the subscribers' types
            published[self.name] = sorted({offer.topic_type for offer in offers})
        return why_no_messages(self.name, published)

    def _receive(self, message: Any) -> None:
        self._sink(read_message(message))
