"""Each UAV's track: believe the plausible fixes, count the rest, and predict past their delay."""

from __future__ import annotations

import math
from dataclasses import replace

from esd_planner.guidance.estimation.flying import FlightWatch
from esd_planner.guidance.estimation.heights import HeightTrack
from esd_planner.guidance.estimation.rivalry import Rivalry
from esd_planner.guidance.estimation.segment import Segment
from esd_planner.guidance.estimation.timing import LONGEST_DELAY_S, Cadence, SenderClock
from esd_planner.guidance.estimation.whereabouts import whereabouts
from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Kind, Notice
from esd_planner.model.observations import Fix, FlightState, Sighting, SourceHealth
from esd_planner.model.settings import Settings

_FROZEN_S = 3.0
_ACCURATE_M = 10.0
_TELLING_M = 30.0
"""A position that is worse than this does not even say where to keep away from."""
_FAULT_LASTS_S = 10.0


class MeshTracker:
    """Turns late, noisy fixes into each UAV's motion now."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        """Those in force. They may be changed at any time."""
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
        return tracker.sighting(now_s, self._guess_s(), self.settings)

    def sightings(self, now_s: float) -> dict[str, Sighting]:
        """The same for every UAV that was ever heard."""
        return {name: seen for name in self._trackers if (seen := self.sighting(name, now_s))}

    def health(self, name: str, now_s: float) -> SourceHealth:
        """How well one UAV is heard."""
        tracker = self._trackers.get(name) or UavTracker(name)
        return tracker.health(now_s, self._guess_s(), self.settings)

    def warnings(self, now_s: float) -> list[Notice]:
        """Each thing to mend at any source."""
        return [each for tracker in self._trackers.values() for each in tracker.warnings(now_s)]

    def _guess_s(self) -> float:
        """A UAV whose clock is off most likely has the delay of the others on its network."""
        return self.settings.pose_delay if self._network_delay_s is None else self._network_delay_s


class UavTracker:
    """All that is known of one other UAV."""

    def __init__(self, uav: str) -> None:
        self._uav = uav
        self._clock = SenderClock()
        self._cadence = Cadence()
        self._heights = HeightTrack()
        self._flight = FlightWatch()
        self._said = FlightState.UNKNOWN
        self._height_m: float | None = None
        self._good = Rivalry()
        self._vague = Rivalry()
        """Of the fixes that are too inaccurate to follow."""
        self._accuracy_m = 0.0
        self._dropped = 0
        self._last_drop = ""
        self._complaints: dict[Kind, tuple[Notice, float]] = {}

    @property
    def measured_delay_s(self) -> float | None:
        """The age of its fixes on arrival, if its clock agrees with ours."""
        return self._good.believed.timing.delay_s if self._good.believed else None

    def _timeout_s(self, settings: Settings) -> float:
        return settings.mesh_timeout or self._cadence.timeout_s

    def observe(self, fix: Fix, settings: Settings) -> None:
        """Take a fix, or drop and count it."""
        self._said, self._height_m = fix.flight_state, fix.height_m
        defect = fix.position.defect() if fix.valid else "marked as no fix"
        if reason := defect or self._take(fix, settings):
            self._dropped += 1
            self._last_drop = reason
        else:
            self._cadence.add(fix.received_s)
            self._heights.observe(fix)

    def _take(self, fix: Fix, settings: Settings) -> str | None:
        timing, now_s, timeout_s = self._clock.time(fix), fix.received_s, self._timeout_s(settings)
        self._accuracy_m = _claimed_m(fix)
        if fix.dead_reckoning or self._accuracy_m > _ACCURATE_M:
            kind = MeshNotice.DEAD_RECKONING if fix.dead_reckoning else MeshNotice.INACCURATE
            self._complain(kind, now_s, accuracy_m=self._accuracy_m)
            if self._good.believed is None or self._accuracy_m <= _TELLING_M:
                self._vague.take(fix, timing, timeout_s, settings.mesh_max_speed)
            return "dead reckoning" if fix.dead_reckoning else f"good to {self._accuracy_m:.0f} m"

        reason = self._good.take(fix, timing, timeout_s, settings.mesh_max_speed)
        if believed := self._good.believed:
            if believed.frozen and now_s - believed.last.received_s > min(timeout_s, _FROZEN_S):
                self._complain(MeshNotice.FROZEN, now_s)
            if self._good.is_doubled(timeout_s):
                self._complain(MeshNotice.DOUBLED, now_s)
            if believed.velocity_check.contradicted:
                self._complain(MeshNotice.BAD_VELOCITY, now_s)
            delay = believed.timing.delay(settings.pose_delay, settings.pose_delay)
            if delay.complaint:
                self._complain(delay.complaint, now_s, lag_s=delay.late_s)
        return reason

    def _complain(self, kind: Kind, now_s: float, **figures: float) -> None:
        self._complaints[kind] = kind(uav=self._uav, **figures), now_s

    def warnings(self, now_s: float) -> list[Notice]:
        """Each thing to mend. It stands a while, so that it is named only once."""
        return [each for each, at_s in self._complaints.values() if now_s - at_s < _FAULT_LASTS_S]

    def sighting(self, now_s: float, guess_s: float, settings: Settings) -> Sighting | None:
        """Where the UAV is at `now_s`. Its fixes are `guess_s` old if their stamps do not say."""
        believed, vague = self._good.believed, self._vague.believed
        timeout_s = self._timeout_s(settings)
        segments = [believed] if believed else []
        segments += self._good.rivals(now_s, timeout_s if believed else math.inf)
        if vague and not (believed and believed.last.received_s > vague.last.received_s):
            segments.append(vague)
        if not segments:
            return None
        seen, *others = (self._sighting(each, now_s, guess_s, settings) for each in segments)
        if (state := self._flight.state(now_s, seen, self._said)) is not seen.flight_state:
            seen = replace(seen, flight_state=state)
        if believed and not others:
            return seen
        rivals = (replace(at, trusted=False) for each in others for at in (each, *each.elsewhere))
        return replace(
            seen,
            elsewhere=(*seen.elsewhere, *rivals),
            trusted=bool(believed) and not self._good.is_confused(now_s, timeout_s),
            climb_reach_m=None,
        )

    def _sighting(
        self, segment: Segment, now_s: float, guess_s: float, settings: Settings
    ) -> Sighting:
        delay, heights = segment.timing.delay(guess_s, settings.pose_delay), self._heights
        age_s, timeout_s = now_s - delay.true_s, self._timeout_s(settings)
        silence_s = max(0.0, now_s - segment.last.received_s, age_s - LONGEST_DELAY_S)
        motions, error_m, growth_m_s = whereabouts(
            segment,
            now_s,
            delay,
            gap_s=self._cadence.gap_s,
            timeout_s=timeout_s,
            accuracy_m=self._accuracy_m,
            max_speed_m_s=settings.mesh_max_speed,
        )
        likeliest, *others = map(segment.frame.to_geo_motion, motions)
        is_heard = silence_s <= timeout_s
        return Sighting(
            self._uav,
            likeliest,
            silence_s,
            heights.altitude_m,
            timeout_s,
            error_m,
            growth_m_s,
            elsewhere=tuple(
                Sighting(self._uav, each, error_m=error_m, error_growth_m_s=growth_m_s)
                for each in others
            ),
            datum=heights.datum,
            climb_reach_m=heights.reach_m(now_s, age_s, timeout_s) if is_heard else None,
            climb_m_s=heights.climb_m_s,
            height_m=self._height_m,
            flight_state=self._said,
        )

    def health(self, now_s: float, guess_s: float, settings: Settings) -> SourceHealth:
        """How well the UAV is heard."""
        believed, interval_s = self._good.believed, self._cadence.interval_s
        seen = self.sighting(now_s, guess_s, settings) if believed else None
        return SourceHealth(
            self._uav,
            accepted=self._cadence.count,
            dropped=self._dropped,
            last_drop=self._last_drop,
            rate_hz=1.0 / interval_s if interval_s > 0.0 else 0.0,
            silence_s=seen.silence_s if seen else None,
            delay_s=believed.timing.delay(guess_s, settings.pose_delay).usual_s
            if believed
            else guess_s,
            timeout_s=self._timeout_s(settings),
            error_m=seen.error_m if seen else None,
            uses_velocity=bool(believed and believed.velocity_check.in_use),
            warnings=tuple(self.warnings(now_s)),
            confused=bool(seen and not seen.trusted),
        )


def _claimed_m(fix: Fix) -> float:
    """0 if the sender claims nothing."""
    claimed_m = fix.accuracy_m if fix.accuracy_m and fix.accuracy_m > 0.0 else 0.0
    return max(claimed_m, _ACCURATE_M) if fix.dead_reckoning else claimed_m
