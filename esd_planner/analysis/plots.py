"""What the pictures of placements and of the paper's figures share."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from esd_planner.files.new_files import write

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#888888"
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


def save(figure: Figure, path: Path, *, overwrite: bool = False) -> Path:
    """Write a picture and say where: beside `path` if that is taken, unless told to overwrite."""
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), bbox_inches="tight")
    return write(picture.getvalue(), path, overwrite=overwrite)
