"""The mesh's tracks from a record."""

from __future__ import annotations

import json
import math
from collections import defaultdict

from esd_planner.files.accounts import DATED, SECONDS, FileAccount
from esd_planner.files.positions import NO_FIX, Positions
from esd_planner.files.record.messages import Messages, reading
from esd_planner.files.record.schema import Json
from esd_planner.flights.tracks import Track
from esd_planner.model.frames import GeoPoint, Vector

_LEAD_IN = "the replay's lead-in"


def read_record(account: FileAccount) -> dict[str, Positions]:
    """The mesh's poses as the aircraft received them or, of a replay, the tracks that it flew."""
    messages, replayed = Messages(account.path), _Replayed()
    fixes: dict[str, Positions] = defaultdict(Positions)
    start_s = math.nan
    with reading(account.path):
        for topic, log_time_s, data in messages:
            if topic == "/fix":
                fix = json.loads(data)
                start_s = log_time_s - fix["time_s"] if math.isnan(start_s) else start_s
                add_fix(fixes, fix, start_s)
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


def point_of(message: Json) -> GeoPoint:
    """Not finite, where the message has no position."""
    return GeoPoint(message.get("latitude", math.nan), message.get("longitude", math.nan))


def add_fix(fixes: dict[str, Positions], fix: Json, start_s: float = 0.0) -> None:
    """Add a /fix message to its UAV's. `start_s` is when the flight clock was 0."""
    positions = fixes[fix["uav"]]
    if fix["valid"]:
        time_s, stamp_s = start_s + fix["time_s"], start_s + fix.get("stamp_s", math.nan)
        positions.add(time_s, point_of(fix), stamp_s=stamp_s, velocity_m_s=_velocity_m_s(fix))
    else:
        positions.dropped[NO_FIX] += 1


def _velocity_m_s(fix: Json) -> Vector:
    return complex(fix.get("east_m_s", math.nan), fix.get("north_m_s", math.nan))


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
                self._samples[uav["uav"]].append((time_s, point_of(uav)))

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
