"""The exhibits on the moving mesh: Figures 6, 8, 9 and 10."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from esd_planner.analysis.paper.backbone import POSE_DELAY_S, SAMPLE_S, Backbone, Course
from esd_planner.analysis.paper.exhibit import (
    CentreComparison,
    Exhibit,
    Floats,
    Measurement,
    distances_m,
    label,
)
from esd_planner.analysis.plots import (
    BLUE,
    CENTRE_STYLES,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Axes,
    new_figure,
)
from esd_planner.placement.methods.algorithm1 import systems
from esd_planner.placement.methods.centres import CENTRES
from esd_planner.placement.methods.exhaustive import grid_blocks

_Timing = tuple[float, float]
"""The length of a slot and the processing time, in seconds."""

_SLOTS = 20
_GRID_STEPS_M = (1.0, 5.0, 10.0)
_DISTANCE = "service distance (m)"
_COLOURS = ORANGE, RED, BLUE
"""Of the two slotted courses and the predictive one, which each figure compares."""


def figure6(backbone: Backbone) -> Exhibit:
    """The optimum and the centres as the triangle moves."""
    times_s = np.linspace(0.0, backbone.times_s[-1], _SLOTS, endpoint=False)
    centres = CentreComparison([backbone.mesh_at(time_s) for time_s in times_s])
    slots = np.arange(1.0, _SLOTS + 1)
    figure, (ground, curves) = new_figure(2, 10.0, 4.8)
    corners_m = np.array(backbone.meshes)
    ground.plot(*corners_m.T.swapaxes(1, 2), color=GREY, lw=0.8)
    for index, name, style in ((0, "mesh at the start", "--"), (-1, "mesh at the end", "-")):
        outline = corners_m[index, [0, 1, 2, 0]].T
        ground.plot(*outline, color=INK, lw=0.8, ls=style, marker="^", label=name)
    ground.plot(*backbone.optima_m.T, color=BLUE, lw=2, label="optimum", zorder=3)
    for name, centre in CENTRES.items():
        path_m = np.array([centre(mesh) for mesh in backbone.meshes])
        ground.plot(*path_m.T, color=CENTRE_STYLES[name][0], lw=1, label=name)
    ground.set_aspect("equal", adjustable="datalim")
    label(ground, "(a) The triangle and its centres", "east (m)", "north (m)", legend_columns=3)
    centres.draw(curves, slots)
    curves.set_xticks([1, 5, 10, 15, 20])
    label(curves, "(b) Service distance in each slot", "slot", _DISTANCE)

    speeds_m_s = np.linalg.norm(np.diff(corners_m, axis=0), axis=2).max(axis=0) / SAMPLE_S
    findings = [
        Measurement(f"top speed of mesh UAV {index + 1}", theirs, float(speeds_m_s[index]), "m/s")
        for index, theirs in enumerate((3.54, 2.80, 4.83))
    ]
    return Exhibit(
        "the optimum against the centres, in a moving triangle",
        [
            *findings,
            *centres.gains("mean", np.mean, (9.52, 6.79, 2.86)),
            centres.algorithm1_error(),
        ],
        {"slot": slots, "time_s": times_s, **centres.columns()},
        figure,
        "The paper prints no tracks. Ours are made to have its duration, areas and top speeds.",
    )


def figure8(backbone: Backbone) -> Exhibit:
    """Two lengths of slot."""
    flights = _courses(backbone, (2.0, 0.4), (4.0, 0.4), 5.0)
    figure, (ground, curves) = new_figure(2, 10.0, 4.4)
    _draw_paths(ground, backbone, flights)
    _draw_distances(curves, "(b) Two lengths of slot", backbone, flights)
    note = (
        f"Predictive is our guidance on the built-in simulator, with poses {POSE_DELAY_S:g} s late."
    )
    findings = _gaps(flights, published_m=(3.03, 6.15))
    return Exhibit("the length of the slot", findings, _table(backbone, flights), figure, note)


def figure9(backbone: Backbone) -> Exhibit:
    """Two processing times in a 2 s slot, at two speeds."""
    slow, fast = (_courses(backbone, (2.0, 0.4), (2.0, 1.0), speed) for speed in (5.0, 10.0))
    figure, (ground, slow_curves, fast_curves) = new_figure(3, 12.0, 4.4)
    _draw_paths(ground, backbone, slow)
    _draw_distances(slow_curves, "(b) At 5 m/s", backbone, slow)
    _draw_distances(fast_curves, "(c) At 10 m/s", backbone, fast)
    fast_curves.set_ylim(slow_curves.get_ylim())
    flights = slow + fast
    return Exhibit("processing time and speed", _gaps(flights), _table(backbone, flights), figure)


def figure10(backbone: Backbone) -> Exhibit:
    """Two processing times in a 4 s slot, and exhaustive search on three grids."""
    flights = _courses(backbone, (4.0, 0.4), (4.0, 1.2), 5.0)
    findings, columns = _gaps(flights, published_m=(6.15, 6.49)), _table(backbone, flights)
    figure, (ground, curves, grids) = new_figure(3, 12.0, 4.4)
    _draw_paths(ground, backbone, flights)
    _draw_distances(curves, "(b) A 4 s slot", backbone, flights)

    _draw_optimum(grids, backbone.times_s, backbone.least_distances_m)
    for step_m, colour in zip(_GRID_STEPS_M, (GREEN, ORANGE, RED), strict=True):
        found_m = distances_m(backbone.meshes, "exhaustive", step_m)
        columns[f"grid_{step_m:g}m_m"] = found_m
        excess_m = float(np.mean(found_m - backbone.least_distances_m))
        findings.append(Measurement(f"mean gap of a {step_m:g} m grid's best", None, excess_m, "m"))
        name = f"{step_m:g} m grid: {excess_m:.2f} m"
        grids.plot(backbone.times_s, found_m, color=colour, lw=1, label=name)
    label(grids, "(c) Exhaustive search, and its mean gap", "time (s)", _DISTANCE)

    counts = [sum(len(x) for x, _ in grid_blocks(mesh, 1.0)) for mesh in backbone.meshes]
    findings += [
        Measurement("fewest points of a 1 m grid", 5_000, min(counts)),
        Measurement("most points of a 1 m grid", 10_000, max(counts)),
        Measurement("systems that Algorithm 1 solves", 38, len(list(systems()))),
    ]
    return Exhibit("a long slot, and exhaustive search", findings, columns, figure)


def _courses(backbone: Backbone, first: _Timing, second: _Timing, speed_m_s: float) -> list[Course]:
    slotted = [backbone.slotted(*timing, speed_m_s) for timing in (first, second)]
    return [*slotted, backbone.predictive(speed_m_s)]


def _gaps(flights: Sequence[Course], published_m: Sequence[float] = ()) -> list[Measurement]:
    return [
        Measurement(f"mean gap at {ours.speed_m_s:g} m/s, {ours.name}", gap_m, ours.mean_gap_m, "m")
        for ours, gap_m in zip_longest(flights, published_m)
    ]


def _table(backbone: Backbone, flights: Sequence[Course]) -> dict[str, Floats]:
    flown = {f"{each.column}_{each.speed_m_s:g}mps_m": each.distances_m for each in flights}
    return {"time_s": backbone.times_s, "optimum_m": backbone.least_distances_m, **flown}


def _draw_optimum(axes: Axes, x: Floats, y: Floats) -> None:
    # Broad and pale, so that a course that lies on it still shows.
    axes.plot(x, y, color=GREY, alpha=0.45, lw=4, label="optimum")


def _draw_paths(axes: Axes, backbone: Backbone, flights: Sequence[Course]) -> None:
    _draw_optimum(axes, *backbone.optima_m.T)
    for each, colour in zip(flights, _COLOURS, strict=True):
        axes.plot(*each.points_m.T, color=colour, lw=1, label=each.name)
    axes.set_aspect("equal", adjustable="datalim")
    label(axes, f"(a) Flight paths at {flights[0].speed_m_s:g} m/s", "east (m)", "north (m)")


def _draw_distances(axes: Axes, title: str, backbone: Backbone, flights: Sequence[Course]) -> None:
    _draw_optimum(axes, backbone.times_s, backbone.least_distances_m)
    for each, colour in zip(flights, _COLOURS, strict=True):
        name = f"{each.name}: {each.mean_gap_m:.2f} m"
        axes.plot(backbone.times_s, each.distances_m, color=colour, lw=1, label=name)
    label(axes, f"{title}, with mean gaps", "time (s)", _DISTANCE)
