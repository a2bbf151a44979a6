"""Every later release must open these two records whole. Never write them again."""

from pathlib import Path

import pytest
from support.zones import FRAME

from esd_planner.analysis.assessment import assess
from esd_planner.analysis.report import report_html
from esd_planner.files.record.reader import read_flight
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.flight import ServedArea
from esd_planner.model.frames import GeoPoint
from esd_planner.model.states import State

pytest.importorskip("mcap")


@pytest.mark.parametrize(
    ("kind", "samples", "position", "mean_gap_m"),
    [
        ("node", 27, GeoPoint(47.3980532, 8.5464096), 0.212),
        ("replay", 29, GeoPoint(47.398053255, 8.546413149), 0.199),
    ],
)
def test_a_record_of_version_1_opens_whole(kind, samples, position, mean_gap_m):
    path = Path(__file__).with_name(f"version1_{kind}.mcap")
    flight = read_flight(path)
    assert (flight.name, len(flight.samples)) == ("/uav4/supplementary", samples)
    assert (flight.parameters["altitude"], flight.parameters["tracking"]) == (3.0, "predictive")
    assert [event.time_s for event in flight.events] == [1.1, 1.6, 3.0, 5.0, 10.9]
    assert flight.events[-1].text == "max_speed set to 4.0"
    assert [(zone.name, zone.weight) for zone in flight.zones.priority] == [("school", 1.2)]
    assert [zone.name for zone in flight.zones.no_fly] == ["mast"]
    assert (flight.fence.keep_in[0].radius_m, len(flight.fence.keep_out[0])) == (500.0, 4)

    last = flight.samples[-1]
    assert (last.state, last.position, last.height_m) == (State.TRACKING, position, 3.0)
    assert last.duty == ServedArea(("A", "B", "C"), (1.0, 1.0, 1.0, 1.1), (30.0, 30.0, 30.0, 3.0))
    assert last.setpoint.distance_m(last.target) == pytest.approx(0.04, abs=0.02)
    assert FRAME.to_local(last.incident) == pytest.approx(60 + 30j, abs=0.001)
    assert FRAME.to_local(last.mesh["B"]) == pytest.approx(121.9, abs=0.11)

    assessment = assess([flight])
    assert assessment.figures.mean_gap_m == pytest.approx(mean_gap_m, abs=0.02)
    assert assessment.figures.true_position == assessment.figures.true_mesh == (kind == "replay")
    assert (last.ground_m, last.traffic, assessment.figures.surroundings()) == (None, (), [])
    assert "no-fly: mast" in report_html(assessment)
    assert read_tracks([path]).names == ("A", "B", "C")
