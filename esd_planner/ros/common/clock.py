"""The flight clock: seconds that never jump, whatever ROS time does."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType, JumpThreshold  # type: ignore[attr-defined]
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.timer import Timer

SAME_TIME_S = 1e-6
"""Times this close differ only by rounding."""
ANY_CHANGE = JumpThreshold(
    min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
)

_JUMP_S = 1.0
"""Simulated time jumps when it gets this far ahead of twice its usual pace."""


class JumpFreeTime:
    """Follows simulated time through its pauses and changes of pace, but not its jumps."""

    def __init__(self, wall_s: float) -> None:
        self.now_s = 0.0
        self.ros_s = 0.0
        self.ticked_wall_s = wall_s
        self._step_s = 0.0
        self._pace = 1.0

    def tick(self, ros_s: float, wall_s: float) -> None:
        """Take a new reading of ROS time. A jump counts as one more ordinary step."""
        step_s, waited_s = ros_s - self.ros_s, wall_s - self.ticked_wall_s
        if 0.0 <= step_s <= _JUMP_S + 2.0 * max(self._pace, 1.0) * waited_s:
            self._step_s = step_s
            # Simulated seconds in a real one, averaged over about a second.
            self._pace = (self._pace + step_s) / (1.0 + waited_s)
        self.now_s += self._step_s
        self.ros_s, self.ticked_wall_s = ros_s, wall_s


class FlightClock:
    """The monotonic clock, or with `use_sim_time` ROS time less its jumps. Thread-safe."""

    def __init__(self, node: Node) -> None:
        self._ros_clock = node.get_clock()
        self._ticked = threading.Condition()
        self._closed = False
        self._simulated: JumpFreeTime | None = None
        self._ros_ahead_s = 0.0
        if node.get_parameter("use_sim_time").value is True:
            self._simulated = JumpFreeTime(time.monotonic())
            self._tick_handle = self._ros_clock.create_jump_callback(
                ANY_CHANGE, post_callback=lambda _: self._tick()
            )

    def now_s(self) -> float:
        """The time now."""
        return self._simulated.now_s if self._simulated else time.monotonic()

    def paused_s(self) -> float:
        """For how many real seconds the clock has stood still."""
        return time.monotonic() - self._simulated.ticked_wall_s if self._simulated else 0.0

    def from_ros(self, ros_s: float) -> float | None:
        """A ROS time in seconds, moved onto this clock. Zero means "not stamped": None."""
        return ros_s - self._offset_s() if ros_s else None

    def from_stamp(self, stamp: Time) -> float | None:
        """A header's stamp, moved onto this clock; None if it is zero."""
        return self.from_ros(stamp.sec + stamp.nanosec * 1e-9)

    def to_ros(self, time_s: float) -> float:
        """A time on this clock, as ROS time in seconds."""
        return time_s + self._offset_s()

    def to_stamp(self, time_s: float) -> Time:
        """The header stamp of a time on this clock."""
        seconds, nanoseconds = divmod(max(round(self.to_ros(time_s) * 1e9), 0), 10**9)
        return Time(sec=seconds, nanosec=nanoseconds)

    def sleep_until(self, time_s: float) -> bool:
        """Block until then, and return True; or return False as soon as the clock is closed."""
        with self._ticked:
            while not self._closed and (left_s := time_s - self.now_s()) > SAME_TIME_S:
                self._ticked.wait(None if self._simulated else left_s)
            return not self._closed

    def close(self) -> None:
        """Wake every sleeper, for good."""
        with self._ticked:
            self._closed = True
            self._ticked.notify_all()

    def _tick(self) -> None:
        assert self._simulated
        with self._ticked:
            self._simulated.tick(self._ros_clock.now().nanoseconds * 1e-9, time.monotonic())
            self._ros_ahead_s = self._simulated.ros_s - self._simulated.now_s
            self._ticked.notify_all()

    def _offset_s(self) -> float:
        if not self._simulated:
            before_s, ros_s, after_s = time.monotonic(), time.time(), time.monotonic()
            # A thread switch between the readings would pass for a step of the system clock.
            if after_s - before_s < 1e-4 or not self._ros_ahead_s:
                self._ros_ahead_s = ros_s - after_s
        return self._ros_ahead_s


def steady_timer(node: Node, period_s: float, callback: Callable[[], None]) -> Timer:
    """A timer in real seconds, which runs on while ROS time pauses or jumps."""
    return node.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
