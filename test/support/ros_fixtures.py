"""Fixtures for tests with ROS. A conftest.py imports them."""

import os

import pytest
from support.ros import Probe, Process

from esd_planner.ros.demo.isolation import isolated


@pytest.fixture(autouse=True)
def domain(tmp_path):
    """Keep this test and its children off the network and away from other tests."""
    with isolated() as number:
        os.environ["ROS_LOG_DIR"] = str(tmp_path / "log")
        yield number


@pytest.fixture
def spawn(domain, tmp_path):
    """spawn(*command, **variables) gives a Process, which ends with the test."""
    processes = []

    def start(*command, **variables):
        processes.append(Process(command, tmp_path, **variables))
        return processes[-1]

    yield start
    for process in reversed(processes):
        process.close()
        print(process.output)  # Shown if the test failed.


@pytest.fixture
def make_probe(domain):
    """make_probe(name, parameters=..., namespace=...) gives a Probe, which ends with the test."""
    probes = []

    def make(*arguments, **options):
        probes.append(Probe(*arguments, **options))
        return probes[-1]

    yield make
    for each in probes:
        each.close()


@pytest.fixture
def probe(make_probe):
    return make_probe()
