"""A run of fixes that agree with each other, and so are one UAV's."""

from __future__ import annotations

import cmath
import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from esd_planner.guidance.estimation.motion_filter import MotionFilter
from esd_planner.guidance.estimation.timing import Timing
from esd_planner.model.frames import LocalFrame, Motion, Vector, capped
from esd_planner.model.observations import Fix

_MAX_ACCELERATION_M_S2 = 10.0
_NOISE_M = 10.0
_FIRST_MISS_M = 2.0
_REACH_S = 3.0
_FORGOTTEN_S = 6.0
"""After a longer silence, a UAV's last motion says nothing of its next."""
_SAME_INSTANT_S = 2e-3
_UNDER_WAY_M_S = 0.7
_BRAKING_M_S2 = 5.0
_STOPS_DEAD_M_S = 1.0
"""A scripted UAV may stop at once from this speed."""
_LEAST_SURPRISE_M = 0.3
_GENTLE_M_S2 = 1.5
_NOISY_M = 0.05
"""A source with more noise than this does not repeat a position by chance."""
_MOST_PULLED_M, _PULL_MEMORY_S = 0.6, 1.0
_YOUNG_S = 0.4, 2.0
"""So long a run of fixes shows a course, though the filter may still take a slow one for noise."""
_KEPT_FIXES = 60

_WAY_MEMORY_S = 2.0
_AGREEING, _CONTRADICTING = 0.15, 0.3
"""Mismatches, as a share of the way flown."""
_LEAST_WAY_M = 1.0
_LONGEST_INTERVAL_S = 3.5
_PARDON_S = 15.0
"""A wrong frame is right on one heading, so a velocity that was wrong must agree for this long."""


class Fit(Enum):
    """What the gate makes of a fix that the segment's UAV could have sent."""

    GOOD = auto()
    SURPRISING = auto()
    """It is further from the track than noise explains, but a gentle manoeuvre would."""
    DOUBTFUL = auto()
    """It takes a harder manoeuvre than its UAV has lately flown, so it waits for the next one."""
    FROZEN = auto()
    STALE = auto()


class Match(NamedTuple):
    """How such a fix lies to the segment."""

    fit: Fit
    miss_m: float
    position_m: Vector
    interval_s: float
    velocity_m_s: Vector | None


