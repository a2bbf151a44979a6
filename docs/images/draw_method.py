"""Draw the pictures of docs/design.md: python docs/images/draw_method.py"""

import math
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Polygon
from shapely import geometry

from esd_planner import solve, solve_many
from esd_planner.analysis.placement_picture import frame_on, mark
from esd_planner.analysis.plots import BLUE, GREY, INK, ORANGE, RED, new_figure, save

HERE = Path(__file__).parent
# The name of each case, a place of C that shows it, and its colour on the map of shapes.
CASES = [
    ("1. The discs of A and C are apart", (40, 68), "#C9E2F2"),
    ("2. They overlap", (19, 40), "#BFE6D9"),
    ("3. Two worst points", (11, 14), "#F9E3B4"),
    ("3. The optimum is a region", (44, 12), "#F2D5E5"),
]


def with_c(c):
    return (0, 0), (100, 0), c


def fill(axes, shape, **style):
    for part in getattr(shape, "geoms", [shape]):
        if part.area > 1e-3:
            axes.add_patch(Polygon(part.exterior.coords, lw=0, **style))


def disc(centre, radius):
    return geometry.Point(centre).buffer(radius, 256)


def draw_piece(axes, mesh, radius, title):
    """The triangle, and what discs of this radius around the mesh UAVs leave of it."""
    piece = geometry.Polygon(mesh)
    axes.add_patch(Polygon(mesh, fc="#E8E8E8", ec=INK))
    for name, uav in zip("ABC", mesh, strict=True):
        piece -= disc(uav, radius)
        axes.add_patch(Circle(uav, radius, fill=False, ec=GREY, ls=":"))
        axes.annotate(name, uav, (-4, 8 if name == "C" else -16), textcoords="offset points")
    fill(axes, piece, fc=ORANGE, alpha=0.55)
    mark(axes, mesh, "^", INK, 8, None)
    axes.set_title(title, fontsize=10)
    axes.axis("off")
    return piece


def draw_optimum(axes, found):
    axes.add_patch(Circle(found.point, found.distance, fill=False, ec=BLUE, lw=1.5))
    mark(axes, [found.point], "*", BLUE, 14, None)
    mark(axes, found.worst_points, "X", RED, 8, None)


def radii():
    mesh = with_c((32, 72))
    found = solve(mesh)
    figure, panels = new_figure(3, 10.5, 3.6)
    names = {0.82: "too small", 1.0: "the optimum", 1.18: "more than enough"}
    for axes, (share, name) in zip(panels, names.items(), strict=True):
        radius = share * found.distance
        draw_piece(axes, mesh, radius, f"r = {radius:.1f} m: {name}")
        if share == 1.0:
            draw_optimum(axes, found)
        else:
            axes.add_patch(Circle(found.point, radius, fill=False, ec=BLUE, lw=1.5))
        frame_on(axes, [*mesh, (50, -8)], 0.1)
    return figure


def cases():
    figure, panels = new_figure(4, 12.0, 3.2)
    for axes, (name, c, _) in zip(panels, CASES, strict=True):
        found = solve(with_c(c))
        piece = draw_piece(axes, with_c(c), found.distance, name)
        draw_optimum(axes, found)
        if "region" in name:
            region = disc(found.point, 100)
            largest = max(getattr(piece, "geoms", [piece]), key=lambda part: part.area)
            for corner in largest.convex_hull.exterior.coords:
                region &= disc(corner, found.distance)
            fill(axes, region, fc=BLUE, alpha=0.18)
        frame_on(axes, [(0, -20), (100, 72)], 0.07)
    return figure


def shapes():
    x, y = np.meshgrid(np.linspace(0.05, 50, 600), np.linspace(0.05, 87, 900))
    meshes = np.zeros((x.size, 3, 2))
    meshes[:, 1, 0], meshes[:, 2, 0], meshes[:, 2, 1] = 100, x.ravel(), y.ravel()
    points, distances = solve_many(meshes)
    r, height = distances.reshape(x.shape), points[:, 1].reshape(x.shape)
    a, b = np.hypot(100 - x, y), np.hypot(x, y)
    lowest = np.isclose(height, r * y / a / 2)
    case = np.select([b >= 2 * r, ~lowest, ~np.isclose(r, b * b / x / 2)], [0, 1, 2], 3)

    figure, (axes,) = new_figure(1, 6.4, 4.8)
    colours = ListedColormap([colour for *_, colour in CASES])
    shown = np.ma.masked_where(a > 100, case)
    axes.imshow(shown, cmap=colours, origin="lower", extent=(0, 50, 0, 87), interpolation="nearest")
    for name, c, colour in CASES:
        axes.fill([], [], color=colour, label=name)
        axes.plot(*c, ".", color=INK)
    turn = np.linspace(0, math.pi / 2)
    axes.plot(50 - 50 * np.cos(turn), 50 * np.sin(turn), "--", color=INK, lw=1, label="right angle")
    axes.plot([0, 100], [0, 0], "^-", color=INK, clip_on=False)
    for name, at in (("A", (-2, -6)), ("B", (98, -6))):
        axes.text(*at, name)
    axes.set(xlim=(-3, 103), ylim=(-8, 89), aspect="equal")
    axes.axis("off")
    axes.legend(loc="center right", frameon=False, fontsize=9, title="Where C is")
    return figure


if __name__ == "__main__":
    for draw in (radii, cases, shapes):
        save(draw(), HERE / f"method-{draw.__name__}.png", overwrite=True)
