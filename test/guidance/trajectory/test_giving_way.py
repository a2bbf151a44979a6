"""Manned aircraft, against the true paths of both."""

import cmath
import math

import pytest
from pymavlink.dialects.v20.ardupilotmega import ADSB_EMITTER_TYPE_LIGHT, ADSB_EMITTER_TYPE_UAV
from support.flights import HOME, PILOT_MODE, Flight
from support.sim.hills import Survey, slope
from support.sim.manned import NEAR_ABOVE_M, NEAR_ASIDE_M, Course, Transponder

from esd_planner.model.catalogue import ControlNotice, TrafficNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware

KNOWN = {"terrain": Survey(slope(0.0), HOME)}


def on_station(firmware=Firmware.PX4, altitude=30.0, **options):
    flight = Flight(firmware, slot=1.0, altitude=altitude, **options)
    flight.engage().run_until(lambda: is_on_station(flight))
    return flight


def is_on_station(flight):
    off_m = abs(flight.vehicle.height_m - flight.guidance.settings.altitude)
    return abs(flight.position_m - flight.optimum_m()) < 1.0 and off_m < 0.5


def send(flight, velocity_m_s=50 + 0j, above_m=0.0, *, in_s=45.0, course=(), **transponder):
    """One that is first heard now, and will be where the aircraft is."""
    height_m, at_s = flight.vehicle.height_m + above_m, flight.now_s + in_s
    course = Course(flight.position_m, height_m, velocity_m_s, at_s, **dict(course))
    flight.manned.append(Transponder(course, from_s=flight.now_s, **transponder))
    return flight.manned[-1]


def nearly_collides(flight, manned, steps):
    misses_m = flight.misses_m(manned, steps)
    return any(
        aside_m < NEAR_ASIDE_M and abs(above_m) < NEAR_ABOVE_M for aside_m, above_m in misses_m
    )


def moved_m(flight, steps):
    return max(
        steps[0].truth.position.distance_m(each.truth.position)
        + abs(each.height_m - steps[0].height_m)
        for each in steps
    )


@pytest.mark.long
def test_it_tells_the_pilot_gives_way_and_goes_back_to_work(firmware):
    flight = on_station(firmware, 60.0, **KNOWN)
    helicopter = send(flight)
    steps = flight.run(3.0)
    (told,) = flight.told(TrafficNotice.GIVING_WAY)
    assert told.values == {
        "name": "HELI1",
        "bearing_deg": 270,
        "away_km": pytest.approx(2.2, abs=0.1),
    }
    steps += flight.run(50.0)
    steps += flight.run_until(lambda: is_on_station(flight), 70.0)
    assert not nearly_collides(flight, helicopter, steps)
    assert 19.5 < min(flight.clearances_m(steps)) < 24.0
    assert flight.closest_approach_m(steps) > 10.0
    assert {each.kind for each in flight.told()} == {TrafficNotice.GIVING_WAY}
    assert not flight.decision.warnings


@pytest.mark.parametrize("altitude", ["pressure", "geometric", "amsl", None])
@pytest.mark.parametrize("sea_level_hpa", [985.0, 1040.0])
def test_every_kind_of_altitude_is_allowed_for(altitude, sea_level_hpa):
    flight = Flight(slot=1.0, vehicle={"sea_level_hpa": sea_level_hpa}).engage()
    flight.guidance.hold()
    send(flight, altitude=altitude)
    assert flight.run(3.0)[-1].decision.gives_way


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"course": {"turn_rad_s": math.radians(1.0)}},
        {"course": {"climb_m_s": -5.0}},
        {"until_s": 45.0},
        {"velocity_m_s": 4j},
    ],
    ids=["turning", "descending", "falls silent", "slow"],
)
def test_no_course_comes_near(options):
    flight = on_station()
    manned = send(flight, **options)
    assert not nearly_collides(flight, manned, flight.run(90.0))


