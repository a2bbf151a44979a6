"""A mesh UAV on the ground is no corner, and one that hovers is."""

import math
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support.fleets import WEST, WEST_AREA, Desk
from support.flights import TRIANGLE, Flight, moving, states_of
from support.rigs import HOME

from esd_planner.files.tracks import read_tracks
from esd_planner.guidance.estimation.ground import GroundWatch
from esd_planner.model.frames import GeoMotion
from esd_planner.model.observations import Sighting
from esd_planner.model.pose_messages import read_fix
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.tracks import PAPER_LIKE
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.sim.embedded import telemetry

AMSL_M = 488.0
ELLIPSOID_M = AMSL_M + telemetry.GEOID_HEIGHT_M
ON_THE_GROUND = "ESD A is on the ground, so it is no corner"


def course(*points):
    """Straight between each (time, value)."""
    times_s, values = zip(*points, strict=True)
    return lambda time_s: np.interp(time_s, times_s, values).item()


def leg(start_m, way_m, from_s, until_s):
    """From rest to rest."""
    share = course((from_s, 0.0), (until_s, 1.0))
    return lambda time_s: start_m + way_m * (1 - math.cos(math.pi * share(time_s))) / 2


def with_heights(flight, zero_m, noise_m=0.05, **heights_m):
    """Each UAV's height above our home is a function of time, or else 30 m."""
    draw = random.Random(0)

    def distort(fix):
        height_m = heights_m.get(fix.uav, lambda _: 30.0)(fix.stamp_s)
        return replace(fix, altitude_m=zero_m + height_m + draw.gauss(0.0, noise_m))

    flight.distort = distort
    return flight


@pytest.mark.long
def test_a_corner_that_flies_home_and_lands_is_named_and_left_until_it_is_up_again(firmware):
    start_m = TRIANGLE["A"]
    mesh = {**TRIANGLE, "A": leg(start_m, -625.0, 30.0, 94.0)}
    flight = Flight(firmware, mesh=mesh).engage()
    with_heights(flight, ELLIPSOID_M, A=course((95, 30), (115, 0), (150, 0), (165, 30)))
    flight.run_until(flight.alerts)
    assert flight.alerts()[0].startswith("ESD A has drawn the aircraft")
    assert flight.alerts()[0].endswith("m from where its duty began")
    assert flight.now_s < 60.0

    flight.reach(State.HOLDING)
    assert 115.0 < flight.now_s < 121.0
    assert flight.decision.reason == "waiting for A to take off"
    flight.reach(State.TRACKING)
    assert 150.0 < flight.now_s < 154.0
    assert flight.alerts().count(ON_THE_GROUND) == 1


def test_with_three_uavs_it_is_a_lost_mesh():
    flight = Flight(mesh_loss_action="return", mesh_loss_time=5.0).engage()
    with_heights(flight, ELLIPSOID_M, A=course((10, 30), (25, 0)))
    assert states_of(flight.run(40.0))[-3:] == [State.TRACKING, State.HOLDING, State.RETURNING]


@pytest.mark.parametrize("zero_m", [ELLIPSOID_M, AMSL_M, 0.0])
@pytest.mark.parametrize("down", ["A", "ABC"])
def test_one_that_has_not_yet_taken_off_keeps_us_down_too(zero_m, down):
    rise = course((20, 0), (35, 30))
    flight = with_heights(Flight(auto_start=True), zero_m, **dict.fromkeys(down, rise))
    flight.run(20.0)
    assert not flight.vehicle.armed
    assert ON_THE_GROUND in flight.alerts()
    flight.reach(State.TRACKING, within_s=40.0)


@pytest.mark.parametrize(("accuracy_m", "takes_off"), [(None, True), (0.3, False)])
def test_an_altitude_that_never_changes_counts_only_from_a_receiver(accuracy_m, takes_off):
    flight = Flight(auto_start=True)
    flight.distort = lambda fix: replace(fix, altitude_m=ELLIPSOID_M, accuracy_m=accuracy_m)
    flight.run(10.0)
    assert flight.vehicle.armed is takes_off


@pytest.mark.parametrize(("others_m", "takes_off"), [(ELLIPSOID_M + 30.0, True), (30.0, False)])
def test_a_constant_zero_is_compared_only_with_heights_of_its_own_kind(others_m, takes_off):
    flight = Flight(auto_start=True)
    flight.distort = lambda fix: replace(fix, altitude_m=0.0 if fix.uav == "A" else others_m)
    flight.run(10.0)
    assert flight.vehicle.armed is takes_off


