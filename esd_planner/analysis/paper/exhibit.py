"""What the exhibits share: their form, and the optimum's comparison with the usual centres."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from esd_planner.analysis.plots import BLUE, CENTRE_STYLES, Axes
from esd_planner.placement.methods.centres import CENTRES
from esd_planner.placement.points import Triangle
from esd_planner.placement.solve import solve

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
    """One table or figure: our findings, the numbers behind the curves, and any picture."""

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


class CentreComparison:
    """The service distance of the optimum and of each centre, in each triangle."""

    def __init__(self, meshes: Sequence[Triangle]) -> None:
        self._meshes = meshes
        self.optimum_m = distances_m(meshes, "exact")
        self.centres_m = {name: distances_m(meshes, name) for name in CENTRES}

    def columns(self) -> dict[str, Floats]:
        """The distances, named for a table."""
        named = {"optimum": self.optimum_m, **self.centres_m}
        return {f"{name}_m": values for name, values in named.items()}

    def gains(
        self, kind: str, summary: Callable[[Floats], float], published: Sequence[float]
    ) -> list[Measurement]:
        """How much of each centre's service distance the optimum saves, in `summary`."""
        saved = {name: 100 * (1 - self.optimum_m / own) for name, own in self.centres_m.items()}
        return [
            Measurement(f"{kind} gain over the {name}", theirs, float(summary(saved[name])), "%")
            for name, theirs in zip(saved, published, strict=True)
        ]

    def algorithm1_error(self, every: int = 1) -> Measurement:
        """How far the paper's own search gets from the exact solver."""
        errors_m = abs(distances_m(self._meshes[::every], "paper") - self.optimum_m[::every])
        quantity = f"Algorithm 1 off the exact solver, worst of {len(errors_m)}"
        return Measurement(quantity, None, float(errors_m.max()), "m")

    def draw(self, axes: Axes, x: Floats, *, rows: slice = slice(None), every: int = 1) -> None:
        """One curve for each, with a marker on every so many triangles."""
        axes.plot(x[rows], self.optimum_m[rows], color=BLUE, lw=2, label="optimum", zorder=3)
        for name, own_m in self.centres_m.items():
            colour, marker = CENTRE_STYLES[name]
            style = {"color": colour, "marker": marker, "markevery": every, "ms": 3.5, "lw": 1}
            axes.plot(x[rows], own_m[rows], label=name, **style)


def distances_m(meshes: Sequence[Triangle], method: str, grid_step_m: float = 1.0) -> Floats:
    """The service distance that a method achieves in each triangle."""
    return np.array([solve(mesh, method=method, grid_step=grid_step_m).distance for mesh in meshes])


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
