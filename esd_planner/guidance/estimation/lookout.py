"""Which ADS-B reports are of manned aircraft in flight, and where those will be."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from esd_planner.guidance.estimation.ground import Ground
from esd_planner.model.frames import GeoMotion, LocalFrame, Vector
from esd_planner.model.observations import Sighting
from esd_planner.model.surroundings import TrafficReport
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.placement.general.edges import Points, Values

_STALE_S = 10.0
_STANDS_M_S, _TAXI_M_S, _LEVEL_M_S = 1.0, 15.0, 0.5
_DOWN_M, _MAYBE_DOWN_M = 12.0, 22.0
"""Altimeters err: one on the ground usually reports less than the first, and may the second."""
_HOVERS_S = 120.0
"""A helicopter that has seemed to stand on the ground for so long is taken to be parked."""
_BESIDE_M, _SLACK_M, _OUR_LEVEL_M = 160.0, 10.0, 50.0
_SAME_M, _SAME_M_S, _SAME_HEIGHT_M, _SAME_CLIMB_M_S, _LATE_S = 40.0, 8.0, 8.0, 1.0, 2.0
"""A transponder that is this near to a UAV, and moves like it, is on board."""
_SAME_IF_MANNED_M = 10.0
"""One that says it is manned may be ours, if that is set up wrongly, but no other UAV's."""
_PROOF_S = 10.0
"""That one is on board, or parked, it takes up to this long to disprove."""
_TURN_WINDOW_S, _TURNS_LAST_S = 8.0, (math.inf, 25.0, 12.0, 0.0)
_SHARPEST_RAD_S = math.radians(6.0)
_VELOCITY_ERROR_M_S = 0.2
"""ADS-B rounds to knots. What this could explain is left out of a turn, or we would dither."""
_HAS_A_COURSE_M_S = 5.0


@dataclass(frozen=True)
class Intruder:
    """A manned aircraft, in metres from home."""

    report: TrafficReport
    position_m: Vector
    """As reported, `age_s` ago."""
    turn_rad_s: float
    berth_m: float
    """We need keep no further from it. That is finite if it may be on the ground."""

    def courses_m(self, times_s: Values) -> list[Points]:
        """Where it is so long from now. A turn may go on, which comes first, or end at any time."""
        flown_s, velocity_m_s = times_s + self.report.age_s, self.report.velocity_m_s
        if not (turn := 1j * self.turn_rad_s):
            return [self.position_m + velocity_m_s * flown_s]
        courses_m = []
        for turned_s in (np.minimum(flown_s, each) for each in _TURNS_LAST_S):
            heading = np.exp(turn * turned_s)
            way_s = (heading - 1.0) / turn + heading * (flown_s - turned_s)
            courses_m.append(self.position_m + velocity_m_s * way_s)
        return courses_m

    def heights_m(self, times_s: Values) -> tuple[Values, Values]:
        """The least and the greatest that it may then have, since it may level off at any time."""
        report = self.report
        if report.height_m is None:
            return np.full_like(times_s, -np.inf), np.full_like(times_s, np.inf)
        climbs_m = report.climb_m_s * (times_s + report.age_s)
        return (
            report.height_m - report.below_m + np.minimum(climbs_m, 0.0),
            report.height_m + report.above_m + np.maximum(climbs_m, 0.0),
        )


class _Stand:
    """One that stands low is parked, or hovers. We come no nearer, but nor do we flee from it."""

    def __init__(self) -> None:
        self._down_s = 0.0
        self._berth_m: float | None = None
        """As settled when we first met it in flight."""

    def hear(
        self, dt_s: float, report: TrafficReport, status: VehicleStatus, *, is_down: bool
    ) -> float:
        """Take a step in which it stands low, and return its berth."""
        self._down_s = min(max(self._down_s + (dt_s if is_down else -dt_s), 0.0), _HOVERS_S)
        if self._down_s == _HOVERS_S:
            self._berth_m = 0.0
        elif self._berth_m is None and status.airborne and status.motion:
            away_m = status.motion.position.distance_m(report.position)
            self._berth_m = 0.0 if away_m < _BESIDE_M else max(away_m - _SLACK_M, _BESIDE_M)
        return _BESIDE_M if self._berth_m is None else self._berth_m

    def leave(self, dt_s: float, *, avoided: bool) -> float:
        """Take any other step. If we give way to it, we go on doing so when it stops."""
        self._down_s = max(self._down_s - _HOVERS_S * dt_s / _PROOF_S, 0.0)
        self._berth_m = math.inf if avoided else None
        return math.inf


@dataclass
class _History:
    on_board_s: float = 0.0
    """Positive while it has mostly been at one of our own UAVs."""
    stand: _Stand = field(default_factory=_Stand)
    velocities: deque[tuple[float, Vector]] = field(default_factory=deque)


