"""Turn a record back into a flight."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from esd_planner.files.collector import Collector
from esd_planner.files.positions import Positions
from esd_planner.files.record.messages import Messages, is_record, reading
from esd_planner.files.record.schema import TOPICS, Json
from esd_planner.files.record.tracks import add_fix, point_of
from esd_planner.files.refusals import naming
from esd_planner.flights.flight import Flight, Sample, ServedArea
from esd_planner.model.frames import GeoPoint
from esd_planner.model.states import State
from esd_planner.model.vehicle import Circle, Fence
from esd_planner.model.zones import Zones

# Poses arrive late, so the mesh's positions of a record's last moment are not in it.
_LATE_S = 1.0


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


def _place(message: Json | None) -> GeoPoint | None:
    point = point_of(message or {})
    return None if point.defect() else point


def _fence_pieces(pieces: list[Json]) -> tuple[tuple[GeoPoint, ...] | Circle, ...]:
    return tuple(
        tuple(map(point_of, piece["corners"]))
        if "corners" in piece
        else Circle(point_of(piece), piece["radius_m"])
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
            add_fix(self._fixes, message)
        elif topic == "/state":
            self._close_step(flight, message)
        elif topic == "/event":
            flight.add_event(message["time_s"], str(message["text"]))
        elif topic == "/parameters":
            flight.change_parameters(message["time_s"], message["values"])
        elif topic == "/end_of_tracks":
            flight.end_of_tracks_s = float(message["end_s"])
        elif topic == "/zones":
            flight.zones = Zones.from_json(message["zones"])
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
        )
        if state["has_plan"] and self._plan:
            plan = json.loads(self._plan["/plan"])
            reach, heights_m = (tuple(plan[key]) or None for key in ("reach", "heights_m"))
            sample.duty = ServedArea(tuple(plan["corners"]), reach, heights_m)
            sample.target = _place(json.loads(self._plan["/optimum"]))
        if "/true_mesh" in step:
            sample.mesh = {uav["uav"]: point_of(uav) for uav in step["/true_mesh"]["uavs"]}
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
