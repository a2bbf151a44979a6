"""The MAVLink link and `esd-planner check` against the real firmwares, without guidance."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, at, circling
from support.sim.companions import Companion, check, sitl

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.model.catalogue import LinkNotice, news
from esd_planner.model.vehicle import Firmware, Mode, Orders

PX4, ARDUPILOT = Firmware
FENCES = {
    PX4: {"GF_MAX_HOR_DIST": 250, "GF_MAX_VER_DIST": 80},
    ARDUPILOT: {"FENCE_ENABLE": 1, "FENCE_RADIUS": 250, "FENCE_ALT_MAX": 80},
}
KEEP_OUT_M = [-60 + 0j, -90 + 20j, -90 - 20j, -70 - 25j]
KEY = bytes(range(1, 33))


def test_check_finds_the_unsafe_defaults_and_its_advice_mends_them(firmware, tmp_path):
    with sitl(firmware, tmp_path, parameters=FENCES[firmware]) as rig:
        rig.station.wait_until_ready()
        rig.station.upload_keep_out(KEEP_OUT_M)
        status, lines = check(rig)
        failed = {name: line for name, line in lines.items() if line["verdict"] == "fail"}
        unsafe = {"COM_OBL_RC_ACT"} if firmware is PX4 else {"GUID_TIMEOUT", "battery failsafe"}
        if rig.station.version < (1, 18):
            unsafe.add("COM_RC_OVERRIDE")
        assert (status, set(failed)) == (1, unsafe)
        assert lines["autopilot"]["firmware"] == firmware.value
        assert lines["autopilot"]["version"]
        assert lines["link"]["position_rate_hz"] >= 15.0
        assert lines["fence"]["detail"] == "250 m around home, 80 m high, 1 exclusion zone"
        failed.pop("battery failsafe", None)
        for name, line in failed.items():
            assert rig.station.parameter(name) == line["value"]
            rig.station.set_parameter(name, line["set_to"])
        if firmware is not PX4:  # PX4's SITL turns its battery failsafe on by itself.
            assert "BATT_FS_LOW_ACT is 0" in lines["battery failsafe"]["detail"]
            rig.station.set_parameter("BATT_FS_LOW_ACT", 2)
        status, lines = check(rig)
        left = {name: line["verdict"] for name, line in lines.items() if line["verdict"] != "ok"}
        assert (status, left) == (0, {"ground": "warn"})  # Nothing has told it of the terrain.
        assert lines["limits"]["acceleration_m_s2"] == (3.0 if firmware is PX4 else 2.5)
        assert b"nknown param" not in (tmp_path / f"{firmware.value}_0/output.txt").read_bytes()

        with Companion(rig) as companion:
            (polygon,) = companion.connect().status.fence.keep_out
        assert list(map(FRAME.to_local, polygon)) == pytest.approx(KEEP_OUT_M, abs=0.02)


def test_take_off_follow_stall_and_close(firmware, tmp_path):
    with sitl(firmware, tmp_path, parameters=safe_parameters(firmware)) as rig:
        with Companion(rig) as companion:
            companion.connect(within_s=120.0).take_off()
            assert rig.height_m == pytest.approx(30.0, abs=1.5)
            assert companion.status.warnings == ()

            companion.run(20.0, lambda: Orders(circling(rig.time_s)))
            error_m = abs(rig.estimate_m - FRAME.to_local(circling(rig.time_s).motion.position))
            # SIH's airframe has so much drag that it trails on any circle.
            assert error_m < (3.0 if firmware is PX4 else 1.5)

            companion.run(12.0)
            assert abs(rig.velocity_m_s) < 0.5
            assert (companion.status.stalls, companion.status.mode) == (1, Mode.OURS)

            companion.run(10.0, lambda: Orders(at()))
            companion.cruise()
            assert abs(rig.velocity_m_s) == pytest.approx(5.0, abs=0.7)
        rig.run(12.0)
        assert abs(rig.velocity_m_s) < 0.5
        assert rig.height_m == pytest.approx(30.0, abs=2.0)
        assert rig.station.mode == ("HOLD" if firmware is PX4 else "GUIDED")
        assert not rig.station.failsafe


def test_announcements_reach_the_ground_station_on_another_link(firmware, tmp_path):
    text = "holding: /uav2/mavros/global_position/global has been silent for 2 s"
    with sitl(firmware, tmp_path) as rig, Companion(rig) as companion:
        companion.until(lambda status: status.link_up)
        companion.step(Orders(notices=(news(text),)))
        companion.run(2.0)
        heard = "".join(chunk for sender, chunk in rig.station.texts if sender == 191)
        assert heard == f"ESD {text}"


@pytest.mark.parametrize("firmware", [ARDUPILOT], ids=["ardupilot"], indirect=True)
def test_signing(firmware, tmp_path):
    (tmp_path / "key").write_text(KEY.hex())
    with sitl(firmware, tmp_path) as rig:
        rig.station.wait_until_ready()
        with Companion(rig, signing_key_file=str(tmp_path / "key")) as companion:
            companion.run(5.0)
            assert companion.status.waiting_for.has(LinkNotice.UNSIGNED)

            # With a date in 2015: the autopilot must learn the time from us.
            mavlink.MAVLink(rig.link, 255, 190).setup_signing_send(1, 1, list(KEY), 1)
            companion.connect().take_off(10.0)
            assert rig.height_m == pytest.approx(10.0, abs=1.0)
        with Companion(rig) as unsigned:
            unsigned.run(15.0, lambda: Orders(at(50.0)))
            assert abs(rig.position_m) < 2.0
        status, lines = check(rig, timeout_s=5)
        assert (status, list(lines)) == (1, ["link"])
        assert "whether it needs signing_key_file" in lines["link"]["detail"]
        _, lines = check(rig, "--signing-key-file", tmp_path / "key")
        assert (lines["link"]["verdict"], lines["fence"]["verdict"]) == ("ok", "warn")
