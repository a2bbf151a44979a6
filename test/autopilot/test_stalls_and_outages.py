"""The planner hangs, or the link fails."""

import random

import pytest
from support.link_bench import FRAME, HEIGHT_M, Bench, at, our_mode

from esd_planner.autopilot.transport.messages import point_from_e7
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.vehicle import Command, Firmware, Mode, Orders


def is_hold(target):
    return (target.vx, target.vy, target.vz, target.afx, target.afy) == (0, 0, 0, 0, 0)


def test_a_hung_planner_gets_one_fixed_hold_and_no_repeat(firmware):
    bench = Bench(firmware).hover()
    bench.cruise()
    last = bench.take()[-1]
    bench.run(0.35)
    assert not bench.take()
    bench.run(15.0)
    holds = bench.take()
    assert len(holds) >= 140
    assert all(map(is_hold, holds))
    (place,) = {point_from_e7(each.lat_int, each.lon_int) for each in holds}
    assert place.distance_m(point_from_e7(last.lat_int, last.lon_int)) < 0.15
    assert abs(bench.position_m - FRAME.to_local(place)) < 0.1
    assert bench.vehicle.height_m == pytest.approx(HEIGHT_M, abs=0.05)
    assert (bench.status.stalls, bench.vehicle.mode_name) == (1, our_mode(firmware))


def test_the_order_that_ends_a_stall_is_too_old_to_obey(firmware):
    bench = Bench(firmware).hover()
    old = bench.cruise()()
    bench.run(2.0)
    bench.take()
    bench.step(Orders(old.setpoint, Command.LAND))
    assert all(map(is_hold, bench.take()))
    assert bench.vehicle.mode_name == our_mode(firmware)
    bench.step(Orders(at(40.0, 1.0)))
    assert not is_hold(bench.take()[-1])


def test_a_pilot_who_takes_over_in_a_stall_is_never_pulled_back_to_the_hold(firmware):
    bench = Bench(firmware).hover()
    bench.run(1.0)
    bench.vehicle.select_mode("RTL")
    bench.run(0.5)
    bench.take()
    bench.run(3.0)
    assert not bench.take()


def test_a_stall_while_the_pilot_flies_ends_the_stream_so_px4_refuses_offboard():
    bench = Bench(Firmware.PX4).connect()
    bench.vehicle.launch(HEIGHT_M)
    bench.run(2.0, lambda: Orders(at()))
    bench.run(2.0)
    assert not bench.vehicle.select_mode("OFFBOARD")
    assert bench.status.stalls == 0


def test_ending_the_stream_at_speed_brakes_first(firmware):
    bench = Bench(firmware).hover()
    bench.cruise()
    bench.take()
    bench.run(2.0, Orders)
    assert [is_hold(each) for each in bench.take()] == [True]


def test_half_a_second_of_silence_is_ridden_out(firmware):
    bench = Bench(firmware).hover()
    orders = bench.cruise()
    bench.cut()
    bench.run(0.5, orders)
    bench.mend()
    for _ in range(60):
        assert bench.status.link_up
        bench.step(orders())
    assert bench.vehicle.mode_name == our_mode(firmware)


def test_one_packet_in_ten_may_be_lost(firmware):
    bench, chance = Bench(firmware), random.Random(1)
    bench.hover().uplink = bench.downlink = lambda message: chance.random() > 0.1
    orders = bench.cruise()
    for _ in range(2000):
        bench.step(orders())
        assert not bench.status.waiting_for


@pytest.mark.parametrize("outage_s", [0.8, 1.1, 1.6, 3.0])
@pytest.mark.parametrize("directions", [["uplink"], ["downlink"], ["uplink", "downlink"]], ids=str)
def test_even_stubborn_orders_do_not_pull_px4_out_of_its_failsafe_landing(outage_s, directions):
    bench = Bench(Firmware.PX4, {"COM_OBL_RC_ACT": 4}).hover()
    orders = bench.cruise()
    for direction in directions:
        setattr(bench, direction, lambda message: False)
    bench.run(outage_s, orders)
    assert not bench.status.link_up
    bench.mend()
    bench.take()
    bench.run(5.0, orders)
    assert not bench.take()
    assert bench.vehicle.mode_name == "LAND"
    bench.step(Orders())
    status = bench.status
    assert (status.link_up, status.mode, status.failsafe) == (True, Mode.LAND, True)


def test_px4_is_not_reported_back_while_its_failsafe_is_still_to_come():
    bench = Bench(Firmware.PX4).hover()
    orders = bench.cruise()
    bench.downlink = lambda message: False
    bench.run(0.8, orders)
    bench.mend()
    bench.until(lambda status: status.link_up)
    assert (bench.status.mode, bench.status.mode_exits) == (Mode.HOLD, 1)


def test_a_frozen_companion_computer_does_not_end_px4s_failsafe_when_it_wakes():
    bench = Bench(Firmware.PX4, {"COM_OBL_RC_ACT": 4}).hover()
    orders = bench.cruise()
    queued = [message for _ in range(60) for message in bench.vehicle.step(0.05)]
    bench.now_s += 3.0
    for message in queued[:40]:  # a full socket loses the newest
        bench.hear(message)
    bench.take()
    bench.run(2.0, orders)
    assert not bench.take()
    assert bench.vehicle.mode_name == "LAND"


def test_a_frozen_companion_computer_does_not_call_the_aircraft_back_when_it_wakes(firmware):
    bench = Bench(firmware).hover()
    bench.cruise()
    for _ in range(60):
        bench.vehicle.step(0.05)
    bench.now_s += 3.0
    bench.take()
    bench.run(1.0, Orders)
    assert not bench.take()


def test_an_autopilot_that_we_no_longer_hear_is_told_to_stop(firmware):
    bench = Bench(firmware).hover()
    orders = bench.cruise()
    bench.downlink = lambda message: False
    bench.run(1.0, orders)
    assert is_hold(bench.take()[-1])
    bench.run(10.0, orders)
    assert not bench.take()
    assert bench.speed_m_s < 0.1


def test_after_an_outage_telemetry_alone_does_not_bring_the_link_up(firmware):
    bench = Bench(firmware).connect()
    bench.cut()
    bench.run(1.0)
    bench.mend()
    bench.downlink = lambda message: message.get_type() != "HEARTBEAT"
    bench.run(2.0)
    assert (bench.status.link_up, bench.status.waiting_for.kind) == (False, LinkNotice.NO_HEARTBEAT)
    bench.mend()
    bench.connect(within_s=1.2)


def test_a_command_given_with_the_link_down_is_not_kept_for_later(firmware):
    bench = Bench(firmware).connect()
    bench.cut()
    bench.run(1.0)
    bench.step(Orders(command=Command.ARM))
    bench.mend()
    bench.run(3.0, Orders)
    assert not bench.vehicle.armed
