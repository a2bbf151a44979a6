"""The messages in which the simulated autopilot reports the ground, the air and the time."""

from __future__ import annotations

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.sim.builtin.flight_stack import FlightStack
from esd_planner.sim.builtin.site import to_e7

_LEAST_RANGE_CM = 10


def terrain_report(stack: FlightStack, latitude_e7: int, longitude_e7: int) -> Any:
    """ArduCopter's answer to a TERRAIN_CHECK. Its current_height is always of the aircraft."""
    database = stack.sensors.terrain
    there_m = stack.terrain_amsl_m(stack.site.to_local(latitude_e7, longitude_e7))
    below_m = stack.terrain_amsl_m(stack.airframe.position_m + stack.estimator.error_m)
    return mavlink.MAVLink_terrain_report_message(
        latitude_e7,
        longitude_e7,
        spacing=database.spacing_m if database and there_m is not None else 0,
        terrain_height=there_m or 0.0,
        current_height=0.0 if below_m is None else stack.amsl_m - below_m,
        pending=0,
        loaded=0,
    )


def terrain_below(stack: FlightStack) -> Any:
    """ArduCopter's TERRAIN_REPORT stream."""
    place_m = stack.airframe.position_m + stack.estimator.error_m
    return terrain_report(stack, *to_e7(stack.site.frame.to_geo(place_m)))


def distance_sensor(stack: FlightStack) -> Any:
    """None without a rangefinder."""
    if not (rangefinder := stack.sensors.rangefinder):
        return None
    distance_m, most_cm = rangefinder.distance_m(stack.airframe), round(100 * rangefinder.range_m)
    # Without an echo, PX4 gives the field's greatest value and ArduPilot a metre beyond the range.
    beyond_cm = 0xFFFF if stack.is_px4 else most_cm + 100
    distance_cm = beyond_cm if distance_m is None else round(100 * distance_m)
    return mavlink.MAVLink_distance_sensor_message(
        stack.uptime_ms,
        _LEAST_RANGE_CM,
        most_cm,
        distance_cm,
        mavlink.MAV_DISTANCE_SENSOR_LASER,
        id=0,
        orientation=mavlink.MAV_SENSOR_ROTATION_PITCH_270,
        covariance=0,
        # 0 is unknown, and 1 is invalid.
        signal_quality=int(stack.is_px4 and not _LEAST_RANGE_CM <= distance_cm <= most_cm),
    )


def scaled_pressure(stack: FlightStack) -> Any:
    """The barometer, which is exact."""
    pressure_hpa = stack.sensors.pressure_hpa(stack.true_amsl_m)
    return mavlink.MAVLink_scaled_pressure_message(stack.uptime_ms, pressure_hpa, 0.0, 3500)


def system_time(stack: FlightStack) -> Any:
    """Without the time, PX4 sends none and ArduPilot sends zero."""
    utc_s = stack.sensors.utc_s
    if utc_s is None and stack.is_px4:
        return None
    return mavlink.MAVLink_system_time_message(round((utc_s or 0.0) * 1e6), stack.uptime_ms)
