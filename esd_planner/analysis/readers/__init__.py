"""Read mesh tracks from the files that users have."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

from esd_planner.guidance.frames import GeoPoint
from esd_planner.sim.tracks import Tracks


def read_tracks(paths: Sequence[Path]) -> Tracks:
    """Read the tracks of a mesh flight."""
    samples: dict[str, list[tuple[float, GeoPoint]]] = {}
    for path in paths:
        with path.open(newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                point = GeoPoint(float(row["latitude"]), float(row["longitude"]))
                samples.setdefault(row["uav"], []).append((float(row["time"]), point))
    return Tracks.from_samples(samples)
