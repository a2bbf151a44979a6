"""The ground, ADS-B traffic and the time, from messages as both firmwares fill them in."""

import math
from collections import Counter

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, HOME, Bench, sent_by

from esd_planner.model.frames import GeoPoint
from esd_planner.model.surroundings import TerrainReport
from esd_planner.model.vehicle import Firmware, Orders

ARDUPILOT, PX4 = Firmware.ARDUPILOT, Firmware.PX4
MADE_HERE = {"ADSB_VEHICLE", "DISTANCE_SENSOR", "SCALED_PRESSURE", "SYSTEM_TIME", "TERRAIN_REPORT"}
RANGE, ADSB = mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR, mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE
COORDS, ALTITUDE, HEADING, VELOCITY, CALL_SIGN, VERTICAL = 1, 2, 4, 8, 16, 128
VALID = COORDS | ALTITUDE | HEADING | VELOCITY | CALL_SIGN
PRESSURE, GEOMETRIC = 0, 1
HOME_AMSL_M, GEOID_M = 488.0, 38.01
NOON_S = 1_782_907_200


def quiet(firmware=ARDUPILOT, also=()):
    """A bench whose simulator sends none of the messages that these tests make."""
    bench = Bench(firmware)
    bench.downlink = lambda message: message.get_type() not in {*MADE_HERE, *also}
    return bench


@pytest.fixture
def bench():
    return quiet().connect()


def e7(place):
    return round(place.latitude_deg * 1e7), round(place.longitude_deg * 1e7)


def terrain(place=HOME, spacing=100, amsl_m=500.0, system=1):
    report = mavlink.MAVLink_terrain_report_message(*e7(place), spacing, amsl_m, 0, 0, 0)
    return sent_by(report, system)


def distance(cm, number=0, orientation=25, quality=0):
    report = mavlink.MAVLink_distance_sensor_message(
        0, 20, 4000, cm, 0, number, orientation, 0, signal_quality=quality
    )
    return sent_by(report, 1)


def adsb(position_m=1000j, address=0xABC123, call_sign=b"REGA1   ", **fields):
    latitude, longitude = e7(FRAME.to_geo(position_m))
    usual = {"lat": latitude, "lon": longitude, "altitude_type": PRESSURE, "altitude": 700_000}
    usual |= {"heading": 9000, "hor_velocity": 5000, "ver_velocity": -150, "emitter_type": 7}
    usual |= {"tslc": 0, "flags": VALID, "squawk": 7000, "callsign": call_sign}
    report = mavlink.MAVLink_adsb_vehicle_message(address, **usual | fields)
    return sent_by(report, 0, mavlink.MAV_COMP_ID_ADSB)


def heard(bench, message):
    bench.hear(message)
    (report,) = bench.status.traffic
    return report


def time_is(utc_s):
    return sent_by(mavlink.MAVLink_system_time_message(round(utc_s * 1e6), 0), 1)


def requests(bench):
    asked = (each for each in bench.take("COMMAND_LONG") if each.command == 511)
    return Counter(int(each.param1) for each in asked)


def test_each_terrain_check_goes_out_once_to_ardupilot_alone_and_is_no_command(firmware):
    bench, places = quiet(firmware).connect(), (HOME, FRAME.to_geo(300))
    bench.step(Orders(terrain_checks=(*places, GeoPoint(math.nan, 0.0))))
    bench.run(3.0, Orders)
    asked = [(each.lat, each.lon) for each in bench.take("TERRAIN_CHECK")]
    assert asked == ([*map(e7, places)] if firmware is ARDUPILOT else [])
    assert not bench.protocol.autopilot.flown


@pytest.mark.parametrize(
    ("spacing", "told_m", "amsl_m"), [(100, 512.5, 512.5), (0, 512.5, None), (30, math.nan, None)]
)
def test_a_terrain_report(bench, spacing, told_m, amsl_m):
    bench.hear(terrain(HOME, spacing, told_m))
    assert bench.status.terrain == (TerrainReport(HOME, amsl_m, spacing),)


def test_the_last_terrain_reports_stay_one_object_until_our_autopilot_sends_another(bench):
    for amsl_m in range(100):
        bench.hear(terrain(amsl_m=amsl_m))
    reports = bench.status.terrain
    assert [report.amsl_m for report in reports] == [*range(36, 100)]
    bench.hear(terrain(system=2))
    bench.hear(terrain(GeoPoint(0.0, 0.0)))
    bench.run(1.0)
    assert bench.status.terrain is reports


