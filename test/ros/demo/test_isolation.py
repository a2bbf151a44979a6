"""A simulation must never share a network or a domain with a real aircraft."""

import os

from esd_planner.ros.demo.isolation import isolate, loopback_environment, unused_domain


def test_every_way_off_the_machine_is_closed():
    shell = {
        "HOME": "/home/pilot",
        "ROS_DOMAIN_ID": "0",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_STATIC_PEERS": "aircraft",
        "ROS_DISCOVERY_SERVER": "aircraft:11811",
        "CYCLONEDDS_URI": "peers.xml",
        "FASTRTPS_DEFAULT_PROFILES_FILE": "peers.xml",
    }
    assert isolate(shell, 42).endswith("ROS_DOMAIN_ID=42 ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST")
    assert shell == {
        "HOME": "/home/pilot",
        "ROS_DOMAIN_ID": "42",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    }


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
