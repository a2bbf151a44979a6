"""A control centre and its aircraft, joined in memory on simulated time."""

from __future__ import annotations

import cmath
import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import Report, report_is_due, report_of
from esd_planner.fleet.settings import CentreSettings
from esd_planner.fleet.situation import Progress, Situation
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.observations import Assignment, Fix
from esd_planner.model.settings import Settings
from esd_planner.model.tracks import Tracks
from esd_planner.model.vehicle import Firmware
from esd_planner.model.zones import Zones
from esd_planner.sim.closed_loop import Aircraft, Step, embedded_vehicle, take_off_spot
from esd_planner.sim.closed_loop import _has_arrived as has_arrived
from esd_planner.sim.poses import PoseChannel, PoseFeed

MAX_AIRCRAFT = 100

_PERFECT_CHANNEL = PoseChannel()
_LONGEST_START_S = 60.0
_LONGEST_TRANSIT_S = 900.0
_SETTLED_S = 3.0


class Fleet:
    """Passes orders and reports between a centre and its aircraft, with no delay."""

    def __init__(self, centre: Centre, aircraft: Mapping[str, Aircraft]) -> None:
        self.centre: Centre | None = centre
        """None is a centre that has died. Another one is a restart."""
        self.aircraft = dict(aircraft)
        self.out_of_touch: set[str] = set()
        """These aircraft neither hear the centre nor are heard by it."""
        self.situation: Situation | None = None
        self._orders: dict[str, Assignment | None] = {}
        self._reports: list[Report] = []
        self._reported_s = 0.0
        self._planned_s = -math.inf

    def step(self, now_s: float, fixes: Sequence[Fix], track_time_s: float) -> dict[str, Step]:
        """Step the centre if it is due, and then every aircraft. Call it at setpoint_rate."""
        reports, self._reports = self._reports, []
        if self.centre:
            self._step_centre(self.centre, now_s, fixes, reports)
        traffic = [fix for each in reports if (fix := each.as_traffic(now_s, self._reported_s))]
        steps = {}
        for name, aircraft in self.aircraft.items():
            heard = [*fixes, *(fix for fix in traffic if fix.uav != name)]
            steps[name] = step = aircraft.step(now_s, heard, track_time_s)
            settings, order = aircraft.guidance.settings, self._orders.get(name)
            if report_is_due(now_s, self._reported_s, settings):
                self._reports.append(report_of(name, settings, step.decision, step.status, order))
        if self._reports:
            self._reported_s = now_s
        return steps

    def _step_centre(
        self, centre: Centre, now_s: float, fixes: Sequence[Fix], reports: Sequence[Report]
    ) -> None:
        for fix in fixes:
            centre.observe(fix)
        for report in reports:
            if report.aircraft not in self.out_of_touch:
                centre.hear(report, now_s)
        if now_s - self._planned_s < 0.9 * centre.settings.period_s:
            return
        self._planned_s, self.situation = now_s, centre.step(now_s)
        for name, order in self.situation.orders.items():
            if name in self.aircraft and name not in self.out_of_touch:
                reply = self.aircraft[name].guidance.assign(order, now_s)
                self._orders[name] = order if reply.accepted else None


