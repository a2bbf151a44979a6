"""ROS's pose messages. The package of another's type is imported only when it is needed."""

from __future__ import annotations

import importlib
import math
from functools import cache

from builtin_interfaces.msg import Time
from sensor_msgs.msg import NavSatFix, NavSatStatus

from esd_planner.model.frames import GeoPoint

GLOBAL_FRAME_ID = "wgs84"
"""Of our NavSatFix messages. With `map` there, a reader would take each for the map's origin."""


@cache
def message_class(type_name: str) -> type:
    """The class of a pose type. Raises ImportError if its package is not installed."""
    package, _, name = type_name.split("/")
    found: type = getattr(importlib.import_module(f"{package}.msg"), name)
    return found


def nav_sat_fix(point: GeoPoint, stamp: Time, altitude_m: float = math.nan) -> NavSatFix:
    """A NavSatFix as we publish it. The altitude is above the ellipsoid, or NaN if unknown."""
    fix = NavSatFix(latitude=point.latitude_deg, longitude=point.longitude_deg, altitude=altitude_m)
    fix.header.stamp, fix.header.frame_id = stamp, GLOBAL_FRAME_ID
    fix.status.status = NavSatStatus.STATUS_FIX
    return fix
