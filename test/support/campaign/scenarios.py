"""The kinds of flight in the fault campaign: the site, the mesh, the airframe and the settings."""

import cmath
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np
from support.campaign.radio import around
from support.campaign.trace import Terrain
from support.sim.hills import Survey
from support.sim.meshes import patrolling_mesh, wandering_mesh

from esd_planner.model.frames import GeoPoint, LocalFrame, unit
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.battery import Battery

MESH_FLIES_S = 75.0
"""Then it brakes, and hovers for as long as the flight goes on."""
_BRAKING_S = 5.0
_SAMPLE_S = 0.1
AIRFRAME_M_S2 = 4.0
_RANGE = 10**9
_RELEASES = {
    Firmware.PX4: [(1, 15, 0), (1, 16, 0), (1, 17, 0), (1, 18, 0)],
    Firmware.ARDUPILOT: [(4, 6, 2), (4, 8, 0)],
}
_SHAPES = (
    (-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j),
    (-1 - 1j, 1 - 1j, 1j),
    (-1 + 1j, 1 + 1j, 1 - 1j, -1 - 1j, -1 - 0.6j, 0.6 - 0.6j, 0.6 + 0.6j, -1 + 0.6j),
)


class Kind(Enum):
    PATROL = "patrol"
    SMALL = "small"
    ESCORT = "escort"
    SORTIE = "sortie"
    FLEET = "fleet"
    HILLS = "hills"
    ENCOUNTER = "encounter"

    @classmethod
    def of(cls, seed):
        """Hills have the second thousand million seeds, and encounters the third.

        Other seeds go by the remainder, so that any twenty in a row have each kind in its share.
        """
        if own := _OWN_RANGES.get(seed // _RANGE):
            return own
        others = {
            **dict.fromkeys((5, 16), cls.SMALL),
            **dict.fromkeys((8, 18), cls.ESCORT),
            **dict.fromkeys((3, 13), cls.SORTIE),
            9: cls.FLEET,
        }
        return others.get(seed % 20, cls.PATROL)

    def seeds(self, first=0):
        """From `first` on, which counts from the start of this kind's range if it is before it."""
        start = next((n * _RANGE for n, kind in _OWN_RANGES.items() if kind is self), 0)
        first += start * (first < start)
        if _OWN_RANGES.get(first // _RANGE) is not _OWN_RANGES.get(start // _RANGE):
            raise ValueError(f"seed {first} is in the range of another kind than {self.value}")
        return (seed for seed in itertools.count(first) if Kind.of(seed) is self)


_OWN_RANGES = {1: Kind.HILLS, 2: Kind.ENCOUNTER}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Places are metres from home."""

    kind: Kind
    firmware: Firmware
    version: tuple[int, int, int]
    home: GeoPoint
    mesh: dict[str, Callable[[float], complex]]
    settings: dict
    no_fly: list[list[complex]] = field(default_factory=list)
    fence_m: float = math.inf
    parameters: dict[str, float] = field(default_factory=dict)
    """The autopilot's."""
    acceleration_m_s2: float = AIRFRAME_M_S2
    """The most that the airframe and its autopilot allow."""
    vehicle: dict = field(default_factory=dict)
    wind_m_s: Callable[[float], complex] = lambda time_s: 0j
    fault_counts: tuple[int, int] = 0, 2
    faults_s: tuple[float, float] = 8.0, 28.0
    recalled_s: float | None = None
    """When the operator calls the aircraft home."""
    terrain: Terrain | None = None
    survey: Survey | None = None
    """The elevation file that the node is given."""
    about: str = ""


def patrol(seed, draw):
    """A large triangle that wanders or patrols near home, with random limits."""
    firmware, version = any_release(draw)
    home = GeoPoint(draw.uniform(-85.0, 85.0), draw.uniform(-180.0, 180.0))
    centre_m = around(draw, 0.0, 90.0)
    flies = draw.choice([wandering_mesh, patrolling_mesh])
    mesh = mesh_around(
        flies, seed, home, centre_m, draw.uniform(50.0, 200.0), draw.uniform(0.5, 4.5)
    )
    no_fly = _zones_around(draw, centre_m) if draw.random() < 0.2 else []
    fence_m = draw.uniform(50.0, 150.0) if draw.random() < 0.3 else math.inf
    parameters, acceleration_m_s2 = _autopilot(draw, firmware, version, fence_m)
    return Scenario(
        kind=Kind.PATROL,
        firmware=firmware,
        version=version,
        home=home,
        mesh=mesh,
        settings=_any_settings(draw),
        no_fly=no_fly,
        fence_m=fence_m,
        parameters=parameters,
        acceleration_m_s2=acceleration_m_s2,
        fault_counts=(1, 5),
        about=" ".join(f"{name} {value:g}" for name, value in parameters.items()),
    )


def small(seed, draw):
    """A slow triangle that is not much larger than the separation, entered from outside."""
    base = open_site(draw, Kind.SMALL)
    side_m, speed_m_s = draw.uniform(20.0, 50.0), draw.choice([0.01, draw.uniform(0.2, 1.0)])
    mesh = mesh_around(wandering_mesh, seed, base.home, around(draw, 55.0, 80.0), side_m, speed_m_s)
    about = f"sides of {side_m:.0f} m, min_separation {base.settings['min_separation']:g}"
    return replace(base, mesh=mesh, about=about)


def escort(seed, draw):
    """A mesh that sets off at up to 12 m/s and turns. Some are too fast for max_speed."""
    base = open_site(draw, Kind.ESCORT)
    speed_m_s, turn_rad_s = draw.uniform(6.0, 12.0), draw.uniform(-0.04, 0.04)
    times_s = np.arange(0.0, MESH_FLIES_S + 2 * _BRAKING_S, _SAMPLE_S)
    speeds_m_s = np.clip(np.minimum(times_s - 12.0, times_s[-1] - times_s) * 1.5, 0.0, speed_m_s)
    headings = np.exp(1j * (draw.uniform(0.0, math.tau) + turn_rad_s * times_s))
    way_m = np.cumsum(speeds_m_s * headings) * _SAMPLE_S
    formation = mesh_around(wandering_mesh, seed, base.home, 0j, draw.uniform(70.0, 150.0), 1.0)

    def moved(place):
        return lambda time_s: place(time_s) + complex(np.interp(time_s, times_s, way_m))

    max_speed = speed_m_s + draw.choice([3.0, 3.0, 3.0, 1.0, -2.0])
    recalled_s = draw.uniform(32.0, 42.0) if draw.random() < 0.5 else None
    no_fly = [_zone(draw, complex(way_m[260]) + around(draw, 0.0, 20.0))] if recalled_s else []
    return replace(
        base,
        mesh={name: moved(place) for name, place in formation.items()},
        settings={**base.settings, "max_speed": max_speed, "tracking": "predictive", "slot": 0.1},
        no_fly=[ring for ring in no_fly if min(map(abs, ring)) > 25.0],
        vehicle={"max_speed_m_s": 18.0, "top_airspeed_m_s": 20.0},
        faults_s=(15.0, 35.0),
        recalled_s=recalled_s,
        about=f"at {speed_m_s:.1f} m/s, max_speed {max_speed:.1f}",
    )


def sortie(seed, draw):
    """From the take-off until the battery has brought it home, in a wind that veers and grows."""
    base = open_site(draw, Kind.SORTIE)
    centre_m, top_m_s = around(draw, 100.0, 400.0), draw.uniform(8.0, 18.0)
    wind_m_s, veer_rad = around(draw, 0.0, 0.8 * top_m_s), draw.uniform(-0.5, 0.5)
    endurance_s, flight_s = draw.uniform(400.0, 900.0), draw.uniform(170.0, 280.0)
    battery = Battery(endurance_s, 0.2 + flight_s / endurance_s)

    def wind(time_s):
        share = min(time_s / flight_s, 1.0)
        return wind_m_s * cmath.rect(0.8 + 0.2 * share, veer_rad * share)

    zone = _zone(draw, centre_m * draw.uniform(0.5, 0.6) + around(draw, 0.0, 5.0))
    changes = {"auto_start": True, "setpoint_rate": 10.0, "slot": 1.0, "mesh_loss_action": "hold"}
    return replace(
        base,
        mesh=mesh_around(wandering_mesh, seed, base.home, centre_m, draw.uniform(70.0, 150.0), 1.0),
        settings={**base.settings, **changes},
        no_fly=[zone] if draw.random() < 0.5 and abs(centre_m) > 150.0 else [],
        vehicle={"top_airspeed_m_s": top_m_s, "battery": battery},
        wind_m_s=wind,
        faults_s=(20.0, 0.7 * flight_s),
        about=(
            f"{abs(centre_m):.0f} m out, a wind of {wind_m_s / unit(centre_m):.1f} m/s outward, "
            f"top airspeed {top_m_s:.1f}, {flight_s:.0f} s above the reserve"
        ),
    )


SCENARIOS = {Kind.PATROL: patrol, Kind.SMALL: small, Kind.ESCORT: escort, Kind.SORTIE: sortie}
"""Of one aircraft, over level ground and with no manned aircraft about."""


def any_release(draw):
    firmware = draw.choice(list(Firmware))
    return firmware, draw.choice(_RELEASES[firmware])


def open_site(draw, kind):
    """With no mesh yet, and nothing to limit the range."""
    firmware, version = any_release(draw)
    home = GeoPoint(draw.uniform(-85.0, 85.0), draw.uniform(-180.0, 180.0))
    settings = {**_any_settings(draw), "max_range": 2000.0}
    return Scenario(
        kind=kind, firmware=firmware, version=version, home=home, mesh={}, settings=settings
    )


def _any_settings(draw):
    return {
        "auto_start": draw.random() < 0.5,
        "altitude": draw.uniform(8.0, 20.0),
        "ceiling": 20.0,
        "max_speed": draw.choice([5.0, 5.0, 8.0]),
        "max_range": draw.choice([1000.0, draw.uniform(50.0, 150.0)]),
        "min_separation": draw.choice([5.0, 10.0, 10.0, 15.0]),
        "mesh_loss_action": draw.choice(["hold", "return", "land"]),
        "mesh_loss_time": draw.uniform(5.0, 30.0),
        **draw.choice([{}, {}, {"slot": 0.5}, {"tracking": "slotted", "slot": 2.0}]),
    }


def _zones_around(draw, centre_m):
    """One or two zones, on the optimum or on the way to it, but clear of home."""
    rings = []
    while len(rings) < draw.randint(1, 2):
        size_m = around(draw, 10.0, 30.0)
        middle_m = centre_m * draw.uniform(0.4, 1.0) + around(draw, 0.0, 70.0)
        if abs(middle_m) > 1.5 * abs(size_m) + 10.0:
            rings.append([middle_m + size_m * at for at in draw.choice(_SHAPES)])
    return rings


def _zone(draw, middle_m):
    size_m = around(draw, 10.0, 25.0)
    return [middle_m + size_m * at for at in draw.choice(_SHAPES)]


def _autopilot(draw, firmware, version, fence_m):
    """Its parameters, and the acceleration that they leave."""
    fenced = fence_m < math.inf
    if firmware is Firmware.PX4:
        return {"GF_MAX_HOR_DIST": fence_m} if fenced else {}, AIRFRAME_M_S2
    parameters = {"FENCE_ENABLE": 1, "FENCE_RADIUS": fence_m} if fenced else {}
    if draw.random() >= 0.2:
        return parameters, AIRFRAME_M_S2
    acceleration_m_s2 = draw.choice([1.0, 2.5])
    name, scale = ("WP_ACC", 1.0) if version >= (4, 7) else ("WPNAV_ACCEL", 100.0)
    return {**parameters, name: acceleration_m_s2 * scale}, acceleration_m_s2


def mesh_around(flies, seed, home, centre_m, side_m, speed_m_s):
    frame = LocalFrame(home)
    tracks = flies(
        seed,
        frame.to_geo(centre_m),
        duration_s=MESH_FLIES_S + _BRAKING_S,
        side_m=side_m,
        top_speed_m_s=speed_m_s,
    )
    return {name: _course(tracks, name, frame) for name in tracks.names}


def _course(tracks, name, frame):
    """A UAV's place at any time. Each sample is projected once, and only if it is needed."""
    samples_m = {}

    def place(time_s):
        if time_s > MESH_FLIES_S:
            braked_s = min(time_s - MESH_FLIES_S, _BRAKING_S)
            time_s = MESH_FLIES_S + braked_s - braked_s**2 / (2 * _BRAKING_S)
        index, share = divmod(max(time_s, 0.0) / _SAMPLE_S, 1.0)
        for each in (index, index + 1.0):
            if each not in samples_m:
                samples_m[each] = frame.to_local(tracks.position_at(name, each * _SAMPLE_S))
        return samples_m[index] + share * (samples_m[index + 1.0] - samples_m[index])

    return place
