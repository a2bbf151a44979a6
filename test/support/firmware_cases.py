"""What the firmwares do to a companion computer, as cases that any rig can fly.

The built-in simulator passes them in test/sim/builtin, and the real firmwares the same ones in
test/sitl. A flying case starts hovering 20 m above home, with no setpoints streaming.
"""

import cmath
import math
from contextlib import contextmanager

from pymavlink.dialects.v20 import ardupilotmega as mavlink
from pytest import approx  # noqa: PT013
from support.peer import ACCEPTED, HOVER_MODE, OUR_MODE

from esd_planner.model.vehicle import Firmware
from esd_planner.sim.builtin.site import GROUND_AMSL_M

HEIGHT_M = 20.0
PX4, ARDUPILOT = Firmware.PX4, Firmware.ARDUPILOT
ON_THE_GROUND = {PX4: [], ARDUPILOT: []}
"""These are flown in order, from the boot, and end disarmed."""
IN_FLIGHT = {PX4: [], ARDUPILOT: []}
_WALL_M = [10 - 30j, 30 - 30j, 30 + 30j, 10 + 30j]


def case(table, *firmwares):
    def register(function):
        for firmware in firmwares or Firmware:
            table[firmware].append(function)
        return function

    return register


def engage(rig, peer):
    stay(rig, peer, 1.0)
    assert peer.request_mode(OUR_MODE[rig.firmware]) == ACCEPTED
    stay(rig, peer, 1.5)
    assert peer.mode == OUR_MODE[rig.firmware]


def stay(rig, peer, duration_s, position_m=0j, height_m=HEIGHT_M, **options):
    rig.run(duration_s, lambda: peer.send_setpoint(position_m, height_m, 0j, **options))


def cruise(rig, peer, duration_s, velocity_m_s):
    """Stream a setpoint that leaves home at a steady velocity, and return where it got to."""
    start_s = rig.time_s

    def send():
        position_m = velocity_m_s * (rig.time_s - start_s)
        peer.send_setpoint(position_m, HEIGHT_M, velocity_m_s)
        return position_m

    return rig.run(duration_s, send)[-1]


def sink_rate_m_s(rig):
    before_m = rig.height_m
    rig.run(3.0)
    return (before_m - rig.height_m) / 3.0


def return_to_start(rig, peer):
    """Bring the aircraft back to where a flying case starts."""
    if not peer.next("HEARTBEAT") or not peer.armed:
        peer.enter_mode(HOVER_MODE[PX4] if rig.firmware is PX4 else "GUIDED")
        peer.take_off(HEIGHT_M)
    engage(rig, peer)
    while (
        abs(rig.position_m) > 1.5 or abs(rig.height_m - HEIGHT_M) > 1 or abs(rig.velocity_m_s) > 0.4
    ):
        stay(rig, peer, 1.0)
    peer.enter_mode(HOVER_MODE[rig.firmware])
    rig.run(1.5)


@contextmanager
def changed(peer, **parameters):
    before = {name: peer.parameter(name) for name in parameters}
    for name, value in parameters.items():
        peer.set_parameter(name, value)
    try:
        yield
    finally:
        for name, value in before.items():
            peer.set_parameter(name, value)


# On the ground


@case(ON_THE_GROUND)
def arming_is_refused_until_ready(rig, peer):
    if rig.firmware is ARDUPILOT:
        peer.request_mode("GUIDED")
    elif peer.version >= (1, 18):
        return  # Its simulated sensors pass the checks before a test can speak to it.
    assert peer.arm() != ACCEPTED


@case(ON_THE_GROUND, ARDUPILOT)
def nothing_streams_until_asked(rig, peer):
    rig.run(3.0)
    assert peer.counts["HEARTBEAT"] >= 2
    assert not {"GLOBAL_POSITION_INT", "SYS_STATUS", "EXTENDED_SYS_STATE"} & set(peer.counts)


@case(ON_THE_GROUND, PX4)
def telemetry_streams_unasked(rig, peer):
    wanted = {"GLOBAL_POSITION_INT", "SYS_STATUS", "EXTENDED_SYS_STATE", "HOME_POSITION"}
    rig.until(lambda: wanted <= set(peer.counts), 60.0, "the default streams")


