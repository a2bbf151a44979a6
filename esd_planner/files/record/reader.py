"""Turn a record back into a flight, or into the tracks of its mesh."""

from __future__ import annotations

import json
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from esd_planner.files.accounts import DATED, SECONDS, FileAccount
from esd_planner.files.collector import Collector
from esd_planner.files.positions import NO_FIX, Positions
from esd_planner.files.record.messages import Messages, is_record, reading
from esd_planner.files.record.schema import TOPICS, Json, zones_from_json
from esd_planner.files.refusals import naming
from esd_planner.flights.flight import Flight, Sample, ServedArea
from esd_planner.flights.margins import MannedAircraft
from esd_planner.flights.tracks import Track
from esd_planner.model.frames import GeoPoint, Vector
from esd_planner.model.states import State
from esd_planner.model.surroundings import Encounter, TrafficReport
from esd_planner.model.vehicle import Circle, Fence

# Poses arrive late, so the mesh's positions of a record's last moment are not in it.
_LATE_S = 1.0
_LEAD_IN = "the replay's lead-in"


def read_flights(paths: Sequence[Path]) -> list[Flight]:
    """The records of the aircraft of one flight. Any that share a name get their file's."""
    flights = [read_flight(path) for path in paths]
    names = Counter(flight.name for flight in flights)
    for flight, path in zip(flights, paths, strict=True):
        if names[flight.name] > 1:
            flight.name = str(path)
    return flights


def read_flight(path: Path | str) -> Flight:
    """Read a record, complete or cut off. A ValueError names the file and the cause."""
    path = Path(path)
    with naming(path):
        if not is_record(path):
            raise ValueError(
                "is not a flight record: the node's record parameter and replay's --record write "
                "one; to fly tracks or a bag, use esd-planner replay"
            )
        with reading(path):
            return _FlightReader(path).read()


def read_mesh(account: FileAccount) -> dict[str, Positions]:
    """The mesh's poses as the aircraft received them or, of a replay, the tracks that it flew."""
    messages, replayed = Messages(account.path), _Replayed()
    fixes: dict[str, Positions] = defaultdict(Positions)
    start_s = math.nan
    with reading(account.path):
        for topic, log_time_s, data in messages:
            if topic == "/fix":
                fix = json.loads(data)
                start_s = log_time_s - fix["time_s"] if math.isnan(start_s) else start_s
                _add_fix(fixes, fix, start_s)
                replayed.add_fix(fix)
            elif topic in ("/parameters", "/true_mesh") or (topic == "/state" and replayed.is_one):
                replayed.add(topic, json.loads(data))
        uavs = replayed.uavs() or fixes
    account.format, account.cut_off = "flight record", not messages.complete
    account.clock, source = (DATED, "/fix") if uavs is fixes else (SECONDS, "/true_mesh")
    mesh = {name: uavs.get(name, Positions()) for name in messages.mesh_names or uavs}
    for positions in mesh.values():
        positions.columns = (source,)
    return mesh


def _point(message: Json) -> GeoPoint:
    """Not finite, where the message has no position."""
    return GeoPoint(message.get("latitude", math.nan), message.get("longitude", math.nan))


def _add_fix(fixes: dict[str, Positions], fix: Json, start_s: float = 0.0) -> None:
    """Add a /fix message to its UAV's. `start_s` is when the flight clock was 0."""
    positions = fixes[fix["uav"]]
    if fix["valid"]:
        time_s, stamp_s = start_s + fix["time_s"], start_s + fix.get("stamp_s", math.nan)
        positions.add(time_s, _point(fix), stamp_s=stamp_s, velocity_m_s=_velocity_m_s(fix))
    else:
        positions.dropped[NO_FIX] += 1


def _velocity_m_s(fix: Json) -> Vector:
    return complex(fix.get("east_m_s", math.nan), fix.get("north_m_s", math.nan))


def _place(message: Json | None) -> GeoPoint | None:
    point = _point(message or {})
    return None if point.defect() else point


