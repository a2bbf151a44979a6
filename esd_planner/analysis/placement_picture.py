"""Draw a placement: who serves which ground, the worst points, and the zones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from shapely.geometry import MultiPoint

from esd_planner.analysis.comparison import Answer, Comparison
from esd_planner.analysis.map_shapes import cells
from esd_planner.analysis.plots import (
    BLUE,
    CENTRE_STYLES,
    INK,
    ORANGE,
    RED,
    Axes,
    new_figure,
    patch,
)
from esd_planner.placement.general.shapes import rings
from esd_planner.placement.general.zone_map import ZoneMap
from esd_planner.placement.points import Point, Triangle

_MESH_CELL, _OWN_CELL = "#E8E8E8", "#C9E2F2"
_MARGIN = 0.14
"""Around the points, as a share of their extent."""


def placement_figure(
    scene: Comparison, answer: Answer, name: str, axis_labels: tuple[str, str]
) -> Figure:
    """A whole picture of `answer`, which the legend calls `name`, with the usual centres."""
    figure, (axes,) = new_figure(1, 8.4, 5.2)
    centres = scene.centres() if len(answer.points) == 1 else {}
    centres.pop(name, None)
    _draw_placement(axes, scene, answer, name)
    _draw_centres(axes, centres)
    axes.set(xlabel=axis_labels[0], ylabel=axis_labels[1])
    axes.set_title(
        f"Service distance {answer.distance_m:.2f} m "
        f"({scene.service_distance(None):.2f} m with the mesh alone)",
        fontsize=11,
    )
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1.0), frameon=False, fontsize=9)
    return figure


def _draw_placement(axes: Axes, scene: Comparison, answer: Answer, name: str) -> None:
    """Draw the cells, the UAVs, how far each serves, the worst points and the zones."""
    uavs = np.array([*scene.triangle, *answer.points])
    kinds = np.minimum(np.arange(len(uavs)), 3)
    reach = np.array(scene.reach or (1.0,) * 4)[kinds]
    heights_m = np.array(scene.heights or (0.0,) * 4)[kinds]

    for kind, cell in zip(kinds, cells(scene, answer.points), strict=True):
        if cell:
            colour = _OWN_CELL if kind == 3 else _MESH_CELL
            axes.add_patch(patch(cell, fc=colour, ec="white", lw=1.5))
    axes.add_patch(Polygon(uavs[:3], fill=False, ec=INK, lw=1.2, zorder=4))
    mark(axes, scene.triangle, "^", INK, 9, "mesh UAV")
    mark(axes, answer.points, "*", BLUE, 16, f"{name}: {answer.distance_m:.2f} m")
    mark(axes, answer.worst_points, "X", RED, 9, "worst point")
    label: str | None = f"served within {answer.distance_m:.2f} m"
    for uav, squared_m2 in zip(uavs, (answer.distance_m * reach) ** 2 - heights_m**2, strict=True):
        if squared_m2 > 0.0:
            style: dict[str, Any] = {"fill": False, "color": BLUE, "ls": ":", "lw": 0.9}
            axes.add_patch(Circle(tuple(uav), squared_m2**0.5, label=label, zorder=3, **style))
            label = None
    if scene.reach or scene.heights:
        for index, uav in enumerate(uavs[:4]):
            notes = [f"reach {reach[index]:g}"] if scene.reach else []
            notes += [f"{heights_m[index]:g} m up"] if scene.heights else []
            _annotate(axes, ", ".join(notes), uav, above=uav[1] > uavs[:3, 1].mean())
    if scene.zones is not None:
        _draw_zones(axes, scene.zones, scene.triangle)
    frame_on(axes, uavs.tolist())


def mark(
    axes: Axes, points: Sequence[Point], marker: str, colour: str, size: float, label: str | None
) -> None:
    """Put markers on top of all else."""
    x, y = np.reshape(points, (-1, 2)).T
    # Larger markers go underneath, so that none hides another.
    axes.plot(
        x, y, marker, color=colour, ms=size, mec="white", mew=0.7, label=label, zorder=30 - size
    )


def frame_on(axes: Axes, points: Sequence[Point]) -> None:
    """Show these points, with equal scales and plain numbers."""
    low, high = np.min(points, axis=0), np.max(points, axis=0)
    size = float(np.max(high - low)) or 1.0
    half = np.maximum(high - low, 0.2 * size) / 2 + _MARGIN * size
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)


def _annotate(axes: Axes, text: str, at: Point, *, above: bool) -> None:
    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
    offset = (0, 10 if above else -17)
    axes.annotate(
        text, at, offset, textcoords="offset points", ha="center", size=8, bbox=box, zorder=10
    )


def _draw_centres(axes: Axes, centres: Mapping[str, Answer]) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for name, centre in centres.items():
        colour, marker = CENTRE_STYLES[name]
        ((x, y),) = centre.points
        note = "" if centre.allowed else " (not allowed)"
        if not (left < x < right and bottom < y < top):
            note = " (out of view)"
        mark(axes, centre.points, marker, colour, 6, f"{name}: {centre.distance_m:.2f} m{note}")


def _draw_zones(axes: Axes, zones: ZoneMap, mesh: Triangle) -> None:
    triangle = MultiPoint(mesh).convex_hull
    for index, (zone, weight) in enumerate(zones.priority):
        label = None if index else "priority zone"
        axes.add_patch(patch(rings(zone), label=label, zorder=3, color=ORANGE, alpha=0.35))
        if not (inside := zone.intersection(triangle)).is_empty:
            at = inside.representative_point()
            axes.text(at.x, at.y, f"×{weight:g}", ha="center", va="center", size=9, zorder=9)
    hatched = {"fill": False, "ec": RED, "hatch": "///", "alpha": 0.6, "zorder": 3}
    for index, zone in enumerate(zones.no_fly):
        axes.add_patch(patch(rings(zone), label=None if index else "no-fly zone", **hatched))
