"""Speed, acceleration, range, height, fences, no-fly zones and separation."""

import cmath
import itertools
import math

import pytest
import shapely.geometry
from support.flights import HOME, OUR_MODE, TRIANGLE, Flight, moving, states_of

from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.parameters import ParameterError
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zone, Zones

FAR = {name: place + 250 for name, place in TRIANGLE.items()}
FENCE = {
    Firmware.PX4: {"GF_MAX_HOR_DIST": 80.0, "GF_MAX_VER_DIST": 40.0},
    Firmware.ARDUPILOT: {"FENCE_ENABLE": 1, "FENCE_RADIUS": 80.0, "FENCE_ALT_MAX": 40.0},
}


@pytest.mark.long
@pytest.mark.parametrize(("speed", "acceleration"), [(5.0, 3.0), (2.0, 0.5), (10.0, 2.0)])
def test_a_long_transit_is_calm(firmware, speed, acceleration):
    flight = Flight(firmware, mesh=FAR, max_speed=speed, max_acceleration=acceleration).engage()
    steps = flight.run(330.0 / speed + 25.0)
    path = flight.setpoints_m(steps)
    velocities = [(b.position_m - a.position_m) * 20 for a, b in itertools.pairwise(path)]
    assert max(map(abs, velocities)) <= speed + 1e-6
    assert max(abs(b - a) * 20 for a, b in itertools.pairwise(velocities)) <= acceleration + 1e-4
    assert max(abs(step.truth.velocity_m_s) for step in steps) <= 1.1 * speed
    assert max(abs(at.position_m) for at in path) <= abs(flight.optimum_m()) + 0.1
    assert abs(flight.position_m - flight.optimum_m()) < 0.05


def test_the_path_waits_for_an_aircraft_that_cannot_keep_up():
    flight = Flight(mesh=FAR, vehicle={"parameters": {"MPC_XY_VEL_MAX": 2.0}}).engage()
    steps = flight.run(30.0)
    assert abs(flight.setpoints_m(steps)[-1].position_m - flight.position_m) < 8.0


def test_a_sluggish_aircraft_does_not_race_after_a_mesh_that_bolts(firmware):
    flight = Flight(firmware, vehicle={"max_acceleration_m_s2": 2.0}).engage()
    flight.run(40.0)
    for name, place in TRIANGLE.items():
        flight.uavs[name] = moving(place, 4j, after_s=flight.now_s)
    assert max(abs(step.truth.velocity_m_s) for step in flight.run(25.0)) <= 1.2 * 5.0
    assert abs(flight.position_m - flight.optimum_m()) < 0.3


def test_limits_and_the_slot_change_in_flight():
    flight = Flight(mesh=FAR).under_way()
    flight.change(max_speed=2.0, altitude=40.0, slot=1.0)
    flight.run(10.0)
    assert flight.speed_m_s == pytest.approx(2.0, abs=0.1)
    assert flight.vehicle.height_m == pytest.approx(40.0, abs=0.2)
    assert len({step.decision.plan.time_s for step in flight.run(10.0)}) in (10, 11)
    with pytest.raises(ParameterError, match="auto_start cannot change in flight"):
        flight.change(auto_start=True)


def test_setpoints_stay_in_range(firmware):
    flight = Flight(firmware, mesh=FAR, max_range=100.0).engage()
    assert max(abs(at.position_m) for at in flight.setpoints_m(flight.run(35.0))) <= 100.0
    assert abs(flight.position_m) > 99.0
    beyond = FlightNotice.BEYOND(limit="max_range")
    assert flight.decision.warnings == (FlightNotice.UNREACHABLE(cause=beyond),)


def test_a_range_that_shrinks_draws_the_aircraft_back():
    flight = Flight(mesh=FAR).engage()
    flight.run(25.0)
    flight.change(max_range=50.0)
    flight.run(30.0)
    assert 49.0 < abs(flight.position_m) <= 50.0


def test_the_autopilots_fence_is_never_touched(firmware):
    circling = {
        name: lambda time_s, place=place: place + cmath.rect(150.0, time_s / 30)
        for name, place in TRIANGLE.items()
    }
    parameters = {"parameters": FENCE[firmware]}
    flight = Flight(firmware, mesh=circling, altitude=60.0, vehicle=parameters).engage()
    steps = flight.run(60.0)
    assert flight.vehicle.mode_name == OUR_MODE[firmware]
    assert 70.0 < max(abs(at.position_m) for at in flight.setpoints_m(steps)) <= 75.0
    assert flight.vehicle.height_m == pytest.approx(38.0, abs=0.1)


