"""`esd-planner demo` and demo.launch.py, as a user runs them."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support.ros import needs_ros2, wait_until
from support.short_tracks import write_tracks
from support.sim.meshes import wandering_mesh

from esd_planner.cli.main import main
from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.demo.world import World
from esd_planner.sim.poses import PoseChannel

DEMO = (sys.executable, "-m", "esd_planner", "demo")
FLIGHT_S = 900.0
HILLS = Path(__file__).parents[3] / "docs/examples/hills.tif"


def fly(folder, *words):
    result = subprocess.run(
        [*DEMO, *words], cwd=folder, capture_output=True, text=True, timeout=FLIGHT_S, check=False
    )
    assert result.returncode == 0, result.stderr
    return result


def children(process):
    tasks = Path(f"/proc/{process.popen.pid}/task").glob("*/children")
    return [int(word) for path in tasks for word in path.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.long
def test_it_flies_a_users_tracks_and_keeps_earlier_results(tmp_path):
    tracks = write_tracks(tmp_path / "my tracks é.csv", duration_s=8.0)
    earlier = tmp_path / "demo-output/demo.html"
    earlier.parent.mkdir()
    earlier.write_text("mine")
    result = fly(tmp_path, "--tracks", tracks, "--json")
    figures = json.loads(result.stdout)
    assert figures["judged_s"] == pytest.approx(8.0, abs=0.2)
    assert figures["mean_gap_m"] < 0.3
    assert figures["true_position"]
    # The mesh is equilateral with sides of 120 m: 120 / √3 alone, and 120 / 3 with a fourth UAV.
    assert figures["mean_without_m"] == pytest.approx(69.28, abs=0.02)
    assert figures["mean_optimum_m"] == pytest.approx(40.0, abs=0.02)
    assert "Flying: 8 of 8 s" in result.stderr
    assert earlier.read_text() == "mine"
    assert "my tracks é.csv" in (tmp_path / figures["report"]).read_text(encoding="utf-8")
    assert (tmp_path / figures["picture"]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_an_aircraft_that_cannot_keep_up_is_judged_by_where_it_is(tmp_path):
    """The mesh ends 24 m on, and in 8 s at 1 m/s the aircraft has come 8 m at most."""
    tracks = write_tracks(tmp_path / "tracks.csv", duration_s=8.0)
    words = "--tracks", tracks, "--autopilot", "ardupilot", "--speed", "1", "--no-report"
    printed = fly(tmp_path, *words).stdout
    assert 6.0 < float(re.search(r"Largest gap +([\d.]+) m", printed)[1]) < 24.0
    assert re.search(r"Autopilot +ardupilot", printed)


@pytest.mark.long
def test_the_node_clears_the_hill_of_the_example_file(tmp_path):
    """Level at 30 m, it would pass a few metres over the top."""
    pytest.importorskip("rasterio")
    words = "--terrain", os.path.relpath(HILLS, tmp_path), "--min-clearance", "15", "--json"
    figures = json.loads(fly(tmp_path, *words).stdout)
    assert 13.0 < figures["least_clearance_m"] < 20.0
    assert figures["greatest_clearance_m"] < 40.0
    assert figures["mean_gap_m"] < 1.0


@pytest.mark.long
@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs Linux's /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill"])
def test_no_node_outlives_it(number, spawn, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    demo = spawn(*DEMO, TMPDIR=str(scratch), RMW_IMPLEMENTATION="rmw_zenoh_cpp")
    demo.wait_for("Getting on station", FLIGHT_S)
    (node,) = children(demo)
    variables = Path(f"/proc/{node}/environ").read_bytes()
    assert b"ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST" in variables
    assert b"zenoh" not in variables.partition(b"RMW_IMPLEMENTATION=")[2].partition(b"\0")[0]
    status = demo.stop(number)
    wait_until(lambda: not is_running(node), "the node's end")
    if number == signal.SIGINT:
        assert status == 130
        assert "Traceback" not in demo.output
        assert not list(scratch.iterdir())


def test_a_node_that_cannot_start_is_quoted():
    home, before = GeoPoint(47.0, 8.0), dict(os.environ)
    with World(wandering_mesh(0, home, duration_s=1.0), PoseChannel()) as world:
        assert os.environ["ROS_DOMAIN_ID"] != before["ROS_DOMAIN_ID"]
        world.add_aircraft("uav4", Firmware.PX4, home, altitude=500.0)
        with pytest.raises(ChildProcessError, match=r"/uav4/supplementary .* altitude is 500 m"):
            world.fly(print)
    assert os.environ == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--tracks", "none.csv"], "none.csv: cannot be read"),
        (["--tracks", "four.csv"], "the tracks hold 4 UAVs"),
        (["--terrain", "none.tif"], "none.tif: "),
        (["--min-clearance", "1"], "it must be from 2 to 500 m"),
        (["--speed", "99"], "it must be from 0.1 to 25 m/s"),
        (["--delay", "nan"], "delay is nan; it must be from"),
        (["--picture", "four.csv"], "give a file name that ends in .png"),
    ],
)
def test_bad_input_is_refused_before_the_flight(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_tracks(tmp_path / "four.csv", names="ABCD")
    assert main(["demo", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.long
@needs_ros2
def test_the_launch_file_flies_to_the_end_of_the_tracks(spawn, tmp_path):
    tracks = write_tracks(tmp_path / "tracks.csv", duration_s=2.0)
    words = f"tracks:={tracks}", "at_end:=exit", "namespace:=uav4", "altitude:=3"
    launch = spawn(
        "ros2", "launch", "esd_planner", "demo.launch.py", *words, "autopilot:=ardupilot"
    )
    assert launch.wait(FLIGHT_S) == 0
    story = ["ROS_DOMAIN_ID=", "Armed, in GUIDED", "The mesh sets off", "at the end of its tracks"]
    assert sorted(story, key=launch.output.index) == story
    assert launch.output.count("process has finished cleanly") == 3


@pytest.mark.long
@needs_ros2
@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("track:=a.csv", "did you mean tracks?"),
        ("tracks:=none.csv", "none.csv: cannot be read"),
        ("terrain:=none.tif", "none.tif: "),
        ("max_speed:=99", "max_speed is 99;"),
    ],
)
def test_the_launch_file_ends_on_bad_input(word, message, spawn):
    launch = spawn("ros2", "launch", "esd_planner", "demo.launch.py", word)
    launch.wait(FLIGHT_S)
    assert message in launch.output


@pytest.mark.long
@needs_ros2
def test_the_launch_file_gives_the_vehicle_the_terrain_of_a_parameter_file(spawn, tmp_path):
    """Only the vehicle ends the launch if the file is for another place."""
    from support.files.terrain_files import write_tiff

    path = write_tiff(tmp_path / "far.tif", home=GeoPoint(46.0, 9.0))
    (file := tmp_path / "ours.yaml").write_text(f"/**:\n  ros__parameters:\n    terrain: {path}\n")
    launch = spawn("ros2", "launch", "esd_planner", "demo.launch.py", f"params_file:={file}")
    launch.wait(FLIGHT_S)
    assert "has no height at the take-off spot" in launch.output
