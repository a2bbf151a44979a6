"""Find the topics on which each UAV says whether it flies, and add their word to its fixes."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Notice, Refusal
from esd_planner.model.observations import Fix
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.endpoints import published_type, subscribe
from esd_planner.sources.state_messages import STATE_READERS, Words, state_topics_beside

_SEARCH_SHARE, _LONGEST_PAUSE_S = 0.005, 10.0
"""Of the node's time. A look at the graph takes longer the more topics there are."""


class StateTopics:
    """Call `search` now and then."""

    def __init__(self, node: Node, clock: FlightClock, pose_topics: Sequence[str]) -> None:
        self.problems: dict[str, Notice] = {}
        """By pose topic: why a topic beside it cannot be read."""
        self._node, self._clock = node, clock
        self._unheard = {topic: uav for uav in pose_topics for topic in state_topics_beside(uav)}
        self._words: dict[str, Words] = {}
        self._search_s = 0.0

    def added_to(self, fix: Fix) -> Fix:
        """The fix, with what its UAV has said."""
        words = self._words.get(fix.uav)
        return words.added_to(fix) if words else fix

    def search(self) -> None:
        """Subscribe to those that have appeared."""
        if (now_s := time.monotonic()) < self._search_s:
            return
        visible = self._node.get_topic_names_and_types()
        self._search_s = now_s + min((time.monotonic() - now_s) / _SEARCH_SHARE, _LONGEST_PAUSE_S)
        for topic, _ in visible:
            name = re.sub(r"_v\d+$", "", topic)
            if name in self._unheard and self._node.count_publishers(topic):
                self._connect(self._unheard.pop(name), topic)

    def _connect(self, uav: str, topic: str) -> None:
        try:
            type_name, message_type = published_type(self._node, topic, STATE_READERS)
        except Refusal as refusal:
            self.problems[uav] = MeshNotice.NO_STATE(cause=refusal.notice)
            return
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        if type_name.endswith("HomePosition"):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        words = self._words.setdefault(uav, Words())
        subscribe(self._node, message_type, topic, partial(self._receive, words, type_name), qos)

    def _receive(self, words: Words, type_name: str, message: Any) -> None:
        words.take(STATE_READERS[type_name](message), self._clock.now_s())
