"""The one closed loop: radio, guidance, MAVLink and vehicles, in memory on simulated time.

A lone aircraft is a fleet of one, without a control centre.
"""

from __future__ import annotations

import cmath
import itertools
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.atlas import Atlas
from esd_planner.airspace.layers import FlightLevels
from esd_planner.airspace.relevance import Sieve
from esd_planner.airspace.watch import in_force
from esd_planner.autopilot.firmware.supported import safe_parameters
from esd_planner.autopilot.protocol import MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import Report, report_is_due, report_of
from esd_planner.fleet.situation import Progress, Situation
from esd_planner.flights.tracks import Tracks
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.decision import Decision
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.observations import Assignment, Fix
from esd_planner.model.settings import Settings
from esd_planner.model.states import SERVING, State
from esd_planner.model.vehicle import Circle, Firmware, VehicleStatus
from esd_planner.model.zones import Zones
from esd_planner.sim.builtin.battery import Battery
from esd_planner.sim.builtin.telemetry import GEOID_HEIGHT_M
from esd_planner.sim.builtin.vehicle import STOCK_SPEED_M_S, SimulatedVehicle
from esd_planner.sim.ground import on_terrain
from esd_planner.sim.poses import PoseChannel, PoseFeed

_LONGEST_START_S = 60.0
_LONGEST_TRANSIT_S = 900.0
_SETTLED_S = 3.0
# Take-off spots are tried along a spiral.
_SPOTS, _SPOT_STEP_M = 20_000, 5.0


@dataclass(frozen=True)
class Step:
    """One step of guidance, and the truth at that instant."""

    time_s: float
    track_time_s: float
    decision: Decision
    status: VehicleStatus
    truth: GeoMotion
    height_m: float
    fixes: list[Fix]
    ground_m: float = 0.0
    """Below the aircraft. It counts from the take-off spot, as `height_m` does."""


class Aircraft:
    """A companion computer and its autopilot."""

    def __init__(self, guidance: Guidance, vehicle: SimulatedVehicle) -> None:
        self.guidance = guidance
        self.vehicle = vehicle
        self.protocol = MavlinkProtocol(LinkSettings(target_system=vehicle.system_id))
        self.connected = True
        """False cuts the link, in both directions."""
        self.sent: list[Any] = []
        """The MAVLink messages that went out in the last step."""
        self._now_s: float | None = None

    def step(self, now_s: float, fixes: Iterable[Fix] = (), track_time_s: float = 0.0) -> Step:
        """Fly on to `now_s`, then decide and send. Call it at setpoint_rate."""
        arrived = list(fixes)
        self.hear(now_s)
        for fix in arrived:
            self.guidance.observe(fix)
        status = self.protocol.status(now_s)
        decision = self.guidance.step(now_s, status)
        self.protocol.order(decision.orders, now_s)
        self.send(now_s)
        truth, airframe = self.vehicle.motion, self.vehicle.stack.airframe
        height_m, ground_m = airframe.height_m, airframe.ground_m
        return Step(now_s, track_time_s, decision, status, truth, height_m, arrived, ground_m)

    def hear(self, now_s: float) -> None:
        """Fly on to `now_s`, and take in what the autopilot says."""
        dt_s, self._now_s = 0.0 if self._now_s is None else now_s - self._now_s, now_s
        messages = self.vehicle.step(dt_s) if dt_s > 0.0 else []
        for message in messages if self.connected else ():
            self.protocol.receive(message, now_s)

    def send(self, now_s: float) -> None:
        """Send what is due, which the link does even while guidance hangs."""
        self.sent = self.protocol.due(now_s)
        for message in self.sent if self.connected else ():
            self.vehicle.receive(message)


