"""The questions on which PX4 and ArduPilot differ. `px4.py` and `ardupilot.py` answer them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from esd_planner.model import vehicle
from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.checks import BatteryFailsafe, Finding
from esd_planner.model.frames import GeoMotion
from esd_planner.model.notices import Notice
from esd_planner.model.vehicle import AutopilotLimits, Cap, Command, Fence, Firmware, Mode, Setpoint

Release = tuple[int, int]
"""The major and the minor version."""


@dataclass(frozen=True)
class Levels:
    """The zeros that a fence may count from, in metres above the datum."""

    home_m: float = 0.0
    sea_m: float | None = None
    origin_m: float | None = None
    """The estimator's."""


class Parameters(dict[str, float]):
    """The values that the autopilot has reported, by name."""

    def cap(self, name: str, scale: float = 1.0) -> Cap | None:
        """A parameter as a limit in metres and seconds; None if it is unread, or 0 for "none"."""
        value = self.get(name, 0.0)
        return Cap(value * scale, name) if value > 0.0 else None

    def tilt_cap(self, name: str, scale: float = 1.0) -> Cap | None:
        """The acceleration that a limit on the tilt allows. `scale` makes degrees of it."""
        tilt = self.cap(name, scale)
        if tilt is None or tilt.value >= 90.0:
            return None
        return Cap(vehicle.GRAVITY_M_S2 * math.tan(math.radians(tilt.value)), name)


def least(*caps: Cap | None) -> Cap | None:
    """The lowest of those that are known."""
    return min(filter(None, caps), default=None)


@dataclass(frozen=True)
class Rule:
    """What we need of one autopilot parameter."""

    name: str
    accepts: Callable[[float], bool]
    safe_value: float
    danger: str
    """What happens otherwise, to follow "or"."""
    own_bits: int = 0
    """Of a bitmask, the bits that matter to us. The advice leaves the others as they are."""
    label: str = ""
    """What a ground station shows in place of the safe value."""

    def advice(self, value: float) -> float:
        """The value to set in place of `value`."""
        if self.own_bits:
            return int(value) & ~self.own_bits | int(self.safe_value)
        return self.safe_value

    def finding(self, value: float | None) -> Finding:
        """None is a value that the autopilot has not reported."""
        name = self.name
        if value is None:
            unread = CheckNotice.UNREAD_PARAMETER(name=name, value=self.safe_value)
            return Finding(name, (unread,), "", {"set_to": self.safe_value})
        if self.accepts(value):
            return Finding(name, (), f"is {value:g}", {"value": value})
        advice = f"{self.advice(value):.10g}" + (self.label and f" ({self.label})")
        unsafe = CheckNotice.UNSAFE_PARAMETER(
            name=name, value=value, advice=advice, danger=self.danger
        )
        return Finding(name, (unsafe,), "", {"value": value, "set_to": self.advice(value)})


