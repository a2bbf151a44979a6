"""The figures of a flight, for people and for scripts."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Figures:
    """Distances are over the time on station. They are NaN if there was none."""

    mean_gap_m: float
    p95_gap_m: float
    max_gap_m: float
    mean_service_distance_m: float
    mean_optimum_m: float
    mean_without_m: float
    """The service distance with no supplementary UAV."""
    closest_approach_m: float
    """To any other UAV, at any time in the air."""
    duration_s: float
    areas: int
    """The most that were served at one time."""
    judged_s: float
    """On station. This and the next two are summed over the areas."""
    transit_s: float
    """On duty, but not yet on station."""
    blind_s: float
    """On duty, with the aircraft or a corner of its triangle at no known position."""
    sample_interval_s: float
    true_position: bool
    """Whether the aircraft's positions are true ones, rather than its autopilot's estimate."""
    true_mesh: bool
    """Whether the mesh's positions are true ones, rather than those that it reported."""
    simulator_pace: float
    """The autopilot's seconds in one of the node's, on average over the time on station."""
    unserved_s: float
    """After the first arrival, with no aircraft on duty within twice min_separation of the optimum.

    It is summed over the areas.
    """
    handovers: int
    least_charge: float
    """Of any aircraft's battery, from 0 to 1, as its autopilot reported it."""
    cut_off: bool
    """Whether a record ends before its flight did."""
    until_end_of_tracks: bool
    """Whether the flight went on after a simulated mesh's tracks, which no figure covers."""
    least_clearance_m: float = math.inf
    greatest_clearance_m: float = -math.inf
    """Above known ground, outside take-off and landing. Not finite if none was known."""
    closest_manned_m: float = math.inf
    """In a straight line, to any manned aircraft that the pilot was told of in the air."""
    giving_way_s: float = 0.0
    """Summed over the aircraft."""

    @property
    def batteries_drain(self) -> bool:
        """False if they are unknown, or simulated to last for ever."""
        return self.least_charge < 1.0

    def as_dict(self) -> dict[str, float | bool | None]:
        """Ready for JSON: rounded, with None for NaN."""
        return {
            name: value if isinstance(value, bool) else _rounded(value)
            for name, value in dataclasses.asdict(self).items()
        }

    def __str__(self) -> str:
        """Labels and their values in words, aligned for a terminal."""
        if not self.judged_s:
            rows = [("Mean gap", "none: no aircraft was on station in a known triangle")]
        else:
            service = (
                f"{self.mean_service_distance_m:.2f} m (optimum {self.mean_optimum_m:.2f} m, "
                f"mesh alone {self.mean_without_m:.2f} m)"
            )
            rows = [
                ("Mean gap", f"{self.mean_gap_m:.2f} m"),
                ("Largest gap", f"{self.max_gap_m:.2f} m (95 % within {self.p95_gap_m:.2f} m)"),
                ("Service distance", service),
            ]
        if math.isfinite(self.closest_approach_m):
            rows.append(("Closest approach", f"{self.closest_approach_m:.1f} m"))
        rows += self.surroundings()
        if self.batteries_drain:
            rows.append(("Lowest battery", f"{100 * self.least_charge:.0f} %"))
        if self.handovers:
            rows.append(("Handovers", str(self.handovers)))
        if self.batteries_drain or self.unserved_s:
            rows.append(("Unserved", f"{self.unserved_s:.1f} s"))
        if lag := self.simulator_lag():
            rows.append(("Warning", lag))
        if self.cut_off:
            rows.append(("Warning", "a record is cut off, and is judged as far as it goes"))
        rows += [("Time", self.time_spent()), ("Judged on", self.basis())]
        return "\n".join(f"{label:<18}{text}" for label, text in rows)

    def surroundings(self) -> list[tuple[str, str]]:
        """The labels and values on the ground and on manned aircraft, where there were any."""
        rows = []
        if math.isfinite(self.least_clearance_m):
            heights = f"{self.least_clearance_m:.1f} to {self.greatest_clearance_m:.1f} m"
            rows.append(("Above the ground", heights))
        if math.isfinite(self.closest_manned_m):
            rows.append(("Closest manned", f"{self.closest_manned_m:.0f} m"))
        if self.giving_way_s:
            rows.append(("Giving way", f"{self.giving_way_s:.1f} s"))
        return rows

    def time_spent(self) -> str:
        """How much of the flight the figures cover."""
        spans = [(self.transit_s, "in transit"), (self.blind_s, "with a position unknown")]
        left_out = [f"{span_s:.1f} s {what}" for span_s, what in spans if span_s]
        summed = [f"summed over {self.areas} areas"] * (self.areas > 1)
        until = ["until the mesh's tracks ended"] * self.until_end_of_tracks
        return ", ".join([f"{self.judged_s:.1f} s on station", *left_out, *summed, *until])

    def simulator_lag(self) -> str:
        """Why the gap says little about the planner, if the clocks parted; otherwise empty."""
        if abs(self.simulator_pace - 1.0) < 0.01:
            return ""
        return (
            f"the simulator ran at {self.simulator_pace:.2f} times the clock of the node and the "
            "mesh, which widens the gap"
        )

    def basis(self) -> str:
        """What the figures rest on."""
        aircraft = "true position" if self.true_position else "own estimate"
        mesh = "true positions" if self.true_mesh else "reported positions"
        every = f"every {self.sample_interval_s:.3g} s"
        return f"the aircraft's {aircraft} and the mesh's {mesh}, {every}"


def _rounded(value: float) -> float | None:
    return round(value, 4) if math.isfinite(value) else None