@pytest.mark.parametrize(
    ("readings", "range_m"),
    [
        ([distance(1200)], 12.0),
        *(([distance(1200), distance(cm)], None) for cm in (0, 20, 4000, 4100, 0xFFFF)),
        ([distance(1200, quality=1)], None),
        ([distance(1200), distance(300, orientation=0)], 12.0),
        ([distance(1200), distance(900, number=1), distance(0, number=2)], 9.0),
    ],
)
def test_the_range_is_the_shortest_valid_one_downward_while_it_is_fresh(bench, readings, range_m):
    for reading in readings:
        bench.hear(reading)
    bench.run(0.4)
    assert bench.status.range_m == pytest.approx(range_m)
    bench.run(0.2)
    assert bench.status.range_m is None


@pytest.mark.parametrize(
    ("roll_deg", "pitch_deg", "range_m"),
    [(30, 0, 17.32), (-20, 20, 17.66), (0, 40, None), (180, 0, None), (math.nan, 0, None)],
)
def test_the_range_is_made_vertical(bench, roll_deg, pitch_deg, range_m):
    angles = math.radians(roll_deg), math.radians(pitch_deg), 1.0
    bench.hear(sent_by(mavlink.MAVLink_attitude_message(0, *angles, 0, 0, 0), 1))
    bench.hear(distance(2000))
    assert bench.status.range_m == pytest.approx(range_m, abs=0.01)


def test_without_an_attitude_there_is_no_range():
    bench = quiet(also=["ATTITUDE"]).connect()
    bench.hear(distance(2000))
    assert bench.status.range_m is None


def test_an_aircraft_is_heard_from_any_sender_and_kept_for_a_minute(bench):
    report = heard(bench, adsb(tslc=2))
    assert (report.address, report.name, report.climb_m_s) == (0xABC123, "REGA1", -1.5)
    assert FRAME.to_local(report.position) == pytest.approx(1000j, abs=0.02)
    assert (report.age_s, report.velocity_m_s) == pytest.approx((2.0, 50.0))
    bench.now_s += 59.0
    assert bench.status.traffic[0].age_s == pytest.approx(61.0)
    bench.now_s += 2.0
    assert bench.status.traffic == ()


@pytest.mark.parametrize(
    ("kind", "may_hover"),
    [("LIGHT", False), ("HIGHLY_MANUV", False), ("ROTOCRAFT", True), ("NO_INFO", True)],
)
def test_any_but_an_aeroplane_may_hover(bench, kind, may_hover):
    report = heard(bench, adsb(emitter_type=getattr(mavlink, f"ADSB_EMITTER_TYPE_{kind}")))
    assert report.may_hover is may_hover


@pytest.mark.parametrize(
    "fields",
    [
        {"flags": VALID & ~COORDS},
        {"lat": 0, "lon": 0},
        {"lat": 2**31 - 1},
        *({"emitter_type": kind} for kind in (17, 18, 19)),
    ],
)
def test_what_is_nowhere_or_no_aircraft_is_dropped(bench, fields):
    bench.hear(adsb(**fields))
    assert bench.status.traffic == ()


@pytest.mark.parametrize(("speed_cm_s", "age_s"), [(5000, 5.0), (0, 1.0)])
def test_a_repeated_position_is_new_only_of_one_that_hovers(bench, speed_cm_s, age_s):
    for _ in range(5):
        bench.hear(adsb(hor_velocity=speed_cm_s))
        bench.now_s += 1.0
    assert bench.status.traffic[0].age_s == pytest.approx(age_s)


def test_an_older_report_does_not_replace_a_newer_one(bench):
    newer = heard(bench, adsb(1000j))
    assert heard(bench, adsb(1200j, tslc=4)) == newer


@pytest.mark.parametrize(
    "fields",
    [{"flags": VALID & ~HEADING}, {"flags": VALID & ~VELOCITY}, {"hor_velocity": 0xFFFF}],
)
def test_a_velocity_that_is_not_told_comes_from_the_positions(bench, fields):
    def after_a_second(position_m):
        bench.now_s += 1.0
        return heard(bench, adsb(position_m, **fields))

    velocities_m_s = [after_a_second(-30j * second).velocity_m_s for second in range(9)]
    assert velocities_m_s == pytest.approx([0, *[-30j] * 8], abs=0.05)
    stopped = [after_a_second(-240j) for _ in range(8)]
    assert (stopped[4].age_s, stopped[4].velocity_m_s) == pytest.approx((5.0, -30j), abs=0.05)
    assert (stopped[7].age_s, stopped[7].velocity_m_s) == (0.0, 0j)


