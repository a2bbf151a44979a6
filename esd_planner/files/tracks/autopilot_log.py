"""What the autopilots' logs share: positions, velocity, fix and UTC each come in a series."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from esd_planner.files.accounts import DATED, SECONDS, FileAccount
from esd_planner.files.positions import DAMAGED, NO_FIX, TOP_SPEED_M_S, Flags, Floats, Positions
from esd_planner.model.frames import GeoPoint

LEAST_FIX_TYPE = 2
"""MAVLink, PX4 and ArduPilot all count 0 for no receiver, 1 for no fix, and 2 for a 2D fix."""
NOT_FUSED = "has no fused position, so the GNSS receiver's is taken"

_GPS_EPOCH_S = 315_964_800.0
_WEEK_S = 604_800.0
_LEAP_SECONDS = 18.0
"""GPS time has led UTC by this since 2017."""
_YEARS_2000_TO_2200_S = 9.46e8, 7.3e9
# Neither log has checksums. A time this far from those of its neighbours is damaged.
_STRAY_S = 60.0
_LONGEST_GAP_S = 1.0


@dataclass(frozen=True)
class Series:
    """Values, with their times on the log's own clock."""

    times_s: Floats
    values: NDArray[Any]
    damaged: int = 0

    @classmethod
    def of(cls, times_s: ArrayLike, values: ArrayLike) -> Series:
        """In rising time, without the rows whose time is damaged."""
        times_s = np.asarray(times_s, dtype=float)
        sound = np.isfinite(times_s)
        if len(times_s) > 4:
            near_s = np.median(sliding_window_view(np.pad(times_s, 2, "reflect"), 5), axis=1)
            sound = np.abs(times_s - near_s) < _STRAY_S
        order = np.flatnonzero(sound)[np.argsort(times_s[sound], kind="stable")]
        return cls(times_s[order], np.asarray(values)[order], len(times_s) - len(order))

    def __len__(self) -> int:
        return len(self.times_s)

    def latest(self, times_s: Floats) -> NDArray[Any]:
        """The value in force at each time."""
        after = np.searchsorted(self.times_s, times_s, side="right")
        return np.asarray(self.values[np.maximum(after - 1, 0)])

    def velocities_m_s(self, times_s: Floats) -> NDArray[np.complex128]:
        """Its values, interpolated as velocities. NaN where it has none close by."""
        if not self:
            return np.full(len(times_s), np.nan, dtype=complex)
        known = np.where(np.abs(self.values) < TOP_SPEED_M_S, self.values, np.nan)
        last_s = Series(self.times_s, self.times_s).latest(times_s)
        near = np.abs(times_s - last_s) <= _LONGEST_GAP_S
        return np.where(near, np.interp(times_s, self.times_s, known), np.nan).astype(complex)


def gps_utc_s(week: Any, week_ms: Any) -> Any:
    """The Unix time of a GPS time, for numbers or arrays."""
    return _GPS_EPOCH_S + week * _WEEK_S + week_ms / 1e3 - _LEAP_SECONDS


def is_date(time_s: Any) -> Any:
    """Whether a number can be the Unix time of a flight, for numbers or arrays."""
    return (_YEARS_2000_TO_2200_S[0] < time_s) & (time_s < _YEARS_2000_TO_2200_S[1])


def has_fix(times_s: Floats, receivers: Iterable[Series]) -> Flags:
    """Whether any receiver has a fix, by its fix types.

    An aircraft whose receivers never have one flies by other means, so all its positions count.
    """
    working = [each for each in receivers if np.any(each.values >= LEAST_FIX_TYPE)]
    fixes = [each.latest(times_s) >= LEAST_FIX_TYPE for each in working]
    return np.asarray(np.any(fixes or [np.ones(len(times_s), dtype=bool)], axis=0))


def log_positions(
    account: FileAccount, places: Series, velocity: Series, valid: Sequence[Flags], boots_s: Floats
) -> Positions:
    """The positions, on UTC if the log tells it. `account` gets their kind of clock.

    `places` has rows of latitude and longitude, of which each of `valid` may rule some out.
    `boots_s` are estimates of the Unix time at which the log's own clock was 0.
    """
    dates_s = boots_s[is_date(boots_s + places.times_s[0])] if places else boots_s
    boot_s = float(np.median(dates_s)) if len(dates_s) else 0.0
    account.clock = DATED if len(dates_s) else SECONDS
    positions, good = Positions(), np.all(valid, axis=0)
    positions.dropped += Counter({DAMAGED: places.damaged, NO_FIX: int(np.sum(~good))})
    times_s = places.times_s[good]
    velocities_m_s = velocity.velocities_m_s(times_s)
    for time_s, place, velocity_m_s in zip(
        times_s, places.values[good], velocities_m_s, strict=True
    ):
        positions.add(boot_s + time_s, GeoPoint(*place.tolist()), velocity_m_s=velocity_m_s)
    return positions
