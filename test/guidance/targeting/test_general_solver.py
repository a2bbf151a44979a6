"""Whole flights under the general objective."""

import math
import random
from concurrent.futures import Executor, Future
from dataclasses import replace

import pytest
from shapely.geometry import LineString, Polygon
from support.flights import HOME, Flight, moving, states_of
from support.zones import box, zone

from esd_planner import ZoneMap, service_distance, solve
from esd_planner.airspace.airspace import Airspace
from esd_planner.guidance.targeting.general import GeneralSolver
from esd_planner.model.catalogue import ComputerNotice
from esd_planner.model.decision import Area
from esd_planner.model.frames import GeoMotion, LocalFrame
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings
from esd_planner.model.states import State
from esd_planner.model.zones import Zones
from esd_planner.placement.general.shapes import xy

FRAME = LocalFrame(HOME)
MESH = {"A": -60 - 20j, "B": 60 - 20j, "C": 84j}
# It covers the optimum, and leaves an equally good place on each side.
WALL = box(-6, -60, 6, 60)


def no_fly(*rings):
    return Zones(no_fly=tuple(zone(ring, frame=FRAME) for ring in rings))


def shifted(ring, by_m):
    return [corner + by_m for corner in ring]


def beside_the_wall(sway, side=1, **options):
    """A flight from one side of WALL, with a mesh that `sway` moves east as time goes by."""
    away_m = -20 * side
    mesh = {name: lambda t, at=at: at + away_m + sway(t) for name, at in MESH.items()}
    flight = Flight(mesh=mesh, zones=no_fly(shifted(WALL, away_m)), **options)
    flight.wall_m = away_m
    return flight


def sides(flight, steps):
    """The sides of the wall that the plans were on, in order."""
    plans = filter(None, (step.decision.plan for step in steps))
    east = [FRAME.to_local(plan.optimum.position).real > flight.wall_m for plan in plans]
    return "".join("WE"[now] for now, was in zip(east, [None, *east], strict=False) if now != was)


def gap(flight, **objective):
    """By what share the aircraft's true position is worse than the best."""
    mesh = xy(flight.place_m(name) for name in flight.mesh)
    [point] = xy([flight.position_m])
    return service_distance(mesh, point, **objective) / solve(mesh, **objective).distance - 1.0


@pytest.mark.long
def test_the_aircraft_stays_on_the_moving_optimum_of_all_features_together():
    heavy, barred = box(10, -15, 35, 10), box(5, 10, 40, 30)
    unequal = {"reach": (1.0, 1.3, 0.8, 1.1), "heights": (25.0, 35.0, 20.0, 30.0)}
    flight = Flight(
        mesh={**MESH, "B": moving(MESH["B"], 1 + 1j, after_s=14.0)},
        zones=replace(no_fly(barred), priority=(zone(heavy, weight=1.5, frame=FRAME),)),
        slot=0.25,
        **unequal,
    ).engage()
    flight.run(12.0)
    zones = ZoneMap([(xy(heavy), 1.5)], [xy(barred)], margin_m=5.0)
    for _ in range(5):
        flight.run(2.0)
        assert abs(gap(flight, zones=zones, **unequal)) < 0.012


@pytest.mark.long
def test_near_equal_optima_do_not_make_the_aircraft_shuttle():
    def sway(time_s):
        return 0.6 * math.sin(time_s / 2)

    flight, noise = beside_the_wall(sway), random.Random(0)

    def noisy(fix):
        error_m = complex(noise.gauss(0, 0.5), noise.gauss(0, 0.5))
        return replace(fix, position=FRAME.to_geo(FRAME.to_local(fix.position) + error_m))

    flight.distort = noisy
    flight.engage().run(40.0)
    assert len(sides(flight, flight.steps)) == 1

    zones = ZoneMap(no_fly=[xy(WALL)], margin_m=5.0)
    swayed = (xy(at + sway(time_s) for at in MESH.values()) for time_s in (3, 9))
    assert [solve(mesh, zones=zones).point[0] > 0 for mesh in swayed] == [True, False]


@pytest.mark.parametrize("side", [1, -1])
def test_a_restarted_node_keeps_the_side_that_the_aircraft_is_on(side):
    mesh_east_m = 3.0 * side
    flight = beside_the_wall(lambda _: mesh_east_m, side).engage()
    flight.run(8.0)
    mesh_east_m = -0.2 * side
    flight.run(6.0)
    flight.restart()
    flight.run(3.0)
    assert sides(flight, flight.steps) == "WE"[side > 0]


