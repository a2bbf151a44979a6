"""A mesh flight: where each UAV truly is at any time."""

from __future__ import annotations

import csv
import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector, unit

PAPER_LIKE = Path(__file__).parents[1] / "data" / "paper_like_80s.csv"
WAYPOINT_PATROL = PAPER_LIKE.with_name("waypoint_patrol_120s.csv")

# A pause between two samples is a silence if it exceeds both of these.
_SILENCE_S = 2.0
_SILENCE_INTERVALS = 5.0
# How long a stretch of a mesh that never moves lasts, unless told.
_STILL_S = 10.0
_SLOPE_S = 0.05
_BRAKING_M_S2 = 2.0
_BRAKING_STEP_S = 0.05

UNKNOWN_M_S = complex(math.nan, math.nan)


class Track:
    """One UAV's samples, in rising time. A single sample is a UAV that never moves."""

    def __init__(
        self,
        times_s: Iterable[float],
        latitudes_deg: Iterable[float],
        longitudes_deg: Iterable[float],
        velocities_m_s: Iterable[Vector] = (),
    ) -> None:
        """`velocities_m_s` are those that the UAV reported: none, or one each, which may be NaN."""
        # Not NumPy arrays: these are as compact, and several times quicker to index singly.
        self.times_s = array("d", times_s)
        self.latitudes_deg = array("d", latitudes_deg)
        self.longitudes_deg = array("d", longitudes_deg)
        if not 0 < len(self.times_s) == len(self.latitudes_deg) == len(self.longitudes_deg):
            raise ValueError("a track needs at least one time, and a position for each")
        self.velocities_m_s = np.fromiter(velocities_m_s, dtype=complex)
        if len(self.velocities_m_s) not in (0, len(self.times_s)):
            raise ValueError("a track needs a velocity for each time, or for none")
        known = np.flatnonzero(np.isfinite(self.velocities_m_s))
        self._reported_s = array("d", np.asarray(self.times_s)[known])
        self._reported_m_s = self.velocities_m_s[known]
        intervals_s = np.diff(self.times_s)
        if not np.all(intervals_s > 0.0):
            raise ValueError("a track's times must rise")
        self._silence_s = (
            max(_SILENCE_S, _SILENCE_INTERVALS * float(np.median(intervals_s)))
            if intervals_s.size
            else math.inf
        )

    def position_at(self, time_s: float) -> GeoPoint:
        """Interpolate between samples. Through a silence, keep the last known position."""
        times_s, latitudes, longitudes = self.times_s, self.latitudes_deg, self.longitudes_deg
        after = bisect_right(times_s, time_s)
        before = max(after - 1, 0)
        if not 0 < after < len(times_s) or times_s[after] - times_s[before] > self._silence_s:
            return GeoPoint(latitudes[before], longitudes[before])
        share = (time_s - times_s[before]) / (times_s[after] - times_s[before])
        eastward_deg = _wrapped(longitudes[after] - longitudes[before])
        return GeoPoint(
            latitudes[before] + share * (latitudes[after] - latitudes[before]),
            _wrapped(longitudes[before] + share * eastward_deg),
        )

    @property
    def has_velocity(self) -> bool:
        """Whether the UAV ever reported one."""
        return bool(self._reported_s)

    def velocity_at(self, time_s: float) -> Vector | None:
        """The reported velocity, interpolated; None where there is none."""
        times_s, values_m_s = self._reported_s, self._reported_m_s
        if times_s and not self.times_s[0] <= time_s <= self.times_s[-1]:
            return 0j
        after = bisect_right(times_s, time_s)
        if after and times_s[after - 1] == time_s:
            return complex(values_m_s[after - 1])
        if not 0 < after < len(times_s) or times_s[after] - times_s[after - 1] > self._silence_s:
            return None
        share = (time_s - times_s[after - 1]) / (times_s[after] - times_s[after - 1])
        return complex((1.0 - share) * values_m_s[after - 1] + share * values_m_s[after])

    def last_velocity_m_s(self) -> Vector:
        """As its last positions give it."""
        end_s = self.times_s[-1]
        before, end = self.position_at(end_s - _SLOPE_S), self.position_at(end_s)
        after_silence = self.is_silent(end_s - _SLOPE_S)
        return 0j if after_silence else -LocalFrame(end).to_local(before) / _SLOPE_S

    def brought_to_rest(self, until_s: float) -> Track:
        """The same, and after its end a straight stop and a hover until that time."""
        end_s, start_m_s = self.times_s[-1], self.last_velocity_m_s()
        frame, stop_s = LocalFrame(self.position_at(end_s)), abs(start_m_s) / _BRAKING_M_S2
        steps = math.ceil((until_s - end_s) / _BRAKING_STEP_S)
        since_s = np.linspace(0.0, until_s - end_s, steps + 1)[1:]
        braked_s = np.minimum(since_s, stop_s)
        velocities_m_s = start_m_s - unit(start_m_s) * _BRAKING_M_S2 * braked_s
        points = [*map(frame.to_geo, ((start_m_s + velocities_m_s) / 2 * braked_s).tolist())]
        longer = Track(
            [*self.times_s, *(end_s + since_s)],
            [*self.latitudes_deg, *(point.latitude_deg for point in points)],
            [*self.longitudes_deg, *(point.longitude_deg for point in points)],
            [*self.velocities_m_s, *velocities_m_s] if self.has_velocity else (),
        )
        longer._silence_s = self._silence_s
        return longer

    def samples(self) -> list[tuple[float, GeoPoint]]:
        """The (time, position) pairs."""
        points = map(GeoPoint, self.latitudes_deg, self.longitudes_deg)
        return list(zip(self.times_s, points, strict=True))

    def shifted(self, earlier_s: float) -> Track:
        """The same samples, that much earlier."""
        times_s = (time_s - earlier_s for time_s in self.times_s)
        return Track(times_s, self.latitudes_deg, self.longitudes_deg, self.velocities_m_s)

    def is_silent(self, time_s: float) -> bool:
        """Whether the samples leave the position unknown: in a long gap, or well outside them."""
        times_s = self.times_s
        after = bisect_right(times_s, time_s)
        if after == 0:
            return times_s[0] - time_s > self._silence_s
        if after == len(times_s):
            return time_s - times_s[-1] > self._silence_s
        last_s = times_s[after - 1]
        return time_s > last_s and times_s[after] - last_s > self._silence_s