@pytest.mark.parametrize("first", ["home_amsl_m", "geoid_height_m"])
@pytest.mark.parametrize(("altitude_m", "grounded"), [(0.0, ()), (ELLIPSOID_M, ("A",))])
def test_the_order_in_which_our_own_heights_arrive_does_not_matter(first, altitude_m, grounded):
    known = {"home_amsl_m": AMSL_M, "geoid_height_m": telemetry.GEOID_HEIGHT_M}
    mesh = {
        name: Sighting(name, GeoMotion(HOME), altitude_m=each_m)
        for name, each_m in (("A", altitude_m), ("B", ELLIPSOID_M + 30.0))
    }
    watch = GroundWatch([*mesh])
    watch.marked(0.0, mesh, Settings(), VehicleStatus(**{first: known[first]}))
    watch.marked(0.05, mesh, Settings(), VehicleStatus(**known))
    assert watch.grounded == grounded


def test_a_landing_on_other_ground_shows_by_its_slow_end():
    flight = Flight().engage()
    with_heights(flight, 1234.0, noise_m=0.2, A=course((10, 30), (30, 0), (50, -10)))
    flight.reach(State.HOLDING, within_s=60.0)
    assert 50.0 < flight.now_s < 57.0


@pytest.mark.long
@pytest.mark.parametrize(
    ("zero_m", "height"),
    [
        (ELLIPSOID_M, course((10, 60), (40, 15))),
        (ELLIPSOID_M, course((10, 30), (50, 8))),
        (ELLIPSOID_M, course((10, 30), (70, -60))),
        (1234.0, course((10, 60), (40, 15))),
    ],
    ids=["lower", "slowly lower", "in a valley", "in an odd datum"],
)
def test_a_uav_that_descends_to_hover_stays_a_corner(zero_m, height):
    flight = with_heights(Flight(), zero_m, noise_m=0.2, A=height).engage()
    assert states_of(flight.run(85.0))[-1:] == [State.TRACKING]
    assert flight.alerts() == []


def test_where_the_geoid_is_below_the_ellipsoid_a_hover_at_that_height_is_no_landing(monkeypatch):
    monkeypatch.setattr(telemetry, "GEOID_HEIGHT_M", -30.0)
    flight = with_heights(Flight(), AMSL_M - 30.0, A=course((10, 50), (25, 30))).engage()
    flight.run(40.0)
    assert (flight.state, flight.alerts()) == (State.TRACKING, [])


@pytest.mark.parametrize(("datum", "state"), [("unknown", "holding"), ("amsl", "tracking")])
def test_naming_the_datum_mends_a_hover_that_looks_like_the_ground(datum, state):
    flight = Flight(separation_datum=datum)
    with_heights(flight, AMSL_M, A=lambda _: telemetry.GEOID_HEIGHT_M).vehicle.launch(30.0)
    flight.run(10.0)
    flight.guidance.start()
    flight.run(5.0)
    assert flight.state.value == state


def test_a_level_at_which_it_has_cruised_is_not_the_ground():
    flight = Flight(mesh={**TRIANGLE, "A": leg(TRIANGLE["A"], -60.0, -10.0, 10.0)})
    with_heights(flight, ELLIPSOID_M, A=lambda _: 0.0).engage().run(25.0)
    assert (flight.state, flight.alerts()) == (State.TRACKING, [])


@pytest.mark.long
def test_a_larger_mesh_re_forms_without_it():
    flight = Flight(mesh={**TRIANGLE, "D": -40 + 90j})
    flight.guidance.set_incident(flight.frame.to_geo(65 + 50j))
    with_heights(flight, ELLIPSOID_M, A=course((10, 30), (25, 0))).engage()
    assert states_of(flight.run(60.0))[-1:] == [State.TRACKING]
    assert abs(flight.position_m - flight.optimum_m("BCD")) < 1.0
    assert flight.alerts() == [ON_THE_GROUND]


def test_a_centre_re_forms_its_area_too():
    desk = Desk({"a": WEST})
    desk.traits["a"] = {"home_amsl_m": -10.0, "geoid_height_m": 20.0}
    desk.incident("fire", WEST)
    desk.run(2.0)
    assert desk.orders["a"].corners == WEST_AREA
    desk.altitudes_m["uav5"] = 10.0
    desk.run(6.0)
    assert desk.situation.grounded == ("uav5",)
    assert "uav5" not in desk.orders["a"].corners


def test_a_corner_that_draws_us_from_the_incident_is_named_once():
    flight = Flight(mesh={**TRIANGLE, "B": moving(TRIANGLE["B"], 8.0, after_s=10.0)})
    flight.guidance.set_incident(flight.frame.to_geo(65 + 50j))
    flight.engage().run(50.0)
    (alert,) = flight.alerts()
    assert alert.startswith("ESD B has drawn the aircraft")
    assert alert.endswith("from the incident")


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
