"""Orders and reports through real serialisation, and what a malformed one is told."""

from dataclasses import replace

import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from rclpy.serialization import deserialize_message, serialize_message

from esd_planner.fleet.reports import Incident, Report
from esd_planner.model.frames import GeoMotion, GeoPoint
from esd_planner.model.observations import Assignment, Role
from esd_planner.ros.common.fleet_messages import (
    order_message,
    read_order,
    read_report,
    report_message,
)

HERE, THERE = GeoPoint(-16.812345678, 179.999999999), GeoPoint(-16.8, -179.9)
CORNERS = ("/a", "/b", "/c")
ORDER = Assignment("Süd, 2", THERE, CORNERS, GeoMotion(HERE, 1.5 - 2j, 0.25j), 7.0, 40.125, 2)
UNPLACED = Report(
    aircraft="/uav4/supplementary", state="waiting", reason="why", available=False, parked=True
)
SERVING = replace(
    UNPLACED,
    available=True,
    parked=False,
    position=HERE,
    velocity_m_s=1.5 - 2j,
    amsl_m=518.25,
    home=THERE,
    range_m=900.0,
    speed_m_s=5.0,
    delay_s=2.5,
    altitude_m=30.0,
    ceiling_m=120.0,
    home_amsl_m=0.0,
    geoid_height_m=-38.0,
    serving=Incident("Süd, 2", THERE, CORNERS),
    charge=0.5,
    time_left_s=0.0,
)


def over_the_wire(message):
    return deserialize_message(serialize_message(message), DiagnosticArray)


def with_value(row, key, text):
    row.values = [pair for pair in row.values if pair.key != key]
    row.values += [] if text is None else [KeyValue(key=key, value=text)]
    return row


@pytest.mark.parametrize("order", [ORDER, None, *(replace(ORDER, role=role) for role in Role)])
def test_an_order_arrives_as_it_was_sent(order):
    assert read_order(over_the_wire(order_message(order, Time())), 7.0) == order


@pytest.mark.parametrize("report", [UNPLACED, SERVING])
def test_a_report_arrives_as_it_was_sent_and_unknown_values_are_skipped(report):
    (row,) = over_the_wire(report_message(report, Time())).status
    assert read_report(with_value(row, "battery", "low")) == report


def test_the_values_on_the_wire_are_those_that_other_releases_read():
    def values(message):
        return [f"{pair.key}: {pair.value}" for pair in message.status[0].values]

    here, there = "-16.812345678, 179.999999999", "-16.800000000, -179.900000000"
    assert values(report_message(SERVING, Time())) == [
        *("state: waiting", f"position: {here}", "velocity_m_s: 1.5000, -2.0000"),
        *("amsl_m: 518.25", f"home: {there}", "range_m: 900.0", "speed_m_s: 5.0", "delay_s: 2.5"),
        *("altitude_m: 30.0", "ceiling_m: 120.0"),
        *("home_amsl_m: 0.0", "geoid_height_m: -38.0", "serving: Süd, 2"),
        *(f"incident: {there}", "corners: /a, /b, /c", "charge: 0.5", "time_left_s: 0.0"),
        "parked: False",
    ]
    assert values(order_message(ORDER, Time())) == [
        *(f"target: {here}", "velocity_m_s: 1.5000, -2.0000", "acceleration_m_s2: 0.0000, 0.2500"),
        *(f"incident: {there}", "corners: /a, /b, /c", "service_distance_m: 40.125"),
        *("team_size: 2", "role: serve"),
    ]


@pytest.mark.parametrize("key", ["state", "range_m", "incident"])
def test_a_report_that_lacks_a_needed_value_names_it(key):
    with pytest.raises(ValueError, match=f"it has no {key}"):
        read_report(with_value(report_message(SERVING, Time()).status[0], key, None))


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("target", None, "it has no target"),
        ("target", "nan, 8", "its target is 'nan, 8'"),
        ("target", "147, 8", "its target is outside"),
        ("velocity_m_s", "1", "east, north"),
        ("corners", "/a, /a, /b", "three topics"),
        ("team_size", "inf", "a finite number"),
        ("role", "land", "one of serve, relieve, leave"),
    ],
)
def test_a_malformed_order_names_its_fault(key, text, cause):
    message = order_message(ORDER, Time())
    with_value(message.status[0], key, text)
    with pytest.raises(ValueError, match=cause):
        read_order(message, 0.0)


@pytest.mark.parametrize(("key", "text"), [("home", None), ("speed_m_s", "0")])
def test_an_aircraft_that_could_not_be_sent_anywhere_is_not_taken_as_available(key, text):
    with pytest.raises(ValueError, match="needs a position, a home and a speed"):
        read_report(with_value(report_message(SERVING, Time()).status[0], key, text))


def test_a_report_is_traffic_with_velocity_and_height_unless_an_older_release_sent_it():
    (row,) = over_the_wire(report_message(SERVING, Time())).status
    fix = read_report(row).as_traffic(0.0, None)
    assert (fix.velocity_m_s, fix.altitude_m, fix.datum) == (1.5 - 2j, 518.25, "amsl")
    older = with_value(with_value(row, "velocity_m_s", None), "amsl_m", None)
    fix = read_report(older).as_traffic(0.0, None)
    assert (fix.position, fix.velocity_m_s, fix.altitude_m, fix.datum) == (HERE, None, None, "")
