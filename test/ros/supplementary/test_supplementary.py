"""The node as users start it, on the real clock, with its aircraft on the ground."""

import signal

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger
from support.rigs import HOME
from support.ros import CHECKOUT, needs_ros2, opening, repeat, ros_args, wait_until
from support.ros_node import (
    NODE_COMMAND,
    OPTIMUM_M,
    RealTimeWorld,
    Rows,
    on_earth,
    place_of,
    set_parameter,
    setpoints,
)

from esd_planner.model.catalogue import ControlNotice, LinkNotice, MeshNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.demo.isolation import free_udp_port
from esd_planner.ros.supplementary.settings import NodeSettings

LAUNCH = ("ros2", "launch", "esd_planner", "supplementary.launch.py")
READY = opening(ControlNotice.PILOT)


@pytest.fixture
def world(probe):
    with RealTimeWorld(probe, Firmware.PX4) as running:
        yield running


def unused_url():
    return f"udpin:127.0.0.1:{free_udp_port()}"


@pytest.fixture
def start(spawn):
    def run(*words, **parameters):
        return spawn(*NODE_COMMAND, *ros_args({"mavlink_url": unused_url(), **parameters}, *words))

    return run


def values(probe, node, *names):
    request = GetParameters.Request(names=list(names))
    response = probe.call(GetParameters, f"{node}/get_parameters", request)
    return [parameter_value_to_python(each) for each in response.values]


@pytest.mark.long
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"slot": "two"}, "slot is 'two'; it must be a number"),
        ({"slott": 2}, "there is no parameter slott; did you mean slot?"),
        ({"use_sim_time": 1}, "use_sim_time"),
        ({"mesh_topics": ["/a", "/b"]}, "at least three"),
        ({"mavlink_url": "carrier:pigeon"}, "mavlink_url"),
        ({"no_fly_zones": "absent.json"}, "absent.json"),
        ({"terrain": "absent.tif"}, "absent.tif"),
    ],
    ids=lambda each: next(iter(each)) if isinstance(each, dict) else "",
)
def test_a_bad_parameter_stops_the_start_with_one_line(start, parameters, message):
    node = start(**parameters)
    assert node.wait() == 2
    (line,) = node.output.splitlines()
    assert message in line


@pytest.mark.long
def test_it_says_what_it_waits_for_and_names_a_misspelt_topic(start, probe):
    repeat(probe, "/uav1/global", NavSatFix())
    rows = Rows(probe)
    node = start(mesh_topics=["/uav1/globl", "/uav1/global", "/uav3/global"])
    node.wait_for(LinkNotice.NO_HEARTBEAT())
    node.wait_for(MeshNotice.NO_PUBLISHER(topic="/uav3/global"))
    misspelt = MeshNotice.NO_PUBLISHER(topic="/uav1/globl")
    wait_until(lambda: rows.says("/uav1/globl", misspelt), rows.__str__)
    wait_until(lambda: rows.says("/uav1/global", GeoPoint(0.0, 0.0).defect()), rows.__str__)
    assert int(rows.value("/uav1/global", "dropped")) > 0
    assert rows.value("incidents", "map_origin") is None


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_it_gets_ready_without_a_heavy_library_and_a_signal_ends_it_cleanly(spawn, world, number):
    arguments = ros_args({"mavlink_url": world.url})
    node = spawn(*NODE_COMMAND, *arguments, PYTHONPROFILEIMPORTTIME="1")
    node.wait_for(READY)
    loaded = {line.rpartition("|")[2].strip() for line in node.output.splitlines()}
    assert "rclpy" in loaded
    assert not loaded & {"scipy", "matplotlib", "mcap"}
    assert node.stop(number) == 0
    assert node.output.splitlines()[-1].endswith("Stopped")
    assert "Traceback" not in node.output


