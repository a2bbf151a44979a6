"""What the pictures share."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib import path as mpl_path
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

from esd_planner.files.new_files import write

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, INK, GREY = "#CC79A7", "#222222", "#888888"
CENTRE_STYLES = {"incenter": (GREEN, "o"), "circumcenter": (PURPLE, "s"), "centroid": (ORANGE, "D")}
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

# Matplotlib's own annotations begin with version 3.8.
Axes = Any


def new_figure(columns: int, width_in: float, height_in: float) -> tuple[Figure, list[Axes]]:
    """A row of panels. It needs no screen, and leaves pyplot's state alone."""
    figure = Figure(figsize=(width_in, height_in), dpi=100, constrained_layout=True)
    panels: list[Axes] = list(figure.subplots(1, columns, squeeze=False)[0])
    for axes in panels:
        axes.tick_params(labelsize=9)
        for side in ("top", "right"):
            axes.spines[side].set_visible(False)
    return figure, panels


def patch(rings: Iterable[Sequence[complex]], **style: Any) -> PathPatch:
    """The shape inside these outlines, of which any that runs clockwise is a hole."""
    closed = ([(at.real, at.imag) for at in (*ring, ring[0])] for ring in rings)
    outlines = (mpl_path.Path(ring, closed=True) for ring in closed)
    return PathPatch(mpl_path.Path.make_compound_path(*outlines), **style)


def save(figure: Figure, path: Path, *, overwrite: bool = False) -> Path:
    """Write a picture and say where: beside `path` if that is taken, unless told to overwrite."""
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), bbox_inches="tight")
    return write(picture.getvalue(), path, overwrite=overwrite)