class Fleet:
    """Passes orders and reports between a centre and its aircraft, with no delay."""

    def __init__(self, centre: Centre | None, aircraft: Mapping[str, Aircraft]) -> None:
        self.centre = centre
        """None if there is none, or it has died. Another one is a restart."""
        self.aircraft = dict(aircraft)
        self.out_of_touch: set[str] = set()
        """These aircraft neither hear the centre nor are heard by it."""
        self.situation: Situation | None = None
        self._orders: dict[str, Assignment | None] = {}
        self._reports: list[Report] = []
        self._reported_s = 0.0
        self._planned_s = -math.inf
        self._utc_s: float | None = None
        """The simulated world's, which stands for the clock of the centre's computer."""
        self._flown: set[str] = set()

    def fly(
        self, tracks: Tracks, channel: PoseChannel, settings: Settings
    ) -> Iterator[dict[str, Step]]:
        """Take off and get on station while the mesh waits, then fly its tracks to their end."""
        feed = PoseFeed(tracks, channel)
        times_s = (count / settings.setpoint_rate for count in itertools.count())
        longest_start_s = _LONGEST_START_S + channel.delay_s + 5.0 / channel.rate_hz
        settling_since_s = began_s = 0.0
        for began_s in times_s:
            yield (steps := self.step(began_s, feed.due(began_s, 0.0), 0.0))
            self._check_start(steps, overdue=began_s > longest_start_s)
            waits = self.situation and self.situation.waiting_for
            if waits or not all(
                _has_arrived(steps[name], settings) for name in self._called(steps)
            ):
                settling_since_s = began_s
            if began_s > min(settling_since_s + _SETTLED_S, _LONGEST_TRANSIT_S):
                break
        for now_s in times_s:
            if (track_time_s := now_s - began_s) > tracks.duration_s + 1e-9:
                return
            yield self.step(now_s, feed.due(now_s, track_time_s), track_time_s)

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
            self._utc_s = step.status.utc_s or self._utc_s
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
        self._planned_s, self.situation = now_s, centre.step(now_s, self._utc_s)
        for name, order in self.situation.orders.items():
            if name in self.aircraft and name not in self.out_of_touch:
                reply = self.aircraft[name].guidance.assign(order, now_s)
                self._orders[name] = order if reply.accepted else None

    def _called(self, steps: Mapping[str, Step]) -> list[str]:
        """All aircraft but the spares, which wait on the ground."""
        orders = self.situation.orders if self.situation else {}
        spares = {name for name, order in orders.items() if order is None}
        return [name for name in steps if name not in spares] or [*steps]

    def _check_start(self, steps: Mapping[str, Step], *, overdue: bool) -> None:
        unarmed = (name for name in self._called(steps) if not steps[name].status.armed)
        grounded = [name for name in unarmed if name not in self._flown]
        self._flown.update(name for name, step in steps.items() if step.status.airborne)
        if overdue and grounded:
            who = grounded[0] if self.centre else "the aircraft"
            raise ValueError(f"{who} cannot start: {steps[grounded[0]].decision.reason}")
        if situation := self.situation:
            for status in situation.incidents:
                stuck = overdue and status.progress is Progress.WAITING
                hopeless = status.progress in (Progress.REFUSED, Progress.FAILED)
                if stuck or (hopeless and not situation.waiting_for):
                    raise ValueError(f"incident {status.incident.name!r} is {status}")


def _has_arrived(step: Step, settings: Settings) -> bool:
    """Whether the aircraft is at the optimum, or at rest as near to it as the limits allow."""
    plan, state = step.decision.plan, step.decision.state
    if state not in SERVING:
        return state is State.YIELDED
    near = plan is not None and plan.optimum.position.distance_m(step.truth.position) < 1.5
    return near or abs(step.truth.velocity_m_s) < 0.1 * min(1.0, settings.max_speed)


def safe_vehicle(firmware: Firmware, home: GeoPoint, **options: Any) -> SimulatedVehicle:
    """A SimulatedVehicle with the autopilot parameters that `esd-planner check` asks for."""
    return SimulatedVehicle(firmware, home, parameters=safe_parameters(firmware), **options)


