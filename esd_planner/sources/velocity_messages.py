"""Where a pose topic's velocity is published, and how to read it, with or without ROS."""

from __future__ import annotations

import cmath
import re
from collections.abc import Callable
from typing import Any

from esd_planner.model.frames import Vector

_MAVROS_ODOMETRY = "global_position/local"
_MAVROS_LOCAL, _MAVROS_GPS = "local_position/velocity_local", "global_position/raw/gps_vel"
# How a pose topic's name ends, and what may stand there in its velocity's; the best comes first.
# MAVROS makes its Odometry of the same MAVLink message as its NavSatFix. PX4 appends a version.
_BESIDE = {
    "global_position/global": (_MAVROS_ODOMETRY, _MAVROS_LOCAL, _MAVROS_GPS),
    "global_position/raw/fix": (_MAVROS_GPS,),
    "local_position/pose": (_MAVROS_LOCAL,),
    "navsat|(geo)?pose/filtered": ("twist/filtered",),
    r"vehicle_global_position(_v\d+)?": tuple(
        f"vehicle_local_position{version}" for version in ("", "_v1", "_v2", "_v3")
    ),
}


def our_velocity_topic(pose_topic: str) -> str:
    """/uav1/velocity beside /uav1/position, and below a topic of any other name."""
    return f"{pose_topic.removesuffix('/position')}/velocity"


def velocity_topics_beside(pose_topic: str) -> tuple[str, ...]:
    """The names that the velocity of this topic's UAV may have, the best first."""
    known = [
        found[1] + name
        for ending, names in _BESIDE.items()
        if (found := re.fullmatch(f"(.*/)(?:{ending})", pose_topic))
        for name in names
    ]
    return *known, our_velocity_topic(pose_topic)


def _twist_stamped(message: Any, _: str) -> Vector | None:
    # The frame_id says nothing: MAVROS and ArduPilot both write base_link above east and north.
    return complex(message.twist.linear.x, message.twist.linear.y)


def _odometry(message: Any, topic: str) -> Vector | None:
    v, q = message.twist.twist.linear, message.pose.pose.orientation
    in_world_frame = message.child_frame_id and message.child_frame_id == message.header.frame_id
    if in_world_frame or topic.endswith(_MAVROS_ODOMETRY):
        return complex(v.x, v.y)
    ww, xx, yy, zz = q.w * q.w, q.x * q.x, q.y * q.y, q.z * q.z
    if not (norm := ww + xx + yy + zz):
        return None
    # Where the body's three axes point, seen from above.
    forward = complex(ww + xx - yy - zz, 2 * (q.x * q.y + q.w * q.z))
    left = complex(2 * (q.x * q.y - q.w * q.z), ww - xx + yy - zz)
    up = 2 * complex(q.x * q.z + q.w * q.y, q.y * q.z - q.w * q.x)
    return complex((v.x * forward + v.y * left + v.z * up) / norm)


def _vehicle_local_position(message: Any, _: str) -> Vector | None:
    return complex(message.vy, message.vx) if message.v_xy_valid else None


VELOCITY_READERS: dict[str, Callable[[Any, str], Vector | None]] = {
    "geometry_msgs/msg/TwistStamped": _twist_stamped,
    "nav_msgs/msg/Odometry": _odometry,
    "px4_msgs/msg/VehicleLocalPosition": _vehicle_local_position,
}


def read_velocity(topic: str, type_name: str, message: Any) -> Vector | None:
    """East and north; None if the message has none, or a bad one."""
    reader = VELOCITY_READERS.get(type_name)
    velocity_m_s = reader(message, topic) if reader else None
    return velocity_m_s if velocity_m_s is not None and cmath.isfinite(velocity_m_s) else None
