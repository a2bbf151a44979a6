"""The optimum of the general objective on Earth, with its velocity and acceleration."""

from __future__ import annotations

from esd_planner.guidance.targeting.scene import Scene, SceneBuilder
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoPoint, Motion, Vector, capped
from esd_planner.model.settings import Settings, Tracking
from esd_planner.model.vehicle import Fence
from esd_planner.model.zones import Zones
from esd_planner.placement.general.following import Follower, first_place, step
from esd_planner.placement.general.problem import Problem

_AHEAD_S = 0.15
# After a longer pause in planning, a pilot or a control centre may have moved the aircraft.
_LONGEST_PAUSE_S = 1.5


class GeneralSolver:
    """Follows one optimum from slot to slot, and leaves it only for a clearly better one."""

    def __init__(self, settings: Settings, zones: Zones | None = None) -> None:
        self.settings = settings
        self._scenes = SceneBuilder(zones or Zones())
        self._follower = Follower()
        self._last: tuple[Scene, Motion] | None = None

    def place(
        self, area: Area, now_s: float, fence: Fence, aircraft: GeoPoint | None = None
    ) -> Plan:
        """The plan for `area`, whose corners are as of `now_s`.

        With `aircraft`, its present position, only places that it can fly to are considered.

        Raises:
            ValueError: No point is allowed, or the zones are not meant for this place.
        """
        settings = self.settings
        scene = self._scenes.scene(area, now_s, fence, settings.fence_margin, aircraft)
        problem = scene.problem()
        point_m = self._point(scene, problem, aircraft)
        moving = settings.tracking is Tracking.PREDICTIVE and scene.top_speed_m_s
        motion = _moving(scene, point_m) if moving else Motion(point_m)
        [plan] = scene.plans(problem, [motion])
        self._last = scene, motion
        return plan

    def _point(self, scene: Scene, problem: Problem, aircraft: GeoPoint | None) -> Vector:
        settings = self.settings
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
