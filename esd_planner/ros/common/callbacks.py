"""Wait for a node's callbacks and run them, in the order of rclpy's single-threaded executor.

That executor makes a task of each callback, and builds its wait set once more after each, which
costs more than our callbacks do. Our nodes need none of what it offers for that: they have no
clients, actions or coroutines, and only their constructors and callbacks add to the wait set.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_FOR_EVER = -1


def run_next_callbacks(node: Node) -> None:
    """Block until something is ready. Then run timers, subscriptions, guards and services."""
    waited = _wait(node)
    for timer in _ready(waited, "timer", node.timers):
        if timer.handle.is_timer_ready():  # An earlier callback may have cancelled it.
            timer.handle.call_timer()
            timer.callback()
    for subscription in _ready(waited, "subscription", node.subscriptions):
        if taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
            subscription.callback(taken[0])
    for guard in _ready(waited, "guard_condition", node.guards):
        guard.callback()
    for service in _ready(waited, "service", node.services):
        request, header = service.handle.service_take_request(service.srv_type.Request)
        if header is not None:
            service.send_response(service.callback(request, service.srv_type.Response()), header)


def _wait(node: Node) -> Any:
    subscriptions, guards = list(node.subscriptions), list(node.guards)
    timers, services = list(node.timers), list(node.services)
    wait_set = rclpy_implementation.WaitSet(
        len(subscriptions), len(guards), len(timers), 0, len(services), 0, node.context.handle
    )
    for subscription in subscriptions:
        wait_set.add_subscription(subscription.handle)
    for guard in guards:
        wait_set.add_guard_condition(guard.handle)
    for timer in timers:
        wait_set.add_timer(timer.handle)
    for service in services:
        wait_set.add_service(service.handle)
    wait_set.wait(_FOR_EVER)
    return wait_set


def _ready(wait_set: Any, kind: str, entities: Iterable[Any]) -> Iterator[Any]:
    """`entities` are the node's own, so one that an earlier callback has destroyed is left out."""
    if pointers := wait_set.get_ready_entities(kind):
        yield from (each for each in entities if each.handle.pointer in pointers)
