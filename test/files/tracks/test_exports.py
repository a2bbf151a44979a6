"""One flight, as other tools export it. samples/clean.csv is the flight itself."""

import json
import math
import re
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from esd_planner.cli.main import main
from esd_planner.files.tracks import read_tracks
from esd_planner.files.tracks.choices import Choices

SAMPLES = Path(__file__).parents[1] / "samples"
CLEAN = read_tracks([SAMPLES / "clean.csv"])
UNIX_S = 1_718_000_000
STEPS = range(126)


def files_of(sample):
    return sorted(map(str, (SAMPLES / sample).glob("*"))) or [str(SAMPLES / sample)]


def assert_is_the_flight(tracks, start_s=0.0, within_m=0.03):
    assert tracks.duration_s == pytest.approx(25.0 - start_s, abs=0.001)
    for step in range(round(5 * start_s), len(STEPS)):
        for name, true_name in zip(tracks.names, "ABC", strict=True):
            found = tracks.position_at(name, step / 5 - start_s)
            assert found.distance_m(CLEAN.position_at(true_name, step / 5)) < within_m


def date(time_s):
    return datetime(1970, 1, 1) + timedelta(seconds=UNIX_S + time_s)


@pytest.fixture
def export(tmp_path):
    def export(header, row, starts=(0, 0, 0)):
        """A file for each UAV. `row` gets the time, the time since the log began, and the place."""
        paths = [tmp_path / f"{name}.csv" for name in "ABC"]
        for path, first in zip(paths, starts, strict=True):
            places = {step: CLEAN.position_at(path.stem, step / 5) for step in STEPS[first:]}
            lines = [
                row(step / 5, (step - first) / 5, at.latitude_deg, at.longitude_deg)
                for step, at in places.items()
            ]
            path.write_text("\n".join([header, *lines, ""]))
        return paths

    return export


@pytest.fixture
def replay(capsys):
    def replay(paths, *options):
        quick = ["--no-report", "--set", "altitude=2", "--set", "setpoint_rate=10"]
        status = main(["replay", *map(str, paths), *quick, *options])
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in options else out

    return replay


@pytest.mark.parametrize("sample", [p.name for p in sorted(SAMPLES.iterdir()) if p.name != "zones"])
def test_each_sample_is_the_flight_and_gives_its_figure(replay, sample):
    start_s, optimum_m = (8.0, 39.24) if sample == "airdata" else (0.0, 38.74)
    assert_is_the_flight(read_tracks(files_of(sample)), start_s)
    result = replay(files_of(sample), "--json")
    assert result["mean_optimum_m"] == pytest.approx(optimum_m, abs=0.05)
    left_out = [uav["left_out"] for file in result["files"] for uav in file["uavs"]]
    lost = {"marked as no fix": 6} if sample in ("mavlogdump", "rostopic") else {}
    assert left_out == [{}, lost, {}]
    assert ("their own clocks" in "".join(result["notes"])) == (sample == "ulog2csv")


def test_replay_says_what_it_took_from_each_file(replay):
    said = replay(files_of("rostopic"), "--duration", "1")
    assert (
        "B.csv: table\n"
        "  UAV B, from %time, field.latitude, field.longitude, field.status.status\n"
        "    120 positions at 5 Hz, 2024-06-10 06:13:20.0 to 06:13:45.0 UTC; "
        "left out: 6 (marked as no fix)\n"
    ) in said


def test_names_from_a_file_cannot_steer_the_terminal(replay, tmp_path):
    text = (SAMPLES / "clean.csv").read_text().replace(",B,", ",\x1b[2JB,")
    (tmp_path / "a.csv").write_text(text)
    said = replay([tmp_path / "a.csv"], "--duration", "1")
    assert "\x1b" not in said
    assert r"UAV \x1b[2JB" in said


