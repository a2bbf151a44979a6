"""What guidance knows of its own aircraft and what it orders, the same for both autopilots."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.checks import Setup
from esd_planner.model.frames import GeoMotion, GeoPoint, Vector
from esd_planner.model.notices import Notice
from esd_planner.model.surroundings import TerrainReport, TrafficReport

GRAVITY_M_S2 = 9.81


class Firmware(Enum):
    """The autopilots that we fly."""

    PX4 = "px4"
    ARDUPILOT = "ardupilot"


class Habits(NamedTuple):
    """How a firmware hands the aircraft over."""

    our_mode: str = "our mode"
    """Its name for the flight mode in which it follows our setpoints."""
    stream_selects_mode: bool = False
    """Whether that mode needs setpoints first, and returns with them even out of a failsafe."""
    shares_our_mode: bool = False
    """Whether a ground station's take-off and "fly here" use that mode too."""
    needs_take_off: bool = False
    """Whether it leaves the ground by a command, rather than by climbing to a setpoint."""
    has_terrain_database: bool = False


HABITS = {
    None: Habits(),
    Firmware.PX4: Habits("OFFBOARD", stream_selects_mode=True),
    Firmware.ARDUPILOT: Habits(
        "GUIDED", shares_our_mode=True, needs_take_off=True, has_terrain_database=True
    ),
}


class Mode(Enum):
    """The autopilot's flight mode, as far as guidance tells modes apart."""

    OURS = "ours"
    """OFFBOARD on PX4, GUIDED on ArduPilot."""
    MANUAL = "manual"
    """Any mode that the sticks fly."""
    HOLD = "hold"
    RETURN = "return"
    LAND = "land"
    OTHER = "other"


class LinkFault(Enum):
    """Why there is no autopilot to talk to."""

    NO_HEARTBEAT = auto()
    UNHEARD = auto()
    """Its telemetry arrives, but nothing of ours reaches it."""
    SEVERAL_AUTOPILOTS = auto()


@dataclass(frozen=True)
class Circle:
    """A round piece of a fence."""

    centre: GeoPoint
    radius_m: float


@dataclass(frozen=True)
class Fence:
    """The autopilot's own fences: those that are switched on."""

    radius_m: float | None = None
    """Around home."""
    ceiling_m: float | None = None
    """Above home."""
    keep_in: tuple[tuple[GeoPoint, ...] | Circle, ...] = ()
    """The aircraft must be inside every one of these, or with `keep_in_union` inside any."""
    keep_out: tuple[tuple[GeoPoint, ...] | Circle, ...] = ()
    floor_m: float | None = None
    """Above home."""
    keep_in_union: bool = False
    ceiling_above_ground_m: float | None = None
    floor_above_ground_m: float | None = None
    """In place of those above home, for a fence that counts from the terrain."""


@dataclass(frozen=True, order=True)
class Cap:
    """One limit that the autopilot sets, in metres and seconds."""

    value: float
    parameter: str
    """The autopilot's parameter that it comes from."""


@dataclass(frozen=True)
class AutopilotLimits:
    """What the autopilot lets the aircraft do in our mode. None is a limit that it has not told."""

    speed: Cap | None = None
    acceleration: Cap | None = None
    climb: Cap | None = None
    descent: Cap | None = None
    jerk: Cap | None = None
    """Only of a firmware whose own path swings about ours if it cannot keep up."""
    lean: Cap | None = None
    """The horizontal thrust that its tilt limit allows, as an acceleration."""


@dataclass(frozen=True)
class LandMode:
    """How the autopilot's Land mode comes down. The defaults are those of the slower firmware."""

    descent_m_s: float = 1.5
    final_m_s: float = 0.5
    final_height_m: float = 10.0
    """Below this it slows to `final_m_s`."""

    def sink_m_s(self, height_m: float) -> float:
        """At that height above the ground."""
        return self.descent_m_s if height_m > self.final_height_m else self.final_m_s

    def duration_s(self, height_m: float, most_m_s: float) -> float:
        """From that height until the aircraft touches the ground, sinking at most that fast."""
        final_m = min(max(height_m, 0.0), self.final_height_m)
        high_s = max(height_m - final_m, 0.0) / min(self.descent_m_s, most_m_s)
        return high_s + final_m / min(self.final_m_s, most_m_s)


@dataclass(frozen=True)
class Pack:
    """One battery that the aircraft flies on, as reported. None is what is not reported."""

    number: int
    """MAVLink's id, from 0."""
    charge: float | None = None
    voltage_v: float | None = None


@dataclass(frozen=True)
class PackMemory:
    """What the flight has shown of a pack."""

    number: int
    charge: float
    drain_per_s: float
    """0 if it is not known."""
    cells: int
    """0 if the sag is not known."""
    sag_v: float
    """Of one cell, in a hover."""


class UavMemory(NamedTuple):
    """A place where another UAV may have been, and its velocity there."""

    uav: str
    latitude_deg: float
    longitude_deg: float
    east_m_s: float
    north_m_s: float
    error_m: float


@dataclass(frozen=True)
class Memory:
    """What guidance needs again if the node restarts."""

    ending: str = ""
    """The state, `returning` or `landing`, in which the flight is to end; empty if it goes on."""
    why: str = ""
    paused: bool = False
    has_served: bool = False
    """Whether the end of an incident is to send it home."""
    drag_misfits: tuple[float, ...] = ()
    """How badly each possible drag has fitted the flight."""
    packs: tuple[PackMemory, ...] = ()
    auto_start_used: bool = False
    ours: bool = False
    """Whether we fly the aircraft, or would but for an outage."""
    taken_over: bool = False
    """Whether somebody has taken it in a way that our setpoints could undo."""
    lifted_by_others: bool = False
    """Whether it has been in our mode since a take-off that was not ours."""
    home: tuple[float, ...] = ()
    """Latitude, longitude and height of the home that we keep to, if the autopilot's has jumped."""
    uavs: tuple[UavMemory, ...] = ()
    take_off: tuple[float, ...] = ()
    """Latitude, longitude and height of the ground to which elevations are tied."""
    ground_m: float = 0.0
    """The last ground that was known, above home."""
    age_s: float = 0.0
    """How old all this was when it was recalled."""


