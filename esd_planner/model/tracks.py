"""A mesh flight: where each UAV truly is at any time."""

from __future__ import annotations

import csv
import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from esd_planner.model.frames import GeoPoint, LocalFrame, Vector

PAPER_LIKE = Path(__file__).parents[1] / "data" / "paper_like_80s.csv"
WAYPOINT_PATROL = PAPER_LIKE.with_name("waypoint_patrol_120s.csv")

# A pause between two samples is a silence if it exceeds both of these.
_SILENCE_S = 2.0
_SILENCE_INTERVALS = 5.0
# How long a stretch of a mesh that never moves lasts, unless told.
_STILL_S = 10.0
_SLOPE_S = 0.05


class Track:
    """One UAV's samples, in rising time. A single sample is a UAV that never moves."""

    def __init__(
        self,
        times_s: Iterable[float],
        latitudes_deg: Iterable[float],
        longitudes_deg: Iterable[float],
    ) -> None:
        # Not NumPy arrays: these are as compact, and several times quicker to index singly.
        self.times_s = array("d", times_s)
        self.latitudes_deg = array("d", latitudes_deg)
        self.longitudes_deg = array("d", longitudes_deg)
        if not 0 < len(self.times_s) == len(self.latitudes_deg) == len(self.longitudes_deg):
            raise ValueError("a track needs at least one time, and a position for each")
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

    def samples(self) -> list[tuple[float, GeoPoint]]:
        """The (time, position) pairs."""
        points = map(GeoPoint, self.latitudes_deg, self.longitudes_deg)
        return list(zip(self.times_s, points, strict=True))

    def shifted(self, earlier_s: float) -> Track:
        """The same samples, that much earlier."""
        times_s = (time_s - earlier_s for time_s in self.times_s)
        return Track(times_s, self.latitudes_deg, self.longitudes_deg)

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

    def __init__(self, tracks: Mapping[str, Track]) -> None:
        self._tracks = dict(tracks)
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
        part = Tracks({name: track.shifted(start_s) for name, track in self._tracks.items()})
        if self.duration_s:
            part.duration_s = min(part.duration_s, duration_s or math.inf)
        else:
            part.duration_s = duration_s or _STILL_S
        return part

    def moved(self, start: GeoPoint, end: GeoPoint) -> Tracks:
        """The same flight elsewhere on Earth: what lay around `start` lies around `end`."""
        to_local, to_geo = LocalFrame(start).to_local, LocalFrame(end).to_geo
        return Tracks.from_samples(
            {
                name: [(time_s, to_geo(to_local(point))) for time_s, point in track.samples()]
                for name, track in self._tracks.items()
            }
        )

    def write_csv(self, path: Path) -> None:
        """Save them as a new tracks file."""
        with path.open("x", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(("time", "uav", "latitude", "longitude"))
            table.writerows(
                (f"{time_s:.6f}", name, f"{point.latitude_deg:.9f}", f"{point.longitude_deg:.9f}")
                for name, track in self._tracks.items()
                for time_s, point in track.samples()
            )

    def position_at(self, name: str, t_s: float) -> GeoPoint:
        """Where a UAV is or, while it is silent, where it was last."""
        return self._tracks[name].position_at(t_s if t_s > 0.0 else 0.0)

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