@pytest.mark.parametrize(
    ("fields", "climb_m_s"),
    [({"flags": COORDS | VERTICAL}, -1.5), ({"flags": COORDS}, 0), ({"ver_velocity": 0x7FFF}, 0)],
)
def test_the_climb(bench, fields, climb_m_s):
    assert heard(bench, adsb(**fields)).climb_m_s == climb_m_s


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"call_sign": b"<b>\x1b\n{\xff7"}, "b7"),
        ({"call_sign": b"HB-ZRS\0X"}, "HB-ZRS"),
        ({"call_sign": b"        ", "address": 0x4B}, "00004B"),
        ({"flags": COORDS}, "ABC123"),
    ],
)
def test_a_name_is_harmless(bench, fields, name):
    assert heard(bench, adsb(**fields)).name == name


def test_of_a_crowded_sky_the_nearest_are_kept(bench):
    for kilometres in (*range(200, 100, -1), *range(1, 101)):
        bench.hear(adsb(1000.0 * kilometres, address=kilometres))
    assert {report.address for report in bench.status.traffic} == {*range(1, 51)}


@pytest.mark.parametrize(
    ("own_hpa", "band_m"),
    [
        # In the standard atmosphere these are the pressures at 600 m and at 400 m.
        (943.22, (100.0, 40.0 + 112.0, 40.0)),
        (966.11, (300.0, 60.0, 60.0 + 88.0)),
        (0.0, (212.0, 300.0, 300.0)),
        (math.nan, (212.0, 300.0, 300.0)),
    ],
)
def test_a_pressure_altitude_is_compared_with_ours(bench, own_hpa, band_m):
    bench.hear(sent_by(mavlink.MAVLink_scaled_pressure_message(0, own_hpa, 0, 0), 1))
    report = heard(bench, adsb())
    assert (report.height_m, report.above_m, report.below_m) == pytest.approx(band_m, abs=0.3)


@pytest.mark.parametrize(
    ("lost", "fields", "band_m"),
    [
        ("", {"altitude_type": GEOMETRIC}, (700 - HOME_AMSL_M - GEOID_M, 15 + GEOID_M, 15)),
        ("GPS_RAW_INT", {"altitude_type": GEOMETRIC}, (700 - HOME_AMSL_M, 110, 110)),
        ("HOME_POSITION", {}, (None, 0, 0)),
        ("", {"flags": VALID & ~ALTITUDE}, (None, 0, 0)),
        ("", {"altitude": 2**31 - 1}, (None, 0, 0)),
        ("", {"altitude_type": 7}, (None, 0, 0)),
    ],
)
def test_other_altitudes(lost, fields, band_m):
    bench = quiet(PX4, also=[lost])
    bench.run(6.0)
    report = heard(bench, adsb(**fields))
    assert (report.height_m, report.above_m, report.below_m) == pytest.approx(band_m, abs=0.1)


@pytest.mark.parametrize("wrong_s", [0, 1_167_609_600, 5e9])
def test_the_time_runs_on_until_a_wrong_one_comes(bench, wrong_s):
    bench.hear(time_is(NOON_S))
    bench.run(2.5)
    assert bench.status.utc_s - NOON_S == pytest.approx(2.5, abs=1e-3)
    bench.hear(time_is(wrong_s))
    assert bench.status.utc_s is None


def test_a_time_from_before_the_first_fix_is_not_trusted():
    bench = quiet(PX4, also=["GPS_RAW_INT"]).connect()
    for fix_type, utc_s in (1, None), (3, None), (1, NOON_S):
        bench.hear(time_is(NOON_S))
        bench.hear(sent_by(mavlink.MAVLink_gps_raw_int_message(0, fix_type, *[0] * 8), 1))
        assert bench.status.utc_s == pytest.approx(utc_s, abs=1e-3)


def test_streams_that_never_come_are_asked_for_seldom_but_at_once_after_an_outage(firmware):
    bench = quiet(firmware).connect()
    periods_us = {each.param1: each.param2 for each in bench.take("COMMAND_LONG")}
    assert periods_us[ADSB] == (200_000 if firmware is PX4 else 25_000)
    assert mavlink.MAVLINK_MSG_ID_TERRAIN_REPORT not in periods_us
    bench.run(31.0)
    asked = requests(bench)
    assert (asked[RANGE], asked[ADSB]) == (3, 3)
    passes = bench.downlink
    bench.cut()
    bench.run(1.0)
    bench.mend()
    bench.downlink = passes
    bench.run(1.2)
    assert {RANGE, ADSB} <= requests(bench).keys()


def test_a_rangefinder_that_is_turned_down_is_asked_for_at_once(bench):
    def send(duration_s, message):
        bench.take()
        for _ in range(round(duration_s * 10)):
            bench.hear(message)
            bench.run(0.1)
        return requests(bench)[RANGE]

    send(4.0, distance(1200))
    assert send(13.0, distance(1200)) == 0
    assert send(4.0, distance(1200, orientation=0)) >= 1
