"""Publishers and subscriptions with the qualities of service that our nodes use.

None has rclpy's default event handlers: the executor would poll two of them for each endpoint at
every wake-up, only to warn of a mismatch that the other side reports as well.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import (  # type: ignore[no-redef]
        PublisherEventCallbacks,
        SubscriptionEventCallbacks,
    )


def advertise(node: Node, message_type: type, topic: str, *, latched: bool = False) -> Publisher:
    """A reliable publisher, which every subscriber hears. A latched one keeps its last message."""
    qos = QoSProfile(depth=10)
    if latched:
        qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(message_type, topic, qos, event_callbacks=events)


def listen(
    node: Node, message_type: type, topic: str, callback: Callable[[Any], None], *, depth: int = 5
) -> Subscription:
    """A best-effort, volatile subscription, which hears every publisher."""
    qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(message_type, topic, callback, qos, event_callbacks=events)
