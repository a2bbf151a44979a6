import cmath
import itertools
import math
import random

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from shapely.geometry import LineString, Point, Polygon
from shapely.ops import unary_union
from shapely.prepared import prep
from support.zones import FRAME, box, geo_ring, zone

from esd_planner.airspace.airspace import Airspace
from esd_planner.airspace.local import LocalAirspace
from esd_planner.model.vehicle import Circle, Fence
from esd_planner.model.zones import Zones
from esd_planner.placement.general.shapes import rings, xy

# Open to the south.
HORSESHOE = [-40, -30, -30 + 50j, 30 + 50j, 30, 40, 40 + 60j, -40 + 60j]
NO_FENCE = Fence()
MARGIN_M = 5.0


def around_home(*outlines, holes=(), fence=NO_FENCE, range_m=1000.0):
    zones = Zones(no_fly=tuple(zone(outline, *holes) for outline in outlines))
    return LocalAirspace(Airspace(zones, fence, MARGIN_M), FRAME.origin, range_m)


def line(start, route):
    return LineString(xy([start, *route]))


def test_open_space_gives_the_straight_line_and_no_walls():
    space = around_home()
    for route in (space.route, space.router.route):
        assert route(0j, 100 + 50j) == [100 + 50j]
        assert route(5j, 5j) == [5j]
    assert space.walls(0j, 999.0) == []
    assert [space.allows(point) for point in (999j, 1000j)] == [True, False]


@pytest.mark.parametrize("outlines", [(), [box(-90, 0, -80, 10)]], ids=["open", "with a zone"])
def test_a_goal_out_of_range_ends_at_the_range(outlines):
    space = around_home(*outlines, range_m=200.5)
    [end] = space.route(0j, 300 + 400j)
    assert 199.9 < abs(end) <= space.radius_m == 200.0
    assert cmath.phase(end) == pytest.approx(math.atan2(4, 3), abs=0.02)


def test_the_way_out_of_a_concave_zone_first_leads_away_from_the_goal():
    route = around_home(HORSESHOE).route(5 + 30j, 100j)
    assert route[-1] == 100j
    assert min(point.imag for point in route) < -4.9
    assert line(5 + 30j, route).distance(Polygon(xy(HORSESHOE))) >= 5.0


@pytest.mark.parametrize(("gap_m", "passes"), [(10.5, True), (9.5, False)])
def test_a_gap_is_used_only_if_the_margin_fits(gap_m, passes):
    space = around_home(box(-100, 0, -gap_m / 2, 20), box(gap_m / 2, 0, 100, 20))
    assert (line(10 - 30j, space.route(10 - 30j, 10 + 50j)).length < 100) == passes


def test_a_goal_inside_a_zone_or_its_hole_ends_at_the_nearest_reachable_point():
    space = around_home(box(0, -50, 100, 50), holes=[box(20, -30, 80, 30)])
    assert space.allows(40 + 0j)
    for goal in (5 + 0j, 40 + 0j):
        assert space.route(-50 + 0j, goal)[-1] == pytest.approx(-5, abs=0.1)


@pytest.mark.parametrize("start", [3 + 10j, -2 + 10j])
def test_a_start_inside_a_zone_or_its_margin_leads_out_first(start):
    route = around_home(box(0, -50, 40, 50)).route(start, 80 + 0j)
    assert route[0] == pytest.approx(-5 + 10j, abs=0.1)
    assert line(route[0], route[1:]).distance(Polygon(xy(box(0, -50, 40, 50)))) >= 5.0


def test_the_way_out_of_a_narrow_lane_is_along_it_and_not_through_its_wall():
    walls = box(-3, -100, -2, 100), box(2, -100, 3, 100)
    route = around_home(*walls).route(10j, 50 + 0j)
    assert not any(line(10j, route).intersects(Polygon(xy(wall))) for wall in walls)


def test_no_clear_space_gives_no_route():
    space = around_home(fence=Fence(keep_in=(geo_ring(box(-4, -4, 4, 4)),)))
    assert space.router.route(0j, 1j) is None
    assert space.route(0j, 1j) == [0j]


