"""The horizontal path of the setpoints: a point mass that chases the goal within all limits.

Neither autopilot keeps our speed limit, and PX4 does not smooth at all. So the aircraft is never
sent the goal, only this point, which starts where the aircraft is.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from esd_planner.guidance.trajectory import separation
from esd_planner.guidance.trajectory.bounds import Bounds, length_m
from esd_planner.guidance.trajectory.braking import Limit, approach_speed, nearest_allowed
from esd_planner.guidance.trajectory.dodge import Dodge, Encounter
from esd_planner.guidance.trajectory.separation import Obstacle
from esd_planner.guidance.trajectory.steady_courses import SteadyCourses
from esd_planner.model.catalogue import (
    FlightNotice,
)
from esd_planner.model.frames import Motion, Vector, capped, dot, unit
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import AutopilotLimits

# On the errors of position and of velocity.
_GAINS_PER_S = 1.5, 5.0
_FOLLOWING_GAINS_PER_S = 0.9, 3.1
"""For a predicted optimum, which shifts with every fix. It is not worth darting after."""
_PREVIEW_S = 0.4
"""The aircraft is slow to tilt, so it aims for the velocity that the optimum has this far ahead."""
_TURN_OVER_S = 0.15
"""The acceleration goes from nothing to its limit in this time, unless safety needs it sooner."""
_SHAPER_SHARES = 0.8, 1.5
"""Of the autopilot's limits on acceleration and jerk: what its own path follows without a swing."""
_NO_LIMITS = AutopilotLimits()
BRAKING_SHARE = 0.5
"""Of max_acceleration. The rest is left for turning, and for whatever else moves."""
_ON_STATION_M = 1.0
_TRANSIT_M = 8.0
"""Further than this from the goal, calm matters more than quickness."""
_CATCHING_UP_M = 3.5
"""So far behind a moving optimum, the aircraft might race to max_speed and beyond."""
_EASING_PER_S = 0.8
_DODGE_SHARE, _DODGE_LEAD_S = 0.85, 0.8
"""A dodge takes this share of the acceleration, and none that leads past max_speed in this time."""
_STRAIGHT = math.cos(math.radians(30.0))
_CATCH_UP_PER_S = 1.0
"""About the position gain of both autopilots."""
_USUAL_LEAD_S = 3.0
"""A lead that lasts this long comes from drag, wind or late reports, and adds no speed."""
_LEASH_M = 4.0
"""The path slows when it leads the aircraft by this, and stops at twice this."""
_COMING_M_S = 0.5
_STRAY_M = 1.0
"""An aircraft that is further off the path towards a wall, as in a wind, has the path make room."""
_TOWED = 2.5
"""Leashes. An aircraft that is carried further off, as by the wind, takes the path along."""


