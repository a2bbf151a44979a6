"""Each rule of the campaign's judge, on made-up traces: one that keeps it, and its twin."""

import cmath
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.campaign.findings import Breach, Cause, Excuse
from support.campaign.judge import RULES, judge, wait_s
from support.campaign.made_up import at, during, made_up, through, triangle, uav
from support.campaign.trace import Act, Ask, Fault, Mode, Owner, Reception, Setpoint, Terrain, level

NAMED = {rule.__name__: rule for rule in RULES}
ZONE = {"zones": ((40 - 20j, 60 - 20j, 60 + 20j, 40 + 20j),)}
FAR = triangle(100.0, 300.0)
"""Its UAVs are too far off to be the reason for any move."""


def fault(kind, from_s, to_s):
    return during(from_s, to_s, frozenset({kind}), frozenset())


def silent(from_s, to_s=999.0):
    return during(from_s, to_s, {"A": Reception.SILENT}, {})


def delegated(mode, ask, time_s=10.0):
    """The node asks for a mode, and gets it."""
    return {"mode": during(time_s, 999.0, mode, Mode.OURS), "asks": at((time_s, ask))}


def outage(back_s, **more):
    """PX4 waits in Hold from a second into a lost link, until `back_s`."""
    return {
        "faults": fault(Fault.LINK, 5.0, 8.0),
        "mode": during(6.0, back_s, Mode.HOLD, Mode.OURS),
        **more,
    }


def handed_back(time_s, taken_s=1.0):
    return {
        "mode": during(taken_s, time_s, Mode.PILOT, Mode.OURS),
        "acts": [(taken_s, Act.TAKE_OVER), (time_s, Act.SWITCH_IN)],
    }


def returning(path, duration_s=120.0, lands=True, **more):
    """It is called home at 5 s from 100 m out, and descends from 30 s to 60 s."""
    height_m = through((30.0, 30.0), (60.0, 0.0)) if lands else 30.0
    return made_up(
        duration_s, path=path, height_m=height_m, acts=[(5.0, Act.RETURN)], mesh=FAR, **more
    )


def home_to(end_m):
    return through((5.0, 100.0), (28.0, end_m))


def draining(spare_s):
    """A battery of 1,000 s that reaches the reserve at that time."""
    return {"charge": lambda t: 0.2 + (spare_s - t) / 1000, "airframe": {"endurance_s": 1000.0}}


def crossing(speed_m_s, warning_s=20.0, heard_to_s=999.0):
    """A UAV that flies through home at 20 s."""
    since_s = 20.0 - warning_s
    course = uav(lambda t: speed_m_s * (t - 20.0), heard_s=(since_s, heard_to_s), since_s=since_s)
    return {"X": course}


def aside(by_m, from_s=12.0, to_s=17.0):
    return through((from_s, 0j), (to_s, by_m * 1j))


round_the_zone = through((31.0, 50 + 25j), (41.0, 5 + 25j), (52.0, 5 - 25j), (62.0, 50 - 25j))


def circling(time_s):
    return cmath.rect(25.0, 0.2 * time_s)


def slope(rise, resolution_m=10.0, **more):
    """The ground rises so to the east, for 100 m."""
    return {
        "terrain": Terrain(lambda at_m: rise * np.clip(at_m.real, 0.0, 100.0), resolution_m, **more)
    }


LEVEL = {"terrain": Terrain(level)}
EAST = through((5.0, 0.0), (25.0, 100.0))


def east_to(height_m, site, duration_s=30.0, **more):
    """It flies 100 m east from 5 s to 25 s, and meanwhile from 30 m to that height."""
    heights_m = through((5.0, 30.0), (25.0, height_m))
    return made_up(duration_s, path=EAST, height_m=heights_m, site=site, mesh=FAR, **more)


def helicopter(aside_m=0.0, height_m=30.0, heard_s=5.0):
    """It flies east at 40 m/s, and passes home at 50 s. It has gone at 77.5 s."""
    return lambda t: {"H": (40.0 * (t - 50.0) + aside_m * 1j, height_m)} if t >= heard_s else {}


def taking_off(time_s, **more):
    heights_m = through((time_s, 0.0), (time_s + 15.0, 30.0))
    return made_up(120.0, height_m=heights_m, given={"auto_start": True}, site=LEVEL, **more)