LATE_STARTS = {
    "whole seconds of UTC beside milliseconds": (
        "time(millisecond),datetime(utc),latitude,longitude",
        lambda s, own, y, x: f"{own * 1e3:.0f},{date(s):%F %T},{y},{x}",
    ),
    "the same, with no unit named": (
        "time,datetime,lat,lon",
        lambda s, own, y, x: f"{own * 1e3:.0f},{date(s):%F %T},{y},{x}",
    ),
    "Unix time beside seconds of the same rank": (
        "seconds,timestamp,lat,lon",
        lambda s, own, y, x: f"{own},{UNIX_S + s},{y},{x}",
    ),
    "PX4's receiver, which learns the date late": (
        "timestamp,time_utc_usec,lat,lon,fix_type",
        lambda s, own, y, x: (
            f"{(95 + own) * 1e6:.0f},{(UNIX_S + s) * 1e6 * (own > 2):.0f},"
            f"{y * 1e7:.0f},{x * 1e7:.0f},3"
        ),
    ),
    "ArduPilot's GPS week": (
        "GPS.TimeUS,GPS.Status,GPS.GMS,GPS.GWk,GPS.Lat,GPS.Lng",
        lambda s, own, y, x: f"{own * 1e6:.0f},3,{(108_818 + s) * 1e3:.0f},2318,{y},{x}",
    ),
    "DJI's date and time of day, beside its flight time": (
        "CUSTOM.date [local],CUSTOM.updateTime [local],OSD.flyTime [s],OSD.latitude,"
        "OSD.longitude,APPGPS.latitude,APPGPS.longitude",
        lambda s, own, y, x: f"6/10/2024,{date(s):%I:%M:%S.%f %p},{max(own - 5, 0)},{y},{x},47,8",
    ),
    "only whole seconds": ("time,lat,lon", lambda s, own, y, x: f"{date(s):%FT%TZ},{y},{x}"),
}


@pytest.mark.parametrize("kind", LATE_STARTS)
def test_logs_that_begin_apart_and_within_a_second_are_aligned_by_absolute_time(export, kind):
    assert_is_the_flight(read_tracks(export(*LATE_STARTS[kind], starts=(0, 13, 37))), 7.4)


def test_gps_time_mixes_with_utc(export):
    with_week = export(*LATE_STARTS["ArduPilot's GPS week"])[0]
    assert_is_the_flight(read_tracks([with_week, *files_of("rostopic")[1:]]))


@pytest.mark.parametrize("others", [0, 2])
def test_a_log_of_another_day_is_refused_with_the_times(tmp_path, others):
    late = tmp_path / "late.csv"
    late.write_text((SAMPLES / "airdata/C.csv").read_text().replace("06-10", "06-11"))
    more = [tmp_path / f"D{n}.csv" for n in range(others)]
    for path in more:
        path.write_text((SAMPLES / "airdata/C.csv").read_text())
    with pytest.raises(
        ValueError, match=r"2024-06-10 06:13:2\d.0 to .*'late' \(2024-06-11 06:13:28"
    ):
        read_tracks([*files_of("airdata")[:2], *more, late])


def test_two_pairs_that_barely_meet_are_no_mesh(export, tmp_path):
    for number in range(4):
        rows = "".join(f"{10 * number + s},47.00{number},8\n" for s in range(12))
        (tmp_path / f"{number}.csv").write_text("time,lat,lon\n" + rows)
    with pytest.raises(ValueError, match="'0' ends 9 s before that of '2' starts"):
        read_tracks(sorted(tmp_path.iterdir()))


