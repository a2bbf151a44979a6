"""`esd-planner check`, as far as it needs no ROS."""

import itertools
import json
import socket
import sys
from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.flights import kinds_of
from support.link_bench import HOME, Bench, running, safe_vehicle
from support.sim.vehicles import RiggedVehicle

from esd_planner.autopilot.check import mesh_finding
from esd_planner.cli.main import main
from esd_planner.model.catalogue import CheckNotice, HomewardNotice, LinkNotice, MeshNotice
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
    reads |= {"TERRAIN_CHECK"} if firmware is Firmware.ARDUPILOT else set()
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
    assert text.endswith("NOT READY: 3 failures, 2 warnings.")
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
    (failure,) = link.notices
    assert failure.kind is LinkNotice.NO_ANSWER
    assert "the wire to its RX pin" in failure.values["suspects"]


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
    finding = mesh_finding(health, None, Settings(), reports_velocity=True)
    assert finding.verdict.value == "ok"
    assert finding.detail.endswith("velocity not borne out yet")
    problem = MeshNotice.NO_VELOCITY(topic="a", source="/a/twist", cause="it is silent")
    finding = mesh_finding(health, problem, Settings())
    assert finding.verdict.value == "warn"
    assert finding.detail.endswith(f"positions only; {problem}")


def test_a_mesh_uav_far_out_of_range_is_a_warning():
    finding = mesh_finding(SourceHealth("a", 30, 0, "", 10.0, 0.05, 0.1), None, Settings(), 8000.0)
    assert finding.verdict.value == "warn"
    assert finding.detail.endswith(f"8000 m away; {CheckNotice.OUT_OF_RANGE(range_m=1000)}")


@pytest.mark.parametrize(
    ("health", "summary"),
    [
        (SourceHealth("a", 30, 0, "", 10.0, 0.05, 0.1), "10.0 Hz, 0.15 s old"),
        (SourceHealth("a", 9, 0, "", 2.0, 0.4, 0.55), "positions only"),
        (SourceHealth("a", 9, 0, "", 0.9, 1.9, 0.5, 3.5, 1.26, True), "velocity, good to 1.3 m"),
    ],
)
def test_a_good_mesh_topic_is_listed_with_its_figures(health, summary):
    finding = mesh_finding(health, None, Settings())
    assert finding.verdict.value == "ok"
    assert summary in finding.detail


HEALTHY = SourceHealth("a", 30, 0, "", 10.0, 0.0, 0.1)
FROZEN, DOUBLED = MeshNotice.FROZEN(uav="a"), MeshNotice.DOUBLED(uav="a")


@pytest.mark.parametrize(
    ("changes", "verdict", "notice"),
    [
        ({"rate_hz": 0.3, "silence_s": 0.4}, "warn", CheckNotice.SLOW_SOURCE()),
        ({"delay_s": 1.5}, "warn", CheckNotice.SLOW_SOURCE()),
        ({"warnings": (FROZEN,)}, "warn", FROZEN),
        ({"warnings": (DOUBLED,), "confused": True}, "fail", DOUBLED),
        ({"accepted": 2, "rate_hz": 0.1, "silence_s": None}, "fail", CheckNotice.TOO_FEW_FIXES()),
        ({"dropped": 2, "last_drop": "a jump"}, "warn", MeshNotice.DROPPED(count=2, why="a jump")),
        ({"silence_s": 4.0}, "fail", MeshNotice.SILENT(silence_s=4.0)),
        (
            {"accepted": 0, "dropped": 30, "last_drop": "marked as no fix", "silence_s": None},
            "fail",
            MeshNotice.DROPPED(count=30, why="marked as no fix"),
        ),
    ],
)
def test_verdicts_on_a_mesh_topic(changes, verdict, notice):
    finding = mesh_finding(replace(HEALTHY, **changes), None, Settings())
    assert finding.verdict.value == verdict
    assert notice.kind in kinds_of(finding.notices)
    assert any(notice in each for each in finding.notices)


