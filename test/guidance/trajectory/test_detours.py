"""A UAV that hovers beside a zone closes the way between them."""

import itertools

import pytest
from shapely.geometry import Point, Polygon
from support.flights import HOME, Flight, moving

from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.frames import LocalFrame
from esd_planner.model.zones import Zone, Zones

MESH = {"A": 70 + 110j, "B": -35 + 170j, "C": -70 + 110j}
# The shorter way is around the western end.
WALL = [-20 + 15j, 45 + 15j, 45 + 45j, -20 + 45j]
# The only way is between these two.
GATE = (
    [-2000 + 30j, -14 + 30j, -14 + 40j, -2000 + 40j],
    [14 + 30j, 2000 + 30j, 2000 + 40j, 14 + 40j],
)


def flight_past(firmware, other, *outlines):
    zones = [Zone("wall", (tuple(map(LocalFrame(HOME).to_geo, each)),)) for each in outlines]
    return Flight(firmware, mesh=MESH, traffic={"D": other}, zones=Zones(no_fly=tuple(zones)))


def flown_m(flight, steps):
    return [flight.frame.to_local(step.truth.position) for step in steps]


def length_m(path):
    return sum(abs(end - start) for start, end in itertools.pairwise(path))


@pytest.mark.long
@pytest.mark.parametrize(
    "other",
    [-35 + 9j, -32 + 30j, -26 + 14j, -34 + 50j, moving(-33 + 10j, 0.5j)],
    ids=["corner", "side", "close", "far corner", "drifting"],
)
def test_it_goes_around_both_without_trying_the_gap(firmware, other):
    flight = flight_past(firmware, other, WALL).engage()
    steps = flight.run_until(lambda: abs(flight.position_m - flight.optimum_m()) < 1.0, 60.0)
    path = flown_m(flight, steps)
    wall = Polygon([(corner.real, corner.imag) for corner in WALL])
    assert min(wall.distance(Point(each.real, each.imag)) for each in path) > 4.0
    assert flight.closest_approach_m(steps) > 12.0
    # The goal is north, and it never turns back.
    northmost = itertools.accumulate((each.imag for each in path), max)
    assert max(best - each.imag for best, each in zip(northmost, path, strict=True)) < 5.0
    assert length_m(path) < 185.0


@pytest.mark.long
def test_it_waits_calmly_at_a_closed_gate_and_says_why(firmware):
    flight = flight_past(firmware, 35j, *GATE).engage()
    flight.run(30.0)
    assert length_m(flown_m(flight, flight.run(20.0))) < 0.5
    assert FlightNotice.UNREACHABLE(cause=FlightNotice.BLOCKED(uav="D")) in flight.decision.warnings
    flight.uavs["D"] = moving(35j, -4j + 1.5, after_s=flight.now_s)
    steps = flight.run_until(lambda: abs(flight.position_m - flight.optimum_m()) < 1.0, 70.0)
    assert flight.closest_approach_m(steps) > 10.0
    assert not flight.decision.warnings
