"""The filter of one UAV's motion."""

import pytest

from esd_planner.guidance.estimation.motion_filter import MotionFilter


@pytest.mark.parametrize("interval_s", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("speed_m_s", [1.0, 2.5, 4.0])
def test_a_long_hover_without_noise_is_at_rest(interval_s, speed_m_s):
    """Its motion would dwindle until a square of it is 0, and nothing may divide by that."""
    track = MotionFilter(20 * interval_s * speed_m_s)
    for count in range(19, -1000, -1):
        track.update(max(count, 0) * interval_s * speed_m_s, interval_s)
    assert (track.motion.velocity_m_s, track.predicted(3.0).acceleration_m_s2) == (0j, 0j)
