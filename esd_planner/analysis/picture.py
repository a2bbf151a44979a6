"""A flight in one picture: its map, and how close it stayed to the optimum."""

from __future__ import annotations

import io
import itertools
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from shapely.geometry import Polygon

from esd_planner.analysis import map_shapes
from esd_planner.analysis.assessment import Assessment
from esd_planner.analysis.moments import AreaScore, Moment
from esd_planner.analysis.plots import patch
from esd_planner.model.frames import Vector

_INK, _GREY, _GRID = "#1c2733", "#667585", "#e3e8ee"
_MESH, _OURS, _OPTIMUM, _WORST = "#2f6db3", "#ee7c1b", "#0d7a62", "#d12f4f"
_MESH_CELL, _OUR_CELL = "#d5e4f6", "#fde3c4"
_CENTRES = {"incenter": "#9a7bd1", "circumcenter": "#5bb0d6", "centroid": "#c9a227"}
_BATTERIES = (_OURS, _MESH, _OPTIMUM, "#7a4fd1", "#c9a227", _WORST)
_ZONES: dict[str, dict[str, Any]] = {
    "priority": {"facecolor": "#7a4fd124", "edgecolor": "#7a4fd1"},
    "no-fly": {"facecolor": "#d12f4f14", "edgecolor": _WORST, "hatch": "///"},
    "keep-in": {"facecolor": "none", "edgecolor": _WORST, "linestyle": "--"},
}
_STYLE: Any = {
    "font.size": 9.5,
    "text.color": _INK,
    "axes.edgecolor": _GRID,
    "axes.labelcolor": _GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "grid.color": _GRID,
    "xtick.color": _GREY,
    "ytick.color": _GREY,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "hatch.linewidth": 0.4,
}
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
# The bottom and the height of each chart, from the top down, for two, three or four of them.
_CHART_ROWS = (
    [(0.41, 0.40), (0.135, 0.15)],
    [(0.585, 0.225), (0.385, 0.09), (0.135, 0.14)],
    [(0.67, 0.14), (0.51, 0.06), (0.31, 0.10), (0.135, 0.075)],
)
_MAX_MOMENTS = 1500
_MAX_NAMED_UAVS = 25
_MAX_NAME = 24


def picture_png(assessment: Assessment, title: str) -> bytes:
    """The flight as a PNG file's bytes."""
    moments = map_shapes.highlights(assessment, _MAX_MOMENTS)
    judged = [moment for moment in moments if any(area.judged for area in moment.areas)]
    shown = (
        [m for m in moments if judged[0].time_s <= m.time_s <= judged[-1].time_s]
        if judged
        else moments
    )
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(11.0, 5.4), dpi=130)
        _draw_heading(figure, assessment, title)
        _draw_map(figure.add_axes((0.045, 0.135, 0.475, 0.675)), assessment, shown)
        has_ground = any(s.ground_m is not None for m in shown for s in m.samples.values())
        more = [_draw_heights] * has_ground + [_draw_batteries] * assessment.figures.batteries_drain
        rows = _CHART_ROWS[len(more)]
        charts = [figure.add_axes((0.575, bottom, 0.31, height)) for bottom, height in rows]
        _draw_charts(charts[0], charts[1], shown)
        for draw, chart in zip(more, charts[2:], strict=True):
            draw(chart, assessment, shown)
        for chart in charts[1:]:
            chart.sharex(charts[0])
        charts[-1].set_xlabel("seconds")
        drawn = io.BytesIO()
        figure.savefig(drawn, format="png", facecolor="white")
    return drawn.getvalue()


def _text(words: str, length: int = _MAX_NAME) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    words = "".join(letter if letter.isprintable() else " " for letter in words)
    return (words if len(words) <= length else f"…{words[1 - length :]}").replace("$", r"\$")


def _draw_heading(figure: Figure, assessment: Assessment, title: str) -> None:
    figures = assessment.figures
    summary = "No aircraft was on station"
    if figures.judged_s:
        summary = (
            f"Mean service distance {figures.mean_service_distance_m:.1f} m, against "
            f"{figures.mean_without_m:.1f} m with the mesh alone. Mean gap to the optimum "
            f"{figures.mean_gap_m:.2f} m."
        )
    figure.text(0.02, 0.94, _text(title, 80), fontsize=14, fontweight="bold")
    figure.text(0.02, 0.893, summary, fontsize=10.5, color=_GREY)


