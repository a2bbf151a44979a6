"""Observations and time in, orders out. Flight and replay run this same code."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from esd_planner.airspace.atlas import Atlas
from esd_planner.airspace.own_zones import OwnZones
from esd_planner.guidance.diversions import Diversions
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.estimation.heights import in_another_layer, is_switched_off
from esd_planner.guidance.estimation.home_watch import HomeWatch
from esd_planner.guidance.estimation.recollection import Recollection, memories_of
from esd_planner.guidance.estimation.tracker import MeshTracker
from esd_planner.guidance.homing.approach import home_height_m
from esd_planner.guidance.homing.endurance import Endurance
from esd_planner.guidance.supervisor.checks import aircraft_checks
from esd_planner.guidance.supervisor.conditions import Inputs
from esd_planner.guidance.supervisor.following import Following
from esd_planner.guidance.supervisor.state_machine import Supervisor
from esd_planner.guidance.targeting.camera import Camera
from esd_planner.guidance.targeting.straying import StrayWatch
from esd_planner.guidance.targeting.target import Target, Targeting, TargetStatus, check_fit
from esd_planner.guidance.trajectory.corridor import Corridor
from esd_planner.guidance.trajectory.generator import TrajectoryGenerator, standby_setpoint
from esd_planner.guidance.trajectory.limits import lesser_limits, limited
from esd_planner.model.catalogue import (
    CheckNotice,
    ComputerNotice,
    ControlNotice,
    FlightNotice,
    ZoneNotice,
    news,
)
from esd_planner.model.checks import Finding, failures_of
from esd_planner.model.decision import Decision, Plan, Reply
from esd_planner.model.frames import GeoPoint
from esd_planner.model.notices import Board, Level, Notice, present
from esd_planner.model.observations import Assignment, Fix, Sighting, SourceHealth
from esd_planner.model.parameters import ParameterError
from esd_planner.model.settings import CameraMode, Settings
from esd_planner.model.states import SERVING, STANDING_BY, TRACKING, State
from esd_planner.model.surroundings import ElevationModel
from esd_planner.model.vehicle import (
    AutopilotLimits,
    CameraAim,
    Command,
    Memory,
    Mode,
    Orders,
    VehicleStatus,
)
from esd_planner.model.zones import Zones

_STOOD_STILL_S = 0.5
"""Five times the longest time between two steps."""
_CHECK_PERIOD_S = 1.0
_REMINDER_S = 30.0


class Guidance:
    """All the decisions of one aircraft. One thread calls it, with times on the flight clock."""

    def __init__(
        self,
        settings: Settings,
        mesh: Sequence[str],
        *,
        zones: Zones | Atlas | None = None,
        terrain: ElevationModel | None = None,
        executor: Executor | None = None,
    ) -> None:
        """`mesh` names the mesh UAVs. Slow solves run on `executor`, or else in `step`."""
        self._mesh = tuple(mesh)
        self._zones = OwnZones(zones, settings.fence_margin)
        self._airspace = self._zones.airspace
        self._zone_notes: tuple[str, ...] = ()
        self._ground = Ground(terrain)
        check_fit(settings, self._mesh, self._zones.drawn)
        self._settings = settings
        self._tracker = MeshTracker(settings)
        self._targeting = Targeting(settings, self._mesh, self._ground, executor)
        self._supervisor = Supervisor(settings.auto_start)
        self._generator = TrajectoryGenerator(Corridor(self._ground))
        self._endurance, self._camera = Endurance(), Camera(self._ground)
        self._home, self._straying, self._following = HomeWatch(), StrayWatch(), Following()
        self._parked: set[str] = set()
        self._recollection = Recollection(self._mesh)
        self._ground_station = Board()
        self._checks: tuple[Finding, ...] = ()
        self._checked_s = -math.inf
        self._corners: frozenset[str] = frozenset()
        self._limited_from = settings, AutopilotLimits()
        self._resets = 0
        self._diversions = Diversions(
            self._supervisor.custody, self._generator, self._endurance, self._following
        )
        self._has_met = self._fed = self._has_set_off = False
        self._stepped_s = math.inf

    @property
    def settings(self) -> Settings:
        """Assign to it to change the live parameters in flight."""
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        for name, spec in Settings.specs().items():
            if not spec.live and getattr(settings, name) != getattr(self._settings, name):
                raise ParameterError(f"{name} cannot change in flight")
        check_fit(settings, self._mesh, self._zones.drawn)
        self._settings = self._tracker.settings = settings
        self._targeting.settings = limited(settings, self._limited_from[1])

    @property
    def state(self) -> State:
        """The supervisor's state."""
        return self._supervisor.state

    def observe(self, fix: Fix) -> None:
        """Take a position of a mesh UAV, or of any other UAV to keep clear of."""
        self._tracker.observe(fix)
        (self._parked.add if fix.parked else self._parked.discard)(fix.uav)

    def step(self, now_s: float, status: VehicleStatus) -> Decision:
        """Estimate, target, supervise, and make the next setpoint. Call it at setpoint_rate."""
        stood_still = self._heed_time(now_s)
        events = [*stood_still, *self._heed_autopilot(now_s, status)]
        settings = self._targeting.settings
        status = self._home.believed(status, settings)
        self._ground.update(now_s, status)
        events += self._heed_airspace(now_s, status)
        supervisor, generator, following = self._supervisor, self._generator, self._following
        custody, sightings = supervisor.custody, self._tracker.sightings(now_s)
        aimed = self._targeting.update(now_s, sightings, status, self._airspace)
        target = self._overruled(status) or aimed
        plan = None if self._airspace.fault else aimed.plan
        near = self._look_around(now_s, status, self._recollection.added_to(now_s, sightings))

        height_m, endurance, diversions = generator.height_m, self._endurance, self._diversions
        cruise_m = home_height_m(generator.wanted_m, status, settings)
        endurance.update(now_s, status, settings, generator.bounds, cruise_m, generator.trails_m)
        self._check(now_s, status)
        way_home = diversions.fly_home(now_s, status, settings, cruise_m)
        diversions.look_out(now_s, status, settings, plan, sightings.values())
        inputs = Inputs(
            now_s=now_s,
            status=status,
            target=target,
            settings=settings,
            height_m=height_m,
            in_the_way=generator.in_the_way(),
            conflict=diversions.traffic.conflict,
            battery=endurance.battery,
            failures=failures_of(self._checks),
            way_home=way_home,
            carried_off=following.persists(FlightNotice.CARRIED_OFF),
            curfew=self._zones.recall,
            fed=self._fed,
        )
        changes = supervisor.update(inputs)
        state, command = supervisor.state, supervisor.command(now_s)
        incident = self._targeting.incident
        if command is Command.TAKE_OFF:
            generator.let_autopilot_climb(now_s)
        if custody.flies:
            setpoint = generator.steer(now_s, state, plan, incident, diversions.course)
        else:
            generator.let_go(keep_climbing=state is State.STARTING)
            setpoint = standby_setpoint(status) if supervisor.stands_by else None
        self._fed = setpoint is not None

        end, gives_way = generator.path_end, diversions.gives_way
        tracked = plan if state in TRACKING and not gives_way else None
        following.update(now_s, status, setpoint if end else None, tracked, end, self._settings)
        self._straying.update(plan, incident, on_duty=state in SERVING and state is not State.IDLE)
        warnings = present(
            *self._alerts(status, sightings, inputs.failures),
            # In those states it is the reason already.
            None if state in (State.WAITING, *SERVING) else status.position_fault,
            *generator.warnings(),
            end and end.warning,
            plan.warning if plan else None,
            *self._tracker.warnings(now_s),
        )
        orders = Orders(
            setpoint,
            command,
            height_m,
            notices=(*stood_still * status.airborne, *self._for_pilot(now_s, warnings), *changes),
            uses_gimbal=settings.camera is not CameraMode.OFF,
            camera=self._aim(now_s, status, plan, sightings),
            memory=self._memory(near) if self._has_met else None,
            terrain_checks=self._ground.checks,
        )
        return Decision(
            now_s,
            state,
            supervisor.reason,
            orders,
            plan,
            tuple(sightings.values()),
            incident,
            warnings=warnings,
            events=(*events, *changes, *self._area_events(target), *self._ground_events(state)),
            battery=endurance.battery,
            starts_itself=supervisor.intent.starts_itself and not supervisor.doubt,
            zones=self._airspace.zones,
            air=endurance.air.air,
            checks=self._checks,
            flight_height_m=height_m,
            ground=self._ground.below,
            encounters=diversions.traffic.encounters,
            gives_way=gives_way,
        )

    def set_incident(self, incident: GeoPoint | None) -> Reply:
        """Set, move or clear the incident."""
        return self._targeting.set_incident(incident)

    def assign(self, assignment: Assignment | None, now_s: float) -> Reply:
        """Take each word from the control centre; None says that it has no duty for us."""
        return self._targeting.assign(assignment, now_s)

    def start(self) -> Reply:
        """Take the aircraft, or go on after a hold or a jump of home."""
        reply = self._supervisor.start()
        if reply.accepted and self._supervisor.reason.has(FlightNotice.HOME_JUMPED):
            self._home.accept()
        return reply

    def hold(self) -> Reply:
        """Brake and stay until `start`."""
        return self._supervisor.hold()

    def return_home(self) -> Reply:
        """Fly home and land. A second call selects the autopilot's RTL."""
        return self._supervisor.return_home()

    def health(self, now_s: float) -> tuple[SourceHealth, ...]:
        """How well each mesh UAV is heard, and then any other."""
        names = dict.fromkeys((*self._mesh, *self._tracker.names))
        return tuple(self._tracker.health(name, now_s) for name in names)

    def _overruled(self, status: VehicleStatus) -> Target | None:
        """What keeps us from the target, whatever the mesh does."""
        if status.motion is None:
            return Target(TargetStatus.LOST, status.position_fault or FlightNotice.NO_POSITION())
        if (warning := self._following.warning) and warning.kind is FlightNotice.IGNORED:
            return Target(TargetStatus.FAULTY, warning)
        if self._home.warning:
            return Target(TargetStatus.LOST, self._home.warning)
        fault = self._airspace.fault
        return Target(TargetStatus.FAULTY, fault) if fault else None

    def _look_around(
        self, now_s: float, status: VehicleStatus, sightings: Iterable[Sighting]
    ) -> tuple[Sighting, ...]:
        """Those to avoid. On the way home a UAV on the ground counts: it may stand on our spot."""
        homeward, settings = self._supervisor.custody.homeward, self._targeting.settings
        generator, ground = self._generator, self._ground
        goals_m = [generator.height_m, *[ground.below.height_m] * homeward]
        if self._diversions.gives_way:
            goals_m.append(generator.corridor.lowest_m)
        near = tuple(
            seen
            for seen in sightings
            if not in_another_layer(seen, self._mesh, settings, status, ground, goals_m)
            and (homeward or not is_switched_off(seen, self._mesh, settings, status, ground))
        )
        parked = () if homeward else self._parked
        generator.look(now_s, status, near, parked, self._airspace, settings)
        return near

    def _check(self, now_s: float, status: VehicleStatus) -> None:
        """Seldom while we fly, since nothing then hangs on it."""
        if not self._supervisor.custody.flies or now_s - self._checked_s >= _CHECK_PERIOD_S:
            battery, warnings = self._endurance.battery, self._endurance.warnings()
            self._checks = aircraft_checks(status, self._settings, self._ground, battery, warnings)
            self._checks += self._zones.checks
            self._checked_s = now_s

    def _memory(self, near: Iterable[Sighting]) -> Memory:
        misfits, packs = self._endurance.air.misfits, self._endurance.pack_memories
        memory, (take_off, ground_m) = self._supervisor.memory, self._ground.memory
        uavs = memories_of(seen for seen in near if seen.uav not in self._parked)
        return replace(
            memory,
            drag_misfits=misfits,
            packs=packs,
            home=self._home.memory,
            uavs=uavs,
            take_off=take_off,
            ground_m=ground_m,
        )

    def _heed_time(self, now_s: float) -> list[Notice]:
        gap_s, self._stepped_s = now_s - self._stepped_s, now_s
        return [] if gap_s < _STOOD_STILL_S else [ComputerNotice.STOOD_STILL(time_s=gap_s)]

    def _heed_autopilot(self, now_s: float, status: VehicleStatus) -> list[Notice]:
        """Plan within its limits from now on, and return what is new for the log."""
        events = []
        if status.home and not self._has_met:
            self._has_met, memory = True, status.memory or Memory()
            self._supervisor.recall(memory)
            self._endurance.recall(memory)
            self._home.recall(memory.home)
            self._recollection.recall(now_s, memory)
        if self._limited_from != (self._settings, status.limits):
            told = lesser_limits(*self._limited_from)
            self._limited_from = self._settings, status.limits
            self._targeting.settings = limited(*self._limited_from)
            lines = lesser_limits(*self._limited_from)
            events = [news(f"the autopilot's {line}") for line in lines if line not in told]
        if status.resets != self._resets and status.airborne:
            events.append(FlightNotice.ESTIMATE_JUMPED())
        self._resets = status.resets
        return events

    def _heed_airspace(self, now_s: float, status: VehicleStatus) -> list[Notice]:
        """Have the fence and the zones in force, and return what is new for the log."""
        settings, way_home_s = self._targeting.settings, self._endurance.battery.way_home_s
        mapped = self._ground.is_mapped
        self._zones.update(now_s, status, settings, ground_known=mapped, way_home_s=way_home_s)
        self._airspace = self._zones.airspace
        if self._zones.is_settling:
            return []
        told, self._zone_notes = self._zone_notes, self._airspace.zones.notes
        new = (note for note in self._zone_notes if note not in told)
        return [note if isinstance(note, Notice) else news(note) for note in new]

    def _alerts(
        self, status: VehicleStatus, sightings: Mapping[str, Sighting], failures: Sequence[Notice]
    ) -> Iterator[Notice | None]:
        """The warnings that the pilot must hear too."""
        supervisor = self._supervisor
        yield from self._diversions.warnings
        yield self._ground.warning
        yield from self._endurance.warnings()
        yield from (sightings[name].absence for name in self._mesh if name in sightings)
        yield from (self._straying.warning, self._following.warning, self._home.warning)
        yield from (supervisor.doubt, self._zones.warning)
        before_a_flight = supervisor.state in STANDING_BY and not self._zones.is_settling
        for failure in () if status.waiting_for else failures:
            if isinstance(failure.kind, ZoneNotice) and not before_a_flight:
                continue
            if failure.kind is CheckNotice.PRE_ARM:
                continue  # The autopilot tells of its own checks.
            if not supervisor.failures:
                yield failure.at(Level.ALERT)
            else:
                # A pilot who selects our mode is told again.
                yield (
                    ControlNotice.NOT_TAKEN(cause=failure) if status.mode is Mode.OURS else failure
                )
        if supervisor.needs_pilot:
            yield supervisor.reason.at(Level.ALERT)

    def _for_pilot(self, now_s: float, warnings: Sequence[Notice]) -> list[Notice]:
        """Those that the ground station is to be told now."""
        post = self._ground_station.post
        once = post(now_s, (each for each in warnings if each.level is Level.ALERT))
        urgent = (each for each in warnings if each.level >= Level.URGENT)
        return once + post(now_s, urgent, _REMINDER_S)

    def _aim(
        self,
        now_s: float,
        status: VehicleStatus,
        plan: Plan | None,
        sightings: Mapping[str, Sighting],
    ) -> CameraAim | None:
        """None while the gimbal is not ours to point."""
        mode, targeting = self._settings.camera, self._targeting
        if mode is CameraMode.OFF or not (self._supervisor.custody.flies and status.airborne):
            return None
        team = []
        if plan and targeting.team_size > 1:
            # An order does not name the team, so it is taken to be the nearest aircraft.
            others = sightings.keys() - self._mesh - self._parked
            places = [sightings[name].motion.position for name in others]
            team = sorted(places, key=plan.optimum.position.distance_m)[: targeting.team_size - 1]
        return self._camera.aim(now_s, mode, status, plan, targeting.incident, team)

    def _ground_events(self, state: State) -> list[Notice]:
        """Once in each flight, as we set off."""
        before, self._has_set_off = (
            self._has_set_off,
            state in SERVING or (self._has_set_off and state is not State.WAITING),
        )
        tells = self._has_set_off and not (before or self._ground.is_mapped)
        return [CheckNotice.LEVEL_GROUND()] if tells else []

    def _area_events(self, target: Target) -> list[Notice]:
        if target.plan is None or not target.plan.area.corners or len(self._mesh) == 3:
            return []
        before, self._corners = self._corners, frozenset(c.uav for c in target.plan.area.corners)
        names = ", ".join(sorted(self._corners))
        return [] if before == self._corners else [news(f"area: {names}")]
