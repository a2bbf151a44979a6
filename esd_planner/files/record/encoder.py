"""What a flight does, as the record's messages. This writes on the caller's thread."""

from __future__ import annotations

import json
import math
import os
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from mcap.data_stream import RecordBuilder
from mcap.records import ChunkIndex
from mcap.writer import Writer

from esd_planner import __version__
from esd_planner.files.record.schema import (
    CHUNK_S,
    FORMAT_VERSION,
    METADATA_NAME,
    TOPICS,
    Json,
    zones_to_json,
)
from esd_planner.flights.margins import TrueHeights
from esd_planner.model.decision import Decision, Plan
from esd_planner.model.frames import GeoMotion, GeoPoint
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.surroundings import GroundSource, TrafficReport
from esd_planner.model.vehicle import Circle, Fence, VehicleStatus
from esd_planner.model.zones import Zones

# The fixes are all there, so the estimates made of them need not be in every step.
_SIGHTINGS_INTERVAL_S = 0.199

_to_json = json.JSONEncoder(separators=(",", ":"), default=str).encode


def _numbers(digits: int, **values: float | None) -> Json:
    """Rounded, which halves the file. JSON has no NaN, so what is not finite is left out."""
    return {
        name: round(value, digits)
        for name, value in values.items()
        if value is not None and math.isfinite(value)
    }


def _place(point: GeoPoint) -> Json:
    return _numbers(9, latitude=point.latitude_deg, longitude=point.longitude_deg)


def _motion(motion: GeoMotion, **more: float | None) -> Json:
    velocity = motion.velocity_m_s
    return _place(motion.position) | _numbers(
        3, east_m_s=velocity.real, north_m_s=velocity.imag, **more
    )


def _fence_piece(piece: tuple[GeoPoint, ...] | Circle) -> Json:
    if isinstance(piece, Circle):
        return _place(piece.centre) | _numbers(3, radius_m=piece.radius_m)
    return {"corners": [_place(corner) for corner in piece]}


def _surroundings(decision: Decision) -> Json:
    """The fields of `/state` on the ground and on manned aircraft, where there is any to tell."""
    fields: Json = {}
    if (ground := decision.ground).source is not GroundSource.NONE:
        fields |= _numbers(3, ground_m=ground.height_m) | {"ground_source": ground.source.value}
    if decision.encounters:
        fields["encounters"] = [
            {"address": report.address, "conflict": conflict}
            for report, conflict in decision.encounters
        ]
    if decision.gives_way:
        fields["gives_way"] = True
    return fields


def _register_topics(writer: Writer) -> dict[str, int]:
    """Each topic's channel. Topics of one schema share it."""
    schemas = {schema["title"]: json.dumps(schema).encode() for schema in TOPICS.values()}
    ids = {title: writer.register_schema(title, "jsonschema", schemas[title]) for title in schemas}
    return {
        topic: writer.register_channel(topic, "json", ids[schema["title"]])
        for topic, schema in TOPICS.items()
    }


class _SpooledIndex:
    """Stands in for the list in which the library's Writer keeps an entry for every chunk.

    At two chunks a second that list would grow by megabytes an hour, so this keeps it on disk.
    The Writer appends entries and, at the end, has each item write itself.
    """

    def __init__(self, folder: Path) -> None:
        self.file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def append(self, entry: ChunkIndex) -> None:
        entry.write(builder := RecordBuilder())
        self.file.write(builder.end())

    def __iter__(self) -> Iterator[_SpooledIndex]:
        yield self

    def write(self, summary: RecordBuilder) -> None:
        self.file.seek(0)
        summary.write(self.file.read())


