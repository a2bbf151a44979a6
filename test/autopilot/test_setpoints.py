"""What goes on the wire for a setpoint, and what the aircraft makes of it."""

import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, HOME, STEP_S, Bench, at, circling, sent_by

from esd_planner.autopilot.firmware.ardupilot import ArduPilot
from esd_planner.autopilot.firmware.profile import Parameters
from esd_planner.autopilot.firmware.supported import PROFILES
from esd_planner.autopilot.transport.messages import point_from_e7
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.frames import GeoMotion, GeoPoint, LocalFrame
from esd_planner.model.vehicle import Firmware, Orders, Setpoint


def on_the_wire(bench, setpoint):
    """Packed, and read back by pymavlink's own parser."""
    bench.take()
    bench.step(Orders(setpoint))
    (message,) = bench.take()
    sender = mavlink.MAVLink(None, message.get_srcSystem(), message.get_srcComponent())
    return mavlink.MAVLink(None).parse_buffer(message.pack(sender))[0]


def test_latitude_is_rounded_and_five_centimetres_survive_at_longitude_149(firmware):
    place = GeoPoint(49.2514, 149.1652374)
    bench = Bench(firmware, home=place).connect()
    before = on_the_wire(bench, Setpoint(GeoMotion(place), 30.0))
    after = on_the_wire(bench, Setpoint(GeoMotion(LocalFrame(place).to_geo(0.05)), 30.0))
    assert (before.lat_int, before.lon_int) == (492514000, 1491652374)
    moved_m = place.distance_m(point_from_e7(after.lat_int, after.lon_int))
    assert moved_m == pytest.approx(0.05, abs=0.004)


def test_axes_signs_and_ids(firmware):
    bench = Bench(firmware, system_id=7).connect()
    setpoint = at(0j, 1 + 2j, climb_m_s=0.5, heading_rad=1.5 * math.pi)
    sent = on_the_wire(bench, setpoint)
    assert (sent.get_srcSystem(), sent.get_srcComponent()) == (7, 191)
    assert (sent.target_system, sent.target_component, sent.coordinate_frame) == (7, 1, 5)
    assert sent.type_mask == (0x0800 if firmware is Firmware.PX4 else 0x09C0)
    assert (sent.vx, sent.vy, sent.vz, sent.alt) == pytest.approx((2, 1, -0.5, 518))
    assert sent.yaw == pytest.approx(-math.pi / 2)


def test_px4_gets_the_acceleration():
    sent = on_the_wire(Bench(Firmware.PX4).connect(), at(0j, 0j, 1 - 2j))
    assert (sent.afx, sent.afy, sent.afz) == (-2, 1, 0)


@pytest.mark.parametrize(
    ("version", "lead_s", "lead_s2"), [((4, 6, 2), 0.5, 0.0), ((4, 8, 0), 0.1, 0.125)]
)
def test_ardupilot_gets_the_acceleration_as_velocity_and_way(version, lead_s, lead_s2):
    bench = Bench(Firmware.ARDUPILOT, version=version).connect()
    sent = on_the_wire(bench, at(0j, 0j, 1 - 2j, max_speed_m_s=5.0))
    assert (sent.vx, sent.vy) == pytest.approx((-2 * lead_s, lead_s))
    way_m = FRAME.to_local(point_from_e7(sent.lat_int, sent.lon_int))
    assert way_m == pytest.approx((1 - 2j) * lead_s2, abs=0.01)


def test_a_low_jerk_limit_does_not_put_the_position_far_from_the_path():
    parameters = Parameters(WP_ACC=2.5, PSC_JERK_NE=1.0)
    sent = ArduPilot().lead(parameters, at(0j, 0j, 0.6), STEP_S)
    assert sent.position.distance_m(HOME) == pytest.approx(0.4, abs=0.01)


def test_the_height_is_above_home_when_home_is_5_m_above_the_boot(firmware):
    bench = Bench(firmware, home_amsl_m=493.0, boot_amsl_m=488.0).connect().take_off(30.0)
    assert bench.vehicle.height_m == pytest.approx(30.0, abs=0.05)
    assert bench.status.height_m == pytest.approx(30.0, abs=0.05)


