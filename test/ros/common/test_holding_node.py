"""Destroying a node is safe whenever ROS does it: Kilted's shutdown destroys half-built ones."""

import pytest
import rclpy
from support.ros import ros_args

from esd_planner.ros.bridge import Bridge
from esd_planner.ros.common.runner import HoldingNode
from esd_planner.ros.demo.simulated_vehicle import SimulatedVehicleNode
from esd_planner.ros.supplementary.node import Supplementary
from esd_planner.ros.supplementary.preflight_node import PreflightNode


@pytest.fixture(autouse=True)
def _ros_with_a_bad_parameter():
    rclpy.init(args=["test", *ros_args({"misspelt": 1})])
    yield
    rclpy.try_shutdown()


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (Bridge, ()),
        (SimulatedVehicleNode, ()),
        (Supplementary, ()),
        (PreflightNode, ({}, 1.0, False, print)),
    ],
)
def test_a_node_that_refused_to_start_is_destroyed_without_an_error(kind, arguments):
    node = kind.__new__(kind)
    with pytest.raises(ValueError, match="misspelt"):
        node.__init__(*arguments)
    assert list(node.publishers)
    node.destroy_node()
    assert not list(node.publishers)


def test_what_a_node_holds_is_released_once():
    node, released = HoldingNode("holder"), []
    node.release_with(lambda: released.append("port"))
    node.destroy_node()
    node.destroy_node()
    assert released == ["port"]
