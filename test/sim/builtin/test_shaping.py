"""How ArduCopter's input shaping shares its acceleration between speed and course."""

import math

import pytest

from esd_planner.model.frames import Motion
from esd_planner.sim.builtin.shaping import Shaping

MOST_M_S2 = 2.5


def first_acceleration_m_s2(setpoint_m_s, *, anticipates):
    """Of a path that flies east at 5 m/s, once its jerk limit no longer holds it back."""
    shaping = Shaping(10.0, MOST_M_S2, 5.0, anticipates)
    path = Motion(0j, 5.0)
    for _ in range(200):
        after = shaping.chase(path, setpoint_m_s * 0.005, setpoint_m_s, 0.01)
        path = Motion(0j, 5.0, after.acceleration_m_s2)
    return path.acceleration_m_s2


def test_4_6_turns_before_it_gathers_speed():
    course = (9 + 3j) / abs(9 + 3j)
    asked = (4 + 3j) / 5 * math.sqrt(5.0 * (2 * 5.0 - 1.25)) / course
    given = first_acceleration_m_s2(9 + 3j, anticipates=False) / course
    assert abs(given) == pytest.approx(MOST_M_S2)
    assert asked.imag > MOST_M_S2 / math.sqrt(2)
    assert given.imag == pytest.approx(given.real)


@pytest.mark.parametrize(("setpoint_m_s", "given_m_s2"), [(7 + 1j, 1.5 + 2j), (3 + 1j, -2.5)])
def test_4_7_brakes_first_then_turns_then_gathers_speed(setpoint_m_s, given_m_s2):
    assert first_acceleration_m_s2(setpoint_m_s, anticipates=True) == pytest.approx(given_m_s2)