def fly_fleet(
    tracks: Tracks,
    settings: Settings,
    incidents: Mapping[str, GeoPoint],
    *,
    aircraft: int,
    team_size: int = 1,
    channel: PoseChannel = _PERFECT_CHANNEL,
    firmware: Firmware = Firmware.PX4,
    max_acceleration_m_s2: float = 3.0,
    zones: Zones | None = None,
    homes: Sequence[GeoPoint] = (),
) -> Iterator[dict[str, Step]]:
    """Take off and get on station while the mesh waits, then fly its tracks to their end.

    Each item has one step for each aircraft, by its name. A mesh of three needs no incident.
    Raises a ValueError with the reason if an incident is refused, or the fleet cannot start.
    """
    if not 1 <= aircraft <= MAX_AIRCRAFT:
        raise ValueError(f"aircraft is {aircraft}; it must be from 1 to {MAX_AIRCRAFT}")
    settings = dataclasses.replace(settings, auto_start=True, control="centralized")
    centre = Centre(CentreSettings.like(settings, team_size=team_size), tracks.names, zones=zones)
    incidents = incidents or {"incident": _middle_of_three(tracks)}
    for name, position in incidents.items():
        if not (reply := centre.set_incident(name, position)).accepted:
            raise ValueError(f"incident {name!r} is refused: {reply.message}")
    homes = homes or _take_off_spots(tracks, settings, zones, list(incidents.values()), aircraft)
    limits = {
        "max_speed_m_s": max(12.0, settings.max_speed + 3.0),
        "max_acceleration_m_s2": max_acceleration_m_s2,
    }
    fleet = Fleet(
        centre,
        {
            f"supplementary{number}": Aircraft(
                Guidance(settings, tracks.names, zones=zones),
                embedded_vehicle(firmware, home, **limits),
            )
            for number, home in enumerate(homes, start=1)
        },
    )
    feed = PoseFeed(tracks, channel)
    times_s = (count / settings.setpoint_rate for count in itertools.count())

    longest_start_s = _LONGEST_START_S + channel.delay_s + 5.0 / channel.rate_hz
    settling_since_s = began_s = 0.0
    for began_s in times_s:
        yield (steps := fleet.step(began_s, feed.due(began_s, 0.0), 0.0))
        assert fleet.situation
        _check_start(fleet.situation, steps, overdue=began_s > longest_start_s)
        if not _has_arrived(fleet.situation, steps, settings):
            settling_since_s = began_s
        if began_s > min(settling_since_s + _SETTLED_S, _LONGEST_TRANSIT_S):
            break
    for now_s in times_s:
        if (track_time_s := now_s - began_s) > tracks.duration_s + 1e-9:
            return
        yield fleet.step(now_s, feed.due(now_s, track_time_s), track_time_s)


def _middle_of_three(tracks: Tracks) -> GeoPoint:
    if len(tracks.names) != 3:
        raise ValueError(f"a mesh of {len(tracks.names)} UAVs needs an incident to pick its area")
    starts = [tracks.position_at(name, 0.0) for name in tracks.names]
    frame = LocalFrame(starts[0])
    return frame.to_geo(sum(map(frame.to_local, starts)) / 3)


def _take_off_spots(
    tracks: Tracks, settings: Settings, zones: Zones | None, near: Sequence[GeoPoint], count: int
) -> list[GeoPoint]:
    """By each incident in turn, and clear of each other."""
    apart_m = settings.min_separation + 5.0
    spots: list[GeoPoint] = []
    for incident in itertools.islice(itertools.cycle(near), count):
        frame = LocalFrame(incident)
        for turn in itertools.count():
            wish = frame.to_geo(cmath.rect(apart_m * math.sqrt(turn), 2.4 * turn))
            spot = take_off_spot(tracks, settings, zones, wish)
            if all(spot.distance_m(other) > apart_m for other in spots):
                spots.append(spot)
                break
    return spots


def _check_start(situation: Situation, steps: Mapping[str, Step], *, overdue: bool) -> None:
    if overdue and (grounded := [name for name, step in steps.items() if not step.status.armed]):
        raise ValueError(f"{grounded[0]} cannot start: {steps[grounded[0]].decision.reason}")
    for status in situation.incidents:
        stuck = overdue and status.progress is Progress.WAITING
        hopeless = status.progress in (Progress.REFUSED, Progress.FAILED)
        if stuck or (hopeless and not situation.waiting_for):
            raise ValueError(f"incident {status.incident.name!r} is {status}")


def _has_arrived(situation: Situation, steps: Mapping[str, Step], settings: Settings) -> bool:
    return not situation.waiting_for and all(has_arrived(step, settings) for step in steps.values())
