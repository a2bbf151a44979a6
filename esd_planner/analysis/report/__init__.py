"""A flight as one HTML page that needs no other file and no network.

Whatever came from a file is escaped here, or set as text by the script.
"""

from __future__ import annotations

import base64
import hashlib
import json
import math
from collections.abc import Iterable
from html import escape
from pathlib import Path
from statistics import fmean
from string import Template

from esd_planner import __version__
from esd_planner.analysis import map_shapes
from esd_planner.analysis.assessment import Assessment
from esd_planner.analysis.figures import Figures
from esd_planner.analysis.report.data import page_data

_SCRIPTS = ("svg.js", "map.js", "chart.js", "page.js")


def report_html(assessment: Assessment, title: str = "") -> str:
    """The whole page. Save it as UTF-8."""
    script = "\n".join(map(_part, _SCRIPTS))
    data = json.dumps(page_data(assessment), separators=(",", ":"), allow_nan=False)
    figures = assessment.figures
    lag = figures.simulator_lag()
    page = Template(_part("page.html")).substitute(
        title=escape(title or "Flight report"),
        basis=escape(f"{figures.time_spent()}. Judged on {figures.basis()}."),
        warning=f'<p class="worst">Warning: {escape(lag)}.</p>' if lag else "",
        tiles=_tiles(figures),
        events=_events(assessment),
        areas=_areas(assessment),
        handovers=_handovers(assessment),
        parameters=_parameters(assessment),
        footer=escape(f"esd_planner {__version__}. The map's origin is {assessment.frame.origin}."),
        style=_part("page.css"),
        script=script,
        # The page allows this one script, and no request of any kind.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<" in it, no name can end the element that holds it.
        data=data.replace("<", r"\u003c"),
    )
    # A file's name may hold bytes that are not UTF-8.
    return page.encode(errors="replace").decode()


def _part(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")


def _tiles(figures: Figures) -> str:
    tiles = [
        ("Mean gap", figures.mean_gap_m, 2, "m"),
        ("Largest gap", figures.max_gap_m, 2, "m"),
        ("Mean service distance", figures.mean_service_distance_m, 2, "m"),
        ("At the optimum", figures.mean_optimum_m, 2, "m"),
        ("With the mesh alone", figures.mean_without_m, 2, "m"),
        ("Closest approach", figures.closest_approach_m, 1, "m"),
    ]
    if figures.batteries_drain:
        tiles += [("Lowest battery", 100 * figures.least_charge, 0, "%")]
    if figures.batteries_drain or figures.unserved_s:
        tiles += [("Unserved", figures.unserved_s, 1, "s")]
    rows = [
        (label, f"{value:.{digits}f} {unit}" if math.isfinite(value) else "none")
        for label, value, digits, unit in tiles
    ]
    rows += figures.surroundings()
    return "".join(f"<div><dt>{label}</dt><dd>{text}</dd></div>" for label, text in rows)


def _row(cells: Iterable[object], first: str = "") -> str:
    return f"<tr>{first}{''.join(f'<td>{escape(str(cell))}</td>' for cell in cells)}</tr>"


def _table(title: str, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    heading = "".join(f"<th>{text}</th>" for text in headings)
    table = f'<table id="{title.lower()}"><tr>{heading}</tr>{"".join(map(_row, rows))}</table>'
    return f'<h2>{title}</h2><div class="scroll">{table}</div>'


def _areas(assessment: Assessment) -> str:
    """Each area's figures, if there is more than one."""
    rows = []
    for name, gaps_m in map_shapes.gaps_by_area_m(assessment).items():
        judged_s = len(gaps_m) * assessment.figures.sample_interval_s
        rows.append([name, f"{judged_s:.1f} s", f"{fmean(gaps_m):.2f} m", f"{max(gaps_m):.2f} m"])
    headings = "Area", "On station", "Mean gap", "Largest gap"
    return _table("Areas", headings, rows) if len(rows) > 1 else ""


def _handovers(assessment: Assessment) -> str:
    rows = [
        [f"{each.time_s:.1f} s", each.leaving, each.coming, map_shapes.area_name(each.corners)]
        for each in assessment.handovers
    ]
    return _table("Handovers", ("Time", "From", "To", "Area"), rows) if rows else ""


def _events(assessment: Assessment) -> str:
    several = len(assessment.flights) > 1
    events = [
        (event.time_s + assessment.offsets_s[name], [name] * several + [event.text])
        for name, flight in assessment.flights.items()
        for event in flight.events
    ]
    rows = (
        _row(cells, f'<th><button data-time="{time_s:.3f}">{time_s:.1f} s</button></th>')
        for time_s, cells in sorted(events, key=lambda event: event[0])
    )
    return "".join(rows) or _row(["None"])


def _parameters(assessment: Assessment) -> str:
    def shown(value: object) -> str:
        return (
            value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
        )

    return "".join(
        f"<details><summary>{escape(name)}</summary><table>"
        + "".join(_row([key, shown(value)]) for key, value in flight.parameters.items())
        + "</table></details>"
        for name, flight in assessment.flights.items()
    )
