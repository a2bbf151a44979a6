"""What is read from the autopilot's configuration."""

import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, Bench, sent_by
from support.sim.vehicles import RiggedVehicle

from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.vehicle import Circle, Fence, Firmware

PX4, ARDUPILOT = Firmware
FENCE_ON = {PX4: {}, ARDUPILOT: {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}}
SQUARE = [FRAME.to_geo(corner) for corner in (-90 - 90j, 90 - 90j, 90 + 90j, -90 + 90j)]
WEDGE = [FRAME.to_geo(corner) for corner in (20 + 0j, 40 + 0j, 30 + 30j)]


def fenced(firmware):
    bench = Bench(firmware, FENCE_ON[firmware])
    bench.vehicle.fence.add_polygon(SQUARE, keep_in=True)
    bench.vehicle.fence.add_circle(WEDGE[0], 7.5, keep_in=False)
    bench.vehicle.fence.add_polygon(WEDGE, keep_in=False)
    return bench


def advice_of(warnings):
    assert all(each.kind is CheckNotice.UNSAFE_PARAMETER for each in warnings)
    return [(each.values["name"], each.values["value"], each.values["advice"]) for each in warnings]


def assert_has_the_shapes(fence):
    (square,), (circle, wedge) = fence.keep_in, fence.keep_out
    assert isinstance(circle, Circle)
    assert circle.radius_m == 7.5
    pairs = zip((*square, circle.centre, *wedge), (*SQUARE, WEDGE[0], *WEDGE), strict=True)
    assert max(read.distance_m(stored) for read, stored in pairs) < 0.01


@pytest.mark.parametrize(
    ("firmware", "advice"),
    [
        (PX4, [("COM_OBL_RC_ACT", 0, "5 (Hold mode)"), ("COM_RC_OVERRIDE", 1, "3")]),
        (ARDUPILOT, [("GUID_TIMEOUT", 3, "0.5")]),
    ],
)
def test_the_firmwares_defaults_are_unsafe(firmware, advice):
    bench = Bench(firmware)
    bench.vehicle = RiggedVehicle(firmware, FRAME.origin)
    assert advice_of(bench.connect().status.warnings) == advice


@pytest.mark.parametrize(
    ("firmware", "name", "value", "advice"),
    [
        (PX4, "COM_OBL_RC_ACT", 3, None),
        (PX4, "COM_OBL_RC_ACT", 1084227584, "5 (Hold mode)"),  # 5.0, as a careless tool stores it
        (PX4, "COM_OF_LOSS_T", 0.9, None),
        (PX4, "COM_OF_LOSS_T", 0.5, "1"),
        (PX4, "COM_OF_LOSS_T", 10, "1"),
        (PX4, "MAV_FWDEXTSP", 0, "1"),
        (ARDUPILOT, "GUID_TIMEOUT", 0.1, "0.5"),
        (ARDUPILOT, "GUID_OPTIONS", 0b0000101, None),
        (ARDUPILOT, "GUID_OPTIONS", 0b1010101, str(0b101)),
    ],
)
def test_each_unsafe_value_comes_with_the_one_to_set(firmware, name, value, advice):
    warnings = Bench(firmware, {name: value}).connect().status.warnings
    assert advice_of(warnings) == ([(name, value, advice)] if advice else [])


def test_a_parameter_that_the_user_mends_is_noticed():
    bench = Bench(ARDUPILOT, {"GUID_TIMEOUT": 3}).connect()
    assert bench.status.warnings
    bench.vehicle.parameters.answer(mavlink.MAVLink_param_set_message(1, 1, b"GUID_TIMEOUT", 1, 9))
    bench.until(lambda status: not status.warnings, within_s=12.0)


