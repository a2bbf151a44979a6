"""Incidents, a control centre's orders, and reach and heights."""

import math
from dataclasses import replace

import pytest
from support.flights import TRIANGLE, Flight, commands_of, states_of

from esd_planner import solve
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.guidance import Guidance
from esd_planner.guidance.targeting.target import area_of
from esd_planner.model.catalogue import FleetNotice
from esd_planner.model.frames import GeoMotion, GeoPoint
from esd_planner.model.notices import Refusal
from esd_planner.model.observations import Assignment, Sighting
from esd_planner.model.parameters import ParameterError
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.vehicle import VehicleStatus

MESH = {**TRIANGLE, "D": 180 + 130j, "E": -70 + 110j}


@pytest.mark.long
def test_an_incident_picks_the_area_which_re_forms_without_a_silent_uav():
    flight = Flight(mesh=MESH).engage()
    assert states_of(flight.run(3.0)) == [State.IDLE]
    assert flight.guidance.set_incident(flight.frame.to_geo(120 + 90j)).accepted
    flight.run(45.0)
    assert abs(flight.position_m - flight.optimum_m("BCD")) < 0.05
    flight.silent = {"D"}
    steps = flight.run(30.0)
    assert states_of(steps) == [State.TRACKING]
    assert [event for step in steps for event in step.decision.events] == ["area: A, B, C"]
    assert abs(flight.position_m - flight.optimum_m("ABC")) < 0.05


@pytest.mark.parametrize(("action", "state"), [("wait", State.IDLE), ("return", State.RETURNING)])
def test_a_cleared_incident_ends_as_configured(action, state):
    flight = Flight(mesh=MESH, idle_action=action).engage()
    assert not commands_of(flight.run(10.0))
    flight.guidance.set_incident(flight.frame.to_geo(120 + 90j))
    flight.run(10.0)
    flight.guidance.set_incident(None)
    assert states_of(flight.run(10.0))[-1] is state


@pytest.mark.parametrize(
    ("incident", "kind", "values"),
    [
        (GeoPoint(math.nan, 3.0), FleetNotice.BAD_POSITION, {"defect": "not finite"}),
        (GeoPoint(49.3, -123.1), FleetNotice.TOO_FAR, {"range_m": 1000.0}),
    ],
)
def test_a_bad_incident_is_refused_and_the_last_is_still_served(incident, kind, values):
    flight = Flight(mesh=MESH).engage()
    flight.guidance.set_incident(flight.frame.to_geo(120 + 90j))
    reply = flight.guidance.set_incident(incident)
    assert not reply.accepted
    assert reply.message.kind is kind
    assert values.items() <= reply.message.values.items()
    assert states_of(flight.run(2.0)) == [State.TRACKING]


def under_orders(flight, duration_s, **changes):
    """The centre speaks at 10 Hz. Its target is not the optimum, so the two can be told apart."""
    spot = flight.frame.to_geo(60 + 30j)
    for _ in range(round(duration_s * 10)):
        order = Assignment("fire", spot, ("A", "B", "C"), GeoMotion(spot), flight.now_s, 50.0)
        reply = flight.guidance.assign(replace(order, **changes), flight.now_s)
        flight.run(0.1)
    return reply


def centralized(**options):
    flight = Flight(control="centralized", **options)
    flight.guidance.assign(None, 0.0)
    return flight.engage()


def test_the_centres_target_is_followed_until_it_goes_silent_and_then_our_own():
    flight = centralized()
    under_orders(flight, 25.0)
    assert abs(flight.position_m - (60 + 30j)) < 0.05
    assert states_of(flight.run(15.0)) == [State.TRACKING]
    assert abs(flight.position_m - flight.optimum_m()) < 0.05
    assert flight.decision.reason.has(FleetNotice.CENTRE_SILENT)


@pytest.mark.parametrize(("mesh", "team_size"), [({}, 1), (TRIANGLE, 2)], ids=["deaf", "in a team"])
def test_without_the_centre_an_aircraft_that_cannot_solve_holds(mesh, team_size):
    flight = centralized(mesh=mesh)
    under_orders(flight, 5.0, team_size=team_size)
    assert states_of(flight.run(10.0)) == [State.TRACKING, State.HOLDING]
    assert flight.speed_m_s < 0.05


@pytest.mark.parametrize(
    "changes",
    [
        {"target": GeoMotion(GeoPoint(49.2515, -123.1), complex(math.nan, 0.0))},
        {"target": GeoMotion(GeoPoint(0.0, 0.0))},
        {"incident": GeoPoint(49.3, -123.1)},
    ],
)
def test_a_bad_order_is_refused_and_moves_nothing(changes):
    flight = centralized()
    assert not under_orders(flight, 3.0, **changes).accepted
    assert flight.decision.reason.has(FleetNotice.ORDER_REFUSED)
    assert abs(flight.position_m) < 0.05


def test_reach_and_heights_follow_the_uavs_of_the_area():
    flight = Flight(mesh=MESH, reach=(9, 1, 2, 1.5, 9, 1), heights=(99, 20, 30, 40, 99, 30)).hover()
    flight.guidance.set_incident(flight.frame.to_geo(120 + 90j))
    flight.run(1.0)
    mesh = [(MESH[name].real, MESH[name].imag) for name in "BCD"]
    wanted = solve(mesh, reach=(1, 2, 1.5, 1), heights=(20, 30, 40, 30))
    assert flight.decision.plan.distance_m == pytest.approx(wanted.distance, rel=0.005)


def test_heights_from_poses_allow_for_each_datum():
    spot = GeoMotion(GeoPoint(47.0, 8.0))
    corners = [
        Sighting(*each)
        for each in zip("ABC", [spot] * 3, [0] * 3, [556.05, 518.04, 30.0], strict=True)
    ]
    settings = Settings(height_datums=("ellipsoid", "amsl", "ground"), altitude=45.0)
    status = VehicleStatus(home_amsl_m=488.04, geoid_height_m=38.01)
    assert area_of(corners, "ABC", settings, status, Ground()).heights_m == pytest.approx(
        (30, 30, 30, 45)
    )
    with pytest.raises(Refusal, match="ellipsoid"):
        area_of(corners, "ABC", settings, replace(status, geoid_height_m=None), Ground())


def test_a_mesh_altitude_never_makes_the_aircraft_climb(firmware):
    flight = Flight(firmware, vehicle={"home_amsl_m": 458.04})
    flight.distort = lambda fix: replace(fix, altitude_m=526.05)
    assert max(step.height_m for step in flight.engage().run(15.0)) < 30.05


@pytest.mark.parametrize(
    ("mesh", "settings", "message"),
    [
        ("AB", {}, "at least three"),
        ("ABA", {}, "names A twice"),
        ("ABCD", {"reach": (1.0,) * 4}, "reach has 4 values; it needs 5"),
        ("ABC", {"height_datums": ("amsl",) * 2}, "one for all mesh UAVs, or 3"),
        ("ABC", {"heights": (1.0,) * 4, "method": "centroid"}, "use method exact"),
    ],
)
def test_settings_that_do_not_fit_the_mesh_are_refused(mesh, settings, message):
    with pytest.raises(ParameterError, match=message):
        Guidance(Settings(**settings), mesh)
