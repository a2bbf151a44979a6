"""The heights above the ground and the distance to manned aircraft that a flight's figures give."""

import pytest
from support.zones import FRAME

from esd_planner.analysis.assessment import assess
from esd_planner.flights import flight as flight_module
from esd_planner.flights.flight import Flight, Sample
from esd_planner.flights.margins import MannedAircraft
from esd_planner.model.states import State


def figures_of(*steps, end_s=1e9):
    """Each step is a state, metres east, the height, and any more of a sample. Ground is at 5 m."""
    flight = Flight("ours", {})
    flight.end_of_tracks_s = end_s
    for count, (state, east_m, height_m, *more) in enumerate(steps):
        fields = {"position": FRAME.to_geo(east_m), "airborne": True, "ground_m": 5.0}
        fields.update(*more)
        flight.add_sample(Sample(time_s=count / 20, state=state, height_m=height_m, **fields))
    return assess([flight]).figures


def span_m(figures):
    return figures.least_clearance_m, figures.greatest_clearance_m


def test_take_off_and_landing_do_not_count_but_the_way_home_does():
    figures = figures_of(
        (State.TAKING_OFF, 0, 6.0),
        (State.TRACKING, 50, 35.0),
        (State.RETURNING, 50, 65.0),
        (State.RETURNING, 48, 27.0),
        (State.RETURNING, 0, 40.0),
        (State.RETURNING, 1, 7.0),
        (State.LANDING, 9, 6.0),
        (State.YIELDED, 30, 200.0),
    )
    assert span_m(figures) == (22.0, 60.0)
    assert "22.0 to 60.0 m" in str(figures)


def test_one_step_counts_however_the_samples_are_thinned(monkeypatch):
    monkeypatch.setattr(flight_module, "MAX_SAMPLES", 4)
    near = {"traffic": (MannedAircraft("R1", FRAME.to_geo(40), 37.0, True),), "gives_way": True}
    level = [(State.TRACKING, 0, 35.0)] * 51
    figures = figures_of(*level, (State.TRACKING, 0, 7.0, near), *level)
    assert span_m(figures) == (2.0, 30.0)
    assert (figures.closest_manned_m, figures.giving_way_s) == pytest.approx((50.0, 0.05))


def test_an_unknown_height_is_ours_and_nothing_is_near_on_the_ground():
    def passing(east_m):
        return {"traffic": (MannedAircraft("R1", FRAME.to_geo(east_m), None, False),)}

    parked = State.READY, 0, 0.0, {**passing(20), "airborne": False}
    figures = figures_of(parked, (State.TRACKING, 0, 30.0, passing(300)))
    assert figures.closest_manned_m == pytest.approx(300.0)


def test_what_follows_the_end_of_the_tracks_does_not_count():
    steps = [(State.TRACKING, 0, 35.0)] * 4 + [(State.TRACKING, 0, 9.0)]
    assert span_m(figures_of(*steps, end_s=0.16)) == (30.0, 30.0)


def test_without_ground_or_traffic_there_is_no_figure_of_them():
    figures = figures_of((State.TRACKING, 0, 30.0, {"ground_m": None}))
    assert not figures.surroundings()
    names = "least_clearance_m", "greatest_clearance_m", "closest_manned_m", "giving_way_s"
    assert [figures.as_dict()[name] for name in names] == [None, None, None, 0.0]
