"""Each release is asked for its own parameters, and they are read as it means them."""

from collections import Counter

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.link_bench import FRAME, RELEASES, Bench, at, heartbeat, release_id, sent_by

from esd_planner.model.catalogue import CheckNotice, LinkNotice
from esd_planner.model.checks import Verdict
from esd_planner.model.vehicle import Cap, Command, Fence, Firmware, Mode, Orders

PX4, ARDUPILOT = Firmware
OLD, NEW = (4, 6, 2), (4, 8, 0)
each_release = pytest.mark.parametrize(("firmware", "version"), RELEASES, ids=release_id)


def asked(bench):
    return Counter(request.param_id for request in bench.take("PARAM_REQUEST_READ"))


def claim_version(bench, major, minor):
    def rewrite(message):
        if message.get_type() == "AUTOPILOT_VERSION":
            message.flight_sw_version = major << 24 | minor << 16
        return True

    bench.downlink = rewrite


@each_release
def test_check_passes_and_only_the_releases_own_names_are_asked_for(firmware, version):
    bench = Bench(firmware, version=version)
    lines = bench.check()
    assert {name for name, line in lines.items() if line.verdict is not Verdict.OK} == {
        "fence",
        "ground",
    }
    assert bench.status.warnings == ()
    bench.run(60.0)
    names = asked(bench)
    assert names.pop("Q_ENABLE", 1) == 1
    for name in names:
        assert bench.vehicle.parameters[name] is not None


def test_sticks_that_px4_1_18_ignores_fail_the_check():
    lines = Bench(PX4, {"MAN_OVERRIDE_SPD": -1}, version=(1, 18, 0)).check()
    assert lines["MAN_OVERRIDE_SPD"].verdict is Verdict.FAIL
    assert lines["MAN_OVERRIDE_SPD"].figures["set_to"] == 1
    assert "COM_RC_OVERRIDE" not in lines


@pytest.mark.parametrize(
    ("firmware", "version", "claimed", "name"),
    [(PX4, (1, 17, 0), (1, 18), "COM_RC_OVERRIDE"), (ARDUPILOT, OLD, (4, 7), "WPNAV_ACCEL")],
)
def test_a_development_build_with_the_old_names_is_read_by_those(firmware, version, claimed, name):
    bench = Bench(firmware, version=version)
    claim_version(bench, *claimed)
    assert bench.connect().status.warnings == ()
    bench.take()
    bench.run(30.0)
    names = asked(bench)
    assert name in names
    assert not {"MAN_OVERRIDE_SPD", "WP_ACC", "FENCE_ALT_MAX_TP"} & set(names)


@each_release
def test_without_a_version_both_names_are_tried(firmware, version):
    bench = Bench(firmware, version=version)
    bench.downlink = lambda message: message.get_type() != "AUTOPILOT_VERSION"
    assert bench.connect().status.warnings == ()
    assert bench.status.limits.speed.value == (12.0 if firmware is PX4 else 10.0)


def test_a_missing_parameter_is_a_warning_and_is_given_up():
    bench = Bench(PX4)
    bench.downlink = lambda message: getattr(message, "param_id", "") != "COM_OF_LOSS_T"
    assert bench.check()["COM_OF_LOSS_T"].verdict is Verdict.WARN
    bench.run(100.0)
    assert asked(bench)["COM_OF_LOSS_T"] == 5
    (warning,) = bench.hover().status.warnings
    assert (warning.kind, warning.values["names"]) == (CheckNotice.UNREAD, "COM_OF_LOSS_T")


def test_parameters_are_not_given_up_while_none_is_answered():
    bench = Bench(ARDUPILOT)
    bench.downlink = lambda message: message.get_type() != "PARAM_VALUE"
    bench.run(100.0)
    bench.mend()
    bench.until(lambda status: not status.warnings)
    assert bench.status.limits.acceleration == Cap(2.5, "WPNAV_ACCEL")


@pytest.mark.parametrize(("firmware", "version"), [(PX4, (1, 19, 0)), (ARDUPILOT, (5, 0, 0))])
def test_a_newer_release_is_flown_with_a_warning(firmware, version):
    bench = Bench(firmware, version=version)
    lines = bench.check()
    (newer,) = lines["autopilot"].notices
    assert (newer.kind, newer.values["age"]) == (CheckNotice.UNKNOWN_RELEASE, "newer")
    assert Verdict.FAIL not in {line.verdict for line in lines.values()}
    assert bench.take_off().status.warnings == (newer,)


