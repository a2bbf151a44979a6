"""Publishers, subscriptions and services with the qualities of service that our nodes use.

None has rclpy's default event handlers: the executor would poll two of them for each endpoint at
every wake-up, only to warn of a mismatch that the other side reports as well.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from std_srvs.srv import Trigger

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.decision import Reply
from esd_planner.model.notices import Refusal
from esd_planner.model.parameters import ParameterError
from esd_planner.ros.common.messages import message_class
from esd_planner.sources.topic_names import namespace_remedy

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

KEEP_NEWEST = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Hears the last message of a latched publisher, however long ago it was sent."""


def advertise(node: Node, message_type: type, topic: str, *, latched: bool = False) -> Publisher:
    """A reliable publisher, which every subscriber hears. A latched one keeps its last message."""
    qos = KEEP_NEWEST if latched else QoSProfile(depth=10)
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(message_type, topic, qos, event_callbacks=events)


def listen(
    node: Node, message_type: type, topic: str, callback: Callable[[Any], None], *, depth: int = 5
) -> Subscription:
    """A best-effort, volatile subscription, which hears every publisher."""
    qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    return subscribe(node, message_type, topic, callback, qos)


def subscribe(
    node: Node, message_type: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile
) -> Subscription:
    """A subscription with any quality of service."""
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(message_type, topic, callback, qos, event_callbacks=events)


def resolve_topics(node: Node, parameter_name: str, topics: Sequence[str]) -> tuple[str, ...]:
    """The topics' full names. Raises ParameterError for an invalid or repeated one."""
    names: dict[str, None] = {}
    for topic in topics:
        try:
            name = node.resolve_topic_name(topic)
        except (RuntimeError, ValueError) as error:
            raise ParameterError(
                f"{parameter_name} holds {topic!r}; a topic's name has only letters, digits and "
                "underscores between its slashes, and no part starts with a digit"
            ) from error
        if name in names:
            twice = f"{parameter_name} holds {name} twice; list each UAV once"
            raise ParameterError("; ".join(filter(None, [twice, namespace_remedy([name])])))
        names[name] = None
    return tuple(names)


def published_type(node: Node, topic: str, usable: Collection[str]) -> tuple[str, type]:
    """The first usable type that a topic is published in, or a Refusal."""
    published = {each.topic_type for each in node.get_publishers_info_by_topic(topic)}
    if not published:
        raise Refusal(MeshNotice.NO_PUBLISHER(topic=topic))
    type_name = next((each for each in usable if each in published), None)
    if type_name is None:
        names = ", ".join(each.rpartition("/")[2] for each in usable)
        raise Refusal(MeshNotice.WRONG_TYPE(topic=topic, type=min(published), types=names))
    try:
        return type_name, message_class(type_name)
    except ImportError:
        package = type_name.partition("/")[0]
        raise Refusal(MeshNotice.NO_PACKAGE(topic=topic, type=type_name, package=package)) from None


def serve(node: Node, name: str, request: Callable[[], Reply]) -> None:
    """Offer `request` as a Trigger service, and log each answer."""

    def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        reply = request()
        response.success, response.message = reply.accepted, reply.message
        verdict = "accepted" if reply.accepted else "refused"
        node.get_logger().info(f"{name.removeprefix('~/')} {verdict}: {reply.message}")
        return response

    node.create_service(Trigger, name, answer)
