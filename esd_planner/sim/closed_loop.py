"""Guidance, the MAVLink session and the embedded vehicle, joined in memory on simulated time."""

from __future__ import annotations

import cmath
import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from esd_planner.autopilot.firmware.supported import SAFE_PARAMETERS, safe_parameters
from esd_planner.autopilot.protocol import MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.decision import Decision
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.observations import Fix
from esd_planner.model.settings import Settings
from esd_planner.model.states import SERVING, State
from esd_planner.model.tracks import Tracks
from esd_planner.model.vehicle import Firmware, VehicleStatus
from esd_planner.model.zones import Zones
from esd_planner.sim.embedded.vehicle import SimulatedVehicle
from esd_planner.sim.poses import PoseChannel, PoseFeed

_PERFECT_CHANNEL = PoseChannel()
_LONGEST_START_S = 30.0
_LONGEST_TRANSIT_S = 900.0
_SETTLED_S = 3.0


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


class Aircraft:
    """A companion computer and its autopilot."""

    def __init__(self, guidance: Guidance, vehicle: SimulatedVehicle) -> None:
        self.guidance = guidance
        self.vehicle = vehicle
        self.session = MavlinkProtocol(LinkSettings(target_system=vehicle.system_id))
        self.connected = True
        """False cuts the link, in both directions."""
        self.sent: list[Any] = []
        """The MAVLink messages that went out in the last step."""
        self._now_s: float | None = None

    def step(self, now_s: float, fixes: Iterable[Fix] = (), track_time_s: float = 0.0) -> Step:
        """Fly on to `now_s`, then decide and send. Call it at setpoint_rate."""
        arrived = list(fixes)
        self._hear(now_s)
        for fix in arrived:
            self.guidance.observe(fix)
        status = self.session.status(now_s)
        decision = self.guidance.step(now_s, status)
        self.session.order(decision.orders, now_s)
        self._send(now_s)
        truth, height_m = self.vehicle.motion, self.vehicle.height_m
        return Step(now_s, track_time_s, decision, status, truth, height_m, arrived)

    def step_without_guidance(self, now_s: float) -> None:
        """Fly on to `now_s` with the link's thread alone, as when guidance hangs."""
        self._hear(now_s)
        self._send(now_s)

    def _hear(self, now_s: float) -> None:
        dt_s, self._now_s = 0.0 if self._now_s is None else now_s - self._now_s, now_s
        messages = self.vehicle.step(dt_s) if dt_s > 0.0 else []
        for message in messages if self.connected else ():
            self.session.receive(message, now_s)

    def _send(self, now_s: float) -> None:
        self.sent = self.session.due(now_s)
        for message in self.sent if self.connected else ():
            self.vehicle.receive(message)


def embedded_vehicle(firmware: Firmware, home: GeoPoint, **options: Any) -> SimulatedVehicle:
    """A SimulatedVehicle with the autopilot parameters that `esd-planner check` asks for."""
    version = options.get("version")
    safe = safe_parameters(firmware, version[:2]) if version else SAFE_PARAMETERS[firmware]
    parameters = {**safe, **options.pop("parameters", {})}
    return SimulatedVehicle(firmware, home, parameters=parameters, **options)


def fly(
    tracks: Tracks,
    settings: Settings,
    *,
    channel: PoseChannel = _PERFECT_CHANNEL,
    firmware: Firmware = Firmware.PX4,
    max_acceleration_m_s2: float = 3.0,
    zones: Zones | None = None,
    incident: GeoPoint | None = None,
    home: GeoPoint | None = None,
    vehicle: SimulatedVehicle | None = None,
) -> Iterator[Step]:
    """Take off and get on station while the mesh waits, then fly its tracks to their end.

    `vehicle` replaces the one that `firmware`, `home` and `max_acceleration_m_s2` describe.
    Raises a ValueError with the reason if the aircraft cannot start.
    """
    settings = dataclasses.replace(settings, auto_start=True)
    guidance = Guidance(settings, tracks.names, zones=zones)
    if incident is None and len(tracks.names) > 3:
        raise ValueError(f"a mesh of {len(tracks.names)} UAVs needs an incident to pick its area")
    if not (reply := guidance.set_incident(incident)).accepted:
        raise ValueError(reply.message)
    vehicle = vehicle or embedded_vehicle(
        firmware,
        home or take_off_spot(tracks, settings, zones, incident),
        max_speed_m_s=max(12.0, settings.max_speed + 3.0),
        max_acceleration_m_s2=max_acceleration_m_s2,
    )
    aircraft, feed = Aircraft(guidance, vehicle), PoseFeed(tracks, channel)
    times_s = (count / settings.setpoint_rate for count in itertools.count())

    longest_start_s = _LONGEST_START_S + channel.delay_s + 5.0 / channel.rate_hz
    settling_since_s = began_s = 0.0
    for began_s in times_s:
        yield (step := aircraft.step(began_s, feed.due(began_s, 0.0)))
        if began_s > longest_start_s and not step.status.armed:
            raise ValueError(f"the aircraft cannot start: {step.decision.reason}")
        if not _has_arrived(step, settings):
            settling_since_s = began_s
        if began_s > min(settling_since_s + _SETTLED_S, _LONGEST_TRANSIT_S):
            break
    for now_s in times_s:
        if (track_time_s := now_s - began_s) > tracks.duration_s + 1e-9:
            return
        yield aircraft.step(now_s, feed.due(now_s, track_time_s), track_time_s)


def take_off_spot(
    tracks: Tracks, settings: Settings, zones: Zones | None = None, near: GeoPoint | None = None
) -> GeoPoint:
    """A spot clear of the mesh and of no-fly zones: by `near`, or amid the mesh at its start."""
    starts = [tracks.position_at(name, 0.0) for name in tracks.names]
    frame = LocalFrame(near or starts[0])
    starts_m = [frame.to_local(start) for start in starts]
    middle_m = 0j if near else sum(starts_m) / len(starts_m)
    margin_m = settings.fence_margin
    zone_map = zones.in_frame(frame, margin_m=margin_m) if zones and zones.no_fly else None
    golden_angle_rad = math.pi * (3.0 - math.sqrt(5.0))
    for count in range(20_000):
        spot_m = middle_m + cmath.rect(5.0 * math.sqrt(count), golden_angle_rad * count)
        clear = all(abs(spot_m - start_m) > settings.min_separation + 5.0 for start_m in starts_m)
        if clear and (zone_map is None or zone_map.allows(spot_m)):
            return frame.to_geo(spot_m)
    raise ValueError("no take-off spot near the mesh is clear of no-fly zones and of its UAVs")


def _has_arrived(step: Step, settings: Settings) -> bool:
    """At the optimum, or at rest as near to it as the limits allow."""
    plan, state = step.decision.plan, step.decision.state
    if state not in SERVING:
        return state is State.YIELDED
    near = plan is not None and plan.optimum.position.distance_m(step.truth.position) < 1.5
    return near or abs(step.truth.velocity_m_s) < 0.1 * min(1.0, settings.max_speed)
