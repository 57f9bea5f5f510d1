"""Subscriptions that are emptied in batches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription


class _NotForTheExecutor(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> Any:
        return False


class Inbox:
    """Messages wait in the middleware's queues until `deliver`.

    rclpy's executor rebuilds its wait set for each message. That costs several times what the message
    does, and gives up the interpreter lock, so that a solve in another thread starves a fast topic.
    """

    def __init__(self, node: Node) -> None:
        self.node = node
        self._group = _NotForTheExecutor()
        self._subscriptions: dict[Subscription, Callable[[], bool]] = {}

    def subscribe(
        self,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile,
        ready: Callable[[], bool] = lambda: True,
    ) -> Subscription:
        """While not `ready`, messages stay in the queue, where newer ones push them out at no cost."""
        subscription = self.node.create_subscription(kind, topic, callback, qos, callback_group=self._group)
        self._subscriptions[subscription] = ready
        return subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        del self._subscriptions[subscription]
        self.node.destroy_subscription(subscription)

    def deliver(self) -> None:
        """Hand the waiting messages to their callbacks, in order of arrival across topics."""
        batch: list[tuple[int, Any, Any]] = []
        for subscription, ready in self._subscriptions.items():
            arrival = 0
            with subscription.handle:
                for _ in range(subscription.qos_profile.depth if ready() else 0):
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                    if taken is None:
                        break
                    message, info = taken
                    # Some middlewares leave the time of arrival at zero.
                    arrival = max(arrival, info["received_timestamp"] or info["source_timestamp"])
                    batch.append((arrival, subscription.callback, message))
        for _, callback, message in sorted(batch, key=lambda entry: entry[0]):
            callback(message)
