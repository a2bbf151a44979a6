"""A picture of a hexagonal mesh over its region."""

from __future__ import annotations

import math

from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from esd_planner.analysis.plots import BLUE, GREEN, GREY, new_figure
from esd_planner.fleet.hexagons import HexagonalMesh


def mesh_figure(mesh: HexagonalMesh) -> Figure:
    """The region, the stations and the hexagon that each one watches."""
    figure, (axes,) = new_figure(1, 6.0, 5.0)
    parts = getattr(mesh.region_m, "geoms", [mesh.region_m])
    # Largest first, so that an island is drawn over the lake that it lies in.
    for part in sorted(parts, key=lambda part: -part.envelope.area):
        axes.fill(*part.exterior.xy, facecolor="#CCECE3", edgecolor=GREEN)
        for hole in part.interiors:
            axes.fill(*hole.xy, facecolor="white", edgecolor=GREEN)
    cells = [[(at.real, at.imag) for at in mesh.cell_m(each)] for each in mesh.stations_m]
    scale = min(1.0, 10.0 / math.sqrt(len(cells)))
    axes.add_collection(
        PolyCollection(cells, facecolors="none", edgecolors=GREY, linewidths=0.6 * scale)
    )
    easts_m, norths_m = zip(*((at.real, at.imag) for at in mesh.stations_m), strict=True)
    axes.plot(easts_m, norths_m, "o", color=BLUE, markersize=4.0 * scale)
    axes.set(aspect="equal", xlabel="East (m)", ylabel="North (m)")
    axes.set_title(f"{len(cells):,} stations, {abs(mesh.step_m):,.0f} m apart", fontsize=10)
    return figure