class HorizontalTrajectory:
    """The setpoint's position, velocity and acceleration, in the frame of the bounds."""

    def __init__(self, start: Motion, settings: Settings) -> None:
        self.motion = Motion(start.position_m, capped(start.velocity_m_s, settings.max_speed))
        self.hindrance: Notice | None = None
        """Why the path cannot end at the goal, if it cannot."""
        self.end_m: Vector | None = None
        self.way_m = 0.0
        """To `end_m`, where the path does end."""
        self.short_m = 0.0
        """That, and on to the goal."""
        self.dodging = False
        self._dodge = Dodge()
        self._courses = SteadyCourses()
        self._usual_lead_m = 0j
        self._racing_m_s = 0j
        """What the aircraft adds to the path's velocity to catch up, or soon will."""
        self._returning = False
        """From the start of a dodge until the path is back at its goal."""

    def stopping_point_m(self, settings: Settings) -> Vector:
        """Where the path comes to rest if it brakes calmly from now."""
        velocity = self.motion.velocity_m_s
        braking_s = abs(velocity) / (2 * BRAKING_SHARE * settings.max_acceleration)
        return self.motion.position_m + velocity * braking_s

    def advance(
        self,
        goal: Motion,
        dt_s: float,
        aircraft: Motion | None,
        obstacles: Sequence[Obstacle],
        bounds: Bounds,
        settings: Settings,
        autopilot: AutopilotLimits = _NO_LIMITS,
    ) -> None:
        """Move on by `dt_s`. `goal` and `obstacles` are as of the end of that time."""
        own = self.motion
        leash_m = _leash_m(own, aircraft, settings)
        if aircraft and abs(own.position_m - aircraft.position_m) > _TOWED * leash_m:
            lead_m = capped(own.position_m - aircraft.position_m, _TOWED * leash_m)
            towed_m = aircraft.position_m + lead_m
            own = replace(own, position_m=towed_m) if bounds.allows(towed_m) else own
        coasted = Motion(own.position_m + own.velocity_m_s * dt_s, own.velocity_m_s)
        braking = BRAKING_SHARE * settings.max_acceleration
        # A small range needs a low speed, or the aircraft could not follow its rim.
        max_speed = min(settings.max_speed, math.sqrt(0.8 * braking * max(bounds.radius_m, 1.0)))
        top_speed = max(max_speed, abs(own.velocity_m_s))
        walls = bounds.walls(coasted.position_m, top_speed**2 / (2 * braking) + 2 * top_speed)

        route, goal = self._route(goal, coasted.position_m, obstacles, bounds, max_speed)
        aim, beyond_m = self._aim(route, goal, coasted.position_m, bounds.margin_m)
        error_m = aim.position_m - coasted.position_m
        predicted = aim.velocity_m_s and not self.hindrance
        gains_per_s = _FOLLOWING_GAINS_PER_S if predicted else _GAINS_PER_S
        closing = approach_speed(abs(error_m) + beyond_m, braking, gains_per_s[0])
        ahead_m_s = aim.velocity_m_s + _PREVIEW_S * aim.acceleration_m_s2
        chase = capped(ahead_m_s + closing * unit(error_m), max_speed)
        encounter = Encounter(
            replace(own, position_m=coasted.position_m),
            chase,
            route,
            goal.velocity_m_s,
            self._courses.advance(obstacles, dt_s),
            walls,
            max_speed,
            settings.max_acceleration,
            bounds.radius_m,
            bounds.free_s(goal),
        )
        wanted = self._dodge.steer(encounter)
        self.dodging = self._dodge.chosen_m_s is not None
        feed_forward = 0j if self.dodging else aim.acceleration_m_s2
        if aircraft:
            lead_m = coasted.position_m - aircraft.position_m
            wanted, feed_forward = _leashed(lead_m / leash_m, wanted, feed_forward)
            self._usual_lead_m += (lead_m - self._usual_lead_m) * min(1.0, dt_s / _USUAL_LEAD_S)
            fresh_m = lead_m - self._usual_lead_m
            soon_m_s = capped(_CATCH_UP_PER_S * fresh_m, max_speed / 8) * self._returning
            gaining_m_s = dot(aircraft.velocity_m_s - own.velocity_m_s, unit(lead_m))
            self._racing_m_s = max(soon_m_s, max(gaining_m_s, 0.0) * capped(lead_m, 1.0), key=abs)
            racing_m_s = _catch_up_m_s(dot(fresh_m, unit(wanted)), max_speed, autopilot)
            wanted, feed_forward = _slowed(wanted, feed_forward, max_speed - racing_m_s)
            walls = [(away, room - max(dot(lead_m, away) - _STRAY_M, 0.0)) for away, room in walls]

        gain_per_s = min((_GAINS_PER_S if self.dodging else gains_per_s)[1], 1.0 / dt_s)
        self._returning = self.dodging or (self._returning and abs(error_m) > _ON_STATION_M)
        acceleration = self._calmed(
            feed_forward + gain_per_s * (wanted - own.velocity_m_s),
            dt_s,
            max_speed,
            settings,
            in_transit=abs(error_m) + beyond_m > _TRANSIT_M,
            follows=bool(predicted),
        )
        if predicted or self._returning:
            acceleration = _followable(acceleration, own.acceleration_m_s2, autopilot, dt_s)

        change_m_s = settings.max_acceleration * dt_s
        speed_limit = max(max_speed, abs(own.velocity_m_s) - BRAKING_SHARE * change_m_s)
        velocity = capped(own.velocity_m_s + capped(acceleration * dt_s, change_m_s), speed_limit)
        clear = [] if self.dodging else separation.limits(coasted, obstacles, braking)
        if any(limit.slack(velocity) < 0.0 for limit in clear):  # That is a dodge too.
            self._returning = True
            speed_limit -= max(speed_limit - abs(own.velocity_m_s), 0.0) * (
                1 - dt_s / _DODGE_LEAD_S
            )
        limits = [
            Limit(-unit(own.velocity_m_s), -speed_limit),
            *(Limit(away, -max(approach_speed(room, braking, 1.0), -1.0)) for away, room in walls),
            *clear,
        ]
        velocity = nearest_allowed(velocity, own.velocity_m_s, change_m_s, limits)
        velocity = capped(velocity, speed_limit)

        position_m = own.position_m + (own.velocity_m_s + velocity) * (dt_s / 2)
        if bounds.allows(position_m) or not bounds.allows(own.position_m):
            self.motion = Motion(position_m, velocity, (velocity - own.velocity_m_s) / dt_s)
        else:
            # Engaged too fast, too near a boundary, to brake calmly. The boundary wins.
            self.motion = Motion(own.position_m)

    def _calmed(
        self,
        wanted: Vector,
        dt_s: float,
        max_speed: float,
        settings: Settings,
        *,
        in_transit: bool,
        follows: bool,
    ) -> Vector:
        """The acceleration to use: as much of `wanted` as the aircraft can follow closely."""
        own, braking = self.motion, BRAKING_SHARE * settings.max_acceleration
        acceleration = capped(wanted, settings.max_acceleration)
        spare_m_s = max_speed - abs(own.velocity_m_s)
        if self.dodging:
            acceleration = capped(acceleration, _DODGE_SHARE * settings.max_acceleration)
        else:
            if self._returning:
                # ArduCopter is behind after a dodge. Without acceleration to spare it would race.
                acceleration = capped(acceleration, braking)
            if in_transit:
                most = min(braking, _EASING_PER_S * spare_m_s + 0.05)
                acceleration = _eased(acceleration, own.velocity_m_s, most)
        if self._returning or self.way_m > (_CATCHING_UP_M if follows else _TRANSIT_M):
            more_m_s = capped(2 * self._racing_m_s, max_speed)
            led_m_s = own.velocity_m_s + _DODGE_LEAD_S * acceleration
            if self.dodging:  # A lag across the course adds little speed, and a dodge needs all.
                led_m_s = capped(capped(led_m_s + more_m_s, max_speed) - more_m_s, max_speed)
            else:
                led_m_s = capped(led_m_s, max_speed - abs(more_m_s))
            acceleration = (led_m_s - own.velocity_m_s) / _DODGE_LEAD_S
        change = acceleration - own.acceleration_m_s2
        return own.acceleration_m_s2 + capped(
            change, settings.max_acceleration * dt_s / _TURN_OVER_S
        )

    def _route(
        self,
        goal: Motion,
        position_m: Vector,
        obstacles: Sequence[Obstacle],
        bounds: Bounds,
        max_speed: float,
    ) -> tuple[list[Vector], Motion]:
        """The waypoints to the nearest place to `goal` that can be reached, and that place."""
        self.hindrance, wished_m = None, goal.position_m
        route = bounds.route(position_m, goal.position_m)
        if abs(route[-1] - goal.position_m) > 0.5:
            in_range = abs(goal.position_m) <= bounds.radius_m
            self.hindrance = (
                FlightNotice.BARRED() if in_range else FlightNotice.BEYOND(limit=bounds.radius_name)
            )
            goal = Motion(route[-1])
        # A UAV that passes would push the goal along before it. It is dodged, and is soon past.
        slow = [each for each in obstacles if each.stands(max_speed, goal.velocity_m_s)]
        goal, blocker = separation.clear_goal(goal, position_m, slow, bounds.allows)
        if blocker:
            self.hindrance = FlightNotice.OCCUPIED(uav=blocker.uav)
            route = bounds.route(position_m, goal.position_m)
        route, blocker = bounds.detours.mend(position_m, route, obstacles, max_speed)
        if blocker:
            self.hindrance = FlightNotice.BLOCKED(uav=blocker.uav)
            goal = Motion(route[-1])
        self.end_m, self.way_m = route[-1], length_m([position_m, *route])
        self.short_m = self.way_m + abs(wished_m - self.end_m)
        return route, goal

    def _aim(
        self, route: list[Vector], goal: Motion, position_m: Vector, margin_m: float
    ) -> tuple[Motion, float]:
        """What to fly at now, and how much of the way beyond it needs no slowing down."""
        if len(route) == 1:
            return Motion(route[0], goal.velocity_m_s, goal.acceleration_m_s2), 0.0
        ahead_m = min(1.0 + 0.5 * abs(self.motion.velocity_m_s), margin_m)
        aim_m, straight_m = _along([position_m, *route], ahead_m, margin_m)
        return Motion(aim_m), max(0.0, straight_m - abs(aim_m - position_m))