def _plot(axes: Axes, points: Sequence[Vector], *style: str, **options: Any) -> None:
    places = np.array(points, dtype=complex)
    axes.plot(places.real, places.imag, *style, **options)


def _label(axes: Axes, words: str, at: Vector, colour: str, rise_pt: float) -> None:
    options: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": _HALO}
    place = at.real, at.imag
    axes.annotate(
        _text(words), place, (0, rise_pt), textcoords="offset points", color=colour, **options
    )


def _draw_map(axes: Axes, assessment: Assessment, moments: Sequence[Moment]) -> None:
    # The latest of the moments at which the most areas are served.
    last = max(reversed(moments), key=lambda moment: sum(area.judged for area in moment.areas))
    so_far = [moment for moment in moments if moment.time_s <= last.time_s]
    local = assessment.frame.to_local
    # The first triangles stand pale behind, if they have left their place.
    for area in so_far[0].areas:
        if all(_apart(area, later) for later in last.areas):
            _draw_area(axes, area, alpha=0.4)
            axes.plot(*np.transpose(area.objective.triangle), ".", color=_MESH, alpha=0.6)
            axes.plot(*np.transpose(area.points), ".", color=_OURS)
    for area in last.areas:
        _draw_area(axes, area)
    southern = map_shapes.southern_corners(last)
    for name, place in last.mesh.items():
        _plot(axes, [m.mesh[name] for m in so_far if name in m.mesh], color=_MESH, lw=1, alpha=0.6)
        if len(last.mesh) <= _MAX_NAMED_UAVS:
            _label(axes, name, place, _MESH, -12.0 if name in southern else 11.0)
    dot: dict[str, Any] = {"markeredgecolor": "white", "zorder": 5}
    _plot(axes, [*last.mesh.values()], "o", color=_MESH, ms=8, label="mesh UAV", **dot)
    for name in assessment.flights:
        flown = [moment.samples[name].position for moment in so_far if name in moment.samples]
        _plot(axes, [local(place) for place in flown if place], color=_OURS, lw=1.4, zorder=4)
    ours = [local(sample.position) for sample in last.samples.values() if sample.position]
    _plot(axes, ours, "o", color=_OURS, ms=8, label="supplementary UAV", **dot)
    optima = [complex(*point) for area in last.areas for point in area.optimum]
    _plot(axes, optima, "o", mfc="none", mec=_OPTIMUM, mew=1.5, ms=12, label="optimum", zorder=6)
    worst = [complex(*at) for area in last.areas for at in area.objective.worst_points(area.points)]
    _plot(axes, worst, "x", color=_WORST, ms=6, mew=1.6, label="worst point", zorder=4)
    if incidents := [local(s.incident) for s in last.samples.values() if s.incident]:
        _plot(axes, incidents, "^", color=_WORST, ms=8, label="incident", zorder=3)
    _draw_zones(axes, assessment)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.05, 0.08)
    axes.set_title(f"From above at {last.time_s:.0f} s, in metres east and north")
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.06),
        ncol=5,
        handletextpad=0.1,
        columnspacing=0.6,
        fontsize=9,
    )


def _apart(one: AreaScore, other: AreaScore) -> bool:
    return bool(Polygon(one.objective.triangle).disjoint(Polygon(other.objective.triangle)))


def _draw_area(axes: Axes, area: AreaScore, alpha: float = 1.0) -> None:
    colours = [_MESH_CELL] * 3 + [_OUR_CELL] * len(area.points)
    for rings, colour in zip(map_shapes.cells(area.objective, area.points), colours, strict=True):
        if rings:
            axes.add_patch(patch(rings, facecolor=colour, edgecolor="white", lw=1.2, alpha=alpha))
    corners = [complex(*corner) for corner in area.objective.triangle]
    _plot(axes, [*corners, corners[0]], color=_MESH, lw=1.1, alpha=alpha)


