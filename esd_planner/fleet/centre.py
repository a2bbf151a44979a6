"""Fixes, incidents, reports and time in; each aircraft's order out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from esd_planner.airspace.atlas import Atlas
from esd_planner.airspace.watch import REVIEW_S, Flyer, ZoneWatch
from esd_planner.fleet.incidents import Corners, OpenIncidents, WarningArea
from esd_planner.fleet.ranges import Ranges
from esd_planner.fleet.relief import Reliefs
from esd_planner.fleet.reports import Incident, Report
from esd_planner.fleet.roster import Roster
from esd_planner.fleet.settings import CentreSettings
from esd_planner.fleet.situation import IncidentStatus, Progress, Situation
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.estimation.tracker import MeshTracker
from esd_planner.guidance.targeting.optimum import SolveScheduler
from esd_planner.guidance.targeting.target import area_of, check_fit
from esd_planner.model.catalogue import ComputerNotice, FleetNotice, MeshNotice, news
from esd_planner.model.decision import Area, Plan, Reply
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.notices import Notice, Refusal
from esd_planner.model.observations import Assignment, Fix, Sighting, SourceHealth
from esd_planner.model.settings import Tracking
from esd_planner.model.vehicle import Circle, VehicleStatus
from esd_planner.model.zones import Zones
from esd_planner.placement.solve import solve

# An aircraft is on station this near its target, or within this share of the service distance.
_STATION_M = 5.0
_STATION_SHARE = 0.25
# Aircraft go on with a plan for this long beyond its slot, while the next is being solved.
_PLAN_LASTS_S = 5.0
# No useful place lies further than this from the mesh, nor a likely detour from a home.
_ZONES_REACH_M = 500.0


class Centre:
    """All the decisions of a control centre. One thread calls it, with times on its own clock."""

    def __init__(
        self,
        settings: CentreSettings,
        mesh: Sequence[str],
        *,
        zones: Zones | Atlas | None = None,
        executor: Executor | None = None,
    ) -> None:
        """`mesh` names the mesh UAVs. Slow solves run on `executor`, or else in `step`."""
        self._mesh, self._executor = tuple(mesh), executor
        # It has no fence: each aircraft keeps to its own.
        self._zones = ZoneWatch(zones, settings.fence_margin)
        self._reviewed_s = -math.inf
        self._tracker = MeshTracker(settings.planning())
        self.settings = settings
        self._settling = Settling(settings.settle_time)
        self._open = OpenIncidents(settings.area_rule)
        self._ranges, self._roster = Ranges(), Roster()
        self._reliefs = Reliefs(self._roster)
        self._reports: dict[str, Report] = {}
        self._reported_s: dict[str, float] = {}
        self._schedulers: dict[Corners, SolveScheduler] = {}
        self._remembered: tuple[Incident, ...] | None = None
        self._has_inherited = False

    @property
    def settings(self) -> CentreSettings:
        """Assign to it to change the live parameters."""
        return self._settings

    @settings.setter
    def settings(self, settings: CentreSettings) -> None:
        planning = settings.planning()
        check_fit(planning, self._mesh, self._zones.drawn.zones)
        self._settings, self._planning, self._tracker.settings = settings, planning, planning

    def observe(self, fix: Fix) -> None:
        """Take a position of a mesh UAV."""
        self._tracker.observe(fix)

    def set_incident(self, name: str, position: GeoPoint | None) -> Reply:
        """Open, move or clear an incident. The next step says who serves it."""
        if position is None:
            self._open.clear(name)
            return Reply(True, "cleared")
        if defect := position.defect():
            return Reply(False, FleetNotice.BAD_POSITION(which="position", defect=defect))
        self._open.set(name, position)
        return Reply(True, "taken")

    def hear(self, report: Report, now_s: float) -> None:
        """Take an aircraft's report. One that we had not been hearing keeps its duty."""
        if report.serving and not self._is_heard(report.aircraft, now_s):
            self._open.inherit(report.serving)
            self._roster.inherit(report.aircraft, report.serving)
        self._reports[report.aircraft], self._reported_s[report.aircraft] = report, now_s

    def remember(self, incidents: Iterable[Incident]) -> None:
        """Take an earlier centre's open incidents.

        One list counts: the last before we settle, or else the first after that.
        """
        if not self._has_inherited:
            self._remembered = tuple(incidents)

    def step(self, now_s: float, utc_s: float | None = None) -> Situation:
        """Decide what to tell each aircraft. Call it every `settings.period_s`.

        Without `utc_s`, zones count at all hours.
        """
        sightings = self._tracker.sightings(now_s)
        mesh = {name: s for name, s in sightings.items() if s.overdue_s <= 0.0 and not s.absence}
        heard = {name: each for name, each in self._reports.items() if self._is_heard(name, now_s)}
        self._heed_zones(now_s, utc_s, mesh, heard)
        waiting_for = self._settling.waiting_for(now_s, len(mesh), len(heard))
        if not waiting_for:
            if self._remembered is not None:
                self._open.inherit_list(self._remembered)
                self._remembered, self._has_inherited = None, True
            self._open.re_form(mesh)

        self._ranges.update(self._reports.values())
        objections = {name: self._ranges.objection(at) for name, at in self._open.incidents.items()}
        areas = self._open.areas(name for name, why in objections.items() if not why)
        able = self._assign(areas, heard, mesh, may_send=not waiting_for)
        teams = self._roster.teams()
        self._schedulers = {
            corners: self._schedulers.get(corners) or SolveScheduler(self._executor)
            for corners in teams
        }

        duties: dict[str, Assignment] = {}
        plans: dict[str, Plan] = {}
        statuses: dict[str, IncidentStatus] = {}
        for corners, area in areas.items():
            team = teams.get(corners, [])
            placed, progress, reason = self._serve(now_s, corners, team, mesh, waiting_for)
            plans.update(placed)
            for name, plan in placed.items():
                duties[name] = self._order(now_s, name, area, plan, len(team))
            reliefs, left_in_s = self._reliefs.of(team), self._left_in_s(team)
            for name, position in area.incidents.items():
                incident = Incident(name, position, corners)
                statuses[name] = IncidentStatus(
                    incident, progress, reason, tuple(team), reliefs, left_in_s
                )
        sent = self._reliefs.order(now_s, duties, heard, able, self._zones.airspace, self._planning)
        free = heard.keys() - self._roster.duties.keys() - self._reliefs.busy
        orders: dict[str, Assignment | None] = {**dict.fromkeys(free), **sent}
        incidents = tuple(
            statuses.get(name) or _without_area(Incident(name, at), objections[name], waiting_for)
            for name, at in self._open.incidents.items()
        )
        silent = tuple(name for name in self._reports if name not in heard)
        absent = {name: seen.absence for name, seen in sightings.items() if seen.absence}
        return Situation(
            now_s,
            orders,
            plans,
            incidents,
            heard,
            silent,
            mesh,
            waiting_for,
            absent,
            self._zones.airspace.zones,
        )

    def health(self, now_s: float) -> tuple[SourceHealth, ...]:
        """How well each mesh UAV is heard."""
        return tuple(self._tracker.health(name, now_s) for name in self._mesh)

    def _heed_zones(
        self,
        now_s: float,
        utc_s: float | None,
        mesh: Mapping[str, Sighting],
        heard: Mapping[str, Report],
    ) -> None:
        """A zone counts if it does for any aircraft that has ever reported."""
        drawn, is_due = self._zones.drawn, now_s - self._reviewed_s >= REVIEW_S
        if not (is_due and mesh and heard and (drawn.zones or drawn.atlas)):
            return
        self._reviewed_s = now_s
        places = [seen.motion.position for seen in mesh.values()]
        places += [report.home for report in heard.values() if report.home]
        flyers = [
            Flyer(each.position, each.speed_m_s)
            for each in heard.values()
            if each.position and each.speed_m_s > 0.0 and not each.parked
        ]
        levels = [report.levels for report in self._reports.values()]
        self._zones.review(utc_s, [Circle(at, _ZONES_REACH_M) for at in places], levels, flyers)

    def _left_in_s(self, team: Sequence[str]) -> float | None:
        times_s = self._reliefs.unrelieved_s
        known = team and all(name in times_s for name in team)
        return float(round(max(times_s[name] for name in team))) if known else None

    def _is_heard(self, aircraft: str, now_s: float) -> bool:
        last_s = self._reported_s.get(aircraft)
        return last_s is not None and now_s - last_s <= self._settings.aircraft_timeout

    def _assign(
        self,
        areas: Mapping[Corners, WarningArea],
        heard: Mapping[str, Report],
        mesh: Mapping[str, Sighting],
        *,
        may_send: bool,
    ) -> dict[Corners, frozenset[str]]:
        """Bring the roster up to date, and return the aircraft that could serve each area."""
        available = {name: report for name, report in heard.items() if report.available}
        self._reliefs.change_places(available, self._planning)
        out = frozenset(self._reports.keys() - available)
        able = {}
        for corners, area in areas.items():
            first, *others = map(self._ranges.reaching, area.incidents.values())
            able[corners] = first.union(*others) - out if others or out else first
        busy = self._reliefs.busy
        free = {corners: names - busy for corners, names in able.items()} if busy else able
        self._roster.follow(areas, free)
        if may_send:
            size = self._settings.team_size
            self._roster.deal(areas, free, available, lambda area: _goal(area, mesh), size)
        return able

    def _serve(
        self,
        now_s: float,
        corners: Corners,
        team: Sequence[str],
        mesh: Mapping[str, Sighting],
        waiting_for: Notice | None,
    ) -> tuple[dict[str, Plan], Progress, Notice]:
        """Plan one area. Without a plan its aircraft are told nothing, and fend for themselves."""
        if not team:
            if waiting_for:
                return {}, Progress.WAITING, waiting_for
            return {}, Progress.QUEUED, FleetNotice.NONE_FREE()
        if self._zones.airspace.fault:
            return {}, Progress.FAILED, self._zones.airspace.fault
        if unheard := [name for name in corners if name not in mesh]:
            return {}, Progress.WAITING, MeshNotice.UNHEARD(uavs=", ".join(unheard))
        try:
            area = self._area([mesh[name] for name in corners], self._reports[team[0]])
        except Refusal as missing:
            return {}, Progress.WAITING, missing.notice
        members = {name: at for name in team if (at := self._reports[name].position)}
        scheduler = self._schedulers[corners]
        plans = scheduler.update(now_s, area, self._zones.airspace, members, self._planning)
        if scheduler.error:
            return {}, Progress.FAILED, scheduler.error
        oldest_s = now_s - self._settings.slot - _PLAN_LASTS_S
        plans = {name: plan for name, plan in plans.items() if plan.time_s >= oldest_s}
        if not plans:
            return {}, Progress.WAITING, ComputerNotice.SOLVING()
        for name, plan in plans.items():
            near_m = max(_STATION_M, _STATION_SHARE * plan.distance_m)
            if self._roster.duties[name].arrived or self._reports[name].delay_s:
                continue
            if members[name].distance_m(plan.optimum.position) <= near_m:
                self._roster.note_arrival(name)
        arrived = any(self._roster.duties[name].arrived for name in team)
        return plans, Progress.ON_STATION if arrived else Progress.UNDER_WAY, news(", ".join(team))

    def _area(self, corners: Sequence[Sighting], aircraft: Report) -> Area:
        settings = self._planning
        if settings.height_datums:
            settings = replace(settings, altitude=aircraft.altitude_m, ceiling=aircraft.altitude_m)
        status = VehicleStatus(
            home_amsl_m=aircraft.home_amsl_m, geoid_height_m=aircraft.geoid_height_m
        )
        return area_of(corners, self._mesh, settings, status, Ground())

    def _order(
        self, now_s: float, aircraft: str, area: WarningArea, plan: Plan, team_size: int
    ) -> Assignment:
        # The aircraft refuses an incident that is out of its range, whatever shares the area.
        name, position = next(
            each for each in area.incidents.items() if aircraft in self._ranges.reaching(each[1])
        )
        target = plan.optimum
        if plan.time_s != now_s and self._settings.tracking is Tracking.PREDICTIVE:
            frame = LocalFrame(target.position)
            motion = frame.to_local_motion(target).predicted(now_s - plan.time_s)
            target = frame.to_geo_motion(motion)
        a, b, c = area.corners
        return Assignment(name, position, (a, b, c), target, now_s, plan.distance_m, team_size)