def _along(way: list[Vector], ahead_m: float, turn_radius_m: float) -> tuple[Vector, float]:
    """The point `ahead_m` along the way, and the distance within which to be able to stop.

    Braking for a point half a radius beyond a turn leaves a speed at which the turn can be flown.
    """
    aim_m, flown_m = None, 0.0
    for start, end in itertools.pairwise(way):
        if aim_m is not None and dot(unit(aim_m - way[0]), unit(end - start)) < _STRAIGHT:
            rest_m = abs(way[-1] - start)
            return aim_m, flown_m + min(rest_m, turn_radius_m / 2)
        if aim_m is None and flown_m + abs(end - start) >= ahead_m:
            aim_m = start + unit(end - start) * (ahead_m - flown_m)
        flown_m += abs(end - start)
    return way[-1] if aim_m is None else aim_m, flown_m


def _followable(wanted: Vector, now: Vector, autopilot: AutopilotLimits, dt_s: float) -> Vector:
    """As much of an acceleration as the autopilot's shaping of our setpoints keeps up with."""
    if not (autopilot.acceleration and autopilot.jerk):
        return wanted
    wanted = capped(wanted, _SHAPER_SHARES[0] * autopilot.acceleration.value)
    return now + capped(wanted - now, _SHAPER_SHARES[1] * autopilot.jerk.value * dt_s)


