"""What an aircraft tells the centre."""

from dataclasses import replace

import pytest
from support.judged_flights import LOW, flown_steps

from esd_planner.fleet.reports import report_of
from esd_planner.model.states import State


def test_the_delay_is_that_of_the_climb_that_the_ground_calls_for():
    step = flown_steps()[-1]
    decision = replace(step.decision, state=State.TAKING_OFF, flight_height_m=50.0)
    report = report_of("us", LOW, decision, replace(step.status, height_m=10.0), None)
    assert report.delay_s == pytest.approx(40.0 / LOW.max_climb)
