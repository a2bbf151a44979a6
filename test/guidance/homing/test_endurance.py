"""The battery brings the aircraft home. The judge is the vehicle's true charge and place."""

import math

import pytest
from support.flights import HOME, OUR_MODE, PILOT_MODE, Flight, commands_of, moving, states_of
from support.sim.vehicles import SITL_AIRSPEEDS_M_S
from support.sorties import break_the_failsafe, failsafe_for, fly_sortie
from support.zones import box, zone

from esd_planner.model.catalogue import ControlNotice, FlightNotice, HomewardNotice
from esd_planner.model.frames import LocalFrame
from esd_planner.model.states import State
from esd_planner.model.vehicle import Command, Firmware
from esd_planner.model.zones import Zone, Zones
from esd_planner.sim.builtin.battery import Battery

FAR = {"A": 150 - 60j, "B": 150 + 60j, "C": 250 + 0j}


def sortie(firmware=Firmware.PX4, charge=0.65, endurance_s=500.0, vehicle=(), **options):
    vehicle = {"battery": Battery(endurance_s, charge), **dict(vehicle)}
    return Flight(firmware, vehicle=vehicle, **{"auto_start": True, "mesh": FAR, **options})


def land(flight):
    flight.run_until(lambda: flight.vehicle.height_m > 1.0)
    return flight.run_until(lambda: not flight.vehicle.armed, within_s=600.0)


def homeward(firmware=Firmware.PX4, **options):
    flight = sortie(firmware, charge=0.52, **options)
    flight.reach(State.RETURNING, within_s=200.0)
    flight.run(5.0)
    assert flight.vehicle.mode_name == OUR_MODE[firmware]
    return flight


@pytest.mark.long
def test_it_lands_at_home_with_the_reserve_after_a_warning_in_good_time(firmware):
    flight = sortie(firmware, charge=0.85, battery_reserve=30.0)
    steps = land(flight)
    assert 0.30 <= flight.vehicle.battery.charge < 0.40
    assert abs(flight.position_m) < 1.5
    assert states_of(steps)[1:4] == [State.TRACKING, State.RETURNING, State.LANDING]
    low, due, landed = flight.told()
    assert (low.kind, due.kind) == (HomewardNotice.LOW, HomewardNotice.DUE)
    assert 110 <= round(low.values["left_s"]) < 130
    assert landed.has(HomewardNotice.TOO_LOW)
    assert flight.alerts() == [f"ESD {each}" for each in (low, due, landed)]
    left_s = next(step.time_s for step in steps if step.decision.state is State.RETURNING)
    for step in (each for each in steps if 80.0 < each.time_s < left_s):
        assert step.time_s + step.decision.battery.time_left_s == pytest.approx(left_s, abs=10.0)


@pytest.mark.long
def test_the_way_home_leads_around_a_zone_and_is_paid_for(firmware):
    ring = (60 - 120j, 80 - 120j, 80 + 120j, 60 + 120j)
    zones = Zones(no_fly=(Zone("wall", (tuple(map(LocalFrame(HOME).to_geo, ring)),)),))
    flight = sortie(firmware, charge=0.7, zones=zones)
    places_m = [flight.frame.to_local(step.truth.position) for step in land(flight)]
    assert max(at.real for at in places_m) > 150.0
    assert not [at for at in places_m if 60.0 < at.real < 80.0 and abs(at.imag) < 120.0]
    assert flight.vehicle.battery.charge >= 0.2
    assert abs(flight.position_m) < 1.5


@pytest.mark.long
def test_a_slow_landing_of_the_autopilots_is_paid_for():
    vehicle = {"battery": Battery(500.0, 0.7), "parameters": {"MPC_LAND_SPEED": 0.1}}
    flight = Flight(vehicle=vehicle, auto_start=True)
    land(flight)
    assert flight.vehicle.battery.charge >= 0.2


@pytest.mark.long
@pytest.mark.parametrize("seed", [*range(4), 30033, 50668])
def test_a_seeded_sortie_lands_at_home_with_its_reserve(seed):
    """In 30033 the voltage reads far too low. In 50668 a wind presses the aircraft at a zone."""
    landing = fly_sortie(seed)
    assert 0.0 <= landing.unused <= (0.12 if landing.wind_share < 0.5 else 0.5)
    assert landing.from_home_m < 3.0
    assert (landing.entered_zone, landing.used_rtl) == (False, False)


