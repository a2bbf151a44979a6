"""One aircraft's flight in memory, of bounded size however long it lasts."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from esd_planner.flights.margins import MannedAircraft, Margins, TrueHeights
from esd_planner.flights.station import ON_DUTY, StationWatch
from esd_planner.model.decision import Decision
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.surroundings import GroundSource
from esd_planner.model.vehicle import Fence, VehicleStatus
from esd_planner.model.zones import Zones

INTERVAL_S = 0.1
# A longer flight keeps every second sample, then every fourth, and so on.
MAX_SAMPLES = 40_000
# The same goes for the positions that the samples of a large mesh hold.
MAX_MESH_POSITIONS = 1_000_000
MAX_EVENTS = 5_000
_TIMER_JITTER_S = 0.02


@dataclass(frozen=True, slots=True)
class ServedArea:
    """The area that an aircraft serves. `reach` and `heights_m` are as for `solve`."""

    corners: tuple[str, ...] = ()
    reach: tuple[float, ...] | None = None
    heights_m: tuple[float, ...] | None = None


_OFF_DUTY = ServedArea()


@dataclass(slots=True, kw_only=True)
class Sample:
    """The flight at one instant."""

    time_s: float
    state: State
    position: GeoPoint | None = None
    height_m: float = 0.0
    airborne: bool = False
    setpoint: GeoPoint | None = None
    target: GeoPoint | None = None
    """The optimum as guidance saw it."""
    incident: GeoPoint | None = None
    duty: ServedArea = _OFF_DUTY
    mesh: Mapping[str, GeoPoint] = field(default_factory=dict)
    on_station: bool = False
    simulator_pace: float = 1.0
    """The autopilot's seconds in one of the node's."""
    charge: float | None = None
    """The battery's, as the autopilot reported it."""
    time_left_s: float | None = None
    ground_m: float | None = None
    """Below the aircraft, above home. None where it is unknown."""
    traffic: tuple[MannedAircraft, ...] = ()
    gives_way: bool = False
    zones: Zones | None = None
    """Those in force. None: the flight's."""


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened."""

    time_s: float
    text: str


class Flight:
    """Collects a flight, from guidance's steps or from a record."""

    def __init__(self, name: str, parameters: Mapping[str, Any], zones: Zones | None = None):
        self.name = name
        self.parameters = dict(parameters)
        """As at the start. Changes are events."""
        self.zones = zones or Zones()
        """The last that were in force."""
        self.fence = Fence()
        """The autopilot's own, as last read."""
        self.samples: list[Sample] = []
        self.events: list[Event] = []
        self.interval_s = INTERVAL_S
        self.offset_s = 0.0
        """Add this to its times to get those of the other aircraft of the same flight."""
        self.true_position = True
        """False if any position is only the autopilot's estimate."""
        self.true_mesh = True
        """False if the mesh is known only from its poses."""
        self.cut_off = False
        """Whether it comes from a record that ends before the flight did."""
        self.end_of_tracks_s = math.inf
        """When a simulated mesh's tracks ended. The figures leave out all that follows."""
        self.margins = Margins()
        self._max_speed_m_s = self.setting("max_speed")
        self._shared_time_s = math.nan
        self._station = StationWatch()
        self._duty = _OFF_DUTY

    def align(self, time_s: float, shared_time_s: float) -> None:
        """Note the time on the clock that all aircraft share, before adding the step.

        A replay holds that clock at 0 until the aircraft has arrived. All that follows counts.
        """
        self.offset_s = shared_time_s - time_s
        if self._shared_time_s == 0.0 < shared_time_s and self._duty.corners:
            self._station.on_station = True
        self._shared_time_s = shared_time_s

    def setting(self, name: str) -> Any:
        """A parameter of guidance at the start of the flight."""
        spec = Settings.specs()[name]
        return spec.parse(self.parameters.get(name, spec.default))

    def add(
        self,
        decision: Decision,
        status: VehicleStatus,
        true_position: GeoPoint,
        true_mesh: Mapping[str, GeoPoint],
        true_heights: TrueHeights | None = None,
    ) -> None:
        """Take one step of guidance in a simulation. Over terrain it has `true_heights`."""
        for text in decision.events:
            self.add_event(decision.time_s, text)
        self.fence = status.fence
        self.zones = self.zones if decision.zones is None else decision.zones
        setpoint, ground = decision.orders.setpoint, decision.ground
        sample = Sample(
            time_s=decision.time_s,
            state=decision.state,
            position=true_position,
            height_m=status.height_m,
            airborne=status.airborne,
            setpoint=setpoint.motion.position if setpoint else None,
            incident=decision.incident,
            mesh=true_mesh,
            simulator_pace=status.pace,
            charge=status.charge,
            time_left_s=decision.battery.time_left_s,
            ground_m=None if ground.source is GroundSource.NONE else ground.height_m,
            traffic=tuple(map(MannedAircraft.of, decision.encounters)),
            gives_way=decision.gives_way,
        )
        if true_heights:
            sample.height_m, sample.ground_m = true_heights
        if plan := decision.plan:
            corners = tuple(corner.uav for corner in plan.area.corners)
            sample.duty = ServedArea(corners, plan.area.reach, plan.area.heights_m)
            sample.target = plan.optimum.position
        self.add_sample(sample)

    def add_sample(self, sample: Sample) -> None:
        """Take one step, and settle its `duty` and `on_station`."""
        if sample.state not in ON_DUTY:
            self._duty = _OFF_DUTY
        elif sample.duty.corners and sample.duty != self._duty:
            # Without a plan the aircraft still answers for its last area.
            self._duty = sample.duty
        self._station.update(
            sample.time_s, self._duty.corners, sample.position, sample.target, self._max_speed_m_s
        )
        sample.duty, sample.on_station = self._duty, self._station.on_station
        sample.zones = self.zones
        if sample.time_s <= self.end_of_tracks_s:
            self.note_margins(sample)
        last_s = self.samples[-1].time_s if self.samples else -math.inf
        if sample.time_s - last_s < self.interval_s - _TIMER_JITTER_S:
            return
        self.samples.append(sample)
        self.make_room(len(sample.mesh))

    def note_margins(self, sample: Sample) -> None:
        """Count one step in `margins`."""
        self.margins.note_time(sample.time_s, gives_way=sample.gives_way)
        if sample.airborne and sample.position:
            clearance_m = None if sample.ground_m is None else sample.height_m - sample.ground_m
            self.margins.note_ground(sample.state, sample.position, clearance_m)
            self.margins.note_traffic(sample.position, sample.height_m, sample.traffic)

    def make_room(self, mesh_size: int) -> None:
        """Thin the samples until they fit in memory with a mesh of this size."""
        while len(self.samples) > min(MAX_SAMPLES, MAX_MESH_POSITIONS / max(mesh_size, 1)):
            del self.samples[1::2]
            self.interval_s *= 2

    def add_event(self, time_s: float, text: str) -> None:
        """Note an event."""
        if len(self.events) < MAX_EVENTS:
            self.events.append(Event(time_s, text))
        elif len(self.events) == MAX_EVENTS:
            self.events.append(Event(time_s, "Later events are only in the record"))

    def change_parameters(self, time_s: float, changed: Mapping[str, Any]) -> None:
        """Note parameters that were set in flight."""
        for name, value in changed.items():
            self.add_event(time_s, f"{name} set to {value}")
        if "max_speed" in changed:
            self._max_speed_m_s = Settings.specs()["max_speed"].parse(changed["max_speed"])

    def _neighbours(self, time_s: float) -> list[Sample]:
        after = bisect_left(self.samples, time_s, key=lambda sample: sample.time_s)
        return self.samples[max(after - 1, 0) : after + 1]

    def sample_near(self, time_s: float) -> Sample | None:
        """The nearest sample, unless the flight has none about then."""
        nearest = min(self._neighbours(time_s), key=lambda sample: abs(sample.time_s - time_s))
        return nearest if abs(nearest.time_s - time_s) <= 0.9 * self.interval_s else None

    def position_at(self, time_s: float) -> GeoPoint | None:
        """The aircraft's position between two samples."""
        known = [(s.time_s, s.position) for s in self._neighbours(time_s) if s.position]
        if len(known) < 2:
            return known[0][1] if known else None
        (before_s, before), (after_s, after) = known
        frame = LocalFrame(before)
        return frame.to_geo(frame.to_local(after) * (time_s - before_s) / (after_s - before_s))
