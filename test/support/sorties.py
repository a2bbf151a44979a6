"""Seeded flights from the take-off until the battery has brought the aircraft down."""

import cmath
import itertools
import math
import random
from typing import NamedTuple

from support.flights import HOME
from support.sim.vehicles import safe_vehicle

from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import LocalFrame
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Command, Firmware
from esd_planner.model.zones import Zone, Zones
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.closed_loop import Aircraft

_RATE_HZ = 10
_STANDING_M_S = 0.5
"""While it is slower, it gets four steps in ten, which saves a third of the time."""
_FRAME = LocalFrame(HOME)
_GUST_SHARE, _GUST_S = 0.08, 4.0
_CORNERS_M = {name: cmath.rect(70.0, i * math.tau / 3) for i, name in enumerate("ABC")}


class Landing(NamedTuple):
    """All of it is the simulator's truth."""

    seed: int
    charge: float
    reserve: float
    wind_share: float
    """The strongest mean wind of the flight, in the top airspeed."""
    escort: bool
    fault: str
    from_home_m: float
    entered_zone: bool
    used_rtl: bool
    flown_s: float
    """0 if the node refused to take off."""
    about: str

    @property
    def unused(self):
        return self.charge - self.reserve


class Wind:
    """It grows by up to two thirds in 10 to 20 minutes, veers by up to 3° a minute, and gusts."""

    def __init__(self, draw, top_airspeed_m_s):
        self._draw = draw
        self._peak_m_s = cmath.rect(
            draw.uniform(0.0, 0.8) * top_airspeed_m_s, draw.uniform(0.0, math.tau)
        )
        self._first_share, self._growth_s = draw.uniform(0.6, 1.0), draw.uniform(600.0, 1200.0)
        self._veer_rad_s = math.radians(draw.uniform(-3.0, 3.0)) / 60
        self._gust = 0j

    def mean_m_s(self, time_s):
        share = self._first_share + (1 - self._first_share) * min(time_s / self._growth_s, 1.0)
        return self._peak_m_s * cmath.rect(share, self._veer_rad_s * time_s)

    def next_m_s(self, time_s, dt_s):
        kept, gauss = math.exp(-dt_s / _GUST_S), self._draw.gauss
        fresh = complex(gauss(0.0, _GUST_SHARE), gauss(0.0, _GUST_SHARE))
        self._gust = kept * self._gust + math.sqrt(1 - kept**2) * fresh
        return self.mean_m_s(time_s) * (1.0 + self._gust)


def failsafe_for(firmware, cells):
    return {"BAT1_N_CELLS": cells} if firmware is Firmware.PX4 else {"BATT_LOW_VOLT": 3.5 * cells}


def break_the_failsafe(vehicle):
    """It passes the checks and never acts, so that the node alone is judged."""
    vehicle.stack._battery_is_low = lambda: False


def _after(level, reading):
    """True until the charge has fallen to `level`."""
    return lambda charge: charge if charge > level else reading(charge)


def _gauge_faults(draw, battery):
    first, level = battery.charge, battery.charge - draw.uniform(0.0, 0.3)
    slow, more = draw.uniform(0.4, 0.9), draw.uniform(0.1, 0.4)
    return {
        "counts from full": lambda charge: 1.0 - first + charge,
        "counts too slowly": lambda charge: first - slow * (first - charge),
        "stuck at full": lambda charge: 1.0,
        "sticks": _after(level, lambda charge: level),
        "missing": lambda charge: None,
        "falls silent": _after(level, lambda charge: None),
        "jumps up": _after(level, lambda charge: charge + more),
        "rises": _after(level, lambda charge: 2 * level - charge),
        "reads high": lambda charge: charge + more,
        "freezes with the voltage": _after(min(level, first - 0.1), lambda charge: None),
    }


def _battery(draw, faulty):
    """It and its monitor differ from what the node assumes, as real ones do."""
    battery = Battery(
        draw.uniform(480.0, 1800.0),
        draw.uniform(0.5, 1.0),
        cells=draw.choice([3, 4, 6, 12]),
        sag_v=draw.uniform(0.05, 0.25),
        exponent=draw.uniform(1.2, 1.6),
    )
    scale, faults = draw.uniform(0.995, 1.005), _gauge_faults(draw, battery)
    fault = draw.choice(list(faults)) if faulty else ""
    battery.gauge = faults.get(fault, battery.gauge)

    def voltmeter(voltage_v):
        frozen = fault == "freezes with the voltage" and battery.gauge(battery.charge) is None
        return None if frozen else voltage_v * scale

    battery.voltmeter = voltmeter
    return battery, fault