def windy(firmware, wind_m_s, out_m, **options):
    """A SITL's airframe, and a mesh to the east."""
    mesh = {name: at + out_m - 183 for name, at in FAR.items()}
    vehicle = {"top_airspeed_m_s": SITL_AIRSPEEDS_M_S[firmware]}
    flight = sortie(firmware, 1.0, 600.0, vehicle, mesh=mesh, **options)
    break_the_failsafe(flight.vehicle)
    flight.vehicle.set_wind(wind_m_s)
    return flight


@pytest.mark.long
def test_it_goes_no_further_downwind_than_it_can_come_back_from(firmware):
    flight = windy(firmware, 8.5 * SITL_AIRSPEEDS_M_S[firmware] / 10.2, 600.0)
    steps = land(flight)
    assert 100.0 < max(step.truth.position.distance_m(HOME) for step in steps) < 500.0
    assert (flight.vehicle.battery.charge >= 0.2, abs(flight.position_m) < 3.0) == (True, True)


@pytest.mark.long
@pytest.mark.parametrize("share", [0.93, 1.25])
def test_a_gale_that_puts_home_out_of_reach_ends_in_a_landing_outside_zones(firmware, share):
    downwind = zone(box(460, -60, 700, 15), frame=LocalFrame(HOME))
    flight = windy(firmware, 2.0, 400.0, zones=Zones(no_fly=(downwind,)))
    flight.run_until(lambda: flight.vehicle.battery.charge < 0.55, within_s=300.0)
    flight.vehicle.set_wind(share * SITL_AIRSPEEDS_M_S[firmware])
    steps = land(flight)
    places_m = [flight.frame.to_local(step.truth.position) for step in steps]
    assert not [at for at in places_m if 460 < at.real < 700 and -60 < at.imag < 15]
    assert (flight.vehicle.battery.charge > 0.08, commands_of(steps)) == (True, [Command.LAND])
    assert abs(flight.position_m) > 100.0
    assert flight.told(HomewardNotice.OUT_OF_REACH)


@pytest.mark.long
def test_an_escort_stays_until_it_must_go(firmware):
    mesh = {name: moving(at - 150, 12.0, after_s=20.0) for name, at in FAR.items()}
    vehicle = {"top_airspeed_m_s": 18.0, "max_speed_m_s": 18.0}
    flight = sortie(firmware, 1.0, 600.0, vehicle, mesh=mesh, max_speed=15.0, max_range=20_000.0)
    land(flight)
    assert 0.2 <= flight.vehicle.battery.charge < 0.32


@pytest.mark.long
def test_with_the_return_turned_off_it_only_warns():
    flight = sortie(charge=0.45, battery_action="warn")
    steps = flight.run_until(lambda: flight.vehicle.battery.charge < 0.15, within_s=300.0)
    assert states_of(steps)[-1] is State.TRACKING
    assert flight.told(HomewardNotice.DUE)
    flight.change(battery_action="return")
    flight.reach(State.RETURNING, within_s=1.0)


def test_with_the_return_turned_off_the_autopilots_failsafe_has_the_last_word(firmware):
    flight = sortie(firmware, charge=0.15, battery_action="warn")
    flight.reach(State.YIELDED)
    assert flight.decision.reason.values["cause"] == ControlNotice.FAILSAFE(mode="RTL")


@pytest.mark.long
def test_a_paused_aircraft_comes_home_too():
    flight = sortie(charge=0.55)
    flight.run(40.0)
    assert flight.guidance.hold().accepted
    assert State.PAUSED in states_of(land(flight))
    assert (flight.vehicle.battery.charge >= 0.2, abs(flight.position_m) < 1.5) == (True, True)


@pytest.mark.parametrize("whose", ["pilot", "failsafe"])
def test_the_pilot_and_the_failsafe_win_on_the_way_home(firmware, whose):
    flight = homeward(firmware)
    if whose == "pilot":
        flight.vehicle.select_mode(mode := PILOT_MODE[firmware])
    else:
        flight.vehicle.trigger_failsafe(mode := "LAND")
    assert commands_of(flight.run(15.0)) == []
    assert flight.vehicle.mode_name == mode


