"""The exhibits that sweep a triangle's shape: Table 1, Figure 5 and Figure 7."""

from __future__ import annotations

from math import cos, pi, sin, tan

import numpy as np
from scipy.optimize import brentq

from esd_planner.analysis.paper.exhibit import CentreComparison, Exhibit, Measurement, label
from esd_planner.analysis.plots import BLUE, GREY, RED, new_figure
from esd_planner.placement.methods.isosceles import table1 as closed_form
from esd_planner.placement.points import Triangle
from esd_planner.placement.solve import solve

_HEIGHT_M = 100.0
_GRID_STEP_M = 0.1
# Every angle in this file is in units of π, as on the paper's axes.
_TABLE_ALPHAS = (0.01, 0.05, 0.10, 0.106, 0.12, 0.15, 1 / 6, 0.20, 0.24)
_FIGURE7_ALPHAS = (0.1, 0.2, 0.3)
_BETA_STEP = 0.001


def triangle(alpha: float, beta: float) -> Triangle:
    """Section 5.1: A is 100 m above the origin, and BC is on the x axis."""
    return (0.0, _HEIGHT_M), (-_HEIGHT_M * tan(pi * alpha), 0.0), (_HEIGHT_M * tan(pi * beta), 0.0)


def table1() -> Exhibit:
    """The closed form for isosceles triangles, against the exact solver."""
    alphas = np.array(_TABLE_ALPHAS)
    phi2, per_ab = np.array([closed_form(pi * alpha) for alpha in alphas]).T
    distances_m = per_ab * _HEIGHT_M / np.cos(pi * alphas)
    exact = [solve(triangle(alpha, alpha)) for alpha in alphas]
    # (B.23) as an equation: there K and P merge into K'.
    boundary = brentq(lambda alpha: cos(alpha) - sin(2 * alpha) - sin(alpha), 0.0, pi / 6) / pi
    findings = [Measurement("α/π at which the first row ends", 0.106, boundary)]
    findings += [
        Measurement(f"service distance at α = {alpha:.3f}π", float(theirs_m), ours.distance, "m")
        for alpha, theirs_m, ours in zip(alphas, distances_m, exact, strict=True)
    ]
    columns = {
        "alpha_over_pi": alphas,
        "phi2_over_pi": phi2 / pi,
        "table_y_m": _HEIGHT_M * np.tan(pi * alphas) * np.tan(phi2),
        "table_distance_m": distances_m,
        "exact_y_m": np.array([each.point[1] for each in exact]),
        "exact_distance_m": np.array([each.distance for each in exact]),
    }
    note = "The paper's distances are its table's formulas, for a height of 100 m."
    return Exhibit("the closed form for isosceles triangles", findings, columns, note=note)


def figure5() -> Exhibit:
    """The optimum's place on the altitude, by Theorem 2 and by exhaustive search."""
    alphas, fine = np.arange(1, 26) / 100, np.arange(2, 251) / 1000
    theorem_m, searched_m, curve_m = (
        np.array(
            [solve(triangle(a, a), method=method, grid_step=_GRID_STEP_M).point[1] for a in angles]
        )
        for method, angles in (("isosceles", alphas), ("exhaustive", alphas), ("isosceles", fine))
    )
    figure, (axes,) = new_figure(1, 6.0, 4.2)
    axes.plot(fine, curve_m, color=BLUE, lw=2, label="Theorem 2")
    searched = f"exhaustive search, {_GRID_STEP_M:g} m grid"
    axes.plot(alphas, searched_m, "o", color=RED, mfc="none", label=searched)
    for boundary in (0.106, 1 / 6):
        axes.axvline(boundary, color=GREY, lw=0.8, ls=":")
    label(axes, "The optimum of an isosceles triangle 100 m high", "α / π", "height above BC (m)")
    worst_m = float(abs(theorem_m - searched_m).max())
    return Exhibit(
        "Theorem 2 against exhaustive search",
        [
            Measurement(
                f"largest difference in place, on a {_GRID_STEP_M:g} m grid", None, worst_m, "m"
            )
        ],
        {"alpha_over_pi": alphas, "theorem2_y_m": theorem_m, "exhaustive_y_m": searched_m},
        figure,
    )


def figure7() -> Exhibit:
    """The optimum against the centres, from a right angle at C to a right angle at A."""
    sweeps = [np.arange(round((0.5 - a) / _BETA_STEP) + 1) * _BETA_STEP for a in _FIGURE7_ALPHAS]
    alphas = np.repeat(_FIGURE7_ALPHAS, [len(sweep) for sweep in sweeps])
    betas = np.concatenate(sweeps).astype(np.float64)
    centres = CentreComparison(list(map(triangle, alphas, betas)))
    figure, panels = new_figure(3, 11.0, 4.0)
    start = 0
    for axes, letter, alpha, sweep in zip(panels, "abc", _FIGURE7_ALPHAS, sweeps, strict=True):
        centres.draw(axes, betas, rows=slice(start, start + len(sweep)), every=20)
        label(axes, f"({letter}) α = {alpha:g}π", "β / π", "service distance (m)")
        start += len(sweep)
    return Exhibit(
        "the optimum against the centres, over all shapes",
        [*centres.gains("largest", np.max, (35.71, 15.91, 21.74)), centres.algorithm1_error(10)],
        {"alpha_over_pi": alphas, "beta_over_pi": betas, **centres.columns()},
        figure,
        "The paper's three equal 5/14, 7/44 and 5/23, as if taken from whole metres.",
    )
