import os

import pytest

from esd_planner.files import collector
from esd_planner.files.tracks import read_tracks, table

HEADER = b"time,uav,lat,lon\n"
ROWS = b"0,A,47.001,8\n0,B,47,8.001\n0,C,47,8\n"


@pytest.mark.parametrize(
    ("name", "start", "limit"),
    [
        ("a.csv", HEADER + ROWS * 200, "2,000 MB for a table"),
        ("a.gpx", b"<gpx>" + b" " * 5000, "300 MB for a GPX file"),
        ("a.tlog", b"\0\1", "4,000 MB for a .tlog"),
        ("a", b"ULog\x01\x12\x35", "4,000 MB for a ULog"),
        ("a", b"\xa3\x95\x80", "4,000 MB for a DataFlash log"),
    ],
    ids=["table", "gpx", "tlog", "ulog", "dataflash"],
)
def test_a_file_past_its_limit_is_refused_unread(tmp_path, name, start, limit):
    path = tmp_path / name
    path.write_bytes(start)
    # Sparse, so it takes no room. To read it through would take minutes.
    os.truncate(path, 500 * 10**9)
    with pytest.raises(ValueError, match=f"is 500,000 MB, past the limit of {limit}; split it"):
        read_tracks([path])
    path.unlink()


def test_too_many_rows_are_refused_before_the_first_is_parsed(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(HEADER + b"not,a,good,row" + b"\n" * collector.MAX_POSITIONS)
    with pytest.raises(ValueError, match="more than the limit of 20,000,000 rows"):
        read_tracks([path])
    path.unlink()


def test_the_limits_are_well_above_a_days_flight():
    rows = 3 * 10 * 86_400
    assert 5 * rows < collector.MAX_POSITIONS
    assert 5 * rows * len("2024-01-31T12:00:00.000Z,uav1,47.39831323,8.54559400\n") < (
        table.MAX_FILE_BYTES
    )


def test_the_limit_on_positions_holds_over_all_files(tmp_path, monkeypatch):
    monkeypatch.setattr(collector, "MAX_POSITIONS", 5)
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    for path in paths:
        path.write_text("time,lat,lon\n0,47,8\n1,47,8\n")
    with pytest.raises(ValueError, match=r"c\.csv: .* the limit of 5 positions"):
        read_tracks(paths)


def test_too_many_uavs_are_refused(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(HEADER + b"".join(b"0,%d,47,8\n" % n for n in range(collector.MAX_UAVS + 1)))
    with pytest.raises(ValueError, match="line 10002: names more than the limit of 10,000 UAVs"):
        read_tracks([path])


def test_milliseconds_taken_for_seconds_pass_the_limit_on_time(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(HEADER + ROWS + b"1800000,A,47.001,8\n")
    with pytest.raises(ValueError, match=r"last 21 days, past the limit of 7; .* --time-unit"):
        read_tracks([path])


def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="is a pipe or a device"):
        read_tracks([tmp_path / "pipe"])
