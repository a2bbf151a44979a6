"""We plan within what the autopilot allows, and keep to its fences as it means them."""

import cmath

import pytest
from support.flights import OUR_MODE, TRIANGLE, Flight, moving

from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware

PX4, ARDUPILOT = Firmware
SLUGGISH = [
    {"version": (4, 6, 2), "parameters": {"WPNAV_ACCEL": 100}},
    {"version": (4, 8, 0), "parameters": {"WP_ACC": 1}},
    {"version": (4, 6, 2), "parameters": {"WPNAV_ACCEL": 50}},
    {"version": (4, 6, 2), "parameters": {"PSC_JERK_XY": 2}},
    {"version": (4, 8, 0), "parameters": {"PSC_NE_JERK": 2}},
]
sluggish = pytest.mark.parametrize("vehicle", SLUGGISH, ids=lambda each: str(each["parameters"]))


def events(flight):
    return [line for step in flight.steps for line in step.decision.events]


@pytest.mark.long
@sluggish
@pytest.mark.parametrize(("speed_m_s", "offset_m"), [(3, 0), (5, 4), (10, -2)])
def test_a_sluggish_arducopter_makes_way_for_a_crossing_uav(vehicle, speed_m_s, offset_m):
    flight = Flight(ARDUPILOT, vehicle=vehicle, max_speed=max(5.0, speed_m_s)).engage()
    flight.run_until(lambda: abs(flight.position_m - flight.optimum_m()) < 0.2)
    along = cmath.rect(1.0, 2.6)
    start_m = flight.optimum_m() + along * complex(-20 * speed_m_s, offset_m)
    flight.uavs["X"] = moving(start_m, along * speed_m_s, flight.now_s)
    steps = flight.run(25.0)
    steps += flight.run_until(lambda: abs(flight.position_m - flight.optimum_m()) < 1.0, 90.0)
    assert flight.closest_approach_m(steps) > 10.0


@pytest.mark.long
@sluggish
def test_a_sluggish_arducopter_stops_short_of_the_fence(vehicle):
    parameters = {**vehicle["parameters"], "FENCE_ENABLE": 1, "FENCE_RADIUS": 200}
    mesh = {name: corner + 400j for name, corner in TRIANGLE.items()}
    vehicle = {**vehicle, "parameters": parameters}
    flight = Flight(ARDUPILOT, mesh=mesh, vehicle=vehicle, max_speed=10.0).engage()
    steps = flight.run(70.0)
    assert 193.0 < max(abs(flight.frame.to_local(step.truth.position)) for step in steps) < 196.0
    assert flight.vehicle.mode_name == "GUIDED"


def test_the_path_stays_with_an_aircraft_that_is_handed_over_too_fast():
    flight = Flight(ARDUPILOT, vehicle=SLUGGISH[1]).engage()
    flight.run(40.0)
    flight.vehicle.select_mode("RTL")
    flight.run_until(lambda: flight.speed_m_s > 9.5)
    flight.vehicle.select_mode("GUIDED")
    steps = [step for step in flight.run(20.0) if step.decision.state is State.TRACKING]
    setpoints = (step.decision.orders.setpoint.motion.position for step in steps)
    leads_m = [
        at.distance_m(step.truth.position) for at, step in zip(setpoints, steps, strict=True)
    ]
    assert 4.5 < max(leads_m) < 6.0


def test_the_path_leaves_a_new_arducopter_room_to_catch_up():
    def weaving(time_s):
        return TRIANGLE["B"] + 8.0 * cmath.exp(1j * time_s)

    vehicle = {"version": (4, 8, 0)}
    flight = Flight(ARDUPILOT, mesh=TRIANGLE | {"B": weaving}, vehicle=vehicle).engage()
    flight.run(40.0)
    accelerations = [each.acceleration_m_s2 for each in flight.setpoints_m(flight.run(20.0))]
    assert max(map(abs, accelerations)) == pytest.approx(0.8 * 2.5, abs=0.01)


def test_the_log_says_once_whose_limit_is_the_lesser():
    flight = Flight(ARDUPILOT, vehicle=SLUGGISH[0], max_climb=1.0).engage()
    steps = flight.run(30.0)
    assert [line for line in events(flight) if "limits" in line] == [
        "the autopilot's WPNAV_ACCEL limits the acceleration to 1 m/s², under max_acceleration (3)"
    ]
    assert max(abs(each.acceleration_m_s2) for each in flight.setpoints_m(steps)) < 1.0 + 1e-6
    assert flight.guidance.settings.max_acceleration == 3.0


def test_px4s_speeds_are_kept_to():
    limits = {"MPC_XY_VEL_MAX": 3, "MPC_Z_VEL_MAX_UP": 1, "MPC_Z_VEL_MAX_DN": 0.5}
    flight = Flight(PX4, vehicle={"parameters": limits}, altitude=40.0).engage()
    steps = flight.run(20.0)
    flight.change(altitude=30.0)
    steps += flight.run(20.0)
    setpoints = [step.decision.orders.setpoint for step in steps]
    assert max(abs(each.motion.velocity_m_s) for each in setpoints) == pytest.approx(3, abs=0.05)
    climbs_m_s = [each.climb_m_s for each in setpoints]
    assert (min(climbs_m_s), max(climbs_m_s)) == pytest.approx((-0.5, 1.0))


@pytest.mark.parametrize(
    ("parameters", "height_m", "verb"),
    [
        ({"FENCE_ALT_MAX": 510, "FENCE_ALT_MAX_TP": 0}, 20.0, "limits"),
        ({"FENCE_TYPE": 8, "FENCE_ALT_MIN": 35}, 37.0, "raises"),
    ],
)
def test_a_ceiling_above_the_sea_and_a_floor_are_obeyed(parameters, height_m, verb):
    vehicle = {"version": (4, 8, 0), "parameters": {"FENCE_ENABLE": 1, **parameters}}
    flight = Flight(ARDUPILOT, vehicle=vehicle, auto_start=True)
    flight.reach(State.TRACKING)
    flight.run(30.0)
    assert flight.vehicle.height_m == pytest.approx(height_m, abs=0.1)
    assert flight.position_m == pytest.approx(flight.optimum_m(), abs=0.3)
    assert flight.decision.warnings[0] == CheckNotice.FENCED_HEIGHT(verb=verb, height_m=height_m)


@pytest.mark.long
@pytest.mark.parametrize("union", [True, False])
def test_inclusion_areas_are_a_union_only_if_the_fence_says_so(union):
    parameters = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_OPTIONS": 2 * union}
    flight = Flight(ARDUPILOT, vehicle={"parameters": parameters}, min_separation=0.0)
    for centre_m, radius_m in ((0j, 30.0), (40 + 30j, 65.0)):
        flight.vehicle.fence.add_circle(flight.frame.to_geo(centre_m), radius_m, keep_in=True)
    flight.engage().run(40.0)
    assert flight.vehicle.mode_name == OUR_MODE[ARDUPILOT]
    assert (abs(flight.position_m - flight.optimum_m()) < 0.5) == union
    assert (abs(flight.position_m) < 26.0) != union
