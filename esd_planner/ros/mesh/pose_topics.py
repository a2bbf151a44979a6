"""Pose topics in, fixes out. Each topic's type is found from its publisher."""

from __future__ import annotations

import difflib
import os
import time
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription

from esd_planner.model.catalogue import MeshNotice, joined
from esd_planner.model.notices import Notice, Refusal
from esd_planner.model.observations import Fix
from esd_planner.model.parameters import ParameterError
from esd_planner.ros.common.clock import FlightClock, steady_timer
from esd_planner.ros.common.console_log import ConsoleLog
from esd_planner.ros.common.endpoints import listen, published_type, resolve_topics
from esd_planner.ros.mesh.side_topics import NO_VELOCITY, SideTopics
from esd_planner.sources.origins import Origins
from esd_planner.sources.pose_messages import READERS, read_fix
from esd_planner.sources.topic_names import namespace_remedy, stream_remedy

_SEARCH_PERIOD_S = 0.5
_LOOK_SHARE, _LONGEST_PAUSE_S = 0.005, 10.0
"""Of the node's time. A look at the graph takes longer the more topics there are."""
_PATIENCE_S = 3.0
"""DDS discovery takes a moment, so a topic is not reported before it was silent this long."""
_PATIENT_INTERVALS = 3.0
_MOST_PATIENCE_S = 30.0


def _velocity_names(node: Node, topics: Sequence[str], mesh: Sequence[str]) -> dict[str, str]:
    if not topics or tuple(topics) == (NO_VELOCITY,):
        return dict.fromkeys(mesh, NO_VELOCITY if topics else "")
    if len(topics) != len(mesh):
        raise ParameterError(
            f"velocity_topics holds {len(topics)} topics for {len(mesh)} mesh topics; give one "
            f'for each, with "" for one to be found and "{NO_VELOCITY}" for positions only'
        )
    given = [topic for topic in topics if topic not in ("", NO_VELOCITY)]
    full = dict(zip(given, resolve_topics(node, "velocity_topics", given), strict=True))
    return {name: full.get(topic, topic) for name, topic in zip(mesh, topics, strict=True)}


class PoseTopics:
    """Hears other UAVs. Each is named after its topic's full name, the same in every node."""

    def __init__(
        self,
        node: Node,
        clock: FlightClock,
        on_fix: Callable[[Fix], None],
        mesh_topics: Sequence[str],
        mesh_origins: Sequence[str],
        traffic_topics: Sequence[str],
        velocity_topics: Sequence[str],
    ) -> None:
        self.mesh_names = resolve_topics(node, "mesh_topics", mesh_topics)
        traffic = resolve_topics(node, "traffic_topics", traffic_topics)
        self.names = tuple(dict.fromkeys(self.mesh_names + traffic))
        self._node, self._clock = node, clock
        named = dict.fromkeys(traffic, "") | _velocity_names(node, velocity_topics, self.mesh_names)
        self._beside = SideTopics(node, clock, on_fix, named)
        self._visible: dict[str, list[str]] = {}
        """Each topic's types, at the last look."""
        self._look_s = 0.0
        self._origins = Origins(mesh_origins, self.mesh_names)
        self._subscriptions: dict[str, tuple[str, Subscription]] = {}
        self._heard_s = dict.fromkeys(self.names, time.monotonic())
        self._intervals_s = dict.fromkeys(self.names, 0.0)
        self._problems: dict[str, Notice] = {}
        self._log = ConsoleLog(node.get_logger())
        self._had_fix: set[str] = set()
        steady_timer(node, _SEARCH_PERIOD_S, self._search)

    @property
    def problems(self) -> dict[str, Notice]:
        """Why a topic gives no fixes, or lacks the velocity named for it. Each is also logged."""
        return self._beside.problems | self._problems

    def _receive(self, name: str, type_name: str, message: Any) -> None:
        received_s, now_s = self._clock.now_s(), time.monotonic()
        self._intervals_s[name], self._heard_s[name] = now_s - self._heard_s[name], now_s
        locate = partial(self._origins.locate, name)
        try:
            fix = read_fix(name, type_name, message, locate, received_s, self._clock.from_ros)
        except Refusal as refusal:
            self._problems[name] = refusal.notice
            return
        if fix.valid:
            self._had_fix.add(name)
        if name in self._had_fix:  # A fix that is lost later is the tracker's to report.
            self._problems.pop(name, None)
        else:
            self._problems[name] = joined(MeshNotice.NO_GNSS(topic=name), stream_remedy(name))
        self._beside.add_fix(fix)

    def _search(self) -> None:
        if (now_s := time.monotonic()) >= self._look_s:
            began_s = time.thread_time()
            self._visible = dict(self._node.get_topic_names_and_types())
            pause_s = (time.thread_time() - began_s) / _LOOK_SHARE
            self._look_s = now_s + min(pause_s, _LONGEST_PAUSE_S)
            self._beside.search(self._visible)
        unheard = {}
        for name, heard_s in self._heard_s.items():
            slow_s = min(_PATIENT_INTERVALS * self._intervals_s[name], _MOST_PATIENCE_S)
            overdue = now_s - heard_s > max(_PATIENCE_S, slow_s)
            if overdue or name not in self._subscriptions:
                problem = self._connect(name)
                if overdue and problem:
                    unheard[name] = problem
        others = self._other_pose_topics() if unheard else ()
        alone = not (others or self._subscriptions)
        for name, problem in unheard.items():
            hint = _domain_hint() if alone else _suggestion(name, others)
            self._problems[name] = joined(problem, hint)
        self._log.post(self.problems.values())

    def _connect(self, name: str) -> Notice | None:
        """Subscribe in the publisher's type, and return what to say if nothing comes."""
        try:
            type_name, message_type = published_type(self._node, name, READERS)
        except Refusal as refusal:
            return refusal.notice
        subscribed_type, subscription = self._subscriptions.get(name, ("", None))
        if type_name != subscribed_type:
            if subscription:
                # DDS lets go of the old type only with its subscription: use the next round.
                self._node.destroy_subscription(self._subscriptions.pop(name)[1])
                return MeshNotice.NEW_TYPE(topic=name, type=type_name)
            callback = partial(self._receive, name, type_name)
            self._subscriptions[name] = type_name, listen(self._node, message_type, name, callback)
            self._heard_s[name] = time.monotonic()
            return None
        hint = MeshNotice.OTHER_PX4_MSGS() if type_name.startswith("px4_msgs") else None
        return joined(MeshNotice.NO_MESSAGE(topic=name), hint or stream_remedy(name))

    def _other_pose_topics(self) -> tuple[str, ...]:
        return tuple(
            name
            for name, types in self._visible.items()
            if name not in self._heard_s
            and not READERS.keys().isdisjoint(types)
            and any(
                (each.node_namespace, each.node_name)
                != (self._node.get_namespace(), self._node.get_name())
                for each in self._node.get_publishers_info_by_topic(name)
            )
        )


@lru_cache(maxsize=1024)
def _suggestion(name: str, others: tuple[str, ...]) -> Notice | None:
    if not (similar := difflib.get_close_matches(name, others, n=3, cutoff=0.4)):
        return None
    return joined(MeshNotice.SIMILAR_TOPICS(topics=", ".join(similar)), namespace_remedy(similar))


def _domain_hint() -> Notice:
    return MeshNotice.NO_DISCOVERY(domain=os.environ.get("ROS_DOMAIN_ID", 0))
