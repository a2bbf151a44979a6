"""A simulated multirotor that speaks MAVLink as PX4 or as ArduCopter does.

It knows nothing of the planner and shares no protocol code with it, so it can judge it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.airframe import Airframe
from esd_planner.sim.builtin.arducopter import SimulatedArduCopter
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.fence_store import FenceStore
from esd_planner.sim.builtin.flight_stack import FlightStack, Release
from esd_planner.sim.builtin.gimbal import SimulatedGimbal
from esd_planner.sim.builtin.parameter_store import ParameterStore
from esd_planner.sim.builtin.px4 import SimulatedPx4
from esd_planner.sim.builtin.sensor_reports import terrain_report
from esd_planner.sim.builtin.sensors import (
    STANDARD_HPA,
    Sensors,
    SimulatedRangefinder,
    TerrainDatabase,
)
from esd_planner.sim.builtin.site import GROUND_AMSL_M, Relief, Site, level_ground
from esd_planner.sim.builtin.telemetry import TelemetryStreams, true_motion

COMPONENT_ID: int = mavlink.MAV_COMP_ID_AUTOPILOT1

_STACKS: dict[Firmware, type[FlightStack]] = {
    Firmware.PX4: SimulatedPx4,
    Firmware.ARDUPILOT: SimulatedArduCopter,
}
_LONGEST_STEP_S = 0.05
STOCK_SPEED_M_S, _STOCK_ACCELERATION_M_S2 = 12.0, 3.0
_FORCE = 21196  # the second parameter with which a disarm command works in flight


class SimulatedVehicle:
    """An aircraft with its autopilot. It does no I/O and reads no clock."""

    def __init__(
        self,
        firmware: Firmware,
        home: GeoPoint,
        *,
        system_id: int = 1,
        max_speed_m_s: float = STOCK_SPEED_M_S,
        max_acceleration_m_s2: float = _STOCK_ACCELERATION_M_S2,
        parameters: Mapping[str, float] | None = None,
        version: Release | None = None,
        battery: Battery | None = None,
        has_gimbal: bool = False,
        ground: Relief = level_ground,
        ground_amsl_m: float = GROUND_AMSL_M,
        terrain_spacing_m: int | None = None,
        rangefinder_m: float | None = None,
        sea_level_hpa: float = STANDARD_HPA,
        utc_s: float | None = None,
    ) -> None:
        """`parameters` change the firmware's defaults, some of which are unsafe.

        Its limits are raised for an airframe that is livelier than the default one. `version` is
        the firmware's release, such as (1, 18, 0). Without a `battery`, it has one that never runs
        down.

        `ground` counts from `home`, which is `ground_amsl_m` above the sea. `terrain_spacing_m`
        gives ArduCopter a terrain database, and `rangefinder_m` is the range of a downward
        rangefinder. `utc_s` is the time now, if the autopilot is to know it.
        """
        if defect := home.defect():
            raise ValueError(f"the simulated vehicle's home, {home}, is {defect}")
        self.firmware = firmware
        self.system_id = system_id
        kind, site = _STACKS[firmware], Site(LocalFrame(home), ground_amsl_m, ground_amsl_m)
        version = version or kind.VERSION
        agility = max_acceleration_m_s2 / _STOCK_ACCELERATION_M_S2
        limits = kind.tuned_for(version, max(max_speed_m_s, STOCK_SPEED_M_S), agility)
        changes = {**limits, **(parameters or {})}
        store = ParameterStore(kind.defaults(version), changes, bit_cast=kind.BIT_CAST_INTEGERS)
        airframe = Airframe(max_speed_m_s, max_acceleration_m_s2, ground)
        batteries = [battery or Battery()]
        gimbal = SimulatedGimbal(guarded=firmware is Firmware.PX4) if has_gimbal else None
        sensors = Sensors(utc_s=utc_s, sea_level_hpa=sea_level_hpa)
        if terrain_spacing_m:
            sensors.terrain = TerrainDatabase(
                terrain_spacing_m, lambda place_m: ground_amsl_m + ground(place_m)
            )
        if rangefinder_m:
            sensors.rangefinder = SimulatedRangefinder(rangefinder_m, ground)
        fence = FenceStore(site)
        self.stack = kind(version, airframe, site, store, fence, batteries, gimbal, sensors)
        self.telemetry = TelemetryStreams(self.stack)

    @property
    def motion(self) -> GeoMotion:
        """The true position, velocity and acceleration."""
        return true_motion(self.stack)

    def select_mode(self, name: str) -> bool:
        """Flip the pilot's mode switch, and say whether the autopilot follows it."""
        if name.upper() not in self.stack.MODES:
            raise ValueError(
                f"the simulated {self.firmware.value} has no mode {name!r}; "
                f"it has {', '.join(self.stack.MODES)}"
            )
        return self.stack.select_mode(name.upper())

    def receive(self, message: Any) -> None:
        """Take one MAVLink message. Any reply comes out of the next step."""
        kind, stack = message.get_type(), self.stack
        if not self._is_addressed(message):
            if kind == "COMMAND_LONG" and stack.is_px4 and stack.version < (1, 18):
                self._acknowledge(message, mavlink.MAV_RESULT_FAILED)
        elif kind == "SET_POSITION_TARGET_GLOBAL_INT":
            stack.take_setpoint(message)
        elif kind == "GIMBAL_MANAGER_SET_ATTITUDE" and stack.gimbal:
            stack.gimbal.set_attitude(message)
        elif kind == "HEARTBEAT":
            stack.hear_heartbeat(message)
        elif kind == "ADSB_VEHICLE":
            stack.hear_traffic(message)
        elif kind == "TERRAIN_CHECK" and not stack.is_px4:
            stack.outbox.append(terrain_report(stack, message.lat, message.lon))
        elif kind == "TIMESYNC" and not message.tc1:
            now_ns = round(stack.uptime_s * 1e9)
            stack.outbox.append(mavlink.MAVLink_timesync_message(now_ns, message.ts1))
        elif kind == "COMMAND_LONG":
            self._acknowledge(message, self._obey(message))
        elif kind in ParameterStore.REQUESTS:
            stack.outbox += stack.parameters.answer(message)
        elif kind in FenceStore.REQUESTS:
            stack.outbox += stack.fence.answer(message)

    def step(self, dt_s: float) -> list[Any]:
        """Let `dt_s` pass, and return the messages that the autopilot sends at its end."""
        count = math.ceil(dt_s / _LONGEST_STEP_S - 1e-9)
        for _ in range(count):
            self.stack.step(dt_s / count)
        return self.messages_due()

    def messages_due(self) -> list[Any]:
        """The replies and the telemetry that have not gone out yet."""
        messages, self.stack.outbox = self.stack.outbox + self.telemetry.due(), []
        for message in messages:
            header = message.get_header()
            header.srcSystem, header.srcComponent = self.system_id, COMPONENT_ID
        forwarded, self.stack.forwarded = self.stack.forwarded, []
        return messages + forwarded

    def _is_addressed(self, message: Any) -> bool:
        system = getattr(message, "target_system", 0)
        # PX4 takes no command that is sent to all systems.
        to_all = not self.stack.is_px4 or message.get_type() != "COMMAND_LONG"
        to_us = system == self.system_id or (system == 0 and to_all)
        return to_us and getattr(message, "target_component", 0) in (0, COMPONENT_ID)

    def _acknowledge(self, command: Any, result: int) -> None:
        sender = command.get_srcSystem(), command.get_srcComponent()
        self.stack.outbox.append(
            mavlink.MAVLink_command_ack_message(command.command, result, 0, 0, *sender)
        )

    def _obey(self, message: Any) -> int:
        """Serve a COMMAND_LONG and give its MAV_RESULT."""
        stack = self.stack
        first, second, third = map(_whole, (message.param1, message.param2, message.param3))
        match message.command:
            case mavlink.MAV_CMD_DO_SET_MODE:
                return stack.set_mode_by_number(second, third)
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                return stack.set_armed(first == 1, forced=second == _FORCE)
            case mavlink.MAV_CMD_NAV_TAKEOFF:
                return stack.take_off(message.param7)
            case mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH:
                done = stack.select_mode("RTL")
            case mavlink.MAV_CMD_NAV_LAND:
                done = stack.select_mode("LAND")
            case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
                done = self.telemetry.set_interval(first, second / 1e6)
            case mavlink.MAV_CMD_REQUEST_MESSAGE:
                done = self.telemetry.request(first)
            case mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE if stack.gimbal:
                stack.gimbal.configure(message)
                done = True
            case _:
                return int(mavlink.MAV_RESULT_UNSUPPORTED)
        return int(mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_DENIED)


def _whole(parameter: float) -> int:
    return round(parameter) if math.isfinite(parameter) else 0