@pytest.mark.parametrize("sign", ["capabilities", "parameter"])
def test_a_quadplane_that_poses_as_a_quadrotor_is_refused_by_name(sign):
    bench = Bench(ARDUPILOT, target_system=1)
    bench.vehicle.launch(30.0)
    bench.vehicle.select_mode("GUIDED")  # Plane's ACRO has that number.

    def as_plane(message):
        if message.get_type() == "AUTOPILOT_VERSION":
            message.capabilities = 0xF16F  # SET_ATTITUDE_TARGET, and no local position target
            return sign == "capabilities"
        return True

    def answer(message):
        if getattr(message, "param_id", "") == "Q_ENABLE":
            bench.hear(sent_by(mavlink.MAVLink_param_value_message(b"Q_ENABLE", 1, 2, 9, 0), 1))
        return True

    bench.downlink, bench.uplink = as_plane, answer
    bench.run(15.0, lambda: Orders(command=Command.RETURN))
    wait = bench.status.waiting_for
    assert wait.kind is LinkNotice.OTHER_VEHICLE
    assert wait.values["vehicle"] == "a QuadPlane that runs ArduPlane"
    bench.run(1.0, lambda: Orders(at()))
    assert not any(
        getattr(each, "command", 0) == mavlink.MAV_CMD_DO_SET_MODE for each in bench.sent
    )
    assert not bench.take()
    (line,) = bench.check().values()
    assert (line.verdict, line.notices) == (Verdict.FAIL, (wait,))


@pytest.mark.parametrize(("kind", "name"), [(4, "helicopter"), (3, "coaxial"), (22, "vtol")])
def test_what_is_no_multicopter_is_refused_by_name(kind, name):
    bench = Bench(PX4, target_system=1)
    bench.hear(heartbeat(1, kind=kind))
    wait = bench.status.waiting_for
    assert (wait.kind, wait.values["id"]) == (LinkNotice.OTHER_VEHICLE, 1)
    assert wait.values["vehicle"].startswith(name)


def test_px4s_altitude_cruise_is_the_pilots():
    bench = Bench(PX4).connect()
    bench.hear(heartbeat(1, custom_mode=11 << 16))
    assert bench.status.mode is Mode.MANUAL


@pytest.mark.parametrize(
    ("firmware", "version", "name", "value", "kind", "expected"),
    [
        (ARDUPILOT, OLD, "WPNAV_ACCEL", 100, "acceleration", 1.0),
        (ARDUPILOT, OLD, "WPNAV_ACCEL", 0, "acceleration", 2.5),
        (ARDUPILOT, NEW, "WP_ACC", 1, "acceleration", 1.0),
        (ARDUPILOT, OLD, "ANGLE_MAX", 1000, "acceleration", 1.73),
        (ARDUPILOT, NEW, "ATC_ANGLE_MAX", 10, "acceleration", 1.73),
        (ARDUPILOT, NEW, "PSC_ANGLE_MAX", 10, "acceleration", 1.73),
        (ARDUPILOT, OLD, "PSC_JERK_XY", 2, "acceleration", 1.2),
        (ARDUPILOT, NEW, "PSC_NE_JERK", 2, "acceleration", 1.2),
        (ARDUPILOT, OLD, "WPNAV_SPEED", 300, "speed", 3.0),
        (ARDUPILOT, NEW, "WP_SPD", 3, "speed", 3.0),
        (ARDUPILOT, OLD, "WPNAV_SPEED_UP", 50, "climb", 0.5),
        (ARDUPILOT, NEW, "WP_SPD_DN", 0.5, "descent", 0.5),
        (PX4, (1, 15, 2), "MPC_XY_VEL_MAX", 3, "speed", 3.0),
        (PX4, (1, 18, 0), "MPC_TILTMAX_AIR", 15, "acceleration", 2.63),
        (PX4, (1, 18, 0), "MPC_Z_VEL_MAX_UP", 1, "climb", 1.0),
    ],
)
def test_a_limit_is_read_in_its_unit_and_named(firmware, version, name, value, kind, expected):
    bench = Bench(firmware, {name: value}, version=version)
    line = bench.check()["limits"]
    assert getattr(bench.status.limits, kind).value == pytest.approx(expected, abs=0.005)
    assert f"{name} limits the {kind} to {expected:g}" in line.detail


