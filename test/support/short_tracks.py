"""A tracks file whose every position is known without the package's help."""

from pyproj import Geod

_WGS84 = Geod(ellps="WGS84")
_CORNER_M = 120.0 / 3**0.5


def place(index, time_s, count=3):
    """Latitude and longitude of a regular polygon's corner. It gains 0.75 m/s eastward a second."""
    longitude, latitude, _ = _WGS84.fwd(8.5, 47.4, 360.0 * index / count, _CORNER_M)
    longitude, latitude, _ = _WGS84.fwd(longitude, latitude, 90.0, 0.375 * time_s**2)
    return latitude, longitude


def write_tracks(path, duration_s=2.0, names="ABC"):
    rows = [
        (tenth / 10, name, *place(index, tenth / 10, len(names)))
        for tenth in range(round(duration_s * 10) + 1)
        for index, name in enumerate(names)
    ]
    lines = ["time,uav,latitude,longitude", *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines))
    return path
