"""The ground under the simulated vehicle, and what it reports of the ground, air and traffic."""

import cmath
import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.sim.hills import Hills, Survey, slope
from support.sim.manned import Course, Transponder
from support.sim.vehicles import safe_vehicle

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.site import to_e7

approx = pytest.approx
PX4, ARDUPILOT = Firmware
HOME = GeoPoint(49.2514, -123.1)
FRAME = LocalFrame(HOME)
both = pytest.mark.parametrize("firmware", Firmware)


def heard(vehicle, kind, duration_s=1.0):
    messages = [each for _ in range(round(20 * duration_s)) for each in vehicle.step(0.05)]
    return [each for each in messages if each.get_type() == kind]


def stream(vehicle, kind, rate_hz=5.0):
    fields = getattr(mavlink, f"MAVLINK_MSG_ID_{kind}"), 1e6 / rate_hz, *[0] * 5
    command = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
    vehicle.receive(mavlink.MAVLink_command_long_message(1, 1, command, 0, *fields))
    (answer,) = heard(vehicle, "COMMAND_ACK", 0.05)
    assert answer.result == mavlink.MAV_RESULT_ACCEPTED


def hovering(firmware, height_m=30.0, **options):
    vehicle = safe_vehicle(firmware, HOME, **options)
    vehicle.launch(height_m)
    return vehicle


def drift(vehicle, place_m, duration_s):
    """As its pilot would fly it there, at its present height."""
    vehicle.stack.target.position_m, vehicle.stack.target.speed_limit_m_s = place_m, 5.0
    vehicle.step(duration_s)


def check(vehicle, place_m):
    vehicle.receive(mavlink.MAVLink_terrain_check_message(*to_e7(FRAME.to_geo(place_m))))
    return heard(vehicle, "TERRAIN_REPORT", 0.05)


@both
@pytest.mark.parametrize("rise", [0.1, -0.3])
def test_it_lands_on_the_ground_that_is_there_and_disarms(firmware, rise):
    vehicle = hovering(firmware, ground=slope(rise), rangefinder_m=40.0)
    drift(vehicle, 100 + 0j, 40.0)
    assert vehicle.clearance_m == approx(30.0 - 100 * rise, abs=0.1)
    vehicle.select_mode("LAND")
    vehicle.step(70.0)
    assert vehicle.height_m == approx(100 * rise, abs=0.1)
    assert not vehicle.armed
    assert 0.4 < vehicle.impact_m_s < 0.8


@both
def test_a_level_flight_into_a_slope_ends_there(firmware):
    vehicle = hovering(firmware, ground=slope(0.3))
    drift(vehicle, 200 + 0j, 25.0)
    assert vehicle.airframe.position_m.real == approx(100.0, abs=1.0)
    assert vehicle.impact_m_s == approx(5.0, abs=0.2)


def test_the_terrain_database_is_bilinear_and_meets_the_aircraft_at_arming():
    options = {"ground": lambda at: 0.2 * at.real, "ground_amsl_m": 900.0, "terrain_error_m": 7.0}
    vehicle = safe_vehicle(ARDUPILOT, HOME, terrain_spacing_m=100, **options)
    (before,) = check(vehicle, 250 + 40j)
    vehicle.launch(30.0)
    (after,) = check(vehicle, 250 + 40j)
    assert (before.spacing, after.spacing) == (100, 100)
    assert before.terrain_height == approx(957.0, abs=0.5)
    assert (after.terrain_height, after.current_height) == approx((950.0, 30.0), abs=0.02)


def test_the_terrain_database_cuts_off_a_crest_between_its_posts():
    vehicle = safe_vehicle(ARDUPILOT, HOME, terrain_spacing_m=100, ground=lambda at: -abs(at.real))
    assert check(vehicle, 0j)[0].terrain_height == approx(488.0 - 2 * 37 * 0.63)


def test_without_data_the_spacing_is_zero_and_px4_does_not_answer():
    holed = hovering(ARDUPILOT, terrain_spacing_m=30, terrain_holes=lambda at: at.real > 100)
    assert [check(holed, place_m)[0].spacing for place_m in (50, 95)] == [30, 0]
    assert check(hovering(ARDUPILOT), 0j)[0].spacing == 0
    assert not check(hovering(PX4, terrain_spacing_m=30), 0j)


@pytest.mark.parametrize(("frame", "mode"), [(1, "LOITER"), (3, "RTL")])
def test_a_ceiling_above_the_terrain_is_breached_over_a_valley(frame, mode):
    fence = {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 50, "FENCE_ALT_MAX_TP": frame}
    options = {"ground": slope(-0.3), "terrain_spacing_m": 30, "version": (4, 7, 0)}
    vehicle = hovering(ARDUPILOT, parameters=fence, **options)
    drift(vehicle, 100 + 0j, 18.0)
    assert vehicle.mode_name == mode


