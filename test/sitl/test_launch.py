"""sitl.launch.py under the real `ros2 launch`, in real time, judged by a ground station."""

import os
import re
import signal
import socket
import sys
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.namespace import require_private
from support.node_flights import drifting_mesh
from support.peer import Port
from support.rigs import HOME
from support.ros import Process, needs_gazebo, needs_ros2, only_px4
from support.sim.vehicles import start_sitl

from esd_planner.analysis.assessment import assess
from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.cli.main import main
from esd_planner.files.record.reader import read_flight
from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.sitl import Sitl, find_build

pytestmark = needs_ros2

CANBERRA = GeoPoint(-35.363261, 149.165230)
DRIFT_M = 12 + 16j
HEIGHT_M = 8.0
_DEADLINE_S = 240.0
_LINGER_S = 3.0


@contextmanager
def launched(folder, **arguments):
    """At the end, Ctrl-C must end all that the launch has started, without a complaint."""
    require_private()
    tracks = folder / "mesh flight.csv"
    drifting_mesh(0j, DRIFT_M / 10, duration_s=10).write_csv(tracks)
    words = {"tracks": tracks, "altitude": HEIGHT_M, **arguments}
    command = ["ros2", "launch", "esd_planner", "sitl.launch.py"]
    command += [f"{name}:={value}" for name, value in words.items()]
    before = _living()
    with closing(Process(command, folder, ROS_LOG_DIR=str(folder / "log"))) as launch:
        try:
            yield launch
            assert (launch.stop() if launch.popen.poll() is None else launch.wait()) == 0
        finally:
            print(launch.output)
    assert "Traceback" not in launch.output
    # ArduCopter has no handler for Ctrl-C, so it alone may die of it.
    assert not re.search(r"\[ERROR] \[(?!ardupilot_).*exit code -2", launch.output)
    assert _living() <= before


def _living():
    """The private network has its own list of processes."""
    states = {path.parent.name: path.read_text() for path in Path("/proc").glob("[0-9]*/status")}
    return {number for number, state in states.items() if "zombie" not in state}


def watch_it_arrive(launch, firmware, home, place_m):
    launch.wait_for("tracking: serving", _DEADLINE_S)
    px4 = firmware is Firmware.PX4
    station = Port(18570, own_port=14550) if px4 else Port(5762, socket.SOCK_STREAM)
    codec, frame = mavlink.MAVLink(station, 255, 190), LocalFrame(home)
    codec.robust_parsing = True
    end_s, seen = time.monotonic() + _DEADLINE_S, None
    with closing(station):
        while launch.popen.poll() is None and time.monotonic() < end_s:
            request = mavlink.MAV_CMD_REQUEST_MESSAGE, 0, mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
            codec.command_long_send(1, 1, *request, *[0] * 6)
            time.sleep(0.2)
            for report in codec.parse_buffer(b"".join(station.read())) or ():
                if report.get_type() == "GLOBAL_POSITION_INT" and report.get_srcSystem() == 1:
                    seen = frame.to_local(GeoPoint(report.lat / 1e7, report.lon / 1e7))
                    still = abs(complex(report.vx, report.vy)) < 30
                    up = abs(report.relative_alt / 1e3 - HEIGHT_M) < 1.0
                    if still and up and abs(seen - place_m) < 1.5:
                        return
    raise AssertionError(f"the aircraft is at {seen}, not at {place_m}")


def started(cleanup, firmware, folder, home, instance=0):
    """A SITL as a user starts it, with the parameters that the check asks for."""
    require_private()
    sitl = Sitl(firmware, find_build(firmware), home, instance, safe_parameters(firmware))
    (folder := folder / f"users_{instance}").mkdir()
    process = start_sitl(sitl, folder, cleanup.enter_context((folder / "output.txt").open("wb")))
    cleanup.callback(process.wait)
    cleanup.callback(process.kill)
    return sitl


