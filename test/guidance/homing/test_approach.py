"""Whatever sends the aircraft home, the node flies it there and down. Judged by the true path."""

from dataclasses import replace

import pytest
from support.fleets import EAST, FRAME, WEST, Sky
from support.flights import HOME, OUR_MODE, PILOT_MODE, Flight, commands_of, moving, states_of
from support.zones import box, zone

from esd_planner.model.catalogue import HomewardNotice
from esd_planner.model.frames import LocalFrame
from esd_planner.model.states import State
from esd_planner.model.vehicle import Command, Firmware
from esd_planner.model.zones import Zones
from esd_planner.sim.builtin.battery import Battery

pytestmark = pytest.mark.long

FAR = {"A": 110 - 60j, "B": 110 + 60j, "C": 210 + 0j}
WALL = 50, -40, 60, 40


def zones_of(*boxes):
    return Zones(no_fly=tuple(zone(box(*each), frame=LocalFrame(HOME)) for each in boxes))


def on_station(firmware=Firmware.PX4, **options):
    flight = Flight(firmware, **{"mesh": FAR, "altitude": 15.0, **options}).hover(15.0)
    flight.vehicle.select_mode(OUR_MODE[firmware])
    flight.run_until(lambda: abs(flight.position_m - flight.optimum_m()) < 1.0)
    return flight


def land(flight, within_s=200.0):
    return flight.run_until(lambda: not flight.vehicle.armed, within_s)


def steps_within(flight, steps, west, south, east, north):
    places_m = (flight.frame.to_local(step.truth.position) for step in steps)
    return sum(west < at.real < east and south < at.imag < north for at in places_m)


def call_return(flight):
    assert flight.guidance.return_home().accepted


def lose_the_mesh(flight):
    flight.silent = {"C"}


@pytest.mark.parametrize("cause", [call_return, lose_the_mesh])
def test_a_return_goes_round_a_zone_and_a_hovering_uav(firmware, cause):
    options = {"mesh_loss_action": "return", "mesh_loss_time": 2.0}
    flight = on_station(firmware, zones=zones_of(WALL), **options)
    flight.uavs |= {"X": 25 + 22j, "Y": 25 - 22j}
    cause(flight)
    steps = land(flight)
    assert commands_of(steps) == [Command.LAND]
    assert states_of(steps)[-2:] == [State.RETURNING, State.LANDING]
    assert steps_within(flight, steps, *WALL) == 0
    assert flight.closest_approach_m(steps) > 10.0
    assert abs(flight.position_m) < 1.0


def test_two_aircraft_that_cross_on_their_ways_home_keep_apart():
    sky = Sky({"one": WEST / 3, "two": EAST / 3}, control="distributed", idle_action="return")
    for name, place_m in ("one", EAST), ("two", WEST):
        assert sky.guidance(name).set_incident(FRAME.to_geo(place_m)).accepted
    sky.run(50.0)
    assert sky.position_m("one").real > 100.0 > -100.0 > sky.position_m("two").real
    for name in ("one", "two"):
        sky.guidance(name).set_incident(None)
    sky.run_until(lambda: not (sky.vehicle("one").armed or sky.vehicle("two").armed))
    assert sky.closest_m > 10.0
    assert abs(sky.position_m("one") - WEST / 3) < 1.0 > abs(sky.position_m("two") - EAST / 3)


def test_a_return_that_begins_at_speed_turns_and_flies_the_route(firmware):
    mesh = {name: moving(at, 14.0, after_s=10.0) for name, at in FAR.items()}
    vehicle = {"max_speed_m_s": 18.0, "battery": Battery(400.0, 0.62)}
    flight = Flight(firmware, mesh=mesh, zones=zones_of(WALL), vehicle=vehicle, max_speed=15.0)
    flight.change(max_range=5000.0)
    flight.engage().reach(State.RETURNING)
    assert flight.vehicle.motion.velocity_m_s.real > 14.0
    steps = land(flight)
    assert (commands_of(steps), steps_within(flight, steps, *WALL)) == ([Command.LAND], 0)
    assert (abs(flight.position_m) < 1.0, flight.vehicle.battery.charge >= 0.2) == (True, True)


@pytest.mark.parametrize("parked", [False, True])
def test_it_lands_beside_a_uav_at_home(firmware, parked):
    flight = on_station(firmware)
    flight.distort = lambda fix: replace(fix, parked=parked and fix.uav == "X")
    flight.uavs["X"] = 0.9 + 0j
    call_return(flight)
    steps = land(flight)
    assert flight.closest_approach_m(steps) > 10.0
    assert (abs(flight.position_m) < 16.0, commands_of(steps)) == (True, [Command.LAND])
    assert flight.told()[-1].kind is HomewardNotice.BESIDE


def test_it_gives_way_to_a_uav_that_comes_during_the_descent(firmware):
    flight = on_station(firmware, altitude=30.0)
    call_return(flight)
    flight.reach(State.LANDING)
    flight.uavs["X"] = moving(-40j, 4j, after_s=flight.now_s)
    assert flight.closest_approach_m(land(flight)) > 10.0
    assert abs(flight.position_m) < 1.5


