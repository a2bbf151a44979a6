"""The message types that carry a UAV's position, and how to read each, with or without ROS."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Datum, Fix
from esd_planner.sources.velocity_messages import read_velocity

# Of sensor_msgs/NavSatStatus.
_STATUS_NO_FIX = -1
_ARDUPILOT_TOPIC = re.compile(r"/ap/(v\d+/)?(navsat|geopose/filtered)$")
"""ArduPilot's DDS client sends AMSL, though both types are defined above the ellipsoid."""
_WORST_ACCURACY_M = 1e6
"""Stands for infinity, which a record cannot hold."""

Locate = Callable[[float, float, float], tuple[GeoPoint, float]]
"""From metres east, north and up to a position and an altitude."""


class Pose(NamedTuple):
    """What a message says."""

    position: GeoPoint
    altitude_m: float
    valid: bool = True
    accuracy_m: float | None = None
    dead_reckoning: bool = False
    datum: str = ""
    """Of most types, it depends on who sends them."""


def ros_time_s(message: Any) -> float:
    """The instant that a message is of. PX4's have no header."""
    if hasattr(message, "header"):
        return float(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9)
    return float((message.timestamp_sample or message.timestamp) * 1e-6)


def _claimed_m(deviation_m: float) -> float | None:
    """Senders write zero, -1 or NaN for what they do not know."""
    return min(float(deviation_m), _WORST_ACCURACY_M) if deviation_m > 0.0 else None


def _accuracy_m(east_m2: float, north_m2: float) -> float | None:
    known = east_m2 > 0.0 and north_m2 > 0.0
    return _claimed_m(math.sqrt(max(east_m2, north_m2))) if known else None


def _nav_sat_fix(message: Any, _: Locate) -> Pose:
    # Since Jazzy a status that was never set is STATUS_UNKNOWN, which is not a denial.
    valid = message.status.status != _STATUS_NO_FIX
    position = GeoPoint(message.latitude, message.longitude)
    covariance, known = message.position_covariance, message.position_covariance_type
    accuracy_m = _accuracy_m(covariance[0], covariance[4]) if known else None
    return Pose(position, message.altitude, valid, accuracy_m)


def _pose_stamped(message: Any, locate: Locate) -> Pose:
    point = message.pose.position
    return Pose(*locate(point.x, point.y, point.z))


def _odometry(message: Any, locate: Locate) -> Pose:
    point = message.pose.pose.position
    accuracy_m = _accuracy_m(message.pose.covariance[0], message.pose.covariance[7])
    return Pose(*locate(point.x, point.y, point.z), accuracy_m=accuracy_m)


def _geo_pose_stamped(message: Any, _: Locate) -> Pose:
    point = message.pose.position
    return Pose(GeoPoint(point.latitude, point.longitude), point.altitude)


def _vehicle_global_position(message: Any, _: Locate) -> Pose:
    # The fields differ between versions: the two validity flags are there from PX4 1.16.
    return Pose(
        GeoPoint(message.lat, message.lon),
        message.alt if getattr(message, "alt_valid", True) else math.nan,
        getattr(message, "lat_lon_valid", True),
        _claimed_m(getattr(message, "eph", 0.0)),
        getattr(message, "dead_reckoning", False),
        Datum.AMSL,
    )


READERS: dict[str, Callable[[Any, Locate], Pose]] = {
    "sensor_msgs/msg/NavSatFix": _nav_sat_fix,
    "geometry_msgs/msg/PoseStamped": _pose_stamped,
    "nav_msgs/msg/Odometry": _odometry,
    "geographic_msgs/msg/GeoPoseStamped": _geo_pose_stamped,
    "px4_msgs/msg/VehicleGlobalPosition": _vehicle_global_position,
}


def read_fix(
    topic: str,
    type_name: str,
    message: Any,
    locate: Locate,
    received_s: float,
    from_ros: Callable[[float], float | None],
) -> Fix:
    """All that a message says of the UAV `topic`. Raises ValueError if `locate` refuses it."""
    pose = READERS[type_name](message, locate)
    return Fix(
        topic,
        pose.position,
        received_s,
        from_ros(ros_time_s(message)),
        pose.altitude_m if math.isfinite(pose.altitude_m) else None,
        pose.valid,
        read_velocity(topic, type_name, message),
        pose.accuracy_m,
        pose.dead_reckoning,
        Datum.AMSL if _ARDUPILOT_TOPIC.search(topic) else pose.datum,
    )