def test_a_lowered_ceiling_brings_a_paused_aircraft_down():
    flight = Flight().under_way()
    flight.guidance.hold()
    flight.change(ceiling=20.0, altitude=20.0)
    flight.run(15.0)
    assert flight.vehicle.height_m == pytest.approx(20.0, abs=0.1)


@pytest.mark.long
def test_the_way_out_of_a_concave_zone_goes_around_it(firmware):
    cup = [-30 + 40j, 50 + 40j, 50 - 40j, -30 - 40j, -30 - 25j, 30 - 25j, 30 + 25j, -30 + 25j]
    zones = Zones(no_fly=(Zone("cup", (tuple(map(LocalFrame(HOME).to_geo, cup)),)),))
    flight = Flight(firmware, mesh={k: v + 100 for k, v in TRIANGLE.items()}, zones=zones).engage()
    steps = flight.run(70.0)
    places = [flight.frame.to_local(step.truth.position) for step in steps]
    flown = shapely.geometry.LineString([(at.real, at.imag) for at in places])
    assert flown.distance(shapely.geometry.Polygon([(at.real, at.imag) for at in cup])) > 2.0
    assert abs(flight.position_m - flight.optimum_m()) < 0.5


def test_a_uav_in_the_way_is_passed(firmware):
    flight = Flight(firmware, mesh={"A": 60, "B": 180 + 60j, "C": 180 - 60j}).engage()
    steps = flight.run(50.0)
    assert flight.closest_approach_m(steps) >= 10.0
    assert abs(flight.position_m - flight.optimum_m()) < 0.05


@pytest.mark.long
@pytest.mark.parametrize("held", [False, True], ids=["tracking", "held"])
@pytest.mark.parametrize("speed", [1.0, 4.0, 8.0])
def test_a_uav_that_flies_straight_at_us_is_let_through(firmware, speed, held):
    flight = Flight(firmware, mesh={k: v * 2 for k, v in TRIANGLE.items()}).engage()
    flight.run(45.0)
    station_m = flight.position_m
    if held:
        flight.guidance.hold()
    flight.uavs["D"] = moving(station_m - 15.0 - 10.0 * speed, speed, after_s=flight.now_s)
    steps = flight.run(30.0 + 30.0 / speed)
    assert flight.closest_approach_m(steps) >= 10.0
    assert abs(flight.position_m - station_m) < 0.5


def test_an_optimum_too_near_a_uav_is_not_taken(firmware):
    small = {"A": 40, "B": 52, "C": 46 + 10j}
    flight = Flight(firmware, mesh=small).engage()
    steps = flight.run(40.0)
    assert flight.closest_approach_m(steps) >= 10.0
    assert flight.speed_m_s < 0.05
    assert flight.decision.warnings[0].has(FlightNotice.OCCUPIED)
    assert states_of(steps) == [State.TRACKING]


@pytest.mark.parametrize(
    "home",
    [GeoPoint(-17.0, 179.9995), GeoPoint(85.0, 20.0)],
    ids=["longitude 180", "85 north"],
)
def test_anywhere_is_as_anywhere_else(firmware, home):
    drifting = {name: moving(place, 1.0 + 1.0j) for name, place in TRIANGLE.items()}
    flight = Flight(firmware, mesh=drifting, home=home).engage()
    flight.run(45.0)
    assert abs(flight.position_m - flight.optimum_m()) < 0.15


@pytest.mark.parametrize(("yaw", "bearing_deg"), [("hold", 0.0), ("path", 81.0), ("area", 81.0)])
def test_the_nose_points_as_asked(firmware, yaw, bearing_deg):
    flight = Flight(firmware, mesh=FAR, yaw=yaw).engage()
    flight.run(10.0)
    assert math.degrees(flight.vehicle.heading_rad) == pytest.approx(bearing_deg, abs=2.0)


def test_the_nose_faces_the_incident():
    flight = Flight(yaw="area").engage()
    assert flight.guidance.set_incident(flight.frame.to_geo(flight.optimum_m() - 20j)).accepted
    flight.run(35.0)
    assert math.degrees(flight.vehicle.heading_rad) == pytest.approx(180.0, abs=1.0)