@pytest.mark.long
def test_handed_back_it_goes_on_home(firmware):
    flight = homeward(firmware)
    flight.vehicle.select_mode(PILOT_MODE[firmware])
    flight.run(3.0)
    assert flight.vehicle.select_mode(OUR_MODE[firmware])
    assert State.TRACKING not in states_of(land(flight))
    assert abs(flight.position_m) < 1.5


def test_an_aircraft_that_the_pilot_flies_is_only_warned_of(firmware):
    flight = sortie(firmware, charge=0.35, auto_start=False).hover()
    assert commands_of(flight.run(60.0)) == []
    assert flight.told(HomewardNotice.DUE)


@pytest.mark.long
def test_on_the_way_home_start_and_hold_are_refused_and_one_return_changes_nothing():
    flight = homeward()
    flight.run_until(lambda: flight.decision.battery.time_left_s > 0.5)
    assert flight.guidance.start().message.kind is HomewardNotice.NO_RESTART
    assert not flight.guidance.hold().accepted
    assert flight.guidance.return_home().accepted
    assert commands_of(flight.run(3.0)) == []


def test_a_low_battery_keeps_it_on_the_ground():
    flight = sortie(charge=0.28)
    flight.run(15.0)
    assert not flight.vehicle.armed
    assert flight.guidance.start().message.has(HomewardNotice.TOO_LOW)
    flight.vehicle.battery.charge = 1.0
    flight.reach(State.TAKING_OFF, within_s=10.0)


def test_with_no_reading_of_any_kind_it_stays_on_the_ground(firmware):
    flight = sortie(firmware)
    battery = flight.vehicle.battery
    battery.gauge = battery.voltmeter = lambda _: None
    flight.run(15.0)
    assert not flight.vehicle.armed
    assert flight.guidance.start().message.has(HomewardNotice.NO_BATTERY)
    battery.voltmeter = lambda voltage_v: voltage_v
    flight.reach(State.TAKING_OFF, within_s=10.0)


LYING_GAUGES = {
    "counts from full": lambda charge: charge + 0.45,
    "is stuck": lambda charge: 0.55,
    "is missing": lambda charge: None,
    "counts at half the rate": lambda charge: 0.275 + charge / 2,
}


@pytest.mark.long
@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("fault", LYING_GAUGES)
def test_the_voltage_brings_it_home_when_the_per_cent_would_not(fault, restarts):
    flight = sortie(Firmware.ARDUPILOT, 0.55, 800.0)
    break_the_failsafe(flight.vehicle)
    flight.vehicle.battery.gauge = LYING_GAUGES[fault]
    flight.run(60.0)
    if restarts:
        flight.restart()
    land(flight)
    assert 0.1 < flight.vehicle.battery.charge < 0.35
    assert abs(flight.position_m) < 1.5


@pytest.mark.long
def test_the_lowest_flight_pack_counts(firmware):
    empty = sortie(firmware, 1.0, vehicle={"more_batteries": [Battery(500.0, 0.1)]})
    empty.run(15.0)
    assert not empty.vehicle.armed
    second = Battery(500.0, 0.55, cells=6)
    land(sortie(firmware, 1.0, vehicle={"more_batteries": [second]}))
    assert 0.2 <= second.charge < 0.28


@pytest.mark.long
def test_the_sag_of_a_hard_flight_causes_no_return(firmware):
    battery = Battery(1500.0, 0.7, cells=6, sag_v=0.3)
    vehicle = {"battery": battery, "top_airspeed_m_s": 9.0, "parameters": failsafe_for(firmware, 6)}
    mesh = {name: moving(at, 9.0 - 9.0j, after_s=70.0) for name, at in FAR.items()}
    flight = Flight(firmware, mesh=mesh, vehicle=vehicle, auto_start=True, max_speed=10.0)
    flight.run(130.0)
    assert flight.state is State.TRACKING
    for each in flight.told():
        assert each.kind is FlightNotice.OUTPACED
        assert each.values["limits"].startswith("max_speed")


