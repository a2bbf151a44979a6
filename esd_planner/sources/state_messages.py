"""What a UAV says beside its position: whether it flies or is leaving, and its height."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from esd_planner.model.observations import Fix, FlightState

Facts = dict[str, Any]

_LASTS_S = 15.0
"""A slow radio brings a word every 4 s, and loses some."""
# MAVLink's MAV_STATE and MAV_LANDED_STATE.
_STANDBY, _UNDEFINED, _ON_GROUND, _LANDING = 3, 0, 1, 4
_MAVROS_LEAVING = {"RTL", "SMART_RTL", "AUTO_RTL", "LAND", "AUTO.RTL", "AUTO.LAND", "AUTO.PRECLAND"}
# PX4's nav_state for Return, Descend, Termination, Land and Precision Land; its arming_state.
_PX4_LEAVING, _PX4_ARMED = {5, 12, 13, 18, 20}, 2


def heartbeat_facts(*, armed: bool, system_status: int, leaving: bool) -> Facts:
    """ArduCopter is in STANDBY whenever it stands on the ground."""
    return {"parked": not armed or system_status == _STANDBY, "leaving": leaving}


def landed_facts(state: int) -> Facts:
    """Of a MAV_LANDED_STATE."""
    airborne = None if state == _UNDEFINED else state != _ON_GROUND
    return {"airborne": airborne, "landing": state == _LANDING}


def _mavros_state(message: Any) -> Facts:
    if not message.connected:  # It then says that the UAV is disarmed.
        return {}
    leaving = message.mode in _MAVROS_LEAVING
    return heartbeat_facts(
        armed=message.armed, system_status=message.system_status, leaving=leaving
    )


def _text(message: Any) -> Facts:
    word = message.data.strip().lower()
    airborne = {"landed": False, "flying": True, "leaving": True}.get(word)
    return {"airborne": airborne, "landing": word == "leaving"}


STATE_READERS: dict[str, Callable[[Any], Facts]] = {
    "std_msgs/msg/String": _text,
    "std_msgs/msg/Float64": lambda message: {"height_m": message.data},
    "mavros_msgs/msg/State": _mavros_state,
    "mavros_msgs/msg/ExtendedState": lambda message: landed_facts(message.landed_state),
    "px4_msgs/msg/VehicleLandDetected": lambda message: {"airborne": not message.landed},
    "px4_msgs/msg/VehicleStatus": lambda message: {
        "parked": message.arming_state != _PX4_ARMED,
        "leaving": message.nav_state in _PX4_LEAVING,
    },
    "px4_msgs/msg/HomePosition": lambda message: {
        "home_m": message.alt if message.valid_alt else math.nan
    },
}


class Words:
    """The newest that one UAV has said of each thing."""

    def __init__(self) -> None:
        self._facts: dict[str, tuple[Any, float]] = {}

    def take(self, facts: Facts, now_s: float) -> None:
        """Home is told only when it changes, so it lasts."""
        for name, value in facts.items():
            self._facts[name] = value, math.inf if name == "home_m" else now_s + _LASTS_S

    def get(self, name: str, now_s: float) -> Any:
        """None if it has not lately said."""
        value, until_s = self._facts.get(name, (None, 0.0))
        return value if now_s < until_s else None

    def flight_state(self, now_s: float) -> FlightState:
        """An armed UAV may be on the ground, so only its land detector says that it flies."""
        airborne = self.get("airborne", now_s)
        if self.get("parked", now_s) or (airborne is not None and not airborne):
            return FlightState.LANDED
        if self.get("leaving", now_s) or self.get("landing", now_s):
            return FlightState.LEAVING
        return FlightState.FLYING if airborne else FlightState.UNKNOWN

    def added_to(self, fix: Fix) -> Fix:
        """The fix, with all that has been said by its arrival."""
        height_m, home_m = (self.get(name, fix.received_s) for name in ("height_m", "home_m"))
        if home_m is not None and fix.altitude_m is not None:
            height_m = fix.altitude_m - home_m
        height_m = height_m if height_m is not None and math.isfinite(height_m) else None
        return replace(fix, flight_state=self.flight_state(fix.received_s), height_m=height_m)
