"""The UAVs that an earlier process knew, which may not be heard again after a restart."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from esd_planner.guidance.estimation.whereabouts import FLIES_ON_S, places_of
from esd_planner.model.frames import GeoPoint, LocalFrame, Motion
from esd_planner.model.observations import FlightState, Sighting
from esd_planner.model.vehicle import Memory, UavMemory

_LEAST_ERROR_M = 6.0
_VAGUE_M = 15.0
"""Fixes that leave a larger error, and are not followed, say less than the memory does."""
_MOST = 64


class Recollection:
    """Each is avoided for a minute, and one of the mesh for good, unless it is heard."""

    def __init__(self, mesh: Collection[str]) -> None:
        self._mesh = mesh
        self._uavs: tuple[UavMemory, ...] = ()
        self._since_s = 0.0

    def recall(self, now_s: float, memory: Memory) -> None:
        """Take an earlier process's."""
        self._uavs, self._since_s = memory.uavs, now_s - memory.age_s

    def added_to(self, now_s: float, sightings: Mapping[str, Sighting]) -> Iterable[Sighting]:
        """The sightings, and where the others may have stopped or flown to."""
        age_s, known = now_s - self._since_s, dict(sightings)
        heard = {each.uav for each in known.values() if each.trusted or each.error_m < _VAGUE_M}
        self._uavs = tuple(
            each
            for each in self._uavs
            if each.uav not in heard and (age_s < FLIES_ON_S or each.uav in self._mesh)
        )
        for uav, latitude_deg, longitude_deg, east_m_s, north_m_s, error_m in self._uavs:
            frame = LocalFrame(GeoPoint(latitude_deg, longitude_deg))
            course = Motion(0j, complex(east_m_s, north_m_s))
            for motion in places_of(Motion(0j), [course], [age_s], age_s):
                place = Sighting(uav, frame.to_geo_motion(motion), error_m=error_m)
                seen = known.get(uav)
                known[uav] = replace(seen, elsewhere=(*seen.elsewhere, place)) if seen else place
        return known.values()


def memories_of(sightings: Iterable[Sighting]) -> tuple[UavMemory, ...]:
    """Where each UAV in the air may be. The likeliest places are the last to be left out."""
    flying = [seen for seen in sightings if seen.flight_state is not FlightState.LANDED]
    places = *flying, *(each for seen in flying for each in seen.elsewhere if each.trusted)
    return tuple(map(_memory_of, places[:_MOST]))


def _memory_of(place: Sighting) -> UavMemory:
    at, moving = place.motion.position, place.motion.velocity_m_s
    numbers = at.latitude_deg, at.longitude_deg, moving.real, moving.imag
    return UavMemory(place.uav, *numbers, max(place.error_m, _LEAST_ERROR_M))
