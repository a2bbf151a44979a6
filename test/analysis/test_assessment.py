"""The figures, on flights whose answers are known without the solver."""

import math

import numpy as np
import pytest
from shapely.geometry import Point, Polygon
from support.judged_flights import CORNERS_M, MIDDLE_M, posed_flight
from support.zones import FRAME, box, zone

from esd_planner.analysis import map_shapes
from esd_planner.analysis.assessment import assess
from esd_planner.flights import flight as flight_module
from esd_planner.flights.flight import Flight, Sample, ServedArea
from esd_planner.model.states import State
from esd_planner.model.zones import Zones

# In an equilateral triangle the optimum is the middle, and leaves a third of a side.
OPTIMUM_M, WITHOUT_M = 40.0, 120 / math.sqrt(3)


def ground(steps=400):
    """A fine grid over the triangle."""
    a, b = (grid.ravel() / steps for grid in np.mgrid[: steps + 1, : steps + 1])
    return (a * CORNERS_M["B"] + b * CORNERS_M["C"])[a + b <= 1]


def costs(places, points, reach=(1,) * 4, heights_m=(0,) * 4):
    """For each UAV and each place."""
    uavs = enumerate([*CORNERS_M.values(), *points])
    return np.array(
        [np.hypot(abs(places - at), heights_m[min(i, 3)]) / reach[min(i, 3)] for i, at in uavs]
    )


def by_grid_m(*points, **unequal):
    return costs(ground(), points, **unequal).min(axis=0).max()


def stepped(stretches):
    """A flight of (seconds, state, metres east of the optimum), judged step by step."""
    flight, step = Flight("ours", {}), 0
    mesh = {name: FRAME.to_geo(at) for name, at in CORNERS_M.items()}
    for duration_s, state, east_m in stretches:
        for _ in range(round(10 * duration_s)):
            step += 1
            planned = state is State.TRACKING
            sample = Sample(
                time_s=step / 10,
                state=state,
                position=None if east_m is None else FRAME.to_geo(MIDDLE_M + east_m),
                target=FRAME.to_geo(MIDDLE_M) if planned else None,
                duty=ServedArea(tuple(mesh)) if planned else ServedArea(),
                mesh=mesh,
            )
            flight.add_sample(sample)
    return flight


def test_the_gap_is_the_service_distance_flown_less_the_optimums():
    off_m = MIDDLE_M + 9 + 4j
    figures = assess([posed_flight([MIDDLE_M] * 4 + [off_m])]).figures
    assert figures.mean_optimum_m == pytest.approx(OPTIMUM_M, abs=1e-4)
    assert figures.mean_without_m == pytest.approx(WITHOUT_M, abs=1e-4)
    assert figures.max_gap_m == pytest.approx(by_grid_m(off_m) - OPTIMUM_M, abs=0.15)
    assert figures.mean_gap_m == pytest.approx(figures.max_gap_m / 4, abs=1e-4)
    assert figures.judged_s == pytest.approx(0.4)
    closest_m = min(abs(off_m - corner) for corner in CORNERS_M.values())
    assert figures.closest_approach_m == pytest.approx(closest_m, abs=1e-3)


def test_the_transit_and_the_pilots_time_are_left_out():
    flight = stepped([(5, State.TRACKING, 30), (6, State.TRACKING, 0), (5, State.YIELDED, 30)])
    figures = assess([flight]).figures
    assert figures.max_gap_m < 1e-4
    assert (figures.transit_s, figures.judged_s) == pytest.approx((7.0, 4.0), abs=0.11)


@pytest.mark.parametrize("state", [State.TRACKING, State.HOLDING, State.FAULT, State.LINK_LOST])
def test_a_bad_stretch_counts_once_on_station(state):
    figures = assess([stepped([(3, State.TRACKING, 0), (2, state, 20)])]).figures
    assert figures.max_gap_m == pytest.approx(by_grid_m(MIDDLE_M + 20) - OPTIMUM_M, abs=0.15)


def test_an_aircraft_that_never_arrives_is_judged_once_it_has_had_ample_time():
    figures = assess([stepped([(20, State.TRACKING, 20)])]).figures
    assert figures.transit_s == pytest.approx(1.5 * 20 / 5 + 10, abs=0.11)
    assert figures.mean_gap_m > 5.0


def test_time_with_no_position_is_told_apart():
    figures = assess([stepped([(3, State.TRACKING, 0), (2, State.LINK_LOST, None)])]).figures
    assert "2.0 s with a position unknown" in figures.time_spent()


def test_a_flight_that_was_never_on_station_has_no_gap():
    figures = assess([stepped([(1, State.READY, 0)])]).figures
    assert figures.as_dict()["mean_gap_m"] is None
    assert "no aircraft was on station" in str(figures)


