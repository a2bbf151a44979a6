"""Moving a mesh flight over the Earth, and saving it."""

import math

import pytest
from pyproj import Geod
from support.rigs import HOME

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE, Track, Tracks
from esd_planner.model.frames import GeoPoint
from esd_planner.sim.poses import PoseChannel, PoseFeed


def bearing_and_distance(start, end):
    bearing_deg, _, distance_m = Geod(ellps="WGS84").inv(
        start.longitude_deg, start.latitude_deg, end.longitude_deg, end.latitude_deg
    )
    return bearing_deg, distance_m


@pytest.mark.parametrize("end", [GeoPoint(-35.36, 149.17), GeoPoint(85.0, 179.9999)])
def test_a_moved_flight_keeps_its_shape_through_a_file(end, tmp_path):
    tracks = read_tracks([PAPER_LIKE])
    tracks.moved(HOME, end).write_csv(tmp_path / "moved.csv")
    moved = read_tracks([tmp_path / "moved.csv"])
    assert (moved.names, moved.duration_s) == (tracks.names, tracks.duration_s)
    for name in tracks.names:
        for time_s in (0.0, 33.35, 80.0):
            before = bearing_and_distance(HOME, tracks.position_at(name, time_s))
            after = bearing_and_distance(end, moved.position_at(name, time_s))
            assert after == pytest.approx(before, abs=1e-3)


@pytest.mark.parametrize(
    ("times", "utc_s"),
    [
        (("2024-01-31T13:00:00+01:00", "2024-01-31T13:00:09+01:00"), 1_706_702_402.0),
        (("1706702400", "1706702409"), 1_706_702_402.0),
        (("100", "109"), None),
    ],
)
def test_tracks_keep_their_date(times, utc_s, tmp_path):
    rows = [f"{time},{uav},47.{uav},8.5" for time in times for uav in "123"]
    (file := tmp_path / "dated.csv").write_text("\n".join(["time,uav,latitude,longitude", *rows]))
    assert read_tracks([file]).stretch(2.0).brought_to_rest().moved(HOME, HOME).utc_s == utc_s


def test_no_file_is_replaced(tmp_path):
    (file := tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(FileExistsError):
        Tracks.from_samples({"A": [(0.0, HOME)]}).write_csv(file)
    assert file.read_text() == "mine"


def test_a_flight_that_ends_at_speed_is_brought_to_rest_at_2_m_s2():
    tracks = read_tracks([PAPER_LIKE])
    resting = tracks.brought_to_rest()
    assert max(abs(tracks.slope_at(name, 79.9)) for name in tracks.names) > 3.0
    for name in tracks.names:
        assert resting.position_at(name, 79.95) == tracks.position_at(name, 79.95)
        start_m_s = abs(tracks.slope_at(name, 79.95))
        for since_s in (0.25, 0.5, 1.0, 2.0, 60.0):
            speed_m_s = abs(resting.slope_at(name, 80.0 + since_s))
            assert speed_m_s == pytest.approx(max(start_m_s - 2.0 * since_s, 0.0), abs=0.05)
            assert not resting.is_silent(name, 80.0 + since_s)


def test_sparse_samples_are_no_silence_once_brought_to_rest():
    there = GeoPoint(HOME.latitude_deg + 0.001, HOME.longitude_deg)
    tracks = Tracks.from_samples({"A": [(0.0, HOME), (30.0, there)], "B": [(0.0, HOME)]})
    assert tracks.brought_to_rest().positions_at(15.0) == tracks.positions_at(15.0)


def reporting_tracks():
    """They stand still, and report otherwise, so that it shows where a velocity came from."""
    degrees = [HOME.latitude_deg] * 3, [HOME.longitude_deg] * 3
    reports = {"A": [1j, math.nan, 3j], "B": [], "C": []}
    return Tracks({name: Track([0, 1, 2], *degrees, each) for name, each in reports.items()})


def test_reported_velocity_survives_a_move_a_file_and_a_stretch(tmp_path):
    reporting_tracks().moved(HOME, GeoPoint(1.0, 2.0)).write_csv(tmp_path / "moved.csv")
    tracks = read_tracks([tmp_path / "moved.csv"]).stretch(0.5)
    assert [tracks.velocity_at("A", s) for s in (0.0, 1.0, 1.5, 9.0)] == [1.5j, 2.5j, 3j, 0j]
    assert tracks.velocity_at("B", 1.0) is None


@pytest.mark.parametrize(("noise_m_s", "of_b"), [(None, None), (0.0, 0j)])
def test_the_radio_reports_the_files_velocity_and_the_slope_only_if_told(noise_m_s, of_b):
    feed = PoseFeed(reporting_tracks(), PoseChannel(1.0, velocity_noise_m_s=noise_m_s))
    feed.due(0.0, 0.0)
    assert [fix.velocity_m_s for fix in feed.due(1.0, 1.0)] == [2j, of_b, of_b]
