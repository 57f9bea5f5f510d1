"""Publishes a recording."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping

from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.validate_topic_name import validate_topic_name
from rosgraph_msgs.msg import Clock

from handeye_ros.formats.bags.bag_files import Message, Record
from handeye_ros.formats.messages.kinds import kind_of
from handeye_ros.formats.sources import POSE_TYPES, TF_TYPE, Sample
from handeye_ros.node.messages import LATCHED, as_message, as_time, has_type, message_class
from handeye_ros.node.sources.topics import QUEUE_DEPTH, resolve_topic
from handeye_ros.tools.playback import paced

_IMAGE_DEPTH = 10  # messages: each may be megabytes, and is held until it is pushed out
_LAST_SUBSCRIBER_S = 1.0  # a node subscribes to all its topics within this time


class Player:
    """`topics` holds each topic's type, so that subscribers can find it before the first message."""

    def __init__(self, node: Node, topics: Mapping[str, str], *, clock: bool) -> None:
        self.count = 0
        self._node = node
        self._publishers: dict[str, Publisher] = {}
        self._static: dict[str, Sample] = {}
        self._clock = node.create_publisher(Clock, "/clock", 1) if clock else None
        for topic, kind in topics.items():
            self._publisher(topic, kind)

    def wait_for_subscribers(self, timeout_s: float) -> bool:
        """Wait until each topic has one, or a moment has passed since the first. Say whether any has."""
        deadline = time.monotonic() + timeout_s
        while True:
            heard = [publisher.get_subscription_count() > 0 for publisher in self._publishers.values()]
            if all(heard) or time.monotonic() >= deadline:
                return any(heard)
            if any(heard):
                deadline = min(deadline, time.monotonic() + _LAST_SUBSCRIBER_S)
            time.sleep(0.02)

    def play(self, records: Iterable[Record | Message], rate: float) -> None:
        for item in paced(records, rate):
            if isinstance(item, Record | Message):
                self._publish(item)
                self.count += 1
            elif self._clock:
                self._clock.publish(Clock(clock=as_time(max(item, 0.0))))
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=2))

    def _publisher(self, topic: str, kind: str) -> Publisher:
        if topic not in self._publishers:
            resolve_topic(self._node, topic, "A topic to play")
            qos = (
                LATCHED
                if _is_static(topic, kind)
                else QoSProfile(depth=_IMAGE_DEPTH if kind_of(kind) == "images" else QUEUE_DEPTH)
            )
            self._publishers[topic] = self._node.create_publisher(message_class(kind), topic, qos)
        return self._publishers[topic]

    def _publish(self, record: Record | Message) -> None:
        publisher = self._publisher(record.topic, record.type)
        if isinstance(record, Message):
            publisher.publish(record.message if record.data is None else bytes(record.data))
            return
        samples = record.samples
        if _is_static(record.topic, record.type):  # one latched message stands for all recorded publishers
            self._static.update({sample.child: sample for sample in samples})
            samples = list(self._static.values())
        if record.type == TF_TYPE:
            publisher.publish(publisher.msg_type(transforms=[as_message(sample) for sample in samples]))
        else:
            publisher.publish(as_message(samples[0], publisher.msg_type))


def _is_static(topic: str, kind: str) -> bool:
    return kind == TF_TYPE and topic.endswith("tf_static")


def standalone_player(topics: Mapping[str, str], *, clock: bool) -> Player:
    """Return a player on a node of its own."""
    return Player(Node("handeye_play"), topics, clock=clock)


def obstacle(topic: str, kind: str, *, ros1: bool) -> str:
    """Say why a bag's topic cannot be played, if so."""
    try:
        validate_topic_name(topic)
    except InvalidTopicNameException:
        return "its name is not valid in ROS 2"
    if not has_type(kind):
        return f"{kind.partition('/')[0]} is not installed"
    if ros1 and kind not in (*POSE_TYPES, TF_TYPE):
        return "only single poses and TF are played from a ROS 1 bag"
    return ""
