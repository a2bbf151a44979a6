"""The true path over the true ground, by each thing that may tell of it."""

import dataclasses
import math

import pytest
from support.flights import HOME, Flight, kinds_of, moving
from support.sim.hills import Survey, slope

from esd_planner.model.catalogue import CheckNotice, FlightNotice
from esd_planner.model.states import State
from esd_planner.model.surroundings import GroundSource
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.site import GROUND_AMSL_M

PX4, ARDUPILOT = Firmware.PX4, Firmware.ARDUPILOT
FILE, DATABASE, RANGEFINDER = GroundSource.FILE, GroundSource.AUTOPILOT, GroundSource.RANGEFINDER
QUICK = {"slot": 1.0}


def mesh_at(east_m):
    return {"A": east_m - 40 - 70j, "B": east_m - 40 + 70j, "C": east_m + 80 + 0j}


def over(
    ground, source, east_m=300.0, *, firmware=None, voids=None, vehicle=(), distort=None, **settings
):
    """The pilot has handed over at 30 m, and the mesh waits that far east."""
    sensors = {DATABASE: {"terrain_spacing_m": 100}, RANGEFINDER: {"rangefinder_m": 45}}
    flight = Flight(
        firmware or (ARDUPILOT if source is DATABASE else PX4),
        mesh=mesh_at(east_m),
        terrain=Survey(ground, HOME, voids=voids) if source is FILE else None,
        vehicle={"ground": ground, **sensors.get(source, {}), **dict(vehicle)},
        **QUICK | settings,
    )
    flight.distort = distort or flight.distort
    return flight.engage()


def arrive(flight, within_s=200.0):
    optimum_m = flight.optimum_m()
    return flight.run_until(lambda: abs(flight.position_m - optimum_m) < 2.0, within_s)


def go_home(flight):
    """Return the steps until it is over home, and land."""
    assert flight.guidance.return_home().accepted
    steps = flight.reach(State.LANDING, 300.0)
    flight.reach(State.YIELDED, 200.0)
    assert abs(flight.position_m) < 3.0
    assert flight.vehicle.impact_m_s < 1.0
    return steps


def ridge(rise, crest_m, height_m):
    return lambda place_m: max(height_m - rise * abs(place_m.real - crest_m), 0.0)


def cliff(at_m, height_m):
    return lambda place_m: height_m * (place_m.real > at_m)


@pytest.mark.long
@pytest.mark.parametrize(
    ("source", "firmware"),
    [
        (FILE, PX4),
        (FILE, ARDUPILOT),
        (DATABASE, ARDUPILOT),
        (RANGEFINDER, PX4),
        (RANGEFINDER, ARDUPILOT),
    ],
)
def test_it_crosses_a_ridge_and_comes_back(source, firmware):
    battery = {"battery": Battery(1500.0)}
    flight = over(ridge(0.3, 260.0, 70.0), source, 560.0, firmware=firmware, vehicle=battery)
    steps = arrive(flight) + flight.run(25.0)
    assert flight.clearance_m == pytest.approx(30.0, abs=8.0 if source is DATABASE else 1.0)
    steps += go_home(flight)
    assert min(flight.clearances_m(steps)) > 19.0
    assert {each.decision.ground.source for each in steps} - {GroundSource.NONE} == {source}
    assert not flight.told()


@pytest.mark.long
@pytest.mark.parametrize("source", [FILE, DATABASE])
def test_over_a_valley_the_ceiling_counts_from_the_ground(source):
    flight = over(slope(-0.4, after_m=30.0, up_to_m=150.0), source, 520.0, max_speed=8.0)
    steps = arrive(flight) + flight.run(10.0)
    assert flight.clearance_m > 95.0
    clearances_m = flight.clearances_m(steps + go_home(flight))
    assert 19.0 < min(clearances_m) < max(clearances_m) <= 120.0


def test_it_slows_for_a_slope_that_it_cannot_climb_at_speed():
    flight = over(slope(0.5, after_m=120.0), FILE, 330.0, max_speed=10.0)
    steps = flight.run_until(lambda: flight.position_m.real > 250.0)
    speeds_m_s = [abs(each.truth.velocity_m_s) for each in steps]
    assert max(speeds_m_s) > 8.0
    assert speeds_m_s[-100:] == pytest.approx([4.0] * 100, abs=0.4)
    assert min(flight.clearances_m(steps)) > 19.0


@pytest.mark.long
@pytest.mark.parametrize("height_m", [80.0, -80.0])
def test_a_cliff_that_fits_under_the_ceiling_is_passed(height_m):
    flight = over(cliff(100.0, height_m), FILE, 200.0, max_speed=8.0, altitude_above="ground")
    clearances_m = flight.clearances_m(arrive(flight) + go_home(flight))
    assert 19.0 < min(clearances_m) < max(clearances_m) <= 120.0
    assert not flight.told()


