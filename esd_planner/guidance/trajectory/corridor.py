"""Terrain following: the heights between which the aircraft may fly, here and just ahead.

The height is steered for the ground ahead, and the speed falls while the climb lags. Ground that
the aircraft is still too low or too high for is a wall, so it stops short whatever the cause.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.elevations import POST_M
from esd_planner.airspace.heights import FENCE_CLEARANCE_M, LOWEST_M, Headroom
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.trajectory.tuning import TUNING
from esd_planner.model.frames import LocalFrame, Motion, Vector, dot, unit
from esd_planner.model.settings import Above, Settings
from esd_planner.model.vehicle import Fence, VehicleStatus
from esd_planner.model.zones import Layer, Zones
from esd_planner.placement.general.edges import Edges, Mask, Points, Values

_PERIOD_S = 0.2
_BELOW_M = 7.1
"""Posts this near are those that the aircraft is between."""
_WALL_M = 8.0
"""We stop this short of a post that we may not be over."""
_AROUND_M, _SEEN_M = 15.0, 40.0
"""We stay above all posts this near, so that a dodge has room. No dodge reaches past the second."""
_SPARE_M, _SAG_M = 3.0, 1.0
"""We aim this much above the clearance, and stop for ground that would leave this much less."""
_LOOK_S, _EARLY_M = 2.0, 30.0
"""We keep the height for as far as we fly in this time and then stop, and climb for this more."""
_SMOOTHING_S, _LAG_S = 1.0, 1.7
"""The posts come in steps, which the height must not copy. With that, the height lags so much."""
_VOID_M = 300.0
"""A void that is no wider is crossed at the height of its higher side."""
_MOST_WALLS, _HEAD_ON = 5, math.cos(math.radians(50.0))
_LATTICE = POST_M * (np.arange(-8, 9)[:, None] + 1j * np.arange(-8, 9)).ravel()
_DISC = np.array(sorted(_LATTICE[np.abs(_LATTICE) <= _SEEN_M], key=abs))
_ABREAST = POST_M * np.array([0, 1, -1, 1j, -1j])


class Limits(NamedTuple):
    """At some places: the least and the greatest height above home, and where no map has them."""

    floors_m: Values
    tops_m: Values
    unmapped: Mask


class Corridor:
    """Call `survey` in every step. It costs nothing while the ground is taken to be level."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        self.room = Headroom(Fence(), Settings())
        self.is_level = True
        self.is_up = False
        """Whether the aircraft has reached its clearance since it left the ground."""
        self.lag_m = 0.0
        """How far it is from the height that the ground ahead calls for."""
        self.speed_m_s = math.inf
        """At which it catches up with that."""
        self._status, self._settings = VehicleStatus(), Settings()
        self._least_m = self._floor_m = self._top_m = self._below_m = 0.0
        self._walls: list[tuple[Vector, Vector]] = []
        """Of each: a point on it, and the direction away from it."""
        self._layers: list[tuple[Layer, Edges, bool]] = []
        """Each with its outline, and whether it is a wall too."""
        self._sides: list[tuple[Layer, Edges, bool]] = []
        """Those that count now, and whether we keep under them."""
        self._drawn_for: tuple[Zones, LocalFrame] | None = None
        self._surveyed_s = -math.inf

    @property
    def top_m(self) -> float:
        """No setpoint climbs above this."""
        return self.room.top_m if self.is_level else self.fit(math.inf)

    @property
    def follows_ground(self) -> bool:
        """Whether `altitude` counts from ground that may not be level."""
        return self._settings.altitude_above is Above.GROUND and not self.is_level

    @property
    def altitude_m(self) -> float:
        """`altitude`, above home."""
        return self._settings.altitude + self._below_m * self.follows_ground

    @property
    def lowest_m(self) -> float:
        """As far down as the ground allows."""
        return self.fit(self.room.clearance_m if self.is_level else -math.inf)

    @property
    def rates_m_s(self) -> tuple[float, float]:
        """The fastest climb, and the fastest descent."""
        climb_m_s, descent = self._settings.max_climb, self._status.limits.descent
        return climb_m_s, min(climb_m_s, descent.value if descent else math.inf)

    def fit(self, wanted_m: float) -> float:
        """The nearest height that is allowed. Only the fence may take any of the clearance."""
        if self.is_level:
            return self.room.fit(wanted_m)
        height_m = min(max(wanted_m, self._floor_m), self._top_m)
        height_m = min(max(height_m, self._least_m, self.room.floor_m), self.room.ceiling_m)
        return max(height_m, self.ground.below.height_m + LOWEST_M)

    def walls(self, position_m: Vector) -> list[tuple[Vector, float]]:
        """As `LocalAirspace.walls`."""
        return [(away, dot(position_m - at_m, away)) for at_m, away in self._walls]

    def bars(self, position_m: Vector, waypoint_m: Vector) -> bool:
        """Whether we stand before ground that no more climb will get us over, or round."""
        way_m = position_m - waypoint_m
        return self.lag_m < _SAG_M and any(
            room_m < POST_M / 2 and dot(way_m, away) > max(_HEAD_ON * abs(way_m), POST_M / 2)
            for away, room_m in self.walls(position_m)
        )

    def limits(self, places_m: Points, clearance_m: float | None = None) -> Limits:
        """By the ground and the zones' layers. A landing's `clearance_m` may sink into those."""
        (_, highest_m, lowest_m), unmapped = self.ground.relief(places_m)
        floors_m = highest_m + (clearance_m or self.room.clearance_m)
        tops_m = lowest_m + self.room.most_m
        for layer, outline, under in self._sides:
            inside = outline.winding(places_m).sum(axis=1) % 2 != 0
            if under:
                bottoms_m = layer.bottom_m + lowest_m * layer.bottom_follows_ground
                tops_m = np.where(inside, np.minimum(tops_m, bottoms_m), tops_m)
            elif not clearance_m:
                roofs_m = layer.top_m + highest_m * layer.top_follows_ground + FENCE_CLEARANCE_M
                floors_m = np.where(inside, np.maximum(floors_m, roofs_m), floors_m)
        return Limits(floors_m, tops_m, unmapped)

    def take(self, status: VehicleStatus, settings: Settings) -> None:
        """Take in the aircraft and its parameters."""
        if settings is not self._settings or status.fence != self._status.fence:
            self.room = Headroom(status.fence, settings)
        self._status, self._settings = status, settings
        is_up = status.height_m >= self.ground.below.height_m + self.room.clearance_m - _SAG_M
        self.is_up = status.airborne and (self.is_up or is_up)

    def survey(
        self,
        now_s: float,
        airspace: Airspace,
        frame: LocalFrame,
        route: Sequence[Vector],
        *,
        low: bool,
    ) -> None:
        """Look at the ground around and along `route`. `low` is for a take-off or a landing."""
        status, was_level = self._status, self.is_level
        if now_s - self._surveyed_s < _PERIOD_S - 1e-6 or status.motion is None:
            return
        self.is_level = not (self.ground.has_shown or airspace.zones.layers)
        if self.is_level:
            self._walls, self.lag_m, self.speed_m_s = [], 0.0, math.inf
            return
        kept = 0.0 if was_level else math.exp((self._surveyed_s - now_s) / _SMOOTHING_S)
        self._surveyed_s, own = now_s, frame.to_local_motion(status.motion)
        self._choose_sides(airspace, frame, own.position_m)
        posts_m, beyond_m = self._posts_in_view(own, route)
        floors_m, tops_m, unmapped = self.limits(posts_m)
        if unmapped.any() and self.ground.is_mapped and route:
            floors_m[unmapped] = np.maximum(floors_m[unmapped], self._far_side_m(own, route))

        settings, (climb_m_s, sink_m_s) = self._settings, self.rates_m_s
        spare_m = min(_SPARE_M, settings.altitude - self.room.clearance_m)
        beyond_s = beyond_m / settings.max_speed
        floor_m = float((floors_m - climb_m_s * beyond_s).max()) + max(spare_m, 0.0)
        top_m = float((tops_m + sink_m_s * beyond_s).min()) - FENCE_CLEARANCE_M
        below_m = self.ground.height_near_m(own.velocity_m_s * _LAG_S)
        self._floor_m = floor_m + kept * (self._floor_m - floor_m)
        self._top_m = top_m + kept * (self._top_m - top_m)
        self._below_m = below_m + kept * (self._below_m - below_m)
        self._least_m = float(floors_m[np.abs(posts_m - own.position_m) <= _BELOW_M].max())

        self._pace(status.height_m, climb_m_s, sink_m_s)
        floors_m = self.limits(posts_m, LOWEST_M).floors_m if low else floors_m
        self._walls = _walls(posts_m, floors_m, tops_m, status.height_m, low=low)

    def _posts_in_view(self, own: Motion, route: Sequence[Vector]) -> tuple[Points, Values]:
        """Our own place first. With each, the way that is left before we must be above it."""
        settings, here_m = self._settings, own.position_m
        speed_m_s = min(abs(own.velocity_m_s) + 2.0, max(settings.max_speed, abs(own.velocity_m_s)))
        stop_m = speed_m_s**2 / (2 * TUNING.braking_share * settings.max_acceleration)
        look_m = max(_WALL_M + stop_m + speed_m_s * _LOOK_S, _AROUND_M + POST_M)
        posts_m = [np.array([here_m]), self.ground.on_posts(here_m + _DISC)]
        beyond_m = [np.zeros(1), np.where(np.abs(_DISC) <= _AROUND_M, 0.0, np.inf)]
        # The aircraft may be flying elsewhere than along its route, as in a dodge.
        ahead_m = here_m + own.velocity_m_s / speed_m_s * look_m
        for way_m, length_m in ([ahead_m], look_m), (route, look_m + _EARLY_M):
            places_m, flown_m = along([here_m, *way_m], POST_M, length_m)
            posts_m.append(self.ground.on_posts(np.add.outer(places_m, _ABREAST).ravel()))
            beyond_m.append(np.repeat(np.maximum(flown_m - look_m, 0.0), len(_ABREAST)))
        return np.concatenate(posts_m), np.concatenate(beyond_m)

    def _far_side_m(self, own: Motion, route: Sequence[Vector]) -> float:
        """The floor where the route comes out of a void."""
        floors_m, _, unmapped = self.limits(along([own.position_m, *route], POST_M, _VOID_M)[0])
        sides_m = floors_m[1:][unmapped[:-1] & ~unmapped[1:]]
        return float(sides_m[0]) if sides_m.size else -math.inf

    def _pace(self, height_m: float, climb_m_s: float, sink_m_s: float) -> None:
        """At this speed, the lag is made up within the way for which we climb early."""
        short_m, over_m = self.lowest_m - height_m, height_m - self.top_m
        self.lag_m = max(short_m, over_m, 0.0)
        lag_s = max((short_m - _SPARE_M) / climb_m_s, (over_m - _SPARE_M) / sink_m_s, 0.0)
        early_s = _EARLY_M / self._settings.max_speed
        self.speed_m_s = _EARLY_M / (early_s + lag_s) if lag_s else math.inf

    def _choose_sides(self, airspace: Airspace, frame: LocalFrame, here_m: Vector) -> None:
        """Keep to our side of a layer that we are at. One that is a wall counts only then."""
        zones = airspace.zones
        if not self._drawn_for or self._drawn_for[0] is not zones or self._drawn_for[1] != frame:
            self._drawn_for, self._layers = (zones, frame), []
            for layer in zones.layers:
                alone = Airspace(Zones(no_fly=(layer.zone,)), margin_m=airspace.margin_m)
                outline = alone.in_frame(frame).border
                self._layers.append((layer, outline, layer.zone in zones.no_fly))
        self._sides, ground_m = [], self.ground.below.height_m
        for layer, outline, is_wall in self._layers:
            bottom_m = layer.bottom_m + ground_m * layer.bottom_follows_ground
            top_m = layer.top_m + ground_m * layer.top_follows_ground
            height_m = self._status.height_m
            if outline.enclose(here_m) and not bottom_m < height_m < top_m:
                self._sides.append((layer, outline, height_m <= bottom_m))
            elif not is_wall:
                lower = self.altitude_m < top_m or outline.enclose(0j)
                self._sides.append((layer, outline, lower and bottom_m > -math.inf))