@case(ON_THE_GROUND)
def rates_follow_command_511(rig, peer):
    rates_hz = [("SYS_STATUS", 10), ("SYS_STATUS", 0)]
    if rig.firmware is PX4:
        assert peer.set_rate("HEARTBEAT", 5) != ACCEPTED
    else:
        rates_hz += [("HEARTBEAT", 5), ("HEARTBEAT", 1)]
    for kind, rate_hz in rates_hz:
        assert peer.set_rate(kind, rate_hz) == ACCEPTED
        rig.run(1.0)
        before = peer.counts[kind]
        rig.run(3.0)
        assert peer.counts[kind] - before == approx(3 * rate_hz, abs=2), kind


@case(ON_THE_GROUND)
def only_ardupilot_says_that_it_has_arming_checks(rig, peer):
    peer.wait_until_ready()
    present = peer.latest["SYS_STATUS"].onboard_control_sensors_present
    assert bool(present & mavlink.MAV_SYS_STATUS_PREARM_CHECK) == (rig.firmware is ARDUPILOT)


@case(ON_THE_GROUND)
def version_and_home_come_on_request(rig, peer):
    major = peer.request("AUTOPILOT_VERSION").flight_sw_version >> 24
    assert major == (1 if rig.firmware is PX4 else 4)
    home = peer.request("HOME_POSITION")
    assert home.latitude / 1e7 == approx(rig.frame.origin.latitude_deg, abs=2e-5)
    assert home.altitude / 1e3 == approx(GROUND_AMSL_M, abs=1.5)


@case(ON_THE_GROUND)
def timesync_is_answered_by_the_clock_that_stamps_positions(rig, peer):
    peer.set_rate("GLOBAL_POSITION_INT", 20)
    answer = peer.ask(
        lambda: peer.mav.timesync_send(0, 77), "TIMESYNC", lambda each: each.ts1 == 77
    )
    assert answer.tc1 / 1e6 == approx(peer.next("GLOBAL_POSITION_INT").time_boot_ms, abs=500)


@case(ON_THE_GROUND)
def a_command_for_another_system_fails_on_old_px4_and_is_ignored_by_the_others(rig, peer):
    answers = rig.firmware is PX4 and peer.version < (1, 18)
    rig.run(0.5)
    before = peer.counts["COMMAND_ACK"]
    peer.mav.command_long_send(77, 1, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0, 1, *[0] * 6)
    rig.run(2.0)
    if answers:
        assert peer.counts["COMMAND_ACK"] == before + 1
        assert peer.latest["COMMAND_ACK"].result == mavlink.MAV_RESULT_FAILED
    else:
        assert peer.counts["COMMAND_ACK"] == before
    assert not peer.armed


@case(ON_THE_GROUND)
def an_unknown_parameter_is_not_answered(rig, peer):
    peer.mav.param_request_read_send(*peer.target, b"NO_SUCH_THING", -1)
    replies = rig.run(2.0, lambda: peer.latest.get("PARAM_VALUE"))
    assert not any(reply and reply.param_id == "NO_SUCH_THING" for reply in replies)


@case(ON_THE_GROUND, PX4)
def integers_travel_bit_cast(rig, peer):
    with changed(peer, COM_OBL_RC_ACT=5):
        assert peer.read_parameter("COM_OBL_RC_ACT").param_value == approx(7e-45, abs=1e-45)
        peer.set_parameter("COM_OBL_RC_ACT", 5.0, bit_cast=False)
        assert peer.parameter("COM_OBL_RC_ACT") == 1084227584


@case(ON_THE_GROUND)
def a_polygon_fence_is_read_back(rig, peer):
    assert peer.download_fence() == []
    peer.upload_keep_out(_WALL_M)
    items = peer.download_fence()
    peer.upload_keep_out([])
    assert [(item.command, item.param1) for item in items] == [(5002, 4)] * 4
    latitudes = [rig.frame.to_geo(vertex_m).latitude_deg for vertex_m in _WALL_M]
    assert [item.x / 1e7 for item in items] == approx(latitudes, abs=2e-7)


@case(ON_THE_GROUND, PX4)
def ardupilots_guided_selects_a_mission(rig, peer):
    assert peer.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 4) == ACCEPTED
    rig.until(lambda: peer.mode == "MISSION", 3.0, "the mission")


@case(ON_THE_GROUND, PX4)
def offboard_without_setpoints_does_not_arm(rig, peer):
    peer.enter_mode("OFFBOARD")
    assert peer.arm() != ACCEPTED