class Segment:
    """It has a frame of its own."""

    def __init__(self, fix: Fix, timing: Timing) -> None:
        self.frame = LocalFrame(fix.position)
        self.filter = MotionFilter(0j)
        self.velocity_check = VelocityCheck()
        self.timing = timing
        self.began_s = fix.received_s
        self.heard_s = fix.received_s
        """When its last fix came, or a frozen relay's repeat of that."""
        self.fixes = 1
        self.overlaps = 0
        """Fixes of the believed segment since this one began."""
        self.last = fix
        self._before = Motion(0j)
        """The estimate before the last fix."""
        self.frozen = False
        """Since its last fix, it has repeated a position at which it cannot have stopped."""
        self._surprised = False
        self._mean_pull_m = 0j
        self._taken: deque[tuple[Vector, float]] = deque([(0j, math.inf)], maxlen=_KEPT_FIXES)
        self._doubted: Match | None = None

    @property
    def doubted_m(self) -> float:
        """How far off a fix lay that waits for the next one; 0 if there is none."""
        return self._doubted.miss_m if self._doubted else 0.0

    @property
    def pulled_m(self) -> float:
        """How far a wrong velocity has drawn the estimate from the last fix, beyond any noise."""
        last_m, interval_s = self._taken[-1]
        noise_m = 4.0 * self.filter.noise_m
        mean_noise_m = noise_m * math.sqrt(math.tanh(interval_s / (2 * _PULL_MEMORY_S)))
        off_m = abs(self.filter.motion.position_m - last_m)
        return max(off_m - noise_m, abs(self._mean_pull_m) - mean_noise_m, 0.0)

    def courses(self, ahead_s: float, max_speed_m_s: float, *, overdue: bool) -> list[Motion]:
        """The motions that it may have `ahead_s` after the last fix, the likeliest first.

        If the next fix is `overdue`, nothing confirms the last, so the course before it counts too.
        It comes first after a surprise, and after a frozen relay's first fix, which is older than
        its stamp.
        """
        filtered = self.filter.predicted(ahead_s, max_speed_m_s)
        reported_m_s = self.last.velocity_m_s
        if self.fixes < 3 and overdue and reported_m_s and cmath.isfinite(reported_m_s):
            # Two fixes and a velocity cannot say which of them is wrong.
            reported = Motion(self.filter.motion.position_m, capped(reported_m_s, max_speed_m_s))
            return [filtered, reported.after(ahead_s)]
        if self.fixes < 3 or not (overdue or self.frozen):
            return [filtered]
        velocity_m_s = capped(self._before.velocity_m_s, max_speed_m_s)
        steady = Motion(self.filter.motion.position_m, velocity_m_s).after(ahead_s)
        found = [steady, filtered] if self.frozen or self._surprised else [filtered, steady]
        *earlier, _ = self._taken
        if _YOUNG_S[0] < (span_s := sum(each for _, each in earlier[1:])) < _YOUNG_S[1]:
            mean_m_s = capped((earlier[-1][0] - earlier[0][0]) / span_s, max_speed_m_s)
            found.append(Motion(self.filter.motion.position_m, mean_m_s).after(ahead_s))
        return found

    def match(self, fix: Fix, timing: Timing, max_speed_m_s: float) -> Match | None:
        """The gate, which judges a fix and changes nothing. None if no UAV could fly there."""
        position_m, interval_s = self.frame.to_local(fix.position), timing.since(self.timing)
        due_m, velocity_m_s = self.filter.predicted(interval_s).position_m, fix.velocity_m_s
        if velocity_m_s is not None:
            finite = cmath.isfinite(velocity_m_s)
            velocity_m_s = capped(velocity_m_s, 2 * max_speed_m_s) if finite else None
        miss_m = unexplained_m = abs(position_m - due_m)
        if velocity_m_s is not None and not self.velocity_check.contradicted:
            # A manoeuvre that the velocity shows too needs no other witness.
            last = self.filter.motion
            way_m = (last.velocity_m_s + velocity_m_s) * (interval_s / 2)
            unexplained_m = min(miss_m, abs(position_m - last.position_m - way_m))
        excess_m = unexplained_m - _LEAST_SURPRISE_M - 4.0 * self.filter.typical_miss_m
        repeats = position_m == (self._doubted.position_m if self._doubted else self._taken[-1][0])

        if not repeats and self._jumps(position_m, due_m, interval_s, max_speed_m_s):
            return None
        if interval_s < _SAME_INSTANT_S:
            fit = Fit.STALE
        elif repeats and self._cannot_have_stopped(fix):
            fit = Fit.FROZEN
        elif excess_m > _GENTLE_M_S2 * interval_s**2 / 2:
            fit = Fit.DOUBTFUL
        else:
            fit = Fit.SURPRISING if excess_m > 0.0 else Fit.GOOD
        return Match(fit, miss_m, position_m, interval_s, velocity_m_s)

    def extend(self, fix: Fix, timing: Timing, match: Match) -> str | None:
        """Take a fix that matches, or return why not."""
        self.frozen |= match.fit is Fit.FROZEN
        self.heard_s = fix.received_s if self.frozen else self.heard_s
        if match.fit is Fit.STALE:
            return "repeated or out of order"
        if match.fit is Fit.FROZEN:
            return "the same position again, though it was under way"
        doubted, self._doubted, interval_s = self._doubted, None, match.interval_s
        if match.fit is Fit.DOUBTFUL:
            if doubted is None:
                self._doubted = match
                return f"{match.miss_m:.1f} m off its track"
            if doubted.interval_s < interval_s - _SAME_INSTANT_S:
                self._filter(doubted.position_m, doubted.interval_s, doubted.velocity_m_s)
                interval_s -= doubted.interval_s
        self._before, self.frozen = self.filter.motion, False
        self._surprised = match.fit is Fit.SURPRISING and not doubted
        self._filter(match.position_m, interval_s, match.velocity_m_s)
        self.timing, self.last, self.heard_s = timing, fix, fix.received_s
        self.fixes += 1
        return None

    def _filter(self, position_m: Vector, interval_s: float, velocity_m_s: Vector | None) -> None:
        check, was_trusted = self.velocity_check, self.velocity_check.trusted
        if interval_s > _FORGOTTEN_S:
            check.add(0j, interval_s, velocity_m_s, 0.0)
            if velocity_m_s is None or not was_trusted:
                # Until more fixes say otherwise, it flies on as it did on average.
                velocity_m_s = (position_m - self._taken[-1][0]) / interval_s
            self._taken = deque([(position_m, interval_s)], maxlen=_KEPT_FIXES)
            self.filter, self._mean_pull_m = MotionFilter(position_m, velocity_m_s), 0j
            return
        check.add(position_m - self._taken[-1][0], interval_s, velocity_m_s, self.filter.noise_m)
        if was_trusted and self.pulled_m > _MOST_PULLED_M:
            check.contradict()
        if was_trusted and not check.trusted:
            # Undo what the wrong velocity has done.
            (first_m, _), *later = self._taken
            self.filter, self._mean_pull_m = MotionFilter(first_m), 0j
            for taken in later:
                self.filter.update(*taken)
        self.filter.update(position_m, interval_s, velocity_m_s if check.trusted else None)
        self._taken.append((position_m, interval_s))
        pull_m = (self.filter.motion.position_m - position_m) * check.trusted
        self._mean_pull_m -= (pull_m - self._mean_pull_m) * math.expm1(-interval_s / _PULL_MEMORY_S)

    def _jumps(self, to_m: Vector, due_m: Vector, interval_s: float, max_speed_m_s: float) -> bool:
        """Whether the step takes more speed, or a harder swerve, than any UAV has."""
        last_m, usual_m = self._taken[-1][0], self.filter.typical_miss_m
        if usual_m == math.inf and self.fixes > 1:  # It has a course, if not yet a record.
            usual_m = _FIRST_MISS_M
        flown_m, miss_m = abs(to_m - last_m), abs(to_m - due_m)
        reach_m = _NOISE_M + max_speed_m_s * min(abs(interval_s), _REACH_S)
        swerve_m = 2.0 + 6.0 * usual_m + _MAX_ACCELERATION_M_S2 * interval_s**2
        # A relay that freezes leaves its UAV short of where it is due.
        is_short = flown_m + miss_m < abs(due_m - last_m) + _LEAST_SURPRISE_M
        return flown_m > reach_m or (miss_m > swerve_m and not is_short)

    def _cannot_have_stopped(self, fix: Fix) -> bool:
        """A UAV that hovers may repeat its position too, but it has braked first."""
        if self._taken[0][0] == self._taken[-1][0]:  # It may have done so unheard.
            return self.velocity_check.trusted and abs(fix.velocity_m_s or 0j) > _UNDER_WAY_M_S
        speed_m_s = max(abs(self._before.velocity_m_s), abs(self.filter.motion.velocity_m_s))
        if speed_m_s < _UNDER_WAY_M_S or len(self._taken) < 3:
            return speed_m_s >= _UNDER_WAY_M_S
        (first_m, _), (second_m, before_s), (last_m, last_s) = list(self._taken)[-3:]
        before_m_s, last_m_s = abs(second_m - first_m) / before_s, abs(last_m - second_m) / last_s
        least_m_s = max(before_m_s - _BRAKING_M_S2 * before_s / 2, 0.0)  # At the second fix.
        return last_m_s > 0.0 and (
            self.filter.noise_m > _NOISY_M
            or abs(fix.velocity_m_s or 0j) > _UNDER_WAY_M_S
            or least_m_s > max(math.sqrt(2 * _BRAKING_M_S2 * last_m_s * last_s), _STOPS_DEAD_M_S)
            or last_m_s > max(_UNDER_WAY_M_S, min(0.8 * before_m_s, _BRAKING_M_S2 * last_s / 2))
        )


