"""Where the camera looks, and who has the gimbal."""

import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from shapely.geometry import Polygon
from support.flights import HOME, OUR_MODE, PILOT_MODE, TRIANGLE, Flight, moving

from esd_planner import solve
from esd_planner.analysis import map_shapes
from esd_planner.analysis.comparison import Objective
from esd_planner.guidance.targeting.camera import served_middle
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoMotion, LocalFrame
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.vehicle import Firmware
from esd_planner.placement.evaluator import cells

FRAME = LocalFrame(HOME)
US, STATION, NOBODY = (1, 191), (255, 190), (0, 0)
AIM = "GIMBAL_MANAGER_SET_ATTITUDE"


def points(places_m):
    return [(at.real, at.imag) for at in places_m]


def centroid_m(ring):
    return complex(*Polygon(ring).centroid.coords[0])


def middle_m(corners_m, own_m, team_m=(), **unequal):
    corners = tuple(Sighting("", GeoMotion(FRAME.to_geo(at))) for at in corners_m)
    plan = Plan(0.0, GeoMotion(FRAME.to_geo(own_m)), 0.0, Area(corners, **unequal))
    return FRAME.to_local(served_middle(plan, [*map(FRAME.to_geo, team_m)]))


@given(st.floats(-40.0, 140.0), st.floats(20.0, 150.0))
def test_the_middle_is_the_centroid_of_the_exact_cell(east_m, north_m):
    corners_m = [0j, 100 + 0j, complex(east_m, north_m)]
    best = solve(points(corners_m)).point
    exact_m = centroid_m(cells(points(corners_m), [best])[3])
    assert abs(middle_m(corners_m, complex(*best)) - exact_m) < 1.0


def test_a_team_and_unequal_cameras_move_the_middle():
    corners_m, own_m = [*TRIANGLE.values()], 55 + 45j
    shared = cells(points(corners_m), points([own_m, 85 + 50j]))[3]
    assert abs(middle_m(corners_m, own_m, [85 + 50j]) - centroid_m(shared)) < 1.0
    unequal = {"reach": (1.6, 1.0, 0.7, 1.0), "heights_m": (30.0, 50.0, 20.0, 30.0)}
    objective = Objective(tuple(points(corners_m)), *unequal.values())
    (drawn,) = map_shapes.cells(objective, points([own_m]))[3]
    assert abs(middle_m(corners_m, own_m, **unequal) - centroid_m(points(drawn))) < 1.0
    assert abs(middle_m(corners_m, own_m) - centroid_m(points(drawn))) > 5.0


def filming(firmware, camera="served", **options):
    return Flight(firmware, vehicle={"has_gimbal": True}, camera=camera, **options)


def miss_deg(flight, place_m):
    """Between the gimbal's true line of sight and that to a place on the ground."""
    gimbal, height_m, way_m = (
        flight.vehicle.gimbal,
        flight.vehicle.height_m,
        place_m - flight.position_m,
    )
    level = cmath.rect(math.cos(gimbal.pitch_rad), math.pi / 2 - gimbal.yaw_rad)
    along_m = (level.conjugate() * way_m).real - math.sin(gimbal.pitch_rad) * height_m
    return math.degrees(math.acos(min(along_m / math.hypot(abs(way_m), height_m), 1.0)))


def configure(flight, sender, *ids):
    number = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
    command = mavlink.MAVLink_command_long_message(1, 1, number, 0, *ids, -1, -1, 0, 0, 0)
    command.get_header().srcSystem, command.get_header().srcComponent = sender
    flight.vehicle.receive(command)


@pytest.mark.parametrize("camera", ["down", "incident", "served"])
def test_it_stays_on_its_mark_while_all_moves(firmware, camera):
    mesh = {**TRIANGLE, "C": moving(TRIANGLE["C"], 2 - 1j)}
    flight = filming(firmware, camera, mesh=mesh)
    flight.guidance.set_incident(flight.frame.to_geo(40 + 30j))
    flight.engage().run(2.0)
    for _ in range(100):
        flight.run(0.3)
        cell = cells(points(map(flight.place_m, "ABC")), points([flight.optimum_m()]))[3]
        marks_m = {"down": flight.position_m, "incident": 40 + 30j, "served": centroid_m(cell)}
        assert miss_deg(flight, marks_m[camera]) < 3.0