@pytest.mark.long
@pytest.mark.parametrize("height_m", [150.0, -150.0])
def test_it_stops_short_of_a_cliff_that_does_not_and_says_why(height_m):
    flight = over(cliff(100.0, height_m), FILE, 200.0, max_speed=8.0)
    clearances_m = flight.clearances_m(flight.run(100.0))
    assert 19.0 < min(clearances_m) < max(clearances_m) <= 120.0
    assert 70.0 < flight.position_m.real < 97.0
    assert flight.speed_m_s < 0.5
    assert flight.told(FlightNotice.TOO_STEEP)


def test_a_fence_over_home_stops_it_on_the_slope():
    fence = {"parameters": {"GF_MAX_VER_DIST": 50.0}}
    flight = over(slope(0.3, after_m=20.0), FILE, vehicle=fence)
    steps = flight.run(60.0)
    assert max(each.height_m for each in steps) < 49.0
    assert min(flight.clearances_m(steps)) > 19.0
    assert flight.position_m.real > 80.0
    assert flight.told(FlightNotice.TOO_STEEP)


def test_a_fences_floor_stops_it_above_a_valley():
    fence = {"parameters": {"FENCE_ENABLE": 1, "FENCE_TYPE": 8, "FENCE_ALT_MIN": 10.0}}
    flight = over(slope(-0.3), FILE, firmware=ARDUPILOT, vehicle=fence, ceiling=50.0)
    steps = flight.run(45.0)
    assert min(each.height_m for each in steps) > 11.0
    assert 45.0 < max(flight.clearances_m(steps)) <= 50.0
    assert flight.told(FlightNotice.TOO_STEEP)


def test_an_aircraft_that_cannot_climb_does_not_creep_into_the_hill():
    flight = over(slope(0.1, after_m=10.0), FILE)
    fly = flight.vehicle.airframe.fly
    level = {"height_m": 30.0, "climb_m_s": 0.0}
    flight.vehicle.airframe.fly = lambda aim, *rest: fly(dataclasses.replace(aim, **level), *rest)
    assert min(flight.clearances_m(flight.run(50.0))) > 18.5


@pytest.mark.long
def test_where_a_hill_bars_the_straight_way_it_goes_home_the_way_it_came():
    def hill(place_m):
        return 90.0 * math.exp(-((abs(place_m - (150 + 150j)) / 70.0) ** 2))

    def course(start_m):
        return lambda time_s: start_m + 5j * min(max(time_s - 65.0, 0.0), 60.0)

    flight = over(hill, FILE, vehicle={"parameters": {"GF_MAX_VER_DIST": 50.0}}, max_speed=7.0)
    flight.uavs = {name: course(place_m) for name, place_m in flight.uavs.items()}
    flight.run(130.0)
    assert abs(flight.position_m - (300 + 300j)) < 30.0
    assert min(flight.clearances_m(go_home(flight))) > 19.0
    assert not flight.told()


@pytest.mark.parametrize("source", [FILE, RANGEFINDER])
@pytest.mark.parametrize("rise", [0.25, -0.25])
def test_altitude_can_count_from_the_ground(source, rise):
    flight = over(slope(rise, after_m=20.0), source, 160.0, altitude_above="ground", altitude=35.0)
    flight.reach(State.TRACKING)
    clearances_m = flight.clearances_m(arrive(flight) + flight.run(8.0))
    assert clearances_m == pytest.approx([35.0] * len(clearances_m), abs=4.0)
    assert flight.clearance_m == pytest.approx(35.0, abs=0.6)


def test_it_does_not_sink_as_it_sets_off_uphill_with_the_beam_behind_it(firmware):
    settings = {"altitude_above": "ground", "min_clearance": 30.0}
    flight = over(lambda place_m: 0.38 * place_m.real, RANGEFINDER, firmware=firmware, **settings)
    assert min(flight.clearances_m(flight.run(15.0))) > 28.0


def test_a_low_altitude_over_known_level_ground_is_kept(firmware):
    flight = over(slope(0.0), RANGEFINDER, 100.0, firmware=firmware, altitude=5.0)
    arrive(flight)
    assert flight.clearance_m == pytest.approx(5.0, abs=0.2)


def test_a_dodge_uphill_keeps_the_clearance():
    flight = over(slope(0.4), FILE, 60.0, altitude=20.0)
    arrive(flight)
    here_m = flight.position_m
    flight.uavs["D"] = moving(here_m - 4 + 60j, -5j, flight.now_s)
    steps = flight.run(25.0)
    assert max(flight.frame.to_local(each.truth.position).real for each in steps) > here_m.real + 5
    assert flight.closest_approach_m(steps) > 10.0
    assert min(flight.clearances_m(steps)) > 19.0


