"""Read a velocity from a message, and give each fix that of its instant, with or without ROS."""

from __future__ import annotations

import cmath
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from esd_planner.model.frames import Vector
from esd_planner.model.observations import Fix
from esd_planner.sources.topic_names import MAVROS_ODOMETRY

_NEAR_S = 0.06
"""Over half a period at 10 Hz. A UAV that turns at 2 m/s² changes by 0.12 m/s in it."""
_STALE_S = 0.5
"""Between the two arrivals, whatever the stamps say: a stamp may be stuck."""
_EXPECTED_S = 5.0
"""A fix waits only while velocities have come this lately."""
_KEPT = 32


def _twist_stamped(message: Any, _: str) -> Vector | None:
    # The frame_id says nothing: MAVROS and ArduPilot both write base_link above east and north.
    return complex(message.twist.linear.x, message.twist.linear.y)


def _odometry(message: Any, topic: str) -> Vector | None:
    v, q = message.twist.twist.linear, message.pose.pose.orientation
    in_world_frame = message.child_frame_id and message.child_frame_id == message.header.frame_id
    if in_world_frame or topic.endswith(MAVROS_ODOMETRY):
        return complex(v.x, v.y)
    ww, xx, yy, zz = q.w * q.w, q.x * q.x, q.y * q.y, q.z * q.z
    if not (norm := ww + xx + yy + zz):
        return None
    # Where the body's three axes point, seen from above.
    forward = complex(ww + xx - yy - zz, 2 * (q.x * q.y + q.w * q.z))
    left = complex(2 * (q.x * q.y - q.w * q.z), ww - xx + yy - zz)
    up = 2 * complex(q.x * q.z + q.w * q.y, q.y * q.z - q.w * q.x)
    return complex((v.x * forward + v.y * left + v.z * up) / norm)


def _vehicle_local_position(message: Any, _: str) -> Vector | None:
    return complex(message.vy, message.vx) if message.v_xy_valid else None


VELOCITY_READERS: dict[str, Callable[[Any, str], Vector | None]] = {
    "geometry_msgs/msg/TwistStamped": _twist_stamped,
    "nav_msgs/msg/Odometry": _odometry,
    "px4_msgs/msg/VehicleLocalPosition": _vehicle_local_position,
}


def read_velocity(topic: str, type_name: str, message: Any) -> Vector | None:
    """East and north; None if the message has none, or a bad one."""
    reader = VELOCITY_READERS.get(type_name)
    velocity_m_s = reader(message, topic) if reader else None
    return velocity_m_s if velocity_m_s is not None and cmath.isfinite(velocity_m_s) else None


@dataclass(frozen=True, slots=True)
class _Velocity:
    value_m_s: Vector | None
    received_s: float
    stamp_s: float | None

    def lead_s(self, fix: Fix) -> float:
        """How much later than the fix it is."""
        if self.stamp_s is None or fix.stamp_s is None:
            return self.received_s - fix.received_s
        return self.stamp_s - fix.stamp_s


class VelocityPairing:
    """Passes one UAV's fixes on in order. One whose velocity may still come waits for `release`."""

    def __init__(self, on_fix: Callable[[Fix], None]) -> None:
        self._on_fix = on_fix
        self._velocities: deque[_Velocity] = deque(maxlen=_KEPT)
        self._fixes: deque[Fix] = deque()

    @property
    def waits(self) -> bool:
        """Whether a fix is being held back."""
        return bool(self._fixes)

    def add_fix(self, fix: Fix) -> None:
        """Take a fix. It keeps its own velocity if no other is near."""
        self._fixes.append(fix)
        self._pass_on(patient=True)

    def add_velocity(
        self, value_m_s: Vector | None, received_s: float, stamp_s: float | None
    ) -> None:
        """Take a velocity; None if its sender disowns it."""
        self._velocities.appendleft(_Velocity(value_m_s, received_s, stamp_s))
        self._pass_on(patient=True)

    def release(self) -> None:
        """Wait no longer."""
        self._pass_on(patient=False)

    def _pass_on(self, *, patient: bool) -> None:
        while self._fixes:
            fix = self._fixes[0]
            if nearest := self._nearest(fix):
                fix = replace(fix, velocity_m_s=nearest.value_m_s)
            elif patient and self._may_come(fix):
                return
            self._fixes.popleft()
            self._on_fix(fix)

    def _nearest(self, fix: Fix) -> _Velocity | None:
        near = (
            each
            for each in self._velocities
            if abs(each.received_s - fix.received_s) <= _STALE_S
            and abs(each.lead_s(fix)) <= _NEAR_S
        )
        return min(near, key=lambda each: abs(each.lead_s(fix)), default=None)

    def _may_come(self, fix: Fix) -> bool:
        if not self._velocities:
            return False
        newest = self._velocities[0]
        return newest.lead_s(fix) <= 0.0 and fix.received_s - newest.received_s < _EXPECTED_S
