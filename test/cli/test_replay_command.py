"""`esd-planner replay` and `report`, from the command line to the files that they write."""

import json
import re
import shlex
from pathlib import Path

import pytest
from support.judged_flights import CORNERS_M, MIDDLE_M
from support.sim.meshes import patrolling_mesh
from support.zones import FRAME, box, geo_ring

from esd_planner.cli.main import main
from esd_planner.files.tracks import read_tracks

HILLS = Path(__file__).parents[2] / "docs/examples/hills.tif"
QUICK = "--set altitude=2 --set setpoint_rate=10"
FOURTH_M = CORNERS_M["B"] + CORNERS_M["C"]


def incident(at_m):
    return f"--incident {str(FRAME.to_geo(at_m)).replace(' ', '')}"


def save_tracks(name, starts_m, duration_s=4):
    """A mesh that gathers speed eastward, at 0.5 m/s²."""
    rows = [
        f"{step / 5},{uav},{FRAME.to_geo(start_m + (step / 10) ** 2)}\n"
        for step in range(5 * duration_s + 1)
        for uav, start_m in starts_m.items()
    ]
    Path(name).write_text("time,uav,latitude,longitude\n" + "".join(rows), encoding="utf-8")


def save_zone(name, corners_m, /, **properties):
    ring = [[at.longitude_deg, at.latitude_deg] for at in geo_ring([*corners_m, corners_m[0]])]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    Path(name).write_text(json.dumps(feature))


def page_data(name="replay.html"):
    text = Path(name).read_text(encoding="utf-8")
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_tracks("three.csv", CORNERS_M)
    save_tracks("four.csv", {**CORNERS_M, "D": FOURTH_M}, duration_s=2)


@pytest.fixture
def run(capsys):
    def run(line):
        options = QUICK if line.startswith("replay") else ""
        command, rest = line.split(" ", 1)
        assert main(shlex.split(f"{command} {options} {rest} --json")) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_a_replay_and_the_report_of_its_record_agree(run):
    pytest.importorskip("mcap")
    flown = run("replay three.csv --delay 0.2 --record flight.mcap --picture flight.png")
    assert 0.0 < flown["mean_gap_m"] < flown["max_gap_m"] < 0.5
    assert flown["mean_optimum_m"] == pytest.approx(40.0, abs=0.01)
    assert (flown["judged_s"], flown["mesh"]) == (4.0, ["A", "B", "C"])
    assert Path(flown["picture"]).read_bytes().startswith(b"\x89PNG")

    reported = run("report flight.mcap")
    for name in ("mean_gap_m", "max_gap_m", "closest_approach_m", "judged_s"):
        assert reported[name] == pytest.approx(flown[name], abs=0.001)
    assert len(page_data("flight.html")["frames"]) == len(page_data()["frames"])
    assert not reported["cut_off"]


@pytest.mark.parametrize("radio", ["", "--rate 2 --delay 0.5 --noise 0.3 --loss 0.1"])
@pytest.mark.parametrize("with_velocity", [False, True])
def test_a_replay_of_a_replays_record_gives_the_same_figures(run, radio, with_velocity):
    pytest.importorskip("mcap")
    if with_velocity:
        head, *rows = Path("three.csv").read_text().splitlines()
        rows = [f"{row},{float(row.partition(',')[0]) / 2},0" for row in rows]
        Path("three.csv").write_text("\n".join([f"{head},ve,vn", *rows, ""]))
    flown = run(f"replay three.csv {radio} --record flight.mcap --no-report")
    again = run(f"replay flight.mcap {radio} --no-report")
    for name in ("duration_s", "judged_s", "mean_optimum_m", "mean_gap_m", "max_gap_m"):
        assert again[name] == pytest.approx(flown[name], abs=0.01), name
    assert [*again["files"][0]["uavs"][0]["left_out"]] == ["the replay's lead-in"]


@pytest.mark.parametrize("command", ["report", "replay"])
def test_a_cut_record_is_named_in_the_terminal_and_in_json(run, capsys, command):
    pytest.importorskip("mcap")
    run("replay three.csv --record flight.mcap --no-report")
    whole = Path("flight.mcap").read_bytes()
    Path("cut.mcap").write_bytes(whole[: whole.rindex(b"\x28\xb5\x2f\xfd")])
    assert run(f"{command} cut.mcap --no-report")["cut_off"] is True
    assert main([command, "cut.mcap", "--no-report"]) == 0
    assert "is cut off" in capsys.readouterr().out


