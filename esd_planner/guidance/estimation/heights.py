"""How high another UAV is, and whether it flies in a layer clear of ours."""

from __future__ import annotations

import math
from collections.abc import Sequence

from esd_planner.guidance.estimation.ground import Ground
from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Refusal
from esd_planner.model.observations import Datum, Fix, FlightState, Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import VehicleStatus

_SMOOTHING_S = 2.0
_FORGOTTEN_S = 10.0
_LEVEL_M_S = 0.3
"""A slower climb is noise."""
_LOW_M = 5.0
"""Two receivers on one field may disagree by this."""
_LOOK_AHEAD_S = 8.0
"""Time enough to get out from under a UAV that comes down."""


class HeightTrack:
    """One UAV's altitude, in its own datum."""

    def __init__(self) -> None:
        self.altitude_m: float | None = None
        self.datum = ""
        self._smooth_m = self._lag_s = 0.0
        self._received_s = -math.inf

    def observe(self, fix: Fix) -> None:
        """Take a good fix."""
        if fix.altitude_m is None or not math.isfinite(fix.altitude_m):
            return
        # The smoothed altitude is the one of `_lag_s` ago.
        gap_s = min(max(0.0, fix.received_s - self._received_s), _FORGOTTEN_S)
        kept = math.exp(-gap_s / _SMOOTHING_S) if gap_s < _FORGOTTEN_S else 0.0
        self._smooth_m = fix.altitude_m + kept * (self._smooth_m - fix.altitude_m)
        self._lag_s = kept * (self._lag_s + gap_s)
        self.altitude_m, self.datum, self._received_s = fix.altitude_m, fix.datum, fix.received_s

    @property
    def climb_m_s(self) -> float:
        """Over the last seconds."""
        risen_m = 0.0 if self.altitude_m is None else self.altitude_m - self._smooth_m
        return risen_m / max(self._lag_s, 0.5)

    def reach_m(self, now_s: float, age_s: float, timeout_s: float) -> float | None:
        """How far it may climb, or sink, before we could be clear; None if its height is stale."""
        if self.altitude_m is None or now_s - self._received_s > timeout_s:
            return None
        climb_m_s = self.climb_m_s
        return climb_m_s * (age_s + _LOOK_AHEAD_S) if abs(climb_m_s) > _LEVEL_M_S else 0.0


def above_home_m(uav: Sighting, datum: Datum, status: VehicleStatus, ground: Ground) -> float:
    """A UAV's height. Its home is taken to be level with ours."""
    if (height_m := uav.height_m if datum is Datum.HOME else uav.altitude_m) is None:
        raise Refusal(MeshNotice.NO_HEIGHT(height=f"an altitude from {uav.uav}"))
    if datum is Datum.GROUND:
        height_m += ground.height_m(uav.motion.position)
    elif datum is not Datum.HOME:
        if status.home_amsl_m is None:
            raise Refusal(MeshNotice.NO_HEIGHT(height="the altitude of home"))
        height_m -= status.home_amsl_m
    if datum is Datum.ELLIPSOID:
        if status.geoid_height_m is None:
            raise Refusal(
                MeshNotice.NO_HEIGHT(height="an ellipsoid height from our own GNSS receiver")
            )
        height_m -= status.geoid_height_m
    return height_m


def declared_datum(uav: str, mesh: Sequence[str], settings: Settings) -> Datum:
    """What the parameters say that a UAV's altitudes count from."""
    if (datums := settings.height_datums) and uav in mesh:
        return Datum(datums[mesh.index(uav) % len(datums)])
    return Datum(settings.separation_datum)


def is_switched_off(
    uav: Sighting, mesh: Sequence[str], settings: Settings, status: VehicleStatus, ground: Ground
) -> bool:
    """Whether it fell silent on the ground, or so near to it that we pass far above."""
    if uav.silence_s <= uav.timeout_s or uav.flight_state is FlightState.FLYING:
        return False
    if uav.flight_state is FlightState.LANDED:
        return True
    height_m = _height_m(uav, mesh, settings, status, ground)
    if uav.climb_m_s > _LEVEL_M_S or height_m is None:
        return False
    below_m = ground.height_m(uav.motion.position)
    ours_m = status.height_m - max(ground.below.height_m, below_m)
    return height_m - below_m < min(_LOW_M, ours_m - settings.min_separation - _LOW_M)


def in_another_layer(
    uav: Sighting,
    mesh: Sequence[str],
    settings: Settings,
    status: VehicleStatus,
    ground: Ground,
    goals_m: Sequence[float],
) -> bool:
    """Whether a UAV is known to stay vertical_separation from our whole way to `goals_m`."""
    if not settings.vertical_separation or uav.climb_reach_m is None:
        return False
    if (height_m := _height_m(uav, mesh, settings, status, ground)) is None:
        return False
    theirs_m, ours_m = (height_m, height_m + uav.climb_reach_m), (status.height_m, *goals_m)
    apart_m = max(min(theirs_m) - max(ours_m), min(ours_m) - max(theirs_m))
    return apart_m >= settings.vertical_separation


def _height_m(
    uav: Sighting, mesh: Sequence[str], settings: Settings, status: VehicleStatus, ground: Ground
) -> float | None:
    """Above our home, by the datum of its source or else the declared one; None if not known."""
    try:
        datum = Datum(uav.datum) if uav.datum else declared_datum(uav.uav, mesh, settings)
        return None if datum is Datum.UNKNOWN else above_home_m(uav, datum, status, ground)
    except ValueError:  # A Refusal, or a fix with a word that is no datum.
        return None
