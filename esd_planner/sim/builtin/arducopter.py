"""How ArduCopter treats a companion computer."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import Any, ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.frames import Motion, Vector
from esd_planner.sim.builtin.adsb import TrafficList
from esd_planner.sim.builtin.airframe import ControlTarget, ControlTuning
from esd_planner.sim.builtin.arducopter_parameters import DEFAULTS, as_in, renamed
from esd_planner.sim.builtin.flight_stack import FlightStack, Ignore, Release
from esd_planner.sim.builtin.shaping import Shaping

_ACCEPTED: int = mavlink.MAV_RESULT_ACCEPTED
_FAILED: int = mavlink.MAV_RESULT_FAILED

_AMSL_FRAMES = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)
_HOME_FRAMES = (mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)
_ARMING_MODES = ("STABILIZE", "ALT_HOLD", "GUIDED", "LOITER", "POSHOLD")
# Values of FENCE_ACTION and FS_GCS_ENABLE that do not select RTL.
_FENCE_MODES = {2: "LAND", 4: "BRAKE"}
_STATION_LOSS_MODES = {5: "LAND", 7: "BRAKE"}
# Bits of FENCE_TYPE and of GUID_OPTIONS.
_CEILING_BIT, _CIRCLE_BIT, _POLYGON_BIT, _FLOOR_BIT = 0, 1, 2, 3
_WAYPOINT_NAVIGATION_BIT = 6
_UNION_BIT = 1  # of FENCE_OPTIONS
_TERRAIN_FRAME = 3  # of FENCE_ALT_MAX_TP and FENCE_ALT_MIN_TP
_LOW_VOLTAGE_S = 10.0  # BATT_LOW_TIMER
_TERRAIN_OFFSET_M = 30.0  # TERRAIN_OFS_MAX
_SNAP_M_S4 = math.radians(1100.0) * 9.81  # from the default of ATC_ACCEL_R_MAX


class SimulatedArduCopter(FlightStack):
    """ArduCopter stays in GUIDED whatever the setpoints do, and its failsafes change the mode."""

    AUTOPILOT = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    VERSION = (4, 6, 2)
    MODES: ClassVar = {
        "STABILIZE": 0,
        "ALT_HOLD": 2,
        "GUIDED": 4,
        "LOITER": 5,
        "RTL": 6,
        "LAND": 9,
        "POSHOLD": 16,
        "BRAKE": 17,
    }
    PILOT_MODE = "LOITER"
    BATTERY_FAILSAFE = "BATT_FS_LOW_ACT", {1: "LAND", 2: "RTL"}
    BIT_CAST_INTEGERS = False
    STREAMS_HZ: ClassVar = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
    # The gains are the defaults of PSC_POSXY_P, and of PSC_VELXY_P, _I and _D.
    TUNING = ControlTuning(
        position_gain_per_s=1.0,
        velocity_gain_per_s=2.0,
        tilt_lag_s=0.1,
        integral_gain_per_s2=1.0,
        derivative_gain=0.25,
    )

    _voltage_held_s = _terrain_offset_m = 0.0
    _setpoint_at_s: float | None = None
    _above_floor = False
    _nose_follows_path = False
    _guided: tuple[Shaping, Motion] | None = None
    """The limits that were in force at the first setpoint, and the path that they have shaped."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._traffic = TrafficList()

    @classmethod
    def defaults(cls, version: Release) -> dict[str, float]:
        frames = {"FENCE_ALT_MAX_TP": 1, "FENCE_ALT_MIN_TP": 1} if version >= (4, 7) else {}
        return as_in(version, DEFAULTS) | frames

    @classmethod
    def tuned_for(cls, version: Release, speed_m_s: float, agility: float) -> dict[str, float]:
        limits = {"WPNAV_SPEED": 100 * (speed_m_s - 2.0)}
        if agility > 1.0:
            # With its stock attitude limits, the firmware grants no more jerk than this.
            jerk_m_s3 = math.sqrt(3.0 * agility * _SNAP_M_S4) / 2
            limits |= {"WPNAV_ACCEL": 300 * agility, "PSC_JERK_XY": jerk_m_s3, "ANGLE_MAX": 4600}
        return as_in(version, limits)

    def select_mode(self, name: str) -> bool:
        if name != self.mode:
            self.mode = name
            self._hover()
            self.urgent.add(mavlink.MAVLINK_MSG_ID_HEARTBEAT)
        return True

    def trigger_failsafe(self, mode: str) -> None:
        if self.armed:
            self.failsafe = True
            self.select_mode(mode)

    def set_mode_by_number(self, first: int, second: int) -> int:
        names = [name for name, number in self.MODES.items() if number == first]
        return _ACCEPTED if names and self.select_mode(names[0]) else _FAILED

    def take_off(self, altitude_m: float) -> int:
        can = self.armed and self.mode == "GUIDED" and self.airframe.on_ground
        if not (can and altitude_m > 0):
            return _FAILED
        self._hover()
        self._climb_to(self.home_height_m + altitude_m)
        return _ACCEPTED

    def set_armed(self, armed: bool, *, forced: bool) -> int:
        if armed and not self.armed:
            if not (self.ready and self.mode in _ARMING_MODES):
                self._say(f"Arm: {self.mode} mode not armable" if self.ready else "Arm: not ready")
                return _FAILED
            self._arm()
            self.urgent.add(mavlink.MAVLINK_MSG_ID_HOME_POSITION)
        elif self.armed and not armed:
            if not (self.airframe.on_ground or forced):
                return _FAILED
            self._disarm()
        return _ACCEPTED

    def hear_heartbeat(self, message: Any) -> None:
        # Whoever has this system id counts, a companion computer too.
        if message.get_srcSystem() == self._parameter("SYSID_MYGCS"):
            self._station_heard_s = self.uptime_s

    def hear_traffic(self, message: Any) -> None:
        if self.parameters["ADSB_TYPE"]:
            away_m = abs(self.site.to_local(message.lat, message.lon) - self.airframe.position_m)
            in_range = away_m <= (self.parameters["ADSB_LIST_RADIUS"] or math.inf)
            self._traffic.hear(message, self.uptime_s, in_range=in_range)
        else:
            self.forwarded.append(message)

    def traffic_due(self) -> list[Any]:
        return self._traffic.due(self.uptime_s)

    def terrain_amsl_m(self, place_m: Vector) -> float | None:
        amsl_m = self.sensors.terrain.amsl_m(place_m) if self.sensors.terrain else None
        return None if amsl_m is None else amsl_m + self._terrain_offset_m

    def system_status(self) -> int:
        if self.failsafe:
            return int(mavlink.MAV_STATE_CRITICAL)
        on_ground = self.airframe.on_ground
        return int(mavlink.MAV_STATE_STANDBY if on_ground else mavlink.MAV_STATE_ACTIVE)

    def take_setpoint(self, message: Any) -> None:
        if self.mode != "GUIDED":
            return
        target = self._decode(message)
        if target is None:
            self._hover()
        elif target.position_m is None or self._inside_fence(target.position_m, target.height_m):
            has_position = target.position_m is not None
            self._guided = (self._guided or self._begin_shaping()) if has_position else None
            self.target = target
            self.destination = target if message.type_mask & Ignore.VELOCITY else None
            self._taking_off = False
            self._setpoint_at_s = self.uptime_s
            self._nose_follows_path = target.heading_rad is None

    def _parameter(self, name: str) -> float:
        """By its name in 4.6, and in the unit that it has there."""
        name, scale = renamed(self.version, name)
        return self.parameters[name] * scale

    def _begin_shaping(self) -> tuple[Shaping, Motion]:
        airframe = self.airframe
        shaping = Shaping(
            speed_m_s=self._parameter("WPNAV_SPEED") / 100,
            acceleration_m_s2=max(self._parameter("WPNAV_ACCEL"), 0.0) / 100 or 2.5,
            jerk_m_s3=self._parameter("PSC_JERK_XY"),
            anticipates=self.version >= (4, 7),
        )
        return shaping, Motion(airframe.position_m, airframe.velocity_m_s)

    def _fly(self, dt_s: float) -> None:
        target = self.target
        if self._guided and target.position_m is not None and target.correction_limit_m_s:
            shaping, before = self._guided
            after = shaping.chase(before, target.position_m, target.velocity_m_s, dt_s)
            acceleration_m_s2 = (after.velocity_m_s - before.velocity_m_s) / dt_s
            target = replace(
                target,
                position_m=(before.position_m + after.position_m) / 2,
                velocity_m_s=(before.velocity_m_s + after.velocity_m_s) / 2,
                # Its D term acts on the error, and so on the path's acceleration too.
                acceleration_m_s2=acceleration_m_s2 * (1.0 + self.TUNING.derivative_gain),
            )
            self._guided = shaping, after
        self.airframe.fly(target, self.TUNING, dt_s)

    def _decode(self, message: Any) -> ControlTarget | None:
        """None is a setpoint that stops the aircraft. Acceleration is discarded."""
        mask = message.type_mask
        target = ControlTarget(
            None, None, correction_limit_m_s=self._parameter("WPNAV_SPEED") / 100
        )
        if not mask & Ignore.VELOCITY:
            target.velocity_m_s, target.climb_m_s = complex(message.vy, message.vx), -message.vz
        elif mask & Ignore.POSITION or not mask & Ignore.ACCELERATION:
            return None
        elif self.parameters.has_bit("GUID_OPTIONS", _WAYPOINT_NAVIGATION_BIT):
            # Each setpoint restarts a waypoint leg from rest, so a stream of them gets nowhere.
            target.correction_limit_m_s = 0.0
        if not mask & Ignore.POSITION:
            if message.coordinate_frame not in _AMSL_FRAMES + _HOME_FRAMES:
                return None
            zero_m = 0.0 if message.coordinate_frame in _AMSL_FRAMES else self.home_amsl_m
            target.height_m = self._true_height_m(zero_m + message.alt)
            target.position_m = self._true_position_m(message)
        if not mask & Ignore.YAW and math.isfinite(message.yaw):
            target.heading_rad = message.yaw
        numbers = (target.position_m, target.height_m, target.velocity_m_s, target.climb_m_s)
        return target if all(cmath.isfinite(number or 0) for number in numbers) else None

    def _supervise(self, dt_s: float) -> None:
        if self.armed:
            self._watch_fence()
            self._watch_station()
        sink_m_s = self._parameter("LAND_SPEED") / 100
        if self.mode == "RTL":
            height_m = self._parameter("RTL_ALT") / 100
            self._return(height_m, self._parameter("WPNAV_SPEED") / 100, sink_m_s)
        elif self.mode == "LAND":
            self._land(sink_m_s)
        elif self._taking_off:
            self._took_off()
        elif self._setpoint_at_s is not None:
            self._carry_setpoint_on(self.uptime_s - self._setpoint_at_s, dt_s)

    def _battery_is_low(self) -> bool:
        """By the first pack's voltage under load. The others have parameters of their own."""
        if self.batteries[0].voltage_v >= self.parameters["BATT_LOW_VOLT"]:
            self._voltage_held_s = self.uptime_s
        return self.uptime_s - self._voltage_held_s > _LOW_VOLTAGE_S

    def _carry_setpoint_on(self, age_s: float, dt_s: float) -> None:
        """The firmware moves the setpoint at its velocity until a new one comes or it times out."""
        target = self.target
        if age_s > max(self.parameters["GUID_TIMEOUT"], 0.1):
            target.velocity_m_s, target.climb_m_s = 0j, 0.0
        # The airframe compares with the middle of the step, so a fresh setpoint moves by half.
        moved_s = min(dt_s, age_s - dt_s / 2)
        if target.position_m is not None and target.height_m is not None:
            target.position_m += target.velocity_m_s * moved_s
            target.height_m += target.climb_m_s * moved_s
        velocity_m_s = self.airframe.velocity_m_s
        if self._nose_follows_path and abs(velocity_m_s) > 0.5:
            target.heading_rad = math.atan2(velocity_m_s.real, velocity_m_s.imag)

    def _inside_fence(self, position_m: Vector, height_m: float | None) -> bool:
        parameters = self.parameters
        if not parameters["FENCE_ENABLE"]:
            return True
        amsl_m = self.site.ground_amsl_m + self.estimator.height_error_m + (height_m or 0.0)
        floor_m = self._fence_amsl_m("FENCE_ALT_MIN", position_m)
        # The floor comes on once the aircraft has climbed through it.
        self._above_floor |= self.site.ground_amsl_m + self.airframe.height_m > floor_m + 1.0
        union = parameters.has_bit("FENCE_OPTIONS", _UNION_BIT)
        kept = {
            _CEILING_BIT: amsl_m <= self._fence_amsl_m("FENCE_ALT_MAX", position_m),
            _FLOOR_BIT: amsl_m >= floor_m or not self._above_floor or self._landing,
            _CIRCLE_BIT: abs(position_m - self.home_m) <= parameters["FENCE_RADIUS"],
            _POLYGON_BIT: self.fence.allows(position_m, union=union),
        }
        return all(kept[bit] or not parameters.has_bit("FENCE_TYPE", bit) for bit in kept)

    def _fence_amsl_m(self, name: str, position_m: Vector) -> float:
        frame = int(self.parameters[f"{name}_TP"]) if self.version >= (4, 7) else 1
        terrain_m = self.terrain_amsl_m(position_m) if frame == _TERRAIN_FRAME else None
        ground_m = self.site.ground_amsl_m if terrain_m is None else terrain_m
        zeros_m = (0.0, self.home_amsl_m, self.site.origin_amsl_m, ground_m)
        return zeros_m[frame] + self.parameters[name]

    def _watch_fence(self) -> None:
        breached = not self._inside_fence(self.airframe.position_m, self.airframe.height_m)
        if breached and not self._breached:
            self._say("Fence breached")
            if action := int(self.parameters["FENCE_ACTION"]):
                self.select_mode(_FENCE_MODES.get(action, "RTL"))
        self._breached = breached

    def _watch_station(self) -> None:
        action = int(self.parameters["FS_GCS_ENABLE"])
        lost = bool(action) and self._station_silent_for(self.parameters["FS_GCS_TIMEOUT"])
        if lost and not self._station_lost:
            self.trigger_failsafe(_STATION_LOSS_MODES.get(action, "RTL"))
        self._station_lost = lost

    def _arm(self) -> None:
        """The terrain database is shifted, as far as is allowed, to meet the aircraft."""
        super()._arm()
        self._terrain_offset_m = 0.0
        if (terrain_m := self.terrain_amsl_m(self.home_m)) is not None:
            offset_m = self.home_amsl_m - terrain_m
            self._terrain_offset_m = min(max(offset_m, -_TERRAIN_OFFSET_M), _TERRAIN_OFFSET_M)

    def _may_fly(self) -> bool:
        """Only a take-off leaves the ground, and a setpoint cancels it."""
        return self._taking_off or not self.airframe.on_ground

    def _hover(self) -> None:
        super()._hover()
        self._setpoint_at_s = self._guided = None