class Profile(ABC):
    """One firmware's modes, parameters and habits."""

    FIRMWARE: ClassVar[Firmware]
    NAME: ClassVar[str]
    RELEASES: ClassVar[tuple[Release, Release]]
    """The oldest and the newest that we know."""
    RULES: ClassVar[tuple[Rule, ...]]
    FENCE_PARAMETERS: ClassVar[tuple[str, ...]]
    LIMIT_PARAMETERS: ClassVar[tuple[str, ...]]
    BATTERY_PARAMETERS: ClassVar[tuple[str, ...]]
    BATTERY_FAILSAFE: ClassVar[Mapping[str, float]]
    """What to set, so that a low battery ends the flight."""
    NEWER_PARAMETERS: ClassVar[Mapping[str, Release]]
    """Those that older releases lack, with the first release that has them."""
    REPLACED_PARAMETERS: ClassVar[Mapping[str, str]]
    """Those that newer releases lack, with the one that took their place."""
    FOREIGN_PARAMETERS: ClassVar[tuple[str, ...]] = ()
    """Those that only another kind of vehicle has."""
    MODE_REQUESTS: ClassVar[Mapping[Command, tuple[int, int]]]
    """The second and third parameters of MAV_CMD_DO_SET_MODE."""
    HOLD_REQUEST: ClassVar[tuple[int, int] | None]
    """The mode to leave the aircraft in, if ours does not hold without a stream."""
    BIT_CASTS_INTEGERS: ClassVar[bool]
    """Whether an integer parameter travels as its own bytes in the float field."""
    USES_ACCELERATION: ClassVar[bool]
    REPORTS_EKF_STATUS: ClassVar[bool]
    ADSB_PERIOD_S: ClassVar[float]
    """At which to ask for ADSB_VEHICLE."""
    LATCHES_LIMITS: ClassVar[bool] = False
    """Whether a limit that is raised in our mode counts only from the next entry into it."""
    REPORTS_FENCE_ID: ClassVar[bool] = False
    """Whether MISSION_CURRENT tells when the stored fence changes."""
    GUARDS_GIMBAL: ClassVar[bool] = True
    """Whether whoever moves the gimbal must have its control, and is named as having it."""

    def parameter_names(self, release: Release | None) -> list[str]:
        """The parameters that matter to us in a release; without one, in any."""
        names = [*(r.name for r in self.RULES), *self.FENCE_PARAMETERS, *self.LIMIT_PARAMETERS]
        names += self.BATTERY_PARAMETERS
        if release is None:
            return names
        names = [name for name in names if self.NEWER_PARAMETERS.get(name, release) <= release]
        return [name for name in names if self.REPLACED_PARAMETERS.get(name) not in names]

    def other_names(self, name: str) -> list[str]:
        """What other releases have in place of a parameter."""
        line = [name]
        for old, new in (*self.REPLACED_PARAMETERS.items(), *self.REPLACED_PARAMETERS.items()):
            if (old in line) != (new in line):
                line.append(new if old in line else old)
        return line[1:]

    @property
    def habits(self) -> vehicle.Habits:
        """The answers that guidance needs too."""
        return vehicle.HABITS[self.FIRMWARE]

    def release_warning(self, release: Release | None) -> Notice | None:
        """None if we know that release."""
        oldest, newest = self.RELEASES
        if release is None or oldest <= release <= newest:
            return None
        this, first, last = (f"{major}.{minor}" for major, minor in (release, oldest, newest))
        age = "newer" if release > newest else "older"
        return CheckNotice.UNKNOWN_RELEASE(
            firmware=self.NAME, release=this, age=age, first=first, last=last
        )

    def sends_invalid_position(self, release: Release | None) -> bool:
        """Whether GLOBAL_POSITION_INT goes on when the estimator has lost the position."""
        return True

    def corrects_home(self, release: Release | None) -> bool:
        """Whether it changes home's height in flight, to undo a drift of its estimate."""
        return False

    def other_vehicle(self, capabilities: int, parameters: Parameters) -> str:
        """What it is, if its heartbeat only poses as a multirotor's."""
        return ""

    def fence_doubt(self, parameters: Parameters, fence: Fence, levels: Levels) -> Notice | None:
        """Why we cannot keep to `fence` as the autopilot means it."""
        return None

    @abstractmethod
    def mode(self, custom_mode: int) -> tuple[Mode, str]:
        """The kind and the name of a heartbeat's mode."""

    @abstractmethod
    def limits(self, parameters: Parameters) -> AutopilotLimits:
        """What it lets the aircraft do in our mode."""

    @abstractmethod
    def landing(self, parameters: Parameters) -> tuple[Cap | None, Cap | None, Cap | None]:
        """Its Land mode's first and final speeds, and the height at which it changes."""

    @abstractmethod
    def battery_failsafe(self, parameters: Parameters) -> BatteryFailsafe:
        """What its failsafe for the first pack goes by."""

    @abstractmethod
    def lead(self, parameters: Parameters, setpoint: Setpoint, period_s: float) -> GeoMotion:
        """What to send every `period_s`, so that the aircraft is on `setpoint` and not behind."""

    @abstractmethod
    def fence(self, parameters: Parameters, shapes: Fence, levels: Levels, *, is_on: bool) -> Fence:
        """The fences in force. `shapes` are the stored ones, and `is_on` is SYS_STATUS's flag."""
