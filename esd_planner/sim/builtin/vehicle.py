"""A simulated multirotor that speaks MAVLink as PX4 or as ArduCopter does.

It knows nothing of the planner and shares no protocol code with it, so it can judge it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame, Motion, Vector
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.airframe import GRAVITY_M_S2, AirDrag, Airframe
from esd_planner.sim.builtin.arducopter import SimulatedArduCopter
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.fence_store import FenceStore
from esd_planner.sim.builtin.flight_stack import Estimator, FlightStack, Release
from esd_planner.sim.builtin.gimbal import SimulatedGimbal
from esd_planner.sim.builtin.parameter_store import ParameterStore
from esd_planner.sim.builtin.px4 import SimulatedPx4
from esd_planner.sim.builtin.site import Site
from esd_planner.sim.builtin.telemetry import TelemetryStreams, true_motion

COMPONENT_ID: int = mavlink.MAV_COMP_ID_AUTOPILOT1

SITL_AIRSPEEDS_M_S = {Firmware.PX4: 9.8, Firmware.ARDUPILOT: 10.2}
"""The most that each firmware's own simulated quadrotor makes through the air."""

_STACKS: dict[Firmware, type[FlightStack]] = {
    Firmware.PX4: SimulatedPx4,
    Firmware.ARDUPILOT: SimulatedArduCopter,
}
_LONGEST_STEP_S = 0.05
_REBOOT_S = 2.0
_STOCK_SPEED_M_S, _STOCK_ACCELERATION_M_S2 = 12.0, 3.0
_FORCE = 21196  # the second parameter with which a disarm command works in flight


