"""One UAV under the general objective, judged by the referee and by cases solved on paper."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from shapely.geometry import Point, Polygon, box

from benchmarks.objective import bound
from benchmarks.objective.cases import Case, pairs, seeded_case
from benchmarks.objective.referee import Referee
from esd_planner import NoAllowedPoint, ZoneMap, service_distance, solve

MESH = [(0, 0), (120, 0), (30, 90)]
RADIUS_M = 60.0
EQUILATERAL = pairs(RADIUS_M * 1j * np.exp(2j * np.pi * np.arange(3) / 3))


def lattice_case(seed):
    """Round numbers, as people type them: full of ties, tangencies and shared edges."""
    random = np.random.RandomState(seed)

    def block(most):
        width, height = 10 * random.randint(1, most + 1, 2)
        corner = complex(*(10 * random.randint(-1, 6, 2)))
        return corner + np.array([0, width, width + 1j * height, 1j * height])

    mesh = np.zeros(3, dtype=complex)
    while not Polygon(pairs(mesh)).area:
        mesh = 20 * (random.randint(0, 4, 3) + 1j * random.randint(0, 4, 3))
    weights = random.choice([0.001, 0.5, 1.0, 2.0, 2.0, 1000.0], random.randint(3))
    reach = tuple(random.choice([0.01, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 100.0], 4))
    heights = tuple(random.choice([0.0, 0.0, 10.0, 30.0], 4) * random.randint(2))
    priority = [(block(4), float(weight)) for weight in weights]
    # The referee sees only ground that has an area.
    priority = [z for z in priority if not Polygon(pairs(z[0])).touches(Polygon(pairs(mesh)))]
    return Case(
        mesh, reach, heights, tuple(priority), tuple(block(3) for _ in range(random.randint(3)))
    )


@pytest.mark.parametrize("seed", range(1, 32))
def test_the_evaluator_agrees_with_the_referee_at_any_point(seed):
    case = seeded_case(seed)
    referee, arguments = Referee(case), case.arguments()
    offsets = np.random.RandomState(seed).normal(0.0, 0.5, 6).view(complex)
    for point in [*(case.mesh.mean() + case.size_m * offsets), case.mesh[0]]:
        ours = service_distance(point=(point.real, point.imag), **arguments)
        assert ours == pytest.approx(referee.worst(np.array([point]))[0], rel=1e-6)
    alone = referee.worst(np.array([]))[0]
    assert service_distance(point=None, **arguments) == pytest.approx(alone, rel=1e-6)


@pytest.mark.parametrize("seed", range(1001, 1024))
def test_a_dense_search_does_not_contradict_the_bound(seed):
    verdict = bound.judge(seeded_case(seed))
    assert verdict.holds, verdict


@pytest.mark.parametrize("seed", range(24))
def test_nor_does_it_on_round_numbers(seed):
    verdict = bound.judge(lattice_case(seed))
    assert verdict.holds, verdict


def test_the_search_would_expose_a_false_bound(monkeypatch):
    def boastful(**arguments):
        best = solve(**arguments)
        return dataclasses.replace(best, lower_bound=best.lower_bound * 1.0005)

    monkeypatch.setattr(bound, "solve", boastful)
    assert bound.judge(seeded_case(15)).contradicted


def test_one_height_for_all_moves_nothing_and_adds_by_pythagoras():
    flat, high = solve(MESH), solve(MESH, heights=[30] * 4)
    assert high.point == pytest.approx(flat.point, abs=1e-3)
    assert high.distance == pytest.approx(math.hypot(flat.distance, 30), rel=1e-7)


def test_one_reach_or_one_weight_for_all_only_scales():
    everywhere = ZoneMap(priority=[(box(-500, -500, 500, 500), 0.5)])
    for scaled in solve(MESH, reach=[2] * 4), solve(MESH, zones=everywhere):
        assert scaled.point == pytest.approx(solve(MESH).point, abs=1e-3)
        assert scaled.distance == pytest.approx(solve(MESH).distance / 2, rel=1e-7)


def test_a_far_reaching_uav_meets_each_mesh_uav_where_their_reaches_divide_the_way():
    # It serves all but a disc at each corner, whose rim is farthest from it on the sides.
    best = solve(EQUILATERAL, reach=[1, 1, 1, 3])
    side_m = np.roots([8.0, RADIUS_M * math.sqrt(3), -(RADIUS_M**2)]).max()
    assert best.point == pytest.approx((0, 0), abs=1e-3)
    assert best.distance == pytest.approx(side_m, rel=1e-7)
    assert len(best.worst_points) == 6


def test_a_uav_too_high_to_help_leaves_the_mesh_alone():
    best = solve(MESH, heights=[0, 0, 0, 500])
    assert best.distance == pytest.approx(service_distance(MESH, None))
    assert best.lower_bound == pytest.approx(best.distance, rel=1e-5)


def test_a_heavy_zone_draws_the_uav_to_its_middle():
    best = solve(MESH, zones=ZoneMap(priority=[(box(57, 6, 63, 14), 100)]))
    assert best.point == pytest.approx((60, 10), abs=1e-3)
    assert best.distance == pytest.approx(500)


def test_the_heaviest_of_overlapping_zones_counts_and_a_hole_is_ordinary_ground():
    all_ground = box(-500, -500, 500, 500)
    plain_m = service_distance(MESH, (50, 30))
    for priority, factor in (
        ([(all_ground, 2), (all_ground, 3), (all_ground, 0.5)], 3),
        ([(all_ground.difference(box(-1, -1, 121, 91)), 3)], 1),
    ):
        weighted_m = service_distance(MESH, (50, 30), zones=ZoneMap(priority))
        assert weighted_m == pytest.approx(factor * plain_m)


def test_a_zones_outline_belongs_to_it():
    touching = ZoneMap(priority=[([(60, 0), (70, -10), (50, -10)], 10)])
    assert service_distance(MESH, (60, 30), zones=touching) == pytest.approx(300)


@pytest.mark.parametrize("margin_m", [0.0, 5.0])
def test_a_forbidden_optimum_gives_way_to_a_point_on_the_margin(margin_m):
    zone = Point(solve(MESH).point).buffer(10)
    best = solve(MESH, zones=ZoneMap(no_fly=[zone], margin_m=margin_m))
    assert not zone.contains(Point(best.point))
    assert margin_m <= zone.distance(Point(best.point)) <= 1.02 * margin_m + 1e-3
    assert solve(MESH).distance < best.lower_bound <= best.distance < 1.0001 * best.lower_bound


def test_a_hole_in_a_no_fly_zone_is_allowed():
    x, y = solve(MESH).point
    ring = box(-500, -500, 500, 500).difference(box(x - 1, y - 1, x + 1, y + 1))
    assert solve(MESH, zones=ZoneMap(no_fly=[ring])).point == pytest.approx((x, y))


def test_a_forbidden_triangle_is_served_from_outside_if_that_helps():
    best = solve(MESH, zones=ZoneMap(no_fly=[MESH], margin_m=2))
    assert best.distance < service_distance(MESH, None) - 1.0


@pytest.mark.parametrize(
    "zones",
    [
        {"no_fly": [box(-500, -500, 500, 500)]},
        {"keep_in": [box(900, 900, 950, 950)]},
        {"keep_in": [box(0, 0, 50, 50), box(60, 0, 90, 50)]},
        {"keep_in": [box(40, 20, 60, 40)], "margin_m": 11},
    ],
)
def test_no_allowed_point_is_named(zones):
    with pytest.raises(NoAllowedPoint, match="no allowed point is left"):
        solve(MESH, zones=ZoneMap(**zones))


@pytest.mark.parametrize("seed", [7, 15, 31])
def test_the_order_of_the_mesh_does_not_matter(seed):
    case = seeded_case(seed)
    distances = [
        solve(
            **dataclasses.replace(
                case,
                mesh=case.mesh[list(order)],
                reach=[case.reach[i] for i in (*order, 3)],
                heights=[case.heights[i] for i in (*order, 3)],
            ).arguments()
        ).distance
        for order in itertools.permutations(range(3))
    ]
    assert distances == pytest.approx([distances[0]] * 6, rel=1e-6)


@pytest.mark.parametrize(
    ("mesh", "flat_m"),
    [
        ([(0, 0), (100, 0), (100, 0)], 25.0),
        ([(0, 0), (100, 0), (20, 0)], 20.0),
        ([(7, 7)] * 3, 0.0),
    ],
)
@pytest.mark.parametrize("weight", [1, 2])
def test_a_triangle_without_an_area_is_solved(mesh, flat_m, weight):
    zones = ZoneMap(priority=[(box(-500, -500, 500, 500), weight)])
    best = solve(mesh, heights=[10] * 4, zones=zones)
    assert best.distance == pytest.approx(weight * math.hypot(flat_m, 10), rel=1e-6)
    assert best.lower_bound == pytest.approx(best.distance, rel=1e-5)
