"""The judge's own geometry, on arrays of places."""

import numpy as np
from scipy import ndimage

_GRID_M = np.add.outer(np.arange(-150, 151), 1j * np.arange(-150, 151))


def outside_zones_m(zones, places_m):
    """The distance to the nearest zone's edge: negative inside one, and infinite without any."""
    places_m = np.asarray(places_m, dtype=complex)
    least_m = np.full(places_m.shape, np.inf)
    for ring in map(np.array, zones):
        from_m, sides_m = places_m[..., None] - ring, np.roll(ring, -1) - ring
        along = (from_m / sides_m).real.clip(0.0, 1.0)
        distances_m = np.abs(from_m - along * sides_m).min(axis=-1)
        winding_rad = np.angle((from_m - sides_m) * from_m.conjugate()).sum(axis=-1)
        least_m = np.minimum(least_m, np.where(abs(winding_rad) > np.pi, -1, 1) * distances_m)
    return least_m


def room_m(trace, sample, places_m):
    """How far inside the range, and inside fence_margin from the fence and the zones."""
    given = sample.parameters
    radius_m = min(given.max_range_m, trace.fence_m - given.fence_margin_m)
    from_zones_m = np.maximum(outside_zones_m(trace.zones, places_m), 0.0) - given.fence_margin_m
    return np.minimum(radius_m - np.abs(places_m - sample.home_m), from_zones_m)


def are_in_reach(trace, sample, places_m):
    """Whether a way a metre wide, within those margins and 150 m, leads to each."""
    pieces, _ = ndimage.label(room_m(trace, sample, sample.position_m + _GRID_M) >= 0.5)
    ours = pieces[pieces > 0][np.abs(_GRID_M[pieces > 0]).argmin()]
    near = ndimage.binary_dilation(pieces == ours, iterations=2)
    cells = np.round(places_m - sample.position_m) + 150 + 150j
    return near[cells.real.clip(0, 300).astype(int), cells.imag.clip(0, 300).astype(int)]


def detour_m(trace, from_m, to_m):
    """The most that zones can add to a way: half the outline of each that is near the line."""
    line_m = np.linspace(from_m, to_m, 50)
    near_m = 15.0 + abs(to_m - from_m) / 100
    near = [ring for ring in trace.zones if outside_zones_m([ring], line_m).min() < near_m]
    return sum(np.abs(np.roll(ring, -1) - ring).sum() / 2 for ring in near)


def runs(flags):
    """The range of indices of each run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate(([0], np.asarray(flags, dtype=int), [0]))))
    return [range(start, end) for start, end in edges.reshape(-1, 2).tolist()]