def _manned(message: Json, time_s: float, conflict: bool) -> MannedAircraft:
    """The aircraft of a /traffic message, at a later time."""
    report = TrafficReport(
        address=message["address"],
        name=str(message["name"]),
        position=_point(message),
        age_s=message["age_s"] + time_s - message["time_s"],
        velocity_m_s=complex(message["east_m_s"], message["north_m_s"]),
        climb_m_s=message["climb_m_s"],
        height_m=message.get("height_m"),
    )
    return MannedAircraft.of(Encounter(report, conflict))


def _fence_pieces(pieces: list[Json]) -> tuple[tuple[GeoPoint, ...] | Circle, ...]:
    return tuple(
        tuple(map(_point, piece["corners"]))
        if "corners" in piece
        else Circle(_point(piece), piece["radius_m"])
        for piece in pieces
    )


class _FlightReader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._messages = Messages(path)
        self._flight: Flight | None = None
        self._fixes: dict[str, Positions] = defaultdict(Positions)
        # Kept as text, because most of a step's messages are never needed.
        self._step: dict[str, bytes] = {}
        self._plan: dict[str, bytes] = {}
        self._traffic: dict[int, Json] = {}

    def read(self) -> Flight:
        for topic, log_time_s, data in self._messages:
            if topic in ("/optimum", "/plan"):
                self._plan[topic] = data
            elif topic in ("/true_mesh", "/setpoint", "/vehicle", "/true_position"):
                self._step[topic] = data
            elif topic in TOPICS and topic != "/mesh":
                self._take(topic, log_time_s, json.loads(data))
        flight = self._flight
        if flight is None or not flight.samples:
            raise ValueError("holds no step of guidance: it ends before its first second")
        if not flight.true_mesh:
            self._add_mesh(flight)
        if not self._messages.complete:
            flight.cut_off = True
            flight.add_event(flight.samples[-1].time_s, "The record is cut off here")
        return flight

    def _take(self, topic: str, log_time_s: float, message: Json) -> None:
        flight = self._flight
        if flight is None:
            if topic != "/parameters":
                raise ValueError(
                    "lacks its start, which holds the parameters and zones; give the whole record"
                )
            self._flight = Flight(self._messages.aircraft or self._path.stem, message["values"])
            self._flight.offset_s = log_time_s - message["time_s"]
        elif topic == "/fix":
            _add_fix(self._fixes, message)
        elif topic == "/traffic":
            self._traffic[message["address"]] = message
        elif topic == "/state":
            self._close_step(flight, message)
        elif topic == "/event":
            flight.add_event(message["time_s"], str(message["text"]))
        elif topic == "/parameters":
            flight.change_parameters(message["time_s"], message["values"])
        elif topic == "/end_of_tracks":
            flight.end_of_tracks_s = float(message["end_s"])
        elif topic == "/zones":
            flight.zones = zones_from_json(message["zones"])
        elif topic == "/fence":
            keep_in, keep_out = map(_fence_pieces, (message["keep_in"], message["keep_out"]))
            union = bool(message.get("keep_in_union"))
            flight.fence = Fence(keep_in=keep_in, keep_out=keep_out, keep_in_union=union)

    def _close_step(self, flight: Flight, state: Json) -> None:
        step = {topic: json.loads(data) for topic, data in self._step.items()}
        self._step.clear()
        if "shared_time_s" in state:
            flight.align(state["time_s"], state["shared_time_s"])
        truth = _place(step.get("/true_position"))
        sample = Sample(
            time_s=state["time_s"],
            state=State(state["state"]),
            position=truth or _place(step.get("/vehicle")),
            height_m=step.get("/vehicle", {}).get("height_m", 0.0),
            airborne=state["airborne"],
            setpoint=_place(step.get("/setpoint")),
            incident=_place(state.get("incident")),
            simulator_pace=float(state.get("simulator_pace", 1.0)),
            charge=float(state["charge"]) if "charge" in state else None,
            time_left_s=float(state["time_left_s"]) if "time_left_s" in state else None,
            ground_m=float(state["ground_m"]) if "ground_m" in state else None,
            traffic=tuple(
                _manned(self._traffic[each["address"]], state["time_s"], bool(each["conflict"]))
                for each in state.get("encounters", ())
                if each["address"] in self._traffic
            ),
            gives_way=bool(state.get("gives_way")),
        )
        if "ground_m" in (true := step.get("/true_position", {})):
            sample.height_m, sample.ground_m = float(true["height_m"]), float(true["ground_m"])
        if state["has_plan"] and self._plan:
            plan = json.loads(self._plan["/plan"])
            reach, heights_m = (tuple(plan[key]) or None for key in ("reach", "heights_m"))
            sample.duty = ServedArea(tuple(plan["corners"]), reach, heights_m)
            sample.target = _place(json.loads(self._plan["/optimum"]))
        if "/true_mesh" in step:
            sample.mesh = {uav["uav"]: _point(uav) for uav in step["/true_mesh"]["uavs"]}
        else:
            flight.true_mesh = False
        flight.add_sample(sample)
        if sample.on_station and sample.position and not truth:
            flight.true_position = False

    def _add_mesh(self, flight: Flight) -> None:
        """Place the mesh by hindsight, so that guidance is not judged by its own predictions."""
        collector = Collector()
        mesh = {name: self._fixes[name] for name in self._messages.mesh_names or self._fixes}
        collector.add(self._path, mesh, flight.setting("pose_delay"))
        collector.warn()
        if not len(collector):
            return
        tracks = collector.tracks(from_zero=False)
        flight.make_room(len(collector))
        samples = flight.samples
        for sample in samples:
            sample.mesh = tracks.recorded_at(sample.time_s)
        ending = [sample for sample in samples if sample.time_s >= samples[-1].time_s - _LATE_S]
        while len(samples[-1].mesh) < len(ending[0].mesh):
            samples.pop()