@pytest.mark.parametrize(("firmware", "beyond"), [(PX4, (65535, 1)), (ARDUPILOT, (4100, 0))])
def test_the_rangefinder_says_out_of_range_as_its_firmware_does(firmware, beyond):
    readings = []
    for height_m in (30.0, 50.0):
        vehicle = hovering(firmware, height_m, rangefinder_m=40.0, trees=lambda _: 5.0)
        stream(vehicle, "DISTANCE_SENSOR")
        last = heard(vehicle, "DISTANCE_SENSOR")[-1]
        readings.append((last.current_distance, last.signal_quality))
    assert readings == [(2500, 0), beyond]
    vehicle.stick_rangefinder(1.5)
    assert heard(vehicle, "DISTANCE_SENSOR")[-1].current_distance == 150


def test_the_beam_leans_with_the_body():
    vehicle = hovering(PX4, rangefinder_m=60.0, ground=lambda at: 0.4 * at.real)
    vehicle.airframe.thrust_m_s2 = 9.81 * 0.5 + 0j
    # Leaning east, it looks west and downhill: 30 m + 0.4 × 0.5 × down = down.
    distance_m = vehicle.sensors.rangefinder.distance_m(vehicle.airframe)
    assert distance_m == approx(37.5 * math.hypot(1.0, 0.5), abs=0.01)


@both
def test_the_pressure_and_the_time(firmware):
    vehicle = hovering(firmware, 12.0, sea_level_hpa=1023.25, utc_s=1.8e9)
    for kind in ("SCALED_PRESSURE", "SYSTEM_TIME"):
        stream(vehicle, kind, 20.0)
    # The standard atmosphere has 954.6 hPa at 500 m.
    assert heard(vehicle, "SCALED_PRESSURE")[-1].press_abs == approx(964.0, abs=0.1)
    assert heard(vehicle, "SYSTEM_TIME")[-1].time_unix_usec / 1e6 - 1.8e9 == approx(2.1, abs=0.06)


@pytest.mark.parametrize(("firmware", "times"), [(PX4, set()), (ARDUPILOT, {0})])
def test_without_a_time_px4_is_silent_and_arducopter_sends_zero(firmware, times):
    vehicle = hovering(firmware)
    stream(vehicle, "SYSTEM_TIME")
    assert {each.time_unix_usec for each in heard(vehicle, "SYSTEM_TIME")} == times


def report_of(vehicle, place_m=500j, **options):
    (report,) = Transponder(Course(place_m, 12.0, 40 + 0j), **options).due(0.0, vehicle)
    return report


@pytest.mark.parametrize(("firmware", "sender", "flags"), [(PX4, 1, 0x3F), (ARDUPILOT, 156, 0xBF)])
def test_traffic_is_passed_on_once_without_a_request(firmware, sender, flags):
    vehicle = hovering(firmware)
    vehicle.receive(report_of(vehicle))
    (passed,) = heard(vehicle, "ADSB_VEHICLE", 3.0)
    assert (passed.get_srcComponent(), passed.flags, passed.callsign) == (sender, flags, "HELI1")
    assert (passed.heading, passed.hor_velocity) == (9000, approx(4000, abs=26))


def test_with_an_adsb_type_arducopter_repeats_near_traffic_on_request_for_five_seconds():
    vehicle = hovering(ARDUPILOT, parameters={"ADSB_TYPE": 1})
    vehicle.receive(report_of(vehicle))
    assert not heard(vehicle, "ADSB_VEHICLE", 6.0)
    stream(vehicle, "ADSB_VEHICLE")
    vehicle.receive(report_of(vehicle, address=1))
    vehicle.receive(report_of(vehicle, 2100j, address=2))
    passed = heard(vehicle, "ADSB_VEHICLE", 10.0)
    assert [(each.ICAO_address, each.tslc) for each in passed] == [(1, 0)] * 5


@pytest.mark.parametrize(
    ("altitude", "kind", "told_m"), [("pressure", 0, 418.0), ("geometric", 1, 538.0)]
)
def test_a_transponder_counts_from_standard_pressure_or_the_ellipsoid(altitude, kind, told_m):
    report = report_of(hovering(PX4, sea_level_hpa=1023.25), altitude=altitude)
    assert (report.altitude_type, report.altitude / 1e3) == (kind, approx(told_m, abs=4.0))


@pytest.mark.parametrize("seed", range(5))
def test_hills_keep_to_their_slope_and_relief(seed):
    hills = Hills(seed)
    side_m = np.arange(-600.0, 600.0, 3.7)
    heights_m = hills(side_m[:, None] + 1j * side_m)
    rise, relief_m = np.hypot(*np.gradient(heights_m, 3.7)).max(), np.ptp(heights_m)
    assert hills(0j) == 0.0
    assert 0.98 < max(rise / 0.4, relief_m / 200.0) < 1.001


@pytest.mark.parametrize(("resolution_m", "highest_m"), [(30.0, 0.0), (2.0, 0.8)])
def test_a_survey_is_read_in_any_frame(resolution_m, highest_m):
    options = {"resolution_m": resolution_m, "datum_m": 100.0, "voids": lambda at: at.imag > 200}
    survey = Survey(lambda at: 0.2 * at.real, HOME, **options)
    heights_m = survey.read(LocalFrame(FRAME.to_geo(50 + 0j)), 10 + 0j, 10.0, 30).result()
    assert heights_m[4, 2] == approx(120.0 + highest_m, abs=0.21)
    assert cmath.isnan(heights_m[4, 25])
