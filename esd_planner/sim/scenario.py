"""The flight of `esd-planner demo --fleet` and of fleet.launch.py."""

from __future__ import annotations

import itertools
import tempfile
from pathlib import Path

from esd_planner.files.new_files import write
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.sim.drift import drifting_tracks_csv

ORIGIN = GeoPoint(47.397742, 8.545594)
DURATION_S = 40.0

_FRAME = LocalFrame(ORIGIN)
_ALONG_M, _ACROSS_M = 120.0, 60.0 + 103.923j
_DRIFT_M = 35.0
_SEED = 3

STATIONS = {
    f"uav{number}": _FRAME.to_geo(i * _ALONG_M + j * _ACROSS_M)
    for number, (j, i) in enumerate(
        (at for at in itertools.product(range(2, -3, -1), range(-2, 3)) if abs(sum(at)) <= 2), 1
    )
}
"""19 of them: one in the middle, and two rings around it."""

INCIDENTS = {
    "fire": _FRAME.to_geo(-125 + 62j),
    "flood": _FRAME.to_geo(114 + 74j),
    "spill": _FRAME.to_geo(6 - 134j),
}

HOMES = {
    "rescue1": _FRAME.to_geo(-62 + 32j),
    "rescue2": _FRAME.to_geo(62 + 32j),
    "rescue3": _FRAME.to_geo(-70j),
}
"""Where each supplementary UAV takes off, by its namespace."""
SPARES = {"spare": _FRAME.to_geo(-40 + 45j)}
"""These wait on the ground."""
ENDURANCE_S = 600.0
CHARGES = {"rescue1": 0.47}
"""The batteries that are not full. This one is relieved about halfway through the flight."""


def write_tracks(folder: Path) -> Path:
    """Write the drifting mesh as a new tracks file in `folder`."""
    content = drifting_tracks_csv(STATIONS, drift_m=_DRIFT_M, duration_s=DURATION_S, seed=_SEED)
    return write(content, folder / "fleet_mesh.csv")


def tracks() -> Tracks:
    """The drifting mesh, as its file gives it."""
    with tempfile.TemporaryDirectory() as folder:
        return read_tracks([write_tracks(Path(folder))])
