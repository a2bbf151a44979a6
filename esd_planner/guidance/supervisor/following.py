"""Close the loop: the aircraft against our setpoints, and against the optimum.

A dead uplink never gets this far, since the link's own requests go unanswered.
"""

from __future__ import annotations

import math
from collections import deque

from esd_planner.guidance.trajectory.generator import PathEnd
from esd_planner.model.catalogue import (
    FlightNotice,
)
from esd_planner.model.decision import Plan
from esd_planner.model.frames import GeoPoint, LocalFrame, Vector, dot, unit
from esd_planner.model.notices import Kind, Level, Notice
from esd_planner.model.settings import Settings, Tracking
from esd_planner.model.vehicle import Setpoint, VehicleStatus

_BEHIND_M, _OFF_PATH_M, _BACK_ON_PATH_M = 4.5, 3.5, 2.5
"""The path slows for an aircraft that trails it by 4 m, and stops there for one that stays away."""
_BELOW_M = 2.8
_PATIENCE_S = 3.0
_GIVE_UP_S = 10.0
_STILL_M_S, _ANSWERING_M_S = 0.4, 1.0
_PUSHING_M_S2, _STRAINING = 2.0, 0.7
"""An autopilot that is so far from its setpoint leans towards it, soon by most of its limit."""
_ON_STATION_M = 3.0
_WINDOW_S = 4.0


class Following:
    """Call `update` with each step's setpoint."""

    def __init__(self) -> None:
        self.warning: Notice | None = None
        """Why the aircraft is not where it belongs."""
        self._since_s = self._now_s = 0.0
        self._on_path_s = self._towards_m_s = 0.0
        self._windows: deque[tuple[float, float, GeoPoint]] = deque(maxlen=4)
        """Each has its start, the least way that was left in it, and the optimum at its start."""

    @property
    def shortfall(self) -> Kind | None:
        """The kind of `warning`."""
        return self.warning.kind if self.warning else None

    def persists(self, shortfall: Kind) -> bool:
        """Whether it has lasted too long to wait for its end."""
        return self.shortfall is shortfall and self._now_s - self._since_s >= _GIVE_UP_S

    def update(
        self,
        now_s: float,
        status: VehicleStatus,
        setpoint: Setpoint | None,
        plan: Plan | None,
        end: PathEnd | None,
        settings: Settings,
    ) -> None:
        """`plan` is the one that is being tracked. `settings` are the user's own."""
        self._now_s, shortfall = now_s, None
        if setpoint and status.motion and status.airborne:
            trail_m = LocalFrame(status.motion.position).to_local(setpoint.motion.position)
            shortfall = self._off_the_path(status, trail_m, setpoint.height_m - status.height_m)
        else:
            trail_m, self._on_path_s = 0j, now_s
        mesh_m_s = None
        if plan and end:
            mesh_m_s = self._mesh_speed_if_stalled(plan, end, abs(trail_m), settings)
        else:
            self._windows.clear()

        warning = shortfall() if shortfall else None
        lost = shortfall in (FlightNotice.IGNORED, FlightNotice.CARRIED_OFF)
        if mesh_m_s is not None and end and not lost:
            if limits := _limits_under(mesh_m_s, status, settings):
                warning = FlightNotice.OUTPACED(limits=limits, speed_m_s=mesh_m_s)
            elif end.climbs and not (warning or end.warning):
                warning = FlightNotice.OUTCLIMBED()
            elif not warning:
                warning = end.warning.at(Level.ALERT) if end.warning else FlightNotice.NO_NEARER()
        before, self.warning = self.shortfall, warning
        if self.shortfall is not before:
            self._since_s = now_s

    def _off_the_path(self, status: VehicleStatus, trail_m: Vector, below_m: float) -> Kind | None:
        now_s, velocity_m_s = self._now_s, status.motion.velocity_m_s if status.motion else 0j
        known = now_s - self._on_path_s > _PATIENCE_S + 1.0
        towards_m_s = dot(velocity_m_s, unit(trail_m))
        off_m = _BEHIND_M if towards_m_s > _STILL_M_S else _OFF_PATH_M
        trails = abs(trail_m) > (_BACK_ON_PATH_M if known else off_m)
        stays_low = below_m > _BELOW_M and abs(status.climb_m_s) < 0.1
        gains = towards_m_s > self._towards_m_s + _ANSWERING_M_S
        answers = gains and abs(towards_m_s) > _STILL_M_S and not known  # A mere stop is no answer.
        if answers or not (trails or stays_low):
            self._on_path_s, self._towards_m_s = now_s, towards_m_s
        self._towards_m_s = min(self._towards_m_s, towards_m_s)
        if now_s - self._on_path_s < _PATIENCE_S:
            return None
        if self.shortfall is FlightNotice.IGNORED:
            self._since_s = now_s if towards_m_s > _STILL_M_S else self._since_s
            return FlightNotice.IGNORED  # Until it has come, or it would race to catch up.
        # Without the attitude, only the wind is taken to move an aircraft against our wish.
        push_m_s2 = dot(status.lean_m_s2, unit(trail_m)) if status.lean_m_s2 is not None else None
        if not trails or abs(velocity_m_s) < _STILL_M_S:
            most_m_s2 = status.limits.lean.value if status.limits.lean else math.inf
            strains = trails and (push_m_s2 or 0.0) > _STRAINING * most_m_s2
            return FlightNotice.HEADWIND if strains else FlightNotice.IGNORED
        if push_m_s2 is None or push_m_s2 > _PUSHING_M_S2:
            return FlightNotice.CARRIED_OFF if towards_m_s < -_STILL_M_S else FlightNotice.HEADWIND
        return FlightNotice.IGNORED if towards_m_s < -_STILL_M_S else None

    def _mesh_speed_if_stalled(
        self, plan: Plan, end: PathEnd, trail_m: float, settings: Settings
    ) -> float | None:
        """None while the aircraft is on the optimum, or is closing on it."""
        windows, optimum, left_m = self._windows, plan.optimum.position, end.short_m + trail_m
        if not windows or self._now_s - windows[-1][0] >= max(_WINDOW_S, 2 * settings.slot):
            windows.append((self._now_s, left_m, optimum))
        windows[-1] = windows[-1][0], min(windows[-1][1], left_m), windows[-1][2]
        if len(windows) < 4:
            return None
        (_, first_m, _), (began_s, second_m, was), (_, third_m, _), (ended_s, last_m, now) = windows
        mesh_m_s = was.distance_m(now) / (ended_s - began_s)
        # A slot's optimum stands still, so the aircraft is meant to be behind it.
        behind_m = mesh_m_s * (settings.slot + 1.0) * (settings.tracking is Tracking.SLOTTED)
        gain_m = min(1.0, settings.max_speed)
        closes = min(second_m - first_m, third_m - second_m, last_m - third_m) < -gain_m
        is_there = min(second_m, third_m, last_m) <= _ON_STATION_M + behind_m
        return None if closes or is_there else mesh_m_s


def _limits_under(speed_m_s: float, status: VehicleStatus, settings: Settings) -> str:
    """Those that leave no speed to catch up with."""
    limits = [(settings.max_speed, "max_speed")]
    limits += [(cap.value, cap.parameter)] if (cap := status.limits.speed) else []
    low = [f"{name} ({most:.3g} m/s)" for most, name in limits if 0.95 * most < speed_m_s]
    return " and ".join(low)
