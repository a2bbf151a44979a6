"""The ground, by the best that is known of each place: a file, the autopilot, or a rangefinder.

Places are metres from home, and heights are above it.
"""

from __future__ import annotations

import math
from itertools import takewhile

import numpy as np

from esd_planner.airspace.elevations import (
    POST_M,
    DatabaseElevations,
    Elevations,
    FileElevations,
    Relief,
)
from esd_planner.guidance.estimation.rangefinder import Rangefinder
from esd_planner.model.catalogue import CheckNotice, FlightNotice
from esd_planner.model.frames import GeoPoint, LocalFrame, Vector, dot
from esd_planner.model.notices import Notice
from esd_planner.model.surroundings import ElevationModel, GroundBelow, GroundSource, TerrainReport
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.placement.general.edges import Mask, Points, Values

_MOVED_M = 2.0
"""On the ground, home wanders by less than this."""
_CRUMB_M, _MOST_CRUMBS = 15.0, 300
_SOON_M = 150.0 * np.exp(1j * math.tau * np.arange(8) / 8)
"""Looked up before they are needed."""
_PERIOD_S = 1.0
_LOST_S = 4.0
_TREND_M = 60.0
"""A slope that the rangefinder has shown is taken to go on this far."""


class Ground:
    """Call `update` in every step."""

    def __init__(self, model: ElevationModel | None = None) -> None:
        self.below = GroundBelow()
        self.is_mapped = False
        """Whether a file or the autopilot tells of the ground ahead."""
        self.fault: Notice | None = None
        """Why the file cannot be used, or not yet."""
        self.checks: tuple[GeoPoint, ...] = ()
        """What to ask the autopilot in this step."""
        self._model, self._status = model, VehicleStatus()
        self._frame: LocalFrame | None = None
        """Around the take-off spot, which stays when a user moves home."""
        self._spot_m = self._last_known_m = 0.0
        self._home_m = self._own_m = 0j
        self._file: FileElevations | None = None
        self._database: DatabaseElevations | None = None
        self._rangefinder = Rangefinder(0.0, airborne=True)
        self._crumbs: list[tuple[Vector, float]] = []
        """The way flown over known ground, without its loops."""
        self._stepped_s = self._looked_s = math.nan
        self._unknown_s = 0.0

    @property
    def has_shown(self) -> bool:
        """Whether anything has been known of it in this flight."""
        has_left_level = len(self._crumbs) > 1 or abs(self._last_known_m) > _MOVED_M
        return self.is_mapped or self._rangefinder.sees or has_left_level

    @property
    def surface_m(self) -> float:
        """What the aircraft would come down on."""
        finder = self._rangefinder
        return max(self.below.height_m, finder.top_m if finder.sees else -math.inf)

    @property
    def warning(self) -> Notice | None:
        """What the pilot must hear of it in flight."""
        if self._rangefinder.is_blinded:
            return FlightNotice.RANGEFINDER_BLIND()
        is_lost = self.is_mapped and self._unknown_s > _LOST_S and self._status.airborne
        return FlightNotice.GROUND_UNKNOWN() if is_lost else None

    @property
    def trail_m(self) -> list[Vector]:
        """Back to the take-off spot, the way that the aircraft has come."""
        return [place_m - self._home_m for place_m, _ in reversed(self._crumbs)]

    @property
    def memory(self) -> tuple[tuple[float, ...], float]:
        """What a restart would lose: the take-off spot, and the last known height."""
        spot = self._frame and self._frame.origin
        take_off = (spot.latitude_deg, spot.longitude_deg, self._spot_m) if spot else ()
        return take_off, self._last_known_m

    def update(self, now_s: float, status: VehicleStatus) -> None:
        """Take what the autopilot has said."""
        before, self._status, self.checks = self._status, status, ()
        dt_s, self._stepped_s = max(0.0, now_s - self._stepped_s), now_s
        if status.home is None:
            return
        if self._frame is None or status.home != before.home:
            self._follow_home(status.home, status)
        assert self._frame
        if status.motion:
            self._own_m = self._frame.to_local(status.motion.position)
        self._read_file(status.home)
        self._ask_autopilot(now_s, status, before)
        if self.is_mapped and not now_s - self._looked_s < _PERIOD_S:
            self._looked_s = now_s
            for place_m in (self._own_m + _SOON_M).tolist():
                self._mapped_m(place_m)
        if status.airborne or status.waiting_for:
            self._rangefinder.update(now_s, dt_s, self._own_m, status)
        else:
            self._rangefinder = Rangefinder(status.height_m, airborne=False)
            self._crumbs, self._last_known_m = self._crumbs[:1], self._spot_m
        self._look_down()
        self._unknown_s = self._unknown_s + dt_s if self.below.source is GroundSource.NONE else 0.0

    def height_m(self, position: GeoPoint) -> float:
        """The likeliest at any place."""
        if self._frame is None or not self.has_shown:
            return 0.0
        place_m = self._frame.to_local(position)
        height_m, _ = self._mapped_m(place_m)
        return self._level_m(place_m) if math.isnan(height_m) else height_m

    def height_near_m(self, offset_m: Vector) -> float:
        """The likeliest at that offset from the aircraft."""
        height_m, _ = self._mapped_m(self._own_m + offset_m)
        if not math.isnan(height_m):
            return height_m
        rise_m = dot(self._rangefinder.slope, offset_m) * self._rangefinder.sees
        return self.below.height_m + max(rise_m, 0.0)

    def on_posts(self, places_m: Points) -> Points:
        """The nearest places at which a fine file has its own heights."""
        return np.asarray(np.round((places_m + self._home_m) / POST_M) * POST_M - self._home_m)

    def relief(self, places_m: Points) -> tuple[Relief, Mask]:
        """The ground there, with all that the rangefinder sees on it; and where no map has it."""
        places_m = places_m + self._home_m
        layers_m = np.full((3, len(places_m)), np.nan)
        unmapped = np.ones(len(places_m), dtype=bool)
        for _, elevations in self._maps():
            if unmapped.any():
                layers_m[:, unmapped] = (
                    np.array(elevations.relief(places_m[unmapped])) + self._spot_m
                )
                unmapped = np.isnan(layers_m[0])
        finder, offsets_m = self._rangefinder, places_m - self._own_m
        in_sight = (np.abs(offsets_m) < _TREND_M) & finder.sees
        if unmapped.any():
            trend_m = self.below.height_m + (finder.slope.conjugate() * offsets_m).real
            layers_m[:, unmapped] = np.where(in_sight, trend_m, self._levels_m(places_m))[unmapped]
        heights_m, highest_m, lowest_m = layers_m
        tops_m = heights_m + in_sight * (finder.top_m - self.below.height_m)
        return Relief(heights_m, np.maximum(highest_m, tops_m), lowest_m), unmapped

    def _follow_home(self, home: GeoPoint, status: VehicleStatus) -> None:
        memory = status.memory if status.airborne and self._frame is None else None
        if memory and memory.take_off:
            *spot, height_m = memory.take_off
            self._tie(GeoPoint(*spot), height_m)
            self._last_known_m = memory.ground_m
        elif self._frame is None or (
            not status.airborne and abs(self._frame.to_local(home)) > _MOVED_M
        ):
            self._tie(home, status.home_height_m)
        assert self._frame
        self._home_m = self._frame.to_local(home)

    def _tie(self, spot: GeoPoint, height_m: float) -> None:
        self._frame, self._spot_m, self._last_known_m = LocalFrame(spot), height_m, height_m
        self._file = FileElevations(self._frame, self._model) if self._model else None
        self._database, self._crumbs = None, [(0j, height_m)]
        self.is_mapped, self.fault = False, None

    def _read_file(self, home: GeoPoint) -> None:
        file, model = self._file, self._model
        if file is None or model is None:
            return
        is_elsewhere = self.fault and self.fault.kind is CheckNotice.TERRAIN_ELSEWHERE
        if not (file.is_tied or is_elsewhere or file.tie()):
            self.fault = CheckNotice.TERRAIN_UNREAD(name=model.name)
        elif file.error:
            self.fault = CheckNotice.BAD_TERRAIN(error=file.error)
        elif file.is_tied:
            self.fault = None
        elif not is_elsewhere:
            self.fault = CheckNotice.TERRAIN_ELSEWHERE(
                name=model.name, home=home, covers=model.covers
            )
        self.is_mapped |= file.is_tied

    def _ask_autopilot(self, now_s: float, status: VehicleStatus, before: VehicleStatus) -> None:
        if not (status.habits.has_terrain_database and status.link_up and self._frame):
            return
        # As it arms, ArduCopter shifts all its heights to agree with the ground where it stands.
        if self._database is None or (status.armed and not before.armed):
            self._database = DatabaseElevations(self._frame)
        if status.terrain is not before.terrain:
            self._database.hear(_since(before.terrain, status.terrain))
        self.is_mapped |= self._database.is_tied
        self.checks = (place,) if (place := self._database.ask(now_s, self._own_m)) else ()

    def _look_down(self) -> None:
        height_m, source = self._mapped_m(self._own_m)
        if source is not GroundSource.NONE:
            self._rangefinder.ground_m = height_m
        elif self._rangefinder.sees:
            height_m, source = self._rangefinder.ground_m, GroundSource.RANGEFINDER
        else:
            self.below = GroundBelow(self._level_m(self._own_m))
            return
        self.below, self._last_known_m = GroundBelow(height_m, source), height_m
        for count, (place_m, _) in enumerate(self._crumbs, start=1):
            if abs(place_m - self._own_m) < _CRUMB_M:
                del self._crumbs[count:]
                return
        self._crumbs.append((self._own_m, height_m))
        if len(self._crumbs) > _MOST_CRUMBS:
            del self._crumbs[1:-1:2]

    def _maps(self) -> list[tuple[GroundSource, Elevations]]:
        maps = (GroundSource.FILE, self._file), (GroundSource.AUTOPILOT, self._database)
        return [(source, each) for source, each in maps if each and each.is_tied]

    def _mapped_m(self, place_m: Vector) -> tuple[float, GroundSource]:
        for source, elevations in self._maps():
            if not math.isnan(height_m := elevations.height_m(place_m)):
                return height_m + self._spot_m, source
        return math.nan, GroundSource.NONE

    def _level_m(self, place_m: Vector) -> float:
        if len(self._crumbs) == 1:
            return max(self._spot_m, self._last_known_m)
        return float(self._levels_m(np.array([place_m]))[0])

    def _levels_m(self, places_m: Points) -> Values:
        """Unknown ground is level with the last or the nearest that was known: the higher."""
        crumbs_m, heights_m = np.array(self._crumbs).T
        nearest_m = heights_m.real[np.abs(places_m[:, None] - crumbs_m).argmin(axis=1)]
        return np.asarray(np.maximum(nearest_m, self._last_known_m))


def _since(
    before: tuple[TerrainReport, ...], now: tuple[TerrainReport, ...]
) -> list[TerrainReport]:
    last = before[-1] if before else None
    return list(takewhile(lambda report: report is not last, reversed(now)))