@pytest.mark.parametrize(
    ("rise", "voids"),
    [
        (0.3, lambda place_m: 100.0 < place_m.real < 220.0),
        (0.0, lambda place_m: place_m.real > 250.0),
    ],
    ids=["a void in a slope", "a file that ends on a plateau"],
)
def test_what_the_file_lacks_causes_no_dive(rise, voids):
    ground = slope(0.3, after_m=10.0, up_to_m=90.0 if rise else 60.0)
    flight = over(ground, FILE, 340.0, voids=voids, max_speed=7.0)
    steps = arrive(flight) + flight.run(5.0)
    assert min(flight.clearances_m(steps)) > 19.0
    assert flight.told(FlightNotice.GROUND_UNKNOWN)


@pytest.mark.long
def test_a_restart_beyond_the_file_keeps_the_height():
    flight = over(
        slope(0.3, up_to_m=60.0),
        FILE,
        320.0,
        voids=lambda at_m: at_m.real > 250.0,
        firmware=ARDUPILOT,
    )
    arrive(flight)
    flight.restart()
    assert min(flight.clearances_m(flight.run(20.0))) > 19.0
    assert flight.state is State.TRACKING


@pytest.mark.long
def test_a_restart_in_a_valley_does_not_take_homes_height_for_a_tree():
    finder = {"rangefinder_m": 100}
    valley = slope(-0.3, after_m=20.0)
    flight = over(valley, FILE, 200.0, vehicle=finder, altitude_above="ground")
    arrive(flight)
    flight.run(10.0)
    before_m = flight.clearance_m
    flight.restart()
    assert max(flight.clearances_m(flight.run(20.0))) < before_m + 2.0
    assert flight.state is State.TRACKING


@pytest.mark.parametrize("above", ["home", "ground"])
def test_a_tree_lifts_it_and_causes_no_dive(above):
    trees = {"trees": lambda place_m: 18.0 * (60.0 < place_m.real < 75.0)}
    flight = over(slope(0.0), RANGEFINDER, 200.0, vehicle=trees, altitude_above=above)
    clearances_m = flight.clearances_m(arrive(flight))
    assert 29.5 < min(clearances_m) < 33.0 < max(clearances_m) < 45.0
    assert flight.clearance_m == pytest.approx(30.0, abs=0.5)


@pytest.mark.parametrize("above", ["home", "ground"])
def test_a_rangefinder_that_is_out_of_range_causes_no_dive(above):
    flight = over(cliff(40.0, -60.0), RANGEFINDER, 120.0, altitude_above=above)
    assert min(each.height_m for each in arrive(flight)) > 29.0


@pytest.mark.long
def test_a_rangefinder_that_fails_in_a_valley_leaves_a_way_home():
    flight = over(slope(-0.25, after_m=20.0), RANGEFINDER, 320.0, altitude_above="ground")
    arrive(flight)
    assert flight.vehicle.height_m < -30.0
    flight.vehicle.sensors.rangefinder = None
    assert min(flight.clearances_m(go_home(flight))) > 19.0


@pytest.mark.parametrize("reading_m", [0.5, 21.0])
def test_a_stuck_rangefinder_does_not_have_it_climb_away(reading_m):
    flight = over(slope(0.0), RANGEFINDER, 250.0)
    flight.run(6.0)
    flight.vehicle.stick_rangefinder(reading_m)
    assert min(each.height_m for each in arrive(flight)) > 29.0
    assert max(each.height_m for each in flight.steps) < 62.0


def test_smoke_does_not_have_it_climb_away():
    flight = over(slope(0.0), RANGEFINDER, 250.0)
    flight.run(6.0)
    for count in range(160):
        flight.vehicle.stick_rangefinder(8.0 + 1.5 * math.sin(0.7 * count))
        flight.run(0.25)
    assert max(each.height_m for each in flight.steps) < 62.0
    assert flight.told(FlightNotice.RANGEFINDER_BLIND)


@pytest.mark.long
def test_a_landing_waits_at_the_clearance_for_a_uav_that_will_pass_over_home():
    flight = over(slope(0.2), FILE, 60.0)
    arrive(flight)
    flight.guidance.return_home()
    flight.reach(State.LANDING, 60.0)
    flight.uavs["D"] = moving(-2 + 50j, -2j, flight.now_s)
    steps = flight.reach(State.YIELDED, 120.0)
    aside = [each for each in steps if each.truth.position.distance_m(HOME) > 3.0]
    assert min(flight.clearances_m(aside)) > 19.0
    assert flight.closest_approach_m(steps) > 10.0
    assert abs(flight.position_m) < 3.0


@pytest.mark.long
def test_it_lands_gently_at_a_home_beside_a_drop():
    flight = over(cliff(8.0, -25.0), RANGEFINDER, 120.0, altitude=18.0)
    arrive(flight)
    go_home(flight)


