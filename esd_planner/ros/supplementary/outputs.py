"""The topics that follow each step of guidance."""

from __future__ import annotations

import math

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, String

from esd_planner.model.decision import Decision, Plan
from esd_planner.model.observations import FlightState
from esd_planner.model.states import State
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.ros.common.clock import FlightClock
from esd_planner.ros.common.endpoints import advertise
from esd_planner.ros.common.messages import nav_sat_fix
from esd_planner.ros.mesh.pose_outlet import PoseOutlet

POSITION_TOPIC = "~/position"

_POSITION_PERIOD_S = 0.1
_TIME_LEFT_PERIOD_S = 1.0


class Outputs:
    """Publishes the state when it changes, each slot's optimum, our motion and the time left."""

    def __init__(self, node: Node, clock: FlightClock) -> None:
        self._clock = clock
        self._state = advertise(node, String, "~/state", latched=True)
        self._optimum = advertise(node, NavSatFix, "~/optimum")
        self._distance = advertise(node, Float64, "~/service_distance")
        self._time_left = advertise(node, Float64, "~/time_left")
        self._time_left_s = -math.inf
        self._position = PoseOutlet(node, POSITION_TOPIC)
        self._last_state = State.WAITING
        self._last_plan: Plan | None = None
        self._last_period = -1
        self._state.publish(String(data=self._last_state.value))

    def publish(self, decision: Decision, status: VehicleStatus) -> None:
        """Publish what is new. A pose is costly to build, so that waits for a subscriber."""
        if decision.state is not self._last_state:
            self._last_state = decision.state
            self._state.publish(String(data=decision.state.value))
        if (plan := decision.plan) and plan is not self._last_plan:
            self._last_plan = plan
            if self._optimum.get_subscription_count():
                stamp = self._clock.to_stamp(plan.time_s)
                height_m = _above_ellipsoid_m(decision.flight_height_m, status)
                self._optimum.publish(nav_sat_fix(plan.optimum.position, stamp, height_m))
            self._distance.publish(Float64(data=float(plan.distance_m)))
        if decision.time_s - self._time_left_s >= _TIME_LEFT_PERIOD_S - 1e-6:
            self._time_left_s, left_s = decision.time_s, decision.battery.time_left_s
            self._time_left.publish(Float64(data=math.nan if left_s is None else float(left_s)))
        period = math.floor(decision.time_s / _POSITION_PERIOD_S + 0.1)
        is_due = period != self._last_period and self._position.is_heard
        # An old position, repeated, would look to others like an aircraft that hovers there.
        if status.link_up and status.motion and is_due:
            self._last_period = period
            stamp = self._clock.to_stamp(decision.time_s)
            height_m = _above_ellipsoid_m(status.height_m, status)
            position = nav_sat_fix(status.motion.position, stamp, height_m)
            state = FlightState.FLYING if status.airborne else FlightState.LANDED
            self._position.publish(position, status.motion.velocity_m_s, state)


def _above_ellipsoid_m(above_home_m: float, status: VehicleStatus) -> float:
    if status.home_amsl_m is None or status.geoid_height_m is None:
        return math.nan
    return status.home_amsl_m + status.geoid_height_m + above_home_m
