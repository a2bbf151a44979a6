"""The horizontal path of the setpoints: a point mass that chases the goal within all limits.

Neither autopilot keeps our speed limit, and PX4 does not smooth at all. So the aircraft is never
sent the goal, only this point, which starts where the aircraft is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from esd_planner.guidance.trajectory.bounds import Bounds, length_m
from esd_planner.guidance.trajectory.braking import Limit, nearest_allowed
from esd_planner.guidance.trajectory.dodge import Dodge
from esd_planner.guidance.trajectory.pursuit import Demand, PathStep, pursue
from esd_planner.guidance.trajectory.separation import Obstacle, clear_goal, closing_limits
from esd_planner.guidance.trajectory.tuning import TUNING
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.frames import Motion, Vector, capped, dot, unit
from esd_planner.model.notices import Notice
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import AutopilotLimits


class HorizontalTrajectory:
    """The setpoint's position, velocity and acceleration, in the frame of the bounds."""

    def __init__(self, start: Motion, settings: Settings) -> None:
        self.motion = Motion(start.position_m, capped(start.velocity_m_s, settings.max_speed))
        self.hindrance: Notice | None = None
        """Why the path cannot end at the goal, if it cannot."""
        self.route: list[Vector] = []
        self.way_m = 0.0
        """To the route's end, which may not be the goal."""
        self.short_m = 0.0
        """That, and on to the goal."""
        self.dodging = False
        self._dodge, self._leash = Dodge(), _Leash()
        self._recovering = False
        """From the start of a dodge until the path is back at its goal."""

    def stopping_point_m(self, settings: Settings) -> Vector:
        """Where the path comes to rest if it brakes calmly from now."""
        velocity = self.motion.velocity_m_s
        braking_s = abs(velocity) / (2 * TUNING.braking_share * settings.max_acceleration)
        return self.motion.position_m + velocity * braking_s

    def advance(
        self,
        goal: Motion,
        dt_s: float,
        aircraft: Motion | None,
        obstacles: Sequence[Obstacle],
        bounds: Bounds,
        settings: Settings,
        autopilot: AutopilotLimits,
    ) -> None:
        """One step of pure pursuit, with a dodge before its shaping and a safety filter after it.

        `goal` and `obstacles` are as of the end of `dt_s`.
        """
        self.motion = self._leash.tow(self.motion, aircraft, bounds, settings)
        step = PathStep(self.motion, dt_s, obstacles, bounds, settings, autopilot)
        route, goal = self._route(goal, step)
        demand = pursue(route, goal, step, hindered=bool(self.hindrance))
        dodge_m_s = self._dodge.steer(step, demand)
        self.dodging = dodge_m_s is not None
        if dodge_m_s is not None:
            demand = demand._replace(velocity_m_s=dodge_m_s, feed_forward_m_s2=0j)
        if aircraft:
            demand = self._leash.hold_back(demand, aircraft, step, self._recovering)
        off_station = demand.error_m > TUNING.on_station_m
        self._recovering = self.dodging or (self._recovering and off_station)
        acceleration_m_s2 = self._shape(demand, step)
        velocity_m_s = self._filter(acceleration_m_s2, step)
        self.motion = _integrate(self.motion, velocity_m_s, step)

    def _route(self, goal: Motion, step: PathStep) -> tuple[list[Vector], Motion]:
        """The waypoints to the nearest place to `goal` that can be reached, and that place."""
        position_m, bounds, obstacles = step.own.position_m, step.bounds, step.obstacles
        self.hindrance, wished_m = None, goal.position_m
        route = bounds.route(position_m, goal.position_m)
        if abs(route[-1] - goal.position_m) > 0.5:
            in_range = abs(goal.position_m) <= bounds.radius_m
            self.hindrance = (
                FlightNotice.BARRED() if in_range else FlightNotice.BEYOND(limit=bounds.radius_name)
            )
            goal = Motion(route[-1])
        # A UAV that passes would push the goal along before it. It is dodged, and is soon past.
        slow = [each for each in obstacles if each.stands(step.max_speed_m_s, goal.velocity_m_s)]
        goal, blocker = clear_goal(goal, position_m, slow, bounds.allows)
        if blocker:
            self.hindrance = FlightNotice.OCCUPIED(uav=blocker.uav)
            route = bounds.route(position_m, goal.position_m)
        route, blocker = bounds.detours.mend(position_m, route, obstacles, step.max_speed_m_s)
        if blocker:
            self.hindrance = FlightNotice.BLOCKED(uav=blocker.uav)
            goal = Motion(route[-1])
        self.route, self.way_m = route, length_m([position_m, *route])
        self.short_m = self.way_m + abs(wished_m - route[-1])
        if bounds.corridor.bars(position_m, route[0]):
            self.hindrance = FlightNotice.TOO_STEEP()
            return [position_m], Motion(position_m)
        return route, goal

    def _shape(self, demand: Demand, step: PathStep) -> Vector:
        """The acceleration towards the demand, as far as the aircraft can follow it closely."""
        own, most_m_s2, dt_s = step.own, step.max_acceleration_m_s2, step.dt_s
        gentle = demand.follows and not self.dodging
        _, gain_per_s = TUNING.following_gains_per_s if gentle else TUNING.gains_per_s
        feedback_m_s2 = min(gain_per_s, 1.0 / dt_s) * (demand.velocity_m_s - own.velocity_m_s)
        wanted = capped(demand.feed_forward_m_s2 + feedback_m_s2, most_m_s2)
        if self.dodging:
            wanted = capped(wanted, TUNING.dodge_share * most_m_s2)
        elif self._recovering:
            # ArduCopter is behind after a dodge. Without acceleration to spare it would race.
            wanted = capped(wanted, step.braking_m_s2)
        if demand.stop_within_m > TUNING.transit_m and not self.dodging:
            wanted = _eased(wanted, step)
        behind_m = TUNING.catching_up_m if demand.follows else TUNING.transit_m
        if self._recovering or self.way_m > behind_m:
            wanted = self._leash.spare_speed(wanted, step, self.dodging)
        wanted = _towards(wanted, own.acceleration_m_s2, most_m_s2 * dt_s / TUNING.turn_over_s)
        return _followable(wanted, step) if demand.follows or self._recovering else wanted

    def _filter(self, acceleration: Vector, step: PathStep) -> Vector:
        """The nearest velocity that keeps the speed limit, then the walls, and then the UAVs."""
        now_m_s, dt_s, braking_m_s2 = step.own.velocity_m_s, step.dt_s, step.braking_m_s2
        change_m_s = step.max_acceleration_m_s2 * dt_s
        top_m_s = max(step.max_speed_m_s, abs(now_m_s) - TUNING.braking_share * change_m_s)
        wanted_m_s = capped(now_m_s + capped(acceleration * dt_s, change_m_s), top_m_s)
        uavs = [] if self.dodging else closing_limits(step.own, step.obstacles, braking_m_s2)
        if any(limit.slack(wanted_m_s) < 0.0 for limit in uavs):  # That is a dodge too.
            self._recovering = True
            top_m_s -= max(top_m_s - abs(now_m_s), 0.0) * (1 - dt_s / TUNING.speed_lead_s)
        walls = [
            Limit.stopping_within(room_m - self._leash.strayed_m(away), away, braking_m_s2)
            for away, room_m in step.walls
        ]
        limits = [Limit(-unit(now_m_s), -top_m_s), *walls, *uavs]
        return capped(nearest_allowed(wanted_m_s, now_m_s, change_m_s, limits), top_m_s)