def vehicle_for(
    firmware: Firmware,
    home: GeoPoint,
    max_speed: float,
    max_acceleration: float,
    battery: Battery,
    *,
    terrain: Path | str | None,
    utc_s: float | None,
) -> SimulatedVehicle:
    """A safe vehicle with a gimbal, and speed to spare for a node of those limits.

    It stands on the ground of the file `terrain`. Its clock starts at `utc_s`, or else now.
    """
    options = {
        **on_terrain(terrain, home),
        "utc_s": utc_s or time.time(),
        "max_speed_m_s": max(STOCK_SPEED_M_S, max_speed + 3.0),
        "max_acceleration_m_s2": max_acceleration,
    }
    return safe_vehicle(firmware, home, battery=battery, has_gimbal=True, **options)


def zones_of_flight(
    source: Zones | Atlas,
    tracks: Tracks,
    settings: Settings,
    incidents: Iterable[GeoPoint] = (),
    terrain: Path | str | None = None,
) -> Zones:
    """The zones within range of any spot that `take_off_spot` may give, in force or not.

    Their notes say which count at the start.
    """
    reach_m = _SPOT_STEP_M * math.sqrt(_SPOTS) + settings.max_range
    places = [*incidents] or [tracks.position_at(name, 0.0) for name in tracks.names]
    utc_s, reach = tracks.utc_s or time.time(), [Circle(place, reach_m) for place in places]
    sieve = Sieve(settings.ceiling, utc_s, tracks.duration_s)
    airspace = Airspace.of(source, settings.fence_margin).within(reach, sieve)
    if not airspace.zones:
        return airspace.zones
    home_amsl_m = on_terrain(terrain, middle_of(tracks)).get("ground_amsl_m")
    status = VehicleStatus(home_amsl_m=home_amsl_m, geoid_height_m=GEOID_HEIGHT_M)
    levels = FlightLevels.of(settings, status, ground_known=bool(terrain))
    return replace(airspace.zones, notes=in_force(airspace, utc_s, places[0], levels).zones.notes)


def take_off_spot(
    tracks: Tracks, settings: Settings, zones: Zones | None = None, near: GeoPoint | None = None
) -> GeoPoint:
    """A spot clear of the mesh and of no-fly zones: by `near`, or amid the mesh at its start.

    It is beneath a zone, or in one that has hours, only if there is no other.
    """
    frame, zones = LocalFrame(near or middle_of(tracks)), zones or Zones()
    starts_m = [frame.to_local(tracks.position_at(name, 0.0)) for name in tracks.names]
    sieve = Sieve(settings.ceiling, tracks.utc_s or time.time(), tracks.duration_s)
    counted = tuple(zone for zone in zones.no_fly if not sieve.excuse(zone.extent))
    golden_angle_rad = math.pi * (3.0 - math.sqrt(5.0))
    for avoided in (
        counted,
        tuple(zone for zone in counted if not (zone.extent.bottom or zone.extent.periods)),
    ):
        airspace = Airspace(replace(zones, no_fly=avoided), margin_m=settings.fence_margin)
        zone_map = airspace.in_frame(frame)
        for count in range(_SPOTS):
            spot_m = cmath.rect(_SPOT_STEP_M * math.sqrt(count), golden_angle_rad * count)
            clear = all(abs(spot_m - at_m) > settings.min_separation + 5.0 for at_m in starts_m)
            if clear and zone_map.allows(spot_m):
                return frame.to_geo(spot_m)
    raise ValueError("no take-off spot near the mesh is clear of no-fly zones and of its UAVs")


def take_off_spots(
    tracks: Tracks, settings: Settings, zones: Zones, near: Iterable[GeoPoint], count: int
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


def middle_of(tracks: Tracks) -> GeoPoint:
    """The centroid of the mesh at its start."""
    starts = [tracks.position_at(name, 0.0) for name in tracks.names]
    frame = LocalFrame(starts[0])
    return frame.to_geo(sum(map(frame.to_local, starts)) / len(starts))
