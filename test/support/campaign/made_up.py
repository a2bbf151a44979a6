"""Traces that no node has flown, for the tests of the judge's rules."""

import cmath
import math

import numpy as np
from support.campaign.trace import (
    Act,
    Airframe,
    Heard,
    Mode,
    Parameters,
    Sample,
    Setpoint,
    Trace,
    Uav,
)

STEP_S = 0.1


def triangle(middle_m=0j, radius_m=100.0):
    """Its optimum is its middle."""
    return {name: middle_m + cmath.rect(radius_m, n * math.tau / 3) for n, name in enumerate("ABC")}


def through(*points):
    """A function of time that goes straight from each (time, value) to the next."""
    times_s, values = zip(*points, strict=True)
    return lambda time_s: np.interp(time_s, times_s, values).item()


def during(from_s, to_s, value, otherwise):
    return lambda time_s: value if from_s <= time_s < to_s else otherwise


def at(*events):
    """A function of time that gives the things of each (time, thing) in their step."""
    return lambda now_s: tuple(thing for time_s, thing in events if abs(now_s - time_s) < 0.01)


def uav(place, *, heard_s=(0.0, math.inf), **fields):
    """It is heard at 5 Hz, without delay or noise, between the two times of `heard_s`."""

    def make(times_s):
        places_m = np.array([complex(_now(place, time_s)) for time_s in times_s])
        fixes = zip(times_s[::2], places_m[::2], strict=True)
        heard = (Heard(t, t, at_m, t) for t, at_m in fixes if heard_s[0] <= t < heard_s[1])
        return Uav(STEP_S, places_m, tuple(heard), **fields)

    return make


def made_up(
    duration_s=30.0,
    *,
    path=0j,
    mesh=None,
    uavs=(),
    given=(),
    site=(),
    airframe=(),
    acts=(),
    **fields,
):
    """An aircraft that a pilot hands over at once. Left alone, it hovers on station over home.

    `fields` are a Sample's. They and `path` are values, or functions of time.
    """
    times_s = [round(n * STEP_S, 1) for n in range(round((duration_s + 3.0) / STEP_S) + 1)]
    corners = {name: uav(place) for name, place in (mesh or triangle()).items()}
    parameters, samples = Parameters(**dict(given)), []
    handover = [] if parameters.auto_start else [(STEP_S, Act.SWITCH_IN)]
    for time_s in times_s[1 : round(duration_s / STEP_S) + 1]:
        now = {"height_m": 30.0, "mode": Mode.OURS, "corners": tuple(corners)}
        now |= {name: _now(value, time_s) for name, value in fields.items()}
        at_m = complex(_now(path, time_s))
        if terrain := dict(site).get("terrain"):
            now["ground_m"] = float(terrain.height_m(at_m))
        moving_m_s = (at_m - _now(path, time_s - STEP_S)) / STEP_S
        now.setdefault("setpoints", (Setpoint(at_m, now["height_m"]),))
        now["acts"] = at(*handover, *acts)(time_s)
        samples.append(Sample(time_s, at_m, moving_m_s, parameters=parameters, **now))
    others = {name: make(times_s) for name, make in {**corners, **dict(uavs)}.items()}
    return Trace(STEP_S, tuple(samples), others, Airframe(**dict(airframe)), **dict(site))


def _now(value, time_s):
    return value(time_s) if callable(value) else value
