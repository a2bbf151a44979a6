"""A mesh flight for any stations: each UAV drifts around its own, as wind would move it."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Iterator, Mapping

from esd_planner.model.frames import GeoPoint, LocalFrame

MAX_ROWS = 2_000_000

_RATE_HZ = 10
_PERIODS_S = (25.0, 70.0)
_SPEED_M_S = 4.0
_WAVES = 3


def drifting_tracks_csv(
    stations: Mapping[str, GeoPoint], *, drift_m: float, duration_s: float, seed: int = 0
) -> bytes:
    """A tracks file. Each UAV starts at rest on its station, and stays within `drift_m` of it."""
    if not 0.0 <= drift_m <= 10_000.0:
        raise ValueError(f"the drift is {drift_m:g} m; it must be from 0 to 10000 m")
    if not 1.0 <= duration_s <= 86_400.0:
        raise ValueError(f"the duration is {duration_s:g} s; it must be from 1 to 86400 s")
    # A still mesh needs only its first and last rows.
    intervals = round(duration_s * _RATE_HZ) if drift_m else 1
    if (rows := len(stations) * (intervals + 1)) > MAX_ROWS:
        raise ValueError(
            f"the tracks would have {rows:,} rows; the limit is {MAX_ROWS:,}, so shorten the "
            "duration, or leave out the drift"
        )
    times_s = [duration_s * count / intervals for count in range(intervals + 1)]
    draw = random.Random(seed)
    lines = ["time,uav,latitude,longitude\n"]
    for name, station in stations.items():
        places = map(LocalFrame(station).to_geo, _offsets_m(draw, drift_m, times_s))
        lines += (
            f"{time_s:.3f},{name},{place.latitude_deg:.8f},{place.longitude_deg:.8f}\n"
            for time_s, place in zip(times_s, places, strict=True)
        )
    return "".join(lines).encode()


def _offsets_m(draw: random.Random, drift_m: float, times_s: list[float]) -> Iterator[complex]:
    """Waves out and back, in directions of their own, slowed so as to stay under _SPEED_M_S."""
    slowing = max(1.0, math.pi * drift_m / _PERIODS_S[0] / _SPEED_M_S)
    waves = [
        (cmath.rect(drift_m / _WAVES, draw.uniform(0.0, math.tau)), draw.uniform(*_PERIODS_S))
        for _ in range(_WAVES)
    ]
    for time_s in times_s:
        yield sum(
            swing_m * math.sin(math.pi * time_s / (period_s * slowing)) ** 2
            for swing_m, period_s in waves
        )