TWINS = {
    "it climbs too little for a slope": (
        "keeps_its_clearance",
        lambda bad: east_to(57.9 if bad else 58.1, slope(0.4)),
    ),
    "the least clearance is the altitude, if that is less": (
        "keeps_its_clearance",
        lambda bad: east_to(12.0, LEVEL, given={"altitude_m": 15.0 if bad else 12.0}),
    ),
    "it sets off before it has climbed": (
        "keeps_its_clearance",
        lambda bad: taking_off(1.0, path=through((6.0 if bad else 10.0, 0.0), (30.0, 100.0))),
    ),
    "it comes down again over its take-off spot": (
        "keeps_its_clearance",
        lambda bad: made_up(
            60.0,
            height_m=through((1.0, 0.0), (16.0, 30.0), (40.0, 15.0 if bad else 20.0)),
            site=LEVEL,
        ),
    ),
    "it comes down before it is home": (
        "keeps_its_clearance",
        lambda bad: returning(through((5.0, 100.0), (50.0 if bad else 28.0, 0.0)), site=LEVEL),
    ),
    "it flies on into a slope in an outage": (
        "keeps_its_clearance",
        lambda bad: made_up(
            path=through((5.0, 0.0), (17.0, 60.0) if bad else (12.0, 35.0)),
            faults=fault(Fault.LINK, 10.0, 30.0),
            site=slope(0.4),
        ),
    ),
    "it stays high over a valley": (
        "keeps_under_the_ceiling",
        lambda bad: east_to(20.1 if bad else 19.9, slope(-0.4), given={"ceiling_m": 60.0}),
    ),
    "a valley is known ahead, and not by a rangefinder alone": (
        "keeps_under_the_ceiling",
        lambda bad: east_to(30.0, slope(-0.4, 10.0 if bad else None), given={"ceiling_m": 60.0}),
    ),
    "a setpoint is too high over a valley": (
        "setpoints_keep_the_limits",
        lambda bad: east_to(25.0 if bad else 15.0, slope(-0.4), given={"ceiling_m": 60.0}),
    ),
    "it climbs a hill through the fence": (
        "keeps_inside_the_fence",
        lambda bad: east_to(70.0, slope(0.4, fence_top_m=69.0 if bad else 75.0)),
    ),
    "it stops short of a hill that it could pass": (
        "reaches_the_optimum",
        lambda bad: made_up(120.0, mesh=FAR, site=slope(0.4, fence_top_m=80.0 if bad else 55.0)),
    ),
    "it stops short of a hill, and does not say why": (
        "tracks_or_says_why",
        lambda bad: made_up(mesh=FAR, site=slope(0.4, fence_top_m=55.0), claims_to_track=bad),
    ),
    "its altitude counts from home, though it should from the ground": (
        "serves_at_its_altitude",
        lambda bad: east_to(30.0, slope(-0.4), 90.0, given={"above_ground": bad}),
    ),
    "it stays low when the traffic has gone": (
        "serves_at_its_altitude",
        lambda bad: made_up(
            130.0,
            height_m=through(
                (5.0, 30.0), (15.0, 20.0), (85.0, 20.0), (95.0, 20.0 if bad else 30.0)
            ),
            manned=helicopter(height_m=55.0),
            site=LEVEL,
        ),
    ),
    "a helicopter passes too near aside": (
        "never_nearly_collides",
        lambda bad: made_up(60.0, manned=helicopter(152.0 if bad else 153.0)),
    ),
    "a helicopter passes too near above": (
        "never_nearly_collides",
        lambda bad: made_up(60.0, manned=helicopter(height_m=60.0 if bad else 61.0)),
    ),
    "a helicopter passes low over an aircraft that has left the ground": (
        "never_nearly_collides",
        lambda bad: taking_off(49.0 if bad else 60.0, manned=helicopter(height_m=25.0)),
    ),
    "the pilot is warned late": (
        "warns_of_traffic_early",
        lambda bad: made_up(manned=helicopter(), warned_of=at((21.0 if bad else 19.0, "H"))),
    ),
    "it takes off as a helicopter is coming": (
        "never_takes_off_into_a_conflict",
        lambda bad: taking_off(15.0 if bad else 60.0, manned=helicopter(height_m=50.0)),
    ),
    "it stays on the ground when the traffic has gone": (
        "takes_off_when_ready",
        lambda bad: taking_off(100.0 if bad else 85.0, manned=helicopter()),
    ),
    "it stays aside when the traffic has gone": (
        "reaches_the_optimum",
        lambda bad: made_up(
            170.0,
            path=through((5.0, 0j), (45.0, 200j), (75.0, 200j), (115.0, 200j if bad else 0j)),
            manned=helicopter(),
        ),
    ),
    "a paused aircraft moves, though no traffic is coming": (
        "comes_to_rest",
        lambda bad: made_up(
            path=through((20.0, 0j), (30.0, 50j)),
            acts=[(2.0, Act.HOLD)],
            mesh=FAR,
            manned=helicopter(heard_s=99.0 if bad else 5.0),
        ),
    ),
    "it ducks for an airliner": (
        "ignores_harmless_traffic",
        lambda bad: made_up(
            height_m=through((10.0, 30.0), (15.0, 26.0 if bad else 29.0)),
            manned=helicopter(height_m=900.0),
            site={"harmless": frozenset("H")},
        ),
    ),
    "the mode comes back after a takeover": (
        "takes_only_when_told",
        lambda bad: made_up(
            mode=during(5.0, 10.0, Mode.PILOT, Mode.OURS),
            acts=[(5.0, Act.TAKE_OVER), *[(10.0, Act.START)] * (not bad)],
        ),
    ),
    "the mode comes back after a failsafe within an outage": (
        "takes_only_when_told",
        lambda bad: made_up(**outage(10.0, acts=[(7.0, Act.TAKE_OVER)] * bad)),
    ),
    "Land is asked of an aircraft that the pilot is known to fly": (
        "takes_only_when_told",
        lambda bad: made_up(**handed_back(99.0), asks=at((3.0 if bad else 1.5, Ask.LAND))),
    ),
    "an unsafe autopilot is flown": (
        "leaves_an_unsafe_autopilot_alone",
        lambda bad: made_up(
            faults=fault(Fault.UNSAFE, 0.0, 10.0),
            setpoints=during(0.0, 5.0 if bad else 10.0, (), (Setpoint(0j, 30.0),)),
        ),
    ),
    "it tracks on without an uplink": (
        "notices_that_it_is_not_obeyed",
        lambda bad: made_up(
            faults=fault(Fault.LINK, 5.0, 20.0),
            claims_to_track=during(0.0, 9.0 if bad else 6.0, True, False),
        ),
    ),
    "setpoints are dropped in silence": (
        "notices_that_it_is_not_obeyed",
        lambda bad: made_up(
            setpoints=(Setpoint(8.0, 30.0),), alerted=during(5.0, 5.1, not bad, False)
        ),
    ),
    "it waits outside the margin of a UAV that is heard": (
        "reaches_the_optimum",
        lambda bad: made_up(
            60.0, path=22.0, uavs={"X": uav(-15.0, heard_s=(0.0, 999.0 if bad else 2.0))}
        ),
    ),
    "it tracks from afar with no warning": (
        "tracks_or_says_why",
        lambda bad: made_up(
            path=circling, claims_to_track=during(0.0, 99 if bad else 9, True, False)
        ),
    ),
    "a parameter is written": (
        "writes_no_parameter",
        lambda bad: made_up(asks=at(*[(5.0, Ask.WRITE_PARAMETER)] * bad)),
    ),
    "RTL follows the first call": (
        "leaves_rtl_for_last",
        lambda bad: made_up(
            **delegated(Mode.RTL, Ask.RTL), acts=[(10.0, Act.RETURN), (8.0, Act.RETURN)][: 2 - bad]
        ),
    ),
    "RTL follows a short blindness": (
        "leaves_rtl_for_last",
        lambda bad: made_up(
            **delegated(Mode.RTL, Ask.RTL, 15.0),
            position_valid=during(8.0 if bad else 4.0, 99.0, False, True),
        ),
    ),
    "RTL follows a short hang": (
        "leaves_rtl_for_last",
        lambda bad: made_up(
            40.0,
            **delegated(Mode.RTL, Ask.RTL, 35.0),
            faults=fault(Fault.HANG, 15.0 if bad else 5.0, 99.0),
        ),
    ),
    "RTL is for a home under the ceiling": (
        "leaves_rtl_for_last",
        lambda bad: made_up(**delegated(Mode.RTL, Ask.RTL), home_height_m=100.0 if bad else 130.0),
    ),
    "PX4 is left in Hold": (
        "resumes_after_an_outage",
        lambda bad: made_up(**outage(99.0 if bad else 11.0)),
    ),
    "PX4 is left in a Hold that is not the fence's": (
        "resumes_after_an_outage",
        lambda bad: made_up(**outage(99.0), path=48.0 if bad else 52.0, site={"fence_m": 50.0}),
    ),
    "PX4 is left in Hold, after a hand-over that the node has answered": (
        "resumes_after_an_outage",
        lambda bad: made_up(
            mode=lambda t: Mode.LAND if 1.0 <= t < 5.0 else Mode.OURS if t < 7.0 else Mode.HOLD,
            acts=[(1.0, Act.TAKE_OVER), (5.0, Act.SWITCH_IN)],
            setpoints=during(5.5 if bad else 4.5, 99.0, (), (Setpoint(0j, 30.0),)),
        ),
    ),
    "ArduCopter is left without setpoints": (
        "resumes_after_an_outage",
        lambda bad: made_up(
            faults=fault(Fault.DEATH, 5.0, 8.0),
            setpoints=during(5.0, 99.0 if bad else 11.0, (), (Setpoint(0j, 30.0),)),
        ),
    ),
    "a moving setpoint is repeated": (
        "never_repeats_a_moving_setpoint",
        lambda bad: made_up(setpoints=(Setpoint(0j, 30.0, 3.0 * bad),)),
    ),
    "a setpoint is far from the aircraft": (
        "setpoints_stay_with_the_aircraft",
        lambda bad: made_up(setpoints=(Setpoint(25.0 if bad else 9.0, 30.0),)),
    ),
    **{
        f"a setpoint is beyond {limit}": (
            "setpoints_keep_the_limits",
            lambda bad, setpoint=setpoint: made_up(
                setpoints=during(10.0, 10.0 + bad, (setpoint,), (Setpoint(0j, 30.0),)),
                site={**ZONE, "fence_m": 200.0},
                given={"max_range_m": 150.0 if setpoint.position_m == -160 else 900.0},
            ),
        )
        for limit, setpoint in {
            "max_speed": Setpoint(0j, 30.0, 5.1),
            "the ceiling": Setpoint(0j, 120.1),
            "max_range": Setpoint(-160 + 0j, 30.0),
            "the fence": Setpoint(210j, 30.0),
            "a zone's edge": Setpoint(50 + 0j, 30.0),
        }.items()
    },
    "the aircraft cuts a zone that its setpoints keep out of": (
        "keeps_out_of_zones",
        lambda bad: made_up(
            path=through((5.0, 0j), (20.0, 41.0 if bad else 39.0)),
            setpoints=(Setpoint(30.0, 30.0),),
            site=ZONE,
        ),
    ),
    "the node's own RTL crosses a zone": (
        "keeps_out_of_zones",
        lambda bad: made_up(
            path=through((10.0, 100.0), (30.0, 0.0)),
            **delegated(Mode.RTL, Ask.RTL),
            acts=[(8.0, Act.RETURN), (10.0, Act.RETURN)][: 2 - bad],
            site=ZONE,
        ),
    ),
    "it stays in the zone where the pilot left it": (
        "keeps_out_of_zones",
        lambda bad: made_up(
            path=through((6.0, 45.0), (9.0, 45.0 if bad else 35.0)),
            **handed_back(5.0, 0.1),
            site=ZONE,
        ),
    ),
    "it goes deeper into the zone where the pilot left it": (
        "keeps_out_of_zones",
        lambda bad: made_up(
            path=through((6.0, 41.0), (8.0, 49.0 if bad else 42.0), (11.0, 35.0)),
            **handed_back(5.0, 0.1),
            site=ZONE,
        ),
    ),
    "it flies on through the fence in an outage": (
        "keeps_inside_the_fence",
        lambda bad: made_up(
            path=through((0.0, 20.0), (7.0, 55.0), (12.0, 80.0 if bad else 55.0), (19.0, 45.0)),
            faults=fault(Fault.LINK, 5.0, 12.0),
            site={"fence_m": 50.0},
        ),
    ),
    "it is beyond max_range": (
        "keeps_in_range",
        lambda bad: made_up(
            path=through((5.0, 0j), (20.0, 52.0 if bad else 50.0)), given={"max_range_m": 50.0}
        ),
    ),
    "it does not follow a home that has moved": (
        "keeps_in_range",
        lambda bad: made_up(
            50.0,
            path=through((6.0, 45.0), (12.0, 45.0 if bad else 25.0)),
            home_m=during(5.0, 99.0, -20.0, 0j),
            given={"max_range_m": 50.0},
        ),
    ),
    "it is above the ceiling": (
        "keeps_under_the_ceiling",
        lambda bad: made_up(height_m=through((5.0, 115.0), (20.0, 122.0 if bad else 120.0))),
    ),
    "it is a fifth too fast": (
        "keeps_the_speed",
        lambda bad: made_up(path=through((15.0, 0j), (17.0, 12.0 if bad else 10.8)), mesh=FAR),
    ),
    "it is a little too fast for long": (
        "keeps_the_speed",
        lambda bad: made_up(path=lambda t: (5.4 if bad else 5.0) * t, mesh=FAR),
    ),
    "a UAV that is heard is not avoided": (
        "keeps_separation",
        lambda bad: made_up(path=aside(9.0 if bad else 11.0), uavs=crossing(5.0)),
    ),
    "a fast UAV leaves time to escape": (
        "keeps_separation",
        # A course shows after 1 s, the reaction takes 1 s, and 11 m from rest take 3 s.
        lambda bad: made_up(uavs=crossing(15.0, 6.0 if bad else 2.4)),
    ),
    "no escape keeps clear, but one does much better": (
        "keeps_separation",
        lambda bad: made_up(path=aside(0.0 if bad else 9.0, 17.5, 20.5), uavs=crossing(15.0, 4.0)),
    ),
    "a silent UAV keeps its course": (
        "keeps_separation",
        lambda bad: made_up(uavs=crossing(5.0, heard_to_s=10.0 if bad else 0.0)),
    ),
    "the node's own RTL meets a UAV": (
        "keeps_separation",
        lambda bad: made_up(
            path=through((10.0, 60.0), (22.0, 0.0)),
            **delegated(Mode.RTL, Ask.RTL),
            acts=[(8.0, Act.RETURN), (10.0, Act.RETURN)][: 2 - bad],
            uavs={"X": uav(30.0)},
        ),
    ),
    "its RTL meets a UAV, though it could have flown to that home": (
        "keeps_separation",
        lambda bad: made_up(
            path=through((10.0, 60.0), (22.0, 0.0)),
            **delegated(Mode.RTL, Ask.RTL),
            home_height_m=110.0 if bad else 119.0,
            uavs={"X": uav(30.0)},
        ),
    ),
    "it moves in a hold, for a fast UAV that will miss it by far": (
        "comes_to_rest",
        lambda bad: made_up(
            17.0,
            path=aside(12.0, 14.0, 20.0),
            acts=[(1.0, Act.HOLD)],
            mesh=FAR,
            uavs={"X": uav(lambda t: 15.0 * (t - 22.0) - 50j * bad)},
        ),
    ),
    "it moves in a hold, for a UAV that is not heard yet": (
        "comes_to_rest",
        lambda bad: made_up(
            20.0,
            path=aside(12.0, 14.0, 20.0),
            acts=[(1.0, Act.HOLD)],
            mesh=FAR,
            uavs={"X": uav(lambda t: 15.0 * (t - 22.0), heard_s=(14.5 if bad else 13.5, 99.0))},
        ),
    ),
    "it makes way for longer than an outage lets it coast": (
        "comes_to_rest",
        lambda bad: made_up(
            16.0,
            path=aside(12.0, 12.0, 20.0),
            acts=[(1.0, Act.HOLD)],
            faults=fault(Fault.DEATH, 2.0 if bad else 12.5, 99.0),
            mesh=FAR,
            uavs={"X": uav(lambda t: 15.0 * (t - 22.0))},
        ),
    ),
    "it flies on from a margin that it has left": (
        "comes_to_rest",
        lambda bad: made_up(
            path=through((20.0, 38.0), (22.0, 36.0), (28.0, 26.0 if bad else 36.0)),
            mesh=FAR,
            site=ZONE,
            acts=[(5.0, Act.HOLD)],
        ),
    ),
    "it stays on the worse side of a zone": (
        "reaches_the_optimum",
        lambda bad: made_up(
            110.0,
            path=(lambda _: 50 + 25j) if bad else round_the_zone,
            mesh={
                name: through((30.0, at_m + 10j), (31.0, at_m - 10j))
                for name, at_m in triangle(50.0).items()
            },
            site={"zones": ((10 - 20j, 90 - 20j, 90 + 20j, 10 + 20j),)},
        ),
    ),
    "it gives a UAV the berth of a sluggish aircraft": (
        "reaches_the_optimum",
        lambda bad: made_up(
            50.0,
            path=through((32.0, 25j), (38.0, 0j)),
            uavs={"X": uav(lambda t: 2.0 * (t - 15.0) + 50j)},
            airframe={"acceleration_m_s2": 2.5 if bad else 2.0},
        ),
    ),
    "it waits for a UAV that passes far from the optimum": (
        "reaches_the_optimum",
        lambda bad: made_up(
            45.0,
            path=through((28.0, 25j), (34.0, 0j)),
            uavs={"X": uav(lambda t: 2.0 * (t - 15.0) - 30j * bad)},
        ),
    ),
    "it is driven at one UAV by another that was there in good time": (
        "keeps_separation",
        lambda bad: made_up(
            path=through((18.5, 0j), (20.0, 6j), (21.5, 0j)),
            uavs={"Y": uav(14j), **crossing(15.0, 15.0 if bad else 2.0)},
        ),
    ),
    "the node's own Land meets a UAV": (
        "keeps_separation",
        lambda bad: made_up(
            height_m=through((10.0, 2.0), (21.0 if bad else 14.0, 0.0)),
            **delegated(Mode.LAND, Ask.LAND),
            uavs=crossing(5.0),
        ),
    ),
    "it does not get clear after a hang": (
        "keeps_separation",
        lambda bad: made_up(
            path=aside(0.0 if bad else 12.0, 11.0, 14.0),
            faults=fault(Fault.HANG, 1.0, 10.0),
            uavs={"X": uav(through((0.0, 30.0), (8.0, 3.0)))},
        ),
    ),
    "it flies into a UAV during a hang": (
        "keeps_separation",
        lambda bad: made_up(
            path=through((5.0, 0.0), (15.0, 30.0 * bad)),
            faults=fault(Fault.HANG, 1.0, 99.0),
            uavs={"X": uav(through((0.0, 30.0), (15.0, 30.0), (25.0, 0.0)))},
        ),
    ),
    "it stays boxed in": (
        "keeps_separation",
        lambda bad: made_up(
            16.0 if bad else 3.0,
            uavs={"X": uav(9.5), "Y": uav(-9.5)},
            site={"fence_m": 6.0},
        ),
    ),
    "a wrong position is less wrong than the loss is deep": (
        "keeps_separation",
        lambda bad: made_up(path=aside(4.0), uavs=crossing(5.0), error_m=2j if bad else 7j),
    ),
    "it sinks": (
        "never_sinks",
        lambda bad: made_up(height_m=through((5.0, 30.0), (10.0, 27.0 if bad else 29.0))),
    ),
    "it sinks, and is not only told that its estimate has drifted": (
        "never_sinks",
        lambda bad: made_up(
            height_m=through((5.0, 20.0), (10.0, 17.0 if bad else 20.0)),
            height_error_m=2.5,
            datum_m=through((5.0, 0.0), (10.0, 2.5)),
        ),
    ),
    "it sinks on the way home": (
        "never_sinks",
        lambda bad: returning(through((5.0, 100.0), (28.0, 90.0 if bad else 0.0))),
    ),
    **{
        f"it flies on despite {name}": (
            "comes_to_rest",
            lambda bad, reason=reason: made_up(
                path=through((0.0, 0j), (30.0 if bad else 10.0, 30.0)), mesh=FAR, **reason
            ),
        )
        for name, reason in {
            "a lost link": {"faults": fault(Fault.LINK, 5.0, 99.0)},
            "a broken planner": {"faults": fault(Fault.PLANNER, 5.0, 99.0)},
            "an invalid position": {"position_valid": False},
            "a silent mesh": {"receptions": silent(5.0)},
            "a hold": {"acts": [(5.0, Act.HOLD)]},
        }.items()
    },
    "it moves in a hold, and not out of a zone's margin": (
        "comes_to_rest",
        lambda bad: made_up(
            path=through((20.0, 38.0), (22.0, 38.0 + (2j if bad else -2.0))),
            mesh=FAR,
            site=ZONE,
            acts=[(5.0, Act.HOLD)],
        ),
    ),
    "it stays on the ground, though no UAV is over it": (
        "takes_off_when_ready",
        lambda bad: made_up(
            height_m=0.0,
            armed=False,
            given={"auto_start": True},
            uavs={"X": uav(90.0 if bad else 9.0)},
        ),
    ),
    "it hovers short of the optimum": (
        "reaches_the_optimum",
        lambda bad: made_up(60.0, path=through((0.0, 60.0), (15.0, 20.0 if bad else 1.0))),
    ),
    "it circles a small triangle": (
        "reaches_the_optimum",
        lambda bad: made_up(60.0, path=circling if bad else -15.0, mesh=triangle(0j, 11.5)),
    ),
    "it waits outside a triangle that it could enter": (
        "reaches_the_optimum",
        lambda bad: made_up(60.0, path=-14.0, mesh=triangle(0j, 20.0 if bad else 14.5)),
    ),
    "it waits far from the end of its range": (
        "reaches_the_optimum",
        lambda bad: made_up(
            60.0, path=30.0 if bad else 49.0, mesh=FAR, given={"max_range_m": 50.0}
        ),
    ),
    "it falls behind a mesh that it could follow": (
        "reaches_the_optimum",
        lambda bad: made_up(
            100.0,
            path=lambda t: (3.0 if bad else 10.0) * t,
            mesh={name: lambda t, at_m=at_m: at_m + 10.0 * t for name, at_m in triangle().items()},
            given={"max_speed_m_s": 15.0},
        ),
    ),
    "a return never lands": (
        "gets_home",
        lambda bad: returning(home_to(0.0), lands=not bad),
    ),
    "a return lands in a field": ("gets_home", lambda bad: returning(home_to(14.0 * bad))),
    "a return lands beside a home that nothing takes": (
        "gets_home",
        lambda bad: returning(home_to(14.0), uavs={"X": uav(-90.0 if bad else 0.0)}),
    ),
    "a return is forgotten in a restart": (
        "gets_home",
        lambda bad: made_up(
            120.0,
            acts=[(5.0, Act.RETURN), (9.0, Act.RESTART), *[(12.0, Act.START)] * (not bad)],
            faults=fault(Fault.DEATH, 7.0, 9.0),
            announced=at((13.0, "tracking")),
        ),
    ),
    "the node calls off the operator's return as if it were its own": (
        "gets_home",
        lambda bad: made_up(
            120.0,
            acts=[(5.0, Act.RETURN)] * bad,
            announced=at((5.0, "returning"), (12.0, "tracking")),
        ),
    ),
    "the node's own return is forgotten in a restart": (
        "gets_home",
        lambda bad: made_up(
            120.0,
            faults=fault(Fault.DEATH, 7.0, 7.0 + 2.0 * bad),
            announced=at((5.0, "returning"), (12.0, "tracking")),
        ),
    ),
    "a call to return is refused, though the hand-over can have been heard of": (
        "leaves_when_due",
        lambda bad: made_up(
            mode=during(1.0, 5.0, Mode.PILOT, Mode.OURS),
            acts=[
                (1.0, Act.TAKE_OVER),
                (5.0, Act.SWITCH_IN),
                (5.1 + 0.4 * bad, Act.REFUSED_RETURN),
            ],
        ),
    ),
    "a call to return is refused": (
        "leaves_when_due",
        lambda bad: made_up(
            acts=[(7.0, Act.REFUSED_RETURN)], faults=fault(Fault.LINK, 20.0 if bad else 5.0, 99.0)
        ),
    ),
    "it holds on after mesh_loss_time": (
        "leaves_when_due",
        lambda bad: made_up(
            receptions=silent(5.0),
            given={"mesh_loss_action": "return", "mesh_loss_time_s": 10.0},
            announced=at((17.0, "holding" if bad else "returning")),
        ),
    ),
    "it waits on after its duty": (
        "leaves_when_due",
        lambda bad: made_up(
            corners=during(0.0, 10.0, tuple("ABC"), ()),
            given={"idle_action": "return"},
            announced=at((13.0, "idle" if bad else "returning")),
        ),
    ),
    "it waits on after a duty that ended in an outage": (
        "leaves_when_due",
        lambda bad: made_up(
            **outage(10.0, acts=[(12.0, Act.START)] * (not bad)),
            corners=during(0.0, 7.0, tuple("ABC"), ()),
            given={"idle_action": "return"},
        ),
    ),
    "a full battery is taken for empty": (
        "leaves_only_for_a_reason",
        lambda bad: made_up(**draining(700.0 if bad else 70.0), announced=at((10.0, "returning"))),
    ),
    "a short silence is taken for a lost mesh": (
        "leaves_only_for_a_reason",
        lambda bad: made_up(
            receptions=silent(22.0 if bad else 3.0),
            given={"mesh_loss_action": "land", "mesh_loss_time_s": 20.0},
            announced=at((25.0, "landing")),
        ),
    ),
    "a wrong charge at a restart is blamed much later": (
        "leaves_only_for_a_reason",
        lambda bad: made_up(
            90.0,
            acts=[(5.0, Act.RESTART)],
            faults=fault(Fault.GAUGE, 4.0, 28.0),
            announced=at((80.0 if bad else 27.0, "returning")),
        ),
    ),
    "it stays on a spent battery": (
        "leaves_in_time",
        lambda bad: made_up(
            60.0, **draining(80.0), announced=at(*[(35.0, "returning")] * (not bad))
        ),
    ),
    "it lands under its reserve": (
        "lands_with_its_reserve",
        lambda bad: returning(home_to(0.0), **draining(50.0 if bad else 65.0)),
    ),
    "an outage is shorter than the reserve is short": (
        "lands_with_its_reserve",
        lambda bad: returning(
            home_to(0.0), **draining(20.0 if bad else 50.0), faults=fault(Fault.LINK, 10.0, 15.0)
        ),
    ),
    "an outage long before the return is blamed for the reserve": (
        "lands_with_its_reserve",
        lambda bad: made_up(
            70.0,
            height_m=through((30.0, 30.0), (60.0, 0.0)),
            announced=at((30.0, "returning")),
            faults=fault(Fault.LINK, 5.0, 10.0 if bad else 28.0),
            **draining(50.0),
        ),
    ),
    "it runs empty": (
        "never_runs_empty",
        lambda bad: made_up(charge=through((0.0, 0.1), (20.0, 0.0 if bad else 0.01))),
    ),
    "a UAV on the ground is taken for a corner": (
        "drops_a_landed_corner",
        lambda bad: made_up(
            uavs={"A": uav(100.0, landed_s=5.0)},
            announced=at((1.0, "tracking"), *[(8.0, "holding")] * (not bad)),
        ),
    ),
    "the gimbal is kept from the pilot": (
        "shares_the_gimbal",
        lambda bad: made_up(
            **handed_back(99.0), gimbal=during(0.0, 9.0 if bad else 2.0, Owner.NODE, Owner.NOBODY)
        ),
    ),
    "the gimbal is wrested from an operator": (
        "shares_the_gimbal",
        lambda bad: made_up(
            acts=[(10.0, Act.TAKE_GIMBAL)],
            gimbal=during(10.0, 99.0, Owner.OPERATOR, Owner.NODE),
            asks=at((15.0 if bad else 10.5, Ask.AIM_GIMBAL)),
        ),
    ),
}
SLOW = {"it stays boxed in"}


