"""What the bridge makes of other vehicles' messages."""

import math
import random
from itertools import pairwise

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import heartbeat, safe_vehicle, sent_by

from esd_planner.autopilot.traffic import Traffic
from esd_planner.model.vehicle import Firmware


def position(system=2, component=1, boot_ms=0, latitude_e7=473977420):
    longitude_e7 = latitude_e7 and 85455940
    fields = (boot_ms, latitude_e7, longitude_e7, 500_000, 0, 0, 0, 0, 0)
    return sent_by(mavlink.MAVLink_global_position_int_message(*fields), system, component)


def test_only_the_listed_vehicles_autopilots_count():
    traffic = Traffic([2], 10.0)
    assert traffic.read(position(3), 0.0) is None
    assert traffic.read(position(2, component=154), 0.0) is None
    assert not traffic.answer(heartbeat(3), 0.0)
    assert traffic.read(position(2), 0.0).system_id == 2


def test_an_amsl_height_is_never_passed_off_as_an_ellipsoid_height():
    assert math.isnan(Traffic([], 10.0).read(position(), 0.0).ellipsoid_height_m)


def test_a_position_without_a_fix_is_marked():
    traffic = Traffic([], 10.0)
    assert not traffic.read(position(latitude_e7=0), 0.0).valid
    assert traffic.read(position(), 0.1).valid
    traffic.read(sent_by(mavlink.MAVLink_gps_raw_int_message(0, 1, *[0] * 8), 2), 0.2)
    assert not traffic.read(position(), 0.3).valid


def test_the_radios_jitter_is_taken_out_of_the_times():
    traffic, chance = Traffic([], 10.0), random.Random(5)
    times_s = [
        traffic.read(position(boot_ms=100 * n), 5000 + n / 10 + chance.uniform(0, 0.08)).arrived_s
        for n in range(200)
    ]
    assert max(abs(after - before - 0.1) for before, after in pairwise(times_s[50:])) < 0.01


@pytest.mark.parametrize("rate_hz", [0.0, 5.0])
def test_arducopter_is_asked_once_and_again_after_a_reboot(rate_hz):
    traffic, vehicle = Traffic([], rate_hz), safe_vehicle(Firmware.ARDUPILOT)
    sent, times_s = [], []
    for step in range(800):
        if step == 400:
            vehicle.reboot()
        for message in vehicle.step(0.05):
            if traffic.read(message, vehicle.time_s):
                times_s.append(vehicle.time_s)
            for request in traffic.answer(message, vehicle.time_s):
                vehicle.receive(request)
                sent.append(request)
        sent += traffic.due(vehicle.time_s)
    assert sum(time_s > 30.0 for time_s in times_s) == pytest.approx(10 * rate_hz, abs=1)
    assert bool(sent) == bool(rate_hz)
    assert sum(each.get_type() == "COMMAND_LONG" for each in sent) <= 8
    assert 255 not in {each.get_srcSystem() for each in sent}


def receiver(kind, fix_type):
    blanks = len(kind.fieldnames) - 2
    return sent_by(kind(0, fix_type, *[0] * blanks), 2)


def test_a_second_receiver_that_works_is_asked_for_and_keeps_the_position_valid():
    traffic = Traffic([], 10.0)
    traffic.read(receiver(mavlink.MAVLink_gps_raw_int_message, 1), 0.0)
    requests = traffic.answer(heartbeat(2), 0.0)
    assert mavlink.MAVLINK_MSG_ID_GPS2_RAW in [request.param1 for request in requests]
    for fix_type in (3, 1):
        traffic.read(receiver(mavlink.MAVLink_gps2_raw_message, fix_type), 0.1)
        assert traffic.read(position(), 0.2).valid == (fix_type == 3)


@pytest.mark.parametrize("has_position", [True, False])
def test_the_estimators_word_beats_the_receivers(has_position):
    flags = 0x33F if has_position else 0x027
    for verdict in (
        mavlink.MAVLink_ekf_status_report_message(flags, *[0] * 5),
        mavlink.MAVLink_estimator_status_message(0, flags | 0x80, *[0] * 8),
    ):
        traffic = Traffic([], 10.0)
        traffic.read(receiver(mavlink.MAVLink_gps_raw_int_message, 1 if has_position else 3), 0.0)
        traffic.read(sent_by(verdict, 2), 0.0)
        assert traffic.read(position(), 0.1).valid == has_position


def test_velocity_turns_from_north_and_east_in_centimetres():
    message = position()
    message.vx, message.vy = 250, -100
    assert Traffic([], 10.0).read(message, 0.0).velocity_m_s == -1.0 + 2.5j


def test_accuracy_is_the_estimators_or_else_the_best_working_receivers():
    def gps(fix_type, h_acc_mm):
        message = receiver(mavlink.MAVLink_gps_raw_int_message, 3)
        message.fix_type, message.h_acc, message.v_acc = fix_type, h_acc_mm, 2 * h_acc_mm
        return message

    def accuracy_after(message, now_s):
        traffic.read(message, now_s)
        return traffic.read(position(), now_s).accuracy_m

    traffic = Traffic([], 10.0)
    assert accuracy_after(gps(3, 0), 0.0) is None
    assert accuracy_after(gps(1, 900), 0.1) is None
    assert accuracy_after(gps(3, 40_000), 0.2) == (40.0, 80.0)
    asked = [request.param1 for request in traffic.answer(heartbeat(2), 0.2)]
    assert mavlink.MAVLINK_MSG_ID_GPS2_RAW in asked
    estimator = mavlink.MAVLink_estimator_status_message(0, 0x3BF, *[0] * 6, 0.25, 0.5)
    assert accuracy_after(sent_by(estimator, 2), 0.3) == (0.25, 0.5)
    assert traffic.read(position(), 10.0).accuracy_m is None


def test_an_invalid_position_stands_until_it_is_contradicted():
    """A stock PX4 telemetry port brings the estimator's word every 4 s."""
    traffic, valid = Traffic([], 0.0), []
    for tick in range(200):
        now_s = tick / 10
        if tick % 42 == 0:
            flags = 0x33F if tick > 150 else mavlink.ESTIMATOR_ATTITUDE
            verdict = mavlink.MAVLink_estimator_status_message(0, flags, *[0.0] * 8)
            traffic.read(sent_by(verdict, 2), now_s)
        traffic.read(sent_by(mavlink.MAVLink_gps_raw_int_message(0, 3, *[0] * 8), 2), now_s)
        valid.append(traffic.read(position(boot_ms=100 * tick), now_s).valid)
    assert valid == [False] * 168 + [True] * 32


def test_landed_leaving_and_the_height_are_passed_on(firmware):
    vehicle, traffic = safe_vehicle(firmware), Traffic([], 4.0)

    def after_a_while():
        reports = []
        for _ in range(140):
            for message in vehicle.step(0.05):
                reports.append(traffic.read(message, vehicle.time_s))
                for request in traffic.answer(message, vehicle.time_s):
                    vehicle.receive(request)
        last = [*filter(None, reports)][-1]
        return last.state.value, round(last.height_m)

    assert after_a_while() == ("landed", 0)
    vehicle.launch(40.0)
    assert after_a_while() == ("flying", 40)
    vehicle.select_mode("RTL")
    assert after_a_while()[0] == "leaving"