@pytest.mark.parametrize(
    ("firmware", "parameters", "fence"),
    [
        (PX4, {}, Fence()),
        (PX4, {"GF_MAX_HOR_DIST": 200, "GF_MAX_VER_DIST": 50}, Fence(200, 50)),
        (PX4, {"GF_MAX_HOR_DIST": 200, "GF_ACTION": 0}, Fence()),
        (ARDUPILOT, {}, Fence()),
        (ARDUPILOT, {"FENCE_ENABLE": 1}, Fence(300, 100)),
        (ARDUPILOT, {"FENCE_ENABLE": 1, "FENCE_TYPE": 1}, Fence(None, 100)),
        (ARDUPILOT, {"FENCE_AUTOENABLE": 1, "FENCE_TYPE": 2}, Fence(300, None)),
    ],
)
def test_the_circle_and_the_ceiling(firmware, parameters, fence):
    assert Bench(firmware, parameters).connect().status.fence == fence


def test_a_fence_that_the_pilot_switches_on_counts():
    bench = Bench(ARDUPILOT).connect()
    fence_bit = mavlink.MAV_SYS_STATUS_GEOFENCE
    bench.hear(sent_by(mavlink.MAVLink_sys_status_message(*[fence_bit] * 3, *[0] * 10), 1))
    assert bench.status.fence == Fence(300, 100)


@pytest.mark.parametrize("loss", [0.0, 0.25])
def test_shapes_are_downloaded_before_we_may_fly(firmware, loss):
    bench, chance = fenced(firmware), random.Random(2)
    bench.uplink = bench.downlink = lambda message: chance.random() >= loss
    assert_has_the_shapes(bench.connect(within_s=40.0).status.fence)


def test_answers_that_come_twice_or_for_a_ground_station_do_no_harm(firmware):
    bench = fenced(firmware)

    def repeat(message):
        bench.hear(sent_by(mavlink.MAVLink_mission_count_message(255, 190, 1, 1), 1))
        bench.hear(message)
        return True

    bench.downlink = repeat
    assert_has_the_shapes(bench.connect().status.fence)


def test_a_fence_uploaded_later_is_noticed_without_a_pause(firmware):
    bench = Bench(firmware, FENCE_ON[firmware]).connect()
    bench.vehicle.fence.add_polygon(WEDGE, keep_in=False)
    for _ in range(240):
        bench.step()
        assert not bench.status.waiting_for
    assert len(bench.status.fence.keep_out) == 1


def test_what_cannot_be_read_is_a_warning_and_the_last_fence_stays(firmware):
    bench = fenced(firmware).connect()
    bench.downlink = lambda message: not message.get_type().startswith("MISSION")
    bench.until(lambda status: status.warnings)
    assert bench.status.warnings[0].kind is CheckNotice.FENCE_DAMAGED
    assert_has_the_shapes(bench.status.fence)


def test_an_autopilot_that_answers_no_parameter_is_flown_with_a_warning(firmware):
    bench = Bench(firmware)
    bench.downlink = lambda message: message.get_type() != "PARAM_VALUE"
    (warning,) = bench.connect().status.warnings
    assert warning.kind is CheckNotice.UNREAD


def test_arducopter_before_4_6_has_no_fence_autoenable_and_is_not_blamed_for_it():
    bench = Bench(ARDUPILOT, {"FENCE_ENABLE": 1})
    bench.downlink = lambda message: getattr(message, "param_id", "") != "FENCE_AUTOENABLE"
    assert (bench.connect().status.warnings, bench.status.fence) == ((), Fence(300, 100))
    assert not bench.status.setup.fence_problem


@pytest.mark.parametrize("size", [2.0, 5.0, 99.0, 3.5, float("nan")])
def test_a_broken_polygon_is_reported(size):
    bench = fenced(PX4)

    def corrupt(message):
        if message.get_type() == "MISSION_ITEM_INT" and message.seq < 4:
            message.param1 = size
        return True

    bench.downlink = corrupt
    (warning,) = bench.connect().status.warnings
    assert warning.kind is CheckNotice.FENCE_DAMAGED
    assert warning.values["why"] == "the polygon at item 0 is incomplete"