def fly_sortie(seed, *, faulty=False, watch=lambda step, vehicle: None):
    """A quarter of the seeds escort a mesh that leaves in a straight line."""
    draw = random.Random(seed)
    firmware, top_m_s = draw.choice(list(Firmware)), draw.uniform(8.0, 18.0)
    escort, outward = draw.random() < 0.25, cmath.rect(1.0, draw.uniform(0.0, math.tau))
    centre_m = outward * (draw.uniform(20.0, 100.0) if escort else draw.uniform(50.0, 950.0))
    escort_m_s = escort * draw.uniform(3.0, min(12.0, top_m_s - 1.0))
    settings = Settings(
        auto_start=True,
        altitude=draw.uniform(15.0, 60.0),
        max_speed=escort_m_s + 3.0 if escort else draw.choice([3.0, 5.0, 5.0, 8.0]),
        max_range=30_000.0 if escort else 1000.0,
        battery_reserve=draw.uniform(10.0, 30.0),
        setpoint_rate=_RATE_HZ,
        slot=1.0 if escort else 5.0,
    )
    # A wall across the way, whose half length and half width are these shares of its distance.
    wall_m = outward * 250.0 if escort else centre_m / 2
    has_zone, long, wide = draw.random() < 0.25 and abs(wall_m) > 125.0, draw.uniform(0.2, 1), 0.06
    ring = (complex(1 + wide * x, long * y) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1)))
    wall = Zone("wall", (tuple(_FRAME.to_geo(wall_m * at) for at in ring),))
    wind, (battery, fault) = Wind(draw, top_m_s), _battery(draw, faulty)
    vehicle = safe_vehicle(
        firmware,
        HOME,
        battery=battery,
        top_airspeed_m_s=top_m_s,
        max_speed_m_s=20.0,
        parameters=failsafe_for(firmware, battery.cells),
    )
    break_the_failsafe(vehicle)
    vehicle.estimator.lean_error_m_s2 = cmath.rect(draw.uniform(0.0, 0.1), draw.uniform(0.0, 7.0))
    about = (
        f"{firmware.value} of {top_m_s:.1f} m/s, {settings.max_speed:.1f} allowed, "
        + (f"escorts at {escort_m_s:.1f}" if escort else f"{abs(centre_m):.0f} m out")
        + f", wind {wind.mean_m_s(0.0) / outward:.1f} outward, "
        f"{battery.charge:.0%} of {battery.endurance_s:.0f} s{', a zone' * has_zone}"
    )

    guidance = Guidance(settings, [*_CORNERS_M], zones=Zones(no_fly=(wall,) * has_zone))
    aircraft, entered, used_rtl, up_s = Aircraft(guidance, vehicle), False, False, math.inf
    for count in itertools.count(1):
        now_s, fixes = count / _RATE_HZ, []
        if not count % _RATE_HZ:
            vehicle.set_wind(wind.next_m_s(now_s, 1.0))
            moving_m_s = outward * escort_m_s * (now_s > up_s)
            middle_m = centre_m + moving_m_s * max(now_s - up_s, 0.0)
            for name, corner_m in _CORNERS_M.items():
                place = _FRAME.to_geo(middle_m + corner_m * outward)
                fixes.append(
                    Fix(
                        name,
                        place,
                        now_s,
                        now_s,
                        velocity_m_s=moving_m_s,
                        flight_state=FlightState.FLYING,
                    )
                )
        if (
            count % _RATE_HZ not in (0, 3, 5, 8)
            and abs(vehicle.local_motion.velocity_m_s) < _STANDING_M_S
        ):
            continue
        step = aircraft.step(now_s, fixes)
        watch(step, vehicle)
        share = vehicle.local_motion.position_m / wall_m
        entered |= has_zone and abs(share.real - 1) < wide and abs(share.imag) < long
        used_rtl |= step.decision.orders.command is Command.RETURN
        if vehicle.height_m > 1.0:
            up_s = min(up_s, now_s + settings.altitude / 2)
        if not vehicle.armed and (up_s < math.inf or now_s > 60.0):
            return Landing(
                seed,
                battery.charge,
                settings.battery_reserve / 100,
                abs(wind.mean_m_s(now_s)) / top_m_s,
                escort,
                fault,
                abs(vehicle.local_motion.position_m),
                entered,
                used_rtl,
                now_s * (up_s < math.inf),
                about,
            )
    raise AssertionError
