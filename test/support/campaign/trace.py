"""What a flight leaves for the judge: plain data, in metres from the take-off spot.

A horizontal vector is a complex number, east and north.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

STEEPEST = 0.4
"""Of any slope in the campaign."""


class Mode(Enum):
    OURS = auto()
    """OFFBOARD or GUIDED."""
    HOLD = auto()
    RTL = auto()
    LAND = auto()
    PILOT = auto()


class Fault(Enum):
    LINK = auto()
    HANG = auto()
    """Of guidance. The link's thread runs on."""
    FREEZE = auto()
    """Of the whole process."""
    DEATH = auto()
    PLANNER = auto()
    GAUGE = auto()
    IGNORED = auto()
    """The autopilot drops setpoints, and answers all else."""
    UNSAFE = auto()
    """An autopilot parameter has been so from the start."""
    HOME = auto()
    """It is far off, by a ground station's bad fix. The trace keeps the true one."""
    GALE = auto()


class Act(Enum):
    """What somebody other than the node does. A call is one that the node has accepted."""

    SWITCH_IN = auto()
    TAKE_OVER = auto()
    """By the pilot, a failsafe or a reboot."""
    START = auto()
    HOLD = auto()
    RETURN = auto()
    REFUSED_RETURN = auto()
    RESTART = auto()
    TAKE_GIMBAL = auto()


class Ask(Enum):
    """What the node asks of the autopilot."""

    TAKE = auto()
    """Our mode, arming or a take-off."""
    RTL = auto()
    LAND = auto()
    WRITE_PARAMETER = auto()
    AIM_GIMBAL = auto()


class Reception(Enum):
    """Of a radio that is not working as usual."""

    SILENT = auto()
    FROZEN = auto()
    SPOILT = auto()


class Owner(Enum):
    """Of the gimbal."""

    NOBODY = auto()
    NODE = auto()
    OPERATOR = auto()


class Parameters(NamedTuple):
    """The node's, as the user has set them."""

    auto_start: bool = False
    altitude_m: float = 30.0
    ceiling_m: float = 120.0
    max_speed_m_s: float = 5.0
    max_acceleration_m_s2: float = 3.0
    max_range_m: float = 1000.0
    min_separation_m: float = 10.0
    fence_margin_m: float = 5.0
    slot_s: float = 0.1
    mesh_loss_action: str = "hold"
    mesh_loss_time_s: float = 30.0
    idle_action: str = "wait"
    reserve: float = 0.2
    above_ground: bool = False
    """Whether `altitude_m` counts from there."""
    min_clearance_m: float = 20.0
    max_climb_m_s: float = 2.0

    @property
    def least_clearance_m(self):
        return min(self.min_clearance_m, self.altitude_m)


class Setpoint(NamedTuple):
    """In the autopilot's estimate."""

    position_m: complex
    height_m: float
    velocity_m_s: complex = 0j


class Sample(NamedTuple):
    """The truth at the end of one step, and what happened in it."""

    time_s: float
    position_m: complex
    velocity_m_s: complex
    height_m: float
    mode: Mode
    parameters: Parameters
    corners: tuple[str, ...]
    """The mesh UAVs that it is to serve. There are none while a control centre gives no duty."""
    armed: bool = True
    charge: float = 1.0
    wind_m_s: complex = 0j
    home_m: complex = 0j
    home_height_m: float = 0.0
    """Both as last reported to the node."""
    datum_m: float = 0.0
    """The height that the node has been told to measure from."""
    error_m: complex = 0j
    height_error_m: float = 0.0
    position_valid: bool = True
    lag_s: float = 0.0
    """These four are of the autopilot's estimate and its telemetry."""
    faults: frozenset[Fault] = frozenset()
    receptions: Mapping[str, Reception] = {}
    acts: tuple[Act, ...] = ()
    setpoints: tuple[Setpoint, ...] = ()
    asks: tuple[Ask, ...] = ()
    announced: tuple[str, ...] = ()
    """The states that the node has named in STATUSTEXT."""
    alerted: bool = False
    """Whether the ground station has been sent a warning."""
    claims_to_track: bool = False
    """Whether its topics say `tracking`, with no warning."""
    gimbal: Owner = Owner.NOBODY
    ground_m: float = 0.0
    """Below the aircraft."""
    manned: Mapping[str, tuple[complex, float]] = {}
    """The place and the height of each aircraft that ADS-B has shown, by its call sign."""
    warned_of: tuple[str, ...] = ()
    """Those that a warning to the ground station has named."""

    @property
    def clearance_m(self):
        return self.height_m - self.ground_m

    @property
    def home_is_too_high(self):
        """For the node's own return, which ends 2 m above home and must stay under the ceiling."""
        return self.home_height_m - self.datum_m > self.parameters.ceiling_m - 2.0


class Heard(NamedTuple):
    """A fix that reached the node."""

    received_s: float
    stamp_s: float
    position_m: complex
    sampled_s: float | None
    """When the UAV truly was there; None if the fix is false."""
    tells_velocity: bool = False
    """Whether it has a true one."""


@dataclass(frozen=True, eq=False)
class Uav:
    """Another UAV."""

    step_s: float
    places_m: np.ndarray
    """From time 0 until a few seconds after the flight, so that an escape can be followed up."""
    heard: tuple[Heard, ...]
    since_s: float = 0.0
    landed_s: float = math.inf

    def place_m(self, time_s):
        """At one time, or at an array of them."""
        steps = np.clip(np.asarray(time_s) / self.step_s, 0.0, len(self.places_m) - 1.001)
        index = steps.astype(int)
        before_m, after_m = self.places_m[index], self.places_m[index + 1]
        return before_m + (steps - index) * (after_m - before_m)


class Airframe(NamedTuple):
    acceleration_m_s2: float = 4.0
    """The most that it and its autopilot allow."""
    top_airspeed_m_s: float = math.inf
    endurance_s: float = math.inf
    """Of a full battery, in a hover."""


def level(place_m):
    """Ground that is as high as the take-off spot."""
    return 0.0 * place_m.real


class Terrain(NamedTuple):
    """The true ground, and how well the node can know it."""

    height_m: Callable
    """At a place, or at an array of them."""
    resolution_m: float | None = 0.0
    """Between the heights that it is given. None if it has only a rangefinder."""
    fence_top_m: float = math.inf
    """The autopilot's, above home."""

    @property
    def is_known_ahead(self):
        return self.resolution_m is not None

    @property
    def doubt_m(self):
        """How far the ground can rise or fall from the nearest height that is given."""
        return STEEPEST * (self.resolution_m or 0.0) / math.sqrt(2.0)

    def along_m(self, from_m, to_m):
        return self.height_m(np.linspace(complex(from_m), to_m, 40))


@dataclass(frozen=True, eq=False)
class Trace:
    """One aircraft's flight."""

    step_s: float
    samples: tuple[Sample, ...]
    uavs: Mapping[str, Uav]
    airframe: Airframe = field(default_factory=Airframe)
    zones: tuple[tuple[complex, ...], ...] = ()
    """The outline of each no-fly zone."""
    fence_m: float = math.inf
    """The radius of the autopilot's fence around home."""
    terrain: Terrain | None = None
    """None in the flights that are not about the ground, where it is level."""
    harmless: frozenset[str] = frozenset()
    """The call signs that are far above, on the ground, stale or our own."""