def test_by_default_nothing_is_said_to_a_gimbal(firmware):
    flight = Flight(firmware, vehicle={"has_gimbal": True}).under_way()
    asked = {(each.command, each.param1) for each in flight.messages("COMMAND_LONG")}
    assert (
        mavlink.MAV_CMD_SET_MESSAGE_INTERVAL,
        mavlink.MAVLINK_MSG_ID_GIMBAL_MANAGER_STATUS,
    ) not in asked
    assert (flight.messages(AIM), flight.vehicle.gimbal.owner) == ([], NOBODY)


def test_yaml_reads_off_as_false():
    assert Settings(camera=False).camera == "off"


@pytest.mark.parametrize("end", ["pilot", "RTL", "camera off", "node stops"])
def test_the_gimbal_is_ours_only_while_we_fly(firmware, end):
    flight = filming(firmware).hover()
    gimbal = flight.vehicle.gimbal
    assert (gimbal.owner, flight.messages(AIM)) == (NOBODY, [])
    flight.vehicle.select_mode(OUR_MODE[firmware])
    flight.run(3.0)
    assert gimbal.owner == US
    if end == "RTL":  # It takes a second call.
        flight.guidance.return_home()
        flight.run(1.0)
        assert gimbal.owner == US
    {
        "pilot": lambda: flight.vehicle.select_mode(PILOT_MODE[firmware]),
        "RTL": flight.guidance.return_home,
        "camera off": lambda: flight.change(camera="off"),
        "node stops": lambda: flight.aircraft.protocol.autopilot.release(flight.now_s),
    }[end]()
    go_on = flight.hang if end == "node stops" else flight.run
    go_on(0.6)
    since = len(flight.sent)
    go_on(3.0)
    assert (gimbal.owner, flight.messages(AIM, since)) == (NOBODY, [])


@pytest.mark.parametrize("first", [True, False], ids=["before us", "from us"])
def test_an_operator_keeps_the_gimbal_until_it_is_released(firmware, first):
    flight = filming(firmware)
    if first:
        configure(flight, STATION, *STATION)
    flight.engage().run(2.0)
    configure(flight, STATION, *STATION)
    flight.run(0.15)
    since = len(flight.sent)
    flight.run(10.0)
    assert (flight.vehicle.gimbal.owner, flight.messages(AIM, since)) == (STATION, [])
    assert flight.steps[-1].status.warnings[0].has(FlightNotice.GIMBAL_TAKEN)
    configure(flight, STATION, -3, -3)
    flight.run(1.0)
    assert flight.vehicle.gimbal.owner == US


@pytest.mark.parametrize("steps", [0, 1])
def test_the_transmitters_knob_wins(firmware, steps):
    flight = filming(firmware).engage()
    flight.run(3.0 + 0.05 * steps)
    flight.vehicle.turn_gimbal_knob(-0.3)
    flight.run(3.0)
    flight.hang(0.6)
    flight.run(5.0)
    assert flight.vehicle.gimbal.pitch_rad == -0.3
    kind = (
        FlightNotice.GIMBAL_MOVED if firmware is Firmware.ARDUPILOT else FlightNotice.GIMBAL_TAKEN
    )
    assert flight.steps[-1].status.warnings[0].has(kind)
    if firmware is Firmware.ARDUPILOT:
        for camera in ("off", "down"):
            flight.change(camera=camera)
            flight.run(1.5)
        assert miss_deg(flight, flight.position_m) < 1.0


def test_without_a_gimbal_there_is_one_warning_and_the_flight_goes_on(firmware):
    flight = Flight(firmware, camera="down").engage()
    steps = flight.run(30.0)
    assert {step.status.warnings for step in steps[200:]} == {(FlightNotice.NO_GIMBAL(),)}
    assert (flight.state, flight.messages(AIM)) == (State.TRACKING, [])
