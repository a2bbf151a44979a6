"""The message types that carry a UAV's position, and how to read each, with or without ROS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from esd_planner.model.frames import GeoPoint

# Of sensor_msgs/NavSatStatus.
_STATUS_NO_FIX = -1

Locate = Callable[[float, float, float], tuple[GeoPoint, float]]
"""From metres east, north and up to a position and an altitude."""


@dataclass(frozen=True, slots=True)
class Pose:
    """What a message says."""

    ros_s: float
    position: GeoPoint
    altitude_m: float
    valid: bool = True


def _stamp_s(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9)


def _nav_sat_fix(message: Any, _: Locate) -> Pose:
    # Since Jazzy a status that was never set is STATUS_UNKNOWN, which is not a denial.
    valid = message.status.status != _STATUS_NO_FIX
    position = GeoPoint(message.latitude, message.longitude)
    return Pose(_stamp_s(message), position, message.altitude, valid)


def _pose_stamped(message: Any, locate: Locate) -> Pose:
    point = message.pose.position
    return Pose(_stamp_s(message), *locate(point.x, point.y, point.z))


def _odometry(message: Any, locate: Locate) -> Pose:
    point = message.pose.pose.position
    return Pose(_stamp_s(message), *locate(point.x, point.y, point.z))


def _geo_pose_stamped(message: Any, _: Locate) -> Pose:
    point = message.pose.position
    return Pose(_stamp_s(message), GeoPoint(point.latitude, point.longitude), point.altitude)


def _vehicle_global_position(message: Any, _: Locate) -> Pose:
    valid = getattr(message, "lat_lon_valid", True)  # PX4 has the flag from 1.16.
    ros_s = (message.timestamp_sample or message.timestamp) * 1e-6
    return Pose(ros_s, GeoPoint(message.lat, message.lon), message.alt, valid)


READERS: dict[str, Callable[[Any, Locate], Pose]] = {
    "sensor_msgs/msg/NavSatFix": _nav_sat_fix,
    "geometry_msgs/msg/PoseStamped": _pose_stamped,
    "nav_msgs/msg/Odometry": _odometry,
    "geographic_msgs/msg/GeoPoseStamped": _geo_pose_stamped,
    "px4_msgs/msg/VehicleGlobalPosition": _vehicle_global_position,
}
