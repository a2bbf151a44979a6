"""The real firmwares over a ridge and under a helicopter, judged by their simulators' truth."""

import re
import time

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.node_flights import drifting_mesh, sitl_flight
from support.peer import OUR_MODE
from support.ros import only_px4
from support.sim.companions import Companion, check, sitl
from support.sim.surroundings import (
    CREST_M,
    Helicopter,
    bearing_deg,
    low_pressure,
    ridge_m,
    serve_ridge,
)

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.site import GROUND_AMSL_M

DEFAULTS = Settings()
BEYOND_M = 480j
NEAR_M, NEAR_HEIGHT_M = 152.4, 30.48
AVOID_ADSB = 19
only_arducopter = pytest.mark.parametrize(
    "firmware", [Firmware.ARDUPILOT], ids=["ardupilot"], indirect=True
)


def texts(flight):
    return "".join(text for component, text in flight.rig.station.texts if component == 191)


def cross_the_ridge_and_return(flight, **parameters):
    rig = flight.rig

    def keep_off_the_ground():
        assert rig.height_m > ridge_m(rig.position_m) + 1.0 or abs(rig.position_m) < 5.0

    rig.after_tick.append(keep_off_the_ground)
    flight.start_node(auto_start=True, **parameters)
    flight.until_at(BEYOND_M, DEFAULTS.altitude, within_s=240.0)
    assert flight.call("return").success
    back_s = rig.until(lambda: rig.height_m < 0.3, 240.0, "the landing")
    away = [each for each in flight.samples if abs(each.position_m) > 5.0]
    clearances_m = [each.height_m - ridge_m(each.position_m) for each in away]
    print(
        f"It kept from {min(clearances_m):.1f} to {max(clearances_m):.1f} m above the ground, "
        f"and landed {abs(rig.position_m):.1f} m from home, {back_s:.0f} s after the call."
    )
    assert min(clearances_m) >= DEFAULTS.min_clearance - 2.0
    assert max(clearances_m) <= DEFAULTS.ceiling
    assert max(each.height_m for each in away) > CREST_M > DEFAULTS.altitude
    assert abs(rig.position_m) < 3.0


@only_arducopter
def test_arducopter_crosses_a_ridge_by_its_terrain_database(firmware, tmp_path):
    """The data lie 12 m too low, which ArduCopter corrects as it arms."""
    with sitl_flight(firmware, tmp_path, drifting_mesh(BEYOND_M), SIM_TERRAIN=1) as flight:
        serve_ridge(flight.rig, home_amsl_m=GROUND_AMSL_M - 12.0)
        cross_the_ridge_and_return(flight)


@only_arducopter
def test_arducopter_crosses_a_ridge_by_its_rangefinder_alone(firmware, tmp_path, monkeypatch):
    """The SITL needs the database for its own ground, so the node is kept from hearing it."""
    parameters = {"SIM_TERRAIN": 1, "RNGFND1_TYPE": 100, "RNGFND1_MAX_CM": 5000, "RNGFND1_MAX": 50}
    with sitl_flight(firmware, tmp_path, drifting_mesh(BEYOND_M), **parameters) as flight:
        read, parser = flight.rig.link.read, mavlink.MAVLink(None)
        parser.robust_parsing = True

        def all_but_terrain():
            messages = parser.parse_buffer(b"".join(read())) or ()
            return [each.get_msgbuf() for each in messages if each.get_type() != "TERRAIN_REPORT"]

        monkeypatch.setattr(flight.rig.link, "read", all_but_terrain)
        serve_ridge(flight.rig)
        cross_the_ridge_and_return(flight)


@only_px4
def test_px4_crosses_a_ridge_by_a_file(firmware, tmp_path):
    """SIH's ground stays flat, and its rangefinder says so. The file has a datum of its own."""
    terrain_files = pytest.importorskip("support.files.terrain_files")
    path = terrain_files.write_tiff(
        tmp_path / "ridge.tif", lambda place_m: GROUND_AMSL_M + 47.0 + ridge_m(place_m), size=256
    )
    with sitl_flight(firmware, tmp_path, drifting_mesh(BEYOND_M)) as flight:
        cross_the_ridge_and_return(flight, terrain=str(path))


def meet_a_helicopter(flight):
    """Get on station, where one is heard that will cross at our height."""
    flight.start_node(auto_start=True)
    flight.until_on_station()
    flight.fly(5.0)  # The take-off may still be ending.
    return Helicopter(flight.rig, flight.rig.position_m, flight.rig.height_m)


