"""Where the aircraft belongs now: by the mesh, by an incident, or by a control centre's order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.heights import Headroom
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.estimation.heights import above_home_m, declared_datum
from esd_planner.guidance.targeting.optimum import SolveScheduler
from esd_planner.model.catalogue import ComputerNotice, FleetNotice, MeshNotice, news
from esd_planner.model.decision import Area, Plan, Reply
from esd_planner.model.frames import GeoMotion, GeoPoint
from esd_planner.model.notices import Notice, Refusal, present
from esd_planner.model.observations import Assignment, FlightState, Role, Sighting
from esd_planner.model.parameters import ParameterError
from esd_planner.model.settings import Above, Control, Settings, Tracking
from esd_planner.model.vehicle import VehicleStatus
from esd_planner.model.zones import Zones

_US = "us"
_IMPLAUSIBLE_M = 5000.0
"""An optimum this far beyond max_range is another site's, or the result of a wrong origin."""


class TargetStatus(Enum):
    """How far the target can be trusted."""

    FRESH = auto()
    STALE = auto()
    """It rests on a prediction that will soon be given up."""
    LOST = auto()
    NONE = auto()
    """There is nothing to serve."""
    FAULTY = auto()


@dataclass(frozen=True)
class Target:
    """A plan if the target is fresh or stale, and why it is what it is."""

    status: TargetStatus
    reason: Notice
    plan: Plan | None = None
    relieved: bool = False
    """Whether the control centre has given our area to another aircraft, and sends us home."""


