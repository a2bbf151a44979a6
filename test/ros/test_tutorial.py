"""The tutorial's commands that need no SITL. test_tutorial_flight.py runs the rest."""

import shutil
from pathlib import Path

import pytest
from support.node_flights import drifting_mesh
from support.rigs import HOME
from support.ros import wait_until
from support.serial_vehicles import on_a_serial_port
from support.sim.vehicles import RiggedVehicle
from support.tutorial import STEPS, Step

from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.battery import Battery

pytestmark = pytest.mark.usefixtures("command_on_path")

RELEASE = 1, 18, 0
# These start the same programs.
WITHOUT_ROS2 = {
    "ros2 run esd_planner": "esd-planner run",
    "ros2 launch esd_planner supplementary.launch.py params_file:=": (
        "esd-planner node --ros-args --params-file "
    ),
}


def test_no_section_with_commands_is_overlooked():
    here = {"Fly the demo", "Through a telemetry radio", "Check before you fly", "Start the node"}
    in_sitl = {"Fly PX4 in Gazebo", "Send the aircraft home", "Read the report"}
    assert STEPS.keys() == {"Build the package", *here, *in_sitl, "Through MAVROS"}


def test_other_numbers_pass_but_other_words_do_not():
    step = Step("", "Mean gap  0.06 m\n\nready: … OFFBOARD\n")
    assert step.missing_from("Mean gap 12 m\n[node] ready: select OFFBOARD") == []
    assert len(step.missing_from("Mean gap 12 km\nready: select GUIDED\nOFFBOARD")) == 2


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("colcon"), reason="colcon is not on PATH")
def test_the_build(spawn, tmp_path):
    (step,) = STEPS["Build the package"]
    (tmp_path / "ws/src").mkdir(parents=True)
    (tmp_path / "ws/src/esd_planner").symlink_to(Path(__file__).parents[2])
    ours = {"~/ws": tmp_path / "ws", "rosdep install": ": rosdep would change the machine"}
    build = spawn(*step.command(ours))
    assert build.wait(300.0) == 0
    assert step.missing_from(build.output) == []
    assert (tmp_path / "ws/install/esd_planner/bin/esd-planner").is_file()


@pytest.mark.long
def test_the_demo(spawn):
    (step,) = STEPS["Fly the demo"]
    demo = spawn(*step.command())
    assert demo.wait(900.0) == 0
    assert step.missing_from(demo.output) == []


@pytest.mark.long
def test_three_uavs_on_a_radio_are_checked_and_followed(spawn):
    (bridge,) = STEPS["Through a telemetry radio"]
    (check,), (start,) = STEPS["Check before you fly"], STEPS["Start the node"]
    corners = enumerate(drifting_mesh(0j).positions_at(0.0).values(), start=1)
    mesh = [RiggedVehicle(Firmware.ARDUPILOT, at, system_id=number) for number, at in corners]
    for uav in mesh:
        uav.launch(30.0)
    stock, safe = (
        RiggedVehicle(
            Firmware.PX4,
            HOME,
            system_id=4,
            version=RELEASE,
            battery=Battery(1800.0),
            parameters=values,
        )
        for values in ({}, safe_parameters(Firmware.PX4, RELEASE[:2]))
    )

    def run_until_shown(step, devices):
        process = spawn(*step.command(devices | ({} if shutil.which("ros2") else WITHOUT_ROS2)))
        wait_until(
            lambda: not step.missing_from(process.output), lambda: step.missing_from(process.output)
        )
        return process

    with on_a_serial_port(*mesh) as radio:
        run_until_shown(bridge, {"/dev/ttyUSB0": radio})
        with on_a_serial_port(stock) as wire:
            assert run_until_shown(check, {"/dev/ttyAMA0": wire}).wait() == 1
        with on_a_serial_port(safe) as wire:
            assert spawn(*check.command({"/dev/ttyAMA0": wire})).wait() == 0
            run_until_shown(start, {})