class Lookout:
    """Follows each transponder."""

    def __init__(self) -> None:
        self._histories: dict[int, _History] = {}
        self._looked_s = -math.inf

    def intruders(
        self,
        now_s: float,
        status: VehicleStatus,
        uavs: Iterable[Sighting],
        ground: Ground,
        frame: LocalFrame,
        avoided: Collection[int],
        height_m: float,
    ) -> list[Intruder]:
        """One that is being `avoided` counts after its last report. We may climb to `height_m`."""
        dt_s, self._looked_s = min(now_s - self._looked_s, 1.0), now_s
        self._histories = {
            each.address: self._histories.get(each.address) or _History() for each in status.traffic
        }
        others, ours_m, found = [uav.motion for uav in uavs], max(height_m, status.height_m), []
        for report in status.traffic:
            history = self._histories[report.address]
            if report.age_s <= _STALE_S:
                is_ours = _is_ours(report, status) or (
                    report.may_be_unmanned and any(_is_on(report, each) for each in others)
                )
                # On the ground, one that says it is manned may as well be hovering over us.
                proves = status.airborne or report.may_be_unmanned
                shown_s = history.on_board_s + (dt_s * proves if is_ours else -dt_s)
                history.on_board_s = min(max(shown_s, -_PROOF_S), _PROOF_S)
            elif report.address not in avoided:
                continue
            is_down = _seems_down(report, ground, ours_m)
            if _may_be_parked(report, ground):
                berth_m = history.stand.hear(dt_s, report, status, is_down=is_down)
            else:
                berth_m = history.stand.leave(dt_s, avoided=report.address in avoided)
            taxis = is_down and not report.may_hover
            if berth_m and history.on_board_s <= 0.0 and not taxis:
                position_m = frame.to_local(report.position)
                turn_rad_s = _turn_rad_s(history.velocities, now_s - report.age_s, report)
                found.append(Intruder(report, position_m, turn_rad_s, berth_m))
        return found


def _is_on(report: TrafficReport, uav: GeoMotion) -> bool:
    if abs(report.velocity_m_s - uav.velocity_m_s) > _SAME_M_S:
        return False
    flown_m = abs(uav.velocity_m_s) * (report.age_s + _LATE_S)
    return uav.position.distance_m(report.position) < flown_m + (
        _SAME_M if report.may_be_unmanned else _SAME_IF_MANNED_M
    )


def _is_ours(report: TrafficReport, status: VehicleStatus) -> bool:
    if not (status.motion and _is_on(report, status.motion)):
        return False
    error_m = min(report.above_m, report.below_m) + _SAME_HEIGHT_M + abs(status.climb_m_s) * _LATE_S
    is_level = any(abs(each_m - status.height_m) < error_m for each_m in report.readings_m)
    climbs_alike = abs(report.climb_m_s - status.climb_m_s) < _SAME_CLIMB_M_S + abs(
        status.climb_m_s
    )
    return (is_level and climbs_alike) or not report.readings_m


def _seems_down(report: TrafficReport, ground: Ground, ours_m: float) -> bool:
    """ADSB_VEHICLE does not say so. A helicopter that moves is flying, however low."""
    is_slow = _is_slow(report, _STANDS_M_S if report.may_hover else _TAXI_M_S)
    if not is_slow or min(report.above_m, report.below_m) > _OUR_LEVEL_M:
        return False
    (likeliest_m, other_m), top_m = report.readings_m, ground.height_m(report.position) + _DOWN_M
    return likeliest_m < top_m and (other_m < top_m or other_m > ours_m + _OUR_LEVEL_M)


def _may_be_parked(report: TrafficReport, ground: Ground) -> bool:
    return (
        _is_slow(report, _STANDS_M_S)
        and report.readings_m[0] < ground.height_m(report.position) + _MAYBE_DOWN_M
    )


def _is_slow(report: TrafficReport, most_m_s: float) -> bool:
    is_level = report.height_m is not None and abs(report.climb_m_s) < _LEVEL_M_S
    return is_level and abs(report.velocity_m_s) < most_m_s


def _turn_rad_s(
    velocities: deque[tuple[float, Vector]], at_s: float, report: TrafficReport
) -> float:
    """To the left, over the last reports, to which this adds `report` if it is new."""
    if not velocities or at_s - velocities[-1][0] > 0.5:
        velocities.append((at_s, report.velocity_m_s))
    while at_s - velocities[0][0] > _TURN_WINDOW_S:
        velocities.popleft()
    (first_s, first_m_s), (last_s, last_m_s) = velocities[0], velocities[-1]
    if (
        last_s - first_s < _TURN_WINDOW_S / 4
        or min(abs(first_m_s), abs(last_m_s)) < _HAS_A_COURSE_M_S
    ):
        return 0.0
    turned_rad = cmath.phase(last_m_s / first_m_s)
    sure_rad = max(abs(turned_rad) - _VELOCITY_ERROR_M_S / abs(last_m_s), 0.0)
    return math.copysign(min(sure_rad / (last_s - first_s), _SHARPEST_RAD_S), turned_rad)
