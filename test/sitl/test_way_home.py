"""Returns on the real firmwares, judged by their simulators' truth."""

import json
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64
from support.link_bench import words_of
from support.node_flights import NODE, drifting_mesh, lowest_charge, sitl_flight
from support.peer import OUR_MODE
from support.sim.vehicles import SITL_AIRSPEEDS_M_S
from support.zones import box, geo_ring

from esd_planner.model.catalogue import HomewardNotice
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.sitl import Sitl

WALL = 50, -40, 60, 40
GAUGE_FAULTS = (
    HomewardNotice.CHARGE_SILENT,
    HomewardNotice.CHARGE_UNSTEADY,
    HomewardNotice.CHARGE_BELIED,
)


@pytest.fixture
def wall(tmp_path):
    ring = [[at.longitude_deg, at.latitude_deg] for at in geo_ring(box(*WALL))]
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}))
    return str(path)


def clearance_m(samples):
    west, south, east, north = WALL
    places_m = (each.position_m for each in samples)
    return min(
        abs(
            complex(
                max(west - at.real, at.real - east, 0), max(south - at.imag, at.imag - north, 0)
            )
        )
        for at in places_m
    )


def land(flight, within_s=300.0):
    """Return the modes that were flown until it stands on the ground.

    ArduCopter does not disarm there while a wind makes it ask for more than 15° of tilt.
    """
    rig, modes = flight.rig, set()

    def is_down():
        modes.add(rig.station.mode)
        return rig.height_m < 0.3

    rig.until(is_down, within_s, "the landing")
    flight.fly(3.0)
    return modes


def texts(flight):
    return "".join(text for component, text in flight.rig.station.texts if component == 191)


def test_against_a_wind_of_four_fifths_of_its_airspeed_it_lands_with_its_reserve(
    firmware, tmp_path
):
    wind_m_s = 0.8 * SITL_AIRSPEEDS_M_S[firmware]
    # From the west, at every height. SIH adds its wind to the velocity, so the sign is negative.
    wind = {"SIM_WIND_SPD": wind_m_s, "SIM_WIND_DIR": 270, "SIM_WIND_T": 1}
    wind = {"SIH_WIND_E": -wind_m_s} if firmware is Firmware.PX4 else wind
    mesh, equipment = drifting_mesh(600 + 0j, duration_s=900), {"endurance_s": 600.0}
    with sitl_flight(firmware, tmp_path, mesh, equipment=equipment, **wind) as flight:
        rig, lowest = flight.rig, lowest_charge(flight.rig)
        if rig.station.version < (1, 18):
            pytest.skip("this PX4's SIH has no wind")
        reports = flight.probe.collect(DiagnosticArray, "/diagnostics")
        flight.start_node(auto_start=True)
        flight.until_state("returning", 400.0)
        modes = land(flight, 600.0)
        rows = [row for report in reports for row in report.status if row.name.endswith("wind")]
        last = [row for row in rows if row.values][-1]
        told = {each.key: float(each.value) for each in last.values}
        print(
            f"It measured {told} in {wind_m_s:.1f} m/s, turned "
            f"{max(abs(each.position_m) for each in flight.samples):.0f} m out, and landed with "
            f"{lowest[0]} %, {abs(rig.position_m):.1f} m from home."
        )
        # A flight along the wind shows what that leaves of the airspeed, but hardly the two apart.
        headroom_m_s = told["top_airspeed_m_s"] - told["speed_m_s"]
        assert headroom_m_s == pytest.approx(SITL_AIRSPEEDS_M_S[firmware] - wind_m_s, abs=0.5)
        assert abs(told["speed_m_s"] - wind_m_s) <= told["error_m_s"] + 0.3 < wind_m_s / 2
        assert told["from_deg"] == pytest.approx(270.0, abs=15.0)
        assert max(each.position_m.real for each in flight.samples) > 100.0
        assert (lowest[0] > 20, abs(rig.position_m) < 3.0) == (True, True)
        assert modes == {OUR_MODE[firmware], "LAND"}


