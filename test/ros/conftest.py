"""Tests in this folder need rclpy, and each runs in a DDS domain of its own."""

from importlib.util import find_spec

if find_spec("rclpy"):
    from support.ros_fixtures import domain, make_probe, probe, spawn  # noqa: F401
else:
    collect_ignore_glob = ["*test_*.py"]