@pytest.mark.long
def test_it_lands_on_the_hill_where_it_is_told_to(firmware):
    flight = over(
        slope(0.3, up_to_m=45.0),
        FILE,
        200.0,
        firmware=firmware,
        mesh_loss_action="land",
        mesh_loss_time=1.0,
    )
    arrive(flight)
    flight.silent = {"A"}
    flight.reach(State.YIELDED)
    assert flight.vehicle.height_m == pytest.approx(45.0)
    assert not flight.vehicle.armed
    assert flight.vehicle.impact_m_s < 1.0


@pytest.mark.long
@pytest.mark.parametrize("source", [FILE, DATABASE])
def test_the_climb_counts_in_the_time_of_the_way_home(source):
    flight = over(ridge(0.4, 260.0, 90.0), source, 560.0, max_speed=10.0, max_climb=1.0)
    arrive(flight, 400.0)
    flight.run(80.0)
    promised_s, began_s = flight.decision.battery.way_home_s, flight.now_s
    go_home(flight)
    assert flight.now_s - began_s == pytest.approx(promised_s, rel=0.1)


@pytest.mark.long
def test_from_a_valley_it_is_home_with_its_reserve():
    battery = {"battery": Battery(700.0, 0.85)}
    ground = slope(-0.4, after_m=20.0, up_to_m=120.0)
    flight = over(
        ground, FILE, 380.0, vehicle=battery, altitude_above="ground", max_speed=10.0, max_climb=1.0
    )
    flight.reach(State.YIELDED, 600.0)
    assert abs(flight.position_m) < 3.0
    assert 0.2 <= flight.vehicle.battery.charge < 0.3


def test_a_fence_that_counts_from_the_terrain_is_obeyed():
    fence = {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 45.0, "FENCE_ALT_MAX_TP": 3}
    vehicle = {"version": (4, 8, 0), "parameters": fence, "terrain_spacing_m": 30}
    flight = over(slope(-0.2), DATABASE, 220.0, vehicle=vehicle)
    assert max(flight.clearances_m(arrive(flight))) < 44.0
    assert flight.vehicle.mode_name == "GUIDED"

    blind = Flight(ARDUPILOT, vehicle={**vehicle, "terrain_spacing_m": None}).hover()
    assert blind.guidance.start().message.has(CheckNotice.TERRAIN_FENCE)


def test_the_log_and_the_checks_say_that_unknown_ground_is_taken_to_be_level(firmware):
    flight = Flight(firmware).engage()
    flight.run(3.0)
    events = [each.kind for step in flight.steps for each in step.decision.events]
    assert events.count(CheckNotice.LEVEL_GROUND) == 1
    (finding,) = (each for each in flight.decision.checks if each.name == "ground")
    assert kinds_of(finding.notices) == {CheckNotice.LEVEL_GROUND}


def test_a_file_for_another_place_is_refused():
    flight = Flight(terrain=Survey(slope(0.0), HOME, voids=lambda place_m: True), auto_start=True)
    flight.run(12.0)
    assert not flight.vehicle.armed
    assert flight.decision.reason.has(CheckNotice.TERRAIN_ELSEWHERE)


def test_a_take_off_by_a_database_that_shifts_at_arming_clears_the_slope():
    ground = slope(0.3)
    vehicle = {"ground": ground, "terrain_spacing_m": 100, "terrain_error_m": 25.0}
    flight = Flight(ARDUPILOT, mesh=mesh_at(150.0), vehicle=vehicle, auto_start=True, **QUICK)
    flight.reach(State.TRACKING)
    clearances_m = flight.clearances_m(arrive(flight))
    assert 19.0 < min(clearances_m) < max(clearances_m) < 45.0


def test_the_objective_and_the_gimbal_go_by_the_real_ground():
    def at_one_altitude(fix):
        return dataclasses.replace(fix, altitude_m=GROUND_AMSL_M + 60.0)

    ground, settings = slope(0.1), {"height_datums": ("amsl",), "camera": "incident"}
    flight = over(
        ground,
        FILE,
        100.0,
        vehicle={"has_gimbal": True},
        distort=at_one_altitude,
        altitude=50.0,
        **settings,
    )
    incident_m = 170 + 0j
    flight.guidance.set_incident(flight.frame.to_geo(incident_m))
    flight.run(45.0)
    heights_m = [*(60.0 - ground(at_m) for at_m in flight.uavs.values()), flight.clearance_m]
    assert flight.decision.plan.area.heights_m == pytest.approx(heights_m, abs=0.3)
    below_m, away_m = (
        flight.vehicle.height_m - ground(incident_m),
        abs(incident_m - flight.position_m),
    )
    assert flight.vehicle.gimbal.pitch_rad == pytest.approx(-math.atan2(below_m, away_m), abs=0.01)
