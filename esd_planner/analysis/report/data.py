"""What the page's script draws, as plain lists and numbers. Points are [east, north] in metres."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from esd_planner.analysis import map_shapes
from esd_planner.analysis.assessment import Assessment
from esd_planner.analysis.moments import AreaScore, Moment
from esd_planner.flights.flight import Sample
from esd_planner.model.frames import GeoPoint, LocalFrame, Vector
from esd_planner.placement.points import Point

Json = dict[str, Any]

# These keep the page to a few megabytes, however long the flight and however large the fleet.
_MAX_FRAMES = 2000
_MAX_POINTS = 250_000
_POINTS_PER_AREA = 40
_MAX_TRAFFIC = 10


def page_data(assessment: Assessment) -> Json:
    """The frames of the time slider, and what stands still."""
    busiest = max(len(m.mesh) + _POINTS_PER_AREA * len(m.samples) for m in assessment.moments)
    moments = map_shapes.highlights(assessment, max(2, min(_MAX_FRAMES, _MAX_POINTS // busiest)))
    mesh = list(dict.fromkeys(name for moment in moments for name in moment.mesh))
    return {
        "mesh": mesh,
        "aircraft": list(assessment.flights),
        "batteries": assessment.figures.batteries_drain,
        "zones": [
            {"kind": zone.kind, "label": zone.label, "rings": _rings(zone.rings)}
            for zone in map_shapes.zone_shapes(assessment)
        ],
        "frames": [_frame(moment, mesh, assessment) for moment in moments],
    }


def _number(value: float, digits: int = 2) -> float | None:
    return round(value, digits) if math.isfinite(value) else None


def _point(place: Vector) -> list[float]:
    return [round(place.real, 2), round(place.imag, 2)]


def _points(points: Iterable[Point]) -> list[list[float]]:
    return [_point(complex(*point)) for point in points]


def _rings(rings: map_shapes.Rings) -> list[list[list[float]]]:
    return [[_point(corner) for corner in ring] for ring in rings]


def _frame(moment: Moment, mesh: list[str], assessment: Assessment) -> Json:
    return {
        "time": round(moment.time_s, 3),
        "mesh": [_point(moment.mesh[name]) if name in moment.mesh else None for name in mesh],
        "southern": sorted(map_shapes.southern_corners(moment)),
        "aircraft": [
            _aircraft(moment.samples[name], assessment.frame) if name in moment.samples else None
            for name in assessment.flights
        ],
        "areas": [_area(area) for area in moment.areas],
        "traffic": _traffic(moment, assessment.frame),
    }


def _traffic(moment: Moment, frame: LocalFrame) -> list[Json]:
    """Each manned aircraft, as the nearest of our aircraft knows it."""
    seen = [
        (sample.position.distance_m(other.position), sample.height_m, other)
        for sample in moment.samples.values()
        if sample.position
        for other in sample.traffic
    ]
    nearest: dict[str, Json] = {}
    for distance_m, height_m, other in sorted(seen, key=lambda each: each[0])[:_MAX_TRAFFIC]:
        plain = {
            "name": other.name,
            "at": _point(frame.to_local(other.position)),
            "distance": _number(distance_m, 0),
            "above": None if other.height_m is None else _number(other.height_m - height_m, 0),
            "conflict": other.conflict,
        }
        nearest.setdefault(other.name, plain)
    return [*nearest.values()]


def _aircraft(sample: Sample, frame: LocalFrame) -> Json:
    places: dict[str, GeoPoint | None] = {
        "at": sample.position,
        "setpoint": sample.setpoint,
        "incident": sample.incident,
    }
    return {
        "state": sample.state.value + ", gives way" * sample.gives_way,
        "height": _number(sample.height_m, 1),
        "ground": None if sample.ground_m is None else _number(sample.ground_m, 1),
        "charge": None if sample.charge is None else _number(100 * sample.charge, 0),
        "left": None if sample.time_left_s is None else _number(sample.time_left_s, 0),
        **{name: _point(frame.to_local(place)) for name, place in places.items() if place},
    }


def _area(area: AreaScore) -> Json:
    objective = area.objective
    plain: Json = {
        "name": map_shapes.area_name(area.corners),
        "members": area.members,
        "judged": area.judged,
        "triangle": _points(objective.triangle),
        "cells": [_rings(cell) for cell in map_shapes.cells(objective, area.points)],
        "worst": _points(objective.worst_points(area.points)),
        "best": _points(area.optimum),
        **{name: _number(value_m, 3) for name, value_m in map_shapes.distances_m(area).items()},
    }
    if objective.reach or objective.heights:
        heights_m = objective.heights and [_number(height_m, 1) for height_m in objective.heights]
        plain |= {"corners": area.corners, "reach": objective.reach, "heights": heights_m}
    return plain
