"""Seeded flights from the take-off until the battery has brought the aircraft home."""

import cmath
import itertools
import math
import random
from typing import NamedTuple

from support.flights import HOME

from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import LocalFrame
from esd_planner.model.observations import Fix
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zone, Zones
from esd_planner.sim.closed_loop import Aircraft, embedded_vehicle
from esd_planner.sim.embedded.battery import Battery

WINDS_M_S = 0.0, 10.0
# ArduCopter's SITL has this drag. At 30° of tilt it makes 15 m/s through the air.
_DRAG_PER_S = 0.38
_TILT_M_S2 = 9.81 * math.tan(math.radians(30.0))
_RATE_HZ = 10
_FRAME = LocalFrame(HOME)


class Landing(NamedTuple):
    seed: int
    unused: float
    """The true charge above the reserve."""
    from_home_m: float
    overflew_zone: bool
    flown_s: float
    about: str


def fly_sortie(seed, winds_m_s=WINDS_M_S):
    draw = random.Random(seed)
    firmware = draw.choice(list(Firmware))
    centre_m = cmath.rect(draw.uniform(50.0, 950.0), draw.uniform(0.0, math.tau))
    wind_m_s = cmath.rect(draw.uniform(*winds_m_s), draw.uniform(0.0, math.tau))
    settings = Settings(
        auto_start=True,
        altitude=draw.uniform(15.0, 60.0),
        max_speed=draw.choice([3.0, 5.0, 5.0, 8.0]),
        battery_reserve=draw.uniform(10.0, 30.0),
        setpoint_rate=_RATE_HZ,
        slot=5.0,
    )
    battery = Battery(draw.uniform(480.0, 1800.0), draw.uniform(0.5, 1.0))
    # A wall across the way, whose half length and half width are these shares of the distance.
    has_zone, long, wide = (
        draw.random() < 0.25 and abs(centre_m) > 250.0,
        draw.uniform(0.1, 0.5),
        0.03,
    )
    ring = (complex(0.5 + wide * x, long * y) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1)))
    wall = Zone("wall", (tuple(_FRAME.to_geo(centre_m * at) for at in ring),))
    mesh = {
        n: _FRAME.to_geo(centre_m + cmath.rect(70.0, i * math.tau / 3) * centre_m / abs(centre_m))
        for i, n in enumerate("ABC")
    }
    about = (
        f"{firmware.value}, {abs(centre_m):.0f} m out at {settings.max_speed:g} m/s, a wind of "
        f"{wind_m_s * abs(centre_m) / centre_m:.1f} m/s outward, {battery.endurance_s:.0f} s"
    )

    vehicle = embedded_vehicle(firmware, HOME, battery=battery, top_airspeed_m_s=15.0)
    vehicle.set_wind(wind_m_s)
    zones = Zones(no_fly=(wall,) * has_zone)
    aircraft = Aircraft(Guidance(settings, [*mesh], zones=zones), vehicle)
    has_flown = overflew = False
    for count in itertools.count(1):
        now_s = count / _RATE_HZ
        heard = () if count % _RATE_HZ else mesh.items()
        aircraft.step(now_s, [Fix(name, place, now_s, now_s) for name, place in heard])
        at_m = vehicle.local_motion.position_m
        share = at_m / centre_m
        overflew |= has_zone and abs(share.real - 0.5) < wide and abs(share.imag) < long
        has_flown |= vehicle.height_m > 1.0
        assert has_flown or now_s < 60.0, f"seed {seed} does not take off"
        if has_flown and not vehicle.armed:
            unused = battery.charge - settings.battery_reserve / 100
            return Landing(seed, unused, abs(at_m), overflew, now_s, about)
    raise AssertionError
