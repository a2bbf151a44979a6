"""Find the topics beside each pose topic, and add their velocity and flight state to its fixes."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Notice, Refusal
from esd_planner.model.observations import Fix
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.endpoints import listen, published_type, subscribe
from esd_planner.sources.pose_messages import ros_time_s
from esd_planner.sources.state_messages import STATE_READERS, Words
from esd_planner.sources.topic_names import state_topics_beside, velocity_topics_beside
from esd_planner.sources.velocity_messages import VELOCITY_READERS, VelocityPairing, read_velocity

NO_VELOCITY = "none"
"""In velocity_topics: take positions only."""

_HOLD_S = 0.04
"""The longest that a pose waits for its velocity."""
_PATIENCE_S = 3.0


@dataclass
class _Source:
    named: str
    untried: list[str]
    pairing: VelocityPairing
    words: Words | None = None
    posed_s: float = -math.inf
    unpaired_s: float = math.inf
    """Since when its poses have had no velocity."""
    heard_s: float = -math.inf
    """When a velocity last came, or a topic was last tried."""


class SideTopics:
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
                [topic] if topic else velocity_topics_beside(name),
                VelocityPairing(self._pass_on),
            )
            for name, topic in named.items()
        }
        self._unheard = {topic: name for name in named for topic in state_topics_beside(name)}
        self._no_state: dict[str, Notice] = {}
        self._no_velocity: dict[str, Notice] = {}
        self._waiting: set[str] = set()
        self._hold = steady_timer(node, _HOLD_S, self._release)
        self._hold.cancel()

    @property
    def problems(self) -> dict[str, Notice]:
        """By pose topic: why a state topic, or the velocity topic named for it, gives nothing."""
        return self._no_state | self._no_velocity

    def add_fix(self, fix: Fix) -> None:
        """Pass the fix on, at once or when its velocity has come."""
        source = self._sources[fix.uav]
        fix = source.words.added_to(fix) if source.words else fix
        source.pairing.add_fix(replace(fix, velocity_m_s=None) if source.named else fix)
        if source.pairing.waits:
            if not self._waiting:
                self._hold.reset()
            self._waiting.add(fix.uav)

    def search(self, visible: Collection[str]) -> None:
        """Subscribe to the state topics that have appeared, and to a velocity where one lacks."""
        for topic in visible:
            unversioned = re.sub(r"_v\d+$", "", topic)
            if unversioned in self._unheard and self._node.count_publishers(topic):
                self._hear_state(self._unheard.pop(unversioned), topic)
        for name, source in self._sources.items():
            if source.named != NO_VELOCITY and source.posed_s >= source.unpaired_s:
                self._find_velocity(name, source, visible)

    def _hear_state(self, name: str, topic: str) -> None:
        try:
            type_name, message_type = published_type(self._node, topic, STATE_READERS)
        except Refusal as refusal:
            self._no_state[name] = MeshNotice.NO_STATE(cause=refusal.notice)
            return
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        if type_name.endswith("HomePosition"):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        words = self._sources[name].words = self._sources[name].words or Words()

        def receive(message: Any) -> None:
            words.take(STATE_READERS[type_name](message), self._clock.now_s())

        subscribe(self._node, message_type, topic, receive, qos)

    def _find_velocity(self, name: str, source: _Source, visible: Collection[str]) -> None:
        """Try the next topic if those so far are quiet. Complain only of one that was named."""
        cause = "its messages are not valid, or not stamped at the time of a pose"
        if source.posed_s - source.heard_s > _PATIENCE_S:
            cause = "no message arrives"
            for topic in (each for each in source.untried if source.named or each in visible):
                try:
                    type_name, message_type = published_type(self._node, topic, VELOCITY_READERS)
                except Refusal as refusal:
                    cause = refusal.notice
                    continue
                receive = partial(self._receive_velocity, name, topic, type_name)
                listen(self._node, message_type, topic, receive)
                source.untried.remove(topic)
                source.heard_s, source.unpaired_s = time.monotonic(), math.inf
                return
        if source.named and source.posed_s - source.unpaired_s > _PATIENCE_S:
            notice = MeshNotice.NO_VELOCITY(topic=name, source=source.named, cause=cause)
            self._no_velocity[name] = notice

    def _receive_velocity(self, name: str, topic: str, type_name: str, message: Any) -> None:
        source, stamp_s = self._sources[name], self._clock.from_ros(ros_time_s(message))
        source.heard_s, velocity_m_s = time.monotonic(), read_velocity(topic, type_name, message)
        source.pairing.add_velocity(velocity_m_s, self._clock.now_s(), stamp_s)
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
        if fix.velocity_m_s is None:
            source.unpaired_s = min(source.unpaired_s, source.posed_s)
        else:
            source.unpaired_s = math.inf
            self._no_velocity.pop(fix.uav, None)
        self._on_fix(fix)
