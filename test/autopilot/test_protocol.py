"""What the protocol learns from the autopilot, and what it asks of it."""

import math

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, HOME, Bench, at, heartbeat, sent_by

from esd_planner.autopilot.transport.messages import status_texts
from esd_planner.model.catalogue import ControlNotice, LinkNotice, news
from esd_planner.model.vehicle import Command, Firmware, Mode, Orders


def position(boot_ms, latitude_e7=473977420, heading_cdeg=9000):
    report = mavlink.MAVLink_global_position_int_message(
        boot_ms, latitude_e7, 85455940, 500_000, 0, 100, 200, -50, heading_cdeg
    )
    return sent_by(report, 1)


def test_it_says_what_it_waits_for_until_all_is_known(firmware):
    bench, waits = Bench(firmware), []
    for _ in range(80):
        waits.append(bench.status.waiting_for)
        bench.step(Orders())
    assert (waits[0].kind, waits[-1]) == (LinkNotice.NO_HEARTBEAT, None)
    status = bench.status
    assert (status.firmware, status.link_up, status.ready_to_arm) == (firmware, True, True)
    assert status.home.distance_m(HOME) < 0.01
    assert (status.home_amsl_m, status.geoid_height_m) == pytest.approx((488.0, 38.01))
    assert (status.armed, status.airborne, status.warnings) == (False, False, ())


def test_arducopters_early_position_proves_nothing():
    bench = Bench(Firmware.ARDUPILOT, target_system=1)
    bench.run(1.3)
    assert bench.status.home
    assert bench.status.waiting_for.kind is LinkNotice.NO_POSITION
    assert not bench.status.ready_to_arm


def test_an_autopilot_that_does_not_hear_us_is_reported_and_asked_again():
    bench = Bench(Firmware.ARDUPILOT, target_system=1)
    bench.uplink = lambda message: False
    bench.run(3.1)
    assert not bench.status.link_up
    assert bench.status.waiting_for.kind is LinkNotice.NO_TELEMETRY
    bench.mend()
    bench.connect()


def test_a_position_is_carried_on_to_now_and_then_goes_stale():
    bench = Bench(Firmware.PX4).connect()
    bench.downlink = lambda message: message.get_type() != "GLOBAL_POSITION_INT"
    bench.hear(position(100_000))
    bench.run(0.5)
    status = bench.status
    assert FRAME.to_local(status.motion.position) == pytest.approx(1 + 0.5j, abs=0.01)
    assert (status.height_m, status.climb_m_s) == (12.0, 0.5)
    assert status.heading_rad == pytest.approx(math.pi / 2)
    bench.run(0.6)
    assert bench.status.link_up
    assert (bench.status.motion, bench.status.waiting_for.kind) == (None, LinkNotice.NO_POSITION)


def test_an_overtaken_report_and_a_wrapped_clock_are_no_reboot():
    bench = Bench(Firmware.PX4).connect()
    for boot_ms in (2**30, 2**31, 2**31 + 2**30, 2**32 - 10, 40):
        bench.hear(position(boot_ms))
    bench.hear(position(20, latitude_e7=474000000))
    assert bench.status.boots == 0
    assert bench.status.motion.position.latitude_deg == 47.397742


def test_a_reboot_is_counted_and_everything_is_read_anew(firmware):
    bench = Bench(firmware).hover()
    bench.vehicle.reboot()
    bench.until(lambda status: status.boots == 1)
    assert bench.status.waiting_for
    bench.connect()
    assert (bench.status.boots, bench.status.armed) == (1, False)


def test_without_a_land_detector_the_height_tells_flight(firmware):
    bench = Bench(firmware)
    bench.downlink = lambda message: message.get_type() != "EXTENDED_SYS_STATE"
    assert not bench.connect().status.airborne
    assert bench.hover().status.airborne


@pytest.mark.parametrize(
    ("command", "mode", "name"),
    [(Command.RETURN, Mode.RETURN, "RTL"), (Command.LAND, Mode.LAND, "LAND")],
)
def test_return_and_land(firmware, command, mode, name):
    bench = Bench(firmware).hover()
    bench.step(Orders(at(), command))
    bench.step(Orders(at()))
    assert bench.vehicle.mode_name == name
    assert (bench.status.mode, bench.status.mode_name, bench.status.mode_exits) == (mode, name, 1)