class Targeting:
    """Picks the warning area, and has it solved."""

    def __init__(
        self, settings: Settings, mesh: Sequence[str], ground: Ground, executor: Executor | None
    ) -> None:
        self.settings = settings
        self.incident: GeoPoint | None = None
        self._mesh, self._ground = tuple(mesh), ground
        self._optimum: GeoPoint | None = None
        self._scheduler = SolveScheduler(executor)
        self._status, self._airspace = VehicleStatus(), Airspace()
        self._corners: tuple[str, ...] = ()
        self._assignment: Assignment | None = None
        self._assigned_plan: Plan | None = None
        self._centre_heard_s: float | None = None
        self._no_duty = FleetNotice.NO_DUTY()
        if len(mesh) > 3 and settings.control is Control.DISTRIBUTED:
            from esd_planner.guidance.targeting.mesh_map import MeshMap  # It brings SciPy.

            self._map_of = partial(MeshMap, rule=settings.area_rule)

    @property
    def team_size(self) -> int:
        """How many aircraft serve our area."""
        return self._assignment.team_size if self._assignment else 1

    def set_incident(self, incident: GeoPoint | None) -> Reply:
        """Take, move or clear the incident. One that is refused leaves the last in place."""
        if self.settings.control is Control.CENTRALIZED:
            objection: Notice | None = FleetNotice.FOR_THE_CENTRE()
        else:
            objection = self._objection(incident) if incident else None
        if objection:
            return Reply(False, objection)
        self.incident = incident
        return Reply(True, f"incident at {incident}" if incident else "incident cleared")

    def assign(self, assignment: Assignment | None, now_s: float) -> Reply:
        """Take the centre's newest word. An order that is refused leaves us without a duty."""
        if self.settings.control is not Control.CENTRALIZED:
            return Reply(False, FleetNotice.NOT_CENTRALIZED())
        self._centre_heard_s = now_s
        self._assignment = self._assigned_plan = self.incident = None
        self._no_duty = FleetNotice.NO_DUTY()
        if assignment is None:
            return Reply(True, self._no_duty)
        defect = assignment.target.defect()
        bad = FleetNotice.BAD_POSITION(which="target", defect=defect) if defect else None
        if cause := bad or self._objection(assignment.incident):
            self._no_duty = FleetNotice.ORDER_REFUSED(name=assignment.incident_name, cause=cause)
            return Reply(False, self._no_duty)
        # The centre's clock may not be ours.
        if not abs(now_s - assignment.time_s) <= self.settings.centre_timeout:
            assignment = replace(assignment, time_s=now_s)
        self._assignment, self.incident = assignment, assignment.incident
        return Reply(True, f"serving {assignment.incident_name}")

    def update(
        self,
        now_s: float,
        sightings: Mapping[str, Sighting],
        status: VehicleStatus,
        airspace: Airspace,
    ) -> Target:
        """The target at `now_s`."""
        self._status, self._airspace = status, airspace
        if self.settings.control is Control.CENTRALIZED:
            target = self._by_centre(now_s, sightings)
        elif len(self._mesh) > 3:
            target = self._by_incident(now_s, sightings)
        else:
            target = self._by_corners(now_s, sightings, self._mesh)
        if target.plan is not None and status.home is not None:
            away_m = status.home.distance_m(target.plan.optimum.position)
            if away_m > self.settings.max_range + _IMPLAUSIBLE_M:
                reason = MeshNotice.FAR_AWAY(away_km=away_m / 1000)
                return Target(TargetStatus.LOST, reason, target.plan)
        return target

    def _objection(self, incident: GeoPoint) -> Notice | None:
        if defect := incident.defect():
            return FleetNotice.BAD_POSITION(which="position", defect=defect)
        away_m = self._status.home.distance_m(incident) if self._status.home else 0.0
        if away_m > self.settings.max_range:
            return FleetNotice.TOO_FAR(away_m=away_m, range_m=self.settings.max_range)
        return None

    def _by_centre(self, now_s: float, sightings: Mapping[str, Sighting]) -> Target:
        order = self._assignment
        if self._centre_heard_s is None:
            return self._without_plan(TargetStatus.LOST, FleetNotice.NO_CENTRE())
        if order is None:
            return self._without_plan(TargetStatus.NONE, self._no_duty)
        if order.role is Role.LEAVE:
            reason = news(f"relieved at {order.incident_name}")
            return replace(self._without_plan(TargetStatus.NONE, reason), relieved=True)
        if now_s - self._centre_heard_s <= self.settings.centre_timeout:
            self._scheduler.forget()
            self._assigned_plan = self._assigned_plan or self._plan_of(order, sightings)
            task = "serving" if order.role is Role.SERVE else "coming as the relief at"
            reason = news(f"{task} {order.incident_name} for the control centre")
            return Target(TargetStatus.FRESH, reason, self._assigned_plan)
        if order.team_size > 1:
            # Each member would fly to the same point.
            return self._without_plan(TargetStatus.LOST, FleetNotice.TEAM_ADRIFT())
        own = self._by_corners(now_s, sightings, order.corners)
        return replace(own, reason=FleetNotice.CENTRE_SILENT(instead=own.reason))

    def _plan_of(self, order: Assignment, sightings: Mapping[str, Sighting]) -> Plan:
        corners = tuple(sightings[name] for name in order.corners if name in sightings)
        slotted = self.settings.tracking is Tracking.SLOTTED
        optimum = GeoMotion(order.target.position) if slotted else order.target
        # A relief does not answer for the area until it has taken over.
        area = Area(corners if len(corners) == 3 and order.role is Role.SERVE else ())
        return Plan(order.time_s, optimum, order.distance_m, area)

    def _by_incident(self, now_s: float, sightings: Mapping[str, Sighting]) -> Target:
        if self.incident is None:
            return self._without_plan(TargetStatus.NONE, FleetNotice.NO_INCIDENT())
        # Home may have come, or the range shrunk, since the incident did.
        if objection := self._objection(self.incident):
            return self._without_plan(TargetStatus.NONE, FleetNotice.UNSERVED(cause=objection))
        heard = {
            name: seen
            for name in self._mesh
            if (seen := sightings.get(name)) and seen.overdue_s <= 0.0 and not seen.absence
        }
        if len(heard) >= 3:
            self._corners = self._map_of(heard).area(self.incident, self._corners)
        if not self._corners:
            return self._without_plan(TargetStatus.LOST, MeshNotice.TOO_FEW())
        return self._by_corners(now_s, sightings, self._corners)

    def _by_corners(
        self, now_s: float, sightings: Mapping[str, Sighting], names: tuple[str, ...]
    ) -> Target:
        try:
            corners = self._usable_corners(sightings, names)
            area = area_of(
                corners, self._mesh, self.settings, self._status, self._ground, self._optimum
            )
        except Refusal as missing:
            return self._without_plan(TargetStatus.LOST, missing.notice)
        us = {_US: self._status.motion.position if self._status.motion else None}
        plan = self._scheduler.update(now_s, area, self._airspace, us, self.settings).get(_US)
        if self._scheduler.error:
            return Target(TargetStatus.FAULTY, self._scheduler.error)
        if plan is None:
            return Target(TargetStatus.LOST, ComputerNotice.SOLVING())
        self._optimum = plan.optimum.position
        if silence := _silence(corners):
            return Target(TargetStatus.STALE, silence, plan)
        return Target(TargetStatus.FRESH, news(f"serving {', '.join(names)}"), plan)

    def _usable_corners(
        self, sightings: Mapping[str, Sighting], names: tuple[str, ...]
    ) -> list[Sighting]:
        """Those UAVs, or a Refusal if they make no area."""
        if unheard := [name for name in names if name not in sightings or name not in self._mesh]:
            raise Refusal(MeshNotice.UNHEARD(uavs=", ".join(unheard)))
        corners = [sightings[name] for name in names]
        if down := [each.uav for each in corners if each.flight_state is FlightState.LANDED]:
            raise Refusal(MeshNotice.NOT_AIRBORNE(uavs=", ".join(down)))
        if leaving := present(*(corner.absence for corner in corners)):
            raise Refusal(leaving[0])
        overdue_s = max(corner.overdue_s for corner in corners)
        if overdue_s > self.settings.coast_time and (silence := _silence(corners)):
            raise Refusal(silence)
        return corners

    def _without_plan(self, status: TargetStatus, reason: Notice) -> Target:
        self._scheduler.forget()
        return Target(status, reason)