def test_offsets_align_own_clocks_with_each_other_and_with_utc(replay, export):
    paths = export("time,lat,lon", lambda s, own, y, x: f"{own},{y},{x}", starts=(0, 15, 40))
    assert_is_the_flight(read_tracks(paths, offsets_s={"B": 3.0, "C.csv": 8.0}), 8.0)
    mixed = [*files_of("rostopic")[:2], paths[2]]
    assert re.search(r"C.csv gives seconds .* gives UTC dates .* --offset", replay(mixed))
    result = replay(mixed, "--offset", "C=2024-06-10T06:13:28Z", "--json")
    assert result["mean_optimum_m"] == pytest.approx(39.24, abs=0.05)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--offset D=1", "--offset names 'D', which is no file, nor one of 'A', 'B', 'C'"),
        ("--offset 3", "write NAME=SECONDS"),
        ("--offset A=nan", "write NAME=SECONDS"),
        ("--column height=z", "role is 'height'; it must be one of time, date"),
        ("--column latitude=north", "--column names 'north', but no table has that column"),
        ("--column latitude", "write ROLE=NAME"),
    ],
)
def test_an_option_that_would_change_nothing_is_refused(replay, options, cause):
    assert cause in replay(files_of("clean.csv"), *options.split())


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("fix_type", 3, 1),
        ("gps.lock", 6, 0),
        ("gps_fix", 3, 1),
        ("fix", 1, 0),
        ("fix_quality", 1, 0),
        ("status", 0, -1),
        ("lat_lon_valid", "True", "False"),
        ("GPS status", "3D", "No fix"),
    ],
)
def test_each_mark_of_no_fix_is_obeyed(export, caplog, column, good, bad):
    def row(s, own, y, x):
        return f"{s},{y + 1e-4},{x},{bad}" if 12 <= s < 12.5 else f"{s},{y},{x},{good}"

    assert_is_the_flight(read_tracks(export(f"time,lat,lon,{column}", row)))
    assert "left out 3 of the positions of 'B': marked as no fix" in caplog.text


@pytest.mark.parametrize("column", ["status.status", "fix"])
@pytest.mark.parametrize("bad", ["\N{MINUS SIGN}1", "(1)", "1-", "'-1"])
def test_a_mark_is_obeyed_however_a_spreadsheet_writes_its_sign(export, caplog, column, bad):
    test_each_mark_of_no_fix_is_obeyed(export, caplog, column, 0, bad)


@pytest.mark.parametrize(("day", "noted"), [("06/10/2024", True), ("06/13/2024", False)])
def test_a_date_that_could_be_another_day_is_noted(export, caplog, day, noted):
    paths = export("utc,lat,lon", lambda s, own, y, x: f"{day} {date(s):%T.%f},{y},{x}")
    assert_is_the_flight(read_tracks(paths))
    assert (f"took the date '{day}' to have its month first" in caplog.text) == noted


def test_a_header_alone_is_refused_as_that_whatever_it_leaves_open(tmp_path):
    (tmp_path / "a.csv").write_text("Timestamp,gps.lat,gps.lon,gps2.lat,gps2.lon\n")
    with pytest.raises(ValueError, match="has a header, but no rows"):
        read_tracks([tmp_path / "a.csv"])


def test_a_row_without_a_position_does_not_disturb_the_search_for_the_unit(export):
    def row(s, own, y, x):
        return f"{45e6 + s * 1e6:.0f}," + ("nan,nan" if s == 12 else f"{y},{x}")

    assert_is_the_flight(read_tracks(export("timestamp,lat,lon", row)))


def test_times_that_all_but_coincide_are_refused_as_one_time(export):
    with pytest.raises(ValueError, match="in two places at one time"):
        read_tracks(export("time,lat,lon", lambda s, own, y, x: f"{s * 1e-9:.12f},{y},{x}"))


def test_a_status_of_something_else_leaves_nothing_out(export, caplog):
    read_tracks(export("time,lat,lon,status", lambda s, own, y, x: f"{s},{y},{x},{int(s) % 5}"))
    assert "left out" not in caplog.text


def test_in_a_wide_table_a_mark_is_that_of_its_own_uav(tmp_path, caplog):
    head, *rows = (SAMPLES / "plotjuggler.csv").read_text().splitlines()
    marked = [f"{row},{-1 if number == 31 else ''}" for number, row in enumerate(rows)]
    (tmp_path / "a.csv").write_text("\n".join([f"{head},/uav2/fix/status/status", *marked, ""]))
    assert_is_the_flight(read_tracks([tmp_path / "a.csv"]))
    assert re.findall("left out.*", caplog.text) == [
        "left out 1 of the positions of '/uav2/fix': marked as no fix"
    ]


@pytest.mark.parametrize(
    ("per_second", "boot_s"), [(1e6, 45), (1e6, 90), (1e6, 1500), (1e9, 45), (1e9, 90), (1e9, 1500)]
)
def test_a_clock_since_boot_is_told_by_its_steps_and_never_taken_for_a_date(
    export, caplog, per_second, boot_s
):
    paths = export(
        "timestamp,lat,lon", lambda s, own, y, x: f"{(boot_s + s) * per_second:.0f},{y},{x}"
    )
    assert_is_the_flight(read_tracks(paths))
    assert "their own clocks" in caplog.text


