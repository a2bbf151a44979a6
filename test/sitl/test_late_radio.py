"""The real node on the real firmwares keeps clear of a UAV whose fixes come late."""

import pytest
from support.link_bench import words_of
from support.node_flights import drifting_mesh, sitl_flight
from support.rigs import HOME
from support.sim.meshes import slow_radio

from esd_planner.flights.tracks import Tracks
from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.frames import LocalFrame
from esd_planner.model.settings import Settings

FRAME = LocalFrame(HOME)
HEIGHT_M = 15.0
GROWING_S = 16
DURATION_S = 40


def crossed_mesh():
    """A still mesh. After GROWING_S, X speeds up to 8 m/s and crosses the station."""

    def way_m(time_s):
        flown_s = max(time_s - GROWING_S, 0.0)
        return (min(flown_s, 4.0) ** 2 + 8.0 * max(flown_s - 4.0, 0.0) - 80.0) * 1j

    times_s = [count / 10 for count in range(10 * DURATION_S + 1)]
    corners = drifting_mesh(0j).positions_at(0.0)
    samples = {name: [(t_s, corner) for t_s in times_s] for name, corner in corners.items()}
    return Tracks.from_samples(samples | {"X": [(t, FRAME.to_geo(way_m(t))) for t in times_s]})


@pytest.mark.parametrize(("delay_s", "growth_s"), [(0.1, 1.6), (2.0, 0.0)], ids=["grows", "always"])
def test_it_keeps_clear_of_a_late_uav_and_names_it(firmware, tmp_path, delay_s, growth_s):
    channel = slow_radio(2.0, delay_s, velocity=False)
    with sitl_flight(firmware, tmp_path, crossed_mesh(), channel) as flight:
        *mesh, traffic = flight.mesh_topics
        flight.start_node(
            auto_start=True, altitude=HEIGHT_M, mesh_topics=mesh, traffic_topics=[traffic]
        )
        flight.until_at(0j, HEIGHT_M)
        flight.play()
        for _ in range(GROWING_S):
            flight.radio.further_delay_s["X"] += growth_s / GROWING_S
            flight.fly(1.0)
        assert flight.state == "tracking"
        flight.fly(DURATION_S - GROWING_S)
        lines = flight.node.output.splitlines()
    closest_m = min(abs(each.position_m - each.mesh_m[-1]) for each in flight.samples)
    print(f"It kept {closest_m:.1f} m from the UAV.")
    assert closest_m >= Settings().min_separation
    kinds = MeshNotice.LATE, MeshNotice.LATER, MeshNotice.LATE_OR_BEHIND
    assert any(traffic in line and words_of(kind) in line for line in lines for kind in kinds)