@case(ON_THE_GROUND, PX4)
def it_climbs_to_the_setpoint_when_armed(rig, peer):
    engage(rig, peer)
    assert peer.arm() == ACCEPTED
    stay(rig, peer, 15.0, height_m=6.0)
    # SIH's noisy barometer leaves the estimate up to 2 m from the truth.
    assert rig.height_m == approx(6.0, abs=2.5)
    assert peer.latest["EXTENDED_SYS_STATE"].landed_state == mavlink.MAV_LANDED_STATE_IN_AIR
    peer.enter_mode("LAND")
    rig.until(lambda: not peer.armed, 30.0, "the disarming")


@case(ON_THE_GROUND, ARDUPILOT)
def take_off_needs_arming(rig, peer):
    peer.enter_mode("GUIDED")
    assert peer.command(mavlink.MAV_CMD_NAV_TAKEOFF, *[0] * 6, 10) == mavlink.MAV_RESULT_FAILED


@case(ON_THE_GROUND, ARDUPILOT)
def a_setpoint_cancels_the_take_off_and_it_disarms(rig, peer):
    assert peer.arm() == ACCEPTED
    assert peer.command(mavlink.MAV_CMD_NAV_TAKEOFF, *[0] * 6, 10) == ACCEPTED
    stay(rig, peer, 7.0)
    assert peer.armed
    assert rig.height_m < 0.3
    stay(rig, peer, 8.0)
    assert not peer.armed


# In flight


@case(IN_FLIGHT)
def setpoints_are_ignored_in_other_modes(rig, peer):
    stay(rig, peer, 4.0, 30 + 0j)
    assert abs(rig.position_m) < 2.5
    assert peer.mode == HOVER_MODE[rig.firmware]


@case(IN_FLIGHT)
def a_step_is_flown_far_faster_than_5_m_s(rig, peer):
    engage(rig, peer)
    speeds = rig.run(12.0, lambda: peer.send_setpoint(100j, HEIGHT_M) or abs(rig.velocity_m_s))
    assert 9.0 < max(speeds) < 12.5


@case(IN_FLIGHT)
def a_stale_velocity_parks_it_beyond_the_setpoint(rig, peer):
    engage(rig, peer)
    rig.run(15.0, lambda: peer.send_setpoint(0j, HEIGHT_M, 3 + 0j))
    assert rig.position_m.real == approx(3.3, abs=1.2)


def circle_error_m(rig, peer, radius_m, rate_rad_s):
    """The mean error on a circle: outwards is real, and ahead is imaginary."""

    def send():
        outwards = cmath.exp(1j * rate_rad_s * rig.time_s)
        point_m = radius_m * outwards
        peer.send_setpoint(point_m, HEIGHT_M, 1j * rate_rad_s * point_m, -(rate_rad_s**2) * point_m)
        return (rig.estimate_m - point_m) / outwards

    engage(rig, peer)
    rig.run(15.0, send)
    errors_m = rig.run(math.tau / rate_rad_s, send)
    return sum(errors_m) / len(errors_m)


@case(IN_FLIGHT, PX4)
def drag_makes_it_trail_on_a_circle(rig, peer):
    measured_m = -0.7 - 1.55j if peer.version < (1, 18) else -0.35 - 1.6j
    assert circle_error_m(rig, peer, 5.0, 0.6) == approx(measured_m, abs=0.35)


@case(IN_FLIGHT, ARDUPILOT)
def acceleration_is_discarded_so_it_swings_wide_on_a_circle(rig, peer):
    measured_m = 0.32 - 0.17j if peer.version < (4, 7) else 0.22 - 0.12j
    assert circle_error_m(rig, peer, 5.0, 0.3) == approx(measured_m, abs=0.1)


@case(IN_FLIGHT, PX4)
def offboard_is_refused_without_setpoints(rig, peer):
    assert peer.request_mode("OFFBOARD") == mavlink.MAV_RESULT_TEMPORARILY_REJECTED


@case(IN_FLIGHT, PX4)
def frames_0_and_3_are_no_setpoints(rig, peer):
    for frame in (0, 3):
        stay(rig, peer, 1.0, frame=frame)
        assert peer.request_mode("OFFBOARD") != ACCEPTED


@case(IN_FLIGHT, PX4)
def by_default_it_sinks_or_returns_without_setpoints_and_offboard_comes_back(rig, peer):
    sinks = peer.version < (1, 18)
    engage(rig, peer)
    assert rig.until(lambda: peer.failsafe, 3.0, "the failsafe") >= 0.9
    assert peer.mode == ("POSITION" if sinks else "RTL")
    rig.run(2.0)
    if sinks:
        assert sink_rate_m_s(rig) == approx(0.7, abs=0.2)
    stay(rig, peer, 2.5)
    assert (peer.mode, peer.failsafe) == ("OFFBOARD", False)