class _Replayed:
    """The tracks that a replay flew. It holds them at time 0 until its aircraft is on station."""

    def __init__(self) -> None:
        self.is_one = False
        self._mesh: list[Json] = []
        self._lead_in_steps = 0
        self._began_s = math.inf
        self._samples: dict[str, list[tuple[float, GeoPoint]]] = defaultdict(list)
        self._velocities: dict[str, dict[float, Vector]] = defaultdict(dict)

    def add(self, topic: str, message: Json) -> None:
        if topic == "/parameters" and "replay.rate_hz" in message["values"]:
            self.is_one = True
        elif topic == "/true_mesh":
            self._mesh = message["uavs"]
        elif topic == "/state":
            if not (time_s := message["shared_time_s"]):
                self._samples.clear()
                self._lead_in_steps += 1
                self._began_s = message["time_s"]
            for uav in self._mesh:
                self._samples[uav["uav"]].append((time_s, _point(uav)))

    def add_fix(self, fix: Json) -> None:
        if self.is_one and "east_m_s" in fix:
            self._velocities[fix["uav"]][fix["stamp_s"]] = _velocity_m_s(fix)

    def uavs(self) -> dict[str, Positions]:
        found = {}
        for name, samples in self._samples.items():
            found[name] = positions = Positions()
            positions.dropped[_LEAD_IN] = self._lead_in_steps - 1
            reported = self._reported(name)
            for time_s, point in samples:
                velocity_m_s = None
                if reported and time_s <= reported.times_s[-1]:
                    velocity_m_s = reported.velocity_at(max(time_s, reported.times_s[0]))
                positions.add(time_s, point, velocity_m_s=velocity_m_s)
        return found

    def _reported(self, name: str) -> Track | None:
        """The velocities after the lead-in, as a track that can interpolate them."""
        after = sorted(item for item in self._velocities[name].items() if item[0] > self._began_s)
        times_s = [stamp_s - self._began_s for stamp_s, _ in after]
        zeros = [0.0] * len(after)
        return Track(times_s, zeros, zeros, (each for _, each in after)) if after else None