def test_it_gives_way_to_a_helicopter_and_goes_back_to_work(firmware, tmp_path):
    parameters = {"ADSB_TYPE": 1, **low_pressure(firmware)}
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j), **parameters) as flight:
        rig, helicopter, first = flight.rig, meet_a_helicopter(flight), len(flight.samples)
        warning = re.compile(rf"{helicopter.NAME}\D+(\d+)\D+([\d.]+) km")
        told_s = rig.until(lambda: warning.search(texts(flight)), 5.0, "a word to the pilot")
        told_deg, told_km = map(float, warning.search(texts(flight)).groups())
        offset_m = helicopter.position_m(rig.time_s) - rig.position_m
        assert told_deg == pytest.approx(bearing_deg(offset_m), abs=2.0)
        assert told_km == pytest.approx(abs(offset_m) / 1e3, abs=0.15)

        modes = rig.run(helicopter.crosses_s - rig.time_s, lambda: rig.station.mode)
        flight.until_at(0j, within_s=90.0)
        back_s = rig.time_s - helicopter.crosses_s
        gaps_m = [
            (
                abs(each.position_m - helicopter.position_m(each.time_s)),
                abs(each.height_m - helicopter.height_m),
            )
            for each in flight.samples[first:]
        ]
        aside_m, below_m = min(gaps_m)
        print(
            f"The pilot heard after {told_s:.1f} s. It passed {aside_m:.0f} m aside and "
            f"{below_m:.1f} m below, and was back on station {back_s:.0f} s later."
        )
        assert not [gap for gap in gaps_m if gap[0] < NEAR_M and gap[1] < NEAR_HEIGHT_M]
        assert (flight.state, set(modes)) == ("tracking", {OUR_MODE[firmware]})
        uavs_m = (abs(e.position_m - uav_m) for e in flight.samples for uav_m in e.mesh_m)
        assert min(uavs_m) > DEFAULTS.min_separation


@only_arducopter
def test_the_autopilots_own_avoidance_wins(firmware, tmp_path):
    """It moves aside within 300 m, and then returns. It takes a pressure altitude for true."""
    avoidance = {"AVD_ENABLE": 1, "AVD_F_ACTION": 3, "AVD_F_DIST_XY": 300, "AVD_F_DIST_Z": 300}
    parameters = {"ADSB_TYPE": 1, **avoidance, **low_pressure(firmware)}
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j), **parameters) as flight:
        rig, helicopter = flight.rig, meet_a_helicopter(flight)
        requests = flight.mode_requests()
        rig.until(lambda: rig.station.mode == AVOID_ADSB, 45.0, "its own avoidance")
        assert abs(rig.position_m) > 10.0, "we were not giving way yet"
        flight.until_state("yielded", 2.0)
        modes = rig.run(helicopter.crosses_s + 15.0 - rig.time_s, lambda: rig.station.mode)
        assert set(modes) == {AVOID_ADSB, "RTL"}
        assert (flight.state, flight.mode_requests()) == ("yielded", requests)


def test_the_link_tells_the_time_and_the_height_of_traffic(firmware, tmp_path):
    """With ADSB_TYPE 0, ArduCopter only forwards the receiver's reports."""
    booted_s = time.time()
    parameters = {"ADSB_TYPE": 0, **low_pressure(firmware)}
    with sitl(firmware, tmp_path, parameters=parameters) as rig, Companion(rig) as companion:
        companion.connect(within_s=120.0)
        helicopter = Helicopter(rig, 0j, 100.0)
        companion.until(lambda status: status.traffic and status.utc_s, 5.0)
        companion.run(3.0)
        status = companion.status
        # ArduCopter's simulated satellites keep the SITL's pace, and PX4 tells the computer's time.
        true_s = time.time() if firmware is Firmware.PX4 else booted_s + rig.time_s
        (report,) = status.traffic
        print(f"UTC is {status.utc_s - true_s:+.1f} s off, and 100 m are {report.height_m:.1f}.")
        assert status.utc_s == pytest.approx(true_s, abs=3.0)
        assert report.height_m == pytest.approx(helicopter.height_m, abs=5.0)
        assert report.velocity_m_s == pytest.approx(helicopter.VELOCITY_M_S, abs=0.1)
        then_m = helicopter.position_m(rig.time_s - report.age_s)
        assert rig.frame.to_local(report.position) == pytest.approx(then_m, abs=40.0)


@only_arducopter
def test_check_names_the_terrain_database_once_it_has_data(firmware, tmp_path):
    with sitl(firmware, tmp_path, parameters=safe_parameters(firmware)) as rig:
        rig.station.wait_until_ready()
        ground = check(rig)[1]["ground"]
        assert (ground["verdict"], ground["source"]) == ("warn", "none")
        serve_ridge(rig)
        rig.run(10.0)
        ground = check(rig)[1]["ground"]
        assert (ground["verdict"], ground["source"]) == ("ok", "autopilot")