def _draw_zones(axes: Axes, assessment: Assessment) -> None:
    for zone in map_shapes.zone_shapes(assessment):
        # Not add_patch: a large zone would shrink the flight to a dot.
        axes.add_artist(patch(zone.rings, lw=1.0, **_ZONES[zone.kind]))
        outline = np.array(zone.rings[0])
        top = complex(outline.real.mean(), outline.imag.max())
        _label(axes, zone.label, top, _ZONES[zone.kind]["edgecolor"], 7.0)


def _draw_charts(distances: Axes, gaps: Axes, moments: Sequence[Moment]) -> None:
    """With several areas, the distances are those of the worst served."""
    times_s = [moment.time_s for moment in moments]
    rows = [[map_shapes.distances_m(area) for area in m.areas if area.judged] for m in moments]
    styles: dict[str, dict[str, Any]] = {
        "without": {"color": _GREY, "lw": 1.2, "label": "mesh alone"},
        **{name: {"color": colour, "lw": 1.0} for name, colour in _CENTRES.items()},
        "flown": {"color": _OURS, "lw": 2.6},
        "optimum": {"color": _OPTIMUM, "lw": 1.1, "dashes": (3, 2)},
    }
    for name, style in styles.items():
        values_m = [max((row[name] for row in areas), default=math.nan) for areas in rows]
        distances.plot(times_s, values_m, **{"label": name, **style})
    gaps_m = [max((r["flown"] - r["optimum"] for r in areas), default=math.nan) for areas in rows]
    gaps.plot(times_s, gaps_m, color=_OURS, lw=1.1)
    gaps.fill_between(times_s, gaps_m, color=_OURS, alpha=0.2, lw=0)
    gaps.set_ylim(bottom=0.0)
    gaps.locator_params(axis="y", nbins=3, steps=[1, 2, 5, 10], min_n_ticks=3)
    gaps.margins(x=0.0)
    distances.margins(x=0.0)
    several = ", of the worst area" if max(map(len, rows)) > 1 else ""
    distances.set_title(f"Service distance in metres{several}")
    distances.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), handlelength=1.2, fontsize=8.5)
    gaps.set_title(f"Gap to the optimum in metres{several}")


def _draw_heights(axes: Axes, assessment: Assessment, moments: Sequence[Moment]) -> None:
    for name, colour in zip(assessment.flights, itertools.cycle(_BATTERIES)):
        flown = [(m.time_s, m.samples[name]) for m in moments if name in m.samples]
        table = np.array([(time_s, s.height_m, s.ground_m) for time_s, s in flown], dtype=float)
        times_s, heights_m, grounds_m = table.reshape(-1, 3).T
        axes.plot(times_s, heights_m, color=colour, lw=1.4)
        floor_m = np.nanmin(np.append(grounds_m, 0.0)) - 3.0
        axes.fill_between(times_s, floor_m, grounds_m, color=_GREY, alpha=0.35, lw=0)
    axes.margins(x=0.0)
    axes.set_title("Height and the ground below, in metres above home")


def _draw_batteries(axes: Axes, assessment: Assessment, moments: Sequence[Moment]) -> None:
    times_s = [moment.time_s for moment in moments]
    for name, colour in zip(assessment.flights, itertools.cycle(_BATTERIES)):
        charges = (m.samples[name].charge if name in m.samples else None for m in moments)
        percents = [math.nan if charge is None else 100 * charge for charge in charges]
        label = _text(re.sub(r"^/|/?supplementary", "", name) or name, 12)
        axes.plot(times_s, percents, color=colour, lw=1.4, label=label)
    for handover in assessment.handovers:
        axes.axvline(handover.time_s, color=_INK, lw=0.9, dashes=(3, 2))
    axes.set_ylim(0.0, 105.0)
    axes.margins(x=0.0)
    axes.set_title("Batteries in per cent" + ", and handovers" * bool(assessment.handovers))
    if 1 < len(assessment.flights) <= len(_BATTERIES):
        axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.2), handlelength=1.2, fontsize=8.5)
