"""A control centre and its aircraft as real processes, over DDS and MAVLink, on simulated time."""

import json
import math
import sys
from statistics import fmean

import pytest
from sensor_msgs.msg import NavSatFix
from support.fleet_world import CENTRE, FleetWorld
from support.fleets import gap_m
from support.ros import incident, opening

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.guidance.estimation.whereabouts import FLIES_ON_S
from esd_planner.model.catalogue import FleetNotice
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.fleet_topics import LATCHED
from esd_planner.ros.demo.world import World
from esd_planner.sim import scenario
from esd_planner.sim.closed_loop import take_off_spot
from esd_planner.sim.poses import PoseChannel

WEST, EAST, MIDDLE = 55 + 30j, 145 + 30j, 100 + 70j


@pytest.fixture
def world():
    with FleetWorld() as world:
        yield world


def mean_gap_m(flight):
    samples = [sample for sample in flight.samples if sample.time_s + flight.offset_s > 0.0]
    assert len(samples) > 700
    return fmean(gap_m(map(LocalFrame(s.position).to_local, s.mesh.values()), 0j) for s in samples)


@pytest.mark.long
def test_the_centralized_gap_is_within_a_decimetre_of_the_distributed_one():
    tracks = read_tracks([PAPER_LIKE])
    home = take_off_spot(tracks, Settings())
    with World(tracks, PoseChannel(delay_s=0.2)) as world:
        # Neither hears the other, so the two fly the very same flight.
        world.add_aircraft("alone", Firmware.PX4, home, altitude=4.0)
        world.add_aircraft("steered", Firmware.PX4, home, altitude=4.0, control="centralized")
        world.start("control_centre")
        world.node.create_publisher(NavSatFix, "/incident", LATCHED).publish(incident(home))
        distributed_m, centralized_m = map(mean_gap_m, world.fly(lambda *_: None))
    print(f"Mean gap: {distributed_m:.3f} m distributed, {centralized_m:.3f} m centralized.")
    assert distributed_m < 0.3
    assert abs(centralized_m - distributed_m) < 0.1


@pytest.mark.long
def test_the_centre_is_killed_and_another_picks_up(world):
    world.add("hearing", WEST - 10)
    world.add("deaf", EAST + 10, Firmware.ARDUPILOT, mesh_topics=[])
    world.take_off()
    for name, place_m in (("fire", WEST), ("flood", EAST), ("spill", MIDDLE)):
        world.incident(name, place_m)

    def on_station():
        return max(world.off_m("hearing", 1, 2, 4), world.off_m("deaf", 2, 3, 5)) < 0.3

    world.until(on_station)
    assert world.listed["spill"]["progress"] == "queued"

    world.kill(CENTRE)
    world.run(3.0)
    held_m = world.position_m("deaf")
    assert max(world.run(5.0, lambda: world.off_m("hearing", 1, 2, 4))) < 0.3
    assert world.states == {"hearing": "tracking", "deaf": "holding"}
    assert abs(world.position_m("deaf") - held_m) < 0.2
    assert opening(FleetNotice.CENTRE_SILENT) in world.log("/deaf/supplementary")

    # Nobody repeats the incidents: the aircraft are the new centre's only source.
    world.listed.clear()
    for orders in world.orders.values():
        orders.clear()
    world.start("control_centre")
    world.until(lambda: world.listed and all(world.orders.values()) and on_station())
    assert {name: set(orders) for name, orders in world.orders.items()} == {
        "hearing": {"fire"},
        "deaf": {"flood"},
    }
    assert list(world.listed) == ["fire", "flood", "spill"]
    world.incident("flood", None)
    world.until(lambda: world.orders["deaf"][-1] == "spill")


@pytest.mark.long
def test_refused_incidents_a_dead_mesh_uav_and_a_dead_aircraft(world):
    world.add("first", WEST - 10)
    world.add("spare", WEST + 30 - 20j, Firmware.ARDUPILOT)
    world.take_off()
    world.incident("nan", nowhere := GeoPoint(math.nan, 8.5))
    world.incident("far", 3000j)
    world.incident("fire", WEST)
    world.until(lambda: world.off_m("first", 1, 2, 4) < 0.3)
    defect = FleetNotice.BAD_POSITION(which="position", defect=nowhere.defect())
    assert FleetNotice.REFUSED(name="nan", cause=defect) in world.log(CENTRE)
    out_of_range = opening(FleetNotice.OUT_OF_RANGE)
    assert FleetNotice.REFUSED(name="far", cause=out_of_range) in world.log(CENTRE)
    assert (list(world.listed), set(world.orders["spare"])) == (["far", "fire"], {None})

    world.kill_mesh_uav(4)
    assert world.until(lambda: world.listed["fire"]["corners"].endswith("uav5")) < 2.5
    assert world.listed["fire"]["corners"] == "/mesh/uav1, /mesh/uav2, /mesh/uav5"
    assert set(world.run(3.0, lambda: world.states["first"])) == {"tracking"}
    world.until(lambda: world.off_m("first", 1, 2, 5) < 0.3)
    world.run(5.0)

    # Its last course is the optimum's, so it may be there for as long as a silent UAV may fly on.
    world.kill("/first/supplementary")
    assert 1.5 < world.until(lambda: world.orders["spare"][-1] == "fire") < 3.0
    hovering_m = world.position_m("first")
    assert min(world.run(FLIES_ON_S - 5.0, lambda: world.off_m("spare", 1, 2, 5))) >= 10.0
    world.until(lambda: world.off_m("spare", 1, 2, 5) < 0.3, 30.0)
    assert abs(world.position_m("first") - hovering_m) < 0.5
    assert world.closest_m >= 10.0
    assert FleetNotice.AIRCRAFT_SILENT(name="/first/supplementary") in world.log(CENTRE)


@pytest.mark.long
def test_the_fleet_demo_keeps_three_aircraft_on_three_areas_and_relieves_one(spawn, tmp_path):
    demo = spawn(sys.executable, "-m", "esd_planner", "demo", "--fleet", "--json")
    assert demo.wait(1200.0) == 0
    figures = json.loads(demo.output[demo.output.index("{") :])
    assert figures["mean_gap_m"] < 0.3
    assert (figures["handovers"], figures["unserved_s"] < 0.5) == (1, True)
    assert figures["closest_approach_m"] >= 10.0
    page = (tmp_path / figures["report"]).read_text(encoding="utf-8")
    assert all(name in page for name in scenario.HOMES | scenario.SPARES)
