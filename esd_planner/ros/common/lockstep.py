"""A simulated clock that waits for its nodes, so that a slow machine flies the same flight.

The clock publishes a time on `/clock`. Each node does all that is due then, and repeats the time
on its `~/clock_done`. Only when all have answered does the clock move on.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from functools import partial

from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from esd_planner.ros.common.clock import ANY_CHANGE
from esd_planner.ros.common.endpoints import KEEP_NEWEST, advertise, subscribe

_ANSWER_TOPIC = "clock_done"
# Nodes hear /clock on a best-effort basis, and not at all before discovery.
_REPEAT_S = 0.05


def answer_clock(node: Node, finish: Callable[[], object] = lambda: None) -> None:
    """With `use_sim_time`, answer each new time once its timers have run, and then `finish`.

    This relies on guard conditions being run after timers.
    """
    if not node.get_parameter("use_sim_time").value:
        return
    clock = node.get_clock()
    # A node answers once for each time, so the answer must outlast discovery.
    publisher = advertise(node, Clock, f"~/{_ANSWER_TOPIC}", latched=True)

    def answer() -> None:
        finish()
        publisher.publish(Clock(clock=clock.now().to_msg()))

    guard = node.create_guard_condition(answer)
    handle = clock.create_jump_callback(ANY_CHANGE, post_callback=lambda _: guard.trigger())
    node.context.on_shutdown(lambda: handle.unregister())


class SimulatedClock:
    """Publishes `/clock`, and knows which of the named nodes have not yet answered."""

    def __init__(self, node: Node, followers: Iterable[str] = ()) -> None:
        self.now = Time()
        self._node = node
        self._publisher = node.create_publisher(Clock, "/clock", 1)
        self._published_s = time.monotonic()
        self._answers_ns: dict[str, int] = {}
        for name in followers:
            self.wait_for(name)
        node.create_timer(_REPEAT_S, self._repeat)

    def wait_for(self, name: str) -> None:
        """From now on wait for the node of this full name too."""
        self._answers_ns[name] = 0
        topic = f"{name}/{_ANSWER_TOPIC}"
        subscribe(self._node, Clock, topic, partial(self._hear, name), KEEP_NEWEST)

    def forget(self, name: str) -> None:
        """Wait no longer for a node that has ended."""
        del self._answers_ns[name]

    def set(self, now: Time) -> None:
        """Tell every node the new time."""
        self.now = now
        self._published_s = time.monotonic()
        self._publisher.publish(Clock(clock=now.to_msg()))

    def waiting_for(self) -> list[str]:
        """The nodes that are still busy with the present time."""
        return [
            name for name, done_ns in self._answers_ns.items() if done_ns < self.now.nanoseconds
        ]

    def _hear(self, name: str, answer: Clock) -> None:
        if name in self._answers_ns:
            self._answers_ns[name] = Time.from_msg(answer.clock).nanoseconds

    def _repeat(self) -> None:
        if self.waiting_for() and time.monotonic() - self._published_s >= _REPEAT_S:
            self.set(self.now)