@pytest.mark.long
def test_a_per_cent_that_falls_to_nothing_sends_it_home_and_not_into_a_field():
    flight = sortie(charge=0.9, endurance_s=900.0)
    flight.run(130.0)
    flight.vehicle.battery.gauge = lambda _: 0.0
    land(flight)
    assert abs(flight.position_m) < 1.5


GAUGES = {
    "reports nothing": lambda time_s, charge: None,
    "comes and goes": lambda time_s, charge: None if time_s % 40 > 25 else charge,
    "jumps to nothing": lambda time_s, charge: 0.0 if time_s % 50 > 47 else charge,
    "jumps to full": lambda time_s, charge: 1.0 if time_s % 50 > 47 else charge,
    "sags in the climb": lambda time_s, charge: charge - 0.45 * (5.0 < time_s < 22.0),
    "sags for long": lambda time_s, charge: charge - 0.5 * (4.0 < time_s < 32.0),
    "flickers": lambda time_s, charge: 0.0 if time_s % 8 > 7 else charge,
    "sags in gusts": lambda time_s, charge: charge - 0.5 * max(math.sin(time_s / 6) - 0.3, 0.0),
}


@pytest.mark.long
@pytest.mark.parametrize("fault", GAUGES)
def test_a_faulty_gauge_gives_one_warning_and_no_return(fault):
    flight = sortie(charge=0.7, endurance_s=1500.0)
    flight.vehicle.battery.gauge = lambda charge: GAUGES[fault](flight.now_s, charge)
    steps = flight.run(160.0)
    assert states_of(steps)[-1] is State.TRACKING
    (alert,) = flight.told()
    assert flight.decision.warnings == (alert,)


@pytest.mark.long
@pytest.mark.parametrize("fault", [*GAUGES][1:])
def test_a_faulty_gauge_does_not_put_the_return_off(fault):
    flight = sortie(charge=0.7)
    flight.vehicle.battery.gauge = lambda charge: GAUGES[fault](flight.now_s, charge)
    land(flight)
    assert 0.2 <= flight.vehicle.battery.charge < 0.35


@pytest.mark.long
def test_the_stock_battery_of_px4s_sitl_sends_nobody_home():
    flight = sortie(Firmware.PX4, 1.0, 60.0, {"parameters": failsafe_for(Firmware.PX4, 4)})
    battery = flight.vehicle.battery
    battery.voltmeter = lambda _: 4 * (3.6 + 0.45 * max(battery.charge, 0.515))
    for _ in range(160):
        flight.run(1.0)
        flight.vehicle.battery.charge = max(flight.vehicle.battery.charge, 0.515)
    assert flight.state is State.TRACKING


@pytest.mark.long
def test_a_monitor_that_is_silent_through_a_restart_is_replaced_by_the_remembered_drain():
    flight = sortie(Firmware.ARDUPILOT)
    break_the_failsafe(flight.vehicle)
    flight.run(70.0)
    flight.vehicle.battery.gauge = flight.vehicle.battery.voltmeter = lambda _: None
    flight.die(15.0)
    flight.restart()
    land(flight)
    assert 0.2 <= flight.vehicle.battery.charge < 0.3
    assert abs(flight.position_m) < 1.5


@pytest.mark.long
def test_a_missing_per_cent_that_comes_with_a_wrong_value_ends_no_flight():
    flight = sortie(Firmware.ARDUPILOT, 0.9, 1500.0)
    flight.vehicle.battery.gauge = lambda _: None
    flight.run(30.0)
    flight.vehicle.battery.gauge = lambda _: 0.15
    flight.run(5.0)
    flight.vehicle.battery.gauge = lambda charge: charge
    assert states_of(flight.run(70.0)) == [State.TRACKING]
    assert flight.decision.battery.charge > 0.6


@pytest.mark.long
def test_a_restart_in_flight_costs_no_reserve():
    """At the worst moment: just before it must leave."""
    flight = sortie(Firmware.ARDUPILOT)
    flight.run(90.0)
    flight.run_until(lambda: flight.decision.battery.time_left_s < 3.0)
    flight.restart()
    land(flight)
    assert 0.2 <= flight.vehicle.battery.charge < 0.3
