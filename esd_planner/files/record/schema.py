"""The record's topics and their JSON schemas.

Adding a topic or a field keeps the version. Removing one, or changing its meaning, raises it.
"""

from __future__ import annotations

import math
from typing import Any

from esd_planner.model.frames import GeoPoint
from esd_planner.model.zones import Layer, Zone, Zones

FORMAT_VERSION = 1
METADATA_NAME = "esd_planner"
# Chunks are cut and synced this often, so that a power loss costs less than a second.
CHUNK_S = 0.5

Json = dict[str, Any]

_NUMBER: Json = {"type": "number"}
_TEXT: Json = {"type": "string"}
_FLAG: Json = {"type": "boolean"}


def _object(**properties: Json) -> Json:
    return {"type": "object", "properties": properties}


def _list(item: Json) -> Json:
    return {"type": "array", "items": item}


def _message(title: str, **properties: Json) -> Json:
    return {"title": title, **_object(time_s=_NUMBER, **properties)}


_PLACE = {"latitude": _NUMBER, "longitude": _NUMBER}
_MOTION = {**_PLACE, "east_m_s": _NUMBER, "north_m_s": _NUMBER}
# Foxglove's map draws any topic whose schema has this name.
_LOCATION = _message(
    "foxglove.LocationFix", **_MOTION, height_m=_NUMBER, heading_rad=_NUMBER, ground_m=_NUMBER
)
# A polygon has corners. A circle has a centre and a radius.
_FENCE_PIECES = _list(_object(corners=_list(_object(**_PLACE)), **_PLACE, radius_m=_NUMBER))
_MESH = _message(
    "esd_planner.Mesh",
    uavs=_list(_object(uav=_TEXT, **_MOTION, silence_s=_NUMBER, error_m=_NUMBER, on_ground=_FLAG)),
)

TOPICS: dict[str, Json] = {
    "/fix": _message(
        "esd_planner.Fix",
        uav=_TEXT,
        **_MOTION,
        stamp_s=_NUMBER,
        altitude_m=_NUMBER,
        valid=_FLAG,
        accuracy_m=_NUMBER,
        dead_reckoning=_FLAG,
        datum=_TEXT,
        parked=_FLAG,
        flight_state=_TEXT,
        height_m=_NUMBER,
    ),
    "/mesh": _MESH,
    "/true_mesh": _MESH,
    "/optimum": _LOCATION,
    "/setpoint": _LOCATION,
    "/vehicle": _LOCATION,
    "/true_position": _LOCATION,
    "/traffic": _message(
        "esd_planner.Traffic",
        address=_NUMBER,
        name=_TEXT,
        **_MOTION,
        age_s=_NUMBER,
        climb_m_s=_NUMBER,
        height_m=_NUMBER,
        above_m=_NUMBER,
        below_m=_NUMBER,
    ),
    "/plan": _message(
        "esd_planner.Plan",
        service_distance_m=_NUMBER,
        corners=_list(_TEXT),
        reach=_list(_NUMBER),
        heights_m=_list(_NUMBER),
    ),
    "/state": _message(
        "esd_planner.State",
        shared_time_s=_NUMBER,
        simulator_pace=_NUMBER,
        state=_TEXT,
        reason=_TEXT,
        mode=_TEXT,
        link_up=_FLAG,
        armed=_FLAG,
        airborne=_FLAG,
        has_plan=_FLAG,
        incident=_object(**_PLACE),
        warnings=_list(_TEXT),
        charge=_NUMBER,
        time_left_s=_NUMBER,
        wind_east_m_s=_NUMBER,
        wind_north_m_s=_NUMBER,
        top_airspeed_m_s=_NUMBER,
        camera_pitch_rad=_NUMBER,
        camera_bearing_rad=_NUMBER,
        ground_m=_NUMBER,
        ground_source=_TEXT,
        encounters=_list(_object(address=_NUMBER, conflict=_FLAG)),
        gives_way=_FLAG,
    ),
    "/event": _message("esd_planner.Event", text=_TEXT),
    "/end_of_tracks": _message("esd_planner.EndOfTracks", end_s=_NUMBER),
    "/parameters": _message("esd_planner.Parameters", values=_object()),
    "/zones": _message("esd_planner.Zones", zones=_object()),
    "/fence": _message(
        "esd_planner.Fence", keep_in=_FENCE_PIECES, keep_out=_FENCE_PIECES, keep_in_union=_FLAG
    ),
}


def zones_to_json(zones: Zones) -> Json:
    """Plain lists and numbers. Corners are [longitude, latitude], as in GeoJSON."""

    def plain(zone: Zone) -> Json:
        rings = [[[at.longitude_deg, at.latitude_deg] for at in ring] for ring in zone.rings]
        return {"name": zone.name, "weight": zone.weight, "rings": rings}

    kinds = {"priority": zones.priority, "no_fly": zones.no_fly}
    kinds |= {"keep_in": zones.keep_in} if zones.keep_in else {}
    data = {kind: [*map(plain, members)] for kind, members in kinds.items()}
    for layer in zones.layers:
        limits = {name: value for name, value in vars(layer).items() if name != "zone"}
        finite = {name: value for name, value in limits.items() if math.isfinite(value)}
        data.setdefault("layers", []).append(plain(layer.zone) | finite)
    return data


def zones_from_json(data: Json) -> Zones:
    """The inverse of `zones_to_json`."""

    def zone(plain: Json) -> Zone:
        rings = tuple(
            tuple(GeoPoint(float(latitude), float(longitude)) for longitude, latitude in ring)
            for ring in plain["rings"]
        )
        if min(map(len, rings)) < 3:
            raise ValueError("a ring has fewer than three corners")
        return Zone(str(plain["name"]), rings, float(plain["weight"]))

    def layer(plain: Json) -> Layer:
        limits_m = float(plain.get("bottom_m", -math.inf)), float(plain.get("top_m", math.inf))
        follow = bool(plain["bottom_follows_ground"]), bool(plain["top_follows_ground"])
        return Layer(zone(plain), *limits_m, *follow)

    try:
        kinds = data["priority"], data["no_fly"], data.get("keep_in", ())
        priority, no_fly, keep_in = (tuple(map(zone, kind)) for kind in kinds)
        return Zones(priority, no_fly, keep_in, layers=tuple(map(layer, data.get("layers", ()))))
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the stored zones are damaged: {error}") from None