@pytest.mark.long
def test_it_does_not_sink_into_one_that_is_below_nor_onto_unknown_ground():
    known, unknown = on_station(altitude=110.0, **KNOWN), on_station(altitude=60.0)
    below, level = send(known, above_m=-60.0, in_s=25.0), send(unknown)
    for flight, manned in (known, below), (unknown, level):
        steps = flight.run(50.0)
        assert not nearly_collides(flight, manned, steps)
        assert min(each.height_m for each in steps) > flight.guidance.settings.altitude - 1.0


@pytest.mark.long
def test_with_no_room_aside_it_goes_down():
    flight = on_station(altitude=110.0, max_range=100.0)
    manned = send(flight)
    assert not nearly_collides(flight, manned, flight.run(50.0))


def test_with_no_room_at_all_it_calls_for_the_pilot():
    flight = on_station(max_range=100.0)
    send(flight)
    flight.run(3.0)
    assert flight.told(TrafficNotice.NO_ESCAPE)


@pytest.mark.long
def test_the_way_home_leads_round_one_that_hovers():
    far = {name: at_m + 600 for name, at_m in {"A": -60j, "B": 60j, "C": 100}.items()}
    flight = on_station(mesh=far, max_speed=10.0)
    flight.manned.append(hovering := Transponder(Course(320 + 10j, 40.0)))
    flight.guidance.return_home()
    steps = flight.reach(State.YIELDED, 220.0)
    assert not nearly_collides(flight, hovering, steps)
    assert abs(flight.position_m) < 3.0


def test_it_does_not_take_off_into_a_conflict(firmware):
    crossing = Transponder(Course(0j, 40.0, 50j, at_s=25.0))
    flight = Flight(firmware, manned=[crossing], auto_start=True, slot=1.0)
    flight.run(24.0)
    assert not flight.vehicle.armed
    assert flight.decision.reason.has(ControlNotice.TRAFFIC_FIRST)
    flight.reach(State.TAKING_OFF, 20.0)


@pytest.mark.parametrize(
    "manned",
    [
        lambda: Transponder(Course(25 + 0j, 45.0), "amsl"),
        lambda: Transponder(Course(3 + 0j, 30.0), None),
        lambda: Transponder(Course(0j, 110.0, 10j, at_s=8.0)),
    ],
    ids=["it may be parked", "it may be ours", "it will have passed before we are up"],
)
def test_it_does_not_take_off_under_one_whatever(manned):
    flight = Flight(manned=[manned()], auto_start=True, altitude=100.0)
    flight.run(12.0)
    assert flight.decision.reason.has(ControlNotice.TRAFFIC_FIRST)


def our_own(flight):
    return Transponder(
        lambda time_s: (
            flight.position_m + flight.vehicle.motion.velocity_m_s * (time_s - flight.now_s),
            flight.vehicle.height_m,
        ),
        delay_s=0.5,
        noise_m=3.0,
    )


HARMLESS = {
    "far above": lambda flight: Transponder(
        Course(flight.position_m, 600.0, 70j, flight.now_s + 20)
    ),
    "parked": lambda flight: Transponder(Course(flight.position_m + 60, 0.0)),
    "a taxiing aeroplane": lambda flight: Transponder(
        Course(flight.position_m, 0.0, 8j, flight.now_s + 15), emitter=ADSB_EMITTER_TYPE_LIGHT
    ),
    "stale": lambda flight: Transponder(
        Course(flight.position_m, 30.0, 50j, flight.now_s + 20), older_s=20
    ),
    "ours": our_own,
    "a mesh UAV's": lambda flight: Transponder(
        Course(flight.place_m("A"), 30.0), emitter=ADSB_EMITTER_TYPE_UAV
    ),
    "passing wide": lambda flight: Transponder(
        Course(flight.position_m + 900, 30.0, 50j, flight.now_s + 20)
    ),
}


@pytest.mark.parametrize("kind", HARMLESS)
def test_what_is_no_danger_causes_no_move(kind):
    flight = Flight(slot=1.0).engage()
    flight.manned.append(HARMLESS[kind](flight))
    steps = flight.run(22.0)
    assert any(each.status.traffic for each in steps)
    assert not any(each.decision.gives_way for each in steps)
    assert is_on_station(flight)
    assert not flight.told()