def _without_area(
    incident: Incident, objection: Notice | None, waiting_for: Notice | None
) -> IncidentStatus:
    if objection:
        return IncidentStatus(incident, Progress.REFUSED, objection)
    return IncidentStatus(incident, Progress.WAITING, waiting_for or MeshNotice.TOO_FEW())


def _goal(area: WarningArea, mesh: Mapping[str, Sighting]) -> GeoPoint:
    """Where an aircraft would fly to, well enough to tell which gets there first."""
    frame = LocalFrame(next(iter(area.incidents.values())))
    if any(name not in mesh for name in area.corners):
        return frame.origin
    corners_m = [frame.to_local(mesh[name].motion.position) for name in area.corners]
    return frame.to_geo(complex(*solve([(at.real, at.imag) for at in corners_m]).point))


class Settling:
    """Says when the centre has heard enough after a start or outage: DDS finds peers one by one."""

    def __init__(self, settle_time_s: float) -> None:
        self._settle_time_s = settle_time_s
        self._most_heard = 0
        self._grew_s = 0.0
        self._settled = False

    def waiting_for(self, now_s: float, mesh_uavs: int, aircraft: int) -> Notice | None:
        """What is still missing, given how many are heard now."""
        if mesh_uavs < 3 or not aircraft:
            self._most_heard, self._settled = 0, False
            return MeshNotice.TOO_FEW() if mesh_uavs < 3 else FleetNotice.NO_AIRCRAFT()
        if mesh_uavs + aircraft > self._most_heard:
            self._most_heard, self._grew_s = mesh_uavs + aircraft, now_s
        self._settled = self._settled or now_s - self._grew_s >= self._settle_time_s
        return None if self._settled else FleetNotice.SETTLING()
