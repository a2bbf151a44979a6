"""Find the velocity topic beside each pose topic, and add what it says to the fixes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rclpy.node import Node

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Notice, Refusal
from esd_planner.model.observations import Fix
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.endpoints import listen, published_type
from esd_planner.sources.pose_messages import ros_time_s
from esd_planner.sources.velocity_messages import (
    VELOCITY_READERS,
    read_velocity,
    velocity_topics_beside,
)
from esd_planner.sources.velocity_pairing import VelocityPairing

NO_VELOCITY = "none"
"""In velocity_topics: take positions only."""

_HOLD_S = 0.04
"""The longest that a pose waits for its velocity."""
_PATIENCE_S = 3.0
_SEARCH_SHARE = 0.01
"""Of the node's time. A look at the graph takes longer the more topics there are."""


@dataclass
class _Source:
    named: str
    untried: list[str]
    pairing: VelocityPairing
    unpaired_since_s: float | None = None
    """Since when its poses have had no velocity."""
    posed_s: float = -math.inf
    tried_s: float = -math.inf
    heard_s: float = -math.inf

    @property
    def unpaired_s(self) -> float:
        return 0.0 if self.unpaired_since_s is None else self.posed_s - self.unpaired_since_s


class VelocityTopics:
    """Stands between the pose topics and whoever takes their fixes."""

    def __init__(
        self,
        node: Node,
        clock: FlightClock,
        on_fix: Callable[[Fix], None],
        named: Mapping[str, str],
    ) -> None:
        """`named` has each pose topic's velocity topic; "" to find one, or NO_VELOCITY."""
        self._node, self._clock, self._on_fix = node, clock, on_fix
        self._sources = {
            name: _Source(
                topic,
                [topic] if topic else list(velocity_topics_beside(name)),
                VelocityPairing(self._pass_on),
            )
            for name, topic in named.items()
            if topic != NO_VELOCITY
        }
        self.problems: dict[str, Notice] = {}
        """By pose topic: why the velocity topic that the user named gives nothing."""
        self._waiting: set[str] = set()
        self._search_s = -math.inf
        self._hold = steady_timer(node, _HOLD_S, self._release)
        self._hold.cancel()

    def add_fix(self, fix: Fix) -> None:
        """Pass the fix on, at once or when its velocity has come."""
        if (source := self._sources.get(fix.uav)) is None:
            self._on_fix(replace(fix, velocity_m_s=None))
            return
        source.pairing.add_fix(replace(fix, velocity_m_s=None) if source.named else fix)
        if source.pairing.waits:
            if not self._waiting:
                self._hold.reset()
            self._waiting.add(fix.uav)

    def search(self) -> None:
        """Look for the velocity of each UAV whose poses come without one."""
        now_s = time.monotonic()
        if now_s < self._search_s:
            return
        wanting = {
            name: source
            for name, source in self._sources.items()
            if source.unpaired_since_s is not None
            and source.posed_s - max(source.tried_s, source.heard_s) > _PATIENCE_S
            and source.untried
        }
        # One look at the graph serves them all.
        visible = dict(self._node.get_topic_names_and_types()) if wanting else {}
        self._search_s = now_s + min((time.monotonic() - now_s) / _SEARCH_SHARE, _PATIENCE_S)
        for name, source in wanting.items():
            for topic in source.untried:
                if topic in visible and not self._connect(name, topic):
                    break
        for name, source in self._sources.items():
            if source.named and source.unpaired_s > _PATIENCE_S:
                self._complain(name, source)

    def _connect(self, name: str, topic: str) -> Notice | None:
        """Subscribe, or return why not."""
        try:
            type_name, message_type = published_type(self._node, topic, VELOCITY_READERS)
        except Refusal as refusal:
            return refusal.notice
        source = self._sources[name]
        listen(self._node, message_type, topic, partial(self._receive, name, topic, type_name))
        source.untried.remove(topic)
        source.tried_s, source.unpaired_since_s = time.monotonic(), None
        return None

    def _complain(self, name: str, source: _Source) -> None:
        cause: str | None
        if source.untried:
            if not (cause := self._connect(name, source.named)):
                return
        elif source.posed_s - source.heard_s > _PATIENCE_S:
            cause = "no message arrives"
        else:
            cause = "its messages are not valid, or not stamped at the time of a pose"
        self.problems[name] = MeshNotice.NO_VELOCITY(topic=name, source=source.named, cause=cause)

    def _receive(self, name: str, topic: str, type_name: str, message: Any) -> None:
        source, clock = self._sources[name], self._clock
        source.heard_s = time.monotonic()
        velocity_m_s = read_velocity(topic, type_name, message)
        source.pairing.add_velocity(
            velocity_m_s, clock.now_s(), clock.from_ros(ros_time_s(message))
        )
        if name in self._waiting and not source.pairing.waits:
            self._waiting.remove(name)
            if not self._waiting:
                self._hold.cancel()

    def _release(self) -> None:
        self._hold.cancel()
        while self._waiting:
            self._sources[self._waiting.pop()].pairing.release()

    def _pass_on(self, fix: Fix) -> None:
        source = self._sources[fix.uav]
        source.posed_s = time.monotonic()
        if fix.velocity_m_s is not None:
            source.unpaired_since_s = None
            self.problems.pop(fix.uav, None)
        elif source.unpaired_since_s is None:
            source.unpaired_since_s = source.posed_s
        self._on_fix(fix)
