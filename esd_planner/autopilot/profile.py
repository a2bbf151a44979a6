"""The questions on which PX4 and ArduPilot differ. `px4.py` and `ardupilot.py` answer them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from esd_planner.guidance.frames import GeoMotion
from esd_planner.guidance.vehicle import Command, Fence, Firmware, Mode, Setpoint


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

    def warning(self, value: float) -> str | None:
        """One line for the user if `value` is unsafe."""
        if self.accepts(value):
            return None
        advice = f"{self.advice(value):.10g}" + (self.label and f" ({self.label})")
        return f"{self.name} is {value:g}; set it to {advice}, or {self.danger}"


class Profile(ABC):
    """One firmware's modes, parameters and habits."""

    FIRMWARE: ClassVar[Firmware]
    NAME: ClassVar[str]
    RULES: ClassVar[tuple[Rule, ...]]
    FENCE_PARAMETERS: ClassVar[tuple[str, ...]]
    NEWER_PARAMETERS: ClassVar[tuple[str, ...]] = ()
    """Those that older releases lack, and that are therefore not missed."""
    MODE_REQUESTS: ClassVar[Mapping[Command, tuple[int, int]]]
    """The second and third parameters of MAV_CMD_DO_SET_MODE."""
    HOLD_REQUEST: ClassVar[tuple[int, int] | None]
    """The mode to leave the aircraft in, if ours does not hold without a stream."""
    BIT_CASTS_INTEGERS: ClassVar[bool]
    """Whether an integer parameter travels as its own bytes in the float field."""
    USES_ACCELERATION: ClassVar[bool]
    STREAM_SELECTS_MODE: ClassVar[bool]
    """Whether setpoints that resume bring our mode back, even out of a failsafe."""
    REPORTS_EKF_STATUS: ClassVar[bool]
    NEEDS_TAKE_OFF: ClassVar[bool]

    @abstractmethod
    def mode(self, custom_mode: int) -> tuple[Mode, str]:
        """The kind and the name of a heartbeat's mode."""

    @abstractmethod
    def lead(self, setpoint: Setpoint, period_s: float) -> GeoMotion:
        """What to send every `period_s`, so that the aircraft is on `setpoint` and not behind."""

    @abstractmethod
    def fence(self, parameters: Mapping[str, float], shapes: Fence, *, reported_on: bool) -> Fence:
        """The fences in force, from the parameters, the stored shapes and SYS_STATUS's flag."""
