"""Moving warning areas as instances of the general objective, in one lasting frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoPoint, LocalFrame, Motion, Vector
from esd_planner.model.vehicle import Fence
from esd_planner.model.zones import Zones
from esd_planner.placement.general.problem import Problem

if TYPE_CHECKING:
    from esd_planner.placement.general.zone_map import ZoneMap

# A frame is true to one part in a million this far from its origin.
_FRAME_RANGE_M = 15_000.0
# Slower than this, a mesh stands still.
_STILL_M_S = 0.01
# How much faster than the fastest mesh UAV an optimum is believed to move.
_LEVERAGE = 3.0


@dataclass(frozen=True)
class Scene:
    """One area at one instant, in metres."""

    area: Area
    time_s: float
    frame: LocalFrame
    corners: tuple[Motion, ...]
    zones: ZoneMap | None

    @property
    def top_speed_m_s(self) -> float:
        """The most at which a place is taken to move. It is 0 if the mesh stands still."""
        fastest_m_s = max(abs(corner.velocity_m_s) for corner in self.corners)
        return _LEVERAGE * fastest_m_s if fastest_m_s > _STILL_M_S else 0.0

    @property
    def top_acceleration_m_s2(self) -> float:
        """The most at which it is taken to accelerate. More is a kink in its path."""
        return _LEVERAGE * max(abs(corner.acceleration_m_s2) for corner in self.corners)

    def follows(self, earlier: Scene) -> bool:
        """Whether this is the same triangle, later."""
        ours, theirs = ({c.uav for c in scene.area.corners} for scene in (self, earlier))
        return ours == theirs and self.frame is earlier.frame and self.time_s >= earlier.time_s

    def problem(self, ahead_s: float = 0.0) -> Problem:
        """The objective as it will be `ahead_s` from now."""
        places_m = (corner.after(ahead_s).position_m for corner in self.corners)
        mesh = [(place_m.real, place_m.imag) for place_m in places_m]
        return Problem(mesh, self.area.reach, self.area.heights_m, self.zones)

    def plans(self, problem: Problem, motions: list[Motion]) -> list[Plan]:
        """A plan for each aircraft of the area, or NoAllowedPoint if they are of no use."""
        points = [(motion.position_m.real, motion.position_m.imag) for motion in motions]
        distance_m = problem.service_distance(points)
        problem.check_useful(distance_m)
        worst = tuple(self.frame.to_geo(complex(*at)) for at in problem.worst_points(points))
        return [
            Plan(self.time_s, self.frame.to_geo_motion(motion), distance_m, self.area, worst)
            for motion in motions
        ]


class SceneBuilder:
    """Keeps the zones projected, which takes longer than a solve."""

    def __init__(self, zones: Zones) -> None:
        self._zones = zones
        self._frame: LocalFrame | None = None
        self._made_from: tuple[LocalFrame, Fence, float] | None = None
        self._whole: ZoneMap | None = None
        self._reachable: ZoneMap | None = None

    def scene(
        self, area: Area, now_s: float, fence: Fence, margin_m: float, aircraft: GeoPoint | None
    ) -> Scene:
        """`area` with the zones and the fence, less any space that `aircraft` cannot reach.

        Raises a ValueError if the zones cannot be meant for this place.
        """
        first = area.corners[0].motion.position
        if self._frame is None or self._frame.origin.distance_m(first) > _FRAME_RANGE_M:
            self._zones.check_near(first)
            self._frame = LocalFrame(first)
        frame = self._frame
        if self._made_from != (frame, fence, margin_m):
            needed = self._zones or fence.keep_in or fence.keep_out
            self._whole = self._zones.in_frame(frame, fence, margin_m) if needed else None
            self._made_from, self._reachable = (frame, fence, margin_m), None
        if aircraft is not None:
            self._locate(frame.to_local(aircraft))
        corners = tuple(frame.to_local_motion(corner.motion) for corner in area.corners)
        return Scene(area, now_s, frame, corners, self._reachable or self._whole)

    def _locate(self, aircraft_m: Vector) -> None:
        whole, reachable = self._whole, self._reachable
        # Only a pilot can take the aircraft from one piece of allowed space to another.
        if whole and (not reachable or (whole.allows(aircraft_m) > reachable.allows(aircraft_m))):
            self._reachable = whole.reachable_from(aircraft_m)
