"""Zones are checked against the place of the flight, and put in its frame."""

import pytest
from support.zones import FRAME, box, zone

from esd_planner.airspace.airspace import Airspace
from esd_planner.model.frames import GeoPoint, LocalFrame
from esd_planner.model.zones import Zone, Zones

NEAR = zone(box(0, 0, 50, 50), box(10, 10, 20, 20), weight=2.5, name="school")
SWAPPED = Zone("yard", (tuple(GeoPoint(p.longitude_deg, p.latitude_deg) for p in NEAR.rings[0]),))
ELSEWHERE = zone(box(80_000, 0, 80_050, 50), name="port")


def test_one_swapped_zone_is_named_even_among_good_ones():
    with pytest.raises(ValueError, match=r"no-fly zone 'yard' lies 5,\d{3} km .* look swapped"):
        Airspace(Zones(no_fly=(NEAR, SWAPPED))).check_near(FRAME.origin)


def test_far_zones_are_refused_only_if_none_is_near():
    Airspace(Zones((NEAR, ELSEWHERE))).check_near(FRAME.origin)
    Airspace(Zones((zone(box(-60_000, -60_000, 60_000, 60_000)),))).check_near(FRAME.origin)
    with pytest.raises(ValueError, match="nearest priority zone, 'port', lies 80 km"):
        Airspace(Zones((ELSEWHERE,), (NEAR,))).check_near(FRAME.origin)


def test_a_long_edge_follows_its_parallel():
    # A straight line between its ends would pass 120 m north of the edge's middle.
    ring = (GeoPoint(47.0, 8.0), GeoPoint(47.0, 9.0), GeoPoint(47.5, 8.5))
    zones = Airspace(Zones(no_fly=(Zone("big", (ring,)),))).in_frame(
        LocalFrame(GeoPoint(47.0, 8.5))
    )
    assert zones.allows(-0.1j)
    assert not zones.allows(0.1j)


@pytest.mark.parametrize("origin", [GeoPoint(-17.0, 179.9999), GeoPoint(85.0, 20.0)])
def test_zones_across_longitude_180_and_far_north(origin):
    frame = LocalFrame(origin)
    zones = Airspace(Zones(no_fly=(zone(box(-50, -50, 50, 50), frame=frame),))).in_frame(frame)
    assert [zones.allows(point) for point in (49 + 0j, 51 + 0j)] == [False, True]


def test_a_zone_at_the_antipode_forbids_nothing_here():
    opposite = LocalFrame(GeoPoint(-47.397742, 8.545594 - 180))
    assert (
        Airspace(Zones(no_fly=(zone(box(-9, -9, 9, 9), frame=opposite),)))
        .in_frame(FRAME)
        .allows(0j)
    )
