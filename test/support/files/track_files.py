"""One small mesh flight, for tests that save it in many ways and expect the same tracks."""

from datetime import datetime, timedelta, timezone

import pytest

NAMES = ("A", "B", "Zürich")
TIMES_S = tuple(step / 2 for step in range(7))
# The flight passes midnight, and the end of a month.
START = datetime(2024, 1, 31, 23, 59, 58, tzinfo=timezone.utc)
_CORNERS = {"A": (-33.8560, 151.2150), "B": (-33.8570, 151.2144), "Zürich": (-33.8570, 151.2157)}


def place(name, time_s):
    """Latitude and longitude. Each UAV flies straight, at its own speed."""
    latitude, longitude = _CORNERS[name]
    pace = 1 + NAMES.index(name)
    return round(latitude + 1e-5 * time_s, 7), round(longitude + 1e-5 * pace * time_s, 7)


def rows(names=NAMES):
    """Time, name, latitude and longitude."""
    return [(time_s, name, *place(name, time_s)) for time_s in TIMES_S for name in names]


def date_of(time_s):
    return START + timedelta(seconds=time_s)


def assert_is_the_flight(tracks, names=NAMES, *, tolerance_deg=1e-9):
    """`names` are what the file calls the three UAVs."""
    assert tracks.names == tuple(names)
    assert tracks.duration_s == pytest.approx(TIMES_S[-1], abs=1e-5)
    for time_s, name, *expected in rows():
        found = tracks.position_at(names[NAMES.index(name)], time_s)
        assert [found.latitude_deg, found.longitude_deg] == pytest.approx(
            expected, abs=tolerance_deg, rel=0
        ), f"{name} at {time_s} s"