def test_with_the_mesh_from_a_tracks_file(firmware, tmp_path):
    record = tmp_path / "flight.mcap"
    options = {"namespace": "uav4", "record": record, "gimbal": "true", "camera": "served"}
    with launched(tmp_path, autopilot=firmware.value, **options) as launch:
        watch_it_arrive(launch, firmware, HOME, DRIFT_M)
        time.sleep(_LINGER_S)
    assert not re.search("no gimbal|battery", launch.output.partition("tracking: serving")[2])
    flight = read_flight(record)
    # The figures stop at the end of the tracks, which can be too early for the first per cent.
    assert 0.9 < min(s.charge for s in flight.samples if s.charge is not None) < 1.0
    assert main(["report", str(record)]) == 0
    assert "Mean gap" in record.with_suffix(".html").read_text(encoding="utf-8")
    figures = assess([flight]).figures
    assert figures.until_end_of_tracks
    assert figures.judged_s == pytest.approx(10.0, abs=1.0)


def test_with_three_more_sitls_as_the_mesh(firmware, tmp_path):
    record = tmp_path / "flight.mcap"
    with launched(tmp_path, autopilot=firmware.value, mesh="sitl", record=record) as launch:
        watch_it_arrive(launch, firmware, HOME, DRIFT_M)
        time.sleep(_LINGER_S)
    assert assess([read_flight(record)]).figures.until_end_of_tracks


@needs_gazebo
@only_px4
@pytest.mark.parametrize("mesh", ["tracks", "sitl"])
def test_in_gazebo(firmware, mesh, tmp_path, monkeypatch):
    monkeypatch.setenv("HEADLESS", "1")
    with launched(tmp_path, gazebo="true", mesh=mesh) as launch:
        watch_it_arrive(launch, firmware, HOME, DRIFT_M)
    assert "Gazebo simulator" in launch.output


@needs_gazebo
@only_px4
def test_gazebo_ends_with_its_sitl(firmware, tmp_path, monkeypatch):
    monkeypatch.setenv("HEADLESS", "1")
    with launched(tmp_path, autopilot=firmware.value, gazebo="true") as launch:
        line = launch.wait_for("[px4_0-1]: process started with pid")
        # PX4 ignores SIGINT while its start-up script runs, which can outlast "Ready for takeoff".
        launch.wait_for("Startup script returned successfully", _DEADLINE_S)
        os.kill(int(re.findall(r"\d+", line)[-1]), signal.SIGINT)
        launch.wait()


def test_with_the_users_sitl_on_another_continent(firmware, tmp_path):
    with ExitStack() as cleanup:
        url = started(cleanup, firmware, tmp_path, CANBERRA).companion_url
        with launched(tmp_path, mavlink_url=url, home=CANBERRA, auto_start="true") as launch:
            watch_it_arrive(launch, firmware, CANBERRA, DRIFT_M)


def test_with_the_users_sitls_as_the_mesh_once_they_have_taken_off(firmware, tmp_path):
    mesh = drifting_mesh(-DRIFT_M)
    mesh.write_csv(tracks := tmp_path / "still.csv")
    with ExitStack() as cleanup:
        sitls = [
            started(cleanup, firmware, tmp_path, corner, instance)
            for instance, corner in enumerate(mesh.positions_at(0.0).values(), start=1)
        ]
        # ArduCopter boots only once its first port is connected.
        step = 1 if firmware is Firmware.PX4 else -1
        links = [(sitl.telemetry_url, sitl.companion_url)[::step] for sitl in sitls]
        urls = ",".join(heard for heard, _ in links)
        with launched(tmp_path, autopilot=firmware.value, mesh_urls=urls) as launch:
            for sitl in sitls:
                launch.wait_for(MeshNotice.LANDED(uav=f"/mesh/system{sitl.system_id}"), _DEADLINE_S)
            assert "taking_off" not in launch.output
            pilot = [sys.executable, "-m", "esd_planner.ros.demo.mesh_pilot", tracks]
            with closing(Process([*pilot, *(flown for _, flown in links)], tmp_path)):
                watch_it_arrive(launch, firmware, HOME, -DRIFT_M)
