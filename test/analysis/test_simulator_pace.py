"""A flight in a simulator that lags says so wherever its gap is shown."""

import json

import pytest
from support.sim.vehicles import safe_vehicle

from esd_planner.cli.main import main
from esd_planner.files.record.encoder import RecordEncoder
from esd_planner.files.record.reader import read_flight
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.closed_loop import Aircraft, Fleet, take_off_spot
from esd_planner.sim.poses import PoseChannel


def record_flight(path, pace, parameters=None):
    tracks = read_tracks([PAPER_LIKE])
    home = take_off_spot(tracks, Settings())
    vehicle = safe_vehicle(Firmware.ARDUPILOT, home, parameters=parameters or {})
    vehicle.fence.add_circle(home, 300.0, keep_in=True)
    step = vehicle.step
    vehicle.step = lambda dt_s: step(dt_s * pace)
    settings = Settings(auto_start=True)
    fleet = Fleet(None, {"ours": Aircraft(Guidance(settings, tracks.names), vehicle)})
    with path.open("wb") as file:
        record = RecordEncoder(file, {}, mesh_names=tracks.names)
        for steps in fleet.fly(tracks, PoseChannel(), settings):
            each = steps["ours"]
            for fix in each.fixes:
                record.add_fix(fix)
            record.add(each.decision, each.status)
            if each.track_time_s > 5.0:
                break
        record.finish()
        record.close()


@pytest.mark.parametrize("pace", [0.8, 1.0])
def test_the_report_names_a_simulator_that_ran_slow(pace, tmp_path, capsys):
    record_flight(path := tmp_path / "flight.mcap", pace)
    assert main(["report", str(path)]) == 0
    for text in (capsys.readouterr().out, path.with_suffix(".html").read_text(encoding="utf-8")):
        assert (
            ("the simulator ran at 0.80 times" in text) == ("simulator ran" in text) == (pace < 1)
        )
    assert main(["report", str(path), "--no-report", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["simulator_pace"] == pytest.approx(pace, abs=0.005)


def test_a_record_keeps_that_its_inclusion_areas_are_a_union(tmp_path):
    record_flight(path := tmp_path / "flight.mcap", 1.0, {"FENCE_ENABLE": 1, "FENCE_OPTIONS": 2})
    assert read_flight(path).fence.keep_in_union