def test_each_option_reaches_the_flight(run):
    plain = run("replay three.csv --no-report")
    assert plain == run("replay three.csv --no-report")
    for options in (
        "--tracking slotted --slot 2",
        "--speed 0.3",
        "--delay 1",
        "--noise 2",
        "--method exhaustive --grid-step 15",
        "--loss 0.5 --rate 2",
    ):
        worse = run(f"replay three.csv --no-report {options}")
        assert worse["mean_gap_m"] > 1.5 * plain["mean_gap_m"], options
    assert run("replay three.csv --start 1 --duration 2 --autopilot ardupilot")["judged_s"] == 2.0


def test_an_incident_picks_its_triangle(run):
    assert run(f"replay four.csv {incident(2 * MIDDLE_M)}")["max_gap_m"] < 0.5
    assert [area["name"] for area in page_data()["frames"][-1]["areas"]] == ["B, C, D"]


def test_two_incidents_get_an_aircraft_and_a_record_each(run):
    pytest.importorskip("mcap")
    flown = run(f"replay four.csv {incident(MIDDLE_M)} {incident(2 * MIDDLE_M)} --record f.mcap")
    assert (flown["areas"], flown["judged_s"]) == (2, 4.0)
    reported = run(f"report {' '.join(flown['records'])} -o fleet.html")
    assert reported["max_gap_m"] == pytest.approx(flown["max_gap_m"], abs=0.001)
    assert reported["max_gap_m"] < 0.5
    areas = page_data("fleet.html")["frames"][-1]["areas"]
    assert {area["name"] for area in areas} == {"A, B, C", "B, C, D"}


@pytest.mark.long
def test_a_team_does_better_than_one_aircraft_could(run):
    flown = run("replay three.csv --team 2 --duration 1")
    assert flown["mean_service_distance_m"] < 39.0
    assert flown["closest_approach_m"] > 9.5
    (area,) = page_data()["frames"][-1]["areas"]
    assert (len(area["members"]), len(area["cells"])) == (2, 5)


@pytest.mark.long
def test_reach_heights_and_zones_are_flown_and_judged_alike(run):
    save_zone("priority.json", box(50, 0, 70, 10), name="school", weight=1.3)
    save_zone("no-fly.json", box(50, 25, 70, 45), name="mast")
    flown = run(
        "replay three.csv --duration 1 --reach 1,1.2,1,1 --heights 20,30,20,2 "
        "--priority-zones priority.json --no-fly-zones no-fly.json"
    )
    assert flown["mean_optimum_m"] > 42.0
    assert flown["max_gap_m"] < 0.5
    data = page_data()
    assert [zone["label"] for zone in data["zones"]] == ["school ×1.3", "no-fly: mast"]
    (area,) = data["frames"][-1]["areas"]
    assert dict(zip(area["corners"], area["reach"], strict=False)) == {"A": 1, "B": 1.2, "C": 1}


def test_no_file_is_replaced_unasked(run):
    Path("replay.html").write_text("mine")
    assert run("replay three.csv --duration 0.5")["report"] == "replay-2.html"
    assert Path("replay.html").read_text() == "mine"
    assert run("replay three.csv --duration 0.5 --overwrite")["report"] == "replay.html"


def test_the_figures_survive_an_unwritable_page_and_names_cannot_steer_the_terminal(capsys):
    save_tracks("odd.csv", dict(zip(["\x1b[2J", "B", "C"], CORNERS_M.values(), strict=True)), 1)
    assert main(shlex.split(f"replay odd.csv {QUICK} -o odd.csv/page.html")) == 2
    printed = capsys.readouterr()
    assert "Mean gap" in printed.out
    assert r"\x1b[2J, B, C" in printed.out
    assert "page.html cannot be written" in printed.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("replay none.csv", "none.csv: cannot be read"),
        ("replay four.csv", "pick three with --uav NAME for each, or let --incident"),
        ("replay three.csv --slot two", "slot"),
        ("replay three.csv --set slott=2", "slot"),
        ("replay three.csv --set slot", "write NAME=VALUE"),
        ("replay three.csv --loss 10", "loss is 10; it must be from 0 to 1"),
        ("replay three.csv --loss 1", "the aircraft cannot start"),
        ("replay three.csv --start 9", "the tracks last 4 s"),
        ("replay three.csv --reach 1,1,1", "reach has 3 values; it needs 4"),
        ("replay three.csv --team 7", "--team is 7; it must be from 1 to 6"),
        ("replay three.csv --incident -33.9", "write LATITUDE,LONGITUDE"),
        ("replay three.csv -o three.csv --overwrite", "give a file name that ends in .html"),
        ("report three.csv", "is not a flight record"),
    ],
)
def test_bad_input_gets_one_line_with_the_cause(capsys, line, message):
    assert main(line.split()) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert not Path("replay.html").exists()