@pytest.mark.parametrize("speed_m_s", [0.5, 2.5])
def test_it_lands_at_a_home_that_moves_or_says_that_it_cannot(firmware, speed_m_s):
    flight, home_m = on_station(firmware), 0j
    call_return(flight)
    while flight.vehicle.height_m > 0.0:
        assert flight.now_s < 300.0
        flight.vehicle.move_home(-1j * speed_m_s)
        home_m -= 1j * speed_m_s
        flight.run(1.0)
    assert (abs(flight.position_m - home_m) < 4.0) == (speed_m_s < 1.0)
    assert bool(flight.told(HomewardNotice.OUT_OF_REACH)) == (speed_m_s > 1.0)


def test_a_home_that_zones_have_cut_off_is_not_flown_to():
    flight = Flight(mesh=FAR, zones=zones_of(big := (-300, -300, 60, 300)), altitude=15.0)
    flight.vehicle.airframe.position_m = 140 + 0j
    flight.engage().vehicle.move_home(-140 + 0j)
    call_return(flight)
    steps = land(flight)
    assert (commands_of(steps), steps_within(flight, steps, *big)) == ([Command.LAND], 0)
    assert flight.told()[-1].kind is HomewardNotice.OUT_OF_REACH


def test_a_home_on_a_hill_is_climbed_to_unless_it_is_above_the_ceiling():
    for up_m, commands in (40.0, []), (130.0, [Command.RETURN]):
        flight = on_station()
        flight.vehicle.move_home(30.0, up_m=up_m)
        flight.run(2.0)
        call_return(flight)
        assert commands_of(flight.run(25.0)) == commands
        by_rtl = flight.decision.reason.kind is HomewardNotice.RTL_TOO_HIGH
        assert flight.vehicle.height_m > 45.0 or by_rtl


def test_land_mode_takes_over_at_a_fences_floor_and_on_higher_ground():
    floor = {"FENCE_ENABLE": 1, "FENCE_TYPE": 8, "FENCE_ALT_MIN": 8.0}
    fenced = on_station(Firmware.ARDUPILOT, vehicle={"parameters": floor})
    call_return(fenced)
    fenced.run_until(lambda: fenced.vehicle.mode_name != "GUIDED")
    assert (fenced.vehicle.mode_name, 9.0 < fenced.vehicle.height_m < 11.0) == ("LAND", True)

    drifted = on_station()
    for _ in range(6):
        drifted.vehicle.shift_estimate(up_m=1.0)
        drifted.run(1.0)
    call_return(drifted)
    assert commands_of(land(drifted)) == [Command.LAND]


def test_a_second_call_selects_rtl_and_says_why(firmware):
    flight = on_station(firmware)
    call_return(flight)
    assert commands_of(flight.run(5.0)) == []
    call_return(flight)
    assert commands_of(flight.run(2.0)) == [Command.RETURN]
    assert flight.vehicle.mode_name == "RTL"
    assert flight.decision.reason.kind is HomewardNotice.RTL_CALLED


def blind_on_the_way_home(*, spent, walled=False):
    vehicle = {"battery": Battery(400.0, 0.7)} if spent else {}
    flight = on_station(Firmware.ARDUPILOT, zones=zones_of(*[WALL] * walled), vehicle=vehicle)
    if not spent:
        call_return(flight)
    flight.reach(State.RETURNING, within_s=200.0)
    flight.run(3.0)
    flight.vehicle.set_position_valid(False)
    return flight


@pytest.mark.parametrize(("spent", "waits_s"), [(False, 60.0), (True, 10.0)])
def test_without_a_position_the_autopilot_is_asked_to_return(spent, waits_s):
    flight = blind_on_the_way_home(spent=spent)
    assert commands_of(flight.run(waits_s - 1.0)) == []
    assert bool(flight.told(HomewardNotice.BLIND)) is not spent
    assert commands_of(flight.run(3.0)) == [Command.RETURN]
    assert flight.decision.reason.kind is HomewardNotice.RTL_BLIND


def test_an_rtl_through_a_zone_waits_for_as_long_as_half_the_reserve_allows():
    flight = blind_on_the_way_home(spent=True, walled=True)
    assert commands_of(flight.run(30.0)) == []
    assert commands_of(land(flight)) == [Command.RETURN]
    assert 0.08 < flight.vehicle.battery.charge < 0.2


def test_a_position_that_comes_back_in_time_keeps_the_return_out_of_a_zone():
    flight = blind_on_the_way_home(spent=True, walled=True)
    steps = flight.run(25.0)
    flight.vehicle.set_position_valid(True)
    steps += land(flight)
    assert (commands_of(steps), steps_within(flight, steps, *WALL)) == ([Command.LAND], 0)


def test_a_return_is_flown_out_of_a_pilots_hold(firmware):
    flight = on_station(firmware, zones=zones_of(WALL))
    flight.vehicle.select_mode("HOLD" if firmware is Firmware.PX4 else "BRAKE")
    flight.run(3.0)
    call_return(flight)
    steps = land(flight)
    assert commands_of(steps) == [Command.ENGAGE, Command.LAND]
    assert (steps_within(flight, steps, *WALL), abs(flight.position_m) < 1.0) == (0, True)


@pytest.mark.parametrize("how", ["start", "takeover"])
def test_the_operator_can_call_a_return_off(firmware, how):
    flight = on_station(firmware)
    call_return(flight)
    flight.run(5.0)
    if how == "start":
        assert flight.guidance.start().accepted
    else:
        flight.vehicle.select_mode(PILOT_MODE[firmware])
        flight.run(3.0)
        assert flight.vehicle.select_mode(OUR_MODE[firmware])
    flight.run(25.0)
    assert (flight.state, abs(flight.position_m - flight.optimum_m()) < 1.0) == (
        State.TRACKING,
        True,
    )
