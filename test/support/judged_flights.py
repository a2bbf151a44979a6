"""Short flights for the tests of records, reports and pictures. Each is flown once."""

import dataclasses
import math
from functools import cache
from statistics import fmean

from support.zones import FRAME

from esd_planner.analysis.assessment import assess
from esd_planner.analysis.replay import Replay
from esd_planner.flights.flight import Flight, Sample, ServedArea
from esd_planner.flights.tracks import Tracks
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.surroundings import Encounter, GroundBelow, GroundSource, TrafficReport
from esd_planner.sim.poses import PoseChannel

CORNERS_M = {"A": 0j, "B": 120 + 0j, "C": 60 + 60j * 3**0.5}
MIDDLE_M = sum(CORNERS_M.values()) / 3
LOW = Settings(altitude=3.0)


def drifting_mesh(duration_s=4.0):
    """An equilateral triangle of 120 m that moves east at 1 m/s."""
    times_s = [step / 10 for step in range(round(10 * duration_s) + 1)]
    return Tracks.from_samples(
        {
            name: [(time_s, FRAME.to_geo(start_m + time_s)) for time_s in times_s]
            for name, start_m in CORNERS_M.items()
        }
    )


@cache
def flown_steps():
    """Real guidance over `drifting_mesh`, from the ground on."""
    return tuple(Replay(drifting_mesh(), settings=LOW, channel=PoseChannel(delay_s=0.2)).steps())


def steps_amid_traffic(name="RESCUE1"):
    """`flown_steps` over a slope, with an airliner heard and a helicopter that is reported at 1 Hz.

    That one passes 200 m to the north and 50 m above, 2 s before the end. We give way for 1.5 s.
    """
    steps = flown_steps()
    passing = steps[-41]
    abeam_m = FRAME.to_local(passing.truth.position) + 200j
    airliner = TrafficReport(2, "DLH4AB", FRAME.to_geo(9000), 0.0, height_m=9000.0)
    for index, step in enumerate(steps):
        reported = steps[index - index % 20]
        place = FRAME.to_geo(abeam_m + 40.0 * (reported.time_s - passing.time_s))
        age_s, height_m = step.time_s - reported.time_s, passing.status.height_m + 50.0
        helicopter = TrafficReport(1, name, place, age_s, 40.0 + 0j, 0.0, height_m, 10.0, 20.0)
        traffic = helicopter, airliner._replace(age_s=step.time_s)
        conflict = -60 <= index - len(steps) < -30
        decision = dataclasses.replace(
            step.decision,
            ground=GroundBelow(-10.0 - step.track_time_s, GroundSource.AUTOPILOT),
            encounters=(Encounter(helicopter, conflict),),
            gives_way=conflict,
        )
        status = dataclasses.replace(step.status, traffic=traffic)
        yield dataclasses.replace(step, decision=decision, status=status)


def flight_of(steps, tracks, settings):
    """The flight that one aircraft's steps make."""
    flight = Flight("supplementary", dataclasses.asdict(settings))
    for step in steps:
        flight.align(step.time_s, step.track_time_s)
        mesh = tracks.positions_at(step.track_time_s)
        flight.add(step.decision, step.status, step.truth.position, mesh)
    return flight


def mean_gap_in_motion_m(flights):
    """From the mesh's first move to its last, since a waiting aircraft would flatter the mean."""
    moments, last_m, moves_s = assess(flights).moments, {}, []
    for moment in moments:
        for name, place_m in moment.mesh.items():
            if abs(place_m - last_m.setdefault(name, place_m)) > 0.001:
                last_m[name] = place_m
                moves_s.append(moment.time_s)
    start_s, end_s = (moves_s[0], moves_s[-1]) if moves_s else (0.0, math.inf)
    moving = (moment for moment in moments if start_s < moment.time_s <= end_s)
    return fmean(area.gap_m for moment in moving for area in moment.areas if area.judged)


def posed_flight(places_m, *, name="ours", mesh_m=CORNERS_M, zones=None, **duty):
    """An aircraft on station in the mesh's first triangle, at the next place every 0.1 s."""
    flight = Flight(name, {}, zones)
    mesh = {uav: FRAME.to_geo(at) for uav, at in mesh_m.items()}
    duty = ServedArea(**{"corners": tuple(mesh)[:3], **duty})
    for step, place_m in enumerate(places_m):
        position = FRAME.to_geo(place_m)
        sample = Sample(
            time_s=step / 10,
            state=State.TRACKING,
            position=position,
            airborne=True,
            target=FRAME.origin,
            duty=duty,
            mesh=mesh,
            on_station=True,
        )
        flight.samples.append(sample)
    return flight


def relieved_flights(names=("first", "second"), gap=5, state=State.RETURNING):
    """One aircraft leaves after 1 s. Another comes on duty `gap` tenths later, and flies in."""
    first = posed_flight([MIDDLE_M] * 40, name=names[0])
    second = posed_flight([MIDDLE_M + 25 - step / 2 + 0.1 for step in range(40)], name=names[1])
    for step, (one, other) in enumerate(zip(first.samples, second.samples, strict=True)):
        one.charge, one.time_left_s, other.charge = 0.4 - step / 400, 0.0, 0.9
        if step >= 10:
            one.state, one.duty = state, ServedArea()
        if step < 10 + gap:
            other.duty = ServedArea()
    return [first, second]
