"""The paper's moving mesh, and two ways to follow its optimum: the paper's and ours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from esd_planner.analysis.reference import as_point
from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import LocalFrame, Vector, capped
from esd_planner.model.settings import Settings
from esd_planner.placement.evaluator import longest_distance
from esd_planner.placement.points import Triangle, checked_mesh
from esd_planner.placement.solve import solve
from esd_planner.sim.closed_loop import fly
from esd_planner.sim.poses import PoseChannel

if TYPE_CHECKING:
    from esd_planner.analysis.paper.exhibit import Floats

SAMPLE_S = 0.1
POSE_DELAY_S = 0.2


@dataclass(frozen=True)
class Course:
    """Where a supplementary UAV is at each of the backbone's times, and how well it serves."""

    points_m: Floats
    distances_m: Floats
    mean_gap_m: float


class Backbone:
    """Three UAVs' tracks, in metres from where their centroid starts."""

    def __init__(self, tracks: Tracks) -> None:
        self._tracks = tracks
        starts = tracks.positions_at(0.0).values()
        first = LocalFrame(next(iter(starts)))
        self._frame = LocalFrame(first.to_geo(sum(map(first.to_local, starts)) / 3))
        self._predictive: dict[float, Course] = {}
        self.times_s: Floats = np.linspace(
            0.0, tracks.duration_s, round(tracks.duration_s / SAMPLE_S) + 1
        )
        self.meshes = [self.mesh_at(time_s) for time_s in self.times_s.tolist()]
        best = [solve(mesh) for mesh in self.meshes]
        self.optimum = Course(
            np.array([each.point for each in best]), np.array([each.distance for each in best]), 0.0
        )

    def mesh_at(self, time_s: float) -> Triangle:
        """The warning area at any time."""
        places = self._tracks.positions_at(time_s).values()
        return checked_mesh([as_point(self._frame.to_local(place)) for place in places])

    def slotted(self, slot_s: float, processing_s: float, speed_m_s: float) -> Course:
        """The paper's model, in which the UAV needs no time to accelerate.

        As a slot begins the UAV takes the mesh as it is, and stands still while it computes. It
        then flies straight for that optimum at full speed, until it arrives or the slot ends.
        """
        slots, into_slot_s = np.divmod(self.times_s, slot_s)
        place = complex(*self.optimum.points_m[0])
        places: list[Vector] = []
        for slot in range(int(slots[-1]) + 1):
            leg = complex(*solve(self.mesh_at(slot * slot_s)).point) - place
            elapsed_s = np.append(into_slot_s[slots == slot], slot_s)
            flown_m = speed_m_s * (elapsed_s - processing_s).clip(0.0, None)
            *sampled, place = (place + capped(leg, length_m) for length_m in flown_m.tolist())
            places += sampled
        return self._judged(places)

    def predictive(self, speed_m_s: float) -> Course:
        """The node's own guidance, flying the built-in simulator on poses that arrive late."""
        if speed_m_s not in self._predictive:
            channel = PoseChannel(delay_s=POSE_DELAY_S)
            # Through take-off and transit the tracks wait at time 0, of which the last step stays.
            flown = {
                step.track_time_s: self._frame.to_local(step.truth.position)
                for step in fly(self._tracks, Settings(max_speed=speed_m_s), channel=channel)
            }
            places = np.interp(self.times_s, list(flown), list(flown.values()))
            self._predictive[speed_m_s] = self._judged(places.tolist())
        return self._predictive[speed_m_s]

    def _judged(self, places: Sequence[Vector]) -> Course:
        points = [as_point(place) for place in places]
        distances_m = np.array(list(map(longest_distance, self.meshes, points)))
        gap_m = float(np.mean(distances_m - self.optimum.distances_m))
        return Course(np.array(points), distances_m, gap_m)
