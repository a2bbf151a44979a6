"""Which setpoint goes out when, and as what message. A moving one is never repeated."""

from __future__ import annotations

import cmath
import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.transport.messages import AUTOPILOT_COMPONENT
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame, capped
from esd_planner.model.vehicle import Setpoint

STALL_S = 0.4
DESERTED_S = 30.0
"""Guidance that has been away for this long will not bring the aircraft home."""
_ASK_AGAIN_S = 10.0
_HOLD_PERIOD_S = 0.1
_LONGEST_PERIOD_S = 0.1
_SMOOTHING = 0.1
_TOWED_M = 10.0

_IGNORE_ACCELERATION = 0x01C0
_IGNORE_YAW_RATE = 0x0800


def check_setpoint(setpoint: Setpoint) -> None:
    """Raise ValueError for what no autopilot may get: ArduCopter would set off for 0, 0."""
    motion = setpoint.motion
    if defect := motion.position.defect():
        raise ValueError(f"the setpoint's position is {defect}")
    numbers = {
        "velocity": motion.velocity_m_s,
        "acceleration": motion.acceleration_m_s2,
        "height": setpoint.height_m,
        "climb rate": setpoint.climb_m_s,
        "heading": setpoint.heading_rad,
    }
    for name, number in numbers.items():
        if not (cmath.isfinite(number) and abs(number) < 1e6):
            raise ValueError(f"the setpoint's {name} is {number}")


class SetpointStream:
    """Passes setpoints on while they come in time, and stands in with a hold when they do not."""

    def __init__(self) -> None:
        self.stalls = 0
        self.stalled = False
        """Orders are overdue. The one that ends a stall may be as old as the stall."""
        self.period_s = 0.0
        """The usual time between two setpoints."""
        self._last: Setpoint | None = None
        self._next: Setpoint | None = None
        self._ordered_s = self._sent_s = self._deserted_s = -math.inf

    @property
    def flowing(self) -> bool:
        """Whether setpoints are going out."""
        return self._last is not None

    def order(self, setpoint: Setpoint | None, now_s: float, *, in_control: bool) -> None:
        """Take the next setpoint. None ends the stream, but not on one that the aircraft chases."""
        if setpoint is None:
            last = self._last
            if in_control and last and (last.motion.velocity_m_s or last.climb_m_s or self._next):
                self.stop()
            elif last:
                self.cut()
        elif not self.stalled:
            if self._last is not None:
                period_s = min(now_s - self._ordered_s, _LONGEST_PERIOD_S)
                self.period_s += (period_s - self.period_s) * (_SMOOTHING if self.period_s else 1)
            self._last = self._next = setpoint
        self._ordered_s, self.stalled = now_s, False

    def watch(self, now_s: float, *, in_control: bool) -> None:
        """Notice a stall, and keep the hold going for as long as the aircraft is ours."""
        if self._last is None or now_s - self._ordered_s <= STALL_S:
            return
        if not self.stalled:
            self.stalled = True
            self.stalls += in_control
            self.brake()
        if not in_control:
            # The pilot may fly far from this point, and must not be pulled back to it.
            self._last = None
        elif now_s - self._sent_s >= _HOLD_PERIOD_S - 1e-6:
            self._next = self._last

    def is_deserted(self, now_s: float) -> bool:
        """True every few seconds, once the hold has stood in for too long."""
        due_s = max(self._ordered_s + DESERTED_S, self._deserted_s + _ASK_AGAIN_S)
        if due := self.stalled and now_s >= due_s:
            self._deserted_s = now_s
        return due

    def brake(self) -> None:
        """Stop at the last setpoint: unlike any point ahead, guidance has allowed that one."""
        last = self._last
        if last is None:
            return
        self._last = Setpoint(
            GeoMotion(last.motion.position), last.height_m, heading_rad=last.heading_rad
        )
        self._next = self._last

    def move_to(self, position: GeoPoint, height_m: float) -> None:
        """Hold there, as when the estimate has jumped and the last setpoint means another place."""
        if last := self._last:
            hold = Setpoint(GeoMotion(position), height_m, heading_rad=last.heading_rad)
            self._last = self._next = hold

    def tow(self, aircraft: GeoPoint) -> None:
        """Have the hold follow an aircraft that overshoots it by far, or that would dash back."""
        if (last := self._last) and aircraft.distance_m(last.motion.position) > _TOWED_M:
            frame = LocalFrame(aircraft)
            towed_m = capped(frame.to_local(last.motion.position), _TOWED_M)
            self.move_to(frame.to_geo(towed_m), last.height_m)

    def stop(self) -> None:
        """Brake, and end the stream with that."""
        self.brake()
        self._last = None

    def cut(self) -> None:
        """End the stream without another setpoint."""
        self._last = self._next = None

    def silent_s(self, now_s: float) -> float:
        """The time since a setpoint went out."""
        return now_s - self._sent_s

    def due(self, now_s: float) -> Setpoint | None:
        """The setpoint to send now, if there is one."""
        setpoint, self._next = self._next, None
        if setpoint is not None:
            self._sent_s = now_s
        return setpoint


def position_target(
    system_id: int, setpoint: Setpoint, datum_amsl_m: float, boot_ms: int, with_acceleration: bool
) -> Any:
    """A SET_POSITION_TARGET_GLOBAL_INT. Its height is AMSL: PX4 gets one above home wrong."""
    motion = setpoint.motion
    return mavlink.MAVLink_set_position_target_global_int_message(
        time_boot_ms=boot_ms,
        target_system=system_id,
        target_component=AUTOPILOT_COMPONENT,
        coordinate_frame=mavlink.MAV_FRAME_GLOBAL_INT,
        type_mask=_IGNORE_YAW_RATE | (0 if with_acceleration else _IGNORE_ACCELERATION),
        lat_int=round(motion.position.latitude_deg * 1e7),
        lon_int=round(motion.position.longitude_deg * 1e7),
        alt=datum_amsl_m + setpoint.height_m,
        vx=motion.velocity_m_s.imag,
        vy=motion.velocity_m_s.real,
        vz=-setpoint.climb_m_s,
        afx=motion.acceleration_m_s2.imag,
        afy=motion.acceleration_m_s2.real,
        afz=0.0,
        yaw=math.remainder(setpoint.heading_rad, math.tau),
        yaw_rate=0.0,
    )
