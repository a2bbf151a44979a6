"""One planning step of the control centre, for large fleets: python benchmarks/fleet.py

Every mesh UAV drifts, and every incident has an aircraft. Times are CPU time.
"""

import argparse
import cmath
import gc
import json
import math
import random
import time
from statistics import median

from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import Report
from esd_planner.fleet.settings import CentreSettings
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.observations import Fix

FRAME = LocalFrame(GeoPoint(47.397742, 8.545594))
SPACING_M = 120.0
SLOT_S = 0.1
DRIFT_M = 15.0


def stations_m(count):
    """A hexagonal mesh, about as wide as it is high."""
    columns = math.ceil(math.sqrt(count))
    rows_and_columns = (divmod(index, columns) for index in range(count))
    return [SPACING_M * complex(i + j % 2 / 2, j * math.sqrt(0.75)) for j, i in rows_and_columns]


def places_amid(mesh_m, count, draw):
    return [FRAME.to_geo(at_m + 60 + 35j) for at_m in draw.sample(mesh_m, count)]


def idle_report(name, place):
    """Of an aircraft that may fly anywhere, so that the assignment can rule nothing out."""
    able = {"available": True, "range_m": 100_000.0, "speed_m_s": 5.0}
    return Report(aircraft=name, state="idle", position=place, home=place, **able)


class Exercise:
    """No aircraft ever arrives, so each new incident has the whole fleet assigned anew."""

    def __init__(self, uavs, incidents):
        self.draw, self.mesh_m, self.now_s = random.Random(1), stations_m(uavs), 0.0
        self.names = [f"uav{number}" for number in range(uavs)]
        self.phases = [self.draw.uniform(0.0, math.tau) for _ in range(uavs)]
        homes = places_amid(self.mesh_m, incidents, self.draw)
        self.reports = [idle_report(f"aircraft{n}", home) for n, home in enumerate(homes)]
        self.centre = Centre(CentreSettings(settle_time=0.0), self.names)

    def slot(self):
        """Milliseconds to take one slot's poses and reports, and then to plan."""
        self.now_s += SLOT_S
        drifts_m = (cmath.rect(DRIFT_M, phase + 0.2 * self.now_s) for phase in self.phases)
        fixes = [
            Fix(name, FRAME.to_geo(at_m + drift_m), self.now_s, self.now_s - 0.2)
            for name, at_m, drift_m in zip(self.names, self.mesh_m, drifts_m, strict=True)
        ]
        began_s = time.process_time()
        for fix in fixes:
            self.centre.observe(fix)
        for report in self.reports:
            self.centre.hear(report, self.now_s)
        heard_s = time.process_time()
        self.situation = self.centre.step(self.now_s)
        return (heard_s - began_s) * 1e3, (time.process_time() - heard_s) * 1e3


def measure(uavs, incidents, slots):
    exercise = Exercise(uavs, incidents)
    for _ in range(4):
        exercise.slot()
    gc.freeze()  # As the node does.
    places = places_amid(exercise.mesh_m, incidents, exercise.draw)
    for number, place in enumerate(places):
        exercise.centre.set_incident(f"incident{number}", place)
    _, all_at_once_ms = exercise.slot()
    hearing_ms, steady_ms = zip(*(exercise.slot() for _ in range(slots)), strict=True)
    moves_ms = []
    for place in places_amid(exercise.mesh_m, 3, exercise.draw):
        exercise.centre.set_incident("incident0", place)
        moves_ms.append(exercise.slot()[1])
    statuses = exercise.situation.incidents
    assert len(statuses) == incidents
    assert all(status.aircraft[0] in exercise.situation.plans for status in statuses)
    return {
        "mesh_uavs": uavs,
        "incidents": incidents,
        "median_step_ms": median(steady_ms),
        "slowest_step_ms": max(steady_ms),
        "assigning_anew_ms": median(moves_ms),
        "all_incidents_at_once_ms": all_at_once_ms,
        "filtering_poses_ms": median(hearing_ms),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = "mesh UAVs; there is an incident and an aircraft for every ten"
    parser.add_argument("uavs", type=int, nargs="*", default=[100, 1000, 10_000], help=sizes)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    arguments = parser.parse_args()
    rows = [
        measure(uavs, uavs // 10, max(10, 100_000 // max(uavs, 1000))) for uavs in arguments.uavs
    ]
    if arguments.json:
        print(json.dumps(rows, indent=2))
        return
    for name in rows[0]:
        print(f"{name.replace('_', ' '):<26}" + "".join(f"{row[name]:>10,.0f}" for row in rows))


if __name__ == "__main__":
    main()