def test_after_a_pause_the_plan_is_for_the_side_that_the_aircraft_has_been_taken_to():
    solver, airspace = GeneralSolver(), Airspace.of(no_fly(WALL), 5.0)
    area = Area(
        tuple(Sighting(name, GeoMotion(FRAME.to_geo(at)), 0.0) for name, at in MESH.items())
    )

    def place(now_s, aircraft):
        return solver.place(area, now_s, airspace, aircraft, Settings()).optimum.position

    first = place(0.0, None)
    mirrored = FRAME.to_geo(-FRAME.to_local(first).conjugate())
    assert place(0.1, mirrored).distance_m(first) < 0.1
    assert place(30.0, mirrored).distance_m(mirrored) < 0.1


@pytest.mark.long
def test_a_clearly_better_optimum_is_flown_to_once_and_around_the_zone():
    flight = beside_the_wall(lambda time_s: max(-12.0, min(3.0, 15.0 - time_s))).engage()
    steps = flight.run(65.0)
    assert sides(flight, steps) == "EW"
    wall = xy(shifted(WALL, flight.wall_m))
    assert abs(gap(flight, zones=ZoneMap(no_fly=[wall], margin_m=5.0))) < 0.005
    path = LineString(xy(each.position_m for each in flight.setpoints_m(steps)))
    assert path.distance(Polygon(wall)) > 2.5


def test_the_way_to_an_optimum_inside_a_concave_zone_leads_through_its_mouth(firmware):
    # The cup opens to the east, away from home, and the optimum lies in it.
    cup = [30 + 25j, 70 + 25j, 70 + 15j, 40 + 15j, 40 - 15j, 70 - 15j, 70 - 25j, 30 - 25j]
    mesh = {"A": -30, "B": 90 + 70j, "C": 90 - 70j}
    flight = Flight(firmware, mesh=mesh, zones=no_fly(cup), slot=1.0).engage()
    steps = flight.run_until(lambda: abs(flight.position_m - flight.optimum_m()) < 0.3, 70.0)
    flown = [FRAME.to_local(step.truth.position) for step in steps]
    assert max(at.real for at in flown) > 72.0
    assert LineString(xy(flown)).distance(Polygon(xy(cup))) > 2.5


def test_an_optimum_that_zones_cut_off_gives_way_to_the_best_that_can_be_reached():
    outline, hole = shifted(box(-15, -5, 15, 35), 40), shifted(box(-9, 1, 9, 29), 40)
    moat = Zones(no_fly=(zone(outline, hole, frame=FRAME),))
    flight = Flight(mesh={name: at + 40 for name, at in MESH.items()}, zones=moat, slot=1.0)
    flight.engage().run(30.0)
    assert abs(gap(flight, zones=ZoneMap(no_fly=[xy(outline)], margin_m=5.0))) < 0.01
    assert not flight.decision.warnings


class Sluggish(Executor):
    """Finishes each job 0.6 s of flight time after it was given."""

    def __init__(self):
        self._job = None
        self._steps = 0

    def submit(self, job):
        self._job, self._steps = (job, Future()), 0
        return self._job[1]

    def tick(self):
        self._steps += 1
        if self._job and self._steps == 12:
            job, future = self._job
            future.set_result(job())


def test_a_solve_that_takes_six_slots_neither_delays_a_setpoint_nor_loses_the_optimum():
    solver, reach = Sluggish(), (1.0, 1.3, 0.8, 1.1)
    mesh = {name: moving(at, 2.0) for name, at in MESH.items()}
    flight = Flight(mesh=mesh, executor=solver, reach=reach)
    step = flight.step
    flight.step = lambda: solver.tick() or step()
    flight.engage().run(15.0)
    since = len(flight.sent)
    steps = flight.run(6.0)
    assert states_of(steps) == [State.TRACKING]
    assert len({step.decision.plan.time_s for step in steps}) <= 11
    assert len(flight.messages("SET_POSITION_TARGET_GLOBAL_INT", since)) == len(steps)
    assert gap(flight, reach=reach) < 0.005


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        (no_fly(box(-900, -900, 900, 900)), "no allowed point is left"),
        (no_fly(shifted(WALL, 80_000)), "lies 80 km from the mesh"),
    ],
)
def test_unusable_zones_keep_the_aircraft_on_the_ground_and_say_why(zones, cause):
    flight = Flight(mesh=MESH, zones=zones, auto_start=True, slot=1.0)
    assert not any(step.status.armed for step in flight.run(10.0))
    assert flight.decision.reason.has(ComputerNotice.NO_PLACE)
    assert cause in flight.decision.reason
