"""ROS's pose messages. Their packages are imported only when they are needed."""

from __future__ import annotations

import importlib
from functools import cache
from typing import Any

from esd_planner.model.frames import GeoPoint
from esd_planner.ros.common.map_frame import GLOBAL_FRAME_ID


@cache
def message_class(type_name: str) -> type:
    """The class of a pose type. Raises ImportError if its package is not installed."""
    package, _, name = type_name.split("/")
    found: type = getattr(importlib.import_module(f"{package}.msg"), name)
    return found


def nav_sat_fix(point: GeoPoint, stamp: Any, altitude_m: float = float("nan")) -> Any:
    """A NavSatFix as we publish it. The altitude is above the ellipsoid, or NaN if unknown."""
    message = message_class("sensor_msgs/msg/NavSatFix")(
        latitude=point.latitude_deg, longitude=point.longitude_deg, altitude=altitude_m
    )
    message.header.stamp, message.header.frame_id = stamp, GLOBAL_FRAME_ID
    message.status.status = message.status.STATUS_FIX
    return message
