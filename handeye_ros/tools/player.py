"""Publishes recorded poses."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from handeye_ros.formats.bags.bag_files import Record
from handeye_ros.formats.sources import TF_TYPE, Sample
from handeye_ros.node.messages import LATCHED, as_message, as_time, message_class
from handeye_ros.node.sources.topics import QUEUE_DEPTH, resolve_topic
from handeye_ros.tools.playback import paced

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

    def play(self, records: Iterable[Record], rate: float) -> None:
        for item in paced(records, rate):
            if isinstance(item, Record):
                self._publish(item)
            elif self._clock:
                self._clock.publish(Clock(clock=as_time(max(item, 0.0))))
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=2))

    def _publisher(self, topic: str, kind: str) -> Publisher:
        if topic not in self._publishers:
            resolve_topic(self._node, topic, "A topic to play")
            qos = LATCHED if _is_static(topic, kind) else QoSProfile(depth=QUEUE_DEPTH)
            self._publishers[topic] = self._node.create_publisher(message_class(kind), topic, qos)
        return self._publishers[topic]

    def _publish(self, record: Record) -> None:
        publisher, samples = self._publisher(record.topic, record.type), record.samples
        if _is_static(record.topic, record.type):  # one latched message stands for all recorded publishers
            self._static.update({sample.child: sample for sample in samples})
            samples = list(self._static.values())
        if record.type == TF_TYPE:
            publisher.publish(publisher.msg_type(transforms=[as_message(sample) for sample in samples]))
        else:
            publisher.publish(as_message(samples[0], publisher.msg_type))
        self.count += 1


def _is_static(topic: str, kind: str) -> bool:
    return kind == TF_TYPE and topic.endswith("tf_static")


def standalone_player(topics: Mapping[str, str], *, clock: bool) -> Player:
    """Return a player on a node of its own."""
    return Player(Node("handeye_play"), topics, clock=clock)