@case(IN_FLIGHT, PX4)
def setpoints_pull_it_out_of_every_offboard_failsafe(rig, peer):
    engage(rig, peer)
    for action, mode in ((5, "HOLD"), (4, "LAND"), (3, "RTL")):
        with changed(peer, COM_OBL_RC_ACT=action):
            rig.run(3.5)
            assert (peer.mode, peer.failsafe) == (mode, True)
            stay(rig, peer, 2.5)
            assert (peer.mode, peer.failsafe) == ("OFFBOARD", False)


@case(IN_FLIGHT, PX4)
def a_commanded_hold_keeps_offboard_from_returning(rig, peer):
    with changed(peer, COM_OBL_RC_ACT=5):
        engage(rig, peer)
        rig.run(3.5)
        assert sink_rate_m_s(rig) == approx(0.0, abs=0.2)
        assert peer.request_mode("HOLD") == ACCEPTED
        stay(rig, peer, 3.0)
        assert (peer.mode, peer.failsafe) == ("HOLD", False)


@case(IN_FLIGHT, PX4)
def nan_stops_it_while_it_still_reports_offboard(rig, peer):
    engage(rig, peer)
    rig.run(4.0, lambda: peer.send_setpoint(30 + 0j, HEIGHT_M, complex(math.nan, 0.0)))
    assert peer.mode == "OFFBOARD"
    assert abs(rig.position_m) < 3.0


@case(IN_FLIGHT, PX4)
def a_nan_altitude_leaves_the_rest_of_a_setpoint_in_force(rig, peer):
    engage(rig, peer)
    stay(rig, peer, 4.0, 15 + 0j, altitude_m=math.nan)
    assert rig.position_m.real > 8.0
    assert rig.height_m == approx(HEIGHT_M, abs=2.5)


@case(IN_FLIGHT, PX4)
def it_holds_after_crossing_its_fence_until_offboard_is_requested(rig, peer):
    with changed(peer, GF_MAX_HOR_DIST=15.0):
        engage(rig, peer)
        cruise(rig, peer, 10.0, 3 + 0j)
        assert (peer.mode, peer.failsafe) == ("HOLD", True)
        assert 14.0 < abs(rig.position_m) < 23.0
        assert peer.request_mode("OFFBOARD") == ACCEPTED
        stay(rig, peer, 9.0, 35 + 0j)
        assert rig.position_m == approx(35, abs=3.0)


@case(IN_FLIGHT, PX4)
def it_holds_inside_a_keep_out_polygon(rig, peer):
    peer.upload_keep_out(_WALL_M)
    engage(rig, peer)
    cruise(rig, peer, 9.0, 3 + 0j)
    mode, east_m = peer.mode, rig.position_m.real
    peer.upload_keep_out([])
    assert mode == "HOLD"
    assert 9.0 < east_m < 18.0


@case(IN_FLIGHT, PX4)
def text_needs_a_ground_station_on_the_link(rig, peer):
    peer.texts.clear()
    stay(rig, peer, 1.0, frame=0)
    assert not peer.texts
    peer.beat(mavlink.MAV_TYPE_GCS)
    stay(rig, peer, 1.5, frame=0)
    assert any("SET_POSITION_TARGET_GLOBAL_INT invalid" in text for _, text in peer.texts)


@case(IN_FLIGHT, PX4)
def the_mode_reverts_to_offboard_after_a_failsafe_landing(rig, peer):
    with changed(peer, COM_OBL_RC_ACT=4):
        engage(rig, peer)
        rig.until(lambda: not peer.armed, 60.0, "the landing")
        rig.run(2.0)
        assert peer.mode == "OFFBOARD"


@case(IN_FLIGHT, ARDUPILOT)
def it_flies_on_for_guid_timeout_without_setpoints(rig, peer):
    engage(rig, peer)
    last_m = cruise(rig, peer, 10.0, 5 + 0j)
    beyond_m = rig.run(15.0, lambda: (rig.position_m - last_m).real)
    assert max(beyond_m) == approx(21.0, abs=2.5)
    assert beyond_m[-1] == approx(15.0, abs=1.0)
    assert (peer.mode, peer.failsafe) == ("GUIDED", False)


