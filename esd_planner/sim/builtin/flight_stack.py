"""What the simulated PX4 and ArduCopter have in common: arming, home, Hold, Return and Land."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.model.frames import Vector
from esd_planner.sim.builtin.airframe import Airframe, ControlTarget
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.fence_store import FenceStore
from esd_planner.sim.builtin.gimbal import SimulatedGimbal
from esd_planner.sim.builtin.parameter_store import ParameterStore
from esd_planner.sim.builtin.sensors import Sensors
from esd_planner.sim.builtin.site import Site

# The firmwares need about 40 s for these two. Only their order matters to a companion computer.
_POSITION_AFTER_S = 0.5
_READY_AFTER_S = 1.5

_SPOOL_UP_S = 1.0
_DISARM_UNFLOWN_S = 10.0
_DISARM_LANDED_S = 2.0
_ARRIVED_M = 1.0

Release = tuple[int, int, int]


class Ignore(IntEnum):
    """The groups of bits in a setpoint's type_mask."""

    POSITION = 0x0007
    VELOCITY = 0x0038
    ACCELERATION = 0x01C0
    YAW = 0x0400


@dataclass(slots=True)
class Estimator:
    """How the autopilot's belief differs from the truth. It is perfect until a test spoils it."""

    error_m: Vector = 0j
    height_error_m: float = 0.0
    lean_error_m_s2: Vector = 0j
    """As from an autopilot that is not mounted level."""
    valid: bool = True


