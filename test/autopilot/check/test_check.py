"""`esd-planner check`, as far as it needs no ROS."""

import itertools
import json
import socket
import sys

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import HOME, Bench, running, safe_vehicle
from support.sim.vehicles import RiggedVehicle

from esd_planner.autopilot.check.findings import mesh_finding
from esd_planner.cli.main import main
from esd_planner.model.observations import SourceHealth
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.battery import Battery


@pytest.fixture
def silent_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def test_a_safe_autopilot_passes_and_is_only_read(firmware, capsys):
    with running(safe_vehicle(firmware)) as (url, received):
        assert main(["check", "--no-mesh", "--json", "--mavlink-url", url, "--timeout", "60"]) == 0
    result = json.loads(capsys.readouterr().out)
    lines = {line["name"]: line for line in result["checks"]}
    assert result["ok"] is True
    assert lines["autopilot"]["version"] == ("1.15.2" if firmware is Firmware.PX4 else "4.6.2")
    assert lines["position"]["latitude"] == HOME.latitude_deg
    reads = {"HEARTBEAT", "COMMAND_LONG", "PARAM_REQUEST_READ", "MISSION_REQUEST_LIST", "TIMESYNC"}
    assert {each.get_type() for each in received} - {"MISSION_ACK"} == reads
    assert {each.command for each in received if each.get_type() == "COMMAND_LONG"} == {
        mavlink.MAV_CMD_SET_MESSAGE_INTERVAL,
        mavlink.MAV_CMD_REQUEST_MESSAGE,
    }


def test_px4s_defaults_fail_with_the_values_to_set(capsys):
    with running(RiggedVehicle(Firmware.PX4, HOME)) as (url, _):
        assert main(["check", "--no-mesh", "--mavlink-url", url, "--timeout", "60"]) == 1
    text = " ".join(capsys.readouterr().out.split())
    assert "FAIL COM_OBL_RC_ACT is 0; set it to 5 (Hold mode), or" in text
    assert "ok COM_OF_LOSS_T is 1" in text
    assert text.endswith("NOT READY: 3 failures, 1 warning.")
    assert "battery failsafe COM_LOW_BAT_ACT is 0, which only warns; set it to 3" in text


@pytest.mark.parametrize(
    ("scheme", "cause"), [("udpout", "waiting for a heartbeat on"), ("udpin", "another program")]
)
def test_no_link_fails(silent_port, scheme, cause, capsys):
    url = f"{scheme}:127.0.0.1:{silent_port}"
    assert main(["check", "--no-mesh", "--mavlink-url", url, "--timeout", "0.2"]) == 1
    assert cause in capsys.readouterr().out