class VelocityCheck:
    """Compares the way flown lately by the positions with the way flown by the velocities.

    A reported velocity may be in another frame, or zero.
    """

    def __init__(self) -> None:
        self.trusted = False
        """Only motion can show that a velocity is right, so at first it is not used."""
        self._owed_s = 0.0
        self._last_m_s: Vector | None = None
        self._by_position_m = self._by_velocity_m = self._skipped_m = 0j
        self._skipped_s = 0.0

    @property
    def in_use(self) -> bool:
        """Whether it is trusted, and still comes."""
        return self.trusted and self._skipped_s < _LONGEST_INTERVAL_S

    @property
    def contradicted(self) -> bool:
        """Whether the positions have shown it to be wrong."""
        return self._owed_s > 0.0

    def contradict(self) -> None:
        """Set it aside until it has long agreed again."""
        self.trusted, self._owed_s = False, _PARDON_S

    def add(
        self, step_m: Vector, interval_s: float, velocity_m_s: Vector | None, noise_m: float
    ) -> None:
        """Take the step to a fix, and the velocity that came with it."""
        # A velocity may come less often than the positions.
        step_m, interval_s = step_m + self._skipped_m, interval_s + self._skipped_s
        self._skipped_m, self._skipped_s = (step_m, interval_s) if velocity_m_s is None else (0j, 0)
        if velocity_m_s is None:
            return
        last_m_s, self._last_m_s = self._last_m_s, velocity_m_s
        if last_m_s is None or interval_s > _LONGEST_INTERVAL_S:
            self._by_position_m = self._by_velocity_m = 0j
            return
        kept = math.exp(-interval_s / _WAY_MEMORY_S)
        self._by_position_m = kept * self._by_position_m + step_m
        self._by_velocity_m *= kept
        self._by_velocity_m += (last_m_s + velocity_m_s) * (interval_s / 2)
        way_m = max(abs(self._by_position_m), abs(self._by_velocity_m))
        mismatch_m = abs(self._by_position_m - self._by_velocity_m)
        # Between two fixes that are far apart, the velocity need not change evenly.
        if mismatch_m > _CONTRADICTING * way_m + 4.0 * noise_m + 0.5 + interval_s**2 / 2:
            self.contradict()
        elif way_m > _LEAST_WAY_M + 2.0 * noise_m and mismatch_m < _AGREEING * way_m + noise_m:
            self._owed_s -= interval_s
            self.trusted = not self.contradicted
