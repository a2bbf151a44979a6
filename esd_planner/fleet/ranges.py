"""Which aircraft may fly to which incident, and how long each would take."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer
from scipy.spatial.distance import cdist

from esd_planner.fleet.reports import Report
from esd_planner.model.catalogue import FleetNotice
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Notice

_TO_EARTH_CENTRED = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
# We measure chords, which within 100 km fall short of the aircraft's own geodesics by less than
# this. So no aircraft is sent an order that it would refuse.
_CHORD_SHARE = 1.0 - 2e-5
_PLACES_KEPT = 10_000


def _in_space(places: Sequence[GeoPoint]) -> NDArray[np.float64]:
    longitudes = [place.longitude_deg for place in places]
    latitudes = [place.latitude_deg for place in places]
    return np.array(_TO_EARTH_CENTRED.transform(longitudes, latitudes, [0.0] * len(places))).T


def travel_times_s(goals: Sequence[GeoPoint], reports: Sequence[Report]) -> NDArray[np.float64]:
    """By the straight way, with a row for each goal and a column for each available aircraft."""
    positions = [report.position for report in reports if report.position]
    speeds_m_s = np.array([report.speed_m_s for report in reports])
    delays_s = np.array([report.delay_s for report in reports])
    return np.asarray(cdist(_in_space(goals), _in_space(positions)) / speeds_m_s + delays_s)


class Ranges:
    """The circle around each aircraft's home."""

    def __init__(self) -> None:
        self._circles: list[tuple[str, GeoPoint, float]] = []
        self._homes_m = np.empty((0, 3))
        self._ranges_m = np.empty(0)
        self.reaching = lru_cache(_PLACES_KEPT)(self._reaching)
        """The names of the aircraft that have a place within their range."""

    def update(self, reports: Iterable[Report]) -> None:
        """Take every aircraft's newest report."""
        circles = [(each.aircraft, each.home, each.range_m) for each in reports if each.home]
        if circles != self._circles:
            self._circles = circles
            self._homes_m = _in_space([home for _, home, _ in circles])
            self._ranges_m = np.array([range_m for _, _, range_m in circles]) * _CHORD_SHARE
            self.reaching.cache_clear()

    def objection(self, place: GeoPoint) -> Notice | None:
        """Why no aircraft can fly there. None if one can, or if none is known yet."""
        if not self._circles or self.reaching(place):
            return None
        name, home, range_m = self._circles[int(np.argmin(self._excess_m(place)))]
        away_m = home.distance_m(place)
        return FleetNotice.OUT_OF_RANGE(away_m=away_m, aircraft=name, range_m=range_m)

    def _reaching(self, place: GeoPoint) -> frozenset[str]:
        within = np.flatnonzero(self._excess_m(place) <= 0.0).tolist()
        return frozenset(self._circles[index][0] for index in within)

    def _excess_m(self, place: GeoPoint) -> NDArray[np.float64]:
        return np.asarray(cdist(_in_space([place]), self._homes_m)[0] - self._ranges_m)
