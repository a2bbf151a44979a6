"""A dodge keeps to one side of a UAV whose estimated heading swings."""

import cmath
import random

import pytest
from support.flights import TRIANGLE, Flight

from esd_planner.guidance.trajectory.separation import Obstacle, SteadyCourses
from esd_planner.model.frames import Motion
from esd_planner.model.observations import Fix
from esd_planner.model.vehicle import Firmware


def after_a_change(velocity_m_s, error_m, steps=1):
    """The steadied velocity of a UAV that flew north at 8 m/s."""
    courses = SteadyCourses()
    courses.advance([Obstacle("X", Motion(0j, 8j), 10.0 + error_m, error_m)], 0.05)
    for count in range(steps):
        motion = Motion(0.4j, velocity_m_s).after(0.05 * count)
        [steadied] = courses.advance([Obstacle("X", motion, 10.0 + error_m, error_m)], 0.05)
    return steadied.motion.velocity_m_s


def test_a_swing_within_the_error_is_held_back_until_it_has_lasted():
    assert abs(after_a_change(1 + 8j, 10.0).real) < 0.1
    assert after_a_change(1 + 8j, 10.0, steps=200) == pytest.approx(1 + 8j, abs=0.02)


def test_a_turn_of_a_well_known_uav_shows_at_once():
    assert after_a_change(4 + 7j, 0.3) == pytest.approx(4 + 7j, abs=0.06)


def test_a_change_of_speed_shows_at_once():
    assert after_a_change(12j, 10.0) == pytest.approx(12j)


def test_a_course_that_no_fix_has_borne_out_is_not_kept_to():
    courses = SteadyCourses()
    courses.advance([Obstacle("X", Motion(0j, 8j), 20.0, 10.0, error_growth_m_s=2.0)], 0.05)
    borne_out = [Obstacle("X", Motion(0.4j, 2 + 8j), 20.0, 10.0)]
    assert courses.advance(borne_out, 0.05) == borne_out


def test_the_place_where_a_silent_uav_may_have_stopped_does_not_bend_its_course():
    courses, flying = SteadyCourses(), Obstacle("X", Motion(0j, 12 - 6j), 22.0, 12.0)
    courses.advance([flying], 0.0)
    places = [Obstacle("X", Motion(0j), 22.0, 12.0), flying]
    assert courses.advance(places, 0.0) == places


class LateCrossing(Flight):
    """X speeds up to 8 m/s, straight at the station. It is heard at 2 Hz, 2 s late, with noise."""

    def __init__(self, seed):
        station_m = Flight().optimum_m()
        super().__init__(
            Firmware.ARDUPILOT,
            mesh={name: corner - station_m for name, corner in TRIANGLE.items()},
            traffic={"X": self._crossing_m},
            vehicle={"version": (4, 8, 0)},
        )
        self._draw = random.Random(seed)

    @staticmethod
    def _crossing_m(time_s):
        flown_s = max(time_s - 6.0, 0.0)
        return 1j * (min(flown_s, 4.0) ** 2 + 8.0 * max(flown_s - 4.0, 0.0) - 80.0)

    def fixes(self):
        fixes, stamp_s = [fix for fix in super().fixes() if fix.uav != "X"], self.now_s - 2.0
        if self.now_s % 0.5 == 0.0:
            noise_m = cmath.rect(self._draw.gauss(0.0, 0.4), self._draw.uniform(0.0, cmath.pi))
            place = self.frame.to_geo(self._crossing_m(stamp_s) + noise_m)
            fixes.append(Fix("X", place, self.now_s, stamp_s))
        return fixes


@pytest.mark.parametrize("seed", [79, 48, 89])
def test_a_late_uav_that_comes_straight_at_us_is_passed_on_one_side(seed):
    """Of a hundred seeds, these draw a dodge from side to side the most."""
    flight = LateCrossing(seed).engage()
    steps = flight.run(22.0)
    assert flight.closest_approach_m(steps) > 15.0
    assert max(abs(step.truth.velocity_m_s) for step in steps) < 6.5
