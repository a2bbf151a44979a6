"""The lattices of heights, against the ground that they were taken from."""

import math
from concurrent.futures import Future

import numpy as np
import pytest
from support.flights import HOME
from support.sim.hills import Hills, Survey, slope

from esd_planner.airspace.elevations import DatabaseElevations, FileElevations
from esd_planner.model.frames import LocalFrame
from esd_planner.model.surroundings import TerrainReport

FRAME = LocalFrame(HOME)
PLACES_M = (np.arange(-400, 401, 37)[:, None] + 1j * np.arange(-400, 401, 41)).ravel()


class SlowSurvey(Survey):
    """Each read ends when the test says so."""

    def __init__(self, *given):
        super().__init__(*given)
        self.waiting = []

    def read(self, *square):
        self.waiting.append((Future(), super().read(*square).result()))
        return self.waiting[-1][0]


@pytest.mark.parametrize("resolution_m", [5.0, 30.0, 90.0])
@pytest.mark.parametrize("seed", range(4))
def test_the_true_ground_lies_between_the_highest_and_the_lowest(seed, resolution_m):
    hills = Hills(seed)
    elevations = FileElevations(FRAME, Survey(hills, HOME, resolution_m=resolution_m))
    assert elevations.tie()
    heights_m, highest_m, lowest_m = elevations.relief(PLACES_M)
    assert (hills(PLACES_M) - highest_m).max() < 2.0
    assert (lowest_m - hills(PLACES_M)).max() < 2.0
    assert [elevations.height_m(each) for each in PLACES_M[::20]] == pytest.approx(heights_m[::20])


def test_a_plane_needs_no_allowance():
    plane = Survey(lambda place_m: 0.4 * place_m.real, HOME, resolution_m=90.0)
    elevations = FileElevations(FRAME, plane)
    elevations.tie()
    for layer_m in elevations.relief(PLACES_M[::9]):
        assert layer_m == pytest.approx(0.4 * PLACES_M[::9].real, abs=0.01)


def test_a_file_is_tied_once_all_around_home_is_read_and_a_bad_square_is_a_void():
    survey = SlowSurvey(slope(0.0), HOME)
    elevations = FileElevations(FRAME, survey)
    assert not elevations.tie()
    for future, heights_m in survey.waiting:
        assert not elevations.tie()
        future.set_result(heights_m)
    assert elevations.tie()
    assert elevations.height_m(100j) == pytest.approx(0.0)

    assert math.isnan(elevations.height_m(500 + 0j))
    survey.waiting[-1][0].set_exception(ValueError("cut off"))
    assert math.isnan(elevations.height_m(500 + 0j))
    assert str(elevations.error) == "cut off"


def test_an_autopilot_without_data_is_asked_seldom_and_only_for_home():
    database, asked = DatabaseElevations(FRAME), []
    for count in range(1200):
        database.height_m(300j)
        if place := database.ask(count / 20, 300j):
            asked.append(place)
            database.hear([TerrainReport(place, None)])
    assert max(map(HOME.distance_m, asked)) < 0.01
    assert 8 <= len(asked) <= 12
    database.hear([TerrainReport(asked[-1], 500.0, 100.0)])
    assert database.is_tied
