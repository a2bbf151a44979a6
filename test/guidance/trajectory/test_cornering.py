"""A dodge does not run before a UAV until it is cornered."""

import math

import pytest
from support.flights import HOME

from esd_planner.airspace.airspace import Airspace
from esd_planner.guidance.estimation.ground import Ground
from esd_planner.guidance.trajectory.bounds import Bounds
from esd_planner.guidance.trajectory.corridor import Corridor
from esd_planner.guidance.trajectory.dodge import Dodge
from esd_planner.guidance.trajectory.horizontal import HorizontalTrajectory
from esd_planner.guidance.trajectory.pursuit import PathStep, pursue
from esd_planner.guidance.trajectory.separation import Obstacle
from esd_planner.model.frames import Motion
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import AutopilotLimits


def choice(own, uav, max_speed_m_s, range_m=1000.0):
    """For an aircraft that would like to fly on as it does, and that no wall has slowed yet."""
    settings = Settings(max_speed=max_speed_m_s, max_acceleration=3.0, max_range=range_m)
    bounds = Bounds(
        Airspace(margin_m=settings.fence_margin), HOME, settings.max_range, Corridor(Ground())
    )
    step = PathStep(own, 0.0, [uav], bounds, settings, AutopilotLimits())
    step.walls = []
    goal = Motion(own.position_m + 6.0 * own.velocity_m_s)
    demand = pursue([goal.position_m], goal, step, hindered=False)
    return Dodge().steer(step, demand._replace(velocity_m_s=own.velocity_m_s))


def test_a_uav_that_stands_beside_the_only_escape_does_not_brake_it():
    settings, closest_m = Settings(max_speed=8.0, min_separation=10.0), math.inf
    path = HorizontalTrajectory(Motion(0j, 2 + 5.5j), settings)
    bounds = Bounds(
        Airspace(margin_m=settings.fence_margin), HOME, settings.max_range, Corridor(Ground())
    )
    uavs = {"A": Motion(-19 + 6j), "B": Motion(22 + 12j), "X": Motion(-23 + 53j, 7.5 - 11.6j)}
    for step in range(120):
        now = {name: uav.after(0.05 * step) for name, uav in uavs.items()}
        obstacles = [Obstacle(name, uav, 16.0, 6.0) for name, uav in now.items()]
        path.advance(Motion(100j), 0.05, None, obstacles, bounds, settings, AutopilotLimits())
        apart_m = (abs(uav.position_m - path.motion.position_m) for uav in now.values())
        closest_m = min(closest_m, *apart_m)
    assert closest_m > settings.min_separation


def test_the_aircraft_leaves_the_lane_of_a_doubtful_uav_that_keeps_pace_with_it():
    separation_m, error_m = 15.0, 27.0
    uav = Obstacle("X", Motion(-27.0, 5.1), separation_m + error_m, error_m)
    end_m = 10.0 * choice(Motion(0j, 5.0), uav, 5.0)
    assert abs(end_m.imag) > separation_m


@pytest.mark.parametrize(("range_m", "crosses"), [(1000.0, True), (45.5, False)])
def test_it_crosses_ahead_of_a_fast_uav_only_if_the_range_leaves_room(range_m, crosses):
    own = Motion(-25 + 12j, 1.4 + 7j)
    uav = Obstacle("X", Motion(-93 + 62j, 12.3 - 3.5j), 12.5, 2.5)
    end_m = own.position_m + 7.0 * choice(own, uav, 7.4, range_m)
    assert (((end_m - uav.motion.position_m) / uav.motion.velocity_m_s).imag > 0.0) == crosses