def test_without_ros_the_mesh_fails_and_the_link_is_still_checked(silent_port, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    url = f"udpout:127.0.0.1:{silent_port}"
    assert main(["check", "--json", "--mavlink-url", url, "--timeout", "0.1"]) == 1
    link, mesh = json.loads(capsys.readouterr().out)["checks"]
    assert (link["url"], mesh["verdict"]) == (url, "fail")
    assert "--no-mesh" in mesh["detail"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--mavlink-url", "14540"], "mavlink_url is '14540'"),
        (["--target-system", "300"], "from 0 to 255"),
        (["--signing-key-file", "absent.key"], "no such file"),
        (["--timeout", "nan"], "positive time"),
    ],
)
def test_bad_input(silent_port, words, cause, capsys):
    url = f"udpout:127.0.0.1:{silent_port}"
    assert main(["check", "--no-mesh", "--mavlink-url", url, *words]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("parameters", "lost", "name", "verdict"),
    [
        ({"FENCE_ENABLE": 1}, "", "fence", "ok"),
        ({}, "", "fence", "warn"),
        ({"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 32}, "", "fence", "ok"),
        ({"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 31}, "", "fence", "warn"),
        ({}, "MISSION_COUNT", "fence", "fail"),
        ({}, "PARAM_VALUE", "fence", "warn"),
        ({}, "PARAM_VALUE", "limits", "warn"),
        ({}, "PARAM_VALUE", "GUID_TIMEOUT", "warn"),
        ({}, "HOME_POSITION", "position", "fail"),
        ({}, "SYS_STATUS", "pre-arm checks", "fail"),
        ({}, "AUTOPILOT_VERSION", "autopilot", "warn"),
    ],
)
def test_verdicts_on_the_autopilot(parameters, lost, name, verdict):
    bench = Bench(Firmware.ARDUPILOT, parameters)
    bench.downlink = lambda message: message.get_type() != lost
    assert bench.check()[name].verdict.value == verdict


def test_a_link_that_works_one_way_is_one_failure_that_names_the_wire(firmware):
    bench = Bench(firmware)
    bench.uplink = lambda message: False
    (link,) = bench.check().values()
    assert link.verdict.value == "fail"
    assert "never answers; check the wire to its RX pin" in link.detail


@pytest.mark.parametrize(("every", "verdict"), [(1, "ok"), (4, "warn")])
def test_the_link_is_judged_by_the_positions_that_get_through(every, verdict):
    bench, count = Bench(Firmware.ARDUPILOT), itertools.count()
    bench.downlink = lambda each: (
        each.get_type() != "GLOBAL_POSITION_INT" or next(count) % every == 0
    )
    link = bench.check()["link"]
    assert link.verdict.value == verdict
    assert link.figures["position_rate_hz"] == pytest.approx(20 / every, rel=0.02)


def test_a_parked_uavs_velocity_is_shown_and_a_missing_named_one_is_a_warning():
    health = SourceHealth("a", 30, 0, "", 10.0, 0.05, 0.1)
    finding = mesh_finding(health, "", Settings(), reports_velocity=True)
    assert finding.verdict.value == "ok"
    assert finding.detail.endswith("velocity not borne out yet")
    finding = mesh_finding(health, "a gets no velocity", Settings())
    assert finding.verdict.value == "warn"
    assert finding.detail.endswith("positions only; a gets no velocity")


def test_a_mesh_uav_far_out_of_range_is_a_warning():
    finding = mesh_finding(SourceHealth("a", 30, 0, "", 10.0, 0.05, 0.1), "", Settings(), 8000.0)
    assert finding.verdict.value == "warn"
    assert finding.detail.endswith("8000 m away; max_range is only 1000 m")


@pytest.mark.parametrize(
    ("health", "verdict", "detail"),
    [
        (SourceHealth("a", 30, 0, "", 10.0, 0.05, 0.1), "ok", "10.0 Hz, 0.15 s old"),
        (SourceHealth("a", 9, 0, "", 2.0, 0.4, 0.55), "ok", "positions only"),
        (
            SourceHealth("a", 9, 0, "", 0.9, 1.9, 0.5, 3.5, 1.26, True),
            "ok",
            "velocity, good to 1.3 m",
        ),
        (SourceHealth("a", 9, 0, "", 0.3, 0.4, 0.1), "warn", "needs 1 Hz or more"),
        (SourceHealth("a", 30, 0, "", 10.0, 0.0, 1.5), "warn", "under 1 s of delay"),
        (SourceHealth("a", 30, 0, "", 10.0, 0.0, 0.1, faults=("a is odd",)), "warn", "; a is odd"),
        (
            SourceHealth("a", 30, 0, "", 10.0, 0.0, 0.1, faults=("a is doubled",), confused=True),
            "fail",
            "a is doubled",
        ),
        (SourceHealth("a", 2, 0, "", 0.1, None, 0.2), "fail", "a longer --timeout"),
        (SourceHealth("a", 30, 2, "a jump", 10.0, 0.0, 0.1), "warn", "2 dropped"),
        (SourceHealth("a", 30, 0, "", 10.0, 4.0, 0.1), "fail", "silent for 4.0 s"),
        (SourceHealth("a", 0, 30, "marked as no fix", 0.0, None, 0.2), "fail", "marked as no fix"),
    ],
)
def test_verdicts_on_a_mesh_topic(health, verdict, detail):
    finding = mesh_finding(health, "", Settings())
    assert finding.verdict.value == verdict
    assert detail in finding.detail


PX4, ARDUPILOT = Firmware


@pytest.mark.parametrize(
    ("firmware", "parameters", "named"),
    [
        (PX4, {}, "is set"),
        (PX4, {"COM_LOW_BAT_ACT": 0}, "COM_LOW_BAT_ACT is 0"),
        (PX4, {"BAT1_N_CELLS": 2}, "set it to 3"),
        (PX4, {"BAT1_V_EMPTY": 3.0}, "set it to 3.5"),
        (ARDUPILOT, {}, "is set"),
        (ARDUPILOT, {"BATT_FS_LOW_ACT": 0}, "BATT_FS_LOW_ACT is 0"),
        (ARDUPILOT, {"BATT_LOW_VOLT": 0}, "BATT_LOW_VOLT and BATT_LOW_MAH are 0"),
        (ARDUPILOT, {"BATT_LOW_VOLT": 9}, "BATT_LOW_VOLT is 9, at which"),
        (ARDUPILOT, {"BATT_FS_LOW_ACT": 0, "BATT_FS_CRT_ACT": 1}, "BATT_CRT_VOLT and"),
        (ARDUPILOT, {"BATT_FS_LOW_ACT": 0, "BATT_FS_CRT_ACT": 1, "BATT_CRT_MAH": 500}, "is set"),
        (ARDUPILOT, {"BATT_MONITOR": 0}, "BATT_MONITOR is 0"),
    ],
)
def test_a_battery_failsafe_that_does_nothing_is_named(firmware, parameters, named):
    bench = Bench(firmware, parameters)
    line, acts = bench.check()["battery failsafe"], named == "is set"
    assert (line.verdict.value, named in line.detail) == ("ok" if acts else "fail", True)


def test_a_failsafe_voltage_must_suit_the_pack():
    stock = Bench(ARDUPILOT, battery=Battery(cells=6)).check()["battery failsafe"]
    assert (stock.verdict.value, stock.detail[-14:]) == ("fail", "set it to 21.0")
    mended = Bench(ARDUPILOT, {"BATT_LOW_VOLT": 21.0}, battery=Battery(cells=6))
    assert mended.check()["battery failsafe"].verdict.value == "ok"


@pytest.mark.parametrize(
    ("charge", "reading", "has_voltage", "verdict", "detail"),
    [
        (0.8, 0.8, True, "ok", "80 %"),
        (0.25, 0.25, True, "fail", "too low for a flight"),
        (0.5, 1.0, True, "warn", "we go by the voltage"),
        (0.8, None, True, "warn", "is not reported"),
        (0.8, None, False, "fail", "know nothing of the battery"),
    ],
)
def test_the_battery_is_listed(firmware, charge, reading, has_voltage, verdict, detail):
    bench = Bench(firmware, battery=Battery(charge=charge))
    bench.vehicle.battery.gauge = lambda _: reading
    bench.vehicle.battery.voltmeter = lambda voltage_v: voltage_v if has_voltage else None
    line = bench.check()["battery"]
    assert (line.verdict.value, detail in line.detail) == (verdict, True)
