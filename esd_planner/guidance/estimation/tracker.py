"""Each UAV's track: believe the plausible fixes, count the rest, and predict past their delay."""

from __future__ import annotations

import math

from esd_planner.guidance.estimation.motion_filter import MotionFilter
from esd_planner.guidance.estimation.stamps import SenderClock, Timing
from esd_planner.model.frames import GeoPoint, LocalFrame, Motion, capped
from esd_planner.model.observations import Fix, Sighting, SourceHealth
from esd_planner.model.settings import Settings

_CONFIRMING_FIXES = 3
"""A track starts only on this many fixes that agree, so a stray one never becomes its origin."""
_NOISE_M = 10.0
_MAX_ACCELERATION_M_S2 = 10.0
_MAX_PREDICTION_S = 3.0
"""Beyond this a prediction is a guess: the UAV is taken to have stopped."""
_SAME_INSTANT_S = 2e-3


class MeshTracker:
    """Turns late, noisy fixes into each UAV's motion now."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._trackers: dict[str, UavTracker] = {}
        self._network_delay_s: float | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """Every UAV that a fix has come from."""
        return tuple(self._trackers)

    def observe(self, fix: Fix) -> None:
        """Take any fix; a bad one is dropped and counted."""
        if fix.uav not in self._trackers:
            self._trackers[fix.uav] = UavTracker(fix.uav)
        tracker = self._trackers[fix.uav]
        tracker.observe(fix, self.settings)
        if (delay_s := tracker.measured_delay_s) is not None:
            known_s = delay_s if self._network_delay_s is None else self._network_delay_s
            self._network_delay_s = known_s + 0.05 * (delay_s - known_s)

    def sighting(self, name: str, now_s: float) -> Sighting | None:
        """Where one UAV is now, however long it has been silent; None if it was never heard."""
        if (tracker := self._trackers.get(name)) is None:
            return None
        return tracker.sighting(now_s, self._delay_s(tracker), self.settings.mesh_max_speed)

    def sightings(self, now_s: float) -> dict[str, Sighting]:
        """The same for every UAV that was ever heard."""
        return {name: seen for name in self._trackers if (seen := self.sighting(name, now_s))}

    def health(self, name: str, now_s: float) -> SourceHealth:
        """How well one UAV is heard."""
        tracker = self._trackers.get(name) or UavTracker(name)
        return tracker.health(now_s, self._delay_s(tracker))

    def _delay_s(self, tracker: UavTracker) -> float:
        """A UAV whose clock is off most likely has the delay of the others on its network."""
        for delay_s in (tracker.measured_delay_s, self._network_delay_s):
            if delay_s is not None:
                return delay_s
        return self.settings.pose_delay


class _Segment:
    """A run of fixes that agree with each other, in a frame of its own."""

    def __init__(self, position: GeoPoint, timing: Timing) -> None:
        self.frame = LocalFrame(position)
        self.filter = MotionFilter(0j)
        self.timing = timing
        self.fixes = 1
        self._last_m = 0j

    def extend(self, position: GeoPoint, timing: Timing, max_speed_m_s: float) -> str | None:
        """Take the fix, or return why not."""
        interval_s = timing.since(self.timing)
        if interval_s < _SAME_INSTANT_S:
            return "repeated or out of order"
        position_m = self.frame.to_local(position)
        jump_m = abs(position_m - self._last_m)
        miss_m = abs(position_m - self.filter.motion.predicted(interval_s).position_m)
        reach_m = _NOISE_M + max_speed_m_s * min(interval_s, _MAX_PREDICTION_S)
        swerve_m = 2.0 + 6.0 * self.filter.typical_miss_m + _MAX_ACCELERATION_M_S2 * interval_s**2
        if jump_m > reach_m or miss_m > swerve_m:
            return f"a jump of {jump_m:.0f} m in {interval_s:.1f} s"
        if interval_s > _MAX_PREDICTION_S:
            self.filter = MotionFilter(position_m)
        else:
            self.filter.update(position_m, interval_s)
        self.timing, self._last_m = timing, position_m
        self.fixes += 1
        return None


class UavTracker:
    """All that is known of one other UAV."""

    def __init__(self, uav: str) -> None:
        self._uav = uav
        self._clock = SenderClock()
        self._believed: _Segment | None = None
        self._candidate: _Segment | None = None
        self._altitude_m: float | None = None
        self._accepted = 0
        self._dropped = 0
        self._last_drop = ""
        self._last_accepted_s = 0.0
        self._interval_s = 0.0

    @property
    def measured_delay_s(self) -> float | None:
        """The age of its fixes on arrival, if its clock agrees with ours."""
        return self._believed.timing.delay_s if self._believed else None

    def observe(self, fix: Fix, settings: Settings) -> None:
        """Take a fix, or drop and count it."""
        defect = fix.position.defect() if fix.valid else "marked as no fix"
        if reason := defect or self._take(fix, settings):
            self._dropped += 1
            self._last_drop = reason
            return
        if self._accepted:
            interval_s = fix.received_s - self._last_accepted_s
            self._interval_s += (interval_s - self._interval_s) / min(self._accepted, 20)
        self._accepted += 1
        self._last_accepted_s = fix.received_s
        if fix.altitude_m is not None and math.isfinite(fix.altitude_m):
            self._altitude_m = fix.altitude_m

    def _take(self, fix: Fix, settings: Settings) -> str | None:
        timing = self._clock.time(fix)
        if (late_s := fix.received_s - timing.due_s) > (settings.mesh_timeout or 1.5):
            return f"{late_s:.1f} s later than usual"
        reason = None
        if self._believed:
            reason = self._believed.extend(fix.position, timing, settings.mesh_max_speed)
            if reason is None:
                self._candidate = None
                return None

        # A first fix, or a jump. A jump that lasts, as after an estimator reset, is believed once
        # the old track has gone silent.
        if self._candidate is None:
            self._candidate = _Segment(fix.position, timing)
        elif conflict := self._candidate.extend(fix.position, timing, settings.mesh_max_speed):
            self._candidate = _Segment(fix.position, timing)
            return reason or conflict
        silence_s = self._silence_s(fix.received_s)
        if self._candidate.fixes >= _CONFIRMING_FIXES and (
            silence_s is None or silence_s > (settings.mesh_timeout or 1.5)
        ):
            self._believed, self._candidate = self._candidate, None
            return None
        return reason

    def _silence_s(self, now_s: float) -> float | None:
        return max(0.0, now_s - self._believed.timing.due_s) if self._believed else None

    def sighting(self, now_s: float, delay_s: float, max_speed_m_s: float) -> Sighting | None:
        """Where the UAV is at `now_s`, if its fixes are `delay_s` old on arrival."""
        if self._believed is None:
            return None
        silence_s = now_s - self._believed.timing.due_s
        estimate = self._believed.filter.motion
        motion = Motion(
            estimate.position_m,
            capped(estimate.velocity_m_s, max_speed_m_s),
            capped(estimate.acceleration_m_s2, _MAX_ACCELERATION_M_S2),
        ).predicted(min(silence_s + delay_s, _MAX_PREDICTION_S))
        if silence_s + delay_s > _MAX_PREDICTION_S:
            motion = Motion(motion.position_m)
        on_earth = self._believed.frame.to_geo_motion(motion)
        return Sighting(self._uav, on_earth, max(0.0, silence_s), self._altitude_m)

    def health(self, now_s: float, delay_s: float) -> SourceHealth:
        """How well the UAV is heard."""
        return SourceHealth(
            self._uav,
            accepted=self._accepted,
            dropped=self._dropped,
            last_drop=self._last_drop,
            rate_hz=1.0 / self._interval_s if self._interval_s > 0.0 else 0.0,
            silence_s=self._silence_s(now_s),
            delay_s=delay_s,
        )