def test_reach_and_heights_count():
    unequal = {"reach": (1.0, 1.4, 0.8, 1.1), "heights_m": (10.0, 40.0, 0.0, 25.0)}
    (area,) = (assessment := assess([posed_flight([MIDDLE_M] * 2, **unequal)])).moments[1].areas
    assert area.achieved_m == pytest.approx(by_grid_m(MIDDLE_M, **unequal), abs=0.2)
    assert area.optimum_m == pytest.approx(by_grid_m(complex(*area.optimum[0]), **unequal), abs=0.2)
    assert assessment.figures.mean_gap_m > 1.0
    worst = np.array([complex(*at) for at in area.objective.worst_points(area.points)])
    assert costs(worst, [MIDDLE_M], **unequal).min(axis=0) == pytest.approx(area.achieved_m, 0.005)


def test_the_optimum_keeps_the_aircrafts_margin_from_a_no_fly_zone():
    zones = Zones(no_fly=(zone(corners := box(50, 25, 70, 45)),))
    (area,) = assess([posed_flight([60 + 20j] * 2, zones=zones)]).moments[1].areas
    away_m = Polygon([(at.real, at.imag) for at in corners]).distance(Point(area.optimum[0]))
    assert away_m == pytest.approx(5.0, abs=0.2)
    assert OPTIMUM_M + 1 < area.optimum_m <= area.achieved_m


def test_each_moment_is_judged_by_the_zones_then_in_force():
    flight = Flight("ours", {}, Zones(no_fly=(zone(box(50, 25, 70, 45)),)))
    for step, sample in enumerate(posed_flight([60 + 20j] * 4).samples):
        flight.zones = flight.zones if step < 2 else Zones()
        flight.add_sample(sample)
    optima_m = [moment.areas[0].optimum_m for moment in assess([flight]).moments]
    assert min(optima_m[:2]) > OPTIMUM_M + 1
    assert optima_m[2:] == pytest.approx([OPTIMUM_M] * 2, abs=0.01)


def test_a_team_is_judged_together_once_all_of_it_is_on_station():
    places_m = [45 + 25j, 75 + 35j]
    team = [posed_flight([at] * 4, name=str(at)) for at in places_m]
    team[1].samples[1].on_station = False
    figures = assess(team).figures
    assert figures.mean_service_distance_m == pytest.approx(by_grid_m(*places_m), abs=0.15)
    assert figures.mean_optimum_m < OPTIMUM_M - 1
    assert (figures.areas, figures.transit_s, figures.judged_s) == pytest.approx((1, 0.1, 0.2))
    assert figures.closest_approach_m == pytest.approx(abs(places_m[0] - places_m[1]), abs=1e-3)


def test_each_area_of_a_fleet_is_judged_on_the_shared_clock():
    mesh_m = {**CORNERS_M, "D": CORNERS_M["B"] + CORNERS_M["C"]}
    first = posed_flight([MIDDLE_M] * 11, name="first", mesh_m=mesh_m)
    second = posed_flight([2 * MIDDLE_M + 9] * 6, name="second", mesh_m=mesh_m, corners=(*"DCB",))
    first.offset_s, second.offset_s = 1.7e9, 1.7e9 + 0.5
    assessment = assess([first, second])
    assert [len(moment.areas) for moment in assessment.moments] == [1] * 5 + [2] * 6
    gaps_m = map_shapes.gaps_by_area_m(assessment)
    assert max(gaps_m["A, B, C"]) < 1e-4 < 1.0 < min(gaps_m["B, C, D"])
    assert assessment.figures.time_spent() == "1.6 s on station, summed over 2 areas"


def test_a_long_flight_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr(flight_module, "MAX_SAMPLES", 100)
    flight = stepped([(100, State.TRACKING, 0)])
    assert 50 <= len(flight.samples) <= 100
    assert np.diff([sample.time_s for sample in flight.samples]) == pytest.approx(1.6)
    assert assess([flight]).figures.judged_s == pytest.approx(98.0, abs=2.0)


def test_no_peak_is_lost_when_few_moments_are_shown():
    assessment = assess([posed_flight([MIDDLE_M] * 37 + [MIDDLE_M + 9] + [MIDDLE_M] * 20)])
    shown = map_shapes.highlights(assessment, 5)
    assert len(shown) == 5
    assert max(moment.areas[0].gap_m for moment in shown) == assessment.figures.max_gap_m


@pytest.mark.parametrize(
    "unequal",
    [
        {},
        {"reach": (1.0, 1.6, 0.7, 1.0)},
        {"heights_m": (10.0, 45.0, 0.0, 25.0)},
        {"reach": (3.0, 1.0, 1.0, 0.5), "heights_m": (10.0, 40.0, 0.0, 5.0)},
    ],
    ids=str,
)
def test_each_cell_is_the_ground_that_its_uav_serves_best(unequal):
    (area,) = assess([posed_flight([65 + 30j], **unequal)]).moments[0].areas
    places = ground()
    nearest = costs(places, [65 + 30j], **unequal).argmin(axis=0)
    whole_m2 = Polygon(area.objective.triangle).area
    for uav, rings in enumerate(map_shapes.cells(area.objective, area.points)):
        # The shoelace formula, by which holes count against their outline.
        twice_m2 = sum((np.conj(ring) * np.roll(ring, -1)).imag.sum() for ring in rings)
        assert abs(twice_m2) / 2 / whole_m2 == pytest.approx(np.mean(nearest == uav), abs=0.005)