@case(IN_FLIGHT, ARDUPILOT)
def wpnav_speed_does_not_cap_the_velocity_that_is_sent(rig, peer):
    slow = {"WPNAV_SPEED": 200.0} if peer.version < (4, 7) else {"WP_SPD": 2.0}
    with changed(peer, **slow):
        engage(rig, peer)
        cruise(rig, peer, 8.0, 5 + 0j)
        assert 4.8 < abs(rig.velocity_m_s) < 7.2


@case(IN_FLIGHT, ARDUPILOT)
def it_keeps_to_the_acceleration_limit_that_guided_began_with(rig, peer):
    name, limit = ("WPNAV_ACCEL", 100.0) if peer.version < (4, 7) else ("WP_ACC", 1.0)
    with changed(peer, **{name: limit}):
        engage(rig, peer)
    speeds = rig.run(5.0, lambda: peer.send_setpoint(100j, HEIGHT_M, 0j) or rig.velocity_m_s.imag)
    assert speeds[-1] == approx(4.8, abs=0.3)


@case(IN_FLIGHT, ARDUPILOT)
def it_keeps_to_its_jerk_limit(rig, peer):
    # Builds of one version differ in its name.
    for name in "PSC_JERK_XY", "PSC_JERK_NE", "PSC_NE_JERK":
        peer.mav.param_request_read_send(*peer.target, name.encode(), -1)
    jerk = peer.ask(lambda: None, "PARAM_VALUE", lambda reply: "JERK" in reply.param_id, 30.0)
    with changed(peer, **{jerk.param_id: 1.0}):
        engage(rig, peer)
    speeds = rig.run(2.5, lambda: peer.send_setpoint(100j, HEIGHT_M, 0j) or rig.velocity_m_s.imag)
    assert speeds[-1] == approx(2.8, abs=0.4)


@case(IN_FLIGHT, ARDUPILOT)
def frames_0_3_5_and_6_work(rig, peer):
    engage(rig, peer)
    for frame, height_m in ((0, 23), (3, 20), (5, 23), (6, 20)):
        zero_m = GROUND_AMSL_M if frame in (0, 5) else 0.0
        stay(rig, peer, 6.0, frame=frame, altitude_m=zero_m + height_m)
        assert rig.height_m == approx(height_m, abs=0.6)


@case(IN_FLIGHT, ARDUPILOT)
def a_small_height_in_frame_5_flies_down(rig, peer):
    engage(rig, peer)
    stay(rig, peer, 6.0, altitude_m=HEIGHT_M)
    assert rig.height_m < HEIGHT_M - 6.0


@case(IN_FLIGHT, ARDUPILOT)
def latitude_and_longitude_0_fly_it_away(rig, peer):
    engage(rig, peer)
    setpoint = (0, *peer.target, 5, 0x0DC0, 0, 0, GROUND_AMSL_M + HEIGHT_M, *[0] * 8)
    rig.run(8.0, lambda: peer.mav.set_position_target_global_int_send(*setpoint))
    assert abs(rig.velocity_m_s) == approx(10.0, abs=0.7)


@case(IN_FLIGHT, ARDUPILOT)
def a_setpoint_outside_the_fence_is_dropped_silently(rig, peer):
    peer.upload_keep_out(_WALL_M)
    with changed(peer, FENCE_ENABLE=1, FENCE_RADIUS=40.0, FENCE_ALT_MAX=30.0):
        engage(rig, peer)
        peer.texts.clear()
        for position_m, height_m in ((-50 + 0j, HEIGHT_M), (20 + 0j, HEIGHT_M), (-9 + 0j, 35.0)):
            stay(rig, peer, 3.0, position_m, height_m)
            assert abs(rig.position_m) < 1.0
        assert not peer.texts
    peer.upload_keep_out([])


@case(IN_FLIGHT, ARDUPILOT)
def following_a_target_across_the_fence_causes_rtl(rig, peer):
    with changed(peer, FENCE_ENABLE=1, FENCE_RADIUS=40.0):
        engage(rig, peer)
        cruise(rig, peer, 11.0, 5 + 0j)
        assert (peer.mode, peer.failsafe) == ("RTL", False)


@case(IN_FLIGHT)
def return_lands_at_home_and_disarms(rig, peer):
    engage(rig, peer)
    stay(rig, peer, 7.0, 20j)
    peer.enter_mode("RTL")
    rig.until(lambda: not peer.armed, 90.0, "the landing")
    assert abs(rig.position_m) < 3.0
    assert rig.height_m < 0.3
    assert peer.request("EXTENDED_SYS_STATE").landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
