"""What MAVROS, PX4's DDS client and our own topics say of a UAV's flight."""

from types import SimpleNamespace

import pytest

from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Fix, FlightState
from esd_planner.sources.state_messages import STATE_READERS, Words
from esd_planner.sources.topic_names import state_topics_beside

UNKNOWN, LANDED, FLYING, LEAVING = FlightState


def state(mode="GUIDED", **changes):
    fields = {"connected": True, "armed": True, "system_status": 4, "mode": mode, **changes}
    return "mavros_msgs/msg/State", fields


def extended(landed_state):
    return "mavros_msgs/msg/ExtendedState", {"landed_state": landed_state}


def px4(nav_state=4, arming_state=2):
    return "px4_msgs/msg/VehicleStatus", {"nav_state": nav_state, "arming_state": arming_state}


def detector(landed):
    return "px4_msgs/msg/VehicleLandDetected", {"landed": landed}


def told(*messages, after_s=1.0):
    words = Words()
    for type_name, fields in messages:
        words.take(STATE_READERS[type_name](SimpleNamespace(**fields)), 0.0)
    return words.added_to(Fix("A", GeoPoint(47.0, 8.0), after_s, altitude_m=520.0))


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([state(armed=False)], LANDED),
        ([state(system_status=3)], LANDED),
        ([state(connected=False, armed=False)], UNKNOWN),
        ([state()], UNKNOWN),
        ([state(), extended(0)], UNKNOWN),
        ([state(), extended(1)], LANDED),
        ([state(), extended(2)], FLYING),
        ([state(), extended(4)], LEAVING),
        *(([state(mode), extended(2)], LEAVING) for mode in ("RTL", "LAND", "AUTO.RTL")),
        ([state("RTL", armed=False)], LANDED),
        ([px4(), detector(False)], FLYING),
        ([px4(), detector(True)], LANDED),
        ([px4(arming_state=1)], LANDED),
        ([px4(nav_state=5), detector(False)], LEAVING),
        *(([("std_msgs/msg/String", {"data": each.value})], each) for each in FlightState),
        ([("std_msgs/msg/String", {"data": " Flying\n"})], FLYING),
    ],
)
def test_the_flight_state(messages, expected):
    assert told(*messages).flight_state is expected


def test_a_word_lapses_but_home_does_not():
    home = "px4_msgs/msg/HomePosition", {"alt": 490.0, "valid_alt": True}
    fix = told(detector(True), home, after_s=100.0)
    assert (fix.flight_state, fix.height_m) == (UNKNOWN, 30.0)


@pytest.mark.parametrize(("data", "height_m"), [(12.5, 12.5), (float("nan"), None)])
def test_the_height_above_its_own_home(data, height_m):
    assert told(("std_msgs/msg/Float64", {"data": data})).height_m == height_m


@pytest.mark.parametrize(
    ("pose", "beside"),
    [
        ("/a/mavros/global_position/global", "/a/mavros/extended_state"),
        ("/a/mavros/local_position/pose", "/a/mavros/global_position/rel_alt"),
        ("/px4_1/fmu/out/vehicle_global_position_v1", "/px4_1/fmu/out/vehicle_status"),
        ("/uav1/position", "/uav1/flight_state"),
        ("/uav1/fix", "/uav1/fix/flight_state"),
    ],
)
def test_where_it_is_looked_for(pose, beside):
    assert beside in state_topics_beside(pose)
