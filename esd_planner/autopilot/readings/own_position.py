"""Where the autopilot says that the aircraft is, and whether to believe it."""

from __future__ import annotations

import math
from typing import Any

from esd_planner.autopilot.readings.timesync import elapsed_ms
from esd_planner.autopilot.transport import messages
from esd_planner.model.catalogue import FlightNotice
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.notices import Notice

_LASTS_S = 1.0
_CAUGHT_UP_S = 0.7
"""Telemetry that has fallen behind must be this fresh again, or trust in it would flap."""
_VERDICT_LASTS_S = 3.0
_JUMP_M = 1.5
"""An estimator's ordinary corrections are decimetres. A smaller step makes no dash."""
_HARDEST_M_S2 = 10.0


class OwnPosition:
    """The newest GLOBAL_POSITION_INT, with its age and the estimator's verdict on it."""

    def __init__(self) -> None:
        self.report: Any = None
        self.place: GeoPoint | None = None
        """That of `report`, however old or doubtful."""
        self.jumps = 0
        """How often it has moved in a way that its velocity does not explain."""
        self.needs_verdict = True
        """False for an autopilot that sends no invalid position, or gives no verdict."""
        self.verdict_s = -math.inf
        self._valid = self._was_valid = self._behind = False
        self._arrived_s = -math.inf
        self._lag_s = 0.0

    def receive(self, report: Any, now_s: float, lag_s: float) -> None:
        """Take a report that is newer than the last, and was `lag_s` on its way."""
        self.jumps += self.report is not None and _has_jumped(self.report, report)
        self.report, self._arrived_s, self._lag_s = report, now_s, lag_s
        self.place = messages.point_from_e7(report.lat, report.lon)
        self._behind = lag_s > (_CAUGHT_UP_S if self._behind else _LASTS_S)

    def take_verdict(self, valid: bool, now_s: float) -> None:
        """Take the estimator's word on whether it has an absolute position."""
        self._valid, self.verdict_s = valid, now_s
        self._was_valid |= valid

    @property
    def estimator_ready(self) -> bool:
        """Whether the estimator vouches for the position, as far as it must."""
        return self._valid or not self.needs_verdict

    def fault(self, now_s: float) -> Notice | None:
        """Why a position that keeps coming is not trusted. An estimator may take time to start."""
        if now_s - self._arrived_s > _LASTS_S:
            return None
        if self._behind:
            return FlightNotice.TELEMETRY_LATE(lag_s=self._lag_s)
        if not (self.needs_verdict and self._was_valid):
            return None
        if now_s - self.verdict_s > _VERDICT_LASTS_S:
            return FlightNotice.NO_VERDICT()
        return None if self._valid else FlightNotice.INVALID_POSITION()

    def motion(self, now_s: float) -> GeoMotion | None:
        """The last position carried on to `now_s`, or None if it is stale or cannot be trusted."""
        report, age_s = self.report, now_s - self._arrived_s
        if age_s > _LASTS_S or not self.estimator_ready or self.fault(now_s):
            return None
        position = messages.point_from_e7(report.lat, report.lon)
        velocity_m_s = complex(report.vy, report.vx) / 100
        if age_s > 0 and velocity_m_s:
            position = LocalFrame(position).to_geo(velocity_m_s * age_s)
        return GeoMotion(position, velocity_m_s)


def _has_jumped(before: Any, after: Any) -> bool:
    """No message that both firmwares send counts their estimators' resets."""
    dt_s = elapsed_ms(before.time_boot_ms, after.time_boot_ms) / 1e3
    frame = LocalFrame(messages.point_from_e7(before.lat, before.lon))
    moved_m = frame.to_local(messages.point_from_e7(after.lat, after.lon))
    flown_m = complex(before.vy + after.vy, before.vx + after.vx) / 200 * dt_s
    risen_m = (after.alt - before.alt) / 1e3 + (before.vz + after.vz) / 200 * dt_s
    unexplained_m = math.hypot(abs(moved_m - flown_m), risen_m)
    return bool(unexplained_m > _JUMP_M + _HARDEST_M_S2 * dt_s**2 / 4)
