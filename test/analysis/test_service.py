"""The unserved time and the handovers, of flights that are posed by hand."""

import pytest
from support.judged_flights import MIDDLE_M, posed_flight, relieved_flights

from esd_planner.analysis.assessment import assess
from esd_planner.model.states import State


@pytest.mark.parametrize(("gap", "unserved_s"), [(-1, 0.1), (0, 0.1), (5, 0.5), (20, 2.0)])
def test_the_area_is_unserved_until_the_next_is_on_duty_and_near(gap, unserved_s):
    assessment = assess(relieved_flights(gap=gap))
    assert assessment.figures.unserved_s == pytest.approx(unserved_s)
    (handover,) = assessment.handovers
    assert (handover.leaving, handover.coming) == ("first", "second")
    assert handover.time_s == pytest.approx(1.0 + gap / 10)


def test_only_the_time_after_the_first_arrival_counts():
    places_m = [MIDDLE_M + 21] * 10 + [MIDDLE_M + 19] * 10 + [MIDDLE_M + 21] * 7
    assert assess([posed_flight(places_m)]).figures.unserved_s == pytest.approx(0.7)


def test_an_incident_that_has_ended_is_not_unserved():
    first, _ = relieved_flights(state=State.IDLE)
    figures = assess([first]).figures
    assert (figures.unserved_s, figures.handovers) == (0.0, 0)
    assert assess(relieved_flights()[:1]).figures.unserved_s == pytest.approx(3.0)