def test_the_battery_brings_it_home_around_a_zone(firmware, tmp_path, wall):
    mesh, equipment = drifting_mesh(150 + 0j, duration_s=600), {"endurance_s": 300.0}
    with sitl_flight(firmware, tmp_path, mesh, equipment=equipment) as flight:
        rig, lowest = flight.rig, lowest_charge(flight.rig)
        times_left = flight.probe.collect(Float64, f"{NODE}/time_left")
        flight.start_node(auto_start=True, no_fly_zones=wall)
        flight.until_on_station()
        flight.fly(20.0)
        foretold_s = times_left[-1].data
        stayed_s = flight.until_state("returning", 200.0)
        land(flight)
        print(f"It stayed {stayed_s:.0f} s of {foretold_s:.0f} s, and landed with {lowest[0]} %.")
        assert abs(stayed_s - foretold_s) < 15.0
        assert 20 < lowest[0] <= 32
        assert (abs(rig.position_m) < 3.0, clearance_m(flight.samples) > 0.0) == (True, True)
        assert words_of(HomewardNotice.LOW) in texts(flight)
        assert not [kind for kind in GAUGE_FAULTS if words_of(kind) in texts(flight)]


def test_return_goes_round_a_zone_and_outlasts_a_killed_node(firmware, tmp_path, wall):
    options = {"no_fly_zones": wall, "altitude": 15.0}
    with sitl_flight(firmware, tmp_path, drifting_mesh(150 + 0j, duration_s=600)) as flight:
        flight.start_node(auto_start=True, **options)
        flight.until_on_station(15.0)
        assert flight.call("return").success
        first = len(flight.samples)
        flight.fly(8.0)
        flight.restart_node(signal.SIGKILL, **options)
        modes = land(flight, 150.0)
        least_m = clearance_m(flight.samples[first:])
        print(f"It kept {least_m:.1f} m clear, and landed {abs(flight.rig.position_m):.1f} m off.")
        assert modes - {"HOLD"} == {OUR_MODE[firmware], "LAND"}
        assert (least_m > 2.5, abs(flight.rig.position_m) < 3.0) == (True, True)


def test_a_return_from_escort_speed_goes_round_a_zone(firmware, tmp_path, wall):
    escort_m_s = SITL_AIRSPEEDS_M_S[firmware] - 1.0
    mesh, equipment = drifting_mesh(150 + 0j, escort_m_s, duration_s=600), {"endurance_s": 330.0}
    with sitl_flight(firmware, tmp_path, mesh, equipment=equipment) as flight:
        rig, lowest = flight.rig, lowest_charge(flight.rig)
        options = {"max_speed": 10.0, "max_range": 3000.0, "altitude": 15.0}
        flight.start_node(auto_start=True, no_fly_zones=wall, **options)
        flight.until_on_station(15.0)
        flight.play()
        flight.until_state("returning", 200.0)
        first, speed_m_s, out_m = len(flight.samples), rig.velocity_m_s.real, abs(rig.position_m)
        modes = land(flight)
        least_m = clearance_m(flight.samples[first:])
        print(
            f"It turned at {speed_m_s:.1f} m/s, {out_m:.0f} m out, kept {least_m:.1f} m from the "
            f"zone, and landed with {lowest[0]} %."
        )
        assert speed_m_s > escort_m_s - 0.5
        assert modes == {OUR_MODE[firmware], "LAND"}
        assert (least_m > 0.0, lowest[0] > 20, abs(rig.position_m) < 3.0) == (True, True, True)


def test_a_half_charged_pack_that_reads_full_comes_home(firmware, tmp_path, monkeypatch):
    if firmware is Firmware.PX4:
        pytest.skip("PX4 takes its per cent from the voltage")
    prepare = Sitl.prepare

    def with_a_pack(sitl, directory):
        """Only a model's file gives the SITL a voltage that falls, by a Li-ion's curve."""
        (directory / "pack.json").write_text('{"battCapacityAh": 5.0}')
        command, variables = prepare(sitl, directory)
        return ["+:pack.json" if word == "+" else word for word in command], variables

    monkeypatch.setattr(Sitl, "prepare", with_a_pack)
    # By that curve, 11.55 V is 60 %. The autopilot counts from 100 %.
    pack = {"SIM_BATT_VOLTAGE": 11.55, "BATT_CAPACITY": 5000, "BATT_LOW_VOLT": 9.0}
    mesh = drifting_mesh(150 + 0j, duration_s=600)
    with sitl_flight(firmware, tmp_path, mesh, **pack) as flight:
        lowest = lowest_charge(flight.rig)
        flight.start_node(auto_start=True, battery_chemistry="liion")
        flight.until_state("returning", 400.0)
        land(flight)
        volts = flight.rig.station.latest["SYS_STATUS"].voltage_battery / 1e3
        print(f"It landed with {lowest[0] - 40} % at {volts:.1f} V, reading {lowest[0]} %.")
        assert (lowest[0] - 40 > 15, volts < 11.0, abs(flight.rig.position_m) < 3.0) == (True,) * 3
        assert words_of(HomewardNotice.CHARGE_BELIED) in texts(flight)
