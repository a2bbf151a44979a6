"""The real node flies the real firmwares: take-off, tracking, and the pilot's switch."""

from statistics import fmean

import pytest
from support.node_flights import drifting_mesh, fly_tracks, sitl_flight
from support.peer import OUR_MODE, PILOT_MODE
from support.ros import only_px4

from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.vehicle import Firmware

_COMPANION = 191


def test_it_takes_off_and_reaches_a_far_optimum_calmly(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(300j)) as flight:
        flight.start_node(auto_start=True)
        flight.until_on_station()
        on_station = flight.fly(5.0)
        station = flight.rig.station
        assert (flight.state, station.mode) == ("tracking", OUR_MODE[firmware])
        assert max(abs(sample.position_m - 300j) for sample in on_station) < 1.5
        assert fmean(sample.height_m for sample in on_station) == pytest.approx(30.0, abs=1.5)
        top_speed_m_s = max(abs(sample.velocity_m_s) for sample in flight.samples)
        print(f"Its top speed was {top_speed_m_s:.2f} m/s.")
        assert top_speed_m_s < 5.75
        assert max(sample.height_m for sample in flight.samples) < 32.0
        assert max(abs(sample.position_m) for sample in flight.samples if sample.height_m < 5) < 3
        assert any(sender == _COMPANION and "tracking" in text for sender, text in station.texts)
        assert "PARAM_SET" not in {message.get_type() for message in flight.cable.sent}


def test_it_stays_on_the_moving_optimum(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, read_tracks([PAPER_LIKE])) as flight:
        samples = fly_tracks(flight)
    # The sensors of PX4's simulator leave its estimate some decimetres from the truth.
    own_estimate = firmware is Firmware.PX4
    gaps_m = [each.gap_m(each.estimate_m if own_estimate else each.position_m) for each in samples]
    print(f"The mean gap is {fmean(gaps_m):.2f} m, and the largest {max(gaps_m):.2f} m.")
    assert fmean(gaps_m) <= 0.4


def switch_in(flight):
    """A pilot takes off, and hands over. Returns the first second's samples."""
    station = flight.rig.station
    station.take_off(15.0)
    flight.start_node(altitude=15.0)
    flight.fly(1.0)  # PX4 has run on while the node started. That backlog holds no stick input.
    station.stick = 0.0
    flight.fly(3.0)
    station.enter_mode(PILOT_MODE[station.rig.firmware])
    flight.until_state("ready", 15.0)
    hovered = flight.fly(3.0)
    assert abs(hovered[-1].position_m - hovered[0].position_m) < 1.5
    assert station.request_mode(OUR_MODE[station.rig.firmware]) == 0
    samples = flight.fly(1.0)
    flight.until_state("tracking", 2.0)
    return samples


def test_the_pilot_switches_in_takes_over_and_keeps_the_aircraft(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(200j)) as flight:
        rig, station = flight.rig, flight.rig.station
        first = switch_in(flight)
        assert abs(first[-1].position_m - first[0].position_m) < 2.0
        assert first[-1].height_m == pytest.approx(first[0].height_m, abs=0.7)
        assert not flight.mode_requests()

        for mode in (PILOT_MODE[firmware], "RTL"):
            rig.until(lambda: rig.velocity_m_s.imag > 4.0, 30.0, "the transit")
            flight.fly(5.0)
            requests = flight.mode_requests()
            station.enter_mode(mode)
            flight.until_state("yielded", 2.0)
            assert set(rig.run(10.0, lambda: station.mode)) == {mode}
            assert rig.velocity_m_s.imag < 0.5
            assert flight.mode_requests() == requests
            assert flight.call("start").success
            flight.until_state("tracking", 10.0)


@only_px4
def test_the_sticks_take_over(firmware, tmp_path):
    with sitl_flight(firmware, tmp_path, drifting_mesh(200j)) as flight:
        station = flight.rig.station
        switch_in(flight)
        flight.fly(5.0)
        for station.stick in (-0.3, -0.6, -0.9, 0.0):
            flight.fly(0.2)
        flight.until_state("yielded", 3.0)
        flight.rig.until(lambda: station.mode == "POSITION", 1.5, "the next heartbeat")
        assert set(flight.rig.run(10.0, lambda: station.mode)) == {"POSITION"}
