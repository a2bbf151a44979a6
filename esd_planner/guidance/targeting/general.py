"""The optimum of the general objective on Earth, with its velocity and acceleration."""

from __future__ import annotations

from dataclasses import dataclass

from esd_planner.airspace.airspace import Airspace
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoPoint, LocalFrame, Motion, Vector, capped
from esd_planner.model.settings import Settings, Tracking
from esd_planner.placement.general.following import Follower, first_place, step
from esd_planner.placement.general.problem import Problem
from esd_planner.placement.general.zone_map import ZoneMap

# A frame is true to one part in a million this far from its origin.
_FRAME_RANGE_M = 15_000.0
# Slower than this, a mesh stands still.
_STILL_M_S = 0.01
# How much faster than the fastest mesh UAV an optimum is believed to move.
_LEVERAGE = 3.0
_AHEAD_S = 0.15
# After a longer pause in planning, a pilot or a control centre may have moved the aircraft.
_LONGEST_PAUSE_S = 1.5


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
    """Keeps the airspace projected in one lasting frame, since that takes longer than a solve."""

    def __init__(self) -> None:
        self._frame: LocalFrame | None = None
        self._made_from: tuple[LocalFrame, Airspace] | None = None
        self._whole: ZoneMap | None = None
        self._reachable: ZoneMap | None = None

    def scene(
        self, area: Area, now_s: float, airspace: Airspace, aircraft: GeoPoint | None
    ) -> Scene:
        """`area` in the airspace, less any part that `aircraft` cannot reach.

        Raises a ValueError if the zones cannot be meant for this place.
        """
        first = area.corners[0].motion.position
        if self._frame is None or self._frame.origin.distance_m(first) > _FRAME_RANGE_M:
            airspace.check_near(first)
            self._frame = LocalFrame(first)
        frame = self._frame
        if self._made_from != (frame, airspace):
            self._whole = None if airspace.is_uniform else airspace.in_frame(frame)
            self._made_from, self._reachable = (frame, airspace), None
        if aircraft is not None:
            self._locate(frame.to_local(aircraft))
        corners = tuple(frame.to_local_motion(corner.motion) for corner in area.corners)
        return Scene(area, now_s, frame, corners, self._reachable or self._whole)

    def _locate(self, aircraft_m: Vector) -> None:
        whole, reachable = self._whole, self._reachable
        # Only a pilot can take the aircraft from one piece of allowed space to another.
        if whole and (not reachable or (whole.allows(aircraft_m) > reachable.allows(aircraft_m))):
            self._reachable = whole.reachable_from(aircraft_m)


class GeneralSolver:
    """Follows one optimum from slot to slot, and leaves it only for a clearly better one."""

    def __init__(self) -> None:
        self._scenes = SceneBuilder()
        self._follower = Follower()
        self._last: tuple[Scene, Motion] | None = None

    def place(
        self,
        area: Area,
        now_s: float,
        airspace: Airspace,
        aircraft: GeoPoint | None,
        settings: Settings,
    ) -> Plan:
        """The plan for `area`, whose corners are as of `now_s`.

        With `aircraft`, its present position, only places that it can fly to are considered.

        Raises:
            ValueError: No point is allowed, or the zones are not meant for this place.
        """
        scene = self._scenes.scene(area, now_s, airspace, aircraft)
        problem = scene.problem()
        point_m = self._point(scene, problem, aircraft, settings)
        moving = settings.tracking is Tracking.PREDICTIVE and scene.top_speed_m_s
        motion = _moving(scene, point_m) if moving else Motion(point_m)
        [plan] = scene.plans(problem, [motion])
        self._last = scene, motion
        return plan

    def _point(
        self, scene: Scene, problem: Problem, aircraft: GeoPoint | None, settings: Settings
    ) -> Vector:
        if self._last is not None:
            before, motion = self._last
            dt_s = scene.time_s - before.time_s
            if scene.follows(before) and dt_s <= settings.slot + _LONGEST_PAUSE_S:
                expected_m = motion.position_m + motion.velocity_m_s * dt_s
                radius_m = scene.top_speed_m_s * dt_s
                return self._follower.follow(
                    problem, expected_m, radius_m, dt_s, settings.max_speed
                )
        self._follower = Follower()
        return first_place(problem, scene.frame.to_local(aircraft) if aircraft else None)


def _moving(scene: Scene, point_m: Vector) -> Motion:
    """Follow the place two steps into the future.

    The past would mislead: where the optimum is a region, a place is pushed but never pulled.
    """
    radius_m = scene.top_speed_m_s * _AHEAD_S
    next_m = step(scene.problem(_AHEAD_S), point_m, radius_m)
    first = capped(next_m - point_m, radius_m)
    second = capped(step(scene.problem(2 * _AHEAD_S), next_m + first, radius_m) - next_m, radius_m)
    acceleration = capped((second - first) / _AHEAD_S**2, scene.top_acceleration_m_s2)
    return Motion(point_m, first / _AHEAD_S - acceleration * _AHEAD_S / 2, acceleration)
