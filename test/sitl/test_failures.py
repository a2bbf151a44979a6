"""Things fail while the aircraft follows a mesh at 4 m/s. It must neither fly on nor sink."""

import signal
from contextlib import contextmanager

import pytest
from support.node_flights import drifting_mesh, sitl_flight
from support.peer import OUR_MODE
from support.ros import only_px4

HEIGHT_M = 15.0


@contextmanager
def cruising(firmware, folder, **parameters):
    with sitl_flight(firmware, folder, drifting_mesh(0j, 4j)) as flight:
        flight.start_node(auto_start=True, altitude=HEIGHT_M, **parameters)
        flight.until_on_station(HEIGHT_M)
        flight.play()
        # The mesh is at speed at once, so the aircraft first has to catch up.
        assert flight.fly(18.0)[-1].velocity_m_s == pytest.approx(4j, abs=1.0)
        yield flight


def assert_it_stops(flight, start_m, within_m):
    samples = flight.fly(15.0)
    farthest_m = max(abs(sample.position_m - start_m) for sample in samples)
    print(f"It stopped within {farthest_m:.1f} m.")
    assert farthest_m < within_m
    assert max(abs(sample.velocity_m_s) for sample in samples[-40:]) < 0.5
    assert max(abs(sample.height_m - HEIGHT_M) for sample in samples) < 2.0


def test_without_a_mesh_uav_it_holds_then_resumes_and_at_last_returns(firmware, tmp_path):
    with cruising(firmware, tmp_path, mesh_loss_time=17.0, mesh_loss_action="return") as flight:
        rig = flight.rig
        flight.silent = {"B"}
        # 8 m in the 2 s of coasting, 5 m of gentle braking, and the airframe's overshoot.
        assert_it_stops(flight, rig.position_m, within_m=17.0)
        assert (flight.state, rig.station.mode) == ("holding", OUR_MODE[firmware])

        flight.silent = set()
        flight.until_state("tracking", 3.0)
        rig.until(lambda: rig.velocity_m_s.imag > 4.0, 8.0, "the pursuit")

        flight.silent = {"A", "B", "C"}
        assert rig.until(lambda: flight.state == "returning", 23.0, "the return") > 17.0
        rig.until(lambda: not rig.station.armed, 150.0, "the landing")
        assert abs(rig.position_m) < 3.0


def test_without_the_link_it_holds_and_then_goes_on(firmware, tmp_path):
    with cruising(firmware, tmp_path) as flight:
        rig = flight.rig
        flight.cable.connected = False
        assert_it_stops(flight, rig.position_m, within_m=15.0)
        assert flight.state == "link_lost"

        requests, flight.cable.connected = flight.mode_requests(), True
        flight.until_state("tracking", 10.0)
        assert flight.mode_requests() == requests
        rig.until(lambda: rig.velocity_m_s.imag > 4.0, 8.0, "the pursuit")
        assert max(abs(sample.velocity_m_s) for sample in flight.samples) < 6.0


@only_px4
@pytest.mark.parametrize("whose", ["pilot", "fence"])
def test_a_hold_that_another_has_chosen_in_the_outage_stands(firmware, tmp_path, whose):
    with cruising(firmware, tmp_path) as flight:
        station, flight.cable.connected = flight.rig.station, False
        flight.fly(3.0)
        if whose == "pilot":
            station.request_mode("HOLD")
        else:
            station.set_parameter("GF_MAX_HOR_DIST", 20.0)
        flight.fly(3.0)
        flight.cable.connected = True
        assert set(flight.rig.run(10.0, lambda: station.mode)) == {"HOLD"}


@only_px4
@pytest.mark.parametrize("outage_s", [1.3, 3.0])
def test_a_link_that_returns_does_not_end_a_failsafe_landing(firmware, tmp_path, outage_s):
    with cruising(firmware, tmp_path) as flight:
        rig = flight.rig
        rig.station.set_parameter("COM_OBL_RC_ACT", 4)
        flight.cable.connected = False
        flight.fly(outage_s)
        flight.cable.connected = True
        rig.until(lambda: rig.station.mode == "LAND", 2.0, "the failsafe")
        rig.until(lambda: rig.station.mode != "LAND" or not rig.station.armed, 60.0, "the landing")
        assert rig.height_m < 0.5
        flight.fly(10.0)
        assert not rig.station.armed


@pytest.mark.parametrize(
    ("number", "status", "within_m"),
    [(signal.SIGINT, 0, 9.0), (signal.SIGKILL, -signal.SIGKILL, 15.0)],
    ids=["ctrl_c", "killed"],
)
def test_when_the_node_ends_it_holds(firmware, tmp_path, number, status, within_m):
    with cruising(firmware, tmp_path) as flight:
        start_m = flight.rig.position_m
        assert flight.signal_node(number) == status
        assert_it_stops(flight, start_m, within_m)
        assert "Traceback" not in flight.node.output