class SimulatedVehicle:
    """An aircraft with its autopilot. It does no I/O and reads no clock."""

    def __init__(
        self,
        firmware: Firmware,
        home: GeoPoint,
        *,
        home_amsl_m: float = 488.0,
        boot_amsl_m: float | None = None,
        system_id: int = 1,
        max_speed_m_s: float = _STOCK_SPEED_M_S,
        max_acceleration_m_s2: float = _STOCK_ACCELERATION_M_S2,
        top_airspeed_m_s: float | None = None,
        thrust_share: float = 1.0,
        parameters: Mapping[str, float] | None = None,
        version: Release | None = None,
        battery: Battery | None = None,
        more_batteries: Sequence[Battery] = (),
        has_gimbal: bool = False,
    ) -> None:
        """`boot_amsl_m` is where it was switched on, if it was then carried up or down to home.

        With a `top_airspeed_m_s` it has drag, shaped as in the firmware's SITL, and the thrust
        for `thrust_share` of the lean that the autopilot allows. `parameters` change the firmware's
        defaults, some of which are unsafe. Its limits are raised for an airframe that is livelier
        than the default one. `version` is the firmware's release, such as (1, 18, 0). Without a
        `battery`, it has one that never runs down.
        """
        if defect := home.defect():
            raise ValueError(f"the simulated vehicle's home, {home}, is {defect}")
        if not 1 <= system_id <= 255:
            raise ValueError(f"system_id is {system_id}; it must be from 1 to 255")
        if not (max_speed_m_s > 0 and max_acceleration_m_s2 > 0):
            raise ValueError(
                f"the simulated vehicle's limits are {max_speed_m_s:g} m/s and "
                f"{max_acceleration_m_s2:g} m/s²; both must be positive"
            )
        self.firmware = firmware
        self.system_id = system_id
        self.time_s = 0.0
        kind = _STACKS[firmware]
        origin_amsl_m = home_amsl_m if boot_amsl_m is None else boot_amsl_m
        self._site = Site(LocalFrame(home), home_amsl_m, origin_amsl_m)
        self.version = version = version or kind.VERSION
        agility = max_acceleration_m_s2 / _STOCK_ACCELERATION_M_S2
        limits = kind.tuned_for(version, max(max_speed_m_s, _STOCK_SPEED_M_S), agility)
        self.parameters = ParameterStore(
            kind.defaults(version),
            {**limits, **(parameters or {})},
            bit_cast=kind.BIT_CAST_INTEGERS,
        )
        thrust_m_s2, drag = max_acceleration_m_s2, AirDrag()
        if top_airspeed_m_s:
            tilt_rad = math.radians(kind.tilt_limit_deg(version, self.parameters))
            thrust_m_s2 = thrust_share * GRAVITY_M_S2 * math.tan(tilt_rad)
            drag = kind.SITL_DRAG.scaled_to(top_airspeed_m_s, thrust_m_s2)
        self._airframe = Airframe(max_speed_m_s, thrust_m_s2, drag)
        self.fence = FenceStore(self._site)
        self.battery = battery or Battery()
        self._batteries = self.battery, *more_batteries
        guarded = firmware is Firmware.PX4
        self.gimbal = SimulatedGimbal(system_id, guarded=guarded) if has_gimbal else None
        self._boot(after_s=0.0)

    @property
    def motion(self) -> GeoMotion:
        """The true position, velocity and acceleration."""
        return true_motion(self._stack)

    @property
    def local_motion(self) -> Motion:
        """The same in metres from where it was first put down."""
        airframe = self._airframe
        return Motion(airframe.position_m, airframe.velocity_m_s, airframe.acceleration_m_s2)

    @property
    def estimator(self) -> Estimator:
        """How the autopilot's belief differs from the truth."""
        return self._stack.estimator

    @property
    def height_m(self) -> float:
        """The true height above home."""
        return self._airframe.height_m

    @property
    def heading_rad(self) -> float:
        """The true heading, clockwise from north."""
        return self._airframe.heading_rad

    @property
    def armed(self) -> bool:
        """Whether the motors may turn."""
        return self._stack.armed

    @property
    def mode_name(self) -> str:
        """The mode that flies the aircraft, which in a failsafe is the failsafe's."""
        return self._stack.mode

    @property
    def has_destination(self) -> bool:
        """Whether ArduCopter flies to a fixed place in GUIDED, as after a "fly here"."""
        return self._stack.destination is not None

    def select_mode(self, name: str) -> bool:
        """Flip the pilot's mode switch, and say whether the autopilot follows it."""
        return self._stack.select_mode(self._known_mode(name))

    def trigger_failsafe(self, mode_name: str) -> None:
        """Begin a failsafe of the autopilot's own, such as a low battery's."""
        self._stack.trigger_failsafe(self._known_mode(mode_name))

    def launch(self, height_m: float) -> None:
        """Be armed and hovering in a pilot's mode, at once."""
        self._stack.launch(height_m)

    def shift_estimate(self, by_m: Vector = 0j, up_m: float = 0.0) -> None:
        """Put the estimate further from the truth: at once a reset, and in small steps a drift."""
        self._stack.shift_estimate(by_m, up_m)

    def set_wind(self, wind_m_s: Vector) -> None:
        """Let the air move, east and north. Only an airframe with drag feels it."""
        self._airframe.wind_m_s = wind_m_s

    def set_position_valid(self, valid: bool) -> None:
        """Have the estimator disown its position, or vouch for it again. No failsafe follows."""
        self._stack.estimator.valid = valid

    def move_home(self, by_m: Vector = 0j, up_m: float = 0.0) -> None:
        """As a user does from a ground station; with `up_m` alone, as PX4 does from 1.17."""
        self._stack.home_m += by_m
        self._stack.home_amsl_m += up_m

    def reboot(self) -> None:
        """Restart the autopilot. It is silent for a time, and an aircraft in flight falls."""
        self._boot(after_s=_REBOOT_S)
        if self.gimbal:
            self.gimbal.owner = 0, 0

    def receive(self, message: Any) -> None:
        """Take one MAVLink message. Any reply comes out of the next step."""
        kind, stack = message.get_type(), self._stack
        if stack.uptime_s < 0:
            return
        if not self._is_addressed(message):
            if kind == "COMMAND_LONG" and self.firmware is Firmware.PX4 and self.version < (1, 18):
                self._acknowledge(message, mavlink.MAV_RESULT_FAILED)
        elif kind == "SET_POSITION_TARGET_GLOBAL_INT":
            stack.take_setpoint(message)
        elif kind == "GIMBAL_MANAGER_SET_ATTITUDE" and self.gimbal:
            self.gimbal.set_attitude(message)
        elif kind == "HEARTBEAT":
            stack.hear_heartbeat(message)
        elif kind == "TIMESYNC" and not message.tc1:
            now_ns = round(stack.uptime_s * 1e9)
            stack.outbox.append(mavlink.MAVLink_timesync_message(now_ns, message.ts1))
        elif kind == "COMMAND_LONG":
            self._acknowledge(message, self._obey(message))
        elif kind in ParameterStore.REQUESTS:
            stack.outbox += self.parameters.answer(message)
        elif kind in FenceStore.REQUESTS:
            stack.outbox += self.fence.answer(message)

    def step(self, dt_s: float) -> list[Any]:
        """Let `dt_s` pass, and return the messages that the autopilot sends at its end."""
        stack = self._stack
        count = math.ceil(dt_s / _LONGEST_STEP_S - 1e-9)
        for _ in range(count):
            stack.step(dt_s / count)
        self.time_s += dt_s
        if stack.uptime_s < 0:
            return []
        messages, stack.outbox = stack.outbox + self._telemetry.due(), []
        for message in messages:
            header = message.get_header()
            header.srcSystem, header.srcComponent = self.system_id, COMPONENT_ID
        return messages

    def _boot(self, after_s: float) -> None:
        kind = _STACKS[self.firmware]
        self._stack = kind(
            self._airframe,
            self._site,
            self.parameters,
            self.fence,
            self.version,
            self._batteries,
            self.gimbal,
        )
        self._stack.uptime_s = -after_s
        self._telemetry = TelemetryStreams(self._stack)

    def _is_addressed(self, message: Any) -> bool:
        system = getattr(message, "target_system", 0)
        # PX4 takes no command that is sent to all systems.
        to_all = self.firmware is not Firmware.PX4 or message.get_type() != "COMMAND_LONG"
        to_us = system == self.system_id or (system == 0 and to_all)
        return to_us and getattr(message, "target_component", 0) in (0, COMPONENT_ID)

    def _acknowledge(self, command: Any, result: int) -> None:
        sender = command.get_srcSystem(), command.get_srcComponent()
        self._stack.outbox.append(
            mavlink.MAVLink_command_ack_message(command.command, result, 0, 0, *sender)
        )

    def _known_mode(self, name: str) -> str:
        if name.upper() not in self._stack.MODES:
            raise ValueError(
                f"the simulated {self.firmware.value} has no mode {name!r}; "
                f"it has {', '.join(self._stack.MODES)}"
            )
        return name.upper()

    def _obey(self, message: Any) -> int:
        """Serve a COMMAND_LONG and give its MAV_RESULT."""
        stack = self._stack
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
                done = self._telemetry.set_interval(first, second / 1e6)
            case mavlink.MAV_CMD_REQUEST_MESSAGE:
                done = self._telemetry.request(first)
            case mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE if self.gimbal:
                self.gimbal.configure(message)
                done = True
            case _:
                return int(mavlink.MAV_RESULT_UNSUPPORTED)
        return int(mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_DENIED)


def _whole(parameter: float) -> int:
    return round(parameter) if math.isfinite(parameter) else 0
