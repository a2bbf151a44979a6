import cmath
import math

from hypothesis import given
from hypothesis import strategies as st

from esd_planner.guidance.trajectory.braking import Limit, approach_speed, nearest_allowed

vectors = st.builds(cmath.rect, st.floats(0.0, 1.0), st.floats(0.0, math.tau))
limits = st.builds(
    Limit, st.builds(cmath.rect, st.just(1.0), st.floats(0.0, math.tau)), st.floats(-1.5, 1.5)
)
GRID = [
    complex(x, y) / 20 for x in range(-19, 20) for y in range(-19, 20) if math.hypot(x, y) <= 19
]


@given(st.floats(0.0, 1000.0), st.floats(0.2, 5.0), st.floats(0.5, 3.0))
def test_the_approach_speed_can_be_stopped_from(distance_m, braking_m_s2, gain_per_s):
    speed_m_s = approach_speed(distance_m, braking_m_s2, gain_per_s)
    assert speed_m_s**2 / (2 * braking_m_s2) <= distance_m + 1e-9
    assert approach_speed(-distance_m, braking_m_s2, gain_per_s) == -speed_m_s


@given(vectors, st.lists(limits, max_size=4))
def test_no_point_of_a_grid_is_a_better_velocity(wanted, limits):
    chosen = nearest_allowed(wanted, 0j, 1.0, limits)
    assert abs(chosen) <= 1.0 + 1e-9
    for count in range(1, len(limits) + 1):
        allowed = [at for at in GRID if all(limit.slack(at) >= 0.0 for limit in limits[:count])]
        if allowed:
            assert all(limit.slack(chosen) >= -1e-9 for limit in limits[:count])
        if allowed and count == len(limits):
            assert abs(chosen - wanted) <= min(abs(at - wanted) for at in allowed) + 1e-9
