"""Publish a UAV's position, and its velocity where a node that hears it will look."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import TwistStamped
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix

from esd_planner.model.frames import Vector
from esd_planner.model.velocity_messages import our_velocity_topic
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.map_frame import FRAME_ID


class PoseOutlet:
    """A NavSatFix topic and, with `velocity`, a TwistStamped topic beside it."""

    def __init__(self, node: Node, topic: str, *, velocity: bool = True) -> None:
        self.positions = advertise(node, NavSatFix, topic)
        beside = our_velocity_topic(self.positions.topic_name)
        self.velocities = advertise(node, TwistStamped, beside) if velocity else None

    def publish(self, position: Any, velocity_m_s: Vector | None) -> None:
        """The velocity goes first and under the same stamp, so the position need not wait."""
        if self.velocities and velocity_m_s is not None:
            twist = TwistStamped()
            twist.header.stamp, twist.header.frame_id = position.header.stamp, FRAME_ID
            twist.twist.linear.x, twist.twist.linear.y = velocity_m_s.real, velocity_m_s.imag
            self.velocities.publish(twist)
        self.positions.publish(position)
