import threading
import time

import pytest
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support.ros import wait_until

from esd_planner.ros.common.clock import FlightClock, JumpFreeTime


def follow(readings):
    """The flight time after each (ROS time, real time)."""
    clock = JumpFreeTime(0.0)
    return [clock.tick(*reading) or clock.now_s for reading in readings]


@pytest.mark.parametrize("pace", [0.5, 1.0, 50.0])
def test_simulated_time_is_followed_at_any_pace(pace):
    times_s = follow((0.02 * tick, 0.02 * tick / pace) for tick in range(1, 501))
    assert times_s[-1] == pytest.approx(10.0)


def test_a_pause_takes_no_time():
    assert follow([(0.1, 0.1), (0.2, 0.2), (0.3, 60.0)]) == pytest.approx([0.1, 0.2, 0.3])


@pytest.mark.parametrize("after_s", [1.6e9, 30.0, 0.0])
def test_a_jump_counts_as_one_step(after_s):
    readings = [(0.1 * tick, 0.1 * tick) for tick in range(1, 27)]
    times_s = follow([*readings, (after_s, 2.7), (after_s + 0.1, 2.8)])
    assert times_s[-3:] == pytest.approx([2.6, 2.7, 2.8], abs=1e-5)


def test_ticks_that_a_busy_machine_missed_are_not_a_jump():
    readings = [(0.1 * tick, 0.01 * tick) for tick in range(1, 501)]
    assert follow([*readings, (55.0, 5.5)])[-1] == pytest.approx(55.0)


def test_the_real_clock_does_not_follow_a_step_of_the_system_clock(probe, monkeypatch):
    clock, system_time = FlightClock(probe), time.time
    before_s = clock.now_s()
    monkeypatch.setattr(time, "time", lambda: system_time() + 1e6)
    assert clock.now_s() - before_s < 100.0
    wait_until(lambda: abs(clock.from_ros(time.time()) - clock.now_s()) < 0.1, "stamps to follow")
    assert clock.from_ros(0.0) is None


def test_a_sleeper_wakes_with_simulated_time_and_stamps_carry_ros_time(probe, make_probe):
    clock = FlightClock(make_probe("follower", parameters={"use_sim_time": True}))
    publisher = probe.create_publisher(Clock, "/clock", 1)

    def reach(ros_s):
        publisher.publish(Clock(clock=Time(seconds=ros_s).to_msg()))
        return clock.to_ros(clock.now_s()) == pytest.approx(ros_s)

    wait_until(lambda: reach(5000))
    start_s, results = clock.now_s(), []
    sleepers = [
        threading.Thread(target=lambda s=s: results.append(clock.sleep_until(start_s + s)))
        for s in (1.0, 100.0)
    ]
    for sleeper in sleepers:
        sleeper.start()
    wait_until(lambda: reach(5000.5))
    assert not results
    wait_until(lambda: reach(5001))
    sleepers[0].join(60.0)
    assert clock.to_stamp(start_s + 1.0).sec == 5001
    clock.close()
    sleepers[1].join(60.0)
    assert results == [True, False]