@dataclass(frozen=True, kw_only=True)
class VehicleStatus:
    """The newest that the autopilot has said. With the link down, the last that it said."""

    link_up: bool = False
    """Telemetry is fresh, and a heartbeat has come since the last outage."""
    waiting_for: Notice | None = field(default_factory=LinkNotice.NO_HEARTBEAT)
    """What is still missing before we can fly it.

    That is the link, a fresh position, home, and the fence or the end of asking for it.
    """
    link_fault: LinkFault | None = None
    firmware: Firmware | None = None
    boots: int = 0
    """How many reboots have been seen."""
    mode: Mode = Mode.OTHER
    mode_name: str = ""
    mode_is_new: bool = False
    """Whether our mode may yet turn out to have been selected for a ground station's "fly here"."""
    mode_exits: int = 0
    """How often our mode has been left, so that an exit between two reads is not missed."""
    failsafe: bool = False
    stalls: int = 0
    """How often orders came so late that the link held the aircraft by itself."""
    ready_to_arm: bool = False
    armed: bool = False
    airborne: bool = False
    refusal: Notice | None = None
    """Why the autopilot refused our last command, if it did."""
    motion: GeoMotion | None = None
    """None while the position is unknown, stale, or not valid by the autopilot's own word."""
    position_fault: Notice | None = None
    """Why a position that the autopilot sends is not trusted."""
    resets: int = 0
    """How often the position or the height has jumped while the aircraft has not."""
    height_m: float = 0.0
    """Above home."""
    climb_m_s: float = 0.0
    heading_rad: float = 0.0
    """Clockwise from north."""
    home: GeoPoint | None = None
    home_amsl_m: float | None = None
    """The zero of every height "above home". In flight it stays put when a user moves home."""
    take_off_seen: bool = True
    """False if the aircraft was found in the air, so that home may have been moved unseen."""
    geoid_height_m: float | None = None
    """Ellipsoid height minus AMSL height here, as the GNSS receiver reports it."""
    fence: Fence = Fence()
    limits: AutopilotLimits = AutopilotLimits()
    pace: float = 1.0
    """The autopilot's seconds in one of ours. Only a simulator's is not 1."""
    setup: Setup = field(default_factory=Setup)
    warnings: tuple[Notice, ...] = ()
    """Each thing to mend, such as an unsafe parameter with the value to set."""
    charge: float | None = None
    """The battery's, from 0 to 1, in whole per cent. None if the autopilot does not report it."""
    packs: tuple[Pack, ...] = ()
    """Where they are reported one by one, they count in place of `charge`."""
    lean_m_s2: Vector | None = None
    """The horizontal thrust that the attitude means in level flight, as an acceleration."""
    land_mode: LandMode = LandMode()
    home_height_m: float = 0.0
    """How far a user has moved home above the zero of our heights."""
    memory: Memory | None = None
    """That of an earlier process, as far as it holds for this boot and this flight."""
    left_in_hold: bool = False
    """Whether it is still in the Hold that an earlier process selected as it stopped."""
    range_m: float | None = None
    """Straight down to whatever a rangefinder sees. None without a fresh reading within range."""
    terrain: tuple[TerrainReport, ...] = ()
    """The last answers to `Orders.terrain_checks`. It is the same object until another comes."""
    traffic: tuple[TrafficReport, ...] = ()
    """Every aircraft that ADS-B has shown in the last minute, but no vehicle or obstacle."""
    utc_s: float | None = None
    """Since 1970, by the autopilot's GNSS receiver. None if it has no time to trust."""

    @property
    def habits(self) -> Habits:
        """Those of its firmware."""
        return HABITS[self.firmware]


@dataclass(frozen=True)
class Setpoint:
    """Where the aircraft is to be now, and how that point moves."""

    motion: GeoMotion
    height_m: float
    """Above home."""
    climb_m_s: float = 0.0
    heading_rad: float = 0.0
    """Clockwise from north."""
    max_speed_m_s: float = 0.0
    """The link may lead the velocity for an autopilot that lags, but not beyond this speed."""


class Command(Enum):
    """A request to the autopilot. The link sends it once; guidance repeats it if it should."""

    ENGAGE = "engage"
    """Enter OFFBOARD or GUIDED."""
    ARM = "arm"
    TAKE_OFF = "take off"
    """ArduPilot only. PX4 climbs to the setpoint."""
    RETURN = "return"
    LAND = "land"


@dataclass(frozen=True)
class CameraAim:
    """Where the camera is to look, whatever the aircraft's attitude."""

    pitch_rad: float
    """Up from the horizon, so straight down is -π/2."""
    bearing_rad: float
    """Clockwise from north."""


@dataclass(frozen=True)
class Orders:
    """One step's orders to the link."""

    setpoint: Setpoint | None = None
    """None stops the stream."""
    command: Command | None = None
    take_off_height_m: float = 0.0
    notices: tuple[Notice, ...] = ()
    """For the ground station, as STATUSTEXT."""
    uses_gimbal: bool = False
    camera: CameraAim | None = None
    """None gives the gimbal back."""
    memory: Memory | None = None
    """To be kept for a restart. None leaves what is kept."""
    terrain_checks: tuple[GeoPoint, ...] = ()
    """Places to look up in the autopilot's terrain database."""
