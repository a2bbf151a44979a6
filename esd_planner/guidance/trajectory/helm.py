"""Begin, continue and end the path of setpoints, as the aircraft comes to us and goes."""

from __future__ import annotations

import math

from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.envelope import flight_height_m, no_room
from esd_planner.guidance.trajectory.flight_path import Trajectory
from esd_planner.model.decision import Plan
from esd_planner.model.frames import GeoPoint
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.states import LEAVING, State
from esd_planner.model.vehicle import Mode, Setpoint, VehicleStatus
from esd_planner.model.zones import Zones

_LONGEST_STEP_S = 0.5
_CLEAR_OF_GROUND_M = 3.0
"""Below this a take-off goes straight up, whoever comes near."""
_SLOWEST_CLIMB_M_S = 0.5
_TAKE_OFF_CLEARANCE_M = 2.0
_WARNING_S = 4.0
_FOUND_HIGHER_M = 3.0
"""More than an autopilot's error in holding a height."""


class TrajectoryGenerator:
    """Begins, continues and ends the trajectory, as the aircraft comes to us and goes.

    Call `look` in every step, and then `steer` or `let_go`.
    """

    def __init__(self, zones: Zones) -> None:
        self._zones = zones
        self._status = VehicleStatus()
        self._others: tuple[Sighting, ...] = ()
        self._settings = Settings()
        self._bounds: Bounds | None = None
        self._trajectory: Trajectory | None = None
        self._steered_s = -math.inf
        self._autopilot_climbs_until_s = -math.inf
        self._has_met = False
        self._found_at_m: float | None = None

    @property
    def height_m(self) -> float:
        """The height to fly at: `altitude`, unless the autopilot's fence forbids that."""
        return flight_height_m(self._wanted_m, self._status.fence, self._settings)

    @property
    def _wanted_m(self) -> float:
        return self._found_at_m or self._settings.altitude

    def look(self, status: VehicleStatus, others: tuple[Sighting, ...], settings: Settings) -> None:
        """Take in the aircraft and its surroundings."""
        before = self._status
        found_again = before.motion is None and status.motion is not None
        if found_again or (status.stalls, status.resets) != (before.stalls, before.resets):
            self._trajectory = (
                None  # The aircraft may be far from our path, and would dash back to it.
            )
        self._note_height_found(status, settings)
        self._status, self._others, self._settings = status, others, settings
        home, fence = status.home, status.fence
        if home and not (self._bounds and self._bounds.still_hold(home, fence, settings)):
            self._bounds = Bounds(home, fence, self._zones, settings)
            if self._trajectory:
                self._trajectory.move_to(self._bounds)

    def in_the_way(self, ahead_s: float = 0.0) -> str:
        """A UAV that is too near for a climb, or could be in `ahead_s`; empty if there is none."""
        own, separation_m = self._status.motion, self._settings.min_separation
        if own is None or separation_m == 0.0 or (self._status.airborne and not ahead_s):
            return ""
        for other in self._others:
            closing_m = abs(other.motion.velocity_m_s) * ahead_s
            room_m = own.position.distance_m(other.motion.position) - closing_m - separation_m
            if room_m < _TAKE_OFF_CLEARANCE_M:
                return other.uav
        return ""

    def let_autopilot_climb(self, now_s: float) -> None:
        """Send no setpoint during ArduPilot's own take-off, since one would cancel it."""
        self._autopilot_climbs_until_s = now_s + 10.0 + self.height_m / _SLOWEST_CLIMB_M_S

    def let_go(self, *, keep_climbing: bool) -> None:
        """End the trajectory. The next begins where the aircraft then is."""
        self._trajectory = None
        if not keep_climbing:
            self._autopilot_climbs_until_s = -math.inf

    def steer(
        self, now_s: float, state: State, plan: Plan | None, incident: GeoPoint | None
    ) -> Setpoint | None:
        """The next setpoint: towards the plan's optimum if the state follows it, else a hold."""
        status, settings = self._status, self._settings
        low = state is State.TAKING_OFF and status.height_m < _CLEAR_OF_GROUND_M
        if now_s < self._autopilot_climbs_until_s:
            if state is State.TAKING_OFF and (low or not self.in_the_way(_WARNING_S)):
                return None
            self._autopilot_climbs_until_s = -math.inf

        dt_s, self._steered_s = now_s - self._steered_s, now_s
        if self._trajectory is None or dt_s > _LONGEST_STEP_S:
            if status.motion is None or self._bounds is None:
                self._trajectory = None
                return None
            self._trajectory, dt_s = Trajectory(status.motion, status, self._bounds, settings), 0.0
        return self._trajectory.advance(
            now_s,
            dt_s,
            plan=plan if state in (State.TRACKING, State.COASTING) else None,
            height_m=None if state in (State.PAUSED, *LEAVING) else self.height_m,
            incident=incident,
            others=() if low else self._others,
            status=status,
            settings=settings,
        )

    def warnings(self) -> list[str]:
        """What keeps the aircraft from where it belongs."""
        found = []
        if self._found_at_m:
            found.append(
                f"keeping the {self._found_at_m:g} m at which the aircraft was found, since home "
                "may have been moved; change altitude to leave that height"
            )
        if conflict := no_room(self._status.fence, self._settings):
            found.append(conflict)
        elif self.height_m != self._wanted_m:
            verb = "limits" if self.height_m < self._wanted_m else "raises"
            found.append(f"the autopilot's fence {verb} the altitude to {self.height_m:g} m")
        if self._trajectory and self._trajectory.ground.hindrance:
            found.append(f"the target cannot be reached: {self._trajectory.ground.hindrance}")
        return found

    def _note_height_found(self, status: VehicleStatus, settings: Settings) -> None:
        """After a restart that has lost the take-off's height, do not sink to a moved home."""
        if not self._has_met and not status.waiting_for:
            self._has_met = True
            left_by_us = not status.take_off_seen and status.mode in (Mode.OURS, Mode.HOLD)
            if left_by_us and status.height_m > settings.altitude + _FOUND_HIGHER_M:
                self._found_at_m = round(min(status.height_m, settings.ceiling), 1)
        elif settings.altitude != self._settings.altitude or not status.armed:
            self._found_at_m = None
