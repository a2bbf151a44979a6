"""The paper's moving mesh, and two ways to follow its optimum: the paper's and ours."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from esd_planner.analysis.paper.exhibit import Floats
from esd_planner.analysis.replay import Replay
from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import LocalFrame, Vector, capped
from esd_planner.model.settings import Settings
from esd_planner.placement.evaluator import longest_distance
from esd_planner.placement.general.shapes import xy
from esd_planner.placement.points import Triangle, checked_mesh
from esd_planner.placement.solve import solve
from esd_planner.sim.closed_loop import middle_of
from esd_planner.sim.poses import PoseChannel

SAMPLE_S = 0.1
POSE_DELAY_S = 0.2


@dataclass(frozen=True)
class Course:
    """Where a supplementary UAV is at each of the backbone's times, and how well it serves."""

    name: str
    column: str
    """Its name in a table."""
    speed_m_s: float
    points_m: Floats
    distances_m: Floats
    mean_gap_m: float


class Backbone:
    """Three UAVs' tracks, in metres from where their centroid starts."""

    def __init__(self, tracks: Tracks) -> None:
        self._tracks = tracks
        self._frame = LocalFrame(middle_of(tracks))
        self._predictive: dict[float, Course] = {}
        self.times_s: Floats = np.linspace(
            0.0, tracks.duration_s, round(tracks.duration_s / SAMPLE_S) + 1
        )
        self.meshes = [self.mesh_at(time_s) for time_s in self.times_s.tolist()]
        best = [solve(mesh) for mesh in self.meshes]
        self.optima_m: Floats = np.array([each.point for each in best])
        self.least_distances_m: Floats = np.array([each.distance for each in best])

    def mesh_at(self, time_s: float) -> Triangle:
        """The warning area at any time."""
        places = self._tracks.positions_at(time_s).values()
        return checked_mesh(xy(map(self._frame.to_local, places)))

    def slotted(self, slot_s: float, processing_s: float, speed_m_s: float) -> Course:
        """The paper's model, in which the UAV needs no time to accelerate.

        As a slot begins the UAV takes the mesh as it is, and stands still while it computes. It
        then flies straight for that optimum at full speed, until it arrives or the slot ends.
        """
        slots, into_slot_s = np.divmod(self.times_s, slot_s)
        place = complex(*self.optima_m[0])
        places: list[Vector] = []
        for slot in range(int(slots[-1]) + 1):
            leg = complex(*solve(self.mesh_at(slot * slot_s)).point) - place
            elapsed_s = np.append(into_slot_s[slots == slot], slot_s)
            flown_m = speed_m_s * (elapsed_s - processing_s).clip(0.0, None)
            *sampled, place = (place + capped(leg, length_m) for length_m in flown_m.tolist())
            places += sampled
        name = f"slot {slot_s:g} s, tp {processing_s:g} s"
        return self._judged(name, f"slot_{slot_s:g}s_tp_{processing_s:g}s", speed_m_s, places)

    def predictive(self, speed_m_s: float) -> Course:
        """The node's own guidance, flying the built-in simulator on poses that arrive late."""
        if speed_m_s not in self._predictive:
            settings, channel = Settings(max_speed=speed_m_s), PoseChannel(delay_s=POSE_DELAY_S)
            # Through take-off and transit the tracks wait at time 0, of which the last step stays.
            flown = {
                step.track_time_s: self._frame.to_local(step.truth.position)
                for step in Replay(self._tracks, settings=settings, channel=channel).steps()
            }
            places = np.interp(self.times_s, list(flown), list(flown.values())).tolist()
            self._predictive[speed_m_s] = self._judged(
                "predictive", "predictive", speed_m_s, places
            )
        return self._predictive[speed_m_s]

    def _judged(self, name: str, column: str, speed_m_s: float, places: Iterable[Vector]) -> Course:
        points = xy(places)
        distances_m = np.array(list(map(longest_distance, self.meshes, points)))
        gap_m = float(np.mean(distances_m - self.least_distances_m))
        return Course(name, column, speed_m_s, np.array(points), distances_m, gap_m)
