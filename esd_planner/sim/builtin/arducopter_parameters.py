"""The simulated ArduCopter's parameters: their defaults in 4.6, and their names since."""

from __future__ import annotations

from esd_planner.sim.builtin.flight_stack import Release

DEFAULTS: dict[str, float] = {
    "ADSB_LIST_RADIUS": 2000,
    "ADSB_TYPE": 0,
    "ANGLE_MAX": 3000,
    "BATT_CRT_MAH": 0.0,
    "BATT_CRT_VOLT": 0.0,
    "BATT_FS_CRT_ACT": 0,
    "BATT_FS_LOW_ACT": 0,
    "BATT_LOW_MAH": 0.0,
    "BATT_LOW_VOLT": 10.5,
    "BATT_MONITOR": 4,
    "FENCE_ACTION": 1,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_ALT_MIN": -10.0,
    "FENCE_AUTOENABLE": 0,
    "FENCE_ENABLE": 0,
    "FENCE_MARGIN": 2.0,
    "FENCE_OPTIONS": 0,
    "FENCE_RADIUS": 300.0,
    "FENCE_TYPE": 7,
    "FS_GCS_ENABLE": 0,
    "FS_GCS_TIMEOUT": 5.0,
    "FS_OPTIONS": 16,
    "FS_THR_ENABLE": 1,
    "GUID_OPTIONS": 0,
    "GUID_TIMEOUT": 3.0,
    "LAND_ALT_LOW": 1000,
    "LAND_SPEED": 50,
    "LAND_SPEED_HIGH": 0,
    "PSC_ANGLE_MAX": 0.0,
    "PSC_JERK_XY": 5.0,
    "RTL_ALT": 1500,
    "SYSID_ENFORCE": 0,
    "SYSID_MYGCS": 255,
    "WPNAV_ACCEL": 250.0,
    "WPNAV_SPEED": 1000.0,
    "WPNAV_SPEED_DN": 150.0,
    "WPNAV_SPEED_UP": 250.0,
}
# What 4.7 calls a parameter, and by what it divides the old value.
_RENAMED = {
    "ANGLE_MAX": ("ATC_ANGLE_MAX", 100),
    "LAND_ALT_LOW": ("LAND_ALT_LOW_M", 100),
    "LAND_SPEED": ("LAND_SPD_MS", 100),
    "LAND_SPEED_HIGH": ("LAND_SPD_HIGH_MS", 100),
    "PSC_JERK_XY": ("PSC_JERK_NE", 1),
    "RTL_ALT": ("RTL_ALT_M", 100),
    "SYSID_ENFORCE": ("MAV_OPTIONS", 1),
    "SYSID_MYGCS": ("MAV_GCS_SYSID", 1),
    "WPNAV_ACCEL": ("WP_ACC", 100),
    "WPNAV_SPEED": ("WP_SPD", 100),
    "WPNAV_SPEED_DN": ("WP_SPD_DN", 100),
    "WPNAV_SPEED_UP": ("WP_SPD_UP", 100),
}


def renamed(version: Release, name: str) -> tuple[str, int]:
    """What `version` calls a parameter of 4.6, and by what it divides its value."""
    if name == "PSC_JERK_XY" and version > (4, 7, 0):
        return "PSC_NE_JERK", 1
    return _RENAMED.get(name, (name, 1)) if version >= (4, 7) else (name, 1)


def as_in(version: Release, parameters: dict[str, float]) -> dict[str, float]:
    """Parameters of 4.6, under the names and in the units of `version`."""
    rows = ((*renamed(version, name), value) for name, value in parameters.items())
    return {name: value if scale == 1 else value / scale for name, scale, value in rows}