def test_moving_home_in_flight_does_not_move_the_aircraft(firmware):
    bench = Bench(firmware).hover()
    bench.run(3.0, lambda: Orders(at()))
    hill = mavlink.MAVLink_home_position_message(
        474000000, 85000000, 600_000, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0
    )
    bench.hear(sent_by(hill, 1))
    assert bench.status.home == GeoPoint(47.4, 8.5)
    assert on_the_wire(bench, at()).alt == 518.0


@pytest.mark.parametrize("home", [GeoPoint(-16.8, 179.99995), GeoPoint(85.0, -40.0)], ids=str)
def test_it_flies_across_longitude_180_and_at_85_north(firmware, home):
    bench = Bench(firmware, home=home).connect().take_off()
    goal = LocalFrame(home).to_geo(20 + 5j)
    bench.run(20.0, lambda: Orders(Setpoint(GeoMotion(goal), 30.0)))
    assert bench.status.motion.position.distance_m(goal) < 0.05


@pytest.mark.parametrize(
    ("firmware", "path"),
    [(Firmware.PX4, lambda time_s: at(5 * time_s, 5.0)), (Firmware.ARDUPILOT, circling)],
    ids=["px4 on a line", "ardupilot on a circle"],
)
def test_the_lead_takes_most_of_the_trailing_away(firmware, path, monkeypatch):
    def error_m():
        bench = Bench(firmware).hover()
        bench.run(40.0, lambda: Orders(path(bench.now_s)))
        return abs(bench.position_m - FRAME.to_local(path(bench.now_s).motion.position))

    with_lead_m = error_m()
    for profile in PROFILES.values():
        monkeypatch.setattr(
            type(profile), "lead", lambda _, values, setpoint, period_s: setpoint.motion
        )
    assert with_lead_m < min(0.1, error_m() / 4)


vectors = st.builds(cmath.rect, st.floats(0, 1), st.floats(-math.pi, math.pi))


@pytest.mark.parametrize("profile", PROFILES.values(), ids=lambda profile: profile.NAME)
@given(vectors, vectors)
def test_the_lead_never_exceeds_max_speed(profile, velocity, acceleration):
    setpoint = at(0j, 5 * velocity, 10 * acceleration, max_speed_m_s=5.0)
    sent = profile.lead(Parameters(), setpoint, 2 * STEP_S)
    assert abs(sent.velocity_m_s) <= 5.0 + 1e-9
    assert sent.position.distance_m(HOME) <= 5.0 * STEP_S + 0.02


@pytest.mark.parametrize(
    ("setpoint", "cause"),
    [
        (Setpoint(GeoMotion(GeoPoint(0.0, 0.0)), 30.0), "position is 0, 0"),
        (Setpoint(GeoMotion(GeoPoint(math.nan, 8.0)), 30.0), "position is not finite"),
        (Setpoint(GeoMotion(HOME, complex(0, math.inf)), 30.0), "velocity"),
        (Setpoint(GeoMotion(HOME, 0j, complex(math.nan, 0)), 30.0), "acceleration"),
        (Setpoint(GeoMotion(HOME), 1e39), "height"),
        (Setpoint(GeoMotion(HOME), 30.0, math.nan), "climb rate"),
        (Setpoint(GeoMotion(HOME), 30.0, 0.0, math.nan), "heading"),
    ],
)
def test_a_bad_setpoint_is_refused_and_never_sent(setpoint, cause):
    bench = Bench(Firmware.ARDUPILOT).connect()
    with pytest.raises(ValueError, match=cause):
        bench.step(Orders(setpoint))
    bench.run(1.0)
    assert not bench.take()


def test_no_setpoint_goes_out_before_home_is_known(firmware):
    bench = Bench(firmware)
    bench.downlink = lambda message: message.get_type() != "HOME_POSITION"
    bench.run(5.0, lambda: Orders(at()))
    assert bench.status.waiting_for.kind is LinkNotice.NO_HOME
    assert not bench.take()
