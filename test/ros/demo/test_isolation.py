"""A simulation must never share a network or a domain with a real aircraft."""

import os
import socket
import subprocess
import sys

import pytest

from esd_planner.ros.demo.isolation import (
    free_udp_port,
    isolate,
    isolated,
    loopback_environment,
    unused_domain,
)


def test_every_way_off_the_machine_is_closed():
    shell = {
        "HOME": "/home/pilot",
        "ROS_DOMAIN_ID": "0",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_STATIC_PEERS": "aircraft",
        "ROS_DISCOVERY_SERVER": "aircraft:11811",
        "ROS2_EASY_MODE": "10.0.0.2",
        "ROS_SUPER_CLIENT": "TRUE",
        "FASTDDS_ENVIRONMENT_FILE": "servers.json",
        "FASTDDS_BUILTIN_TRANSPORTS": "P2P",
        "RMW_IMPLEMENTATION": "rmw_zenoh_cpp",
        "CYCLONEDDS_URI": "peers.xml",
        "FASTRTPS_DEFAULT_PROFILES_FILE": "peers.xml",
    }
    assert isolate(shell, 42).endswith(
        "RMW_IMPLEMENTATION=rmw_fastrtps_cpp ROS_DOMAIN_ID=42 "
        "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
    )
    assert shell == {
        "HOME": "/home/pilot",
        "ROS_DOMAIN_ID": "42",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "SKIP_DEFAULT_XML_FILE": "1",
    }


@pytest.mark.parametrize(
    ("chosen", "installed", "used"),
    [
        ("rmw_cyclonedds_cpp", "rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"),
        ("rmw_connextdds", "rmw_fastrtps_cpp", "rmw_fastrtps_cpp"),
        ("", "rmw_cyclonedds_cpp", "rmw_cyclonedds_cpp"),
        ("", "rmw_zenoh_cpp", "rmw_fastrtps_cpp"),
    ],
)
def test_only_an_rmw_that_stays_on_loopback_is_used(chosen, installed, used, tmp_path):
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / installed).touch()
    shell = {"RMW_IMPLEMENTATION": chosen, "AMENT_PREFIX_PATH": str(tmp_path)}
    assert loopback_environment(shell, 1)["RMW_IMPLEMENTATION"] == used


def test_a_process_that_has_loaded_zenoh_is_refused(monkeypatch):
    monkeypatch.setattr("rclpy.get_rmw_implementation_identifier", lambda: "rmw_zenoh_cpp")
    with pytest.raises(ValueError, match=r"rmw_zenoh_cpp.*RMW_IMPLEMENTATION=rmw_fast"), isolated():
        pass


def test_humble_gets_its_own_switch():
    shell = {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"}
    assert loopback_environment(shell, 1)["ROS_LOCALHOST_ONLY"] == "1"


def test_a_domain_is_given_out_once_and_never_the_shells(monkeypatch):
    with unused_domain() as first, unused_domain() as spare:
        pass
    choice = [int(os.environ["ROS_DOMAIN_ID"]), first, spare]
    monkeypatch.setattr("random.SystemRandom.sample", lambda *_: [*choice, *range(1, 102)])
    with unused_domain() as one, unused_domain() as other:
        assert len({choice[0], one, other}) == 3


def test_the_kernel_gives_a_chosen_port_to_no_other_socket():
    chosen, given = {free_udp_port() for _ in range(20)}, set()
    for _ in range(20_000):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
            other.bind(("127.0.0.1", 0))
            given.add(other.getsockname()[1])
    assert len(chosen) == 20
    assert not chosen & given


def test_another_process_does_not_choose_our_port():
    program = (
        "import random\n"
        "from esd_planner.ros.demo import isolation\n"
        f"random.SystemRandom.sample = lambda *_: [{free_udp_port()}]\n"
        "isolation.free_udp_port()"
    )
    other = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "is in use here" in other.stderr


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM])
def test_an_open_port_is_not_chosen(kind, monkeypatch):
    with socket.socket(socket.AF_INET, kind) as holder:
        holder.bind(("127.0.0.1", 0))
        monkeypatch.setattr("random.SystemRandom.sample", lambda *_: [holder.getsockname()[1]])
        with pytest.raises(OSError, match="is in use here"):
            free_udp_port()