class RecordEncoder:
    """Writes one aircraft's flight to an open file. A cut loses no finished chunk."""

    def __init__(
        self,
        file: BinaryIO,
        parameters: Mapping[str, object],
        zones: Zones | None = None,
        *,
        name: str = "",
        mesh_names: Sequence[str] = (),
    ) -> None:
        about = {
            "format_version": str(FORMAT_VERSION),
            "software_version": __version__,
            "aircraft": name,
            "mesh": _to_json(list(mesh_names)),
        }
        self._file, self._writer = file, Writer(file)
        # Beside the record, because /tmp is often in memory.
        self._index = _SpooledIndex(Path(file.name).parent)
        vars(self._writer)["_Writer__chunk_indices"] = self._index
        self._writer.start(library=METADATA_NAME)
        self._writer.add_metadata(METADATA_NAME, about)
        self._channels = _register_topics(self._writer)
        self._undated: list[tuple[str, Json]] = [("/parameters", {"values": dict(parameters)})]
        self._zones = Zones()
        self._note_zones(zones)
        self._epoch_ns: int | None = None
        self._time_s = 0.0
        self._chunk_start_s = 0.0
        self._sightings_s = -math.inf
        self._plan: Plan | None = None
        self._fence = Fence()
        self._traffic: dict[int, TrafficReport] = {}

    def add_fix(self, fix: Fix) -> None:
        """Record a pose as it arrived, right or wrong."""
        self._advance(fix.received_s)
        heights = {"altitude_m": fix.altitude_m, "height_m": fix.height_m}
        numbers = _numbers(4, stamp_s=fix.stamp_s, **heights, accuracy_m=fix.accuracy_m)
        message = {"uav": fix.uav, **_place(fix.position), **numbers, "valid": fix.valid}
        if (velocity := fix.velocity_m_s) is not None:
            message |= _numbers(3, east_m_s=velocity.real, north_m_s=velocity.imag)
        if fix.dead_reckoning:
            message["dead_reckoning"] = True
        if fix.datum:
            message["datum"] = fix.datum
        if fix.parked:
            message["parked"] = True
        if fix.flight_state is not FlightState.UNKNOWN:
            message["flight_state"] = fix.flight_state.value
        self._write("/fix", message)

    def add_parameters(self, changed: Mapping[str, object]) -> None:
        """Record new values, at the time of the next fix or step."""
        self._undated.append(("/parameters", {"values": dict(changed)}))

    def add_end_of_tracks(self, end_s: float) -> None:
        """Record when a simulated mesh's tracks will end."""
        self._undated.append(("/end_of_tracks", _numbers(4, end_s=end_s)))

    def add_event(self, text: str) -> None:
        """Record a remark, at the time of the next fix or step."""
        self._undated.append(("/event", {"text": text}))

    def add(
        self,
        decision: Decision,
        status: VehicleStatus,
        truth: GeoPoint | None = None,
        true_mesh: Mapping[str, GeoPoint] | None = None,
        shared_time_s: float | None = None,
        true_heights: TrueHeights | None = None,
    ) -> None:
        """Record one step of guidance. `/state` comes last, and closes the step."""
        self._note_zones(decision.zones)
        self._advance(decision.time_s)
        self._write_mesh(decision, true_mesh)
        self._write_plan(decision.plan)
        self._write_traffic(status.traffic)
        if status.fence != self._fence:
            self._fence = fence = status.fence
            sides = {"keep_in": fence.keep_in, "keep_out": fence.keep_out}
            pieces = {side: [*map(_fence_piece, sides[side])] for side in sides}
            self._write("/fence", {**pieces, "keep_in_union": fence.keep_in_union})
        if setpoint := decision.orders.setpoint:
            pose = {"height_m": setpoint.height_m, "heading_rad": setpoint.heading_rad}
            self._write("/setpoint", _motion(setpoint.motion, **pose))
        if status.motion and status.link_up:
            pose = {"height_m": status.height_m, "heading_rad": status.heading_rad}
            self._write("/vehicle", _motion(status.motion, **pose))
        if truth:
            heights = true_heights._asdict() if true_heights else {}
            self._write("/true_position", _place(truth) | _numbers(3, **heights))
        for text in decision.events:
            self._write("/event", {"text": text})
        state = {
            "state": decision.state.value,
            "reason": decision.reason,
            "mode": status.mode_name,
            "link_up": status.link_up,
            "armed": status.armed,
            "airborne": status.airborne,
            "has_plan": decision.plan is not None,
            "warnings": decision.warnings,
            **_numbers(4, shared_time_s=shared_time_s, charge=status.charge),
            **_numbers(1, time_left_s=decision.battery.time_left_s),
            **_surroundings(decision),
        }
        if air := decision.air:
            wind = {"wind_east_m_s": air.wind_m_s.real, "wind_north_m_s": air.wind_m_s.imag}
            state |= _numbers(2, **wind, top_airspeed_m_s=air.top_airspeed_m_s)
        if aim := decision.orders.camera:
            state |= _numbers(3, camera_pitch_rad=aim.pitch_rad, camera_bearing_rad=aim.bearing_rad)
        if status.pace != 1.0:
            state |= _numbers(3, simulator_pace=status.pace)
        if decision.incident:
            state["incident"] = _place(decision.incident)
        self._write("/state", state)

    def sync(self) -> None:
        """Put all that was added on the disk itself, where a power loss cannot take it."""
        self._writer.flush()
        os.fsync(self._file.fileno())

    def finish(self) -> None:
        """Complete the file, with the summary that lets tools seek."""
        self._advance(self._time_s)
        self._writer.finish()
        self.sync()

    def close(self) -> None:
        """Free what the encoder holds, finished or not."""
        self._index.file.close()

    def _note_zones(self, zones: Zones | None) -> None:
        if zones is not None and zones is not self._zones:
            if zones != self._zones:
                self._undated.append(("/zones", {"zones": zones_to_json(zones)}))
            self._zones = zones

    def _write_mesh(self, decision: Decision, true_mesh: Mapping[str, GeoPoint] | None) -> None:
        if true_mesh is not None:
            uavs = [{"uav": name, **_place(point)} for name, point in true_mesh.items()]
            self._write("/true_mesh", {"uavs": uavs})
        if decision.time_s - self._sightings_s >= _SIGHTINGS_INTERVAL_S:
            self._sightings_s = decision.time_s
            uavs = [
                {
                    "uav": seen.uav,
                    **_motion(seen.motion, silence_s=seen.silence_s, error_m=seen.error_m),
                    **({"on_ground": True} if seen.flight_state is FlightState.LANDED else {}),
                }
                for seen in decision.sightings
            ]
            self._write("/mesh", {"uavs": uavs})

    def _write_plan(self, plan: Plan | None) -> None:
        if plan is None or plan is self._plan:
            return
        self._plan = plan
        area = {
            "corners": [corner.uav for corner in plan.area.corners],
            "reach": plan.area.reach or (),
            "heights_m": plan.area.heights_m or (),
        }
        self._write("/optimum", _motion(plan.optimum))
        self._write("/plan", _numbers(4, service_distance_m=plan.distance_m) | area)

    def _write_traffic(self, traffic: Sequence[TrafficReport]) -> None:
        """A report that has been written only grows older, until the next takes its place."""
        before, self._traffic = self._traffic, {report.address: report for report in traffic}
        for report in traffic:
            last = before.get(report.address)
            if last is None or report.age_s < last.age_s or report.position != last.position:
                names = "age_s", "climb_m_s", "height_m", "above_m", "below_m"
                numbers = {name: getattr(report, name) for name in names}
                motion = _motion(GeoMotion(report.position, report.velocity_m_s), **numbers)
                self._write("/traffic", {"address": report.address, "name": report.name, **motion})

    def _advance(self, time_s: float) -> None:
        if abs(time_s - self._chunk_start_s) >= CHUNK_S:
            self._writer.flush()  # This ends the chunk.
            self._chunk_start_s = time_s
        self._time_s = time_s
        while self._undated:
            self._write(*self._undated.pop(0))

    def _write(self, topic: str, message: Json) -> None:
        # Log times start from the date, and then follow the flight clock, which never jumps.
        flight_ns = round(self._time_s * 1e9)
        if self._epoch_ns is None:
            self._epoch_ns = time.time_ns() - flight_ns
        data = _to_json({"time_s": round(self._time_s, 4), **message}).encode()
        log_ns = self._epoch_ns + flight_ns
        self._writer.add_message(self._channels[topic], log_ns, data, publish_time=log_ns)
