"""A real control centre steers a real firmware."""

import signal
from statistics import fmean

from sensor_msgs.msg import NavSatFix
from support.link_bench import words_of
from support.node_flights import sitl_flight
from support.rigs import HOME
from support.ros import incident

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.catalogue import FleetNotice
from esd_planner.ros.common.fleet_topics import LATCHED


def test_it_follows_the_centre_and_goes_on_alone_when_that_is_killed(firmware, tmp_path):
    tracks = read_tracks([PAPER_LIKE])
    with sitl_flight(firmware, tmp_path, tracks) as flight:
        centre = flight.start_centre()
        flight.start_node(auto_start=True, control="centralized")
        flight.until_state("ready", 120.0)
        flight.probe.create_publisher(NavSatFix, "/incident", LATCHED).publish(incident(HOME))
        flight.until_state("tracking", 120.0)
        flight.until_on_station()
        flight.play()
        steered = flight.fly(50.0)
        assert "for the control centre" in flight.node.output
        assert words_of(FleetNotice.CENTRE_SILENT) not in flight.node.output

        assert flight.kill_centre(centre) == -signal.SIGKILL
        alone = flight.fly(tracks.duration_s - 50.0)
        assert words_of(FleetNotice.CENTRE_SILENT) in flight.node.output
        assert flight.state == "tracking"
    steered_m, alone_m = (
        fmean(each.gap_m(each.estimate_m) for each in samples) for samples in (steered, alone)
    )
    print(f"The mean gap is {steered_m:.2f} m under the centre, and {alone_m:.2f} m after it.")
    assert max(steered_m, alone_m) < 0.4