def _silence(corners: Sequence[Sighting]) -> Notice | None:
    silent = [corner.uav for corner in corners if corner.overdue_s > 0.0]
    return MeshNotice.SILENT_CORNER(uavs=", ".join(silent)) if silent else None


def check_fit(settings: Settings, mesh: Sequence[str], zones: Zones) -> None:
    """Raise a ParameterError if the settings do not suit this mesh and these zones."""
    count = len(mesh)
    if count < 3 and settings.control is Control.DISTRIBUTED:
        raise ParameterError(f"the mesh has {count} UAVs; it needs at least three")
    if len(set(mesh)) < count:
        twice = next(name for name in mesh if mesh.count(name) > 1)
        raise ParameterError(f"the mesh names {twice} twice")
    for name, values in (("reach", settings.reach), ("heights", settings.heights)):
        if len(values) not in (0, count + 1):
            raise ParameterError(
                f"{name} has {len(values)} values; it needs {count + 1}: one for each mesh UAV, "
                "then ours"
            )
    if len(settings.height_datums) not in (0, 1, count):
        raise ParameterError(
            f"height_datums has {len(settings.height_datums)} values; it needs one for all mesh "
            f"UAVs, or {count}"
        )
    general = settings.reach or settings.heights or settings.height_datums or zones.priority
    if general and settings.method != "exact":
        raise ParameterError(
            f"method {settings.method} knows nothing of reach, heights or priority zones; "
            "use method exact with them"
        )


def area_of(
    corners: Sequence[Sighting],
    mesh: Sequence[str],
    settings: Settings,
    status: VehicleStatus,
    ground: Ground,
    post: GeoPoint | None = None,
) -> Area:
    """The area of three UAVs of `mesh`. `post` is about where our aircraft will be in it."""

    def picked(values: tuple[float, ...]) -> tuple[float, ...] | None:
        if not values:
            return None
        return (*(values[mesh.index(corner.uav)] for corner in corners), values[-1])

    heights_m = picked(settings.heights)
    if settings.height_datums:
        theirs_m = (
            above_home_m(corner, declared_datum(corner.uav, mesh, settings), status, ground)
            - ground.height_m(corner.motion.position)
            for corner in corners
        )
        ours_m = settings.altitude
        if post and settings.altitude_above is Above.HOME:
            room = Headroom(status.fence, settings)
            ours_m = min(max(ours_m - ground.height_m(post), room.clearance_m), room.most_m)
        heights_m = (*(max(each, 0.0) for each in theirs_m), ours_m)
    return Area(tuple(corners), picked(settings.reach), heights_m)
