"""The wind and the drag, against those that the simulator was given."""

import cmath

import pytest
from support.flights import Flight
from support.sim.vehicles import SITL_AIRSPEEDS_M_S

pytestmark = pytest.mark.long

FAR = {"A": 150 - 60j, "B": 150 + 60j, "C": 250 + 0j}


@pytest.mark.parametrize("wind_m_s", [0j, 4 - 3j, -7.5 + 0j])
def test_a_flight_out_and_back_shows_the_wind_and_the_airframe(firmware, wind_m_s):
    top_m_s = SITL_AIRSPEEDS_M_S[firmware]
    flight = Flight(firmware, mesh=FAR, vehicle={"top_airspeed_m_s": top_m_s}, yaw="path")
    flight.vehicle.set_wind(wind_m_s)
    flight.engage().run_until(lambda: abs(flight.position_m - flight.optimum_m()) < 1.0)
    flight.run(5.0)
    air = flight.decision.air
    assert air.wind_m_s == pytest.approx(wind_m_s, abs=0.3 + air.wind_error_m_s)

    flight.guidance.return_home()
    flight.run(20.0)
    air = flight.decision.air
    assert air.wind_m_s == pytest.approx(wind_m_s, abs=0.6)
    assert air.top_airspeed_m_s == pytest.approx(top_m_s, rel=0.12)

    flight.guidance.start()
    flight.vehicle.set_wind(veered_m_s := wind_m_s * cmath.rect(0.8, 1.0) + 1.0)
    flight.run(60.0)
    assert flight.decision.air.wind_m_s == pytest.approx(veered_m_s, abs=0.6)


def test_a_hover_alone_tells_no_wind(firmware):
    flight = Flight(firmware, vehicle={"top_airspeed_m_s": 12.0})
    flight.vehicle.set_wind(6j)
    flight.hover().run(40.0)
    assert flight.decision.air is None


def test_an_airframe_with_less_thrust_than_its_autopilot_allows_is_found_out(firmware):
    vehicle = {"top_airspeed_m_s": 8.0, "thrust_share": 0.7}
    flight = Flight(firmware, mesh=FAR, vehicle=vehicle)
    flight.vehicle.set_wind(-5.0)
    flight.engage().run(45.0)
    assert flight.decision.air.top_airspeed_m_s == pytest.approx(8.0, rel=0.1)


def test_a_restart_keeps_the_airframe(firmware):
    flight = Flight(firmware, vehicle={"top_airspeed_m_s": 12.0})
    flight.vehicle.set_wind(6j)
    flight.engage().run(40.0)
    flight.restart()
    flight.run(15.0)
    assert flight.decision.air.wind_m_s == pytest.approx(6j, abs=0.6)