def along(way_m: Sequence[Vector], step_m: float, most_m: float) -> tuple[Points, Values]:
    """Places on a way, from its start and at most that far along it; and how far along each is."""
    corners_m = np.array(way_m, dtype=complex)
    flown_m = np.append(0.0, np.abs(np.diff(corners_m)).cumsum())
    length_m = min(flown_m[-1], most_m)
    steps_m = np.linspace(0.0, length_m, math.ceil(length_m / step_m) + 1)
    return np.interp(steps_m, flown_m, corners_m), steps_m


def _walls(
    posts_m: Points, floors_m: Values, tops_m: Values, height_m: float, *, low: bool
) -> list[tuple[Vector, Vector]]:
    """The nearest post that we may not be over, then the nearest before that one's wall, and so on.

    The first post is our own place. If we may not be there either, only worse ones are barred, and
    no wall drives us back.
    """
    back_m = math.inf if floors_m[0] <= height_m <= tops_m[0] and not low else 0.0
    too_low = (floors_m > height_m + _SAG_M) & (floors_m > floors_m[0] + 0.01)
    too_high = (tops_m < height_m + _SAG_M / 2) & (tops_m < tops_m[0] - 0.01)
    barred_m, walls = posts_m[too_low | too_high], list[tuple[Vector, Vector]]()
    while barred_m.size and len(walls) < _MOST_WALLS:
        post_m = complex(barred_m[np.abs(barred_m - posts_m[0]).argmin()])
        away = unit(complex(posts_m[0]) - post_m)
        walls.append((post_m + away * min(_WALL_M, abs(post_m - posts_m[0]) + back_m), away))
        barred_m = barred_m[((barred_m - post_m) / away).real > POST_M / 2]
    return walls
