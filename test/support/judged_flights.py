"""Short flights for the tests of records, reports and pictures. Each is flown once."""

from functools import cache

from support.zones import FRAME

from esd_planner.flights.flight import Flight, Sample, ServedArea
from esd_planner.flights.tracks import Tracks
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.sim.closed_loop import fly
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
    return tuple(fly(drifting_mesh(), LOW, channel=PoseChannel(delay_s=0.2)))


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