def test_a_limit_raised_in_guided_counts_only_once_guided_is_entered_again():
    bench = Bench(ARDUPILOT, {"WPNAV_ACCEL": 100}).hover()
    bench.set_parameter("WPNAV_ACCEL", 200)
    bench.run(12.0, lambda: Orders(at()))
    assert bench.status.limits.acceleration.value == 1.0
    bench.vehicle.select_mode("LOITER")
    bench.run(0.2)
    assert bench.status.limits.acceleration.value == 2.0


@pytest.mark.parametrize(
    ("parameters", "fence"),
    [
        ({"FENCE_ALT_MAX": 538, "FENCE_ALT_MAX_TP": 0}, Fence(ceiling_m=50)),
        ({"FENCE_ALT_MAX": 50, "FENCE_ALT_MAX_TP": 1}, Fence(ceiling_m=50)),
        ({"FENCE_ALT_MAX": 55, "FENCE_ALT_MAX_TP": 2}, Fence(ceiling_m=50)),
        ({"FENCE_TYPE": 8, "FENCE_ALT_MIN": 20, "FENCE_ALT_MAX_TP": 3}, Fence(floor_m=20)),
        ({"FENCE_TYPE": 8, "FENCE_ALT_MIN": 508, "FENCE_ALT_MIN_TP": 0}, Fence(floor_m=20)),
    ],
)
def test_a_fences_heights_count_from_the_level_that_it_names(parameters, fence):
    parameters = {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, **parameters}
    bench = Bench(ARDUPILOT, parameters, version=NEW, boot_amsl_m=483.0)
    assert bench.check()["fence"].verdict is Verdict.OK
    assert bench.status.fence == fence


@pytest.mark.parametrize(
    ("parameters", "fence"),
    [
        ({"FENCE_ALT_MAX_TP": 3}, Fence(ceiling_above_ground_m=80, floor_m=10)),
        ({"FENCE_ALT_MIN_TP": 3}, Fence(ceiling_m=80, floor_above_ground_m=10)),
    ],
)
def test_a_fence_may_count_from_the_terrain(parameters, fence):
    heights = {"FENCE_ENABLE": 1, "FENCE_TYPE": 9, "FENCE_ALT_MAX": 80, "FENCE_ALT_MIN": 10}
    status = Bench(ARDUPILOT, heights | parameters, version=NEW).connect().status
    assert (status.fence, status.setup.fence_problem) == (fence, None)


@pytest.mark.parametrize(
    ("parameters", "kind", "values"),
    [
        (
            {"FENCE_TYPE": 8, "FENCE_ALT_MIN_TP": 4},
            CheckNotice.FENCE_DATUM,
            {"name": "FENCE_ALT_MIN"},
        ),
        ({"FENCE_ALT_MAX_TP": 9}, CheckNotice.FENCE_DATUM, {"frame": 9}),
        ({"FENCE_ALT_MAX_TP": 0}, CheckNotice.NO_ROOM, {}),
        ({"FENCE_TYPE": 8, "FENCE_ALT_MIN": 119}, CheckNotice.NO_ROOM, {}),
    ],
)
def test_a_fence_that_we_cannot_obey_fails_the_check(parameters, kind, values):
    line = Bench(ARDUPILOT, {"FENCE_ENABLE": 1, **parameters}, version=NEW).check()["fence"]
    (notice,) = line.notices
    assert (line.verdict, notice.kind) == (Verdict.FAIL, kind)
    assert values.items() <= notice.values.items()


def test_a_fence_item_of_an_unknown_kind_fails_the_check_and_the_others_count():
    bench = Bench(PX4)
    for radius_m in (50.0, 9.0):
        bench.vehicle.fence.add_circle(FRAME.to_geo(100j), radius_m, keep_in=False)

    def invent(message):
        if message.get_type() == "MISSION_ITEM_INT" and message.seq:
            message.command = 5005
        return True

    bench.downlink = invent
    line = bench.check()["fence"]
    (notice,) = line.notices
    assert (line.verdict, notice.kind) == (Verdict.FAIL, CheckNotice.FENCE_DAMAGED)
    assert notice.values["why"] == "item 1 is of the unknown kind 5005"
    assert [circle.radius_m for circle in bench.status.fence.keep_out] == [50.0]
