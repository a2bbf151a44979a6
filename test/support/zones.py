"""Zones drawn in metres around one site."""

from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.zones import Zone

FRAME = LocalFrame(GeoPoint(47.397742, 8.545594))


def box(west, south, east, north):
    return [complex(west, south), complex(east, south), complex(east, north), complex(west, north)]


def geo_ring(corners, frame=FRAME):
    return tuple(frame.to_geo(corner) for corner in corners)


def zone(*rings, weight=1.0, name="zone", frame=FRAME):
    return Zone(name, tuple(geo_ring(ring, frame) for ring in rings), weight)
