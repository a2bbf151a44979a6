"""A node's callbacks run in the order that the simulated clock relies on."""

import pytest
import rclpy
from rclpy.node import Node
from std_msgs.msg import String

from esd_planner.ros.common.callbacks import run_next_callbacks
from esd_planner.ros.common.endpoints import KEEP_NEWEST, advertise, subscribe

ALWAYS_DUE_S = 1e-9


@pytest.fixture
def node():
    rclpy.init(args=[])
    node = Node("waiter")
    yield node
    node.destroy_node()
    rclpy.try_shutdown()


def test_a_guard_runs_once_and_after_the_timers(node):
    ran = []
    node.create_guard_condition(lambda: ran.append("guard")).trigger()
    node.create_timer(ALWAYS_DUE_S, lambda: ran.append("timer"))
    run_next_callbacks(node)
    run_next_callbacks(node)
    assert ran == ["timer", "guard", "timer"]


def test_a_timer_that_another_has_just_cancelled_does_not_run(node):
    ran = []
    node.create_timer(ALWAYS_DUE_S, lambda: second.cancel())
    second = node.create_timer(ALWAYS_DUE_S, lambda: ran.append("second"))
    run_next_callbacks(node)
    assert (second.is_canceled(), ran) == (True, [])


def test_a_callback_may_replace_a_subscription_that_has_a_message(node):
    old, new = [], []
    advertise(node, String, "word", latched=True).publish(String(data="flying"))
    subscription = subscribe(node, String, "word", old.append, KEEP_NEWEST)

    def replace():
        timer.cancel()
        node.destroy_subscription(subscription)
        subscribe(node, String, "word", new.append, KEEP_NEWEST)

    timer = node.create_timer(ALWAYS_DUE_S, replace)
    while not new:
        run_next_callbacks(node)
    assert (old, new) == ([], [String(data="flying")])