def test_parameters_are_described_and_a_bad_change_is_refused(start, probe):
    start(slot=2, camera=False)  # That is how YAML reads off.
    specs = NodeSettings.specs()
    request = DescribeParameters.Request(names=list(specs))
    described = probe.call(DescribeParameters, "/supplementary/describe_parameters", request)
    for spec, descriptor in zip(specs.values(), described.descriptors, strict=True):
        ranges = descriptor.floating_point_range or descriptor.integer_range
        assert descriptor.description.startswith(spec.description)
        assert descriptor.read_only is not spec.live
        assert [(each.from_value, each.to_value) for each in ranges] == [spec.limits] * len(ranges)
        assert bool(ranges) == bool(spec.limits)

    for name, value, reason in [
        ("max_speed", 100, "must be from 0.1 to 25 m/s"),
        ("max_speed", float("nan"), "max_speed"),
        ("slot", "two", "must be a number"),
        ("yaw", "spin", "one of hold, path, area"),
        ("altitude", 150.0, "above the ceiling"),
        ("auto_start", True, "read-only"),
        ("use_sim_time", True, "read-only"),
    ]:
        result = set_parameter(probe, name, value)
        assert (result.successful, reason in result.reason) == (False, True), result
    assert values(probe, "/supplementary", "slot", "max_speed", "altitude") == [2.0, 5.0, 30.0]
    assert all(set_parameter(probe, "camera", value).successful for value in ("down", False))


@pytest.mark.long
def test_ros_time_may_be_absent_pause_crawl_and_jump(start, probe, world):
    rows = Rows(probe)
    clock = probe.create_publisher(Clock, "/clock", 1)
    node = start(mavlink_url=world.url, use_sim_time=True)
    node.wait_for(ControlNotice.NO_CLOCK())
    ros_s = 0.0

    def tick_until(condition):
        def tick():
            nonlocal ros_s
            ros_s += 0.01  # At most half of the real time between two looks.
            clock.publish(Clock(clock=Time(seconds=ros_s).to_msg()))
            return condition()

        wait_until(tick, rows.__str__)

    tick_until(lambda: rows.says("guidance", "ready"))
    wait_until(lambda: rows.says("guidance", ControlNotice.NO_CLOCK()), "the pause to be noticed")
    ros_s, sent, said = 1.6e9, len(setpoints(world.heard)), len(node.output)
    tick_until(lambda: len(setpoints(world.heard)) > sent + 40 and rows.says("guidance", "ready"))
    for kind in (LinkNotice.NO_HEARTBEAT, LinkNotice.SILENT, MeshNotice.SILENT_CORNER):
        assert opening(kind) not in node.output[said:]
    assert max(abs(complex(each.vx, each.vy)) for each in setpoints(world.heard)) < 0.1


@needs_ros2
def test_ros2_launch_in_a_namespace_with_a_parameter_file(spawn, probe, world, tmp_path):
    text = (CHECKOUT / "config/supplementary.yaml").read_text(encoding="utf-8")
    text = text.replace("udpin:127.0.0.1:14540", world.url).replace("slot: 0.1", "slot: 2")
    (tmp_path / "my aircraft.yaml").write_text(text, encoding="utf-8")
    optima = probe.collect(NavSatFix, "/uav4/supplementary/optimum")
    arguments = {
        "namespace": "uav4",
        "params_file": "my aircraft.yaml",
        "altitude": "40",
        "mesh_topics": ",".join(reversed(world.topics)),
        "mesh_origins": HOME,
    }
    launch = spawn(*LAUNCH, *(f"{name}:={value}" for name, value in arguments.items()))
    launch.wait_for(READY)
    node = "/uav4/supplementary"
    assert place_of(wait_until(lambda: optima)[-1]).distance_m(on_earth(OPTIMUM_M)) < 0.02
    wait_until(lambda: setpoints(world.heard), "setpoints on the link that the file names")
    assert values(probe, node, "slot", "altitude", "mesh_topics", "mesh_origins") == [
        2.0,
        40.0,
        world.topics[::-1],
        [str(HOME)],
    ]

    # Without its daemon, ros2 gives up on a node that it has not discovered within the spin time.
    change = spawn("ros2", "param", "set", "--no-daemon", "--spin-time", 4, node, "max_speed", 3)
    change.wait_for("Set parameter successful")
    launch.wait_for("max_speed is now 3.0")
    assert probe.call(Trigger, f"{node}/hold").success
    assert launch.stop() == 0
    assert "process has finished cleanly" in launch.output
    assert "Traceback" not in launch.output


@needs_ros2
@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("param_file:=mine.yaml", "did you mean params_file?"),
        ("params_file:=absent.yaml", "cannot be read"),
    ],
)
def test_ros2_launch_ends_on_a_bad_argument(spawn, argument, message):
    launch = spawn(*LAUNCH, f"mavlink_url:={unused_url()}", argument)
    launch.wait()
    assert message in launch.output
    assert "Traceback" not in launch.output