def test_the_radio_reports_velocity_if_told_or_if_the_file_has_it(run):
    pytest.importorskip("mcap")
    run("replay three.csv --record plain.mcap")
    assert not read_tracks(["plain.mcap"]).has_velocity
    run("replay three.csv --velocity-noise 0.01 --record told.mcap")
    run("replay told.mcap --record again.mcap")
    for name in ("told.mcap", "again.mcap"):
        tracks = read_tracks([name])
        time_s = tracks.duration_s - 1.0
        assert abs(tracks.slope_at("A", time_s)) > 1.0
        assert tracks.velocity_at("A", time_s) == pytest.approx(
            tracks.slope_at("A", time_s), abs=0.1
        )


@pytest.mark.long
def test_three_aircraft_with_ten_minutes_each_serve_a_quarter_of_an_hour(run):
    patrolling_mesh(1, FRAME.origin, duration_s=900.0).write_csv(Path("long.csv"))
    flown = run("replay long.csv --aircraft 3 --endurance 600 --rate 2 --slot 1 --set altitude=30")
    assert flown["unserved_s"] < 9.0
    assert (flown["handovers"], flown["duration_s"]) == (2, pytest.approx(900.0, abs=0.2))
    assert (flown["least_charge"] >= 0.2, flown["closest_approach_m"] >= 10.0) == (True, True)


@pytest.mark.long
def test_with_no_spare_the_rest_of_the_incident_is_unserved_and_the_record_says_so(run):
    pytest.importorskip("mcap")
    save_tracks("still.csv", CORNERS_M, duration_s=0)
    flown = run("replay still.csv --duration 120 --endurance 120 --set camera=down --record f.mcap")
    states = [(frame["time"], frame["aircraft"][0]["state"]) for frame in page_data()["frames"]]
    left_s = next(time_s for time_s, state in states if state in ("returning", "landing"))
    assert 0.2 < flown["least_charge"] < 0.3
    assert flown["unserved_s"] == pytest.approx(120.0 - left_s, abs=0.3)
    reported = run("report f.mcap")
    for name in ("unserved_s", "least_charge", "handovers"):
        assert reported[name] == pytest.approx(flown[name])
    (recorded,), (seen,) = (
        page_data(n)["frames"][400]["aircraft"] for n in ("f.html", "replay.html")
    )
    # The record has tenths of a second, which the page rounds again.
    assert recorded == {**seen, "left": pytest.approx(seen["left"], abs=1.0)}


@pytest.mark.parametrize("endurance", ["0", "-5", "60", "nan", "inf"])
def test_an_endurance_that_no_battery_has_is_refused(endurance, capsys):
    assert main(["replay", "three.csv", "--endurance", endurance]) == 2
    assert "it must be from 120 to 86400 s" in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "least_m"),
    [("--min-clearance 6", 6.0), ("--min-clearance 2 --altitude-above ground", 8.0)],
    ids=["home", "ground"],
)
def test_it_flies_over_the_ground_of_a_file_and_records_it(run, options, least_m):
    """The mesh leads the aircraft 25 m up a slope of 30 %, which rises to its altitude of 8 m."""
    from support.files.terrain_files import write_tiff

    write_tiff("slope.tif", lambda places_m: 400 + 0.3 * places_m.real, home=FRAME.origin)
    save_tracks("long.csv", CORNERS_M, duration_s=10)
    figures = run(f"replay long.csv --terrain slope.tif --set altitude=8 {options} --record r.mcap")
    assert least_m - 2.0 < figures["least_clearance_m"] <= figures["greatest_clearance_m"] < 16.0
    (last,) = page_data()["frames"][-1]["aircraft"]
    (first,) = page_data()["frames"][0]["aircraft"]
    assert last["ground"] == pytest.approx(0.3 * (last["at"][0] - first["at"][0]), abs=0.1)
    assert last["ground"] > 6.0
    recorded = run("report r.mcap")
    for name in "least_clearance_m", "greatest_clearance_m":
        assert recorded[name] == pytest.approx(figures[name], abs=0.002)


def test_a_terrain_file_of_another_place_is_refused(capsys):
    pytest.importorskip("rasterio")
    save_tracks("far.csv", {name: at_m + 9000 for name, at_m in CORNERS_M.items()})
    assert main(["replay", "far.csv", "--terrain", str(HILLS)]) == 2
    assert "it covers latitudes 47.39" in capsys.readouterr().err