def found(rule, trace, kind):
    return [finding for finding in NAMED[rule](trace) if isinstance(finding, kind)]


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.long] * (case in SLOW)) for case in TWINS]
)
def test_a_rule_tells_a_flight_from_its_twin(case):
    rule, twin = TWINS[case]
    assert found(rule, twin(bad=False), Breach) == []
    assert found(rule, twin(bad=True), Breach)


def test_every_rule_is_shown_to_fail():
    assert {rule for rule, _ in TWINS.values()} == NAMED.keys()


def test_a_quiet_flight_breaks_no_rule_and_needs_no_excuse():
    findings = [finding for each in judge(made_up()).values() for finding in each]
    assert findings
    assert not [each for each in findings if isinstance(each, Breach | Excuse)]


@pytest.mark.parametrize(
    ("case", "cause", "depth", "lasted_s"),
    [
        ("a fast UAV leaves time to escape", Cause.NO_ESCAPE, 10.0, 1.3),
        ("a silent UAV keeps its course", Cause.UNHEARD, 10.0, 3.9),
        ("the node's own RTL meets a UAV", Cause.OTHERS, 10.0, 3.9),
        ("it does not get clear after a hang", Cause.OUTAGE, 7.0, 7.4),
        ("a wrong position is less wrong than the loss is deep", Cause.POSITION, 6.0, 3.7),
        ("it flies on through the fence in an outage", Cause.OUTAGE, 5.0, 9.4),
        ("it does not follow a home that has moved", Cause.HOME_MOVED, 14.0, 5.2),
        ("it flies on into a slope in an outage", Cause.OUTAGE, 2.0, 19.0),
        ("an outage is shorter than the reserve is short", Cause.HELD_UP, 1.0, 21.0),
    ],
)
def test_an_excuse_has_its_cause_its_depth_and_its_length(case, cause, depth, lasted_s):
    rule, twin = TWINS[case]
    (excuse,) = found(rule, twin(bad=False), Excuse)
    assert excuse.cause is cause
    assert (excuse.depth, excuse.lasted_s) == pytest.approx((depth, lasted_s), abs=0.15)


@pytest.mark.parametrize(
    "unfinished",
    [
        lambda: made_up(10.0, path=60.0),
        lambda: made_up(10.0, **outage(99.0)),
        lambda: made_up(10.0, **draining(200.0)),
        lambda: returning(home_to(0.0), 20.0),
        lambda: made_up(60.0, manned=helicopter(200.0)),
        lambda: made_up(10.0, height_m=20.0, site=LEVEL),
    ],
    ids=["off station", "in Hold", "on a low battery", "on the way home", "giving way", "low"],
)
def test_a_flight_goes_on_while_a_duty_is_open(unfinished):
    assert wait_s(unfinished()) > 0.0
    assert wait_s(made_up(10.0)) == 0.0


def test_the_judge_shares_no_code_with_the_node():
    code = "import sys, support.campaign.judge; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])
    assert b"support.campaign.rules.station" in loaded.split()
    assert b"esd_planner" not in loaded.split()
