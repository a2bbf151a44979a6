"""Zones in the formats of ground stations, Google Earth and aviation authorities."""

import io
import json
import zipfile
from datetime import datetime, timezone

from support.zones import FRAME, geo_ring


def lon_lat(corners_m):
    return [[at.longitude_deg, at.latitude_deg] for at in geo_ring([*corners_m, corners_m[0]])]


def lat_lon(at_m):
    point = FRAME.to_geo(at_m)
    return [point.latitude_deg, point.longitude_deg]


def plan(polygons=(), circles=()):
    """Each is (inclusion, corners) or (inclusion, centre, radius)."""
    fence = {
        "version": 2,
        "polygons": [{"inclusion": i, "polygon": [*map(lat_lon, ring)]} for i, ring in polygons],
        "circles": [
            {"inclusion": i, "circle": {"center": lat_lon(at), "radius": r}} for i, at, r in circles
        ],
    }
    return json.dumps({"fileType": "Plan", "geoFence": fence, "mission": {"items": []}}).encode()


def waypoints(polygons=(), circles=()):
    """As `plan`, after the row for home and a return point."""
    items = [(16, 0, 0j), (5000, 0, 0j)]
    items += [(5002 - i, len(ring), at) for i, ring in polygons for at in ring]
    items += [(5004 - i, radius, at) for i, at, radius in circles]
    rows = (
        "\t".join(map(str, [number, 0, 3, command, size, 0, 0, 0, *lat_lon(at), 0, 1]))
        for number, (command, size, at) in enumerate(items)
    )
    return "\r\n".join(["QGC WPL 110", *rows, ""]).encode()


def point_list(*points_m):
    rows = (" ".join(map(str, lat_lon(at))) for at in points_m)
    return "\r\n".join(["#saved by Mission Planner 1.3.80", *rows, ""]).encode()


def kml_ring(corners_m):
    text = "\n".join(f"{x},{y},0" for x, y in lon_lat(corners_m))
    return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"


def kml_polygon(outer, *holes):
    inner = "".join(f"<innerBoundaryIs>{kml_ring(hole)}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon><outerBoundaryIs>{kml_ring(outer)}</outerBoundaryIs>{inner}</Polygon>"


def kml(*contents, name="Zürich", more=""):
    marks = "".join(f"<Placemark><name>{name}</name>{each}</Placemark>" for each in contents)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><name>Site</name><Folder>{marks}{more}</Folder></Document></kml>"
    ).encode()


def kmz(content, method=zipfile.ZIP_DEFLATED, name="doc.kml"):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def polygon(corners_m):
    return {"type": "Polygon", "coordinates": [lon_lat(corners_m)]}


def ed269_heights(lower=(0, "AGL"), upper=(120, "AGL"), unit="M"):
    return {
        "uomDimensions": unit,
        **dict(zip(("lowerLimit", "lowerVerticalReference"), lower, strict=True)),
        **dict(zip(("upperLimit", "upperVerticalReference"), upper, strict=True)),
    }


def ed269_zone(shape, name="Zürich", restriction="PROHIBITED", periods=None, **heights):
    return {
        "identifier": "X1",
        "name": name,
        "restriction": restriction,
        "applicability": [{"permanent": "YES"}] if periods is None else periods,
        "geometry": [{**ed269_heights(**heights), "horizontalProjection": shape}],
    }


def utc(text):
    """The seconds of "2026-07-01 12:00"."""
    return datetime.fromisoformat(text).replace(tzinfo=timezone.utc).timestamp()


def between(start_s, end_s):
    """The periods of a zone that is in force once."""
    start, end = (datetime.fromtimestamp(s, timezone.utc).isoformat() for s in (start_s, end_s))
    return [{"permanent": "NO", "startDateTime": start, "endDateTime": end}]


def ed269(*zones, key="features"):
    return json.dumps({key: zones}).encode()


def ed318(*geometries, name="Zürich", kind="PROHIBITED"):
    names = [{"text": "Zurigo", "lang": "it-CH"}, {"text": name, "lang": "en-GB"}]
    layer = {
        "lower": 0,
        "lowerReference": "AGL",
        "upper": 400,
        "upperReference": "AGL",
        "uom": "ft",
    }
    features = [
        {
            "type": "Feature",
            "geometry": {**each, "layer": layer},
            "properties": {"name": names, "type": kind},
        }
        for each in geometries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def ed318_circle(centre_m, radius_m):
    extent = {"subType": "Circle", "radius": radius_m}
    return {"type": "Point", "coordinates": lat_lon(centre_m)[::-1], "extent": extent}
