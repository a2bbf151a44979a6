"""Publish a UAV's position, and the rest of its news where a node that hears it will look."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import TwistStamped
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, String

from esd_planner.model.frames import Vector
from esd_planner.model.observations import FlightState
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.map_frame import FRAME_ID
from esd_planner.sources.topic_names import our_state_topics, our_velocity_topic


class PoseOutlet:
    """A NavSatFix topic, with the flight state beside it, and the velocity and height if asked."""

    def __init__(
        self, node: Node, topic: str, *, velocity: bool = True, height: bool = False
    ) -> None:
        name = node.resolve_topic_name(topic)
        state_topic, height_topic = our_state_topics(name)
        self._states = advertise(node, String, state_topic)
        self._heights = advertise(node, Float64, height_topic) if height else None
        self.positions = advertise(node, NavSatFix, topic)
        beside = our_velocity_topic(name)
        self.velocities = advertise(node, TwistStamped, beside) if velocity else None
        self._said: object = None

    @property
    def is_heard(self) -> bool:
        """Whether any of its topics has a subscriber."""
        publishers = self.positions, self.velocities, self._states, self._heights
        return any(each and each.get_subscription_count() for each in publishers)

    def publish(
        self,
        position: Any,
        velocity_m_s: Vector | None,
        state: FlightState,
        height_m: float = math.nan,
    ) -> None:
        """The position goes last, so that it need not wait. The state goes once a second."""
        if self._said != (state, position.header.stamp.sec):
            self._said = state, position.header.stamp.sec
            self._states.publish(String(data=state.value))
        if self._heights:
            self._heights.publish(Float64(data=height_m))
        if self.velocities and velocity_m_s is not None:
            twist = TwistStamped()
            twist.header.stamp, twist.header.frame_id = position.header.stamp, FRAME_ID
            twist.twist.linear.x, twist.twist.linear.y = velocity_m_s.real, velocity_m_s.imag
            self.velocities.publish(twist)
        self.positions.publish(position)
