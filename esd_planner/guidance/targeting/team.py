"""The places of several aircraft in one warning area, with their velocities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from esd_planner.airspace.airspace import Airspace
from esd_planner.guidance.targeting.general import Scene, SceneBuilder
from esd_planner.model.decision import Area, Plan
from esd_planner.model.frames import GeoPoint, Motion, capped
from esd_planner.model.settings import Settings
from esd_planner.placement.general.edges import Points
from esd_planner.placement.general.limits import checked_count
from esd_planner.placement.general.team_following import TeamFollower, carried

_AHEAD_S = 0.3
# A pause in planning is no evidence of what staying in a formation costs.
_MAX_STEP_S = 2.0


def _mesh(scene: Scene, ahead_s: float = 0.0) -> Points:
    """The corners in the order of their names, which lasts."""
    named = zip((sighting.uav for sighting in scene.area.corners), scene.corners, strict=True)
    ordered = sorted(named, key=lambda pair: pair[0])
    return np.array([corner.after(ahead_s).position_m for _, corner in ordered])


@dataclass
class _Team:
    names: list[str]
    follower: TeamFollower
    scene: Scene
    places: Points


class TeamSolver:
    """Keeps one area's aircraft in formation, each in its own place, `separation_m` apart."""

    def __init__(self, separation_m: float) -> None:
        self._separation_m = separation_m
        self._scenes = SceneBuilder()
        self._team: _Team | None = None

    def place(
        self, area: Area, now_s: float, airspace: Airspace, members: Mapping[str, GeoPoint]
    ) -> dict[str, Plan]:
        """A plan for each member, by name. `members` says where each is now.

        A change of members or of the area's UAVs starts a new search, which takes a few slots.

        Raises:
            ValueError: No point is allowed, or the zones are not meant for this place.
        """
        names = sorted(members)
        count = checked_count(len(names))
        scene = self._scenes.scene(area, now_s, airspace, members[names[0]])
        problem, team = scene.problem(), self._team
        if team and team.names == names and scene.follows(team.scene):
            expected = carried(team.places, _mesh(team.scene), _mesh(scene))
            dt_s = min(now_s - team.scene.time_s, _MAX_STEP_S)
            team.scene, team.places = scene, team.follower.follow(problem, expected, dt_s)
        else:
            follower = TeamFollower(count, self._separation_m, Settings.max_speed)
            aircraft = np.array([scene.frame.to_local(members[name]) for name in names])
            team = self._team = _Team(names, follower, scene, follower.begin(problem, aircraft))
        return dict(zip(names, scene.plans(problem, _motions(team)), strict=True))


def _motions(team: _Team) -> list[Motion]:
    scene, places = team.scene, team.places
    if not scene.top_speed_m_s:
        return [Motion(place) for place in places.tolist()]
    problem = scene.problem(_AHEAD_S)
    expected = carried(places, _mesh(scene), _mesh(scene, _AHEAD_S))
    velocities = (
        team.follower.settle(problem, expected).members + problem.origin - places
    ) / _AHEAD_S
    return [
        Motion(place, capped(velocity, scene.top_speed_m_s))
        for place, velocity in zip(places.tolist(), velocities.tolist(), strict=True)
    ]