def test_sparse_seconds_stay_seconds(export):
    paths = export("time,lat,lon", lambda s, own, y, x: f"{s * 50:.0f},{y},{x}")
    assert read_tracks(paths).duration_s == 1250.0


def test_uavs_that_take_turns_in_whole_seconds_are_not_spread_into_one(tmp_path):
    rows = [f"{s},47.000{uav},{8 + s * 1e-5}" for s in range(20) for uav in range(3)]
    (tmp_path / "a.csv").write_text("\n".join(["time,lat,lon", *rows]))
    with pytest.raises(ValueError, match="in two places at one time"):
        read_tracks([tmp_path / "a.csv"])


DOUBTS = {
    "milliseconds": ("time,lat,lon", lambda s, own, y, x: f"{s * 1e3:.0f},{y},{x}", 0),
    "two receivers": (
        "time,gps.lat,gps.lon,gps2.lat,gps2.lon",
        lambda s, own, y, x: f"{s},{y + 1e-3},{x},{y},{x}",
        1,
    ),
    "one name twice": ("time,lat,lon,lat", lambda s, own, y, x: f"{s},47,{x},{y}", 1),
    "two times": ("t,timestamp,lat,lon", lambda s, own, y, x: f"{s * 2},{s},{y},{x}", 1),
    "a row number": ("id,time,lat,lon", lambda s, own, y, x: f"{s * 5:.0f},{s},{y},{x}", 1),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_is_refused_with_flags_of_which_one_gives_the_flight(replay, export, doubt):
    *layout, right = DOUBTS[doubt]
    paths = export(*layout)
    flags = re.findall(r"--(?:column|time-unit) \S+", replay(paths))
    result = replay(paths, *shlex.split(flags[right]), "--json")
    assert result["mean_optimum_m"] == pytest.approx(38.74, abs=0.05)


def test_whole_degrees_of_a_unit_in_doubt_are_refused_and_can_be_given(export):
    paths = export("time,lat,lon", lambda s, own, y, x: f"{s},{y * 1e6:.0f},{x * 1e6:.0f}")
    with pytest.raises(
        ValueError, match=r"--angle-unit 1e-7deg for 4\.73983°, or 1e-6deg for 47\.398"
    ):
        read_tracks(paths)
    assert_is_the_flight(read_tracks(paths, choices=Choices(angle_unit="1e-6deg")), within_m=0.1)


def test_flags_name_columns_that_have_no_usual_name(export):
    def row(s, own, y, x):
        return f"{s / 60},{math.radians(y)},{math.radians(x)},1.5,-2,{int(s != 12)}"

    names = {"time": "Zeit", "latitude": "Breite", "longitude": "3", "fix": "gut"}
    choices = Choices({**names, "east": "vy", "north": "vx"}, "min", "rad")
    tracks = read_tracks(export("Zeit,Breite,Länge,vy,vx,gut", row), choices=choices)
    assert_is_the_flight(tracks)
    assert tracks.velocity_at("A", 3.0) == 1.5 - 2j


def test_a_table_that_is_cut_within_its_last_number_loses_that_row(tmp_path, caplog):
    whole = (SAMPLES / "clean.csv").read_text().rstrip()
    (path := tmp_path / "a.csv").write_text(whole)
    assert_is_the_flight(read_tracks([path]))
    assert not caplog.text
    path.write_text(whole[:-3])
    assert read_tracks([path]).position_at("C", 25.0) == CLEAN.position_at("C", 24.8)
    assert "a.csv: is cut off" in caplog.text


@pytest.mark.parametrize(
    "content", [b"\x89PNG\r\n\x1a\n\0", b"Dear all,\n", b'{"a": 1}', b"<?xml?><a/>"]
)
def test_an_unknown_format_gets_the_list_of_those_we_read(tmp_path, content):
    (tmp_path / "a.ulg").write_bytes(content)
    with pytest.raises(
        ValueError, match=r"We read PX4's ULog, ArduPilot's DataFlash \.bin, .* GPX"
    ):
        read_tracks([tmp_path / "a.ulg"])