PX4, ARDUPILOT = Firmware


CRITICAL_ONLY = {"BATT_FS_LOW_ACT": 0, "BATT_FS_CRT_ACT": 1}


@pytest.mark.parametrize(
    ("firmware", "parameters"),
    [(PX4, {}), (ARDUPILOT, {}), (ARDUPILOT, {**CRITICAL_ONLY, "BATT_CRT_MAH": 500})],
)
def test_a_battery_failsafe_that_acts_passes(firmware, parameters):
    line = Bench(firmware, parameters).check()["battery failsafe"]
    assert (line.verdict.value, line.detail) == ("ok", "is set")


@pytest.mark.parametrize(
    ("firmware", "parameters", "kind", "values"),
    [
        (PX4, {"COM_LOW_BAT_ACT": 0}, CheckNotice.FAILSAFE_WARNS, ["COM_LOW_BAT_ACT"]),
        (PX4, {"BAT1_N_CELLS": 2}, CheckNotice.TOO_FEW_CELLS, ["BAT1_N_CELLS", 3]),
        (PX4, {"BAT1_V_EMPTY": 3.0}, CheckNotice.FAILSAFE_LATE, [pytest.approx(3.5, abs=0.05)]),
        (ARDUPILOT, {"BATT_FS_LOW_ACT": 0}, CheckNotice.FAILSAFE_WARNS, ["BATT_FS_LOW_ACT"]),
        (
            ARDUPILOT,
            {"BATT_LOW_VOLT": 0},
            CheckNotice.FAILSAFE_UNSET,
            ["BATT_LOW_VOLT", "BATT_LOW_MAH"],
        ),
        (ARDUPILOT, {"BATT_LOW_VOLT": 9}, CheckNotice.FAILSAFE_LATE, ["BATT_LOW_VOLT", 9]),
        (ARDUPILOT, CRITICAL_ONLY, CheckNotice.FAILSAFE_UNSET, ["BATT_CRT_VOLT"]),
        (ARDUPILOT, {"BATT_MONITOR": 0}, CheckNotice.NO_MONITOR, []),
    ],
)
def test_a_battery_failsafe_that_does_nothing_is_named(firmware, parameters, kind, values):
    line = Bench(firmware, parameters).check()["battery failsafe"]
    (fault,) = line.notices
    assert (line.verdict.value, fault.kind) == ("fail", kind)
    assert all(value in fault.values.values() for value in values)


def test_a_failsafe_voltage_must_suit_the_pack():
    stock = Bench(ARDUPILOT, battery=Battery(cells=6)).check()["battery failsafe"]
    (fault,) = stock.notices
    assert (stock.verdict.value, fault.kind) == ("fail", CheckNotice.FAILSAFE_LATE)
    assert fault.values["advice_v"] == pytest.approx(21.0, abs=0.05)
    mended = Bench(ARDUPILOT, {"BATT_LOW_VOLT": 21.0}, battery=Battery(cells=6))
    assert mended.check()["battery failsafe"].verdict.value == "ok"


@pytest.mark.parametrize(
    ("charge", "reading", "has_voltage", "verdict", "kind"),
    [
        (0.8, 0.8, True, "ok", None),
        (0.25, 0.25, True, "fail", HomewardNotice.TOO_LOW),
        (0.5, 1.0, True, "warn", HomewardNotice.CHARGE_BELIED),
        (0.8, None, True, "warn", HomewardNotice.CHARGE_SILENT),
        (0.8, None, False, "fail", HomewardNotice.NO_BATTERY),
    ],
)
def test_the_battery_is_listed(firmware, charge, reading, has_voltage, verdict, kind):
    bench = Bench(firmware, battery=Battery(charge=charge))
    bench.vehicle.battery.gauge = lambda _: reading
    bench.vehicle.battery.voltmeter = lambda voltage_v: voltage_v if has_voltage else None
    line = bench.check()["battery"]
    assert line.verdict.value == verdict
    assert kind in kinds_of(line.notices) if kind else line.detail.startswith("80 %")