def test_a_refusal_is_told_with_the_autopilots_reason_until_a_command_works():
    bench = Bench(Firmware.ARDUPILOT).connect()
    bench.vehicle.select_mode("LAND")
    bench.step(Orders(command=Command.ARM))
    refusal, because = bench.status.refusal, " (Arm: LAND mode not armable)"
    assert refusal.kind is ControlNotice.REFUSED
    assert refusal.values == {"command": "arm", "result": "failed", "because": because}
    bench.step(Orders(command=Command.ENGAGE))
    assert (bench.status.refusal, bench.status.mode) == (None, Mode.OURS)


def test_a_refusal_for_the_ground_station_is_not_ours():
    bench = Bench(Firmware.PX4).connect()
    bench.step(Orders(command=Command.ARM))
    bench.hear(sent_by(mavlink.MAVLink_command_ack_message(400, 4, 0, 0, 255, 190), 1))
    assert bench.status.refusal is None


def test_an_exit_between_two_reads_is_counted():
    bench = Bench(Firmware.PX4).hover()
    for custom_mode in (3 << 16, 6 << 16):
        bench.hear(heartbeat(1, custom_mode=custom_mode))
    assert (bench.status.mode, bench.status.mode_exits) == (Mode.OURS, 1)


@pytest.mark.parametrize("phase_s", [0.0, 0.3, 0.6])
def test_a_failsafe_shows_within_a_quarter_second(firmware, phase_s):
    bench = Bench(firmware).hover()
    bench.run(1.0 + phase_s, lambda: Orders(at()))
    bench.vehicle.trigger_failsafe("LAND")
    bench.run(0.25, lambda: Orders(at()))
    assert (bench.status.failsafe, bench.status.mode) == (True, Mode.LAND)


def test_a_whole_flight_writes_no_parameter_and_poses_as_no_ground_station(firmware):
    bench = Bench(firmware).connect().take_off()
    bench.cruise()
    assert {message.get_type() for message in bench.sent} == {
        "HEARTBEAT",
        "COMMAND_LONG",
        "PARAM_REQUEST_READ",
        "MISSION_REQUEST_LIST",
        "MISSION_ACK",
        "TIMESYNC",
        "SET_POSITION_TARGET_GLOBAL_INT",
    }
    beats = bench.take("HEARTBEAT")
    assert len(beats) == pytest.approx(bench.now_s, abs=1)
    assert {(each.type, each.get_srcSystem(), each.get_srcComponent()) for each in beats} == {
        (18, 1, 191)
    }


def test_an_announcement_made_during_an_outage_goes_out_after_it(firmware):
    bench = Bench(firmware).connect()
    bench.cut()
    bench.run(2.0)
    bench.step(Orders(notices=(news("link lost"),)))
    assert not bench.take("STATUSTEXT")
    bench.mend()
    bench.run(2.0)
    assert [message.text for message in bench.take("STATUSTEXT")] == ["ESD link lost"]


@pytest.mark.parametrize(
    ("text", "chunks"),
    [
        ("x" * 50, ["x" * 50]),
        ("x" * 51, ["x" * 50, "x"]),
        ("x" * 100, ["x" * 50, "x" * 50, ""]),
        ("x" * 500, ["x" * 50, "x" * 50, "x" * 46 + "..."]),
        ("Zürich\n3 m/s² at 85°", ["Zurich 3 m/s2 at 85 deg"]),
    ],
)
def test_a_text_is_plain_and_in_chunks_that_end(text, chunks):
    texts = status_texts(text, 9, mavlink.MAV_SEVERITY_NOTICE)
    wire = b"".join(each.pack(mavlink.MAVLink(None)) for each in texts)
    read = mavlink.MAVLink(None).parse_buffer(wire)
    assert [each.text for each in read] == chunks
    text_id = 9 if len(chunks) > 1 else 0
    assert [(each.id, each.chunk_seq) for each in read] == [(text_id, n) for n in range(len(read))]


def test_the_autopilots_chunked_text_is_not_taken_for_another_message():
    """STATUSTEXT has a field named id, which hides the message's own."""
    bench = Bench(Firmware.ARDUPILOT).connect()
    for text_id in (0, 33, 77):
        bench.hear(sent_by(mavlink.MAVLink_statustext_message(2, b"hello", text_id, 0), 1))
    assert not bench.status.waiting_for
