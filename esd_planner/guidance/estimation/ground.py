"""Which mesh UAVs are on the ground. No pose message says so, and few name their datum.

A UAV is on the ground if it stands still at the level of our home, or after a descent that ended
as an autopilot's landing does.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from esd_planner.guidance.estimation.heights import NotYetKnown, above_home_m, declared_datum
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

_PERIOD_S = 0.5
_LEVEL_M, _LEVEL_AFTER_DESCENT_M = 4.0, 6.0
"""Two receivers on one field may disagree by the first, and have drifted by the end of a flight."""
_STILL_S, _STILL_ACROSS_M, _STILL_UP_M = 4.0, 2.0, 1.2
_UP_AGAIN_M = 3.0
_CLEARLY_LOWER_M = 5.0
_CRUISE_M_S, _CRUISE_S, _LEVEL_M_S = 2.0, 2.0, 0.3
# Both firmwares come down at 1.5 m/s, and then at 0.5 to 0.7 m/s for the last 5 to 10 m.
_DESCENT_M_S, _FINAL_M_S, _FINAL_S = 1.2, 0.95, 7.0
_LIKELIEST_DATUMS = ("ellipsoid", "amsl", "ground")
"""NavSatFix is defined above the ellipsoid."""


class GroundWatch:
    """Watches the mesh's UAVs."""

    def __init__(self, mesh: Sequence[str]) -> None:
        self.grounded: tuple[str, ...] = ()
        self._mesh = mesh
        self._uavs: dict[str, _Uav] = {}
        self._looked_s, self._known = -math.inf, (0, False, False)

    def marked(
        self,
        now_s: float,
        sightings: dict[str, Sighting],
        settings: Settings,
        status: VehicleStatus,
    ) -> dict[str, Sighting]:
        """`sightings`, with `on_ground` set. `status` gives the level of home."""
        # What is newly known counts at once, or a UAV on the ground might start a take-off.
        known = len(sightings), status.home_amsl_m is not None, status.geoid_height_m is not None
        if now_s - self._looked_s >= _PERIOD_S - 1e-6 or known != self._known:
            self._looked_s, self._known = now_s, known
            self._look(now_s, sightings, settings, status)
        down = (name for name in self.grounded if name in sightings)
        return sightings | {name: replace(sightings[name], on_ground=True) for name in down}

    def _look(
        self,
        now_s: float,
        sightings: Mapping[str, Sighting],
        settings: Settings,
        status: VehicleStatus,
    ) -> None:
        heard = [
            (seen, seen.altitude_m)
            for seen in map(sightings.get, self._mesh)
            if seen and seen.altitude_m is not None and seen.overdue_s <= 0.0
        ]
        highest_m = {_is_local(each_m, status): each_m for each_m in sorted(m for _, m in heard)}
        for seen, altitude_m in heard:
            if (uav := self._uavs.get(seen.uav)) is None:
                uav = self._uavs[seen.uav] = _Uav(seen, altitude_m, now_s)
            uav.follow(seen, altitude_m, now_s)
            if uav.may_be_down(seen, now_s):
                datum = seen.datum or declared_datum(seen.uav, self._mesh, settings)
                # Simulators fill in some constant, which may happen to be the ground's.
                lower = altitude_m < highest_m[_is_local(altitude_m, status)] - _CLEARLY_LOWER_M
                telling = seen.altitude_measured or lower or datum != "unknown"
                uav.on_ground = uav.has_landed or (telling and uav.is_level(seen, datum, status))
        self.grounded = tuple(name for name, uav in self._uavs.items() if uav.on_ground)


def _is_local(altitude_m: float, status: VehicleStatus) -> bool:
    """Whether it would be underground, if it counted from sea level or from the ellipsoid."""
    ground_m = (status.home_amsl_m or 0.0) + min(status.geoid_height_m or 0.0, 0.0)
    return altitude_m < ground_m - 2 * _LEVEL_M


class _Uav:
    def __init__(self, seen: Sighting, altitude_m: float, now_s: float) -> None:
        self.on_ground = False
        self.lowest_m = self.highest_m = self._rest_m = self._ground_m = altitude_m
        self._rest, self._rest_s = seen.motion.position, now_s
        self._has_moved = False
        self._cruise_m, self._cruised_s = math.inf, 0.0
        """Where it has last flown level is not the ground."""
        self._final_s: float | None = None
        """How long it has sunk slowly, after sinking fast."""

    @property
    def has_landed(self) -> bool:
        return (self._final_s or 0.0) >= _FINAL_S

    def follow(self, seen: Sighting, altitude_m: float, now_s: float) -> None:
        position, sink_m_s = seen.motion.position, -seen.climb_m_s
        self.lowest_m = min(self.lowest_m, altitude_m)
        self.highest_m = max(self.highest_m, altitude_m)
        at_rest_s = now_s - self._rest_s
        if (
            abs(altitude_m - self._rest_m) > _STILL_UP_M
            or position.distance_m(self._rest) > _STILL_ACROSS_M
        ):
            self._rest, self._rest_m, self._rest_s = position, altitude_m, now_s
            self._has_moved = True
        elif at_rest_s >= _STILL_S:
            self._ground_m = self._rest_m  # A barometer drifts.

        cruises = abs(seen.motion.velocity_m_s) > _CRUISE_M_S and abs(sink_m_s) < _LEVEL_M_S
        self._cruised_s = self._cruised_s + _PERIOD_S if cruises else 0.0
        if self._cruised_s >= _CRUISE_S:
            self._cruise_m, self.on_ground = altitude_m, False
        self.on_ground &= altitude_m < self._ground_m + _UP_AGAIN_M

        if sink_m_s > _DESCENT_M_S:
            self._final_s = 0.0
        elif at_rest_s > 2 * _STILL_S or cruises or sink_m_s < -_DESCENT_M_S:
            self._final_s = None
        elif self._final_s is not None and _LEVEL_M_S < sink_m_s < _FINAL_M_S:
            self._final_s += _PERIOD_S

    def may_be_down(self, seen: Sighting, now_s: float) -> bool:
        found_still = not self._has_moved and abs(seen.motion.velocity_m_s) < _CRUISE_M_S
        still = found_still or now_s - self._rest_s >= _STILL_S
        low = self._rest_m < self._cruise_m - _UP_AGAIN_M
        return low and still and not self.on_ground

    def is_level(self, seen: Sighting, datum: str, status: VehicleStatus) -> bool:
        """With our home. An unknown datum is the likeliest that never put it underground."""
        came_down = self._rest_m < self.highest_m - _CLEARLY_LOWER_M
        needs_geoid = status.geoid_height_m is None and not came_down
        if datum == "unknown" and (status.home_amsl_m is None or needs_geoid):
            return False
        for each in _LIKELIEST_DATUMS if datum == "unknown" else (datum,):
            with suppress(NotYetKnown):
                height_m = above_home_m(seen, each, status)
                if each == datum or height_m - (self._rest_m - self.lowest_m) > -2 * _LEVEL_M:
                    return abs(height_m) < (_LEVEL_AFTER_DESCENT_M if came_down else _LEVEL_M)
        return False
