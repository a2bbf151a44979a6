"""A mesh UAV that has landed or is leaving is no corner, and no altitude is taken to say so."""

import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.fleets import WEST, WEST_AREA, Desk
from support.flights import TRIANGLE, Flight, moving, states_of

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.catalogue import ControlNotice, FlightNotice, MeshNotice
from esd_planner.model.observations import FlightState
from esd_planner.model.states import State
from esd_planner.sim.builtin import telemetry
from esd_planner.sources.pose_messages import read_fix

AMSL_M = 488.0
ELLIPSOID_M = AMSL_M + telemetry.GEOID_HEIGHT_M
UNKNOWN, LANDED, FLYING, LEAVING = FlightState
CLEAR = {**TRIANGLE, "A": 30 + 30j}


def course(*points):
    """Straight between each (time, value)."""
    times_s, values = zip(*points, strict=True)
    return lambda time_s: np.interp(time_s, times_s, values).item()


def wordless(flight, altitude_m, **more):
    """No UAV says whether it flies. `altitude_m` is a function of time."""
    draw = random.Random(0)

    def distort(fix):
        noisy_m = altitude_m(fix.stamp_s) + draw.gauss(0.0, 0.2)
        return replace(fix, flight_state=UNKNOWN, altitude_m=noisy_m, accuracy_m=0.3, **more)

    flight.distort = distort
    return flight


def say(flight, **states):
    flight.distort = lambda fix: replace(fix, flight_state=states.get(fix.uav, FLYING))
    return flight


@pytest.mark.parametrize("off_m", [0.0, 7.0, 40.0], ids=["level", "another geoid", "on a roof"])
def test_a_mesh_that_says_it_is_parked_keeps_us_down_at_any_altitude(off_m):
    flight = Flight(mesh=CLEAR, auto_start=True)
    flight.distort = lambda fix: replace(fix, flight_state=LANDED, altitude_m=ELLIPSOID_M + off_m)
    flight.run(10.0)
    assert not flight.vehicle.armed
    assert MeshNotice.LANDED(uav="A") in flight.told()
    assert not flight.guidance.start().accepted
    say(flight).reach(State.TRACKING, within_s=30.0)


@pytest.mark.parametrize("datum", ["unknown", "ellipsoid"])
@pytest.mark.parametrize("off_m", [0.0, 7.0, 40.0])
def test_in_doubt_it_waits_and_says_how_to_settle_it(off_m, datum):
    flight = Flight(mesh=CLEAR, auto_start=True, separation_datum=datum)
    wordless(flight, lambda time_s: ELLIPSOID_M + off_m + 6.0 * (time_s > 8.0)).run(20.0)
    assert not flight.vehicle.armed
    assert {*flight.told()} == {ControlNotice.MESH_UNSURE(uavs="A, B, C")}
    assert len(flight.alerts()) == 1
    assert flight.guidance.start().accepted
    flight.reach(State.TRACKING, within_s=30.0)


def test_a_climb_settles_it_and_a_descent_brings_the_doubt_back():
    flight = Flight(mesh=CLEAR, auto_start=True)
    flight.guidance.hold()
    wordless(flight, course((2, 500), (12, 520), (14, 520), (30, 500))).run(13.0)
    assert {each.flight_state for each in flight.decision.sightings} == {FLYING}
    flight.run(20.0)
    assert {each.flight_state for each in flight.decision.sightings} == {UNKNOWN}


@pytest.mark.parametrize(("height_m", "takes_off"), [(0.4, False), (25.0, True), (-20.0, True)])
def test_a_height_above_its_own_home_settles_it(height_m, takes_off):
    flight = wordless(Flight(mesh=CLEAR, auto_start=True), lambda _: 500.0, height_m=height_m)
    flight.run(6.0)
    assert flight.vehicle.armed is takes_off


def test_so_does_a_mesh_under_way():
    mesh = {name: moving(at, 4.0) for name, at in CLEAR.items()}
    wordless(Flight(mesh=mesh, auto_start=True), lambda _: 500.0).reach(State.TAKING_OFF, 10.0)