class Tracks:
    """Every UAV's track on one clock. Before 0 and after `duration_s` the mesh stands still."""

    def __init__(self, tracks: Mapping[str, Track], utc_s: float | None = None) -> None:
        self._tracks = dict(tracks)
        self.utc_s = utc_s
        """The date at time 0, in seconds since 1970, if they have one."""
        self.names = tuple(tracks)
        self.duration_s = max(track.times_s[-1] for track in tracks.values())

    @classmethod
    def from_samples(cls, samples: Mapping[str, Iterable[tuple[float, GeoPoint]]]) -> Tracks:
        """Build tracks from each UAV's (time, position) pairs, in rising time."""
        tracks = {}
        for name, pairs in samples.items():
            rows = [(time_s, point.latitude_deg, point.longitude_deg) for time_s, point in pairs]
            tracks[name] = Track(*zip(*rows, strict=True))
        return cls(tracks)

    def stretch(self, start_s: float = 0.0, duration_s: float | None = None) -> Tracks:
        """A part of the flight, from time 0. A mesh that never moves may stand for any time."""
        if not 0.0 <= start_s < (self.duration_s or math.inf):
            raise ValueError(f"the start is {start_s:g} s; the tracks last {self.duration_s:g} s")
        if duration_s is not None and not 0.0 < duration_s < math.inf:
            raise ValueError(f"the duration is {duration_s:g} s; it must be more than 0 and finite")
        shifted = {name: track.shifted(start_s) for name, track in self._tracks.items()}
        part = Tracks(shifted, self.utc_s and self.utc_s + start_s)
        if self.duration_s:
            part.duration_s = min(part.duration_s, duration_s or math.inf)
        else:
            part.duration_s = duration_s or _STILL_S
        return part

    def moved(self, start: GeoPoint, end: GeoPoint) -> Tracks:
        """The same flight elsewhere on Earth: what lay around `start` lies around `end`."""
        to_local, to_geo = LocalFrame(start).to_local, LocalFrame(end).to_geo
        tracks = {}
        for name, track in self._tracks.items():
            points = (to_geo(to_local(point)) for _, point in track.samples())
            degrees = [(point.latitude_deg, point.longitude_deg) for point in points]
            latitudes_deg, longitudes_deg = zip(*degrees, strict=True)
            tracks[name] = Track(track.times_s, latitudes_deg, longitudes_deg, track.velocities_m_s)
        return Tracks(tracks, self.utc_s)

    def brought_to_rest(self) -> Tracks:
        """The flight with a gentle stop after its end. A UAV that stops dead looks frozen."""
        heard = {
            name: track
            for name, track in self._tracks.items()
            if len(track.times_s) > 1 and not self.is_silent(name, self.duration_s)
        }
        stops_s = (
            track.times_s[-1] + abs(track.last_velocity_m_s()) / _BRAKING_M_S2
            for track in heard.values()
        )
        until_s = max([self.duration_s, *stops_s]) + _BRAKING_STEP_S
        resting = {name: track.brought_to_rest(until_s) for name, track in heard.items()}
        return Tracks(self._tracks | resting, self.utc_s)

    @property
    def has_velocity(self) -> bool:
        """Whether any UAV reported one."""
        return any(track.has_velocity for track in self._tracks.values())

    def write_csv(self, path: Path) -> None:
        """Save them as a new tracks file."""
        with path.open("x", newline="", encoding="utf-8") as file:
            table, with_velocity = csv.writer(file), self.has_velocity
            header = ["time", "uav", "latitude", "longitude"]
            table.writerow(header + ["east_m_s", "north_m_s"] * with_velocity)
            for name, track in self._tracks.items():
                for index, (time_s, at) in enumerate(track.samples()):
                    velocity = track.velocities_m_s[index] if track.has_velocity else UNKNOWN_M_S
                    place = f"{at.latitude_deg:.9f}", f"{at.longitude_deg:.9f}"
                    row = [f"{time_s:.6f}", name, *place]
                    more = [f"{velocity.real:.3f}", f"{velocity.imag:.3f}"]
                    table.writerow(row + more * with_velocity)

    def position_at(self, name: str, t_s: float) -> GeoPoint:
        """Where a UAV is or, while it is silent, where it was last."""
        return self._tracks[name].position_at(t_s if t_s > 0.0 else 0.0)

    def velocity_at(self, name: str, t_s: float) -> Vector | None:
        """A UAV's velocity, east and north, as it reported it; None where it did not."""
        return self._tracks[name].velocity_at(t_s if t_s > 0.0 else 0.0)

    def slope_at(self, name: str, t_s: float) -> Vector:
        """A UAV's velocity, east and north, as its positions give it."""
        before, after = (self.position_at(name, t_s + shift_s) for shift_s in (-_SLOPE_S, _SLOPE_S))
        return LocalFrame(before).to_local(after) / (2 * _SLOPE_S)

    def is_silent(self, name: str, t_s: float) -> bool:
        """Whether a UAV's track has nothing to say of this time."""
        return self._tracks[name].is_silent(min(max(t_s, 0.0), self.duration_s))

    def recorded_at(self, t_s: float) -> dict[str, GeoPoint]:
        """The position of every UAV that has samples close by on both sides of this time."""
        return {
            name: track.position_at(t_s)
            for name, track in self._tracks.items()
            if track.times_s[0] <= t_s <= track.times_s[-1] and not track.is_silent(t_s)
        }

    def positions_at(self, t_s: float) -> dict[str, GeoPoint]:
        """The position of every UAV that is not silent."""
        return {
            name: self.position_at(name, t_s)
            for name in self.names
            if not self.is_silent(name, t_s)
        }


def _wrapped(longitude_deg: float) -> float:
    if -180.0 <= longitude_deg <= 180.0:
        return longitude_deg
    return (longitude_deg + 180.0) % 360.0 - 180.0
