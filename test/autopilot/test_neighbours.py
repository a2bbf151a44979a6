"""A ground station and MAVROS work on the same autopilot, and neither side suffers."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, Bench, heartbeat, sent_by

from esd_planner.autopilot.protocol import USED_MESSAGES, MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.autopilot.transport.transport import Codec
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.checks import Verdict
from esd_planner.model.vehicle import Firmware

POSITION = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
MAY_BE_LACKING = {
    mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE,
    mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR,
    mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE,
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME,
}


def mission_messages(bench):
    sent, bench.sent = bench.sent, []
    return [each.get_type() for each in sent if each.get_type().startswith("MISSION")]


def test_a_stream_that_a_ground_station_turns_down_is_asked_for_again(firmware):
    bench = Bench(firmware).connect()
    bench.run(5.0)
    bench.take()
    bench.run(10.0)
    silent = [each.param1 for each in bench.take("COMMAND_LONG")]
    assert len(silent) == len(MAY_BE_LACKING.intersection(silent))
    slow = mavlink.MAVLink_command_long_message(1, 1, 511, 0, POSITION, 250_000, *[0] * 5)
    bench.vehicle.receive(sent_by(slow, 255, 190))
    bench.run(5.0)
    asked = [each.param1 for each in bench.take("COMMAND_LONG")]
    assert [number for number in asked if number not in silent] == [POSITION]
    assert bench.protocol.autopilot.identity().position_rate_hz == pytest.approx(20.0)


def test_px4s_fence_is_downloaded_again_only_when_its_id_changes():
    bench, codec = Bench(Firmware.PX4), Codec(USED_MESSAGES)
    hear = bench.hear
    # As bytes, since the id lies beyond the fields that pymavlink decodes.
    bench.hear = lambda message: hear(*codec.decode(*codec.encode([message])))
    bench.run(60.0)
    assert mission_messages(bench) == ["MISSION_REQUEST_LIST", "MISSION_ACK"]
    bench.vehicle.fence.add_circle(FRAME.to_geo(50j), 9.0, keep_in=False)
    bench.until(lambda status: status.fence.keep_out, within_s=4.0)
    bench.run(60.0)
    assert mission_messages(bench).count("MISSION_REQUEST_LIST") == 1


@pytest.mark.parametrize("fence_ids", [True, False])
def test_we_keep_out_of_a_ground_stations_upload_to_px4(fence_ids):
    bench = Bench(Firmware.PX4, target_system=1)
    bench.downlink = lambda message: fence_ids or message.get_type() != "MISSION_CURRENT"
    for _ in ("as we start", "in the middle of our work"):
        for item in range(60):
            bench.hear(sent_by(mavlink.MAVLink_mission_request_int_message(255, 190, item, 0), 1))
            bench.run(0.5)
        assert not mission_messages(bench)
        bench.vehicle.fence.add_circle(FRAME.to_geo(50j), 9.0, keep_in=False)
        bench.run(8.0)
        assert "MISSION_REQUEST_LIST" in mission_messages(bench)
    assert len(bench.status.fence.keep_out) == 2


@pytest.mark.parametrize("component", [191, 192])
def test_mavros_with_our_component_id_is_named_and_another_id_mends_it(firmware, component):
    bench = Bench(firmware)
    bench.protocol = MavlinkProtocol(LinkSettings(component_id=component))
    bench.vehicle.fence.add_circle(FRAME.to_geo(50j), 9.0, keep_in=False)
    mavros = heartbeat(1, 191, mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID)
    bench.downlink = lambda message: bench.hear(mavros) or True
    lines = bench.connect().take_off().check()
    assert {each.get_srcComponent() for each in bench.sent} == {component}
    if component == 191:
        assert lines["component id"].verdict is Verdict.WARN
        (clash,) = bench.status.warnings
        assert (clash.kind, clash.values) == (LinkNotice.ID_CLASH, {"id": 191, "free": 192})
        bench.mend()
        bench.run(4.0)
    assert bench.status.warnings == ()
