"""What a field does to the real firmwares: low limits, a moved home, GNSS that jumps or goes."""

import signal

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import words_of
from support.node_flights import drifting_mesh, sitl_flight
from support.peer import ACCEPTED
from support.rigs import HOME

from esd_planner.flights.tracks import Tracks
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.frames import LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.site import GROUND_AMSL_M, to_e7

FRAME = LocalFrame(HOME)
HEIGHT_M = 15.0
only_arducopter = pytest.mark.parametrize(
    "firmware", [Firmware.ARDUPILOT], ids=["ardupilot"], indirect=True
)


def sent(flight, kind):
    return [message for message in flight.cable.sent if message.get_type() == kind]


def on_station(flight):
    flight.start_node(auto_start=True, altitude=HEIGHT_M)
    flight.until_on_station(HEIGHT_M)


@only_arducopter
def test_at_1_m_s2_it_keeps_clear_of_a_crossing_uav_and_of_the_fence(firmware, tmp_path):
    """X crosses the station at 5 m/s. After 35 s the mesh leaves through the fence."""
    corners_m = map(FRAME.to_local, drifting_mesh(0j).positions_at(0.0).values())
    ways = {
        name: lambda t_s, at_m=corner_m: at_m + 6j * max(0.0, t_s - 35.0)
        for name, corner_m in zip("ABC", corners_m, strict=True)
    }
    ways["X"] = lambda t_s: (5.0 * t_s - 75.0) * 1j
    tracks = Tracks.from_samples(
        {name: [(t_s, FRAME.to_geo(way(t_s))) for t_s in range(90)] for name, way in ways.items()}
    )
    parameters = {"WPNAV_ACCEL": 100, "WP_ACC": 1, "FENCE_ENABLE": 1, "FENCE_RADIUS": 100}
    with sitl_flight(firmware, tmp_path, tracks, **parameters) as flight:
        *mesh, traffic = flight.mesh_topics
        flight.start_node(
            auto_start=True, altitude=HEIGHT_M, mesh_topics=mesh, traffic_topics=[traffic]
        )
        flight.until_at(0j, HEIGHT_M)
        flight.play()
        assert set(flight.rig.run(80.0, lambda: flight.rig.station.mode)) == {"GUIDED"}
        assert "limits the acceleration to 1 m/s²" in flight.node.output
    closest_m = min(abs(each.position_m - each.mesh_m[-1]) for each in flight.samples)
    farthest_m = max(abs(each.position_m) for each in flight.samples)
    print(f"It kept {closest_m:.1f} m from the UAV, and {100 - farthest_m:.1f} m from the fence.")
    overrun_m = 5.0**2 / 2 * (1 / 1.0 - 1 / 2.5)  # Its way to stop, beyond a brisk aircraft's.
    assert 10.0 < closest_m - overrun_m < 20.0
    assert 93.0 < farthest_m < 97.0
    assert max(abs(each.velocity_m_s) for each in flight.samples) > 4.5


def test_a_moved_home_and_a_restart_change_no_height(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j)) as flight:
        station = flight.rig.station
        on_station(flight)
        first = len(flight.samples)
        home = (*to_e7(FRAME.to_geo(40 + 0j)), GROUND_AMSL_M - 25.0)
        command = (*station.target, mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_CMD_DO_SET_HOME)
        reply = station.ask(
            lambda: station.mav.command_int_send(*command, *[0] * 6, *home),
            "COMMAND_ACK",
            lambda ack: ack.command == mavlink.MAV_CMD_DO_SET_HOME,
        )
        assert reply.result == ACCEPTED
        flight.fly(8.0)
        assert station.request("HOME_POSITION").altitude / 1e3 == pytest.approx(home[-1], abs=0.1)
        flight.restart_node(signal.SIGKILL, altitude=HEIGHT_M)
        flight.rig.until(lambda: flight.call("start").success, 30.0, "the new node to be ready")
        flight.fly(15.0)
        assert flight.state == "tracking"
        assert words_of(FlightNotice.FOUND_HIGHER) not in flight.node.output
    heights_m = [each.height_m for each in flight.samples[first:]]
    print(f"It stayed between {min(heights_m):.1f} and {max(heights_m):.1f} m.")
    assert heights_m == pytest.approx([HEIGHT_M] * len(heights_m), abs=2.5)


def test_a_ground_station_on_our_link_and_then_lost_gnss(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j)) as flight:
        rig, station, px4 = flight.rig, flight.rig.station, firmware is Firmware.PX4
        on_station(flight)
        position = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
        before = len(flight.cable.sent)
        mavlink.MAVLink(rig.link, 255, 190).command_long_send(
            *station.target, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, position, 250_000, *[0] * 5
        )
        flight.fly(22.0)
        later = flight.cable.sent[before:]
        requests = [m.param1 for m in later if getattr(m, "command", None) == 511]
        assert 1 <= requests.count(position) <= 2
        downloads = [each.get_type() for each in later].count("MISSION_REQUEST_LIST")
        assert downloads == 0 if px4 else downloads >= 2

        station.upload_keep_out([100 + 0j, 120 + 0j, 110 + 20j])
        rig.until(lambda: len(sent(flight, "MISSION_REQUEST_INT")) >= 3, 12.0, "the new fence")
        assert words_of(FlightNotice.ESTIMATE_JUMPED) not in flight.node.output
        assert words_of(FlightNotice.HOME_JUMPED) not in flight.node.output

        if px4:
            station.set_parameter("SIM_GPS_USED", 0)
        else:
            # So that it is we who notice, and not the failsafe.
            station.set_parameter("FS_EKF_THRESH", 0)
            off = ("SIM_GPS_DISABLE", 1) if station.version < (4, 7) else ("SIM_GPS1_ENABLE", 0)
            station.set_parameter(*off)
        rig.until(lambda: flight.state != "tracking", 30.0, "the loss to be noticed")
        assert flight.state in ("holding", "yielded") if px4 else flight.state == "holding"
        if not px4:
            flight.node.wait_for(FlightNotice.INVALID_POSITION())


@only_arducopter
def test_an_estimator_reset_moves_no_paused_aircraft(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(0j), FS_EKF_THRESH=0) as flight:
        rig, station = flight.rig, flight.rig.station
        on_station(flight)
        assert flight.call("hold").success
        name = "SIM_GPS_GLITCH_X" if station.version < (4, 7) else "SIM_GPS1_GLTCH_X"
        station.set_parameter(name, 30.0 / 111_200)  # in degrees
        rig.until(lambda: abs(rig.estimate_m - rig.position_m) > 25.0, 40.0, "the reset")
        before_m = rig.position_m
        moved_m = max(abs(each.position_m - before_m) for each in flight.fly(15.0))
        print(f"It moved {moved_m:.1f} m after the reset.")
        assert (flight.state, station.mode) == ("paused", "GUIDED")
        assert moved_m < 3.0
