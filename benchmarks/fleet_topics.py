"""How many 10 Hz pose topics one control centre takes: python benchmarks/fleet_topics.py

The real node runs in real time, as a process of its own. This process plays the mesh, each UAV at
its own instant of the period, and three aircraft with an incident each. Both need a free core.
"""

import argparse
import itertools
import json
import os
import random
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from fleet import FRAME, idle_report, places_amid, stations_m
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix

from esd_planner.ros.common.endpoints import advertise, listen
from esd_planner.ros.common.fleet_messages import report_message
from esd_planner.ros.common.fleet_topics import LATCHED
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.demo.isolation import isolated
from esd_planner.ros.demo.mesh_player import default_topics
from esd_planner.ros.demo.node_process import NodeProcess

PERIOD_S = 0.1
AIRCRAFT = 3
LONGEST_START_S = 120.0


class Fleet:
    """Publishes on one node and listens on another, whose executor thus has little to poll."""

    def __init__(self, stack, uavs):
        talker, listener = Node("mesh"), Node("aircraft")
        stack.callback(talker.destroy_node)
        stack.callback(listener.destroy_node)
        self.executor, self.clock = SingleThreadedExecutor(), talker.get_clock()
        self.executor.add_node(listener)
        mesh_m, stamp = stations_m(uavs), self.clock.now().to_msg()
        self.outlets = [
            (
                talker.create_publisher(NavSatFix, topic, qos_profile_sensor_data),
                nav_sat_fix(place, stamp),
            )
            for topic, place in zip(default_topics(uavs), map(FRAME.to_geo, mesh_m), strict=True)
        ]
        reports = advertise(talker, DiagnosticArray, "/fleet/reports")
        incidents = talker.create_publisher(NavSatFix, "/incident", LATCHED)
        self.reports = []
        for number, place in enumerate(places_amid(mesh_m, AIRCRAFT, random.Random(1))):
            report = report_message(idle_report(f"/aircraft{number}", place), stamp)
            self.reports.append((reports, report))
            incident = nav_sat_fix(place, stamp)
            incident.header.frame_id = f"incident{number}"
            incidents.publish(incident)
        self.orders_s, self.counts, self.periods = [], [], 0
        listen(listener, DiagnosticArray, "/aircraft0/assignment", self._note_order)
        listen(listener, DiagnosticArray, "/diagnostics", self._note_count)

    def play_period(self, began_s):
        for number, (publisher, message) in enumerate(self.outlets + self.reports):
            due_s = began_s + PERIOD_S * number / (len(self.outlets) + AIRCRAFT)
            time.sleep(max(0.0, due_s - time.monotonic()))
            message.header.stamp = self.clock.now().to_msg()
            publisher.publish(message)
        self.periods += 1
        for _ in range(3):
            self.executor.spin_once(timeout_sec=0.0)

    def play(self, done):
        start_s = time.monotonic()
        for count in itertools.count():
            if done(time.monotonic() - start_s):
                return
            self.play_period(start_s + count * PERIOD_S)

    def _note_order(self, order):
        if order.status:
            self.orders_s.append(seconds(order))

    def _note_count(self, message):
        values = {pair.key: pair.value for row in message.status for pair in row.values}
        if "poses_taken" in values:
            self.counts.append((seconds(message), int(values["poses_taken"])))


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def cpu_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(uavs, duration_s):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(isolated())
        os.environ["ROS_LOG_DIR"] = str(folder)
        rclpy.init()
        stack.callback(rclpy.try_shutdown)
        fleet = Fleet(stack, uavs)
        centre = NodeProcess("control_centre", "", {"mesh_topics": default_topics(uavs)}, folder)
        stack.enter_context(closing(centre))
        fleet.play(lambda played_s: len(fleet.orders_s) > 20 or played_s > LONGEST_START_S)
        centre.check()

        fleet.orders_s, fleet.counts, fleet.periods = [], [], 0
        began_s, used_s = time.time(), cpu_s(centre._process)
        fleet.play(lambda played_s: played_s >= duration_s)
        ended_s, used_s = time.time(), cpu_s(centre._process) - used_s
    sent_hz = fleet.periods / (ended_s - began_s)
    (first_s, first), (last_s, last) = fleet.counts[0], fleet.counts[-1]
    orders_s = [began_s, *fleet.orders_s, ended_s]
    return {
        "topics": uavs,
        "sent_hz": sent_hz,
        "taken_hz": (last - first) / (last_s - first_s) / uavs,
        "orders_hz": len(fleet.orders_s) / (ended_s - began_s),
        "longest_order_gap_s": max(
            after - before for before, after in itertools.pairwise(orders_s)
        ),
        "share_of_a_core": used_s / (ended_s - began_s),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = [100, 200, 400, 600, 800, 1000]
    parser.add_argument("topics", type=int, nargs="*", default=sizes, help="how many to try")
    parser.add_argument("--duration", type=float, default=10.0, help="of each trial, in seconds")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    arguments = parser.parse_args()
    rows = [measure(uavs, arguments.duration) for uavs in arguments.topics]
    if arguments.json:
        print(json.dumps(rows, indent=2))
        return
    for name in rows[0]:
        print(f"{name.replace('_', ' '):<22}" + "".join(f"{row[name]:>8.4g}" for row in rows))


if __name__ == "__main__":
    main()
