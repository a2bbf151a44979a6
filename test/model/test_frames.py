"""Frames are judged by Earth-centred coordinates, worked out here without any library."""

import cmath
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from esd_planner.guidance.targeting.optimum import triangle_plan
from esd_planner.model.decision import Area
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame, Motion
from esd_planner.model.observations import Sighting
from esd_planner.model.settings import Settings

places = st.builds(
    GeoPoint,
    st.floats(-90.0, 90.0) | st.sampled_from([89.999, -89.999, 85.0]),
    st.floats(-180.0, 180.0) | st.sampled_from([179.9999, -180.0]),
)
offsets = st.builds(cmath.rect, st.floats(0.0, 7000.0), st.floats(0.0, math.tau))


def earth_centred(point):
    latitude, longitude = math.radians(point.latitude_deg), math.radians(point.longitude_deg)
    eccentricity_squared = (2 - 1 / 298.257223563) / 298.257223563
    normal_m = 6378137.0 / math.sqrt(1 - eccentricity_squared * math.sin(latitude) ** 2)
    across = cmath.rect(normal_m * math.cos(latitude), longitude)
    return np.array(
        [across.real, across.imag, normal_m * (1 - eccentricity_squared) * math.sin(latitude)]
    )


def chord_m(a, b):
    return np.linalg.norm(earth_centred(a) - earth_centred(b))


@given(places, offsets, offsets)
def test_distances_are_true_to_a_centimetre_anywhere(origin, a_m, b_m):
    frame = LocalFrame(origin)
    assert abs(chord_m(frame.to_geo(a_m), frame.to_geo(b_m)) - abs(a_m - b_m)) < 0.01
    assert abs(frame.to_local(frame.to_geo(a_m)) - a_m) < 1e-6


def test_east_is_real_and_north_is_imaginary():
    point = LocalFrame(GeoPoint(10.0, 20.0)).to_geo(100.0 + 1000.0j)
    assert 0.0089 < point.latitude_deg - 10.0 < 0.0091
    assert 0.0009 < point.longitude_deg - 20.0 < 0.00092


@given(places, offsets, offsets)
def test_a_velocity_is_in_true_east_and_north_where_it_is(origin, at_m, heading):
    frame, velocity_m_s = LocalFrame(origin), heading / 1000
    motion = frame.to_geo_motion(Motion(at_m, velocity_m_s))
    by_velocity = LocalFrame(motion.position).to_geo(motion.velocity_m_s)
    assert chord_m(by_velocity, frame.to_geo(at_m + velocity_m_s)) < 1e-4


@given(places, st.floats(1.0, 5700.0), st.floats(0.0, math.tau))
def test_the_optimum_of_an_equilateral_mesh_is_its_centre_within_2_cm(centre, radius_m, turn):
    """Its own centre is the one point that symmetry gives, whatever frame the solver uses."""
    places_m = (cmath.rect(radius_m, turn + index * math.tau / 3) for index in range(3))
    corners = [Sighting("", GeoMotion(LocalFrame(centre).to_geo(at_m))) for at_m in places_m]
    plan = triangle_plan(Area(tuple(corners)), 0.0, Settings())
    assert chord_m(plan.optimum.position, centre) < 0.02