@dataclass(eq=False)
class FlightStack(ABC):
    """One boot of an autopilot. Its fields are the hardware and storage, which survive it."""

    AUTOPILOT: ClassVar[int]
    VERSION: ClassVar[Release]
    """The release that is simulated, unless another is asked for."""
    MODES: ClassVar[Mapping[str, int]]
    """The heartbeat's custom_mode of each mode. The first is the mode after booting."""
    PILOT_MODE: ClassVar[str]
    BIT_CAST_INTEGERS: ClassVar[bool]
    STREAMS_HZ: ClassVar[Mapping[int, float]]
    """What is sent without being asked for."""
    BATTERY_FAILSAFE: ClassVar[tuple[str, Mapping[int, str]]]
    """Its parameter, and the mode that each value selects."""

    version: Release
    airframe: Airframe
    site: Site
    parameters: ParameterStore
    fence: FenceStore
    batteries: Sequence[Battery]
    gimbal: SimulatedGimbal | None
    sensors: Sensors

    def __post_init__(self) -> None:
        self.estimator = Estimator()
        self.battery_turns = itertools.cycle(range(len(self.batteries)))
        self.uptime_s = 0.0
        self.armed = False
        self.mode = next(iter(self.MODES))
        self.failsafe = False
        self.home_m: Vector = self.airframe.position_m
        self.home_height_m = self.airframe.ground_m
        """The truth, above the take-off spot."""
        self.home_amsl_m = self.site.ground_amsl_m + self.home_height_m
        self.target = ControlTarget(self.home_m, self.airframe.height_m)
        self.destination: ControlTarget | None = None
        """The fixed place that ArduCopter reports, while it flies to one in GUIDED."""
        self.outbox: list[Any] = []
        self.forwarded: list[Any] = []
        """Messages of others, which keep their senders' ids."""
        self.urgent: set[int] = set()
        """The ids of messages that go out at once, whatever their rate."""
        self._armed_at_s = 0.0
        self._disarm_at_s = 0.0
        self._landing = False
        self._taking_off = False
        self._battery_was_low = False
        self._station_heard_s: float | None = None
        self._station_lost = self._breached = False

    @classmethod
    @abstractmethod
    def defaults(cls, version: Release) -> dict[str, float]:
        """The parameters of a release."""

    @classmethod
    @abstractmethod
    def tuned_for(cls, version: Release, speed_m_s: float, agility: float) -> dict[str, float]:
        """The limits that let an airframe fly that fast, and accelerate `agility` times as hard."""

    @abstractmethod
    def select_mode(self, name: str) -> bool:
        """Take a mode request from the pilot's switch or the link; say whether it is granted."""

    @abstractmethod
    def trigger_failsafe(self, mode: str) -> None:
        """Begin a failsafe, such as a low battery's, that flies `mode`."""

    @abstractmethod
    def take_setpoint(self, message: Any) -> None:
        """Take a SET_POSITION_TARGET_GLOBAL_INT. No firmware answers one."""

    @abstractmethod
    def set_mode_by_number(self, first: int, second: int) -> int:
        """Serve MAV_CMD_DO_SET_MODE with these second and third parameters; give a MAV_RESULT."""

    @abstractmethod
    def take_off(self, altitude_m: float) -> int:
        """Serve MAV_CMD_NAV_TAKEOFF; give a MAV_RESULT."""

    @abstractmethod
    def set_armed(self, armed: bool, *, forced: bool) -> int:
        """Serve MAV_CMD_COMPONENT_ARM_DISARM; give a MAV_RESULT."""

    @abstractmethod
    def hear_heartbeat(self, message: Any) -> None:
        """Take a heartbeat, which may be a ground station's."""

    @abstractmethod
    def hear_traffic(self, message: Any) -> None:
        """Take an ADSB_VEHICLE from a receiver on another port."""

    @abstractmethod
    def traffic_due(self) -> list[Any]:
        """What one turn of the ADSB_VEHICLE stream sends."""

    @abstractmethod
    def system_status(self) -> int:
        """The heartbeat's MAV_STATE."""

    @abstractmethod
    def _battery_is_low(self) -> bool:
        """Whether its battery failsafe is due."""

    @abstractmethod
    def _supervise(self, dt_s: float) -> None:
        """Check the failsafes and bring `target` up to date, before each step."""

    @abstractmethod
    def _fly(self, dt_s: float) -> None:
        """Run the position controller towards `target`."""

    @property
    def is_px4(self) -> bool:
        """Whether it reports and takes commands as PX4 does."""
        return bool(self.AUTOPILOT == mavlink.MAV_AUTOPILOT_PX4)

    @property
    def has_position(self) -> bool:
        """Whether there is a position and a home, which come before readiness."""
        return self.uptime_s >= _POSITION_AFTER_S

    @property
    def ready(self) -> bool:
        """Whether the estimator has settled."""
        return self.uptime_s >= _READY_AFTER_S

    @property
    def uptime_ms(self) -> int:
        """As the messages carry it."""
        return round(self.uptime_s * 1e3) % 2**32

    @property
    def true_amsl_m(self) -> float:
        """The aircraft's altitude."""
        return self.site.ground_amsl_m + self.airframe.height_m

    @property
    def amsl_m(self) -> float:
        """The altitude that it believes."""
        return self.true_amsl_m + self.estimator.height_error_m

    def terrain_amsl_m(self, place_m: Vector) -> float | None:
        """What its terrain database says, if it has one with data there."""
        return None

    def landed_state(self) -> int:
        """The MAV_LANDED_STATE."""
        if self.airframe.on_ground:
            return int(mavlink.MAV_LANDED_STATE_ON_GROUND)
        if self._landing:
            return int(mavlink.MAV_LANDED_STATE_LANDING)
        if self._taking_off:
            return int(mavlink.MAV_LANDED_STATE_TAKEOFF)
        return int(mavlink.MAV_LANDED_STATE_IN_AIR)

    def launch(self, height_m: float) -> None:
        """Skip to the end of a pilot's take-off."""
        self.uptime_s = max(self.uptime_s, _READY_AFTER_S)
        self._arm()
        self._armed_at_s -= _SPOOL_UP_S
        self.airframe.height_m = self.airframe.ground_m + height_m
        self.select_mode(self.PILOT_MODE)
        self._hover()

    def step(self, dt_s: float) -> None:
        """Let a short time pass."""
        self.uptime_s += dt_s
        if self.sensors.utc_s is not None:
            self.sensors.utc_s += dt_s
        self._supervise(dt_s)
        self._drain_batteries(dt_s)
        spun_up = self.armed and self.uptime_s >= self._armed_at_s + _SPOOL_UP_S
        if spun_up and all(each.charge for each in self.batteries) and self._may_fly():
            self._fly(dt_s)
        else:
            self.airframe.fall(dt_s)
        if not self.airframe.on_ground:
            self._disarm_at_s = self.uptime_s + _DISARM_LANDED_S
        elif self.armed and self.uptime_s >= self._disarm_at_s:
            self._disarm()

    def _true_position_m(self, setpoint: Any) -> Vector:
        """Where the aircraft really is when it believes that it is at a setpoint."""
        return self.site.to_local(setpoint.lat_int, setpoint.lon_int) - self.estimator.error_m

    def _true_height_m(self, amsl_m: float) -> float:
        return amsl_m - self.site.ground_amsl_m - self.estimator.height_error_m

    def _drain_batteries(self, dt_s: float) -> None:
        for battery in self.batteries:
            battery.drain(self.airframe, dt_s, armed=self.armed)
        name, modes = self.BATTERY_FAILSAFE
        mode = modes.get(int(self.parameters[name]))
        if mode and self.armed and not self._battery_was_low and self._battery_is_low():
            self._battery_was_low = True
            self.trigger_failsafe(mode)

    def _may_fly(self) -> bool:
        return True

    def _arm(self) -> None:
        self.armed = True
        self.home_m = self.airframe.position_m
        self.home_height_m = self.airframe.ground_m
        self.home_amsl_m = (
            self.site.ground_amsl_m + self.home_height_m + self.estimator.height_error_m
        )
        self._armed_at_s = self.uptime_s
        self._disarm_at_s = self.uptime_s + _DISARM_UNFLOWN_S
        self._hover()

    def _disarm(self) -> None:
        self.armed = self.failsafe = self._battery_was_low = False

    def _say(self, text: str) -> None:
        self.outbox.append(
            mavlink.MAVLink_statustext_message(mavlink.MAV_SEVERITY_CRITICAL, text.encode())
        )

    def _station_silent_for(self, duration_s: float) -> bool:
        """A ground station that was never heard is not missed."""
        heard_s = self._station_heard_s
        return heard_s is not None and self.uptime_s - heard_s > duration_s

    def _hover(self) -> None:
        """Brake and stay, which is how every mode begins."""
        self.target = ControlTarget(self.airframe.stopping_point_m(), self.airframe.height_m)
        self._landing = self._taking_off = False
        self.destination = None

    def _climb_to(self, height_m: float) -> None:
        self.target = ControlTarget(self.airframe.position_m, height_m)
        self._taking_off = True

    def _took_off(self) -> bool:
        """End the take-off if it has reached its height."""
        height_m = self.target.height_m
        done = height_m is not None and self.airframe.height_m >= height_m - _ARRIVED_M / 2
        self._taking_off = not done
        return done

    def _land(self, sink_m_s: float) -> None:
        """One step of Land: quickly down to 10 m, and at `sink_m_s` from there."""
        self._landing = True
        self.target.height_m = None
        self.target.climb_m_s = -sink_m_s if self._believed_clearance_m() < 10.0 else -1.5

    def _believed_clearance_m(self) -> float:
        """By the rangefinder, or else by the terrain database, or else above home."""
        airframe, rangefinder = self.airframe, self.sensors.rangefinder
        if rangefinder and (distance_m := rangefinder.distance_m(airframe)) is not None:
            return distance_m
        if (terrain_m := self.terrain_amsl_m(airframe.position_m)) is not None:
            return self.amsl_m - terrain_m
        return airframe.height_m - self.home_height_m

    def _return(self, height_m: float, speed_m_s: float, sink_m_s: float) -> None:
        """One step of Return: up to at least `height_m` above home, straight there, and down."""
        height_m += self.home_height_m
        if self._landing or abs(self.airframe.position_m - self.home_m) < _ARRIVED_M:
            self.target.position_m = self.home_m
            self._land(sink_m_s)
        elif self.airframe.height_m < height_m - _ARRIVED_M:
            self.target.height_m = None if self.airframe.on_ground else height_m
        else:
            self.target.position_m = self.home_m
            self.target.speed_limit_m_s = speed_m_s
