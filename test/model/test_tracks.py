"""Moving a mesh flight over the Earth, and saving it."""

import pytest
from pyproj import Geod
from support.rigs import HOME

from esd_planner.files.tracks import read_tracks
from esd_planner.model.frames import GeoPoint
from esd_planner.model.tracks import PAPER_LIKE, Tracks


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


def test_no_file_is_replaced(tmp_path):
    (file := tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(FileExistsError):
        Tracks.from_samples({"A": [(0.0, HOME)]}).write_csv(file)
    assert file.read_text() == "mine"