DANGERS = {
    "coming down on us": lambda flight: Transponder(
        Course(flight.position_m + 11, 120.0, 0j, flight.now_s, -2.0)
    ),
    "hovering by a mesh UAV": lambda flight: Transponder(Course(flight.place_m("A") + 15, 30.0)),
    "slow, with a datum that puts it on the ground": lambda flight: Transponder(
        Course(flight.position_m, 42.0, 8j, flight.now_s + 40), "amsl"
    ),
    "a slow helicopter whose altimeter puts it on the ground": lambda flight: Transponder(
        Course(flight.position_m, 15.0, 7j, flight.now_s + 40), altitude_error_m=-15.0
    ),
}


@pytest.mark.parametrize("kind", DANGERS)
def test_what_only_looks_harmless_is_given_way_to(kind):
    flight = on_station()
    flight.manned.append(DANGERS[kind](flight))
    assert flight.run(3.0)[-1].decision.gives_way


@pytest.mark.parametrize("height_m", [0.0, 18.0])
def test_it_does_not_flee_from_one_that_may_be_parked_a_little_way_off(height_m):
    flight = on_station()
    flight.manned.append(Transponder(Course(flight.position_m + 190, height_m)))
    assert moved_m(flight, flight.run(8.0)) < 1.0


def test_one_that_has_come_flying_is_not_taken_for_parked_when_it_stops():
    flight = on_station()
    manned = send(flight, 10j, -18.0, in_s=12.0, altitude_error_m=-12.0)
    flight.run(3.0)
    manned.course = Course(*manned.course(flight.now_s))
    assert flight.run(8.0)[-1].decision.gives_way


@pytest.mark.long
def test_it_lands_beside_a_helicopter_only_once_that_has_long_stood_on_the_ground():
    far = {name: at_m + 250 for name, at_m in {"A": -60j, "B": 60j, "C": 100}.items()}
    flight = on_station(mesh=far, max_speed=10.0)
    hovers_or_stands = Transponder(Course(-60 + 0j, 13.0), altitude_error_m=-13.0)
    flight.manned.append(hovers_or_stands)
    flight.guidance.return_home()
    assert not nearly_collides(flight, hovers_or_stands, flight.run(115.0))
    flight.reach(State.YIELDED, 90.0)
    assert abs(flight.position_m) < 3.0


@pytest.mark.long
def test_one_that_was_long_parked_is_not_so_again_as_soon_as_it_stops():
    flight = on_station()
    flight.manned.append(manned := Transponder(Course(flight.position_m + 200, 0.0)))
    assert moved_m(flight, flight.run(125.0)) < 1.0
    manned.course = Course(flight.position_m + 200, 10.0, -8 + 0j, flight.now_s)
    flight.run(8.0)
    manned.course = Course(*manned.course(flight.now_s))
    assert all(each.decision.gives_way for each in flight.run(40.0))


def test_the_pilot_hears_of_one_that_passes_near():
    flight = on_station()
    flight.manned.append(
        Transponder(Course(flight.position_m + 450, 30.0, -50j, flight.now_s + 80))
    )
    assert moved_m(flight, flight.run(5.0)) < 1.0
    (told,) = flight.told()
    assert told.kind is TrafficNotice.NEAR
    assert told.values["bearing_deg"] == round(90 - math.degrees(cmath.phase(450 + 4000j)))


def test_traffic_action_warn_only_tells():
    flight = on_station(traffic_action="warn")
    send(flight)
    assert moved_m(flight, flight.run(5.0)) < 1.0
    assert flight.told(TrafficNotice.CONFLICT)


def test_the_pilot_wins(firmware):
    flight = on_station(firmware)
    send(flight)
    flight.run(4.0)
    flight.vehicle.select_mode(PILOT_MODE[firmware])
    steps = flight.run(8.0)
    assert flight.vehicle.mode_name == PILOT_MODE[firmware]
    assert flight.speed_m_s < 0.2
    assert not any(each.decision.orders.command for each in steps)
    assert flight.told(TrafficNotice.CONFLICT)
