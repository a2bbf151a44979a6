import itertools
import json
import math

import numpy as np
import pytest
from shapely.geometry import Point, box

from benchmarks.objective import teams
from benchmarks.objective.cases import seeded_case
from benchmarks.objective.referee import Referee
from esd_planner import NoAllowedPoint, ZoneMap, solve, solve_team

MESH = [(0, 0), (120, 0), (30, 90)]


def closest_m(points):
    return min(math.dist(*pair) for pair in itertools.combinations(points, 2))


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 6, 12, 23, 29, 15])
def test_a_team_is_as_good_as_the_best_of_200_restarts(seed):
    rival = json.loads(teams.RIVALS.read_text())[seed]
    # A rival that is far behind would belong to another case, and prove nothing.
    assert -0.05 < teams.excess(seed, rival)[0] <= teams.ALLOWED_EXCESS


@pytest.mark.parametrize(("seed", "count"), [(15, 2), (31, 3)])
def test_the_distance_is_the_referees_and_the_places_are_allowed(seed, count):
    case = seeded_case(seed)
    team = solve_team(count=count, **case.arguments())
    referee, members = Referee(case), np.array([complex(*at) for at in team.points])
    assert len(members) == count
    assert referee.allows(members).all()
    assert team.distance == pytest.approx(referee.worst(members)[0], rel=1e-6)


@pytest.mark.parametrize("given", [{}, {"reach": [1, 2, 1, 1]}])
def test_a_team_of_one_is_the_proven_optimum(given):
    team, single = solve_team(MESH, 1, **given), solve(MESH, **given)
    assert team.points == (single.point,)
    assert team.distance == pytest.approx(single.distance)


def test_members_divide_a_line_evenly():
    team = solve_team([(0, 0), (120, 0), (0, 0)], 3)
    assert np.array(team.points) == pytest.approx(np.array([(30, 0), (60, 0), (90, 0)]), abs=0.02)
    assert team.distance == pytest.approx(15, rel=1e-5)


@pytest.mark.long
def test_the_same_input_gives_the_same_team_and_leaves_the_callers_random_numbers_alone():
    before = np.random.get_state()[1].copy()
    assert solve_team(MESH, 2) == solve_team(MESH, 2)
    assert (np.random.get_state()[1] == before).all()


@pytest.mark.long
def test_members_keep_their_separation_beside_a_zone():
    zone = box(40, 10, 70, 40)
    zones = ZoneMap(no_fly=[zone], margin_m=2)
    assert closest_m(solve_team(MESH, 3, zones=zones).points) < 55.0
    team = solve_team(MESH, 3, zones=zones, separation=55)
    assert closest_m(team.points) >= 55.0
    assert min(zone.distance(Point(at)) for at in team.points) >= 2.0


@pytest.mark.long
def test_each_member_gets_the_place_next_to_its_start():
    start = np.array(solve_team(MESH, 3).points)[[2, 0, 1]]
    moved = solve_team([(1, 0), (122, 1), (30, 91)], 3, start=start)
    assert np.abs(np.array(moved.points) - start).max() < 3.0


def test_a_team_with_nowhere_to_fly_is_refused():
    with pytest.raises(NoAllowedPoint):
        solve_team(MESH, 2, zones=ZoneMap(no_fly=[box(-500, -500, 500, 500)]))


@pytest.mark.parametrize("count", [0, 7, -1, 2.5, True, "2", None])
def test_a_bad_count_is_refused(count):
    with pytest.raises(ValueError, match=r"count is .*1 to 6"):
        solve_team(MESH, count)


def test_a_bad_start_or_separation_is_named():
    with pytest.raises(ValueError, match="start has 1 points"):
        solve_team(MESH, 2, start=[(1, 2)])
    with pytest.raises(ValueError, match="separation is nan"):
        solve_team(MESH, 2, separation=math.nan)
