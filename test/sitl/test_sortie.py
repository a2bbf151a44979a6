"""The relief and the gimbal, on the real firmwares."""

import cmath
import math

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from sensor_msgs.msg import NavSatFix
from shapely.geometry import Polygon
from std_srvs.srv import Trigger
from support.node_flights import NODE, drifting_mesh, lowest_charge, sitl_flight
from support.peer import HOVER_MODE
from support.rigs import HOME
from support.ros import incident

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.frames import LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.placement.evaluator import cells
from esd_planner.ros.common.fleet_topics import LATCHED

FRAME = LocalFrame(HOME)


def test_a_spare_takes_over(firmware, tmp_path):
    mesh, equipment = drifting_mesh(60 + 0j, 0.2j, duration_s=600), {"endurance_s": 240.0}
    options = {"auto_start": True, "control": "centralized", "altitude": 15.0}
    with sitl_flight(firmware, tmp_path, mesh, equipment=equipment) as flight:
        first, lowest = flight.rig, lowest_charge(flight.rig)
        spare, spare_node = flight.add_aircraft("spare", FRAME.to_geo(-10 + 25j), **options)
        centre = flight.start_centre()
        flight.start_node(**options)
        flight.until_state("ready", 120.0)
        flight.fly(5.0)
        flight.probe.create_publisher(NavSatFix, "/incident", LATCHED).publish(
            incident(FRAME.to_geo(60 + 0j))
        )
        flight.until_on_station(15.0)
        assert not spare.station.armed
        flight.play()
        apart_m, away_m = [], []

        def has_landed():
            places_m = first.position_m, spare.position_m + FRAME.to_local(spare.frame.origin)
            apart_m.append(abs(places_m[0] - places_m[1]))
            away_m.append(min(abs(at - flight.samples[-1].optimum_m) for at in places_m))
            return not first.station.armed

        first.until(has_landed, 300.0, "the first aircraft's landing")
        print(
            f"The two kept {min(apart_m):.1f} m apart, and one was always within {max(away_m):.1f} "
            f"m of the optimum. The first landed with {lowest[0]} %."
        )
        assert "called as the relief: /spare/supplementary" in centre.output
        assert "relief has taken over" in flight.node.output
        assert "coming as the relief" in spare_node.output
        assert (min(apart_m) >= 10.0, max(away_m) <= 20.0, away_m[-1] < 2.0) == (True, True, True)
        assert (lowest[0] > 20, abs(first.position_m) < 3.0) == (True, True)

        if firmware is Firmware.PX4:  # Its battery is full again, as if it had been changed.
            flight.fly(10.0)
            assert "when the control centre calls" in flight.call("start").message
            flight.until_state("ready", 10.0)
            flight.fly(10.0)
            assert not first.station.armed
            home = flight.probe.create_client(Trigger, f"/spare{NODE}/return")
            first.until(home.service_is_ready, 30.0, "the spare's service")
            home.call_async(Trigger.Request())
            flight.until_state("tracking", 60.0)


def line_of_sight(station, from_the_nose):
    """East and north, and down, by the gimbal's own report."""
    w, x, y, z = station.latest["GIMBAL_DEVICE_ATTITUDE_STATUS"].q
    level = complex(2 * (x * y + w * z), 1 - 2 * (y * y + z * z))
    heading_rad = math.radians(station.latest["GLOBAL_POSITION_INT"].hdg / 100)
    return level * cmath.rect(1.0, -heading_rad * from_the_nose), 2 * (x * z - w * y)


def miss_deg(sight, sample, mark_m):
    (level, down), way_m = sight, mark_m - sample.position_m
    along_m = (level.conjugate() * way_m).real + down * sample.height_m
    return math.degrees(math.acos(min(along_m / math.hypot(abs(way_m), sample.height_m), 1.0)))


def served_m(sample):
    points = [(at.real, at.imag) for at in (*sample.mesh_m, sample.optimum_m)]
    return complex(*Polygon(cells(points[:3], points[3:])[3]).centroid.coords[0])


def test_the_gimbal_follows_a_moving_mark_and_is_left_to_an_operator(firmware, tmp_path):
    px4 = firmware is Firmware.PX4
    knob = {} if px4 else {"RC6_OPTION": 213}
    tracks, equipment = read_tracks([PAPER_LIKE]), {"gimbal": True}
    with sitl_flight(firmware, tmp_path, tracks, equipment=equipment, **knob) as flight:
        rig, station = flight.rig, flight.rig.station
        incidents = flight.probe.create_publisher(NavSatFix, "/incident", LATCHED)
        flight.start_node(auto_start=True, camera="incident", yaw="path")
        flight.until_on_station()
        station.set_rate("GIMBAL_DEVICE_ATTITUDE_STATUS", 20)
        station.set_rate("GIMBAL_MANAGER_STATUS", 5)
        # PX4 1.15 gives the angle of its yaw servo, though its flags say otherwise.
        from_the_nose = (
            not px4 or station.request("AUTOPILOT_VERSION").flight_sw_version >> 16 == 0x10F
        )

        def owner():
            flight.fly(1.5)
            status = station.latest["GIMBAL_MANAGER_STATUS"]
            return status.primary_control_sysid, status.primary_control_compid

        def worst_deg(mark_m, duration_s):
            def miss():
                sample = flight.samples[-1]
                return miss_deg(line_of_sight(station, from_the_nose), sample, mark_m(sample))

            return max(rig.run(duration_s, miss)[20:])

        def moving_incident_m(sample):
            at_m = sample.optimum_m + cmath.rect(35.0, 0.1 * sample.time_s)
            if len(flight.samples) % 4 == 0:
                incidents.publish(incident(FRAME.to_geo(at_m)))
            return at_m

        assert owner() == (1, 191)
        flight.play()
        on_served_deg = worst_deg(served_m, 35.0)
        rig.run(2.0, lambda: moving_incident_m(flight.samples[-1]))
        on_incident_deg = worst_deg(moving_incident_m, 40.0)
        print(
            f"It points within {on_served_deg:.1f}° of the middle of the served ground, and "
            f"{on_incident_deg:.1f}° of a moving incident."
        )
        assert max(on_served_deg, on_incident_deg) < 5.0

        configure = mavlink.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE
        station.command(configure, 255, 190, -1, -1)
        flight.fly(1.0)
        station.command(mavlink.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW, -10, 0, math.nan, math.nan)
        flight.fly(3.0)
        assert owner() == (255, 190)
        assert abs(math.degrees(math.asin(line_of_sight(station, False)[1])) - 10.0) < 1.0
        station.command(configure, -3, -3, -1, -1)
        assert owner() == (1, 191)
        station.enter_mode(HOVER_MODE[firmware])
        assert owner() == (0, 0)

        if not px4:
            station.enter_mode("GUIDED")
            assert owner() == (1, 191)
            for microseconds in range(1500, 1900, 20):
                station.mav.rc_channels_override_send(*station.target, *[0] * 5, microseconds, 0, 0)
                rig.tick()
            assert owner() == (0, 0)
            flight.node.wait_for(FlightNotice.GIMBAL_MOVED())  # Logged by the real clock.