def _eased(acceleration: Vector, velocity: Vector, most: float) -> Vector:
    """Gather speed gently. An aircraft that fell behind would pass max_speed to catch up."""
    ahead = unit(velocity or acceleration)
    return acceleration - max(0.0, dot(acceleration, ahead) - most) * ahead


def _catch_up_m_s(behind_m: float, max_speed: float, autopilot: AutopilotLimits) -> float:
    """An autopilot adds its position error to our velocity, and ArduCopter from 4.7 twice that."""
    most_m_s = min(_CATCH_UP_PER_S * max(behind_m, 0.0), max_speed / 2)
    return 2 * most_m_s if autopilot.jerk else most_m_s


def _slowed(velocity: Vector, acceleration: Vector, speed: float) -> tuple[Vector, Vector]:
    if abs(velocity) <= speed + 1e-9:
        return velocity, acceleration
    ahead = unit(velocity)
    return ahead * speed, acceleration - max(0.0, dot(acceleration, ahead)) * ahead


def _leash_m(own: Motion, aircraft: Motion | None, settings: Settings) -> float:
    """Shorter for an aircraft that is not coming: when it does, it must not pass max_speed."""
    if (
        aircraft
        and dot(aircraft.velocity_m_s, unit(own.position_m - aircraft.position_m)) < _COMING_M_S
    ):
        return min(max(settings.max_speed / _TOWED, _LEASH_M / 2), _LEASH_M)
    return _LEASH_M


def _leashed(lead: Vector, velocity: Vector, acceleration: Vector) -> tuple[Vector, Vector]:
    """Wait for an aircraft that falls behind, or it would race to catch up."""
    taut = min(1.0, abs(lead) - 1.0)
    if taut <= 0.0:
        return velocity, acceleration
    away = unit(lead)
    return velocity - taut * max(0.0, dot(velocity, away)) * away, 0j