class _Leash:
    """Ties the path to the aircraft, which would race to catch up if it fell behind."""

    def __init__(self) -> None:
        self._length_m = TUNING.leash_m
        self._lead_m = self._usual_lead_m = 0j
        self._racing_m_s = 0j
        """What the aircraft adds to the path's velocity to catch up, or soon will."""

    def tow(
        self, path: Motion, aircraft: Motion | None, bounds: Bounds, settings: Settings
    ) -> Motion:
        """The path, taken along by an aircraft that is carried off. Each step begins with this."""
        self._length_m, self._lead_m = TUNING.leash_m, 0j
        if aircraft is None:
            return path
        lead_m = path.position_m - aircraft.position_m
        if dot(aircraft.velocity_m_s, unit(lead_m)) < TUNING.coming_m_s:
            # When it does come, it must not pass max_speed.
            short_m = max(settings.max_speed / TUNING.tow_leashes, TUNING.leash_m / 2)
            self._length_m = min(short_m, TUNING.leash_m)
        longest_m = TUNING.tow_leashes * self._length_m
        towed_m = aircraft.position_m + capped(lead_m, longest_m)
        is_towed = abs(lead_m) > longest_m and bounds.allows(towed_m)
        return replace(path, position_m=towed_m) if is_towed else path

    def hold_back(
        self, demand: Demand, aircraft: Motion, step: PathStep, recovering: bool
    ) -> Demand:
        """Wait for an aircraft that falls behind, and leave it the speed to catch up with."""
        wanted_m_s, feed_forward_m_s2 = demand.velocity_m_s, demand.feed_forward_m_s2
        self._lead_m = lead_m = step.own.position_m - aircraft.position_m
        leashes = lead_m / self._length_m
        if (taut := min(1.0, abs(leashes) - 1.0)) > 0.0:
            wanted_m_s -= taut * max(0.0, dot(wanted_m_s, unit(leashes))) * unit(leashes)
            feed_forward_m_s2 = 0j

        # An autopilot adds its position error to our velocity, and ArduCopter from 4.7 twice that.
        gain = min(1.0, step.dt_s / TUNING.usual_lead_s)
        self._usual_lead_m += gain * (lead_m - self._usual_lead_m)
        adds_m_s = TUNING.catch_up_per_s * (lead_m - self._usual_lead_m)
        soon_m_s = capped(adds_m_s, step.max_speed_m_s / 8) if recovering else 0j
        gaining_m_s = dot(aircraft.velocity_m_s - step.own.velocity_m_s, unit(lead_m))
        self._racing_m_s = max(soon_m_s, max(gaining_m_s, 0.0) * capped(lead_m, 1.0), key=abs)
        ahead = unit(wanted_m_s)
        spared_m_s = min(max(dot(adds_m_s, ahead), 0.0), step.max_speed_m_s / 2)
        top_m_s = step.max_speed_m_s - (2 * spared_m_s if step.autopilot.jerk else spared_m_s)
        if abs(wanted_m_s) > top_m_s + 1e-9:
            wanted_m_s, feed_forward_m_s2 = ahead * top_m_s, _at_most(0.0, ahead, feed_forward_m_s2)
        return demand._replace(velocity_m_s=wanted_m_s, feed_forward_m_s2=feed_forward_m_s2)

    def spare_speed(self, acceleration: Vector, step: PathStep, dodging: bool) -> Vector:
        """As much of an acceleration as keeps the aircraft under max_speed while it catches up."""
        now_m_s, top_m_s = step.own.velocity_m_s, step.max_speed_m_s
        more_m_s = capped(2 * self._racing_m_s, top_m_s)
        led_m_s = now_m_s + TUNING.speed_lead_s * acceleration
        if dodging:  # A lag across the course adds little speed, and a dodge needs all.
            led_m_s = capped(capped(led_m_s + more_m_s, top_m_s) - more_m_s, top_m_s)
        else:
            led_m_s = capped(led_m_s, top_m_s - abs(more_m_s))
        return (led_m_s - now_m_s) / TUNING.speed_lead_s

    def strayed_m(self, away: Vector) -> float:
        """The room that the path must make, since the aircraft is nearer to that wall."""
        return max(dot(self._lead_m, away) - TUNING.stray_m, 0.0)


