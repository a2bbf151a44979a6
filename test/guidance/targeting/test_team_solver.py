import cmath
import itertools
import random

import pytest
from shapely.geometry import Point, Polygon
from support.zones import FRAME, box, zone

from esd_planner import solve_team
from esd_planner.airspace.airspace import Airspace
from esd_planner.guidance.targeting.team import TeamSolver
from esd_planner.model.decision import Area
from esd_planner.model.frames import Motion
from esd_planner.model.observations import Sighting
from esd_planner.model.zones import Zones
from esd_planner.placement.general.shapes import xy

# Every formation in it has mirrored and turned twins that are just as good.
EQUILATERAL = [cmath.rect(80, k * cmath.tau / 3) for k in range(3)]
SCALENE = [-70 - 30j, 80 - 40j, -10 + 75j]


class Team:
    """Members that are always where they were last sent."""

    def __init__(self, names, zones=None):
        self.solver, self.airspace = TeamSolver(separation_m=14.0), Airspace.of(zones, 5.0)
        self.places_m = {name: 15.0 * k - 60j for k, name in enumerate(names)}

    def place(self, mesh_m, now_s, velocity_m_s=0j, order="ABC"):
        """Plan, and return the longest way that a member is sent."""
        motions = {name: Motion(at, velocity_m_s) for name, at in zip("ABC", mesh_m, strict=True)}
        area = Area(tuple(Sighting(n, FRAME.to_geo_motion(motions[n]), 0.0) for n in order))
        before_m = self.places_m
        members = {name: FRAME.to_geo(at) for name, at in before_m.items()}
        self.plans = self.solver.place(area, now_s, self.airspace, members)
        self.places_m = {n: FRAME.to_local(plan.optimum.position) for n, plan in self.plans.items()}
        return max(abs(self.places_m[name] - before_m[name]) for name in before_m)

    def excess(self, mesh_m):
        best = solve_team(xy(mesh_m), len(self.plans), separation=14.0)
        return next(iter(self.plans.values())).distance_m / best.distance - 1.0


@pytest.mark.long
def test_members_keep_their_places_while_the_triangle_drifts_and_turns_right_round():
    team = Team("abc")
    team.place(SCALENE, 0.0)
    first_m = dict(team.places_m)
    for k in range(1, 91):
        mesh_m = [at * cmath.rect(1, cmath.pi * k / 90) + k for at in SCALENE]
        assert team.place(mesh_m, 0.5 * k, order=["ABC", "CAB"][k % 2]) < 4.0
    for name, at in first_m.items():
        assert abs(team.places_m[name] - (90 - at)) < 1.0
    assert team.excess(mesh_m) < 0.005


@pytest.mark.parametrize("names", ["ab", "abcd"])
def test_noise_does_not_make_a_team_change_between_equal_formations(names):
    team, noise = Team(names), random.Random(0)
    team.place(EQUILATERAL, 0.0)
    first_m = dict(team.places_m)
    for k in range(1, 60):
        mesh_m = [at + complex(noise.gauss(0, 0.3), noise.gauss(0, 0.3)) for at in EQUILATERAL]
        assert team.place(mesh_m, 0.5 * k) < 4.0
    assert max(abs(team.places_m[name] - at) for name, at in first_m.items()) < 6.0


@pytest.mark.long
def test_a_team_changes_formation_when_the_triangle_has_changed_its_shape():
    team = Team("abc")
    for k in range(120):
        mesh_m = [*EQUILATERAL[1:], EQUILATERAL[0] - 1.6 * min(k, 60)]
        team.place(mesh_m, 0.5 * k)
    assert team.excess(mesh_m) < 0.035


def test_members_move_with_the_mesh():
    team = Team("ab")
    team.place(SCALENE, 0.0, velocity_m_s=2 - 1j)
    for plan in team.plans.values():
        assert abs(plan.optimum.velocity_m_s - (2 - 1j)) < 0.1


def test_members_stay_apart_and_out_of_a_zone_that_the_triangle_passes_over():
    barred = box(20, -30, 50, 20)
    team = Team("abc", Zones(no_fly=(zone(barred),)))
    for k in range(60):
        team.place([at + k for at in SCALENE], 0.5 * k, velocity_m_s=2.0)
        places_m = team.places_m.values()
        assert min(Polygon(xy(barred)).distance(Point(at)) for at in xy(places_m)) > 4.99
        assert min(abs(a - b) for a, b in itertools.combinations(places_m, 2)) > 13.99


def test_a_new_solver_leaves_a_team_on_station_where_it_is():
    team = Team("abcd")
    team.place(EQUILATERAL, 0.0)
    turned_m = {name: at * cmath.rect(1, cmath.tau / 3) for name, at in team.places_m.items()}
    team = Team("abcd")
    team.places_m = turned_m
    assert team.place(EQUILATERAL, 0.0) < 0.5


def test_the_others_spread_out_when_a_member_leaves():
    team = Team("abc")
    team.place(SCALENE, 0.0)
    del team.places_m["b"]
    team.place(SCALENE, 0.1)
    assert list(team.plans) == ["a", "c"]
    assert team.excess(SCALENE) < 0.03
