"""A replay from Python."""

import pytest
from support.judged_flights import LOW, drifting_mesh

from esd_planner.analysis.assessment import assess
from esd_planner.analysis.replay import Replay
from esd_planner.sim.poses import PoseChannel


@pytest.mark.parametrize(
    ("aircraft", "names"), [(None, ["supplementary"]), (2, ["supplementary1", "supplementary2"])]
)
def test_the_figures_are_those_of_the_flights(aircraft, names):
    radio = PoseChannel(delay_s=0.2)
    replay = Replay(drifting_mesh(2.0), settings=LOW, channel=radio, aircraft=aircraft)
    flights, records = replay.fly()
    assert ([flight.name for flight in flights], records) == (names, [])
    figures = replay.figures()
    assert figures.as_dict() == assess(flights).figures.as_dict()
    assert (figures.judged_s, figures.mean_optimum_m) == pytest.approx((2.0, 40.0), abs=0.01)