def test_fence_polygons_and_circles_count():
    corner = [-20 - 20j, 100 - 20j, 100 + 20j, 20 + 20j, 20 + 100j, -20 + 100j]
    fence = Fence(keep_in=(geo_ring(corner),), keep_out=(Circle(FRAME.to_geo(10 + 50j), 8.0),))
    space = around_home(fence=fence)
    flown = line(90, space.route(90 + 0j, 10 + 90j))
    assert Polygon(xy(corner)).buffer(-4.999).contains(flown)
    assert flown.distance(Point(10, 50)) >= 13.0
    assert [space.allows(point) for point in (0j, 50 + 50j, 10 + 57.9j)] == [True, False, False]


def test_a_fence_that_crosses_itself_keeps_both_of_its_halves():
    space = around_home(fence=Fence(keep_out=(geo_ring([0, 40 + 40j, 40, 40j]),)))
    assert [space.allows(point) for point in (5 + 20j, 35 + 20j, 20 + 5j)] == [False, False, True]


@pytest.mark.parametrize(
    ("point", "within_m", "expected"),
    [
        (-3 + 10j, 5.5, [(-1, 0.5)]),
        (-30 + 10j, 5.5, []),
        (-3 + 10j, 7.4, [(-1, 0.5)]),
        (1 + 10j, -2.0, [(-1, -3.5)]),
        (-3 - 4j, 3.5, [(-0.6 - 0.8j, 2.5)] * 2),
    ],
)
def test_walls_stand_at_half_the_margin_and_point_to_allowed_space(point, within_m, expected):
    walls = around_home(box(0, 0, 4, 20)).walls(point, within_m)
    assert len(walls) == len(expected)
    for wall, wanted in zip(walls, expected, strict=True):
        assert wall == pytest.approx(wanted, abs=1e-6)


def test_a_keep_in_wall_points_inwards_from_both_sides():
    space = around_home(fence=Fence(keep_in=(geo_ring(box(-50, -50, 50, 50)),)))
    assert space.walls(47 + 0j, 10.0) == [pytest.approx((-1, 0.5), abs=1e-6)]
    assert space.walls(53 + 0j, 10.0) == [pytest.approx((-1, -5.5), abs=1e-6)]


def test_two_equal_ways_round_do_not_alternate():
    space, noise = around_home(box(-30, 0, 30, 20)), random.Random(1)
    sides = {
        space.route(noise.gauss(0, 0.5) - 40j, noise.gauss(0, 0.5) + 60j)[0].real > 0
        for _ in range(100)
    }
    assert len(sides) == 1
    other = -25 if sides.pop() else 25
    assert space.route(other - 40j, other + 60j)[0].real * other > 0


@pytest.mark.parametrize("seed", range(6))
def test_routes_are_as_short_as_in_a_full_visibility_graph(seed):
    draw = random.Random(seed)
    outlines = [
        [centre + cmath.rect(draw.uniform(8, 40), math.tau * k / 5) for k in range(5)]
        for centre in (complex(draw.uniform(-70, 70), draw.uniform(-70, 70)) for _ in range(4))
    ]
    start, goal = cmath.rect(130, seed), cmath.rect(130, seed + 3)
    forbidden = unary_union([Polygon(xy(outline)) for outline in outlines])
    blocked = prep(forbidden.buffer(5.0, 3).buffer(-1e-6))
    nodes = [start, goal, *itertools.chain(*rings(forbidden.buffer(5.0, 3)))]
    lengths = np.zeros((len(nodes), len(nodes)))
    for (i, a), (j, b) in itertools.combinations(enumerate(nodes), 2):
        lengths[i, j] = 0.0 if blocked.intersects(line(a, [b])) else abs(a - b)

    flown = line(start, around_home(*outlines).route(start, goal))
    assert flown.length == pytest.approx(dijkstra(lengths, False, 0)[1], rel=0.003)
    assert flown.distance(forbidden) >= 4.999


def test_following_the_route_step_by_step_arrives():
    space, position, goal = around_home(HORSESHOE, box(50, -30, 60, 90)), 5 + 30j, 90 + 80j
    expected_m = line(position, space.route(position, goal)).length
    for _ in range(math.ceil(expected_m / 0.5) + 2):
        position = complex(*line(position, space.route(position, goal)).interpolate(0.5).coords[0])
    assert position == pytest.approx(goal)
