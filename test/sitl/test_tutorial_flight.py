"""The tutorial's flight, with PX4 in Gazebo."""

from contextlib import closing

import pytest
from support.namespace import require_private
from support.ros import Process, needs_gazebo, needs_ros2, only_px4
from support.tutorial import STEPS

from esd_planner.analysis.assessment import assess
from esd_planner.files.record.reader import read_flight
from esd_planner.sim.sitl import find_build

_DEADLINE_S = 400.0


@needs_ros2
@needs_gazebo
@only_px4
@pytest.mark.usefixtures("command_on_path")
def test_the_flight_goes_as_the_tutorial_shows(firmware, tmp_path, monkeypatch):
    require_private()
    monkeypatch.setenv("HEADLESS", "1")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    ours = {"~/PX4-Autopilot/build/px4_sitl_default": find_build(firmware)}
    (fly,), (send_home,) = STEPS["Fly PX4 in Gazebo"], STEPS["Send the aircraft home"]
    (report,) = STEPS["Read the report"]

    def run(step):
        with closing(Process(step.command(), tmp_path)) as process:
            status = process.wait()
        print(process.output)
        assert (status, step.missing_from(process.output)) == (0, [])

    with closing(Process(fly.command(ours), tmp_path)) as launch:
        try:
            launch.wait_for("The mesh is at the end of its tracks", _DEADLINE_S)
            run(send_home)
            launch.wait_for("Disarmed by landing", _DEADLINE_S)
            assert launch.stop() == 0
        finally:
            print(launch.output)
    assert fly.missing_from(launch.output) == []
    run(report)
    assert (tmp_path / "first.png").read_bytes().startswith(b"\x89PNG")
    assert assess([read_flight(tmp_path / "first.mcap")]).figures.judged_s == pytest.approx(
        80, abs=1
    )