def _integrate(path: Motion, velocity_m_s: Vector, step: PathStep) -> Motion:
    position_m = path.position_m + (path.velocity_m_s + velocity_m_s) * (step.dt_s / 2)
    if step.bounds.allows(position_m) or not step.bounds.allows(path.position_m):
        return Motion(position_m, velocity_m_s, (velocity_m_s - path.velocity_m_s) / step.dt_s)
    # Engaged too fast, too near a boundary, to brake calmly. The boundary wins.
    return Motion(path.position_m)


def _eased(acceleration: Vector, step: PathStep) -> Vector:
    """Gather speed gently. An aircraft that fell behind would pass max_speed to catch up."""
    spare_m_s = step.max_speed_m_s - abs(step.own.velocity_m_s)
    most_m_s2 = min(step.braking_m_s2, TUNING.easing_per_s * spare_m_s + 0.05)
    return _at_most(most_m_s2, unit(step.own.velocity_m_s or acceleration), acceleration)


def _followable(acceleration: Vector, step: PathStep) -> Vector:
    """As much of an acceleration as the autopilot's shaping of our setpoints keeps up with."""
    autopilot, (share, jerk_share) = step.autopilot, TUNING.shaper_shares
    if not (autopilot.acceleration and autopilot.jerk):
        return acceleration
    wanted = capped(acceleration, share * autopilot.acceleration.value)
    change_m_s2 = jerk_share * autopilot.jerk.value * step.dt_s
    return _towards(wanted, step.own.acceleration_m_s2, change_m_s2)


def _at_most(most: float, direction: Vector, vector: Vector) -> Vector:
    """`vector`, with no more than `most` of it along `direction`."""
    return vector - max(0.0, dot(vector, direction) - most) * direction


def _towards(wanted: Vector, now: Vector, most: float) -> Vector:
    return now + capped(wanted - now, most)
