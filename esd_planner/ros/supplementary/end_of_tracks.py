"""When a simulated mesh's tracks end, which is where the figures of a recorded flight stop.

The time is announced as the mesh sets off, so a record holds it however soon the user stops.
It never reaches guidance.
"""

from __future__ import annotations

from collections.abc import Callable

from builtin_interfaces.msg import Time
from rclpy.node import Node

from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.endpoints import KEEP_NEWEST, advertise, subscribe

TOPIC = "/mesh/end_of_tracks"


def end_announcer(node: Node, clock: FlightClock) -> Callable[[float], None]:
    """A function that announces a time on `clock` as the end."""
    publisher = advertise(node, Time, TOPIC, latched=True)
    return lambda end_s: publisher.publish(clock.to_stamp(end_s))


def hear_end(node: Node, clock: FlightClock, note: Callable[[float], None]) -> None:
    """Call `note` with each announced end, on `clock`."""

    def hear(stamp: Time) -> None:
        if (end_s := clock.from_stamp(stamp)) is not None:
            note(end_s)

    subscribe(node, Time, TOPIC, hear, KEEP_NEWEST)
