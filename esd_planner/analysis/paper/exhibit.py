"""One table or figure as we compute it, with what the paper says of it."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from esd_planner.analysis.plots import Axes

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Measurement:
    """One of our figures. `published` is None where the paper prints no number for it."""

    quantity: str
    published: float | None
    ours: float
    unit: str = ""


@dataclass(frozen=True)
class Exhibit:
    """The findings, the numbers behind the curves, and the picture if there is one."""

    title: str
    findings: list[Measurement]
    columns: Mapping[str, Floats]
    figure: Figure | None = None
    note: str = ""

    def as_csv(self) -> bytes:
        """The columns, under their names."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(self.columns)
        rows = zip(*self.columns.values(), strict=True)
        writer.writerows([f"{value:.6f}" for value in row] for row in rows)
        return text.getvalue().encode()


def label(axes: Axes, title: str, x: str, y: str, *, legend_columns: int = 2) -> None:
    """Name a panel and its axes. The legend goes underneath, where it hides no curve."""
    axes.set_title(title, fontsize=10)
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.16),
        ncol=legend_columns,
        frameon=False,
        fontsize=8,
    )