@pytest.mark.parametrize(
    ("altitude_m", "datum"),
    [(AMSL_M + 40.0, "unknown"), (ELLIPSOID_M, "unknown"), (ELLIPSOID_M, "ellipsoid")],
    ids=["40 m up from sea level", "level with a home on a hill", "the same with its datum"],
)
def test_a_hovering_mesh_is_served_when_the_pilot_hands_over(altitude_m, datum):
    height = course((2.0, altitude_m + 15.0), (12.0, altitude_m))
    flight = wordless(Flight(separation_datum=datum), height).engage()
    assert states_of(flight.run(25.0)) == [State.TRACKING]
    assert flight.alerts() == []


@pytest.mark.parametrize(
    ("state", "kind"), [(LANDED, MeshNotice.LANDED), (LEAVING, MeshNotice.LEAVING)]
)
def test_with_three_uavs_it_is_a_lost_mesh(state, kind):
    flight = Flight(mesh_loss_action="return", mesh_loss_time=5.0).under_way()
    assert states_of(say(flight, A=state).run(7.0))[-2:] == [State.HOLDING, State.RETURNING]
    assert flight.alerts() == [f"ESD {kind(uav='A')}"]


@pytest.mark.long
@pytest.mark.parametrize("state", [LANDED, LEAVING])
def test_a_larger_mesh_re_forms_without_it(state):
    flight = Flight(mesh={**TRIANGLE, "D": -40 + 90j})
    flight.guidance.set_incident(flight.frame.to_geo(65 + 50j))
    say(flight.under_way(), A=state).run(40.0)
    assert abs(flight.position_m - flight.optimum_m("BCD")) < 1.0


def test_a_centre_re_forms_its_area_too():
    desk = Desk({"a": WEST})
    desk.incident("fire", WEST)
    desk.run(2.0)
    assert desk.orders["a"].corners == WEST_AREA
    desk.states["uav5"] = LEAVING
    desk.run(2.0)
    assert [*desk.situation.absent] == ["uav5"]
    assert "uav5" not in desk.orders["a"].corners


@pytest.mark.parametrize(
    ("said", "forgotten"),
    [
        ({"flight_state": LANDED}, True),
        ({"flight_state": UNKNOWN, "altitude_m": AMSL_M + 1.0, "datum": "amsl"}, True),
        ({"flight_state": UNKNOWN, "altitude_m": AMSL_M + 25.0, "datum": "amsl"}, False),
        ({"flight_state": FLYING}, False),
    ],
)
def test_a_uav_that_is_switched_off_on_the_ground_is_forgotten(said, forgotten):
    station_m = Flight().optimum_m()
    mesh = {name: corner - station_m + 20.0 for name, corner in TRIANGLE.items()}
    flight = Flight(mesh=mesh, traffic={"D": 21.0})
    flight.distort = lambda fix: replace(fix, **said) if fix.uav == "D" else fix
    flight.engage().run(3.0)
    flight.silent = {"D"}
    flight.run(15.0)
    assert (abs(flight.position_m - 20.0) < 0.5) is forgotten


def test_a_corner_that_draws_us_from_the_incident_is_named_once():
    flight = Flight(mesh={**TRIANGLE, "B": moving(TRIANGLE["B"], 8.0, after_s=10.0)})
    flight.guidance.set_incident(flight.frame.to_geo(65 + 50j))
    flight.engage().run(50.0)
    (alert,) = flight.told(FlightNotice.DRAWN_AWAY)
    assert (alert.values["uav"], alert.values["origin"]) == ("B", "the incident")


def test_the_usual_drift_of_a_mesh_is_no_straying():
    tracks = read_tracks([PAPER_LIKE])
    flight = Flight(home=tracks.position_at("A", 0.0))
    for name in "ABC":
        flight.uavs[name] = lambda t, name=name: flight.frame.to_local(tracks.position_at(name, t))
    flight.engage().run(72.0)
    assert (flight.state, flight.alerts()) == (State.TRACKING, [])


@pytest.mark.parametrize(
    ("topic", "datum"),
    [("/uav1/ap/navsat", "amsl"), ("/ap/v1/navsat", "amsl"), ("/uav1/navsat", ""), ("/fix", "")],
)
def test_ardupilots_own_topics_are_known_to_count_from_sea_level(topic, datum):
    message = SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=1, nanosec=0)),
        status=SimpleNamespace(status=0),
        **{"latitude": 47.0, "longitude": 8.0, "altitude": 500.0},
        **{"position_covariance": [], "position_covariance_type": 0},
    )
    assert read_fix(topic, "sensor_msgs/msg/NavSatFix", message, None, 1.0, float).datum == datum
